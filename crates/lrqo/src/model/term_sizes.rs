//! How large a problem's terms are: what they can add up to, and which scores are mere rounding.

use num_complex::Complex64;

use super::objective::{Form, Objective, sum_and_error};
use super::problem::{Data, Problem};
use crate::math::Rows;

/// A long f64 sum is good to this share of its terms' sizes.
const SUM_ERROR: f64 = 1e-13;
/// Beside huge terms, that error could swallow a small one.
const SHARE_OF_THE_SMALLEST: f64 = 1e-6;

pub(crate) struct TermSizes {
    pub total: f64,
    /// A score up to this size is what rounding leaves of 0.
    pub negligible: f64,
}

impl TermSizes {
    pub(super) fn of(sizes: impl Iterator<Item = f64>) -> Self {
        let add = |(total, smallest): (f64, f64), size: f64| {
            (total + size, if size < smallest && size > 0.0 { size } else { smallest })
        };
        let (total, smallest) = sizes.fold((0.0, f64::INFINITY), add);
        Self { total, negligible: (SUM_ERROR * total).min(SHARE_OF_THE_SMALLEST * smallest) }
    }
}

impl Problem {
    /// The objective's score with every term at its best. Rewriting a problem splits and merges its terms, so its own
    /// may give less than those of the objective.
    pub(crate) fn best_of_terms(&self, objective: &Objective, sign: f64) -> f64 {
        let of_the_form = match &objective.form {
            Form::Hermitian(entries) => {
                let roots = &objective.roots;
                let turned = |entry: Complex64| (entry * roots[roots.nearest(entry.conj())]).re;
                let best = |entry: Complex64| 2.0 * turned(entry) + 16.0 * f64::EPSILON * entry.l1_norm();
                let (sum, error) = sum_and_error(entries.upper_entries().map(|(_, _, entry)| best(entry)));
                objective.bound_of(sum + error)
            }
            _ => objective.score_of(objective.ceiling()),
        };
        let own = match &self.data {
            Data::Qubo { pairs, linear } => {
                let terms = pairs.upper_entries().map(|entry| entry.2).chain(linear.iter().copied());
                let (sum, error) = sum_and_error(terms.map(|term| (sign * term).max(0.0)));
                if error > 0.0 { (sum + error).next_up() } else { sum }
            }
            // ‖V†z‖² is never negative, though a score of 0 says nothing if it may have underflowed.
            Data::Factor(_) if sign < 0.0 && !objective.may_underflow() => 0.0,
            _ => f64::INFINITY,
        };
        own.min(of_the_form + objective.rounding)
    }

    /// A matrix's diagonal is left out, since no labelling changes it.
    pub(crate) fn term_sizes(&self) -> TermSizes {
        let size = |value: &f64| value.abs();
        match &self.data {
            Data::Graph(weights) => TermSizes::of(weights.data().iter().map(size)),
            Data::Qubo { pairs, linear } | Data::Ising { pairs, linear } => {
                TermSizes::of(pairs.data().iter().chain(&**linear).map(size))
            }
            Data::Matrix { off_diagonal, .. } => {
                TermSizes::of(off_diagonal.entries().map(|entry| entry.l1_norm()))
            }
            Data::Factor(factor) => {
                let rows = TermSizes::of((0..factor.rows()).map(|i| factor.row_norm(i)));
                TermSizes { total: rows.total.powi(2), negligible: rows.negligible.powi(2) }
            }
        }
    }
}
