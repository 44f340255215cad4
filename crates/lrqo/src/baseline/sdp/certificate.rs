//! A lower bound on the relaxation that holds however well it was solved.
//!
//! For any multipliers μ ≥ 0 and any y, let S = cost − μ − diag(y). Every feasible X then has
//! Σ cost·X ≥ (Σy + n·λ_min(S))/2 − floor·Σμ over pairs. A Cholesky factorisation proves the eigenvalue.

use faer::Side;

use super::relaxation::{Relaxation, real_inner};
use crate::math::eigen::{Operator, Request, top_eigenpairs};
use crate::math::{Rows, Scalar};
use crate::model::{ROUNDING, Result};
use crate::stop::Stop;

/// The check factorises a dense matrix.
pub(crate) const MAX_CERTIFIED: usize = 5000;

pub(super) fn lower_bound<T: Scalar>(relaxation: &Relaxation<T>) -> Result<f64> {
    let n = relaxation.pairs.rows();
    let slack = relaxation.pairs.map(|pair| pair.cost - T::from(pair.multiplier));
    let best_y = |i: usize| {
        let mut field = vec![T::default(); relaxation.width];
        for (j, entry) in slack.row_entries(i) {
            field.iter_mut().zip(relaxation.row(j)).for_each(|(sum, &other)| *sum += entry * other);
        }
        real_inner(relaxation.row(i), &field)
    };
    let y: Vec<f64> = (0..n).map(best_y).collect();

    let negated = Operator { off_diagonal: slack.map(|&entry| entry * -1.0), diagonal: y.clone() };
    let (mut dense, (low, high), stop) = (-negated.to_dense(), negated.gershgorin(), Stop::default());
    let request = Request { products: 400, ..Request::new(1, negated.entries(), None, 0, &stop) };
    let size = low.abs().max(high.abs());
    let mut shift = (top_eigenpairs(negated, &request)?.values[0] * 1.1).max(1e-9 * size);
    // Gershgorin's `high` is a proven shift already, which ends the loop.
    while shift < high {
        (0..n).for_each(|i| dense[(i, i)] = (shift - y[i]).into());
        if dense.llt(Side::Lower).is_ok() {
            break;
        }
        shift *= 2.0;
    }
    // If Cholesky ends in floating point, the matrix is within (n + 1)·ε·trace of a semidefinite one
    // (Demmel). The factor 4 covers complex products, and the rounding of S itself.
    let eigenvalue = -shift.min(high) - 4.0 * (n + 1) as f64 * f64::EPSILON * n as f64 * (size + shift);
    let multipliers: f64 = relaxation.pairs.upper_entries().map(|(_, _, pair)| pair.multiplier).sum();
    let floors = relaxation.floor.unwrap_or(0.0) * multipliers;
    Ok((y.iter().sum::<f64>() + n as f64 * eigenvalue) / 2.0 - floors - ROUNDING * (n as f64 * size + floors))
}
