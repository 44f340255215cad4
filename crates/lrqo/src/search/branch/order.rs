//! The order in which a tree fixes its variables.

use faer::Mat;

use super::moments::conjugate;

use crate::math::{Scalar, vectorized};
use crate::stop::Stop;

/// What a variable's own cost counts for, beside its effect on the others.
const OWN_WEIGHT: f64 = 2.5;

/// The places, from the last to be fixed to the first. `diagonal` is that of S, and `covariance` its inverse.
///
/// Next comes the variable whose choice costs most, both by itself and by how far it moves the others' centres.
pub(super) fn order<T: Scalar>(mut covariance: Mat<T>, mut diagonal: Vec<f64>, stop: &Stop) -> Vec<usize> {
    let n = diagonal.len();
    let mut order: Vec<usize> = (0..n).collect();
    let (mut pivot, mut moved) = (vec![T::default(); n], vec![0.0; n]);

    for left in (2..=n).rev().take_while(|_| !stop.cuts_short(n.pow(3))) {
        // One pass conditions on the variable that came last, and sums each one's effect on the others.
        vectorized(
            #[inline(always)]
            || {
                moved[..left].fill(0.0);
                for j in 0..left {
                    let (column, along, weight) = (
                        &mut covariance.col_as_slice_mut(j)[..left],
                        conjugate(pivot[j]) * -1.0,
                        diagonal[j],
                    );
                    for ((entry, &other), sum) in column.iter_mut().zip(&pivot).zip(&mut moved) {
                        *entry += other * along;
                        *sum += weight * entry.real_product(*entry);
                    }
                }
            },
        );
        let variance = |j: usize| covariance[(j, j)].complex().re.max(1e-100);
        let merit = |j: usize| moved[j] / (variance(j) * variance(j)) + OWN_WEIGHT * diagonal[j];
        let next =
            (0..left).map(|j| (merit(j), j)).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
        let (last, scale) = (left - 1, variance(next).sqrt().recip());
        pivot
            .iter_mut()
            .zip(&covariance.col_as_slice(next)[..left])
            .for_each(|(slot, &entry)| *slot = entry * scale);
        (0..left).for_each(|i| covariance[(i, next)] = covariance[(i, last)]);
        (0..left).for_each(|j| covariance[(next, j)] = covariance[(last, j)]);
        pivot.swap(next, last);
        diagonal.swap(next, last);
        order.swap(next, last);
    }
    order
}
