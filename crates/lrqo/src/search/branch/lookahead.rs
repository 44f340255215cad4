//! What the variables that are still free must cost, which a sphere decoder takes to be nothing.
//!
//! With m of them left they add (z − c)†Sₘ(z − c), where Sₘ is the leading block of S. For any diagonal Λ ⪯ Sₘ, that is at
//! least Σ λᵢ·(the squared distance from cᵢ to the nearest label). The block's eigenvalues soon leave 0 as it shrinks.

use faer::Mat;

use super::ellipsoid::Ellipsoid;
use super::moments::{Moments, best_change, cost_of};
use super::tune;
use crate::math::Scalar;
use crate::math::eigen::lowered_cholesky;
use crate::stop::Stop;

/// A proven Λ for one leading block, which holds for every smaller one too.
pub(super) struct Stage {
    pub weights: Vec<f64>,
    /// What is left over, Sₘ − Λ, charges at least this for the squared error of the last variable of each block.
    pub pivots: Vec<f64>,
}

/// The stages from the largest block to the smallest, and the work of finding them. The first has no weights.
pub(super) fn stages<T: Scalar>(ellipsoid: &Ellipsoid<T>, barrier: f64, stop: &Stop) -> (Vec<Stage>, f64) {
    let n = ellipsoid.matrix.nrows();
    let (mut weights, barrier) = (vec![0.0; n], tune("LMU", 0.15) * barrier);
    let mut stages = vec![Stage { weights: weights.clone(), pivots: weights.clone() }];
    let (mut moments, mut work) =
        (Moments::new(ellipsoid.covariance(), Mat::zeros(n, 0)), 0.02 * (n as f64).powi(3));
    let stride = (n as f64 / tune("STAGES", 25.0)).ceil().max(2.0) as usize;
    let (damping, last) = (tune("DAMP", 0.7), (tune("LAST", 0.4) * n as f64) as usize);
    while moments.free > stride + last && !stop.cuts_short(n.pow(3)) {
        (0..stride).for_each(|_| moments.fix_the_last());
        weights.truncate(moments.free);
        for _ in 0..tune("LSWEEPS", 1.0) as usize {
            for (i, weight) in weights.iter_mut().enumerate().rev() {
                // A full step would let the first variables take all the room.
                moments.step(&[(i, T::from(1.0))], |variance, _| {
                    let change = (damping * best_change(barrier, 1.0, variance, 0.0, 0.0)).min(*weight);
                    *weight -= change;
                    change
                });
            }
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
