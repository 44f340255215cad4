//! The relaxation's dual, which gives a bound however well the relaxation was solved.
//!
//! For any multipliers μ ≥ 0 and any y, let H = −cost + μ + diag(y). Summed over both triangles, every feasible X
//! then has −Σ cost·X ≤ ⟨H, X⟩ − Σy + floor·Σμ, and ⟨H, X⟩ is at most n times H's largest eigenvalue.

use super::relaxation::{Relaxation, real_inner};
use crate::math::eigen::{Hermitian, Operator, RitzRequest, top_ritz_pairs, worth_trying};
use crate::math::{NoConvergence, ROUNDING, Rows, Scalar};
use crate::stop::Stop;

/// −Σ cost·X ≤ `constant` + ⟨`matrix`, X⟩, summed over both triangles.
pub(crate) struct Dual<T> {
    pub matrix: Hermitian<T>,
    pub constant: f64,
}

impl<T: Scalar> Dual<T> {
    pub fn of(relaxation: &Relaxation<T>) -> Self {
        let off_diagonal = relaxation.pairs.map(|pair| T::from(pair.multiplier) - pair.cost);
        // This y makes the rows as nearly null vectors of H as it can.
        let best_y = |i: usize| {
            let mut field = vec![T::default(); relaxation.width];
            for (j, entry) in off_diagonal.row_entries(i) {
                field.iter_mut().zip(relaxation.row(j)).for_each(|(sum, &other)| *sum += entry * other);
            }
            -real_inner(relaxation.row(i), &field)
        };
        let diagonal: Vec<f64> = (0..off_diagonal.rows()).map(best_y).collect();
        let multipliers: f64 = relaxation.pairs.data().iter().map(|pair| pair.multiplier).sum();
        let constant = relaxation.floor.unwrap_or(0.0) * multipliers - diagonal.iter().sum::<f64>();
        let matrix = Hermitian::from_sparse(Operator { off_diagonal, diagonal });
        Self { constant: constant + ROUNDING * (matrix.size() + multipliers), matrix }
    }
}

/// A bound from below on Σ cost·X over pairs. `proof_seconds` is about what one Cholesky factorisation takes.
pub(crate) fn lower_bound<T: Scalar>(
    relaxation: &Relaxation<T>,
    proof_seconds: f64,
    stop: &Stop,
) -> Result<f64, NoConvergence> {
    let Dual { matrix, constant } = Dual::of(relaxation);
    let request = RitzRequest { count: 1, most_steps: 400, tolerance: 1e-9, useless_above: f64::INFINITY };
    let for_the_guesses = stop.within(stop.seconds_left().map(|left| (left - proof_seconds).max(0.0) / 2.0));
    let guesses = top_ritz_pairs(&matrix, &request, &for_the_guesses)?.guesses;
    let gershgorin = matrix.sparse.gershgorin_until(stop).map(|discs| discs.1);
    let tried = worth_trying(guesses, proof_seconds, stop).chain(gershgorin);
    let mut in_time = tried.take_while(|_| !stop.in_overtime().cuts_short(matrix.n().pow(2)));
    let largest = in_time.find_map(|guess| matrix.to_dense().prove(guess, stop));
    Ok(-(constant + matrix.n() as f64 * largest.unwrap_or(f64::INFINITY)) / 2.0)
}
