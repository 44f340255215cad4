//! What the variables that are still free must cost, which a sphere decoder takes to be nothing.
//!
//! With m of them left they add (z − c)†Sₘ(z − c), where Sₘ is the leading block of S. For any diagonal Λ ⪯ Sₘ, that is at
//! least Σ λᵢ·(the squared distance from cᵢ to the nearest label). The block's eigenvalues soon leave 0 as it shrinks.

use faer::Mat;

use super::ellipsoid::Ellipsoid;
use super::moments::{Moments, best_change, cost_of};

use crate::math::Scalar;
use crate::math::eigen::lowered_cholesky;
use crate::stop::Stop;

/// Λ is renewed at most so often, and not for a block with less than this share of the variables, where few nodes are.
const MOST_STAGES: usize = 64;
const SMALLEST_BLOCK: f64 = 0.3;
/// Its barrier, as a share of the relaxation's.
const BARRIER_SHARE: f64 = 0.5;
/// A full step on each weight would let the first variables take all the room.
const DAMPING: f64 = 0.5;

/// A proven Λ for one leading block, which holds for every smaller one too.
pub(super) struct Stage {
    pub weights: Vec<f64>,
    /// What is left over, Sₘ − Λ, charges at least this for the squared error of the last variable of each block.
    pub pivots: Vec<f64>,
}

/// The stages from the largest block to the smallest, and the work of finding them. The first has no weights.
pub(super) fn stages<T: Scalar>(ellipsoid: &Ellipsoid<T>, barrier: f64, stop: &Stop) -> (Vec<Stage>, f64) {
    let n = ellipsoid.matrix.nrows();
    let (mut weights, barrier) = (vec![0.0; n], BARRIER_SHARE * barrier);
    let mut stages = vec![Stage { weights: weights.clone(), pivots: weights.clone() }];
    let (mut moments, mut work) =
        (Moments::new(ellipsoid.covariance(), Mat::zeros(n, 0)), 0.02 * (n as f64).powi(3));
    let (stride, last) = (n.div_ceil(MOST_STAGES).max(2), (SMALLEST_BLOCK * n as f64) as usize);
    while moments.free > stride + last && !stop.cuts_short(n.pow(3)) {
        (0..stride).for_each(|_| moments.fix_the_last());
        weights.truncate(moments.free);
        for (i, weight) in weights.iter_mut().enumerate() {
            moments.step(&[(i, T::from(1.0))], |variance, _| {
                let change = (DAMPING * best_change(barrier, 1.0, variance, 0.0)).min(*weight);
                *weight -= change;
                change
            });
        }
        // The tree goes by LL†, which may be two slacks below S, and this factorisation errs by another.
        let block = ellipsoid.matrix.submatrix(0, 0, moments.free, moments.free);
        let Some(factor) = lowered_cholesky(block, |i| weights[i] + 3.0 * ellipsoid.slack, stop) else {
            break;
        };
        let pivots = (0..moments.free).map(|i| factor[(i, i)].real_product(factor[(i, i)])).collect();
        stages.push(Stage { weights: weights.clone(), pivots });
        work += 2000.0 + (moments.free as f64).powi(2) * (2.0 + 0.008 * moments.free as f64);
    }
    (stages, work * cost_of::<T>() + moments.work)
}
