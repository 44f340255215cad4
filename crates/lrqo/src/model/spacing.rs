//! The scores of an integer problem are evenly spaced, so a bound can be lowered to the nearest of them.

use super::objective::{Form, Objective};
use crate::math::Rows;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    /// Any two scores differ by a multiple of this.
    step: f64,
    /// Whether every score is an integer.
    is_whole: bool,
}

impl Spacing {
    pub fn of(objective: &Objective) -> Option<Self> {
        let k = objective.k();
        let step = match &objective.form {
            Form::Cut(weights) => {
                // Taking the Hermitian part halves a matrix's entries.
                let unit = common_divisor(weights.data().iter().map(|weight| 2.0 * weight))? / 2.0;
                // A two-way cut is a sum of degrees, less twice the edges inside.
                let is_even = |i: usize| (weights.row_slices(i).1.iter().sum::<f64>() / unit) % 2.0 == 0.0;
                objective.scale * unit * if k == 2 && (0..objective.n()).all(is_even) { 2.0 } else { 1.0 }
            }
            Form::Hermitian(entries) if has_rational_terms(k, objective.is_real()) => {
                let parts =
                    entries.data().iter().flat_map(|entry| [entry.re, if k == 2 { 0.0 } else { entry.im }]);
                common_divisor(parts.map(|part| 2.0 * part))? / if k == 6 { 2.0 } else { 1.0 }
            }
            Form::LowRank(factor) if has_rational_terms(k, factor.is_real()) => {
                common_divisor(factor.entries().iter().flat_map(|entry| [entry.re, entry.im]))?.powi(2)
            }
            _ => return None,
        };
        Some(Self { step, is_whole: step.fract() == 0.0 && objective.offset.fract() == 0.0 })
    }

    /// The highest score that is at most `bound`, given one `score`.
    pub fn lower(self, score: f64, bound: f64) -> f64 {
        // A score's own rounding must stay far below a step.
        if score.abs().max(bound.abs()) > 2f64.powi(40) * self.step {
            return bound;
        }
        let lowered = score + self.step * ((bound - score) / self.step + 0.001).floor();
        if self.is_whole { lowered.round() } else { lowered }
    }
}

/// Whether the real part of an integer times a root is always a whole number of halves.
fn has_rational_terms(k: usize, is_real: bool) -> bool {
    k == 2 || k == 4 || (is_real && (k == 3 || k == 6))
}

/// `None` unless the values are integers, not all zero, whose every sum f64 holds exactly.
fn common_divisor(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (mut divisor, mut total) = (0, 0.0);
    for value in values {
        total += value.abs();
        if value != value as i64 as f64 || total > 2f64.powi(55) {
            return None;
        }
        divisor = gcd(divisor, value.abs() as i64);
    }
    (divisor > 0).then_some(divisor as f64)
}

pub(crate) fn gcd(a: i64, b: i64) -> i64 {
    if a == 1 || b == 0 || a == b { a } else { gcd(b, a % b) }
}
