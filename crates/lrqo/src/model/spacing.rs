//! The scores of an integer problem are evenly spaced, so a bound can be lowered to the nearest of them.

use num_complex::Complex64;

use super::factor::Factor;
use super::objective::{Form, Objective};
use crate::math::Rows;

/// f64 holds every integer up to this.
const EXACT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Spacing {
    /// Any two scores differ by a multiple of this.
    pub step: f64,
    /// How far a computed score may be from the true one.
    error: f64,
}

impl Spacing {
    /// For a cut or a Hermitian matrix.
    pub fn of_matrix(objective: &Objective) -> Option<Self> {
        // Taking the Hermitian part halves a matrix's entries, so they are doubled here.
        let (k, most) = (objective.k(), if objective.is_quadratic { 2.0 } else { 4.0 } * EXACT);
        let step = match &objective.form {
            _ if objective.rounding > 0.0 => return None,
            Form::Cut(weights) => {
                let unit = common_divisor(weights.data().iter().map(|weight| 2.0 * weight), most)? / 2.0;
                // A two-way cut is a sum of degrees, less twice the edges inside.
                let is_even = |i: usize| (weights.row_slices(i).1.iter().sum::<f64>() / unit) % 2.0 == 0.0;
                objective.scale * unit * if k == 2 && (0..objective.n()).all(is_even) { 2.0 } else { 1.0 }
            }
            Form::Hermitian(entries) if has_rational_terms(k, objective.is_real()) => {
                let parts =
                    entries.data().iter().flat_map(|entry| [entry.re, if k == 2 { 0.0 } else { entry.im }]);
                // The real parts of the roots differ by multiples of this.
                let apart = match k {
                    3 => 1.5,
                    6 => 0.5,
                    _ => 1.0,
                };
                common_divisor(parts.map(|part| 2.0 * part), most)? * apart
            }
            _ => return None,
        };
        Some(Self { step, error: 0.0 })
    }

    pub fn of_factor(factor: &Factor, k: usize) -> Option<Self> {
        // Two whole states come to K = 2 as halves.
        let (grain, parts) =
            (if k == 2 { 0.5 } else { 1.0 }, bytemuck::cast_slice::<_, f64>(factor.entries()));
        let unit = grain * common_divisor(parts.iter().map(|part| part / grain), EXACT)?;
        let size = factor.row_norm_sum().powi(2) * if unit.fract() == 0.0 { 1.0 } else { 4.0 };
        // The roots have irrational parts at K = 3 and 6, which cancel only up to rounding.
        let operations = if k.is_multiple_of(3) { factor.rows() + factor.columns() + 4 } else { 0 };
        // Each pair of rows adds 2·Re(Qᵢⱼ·root), whose values differ by multiples of this.
        let step = unit * unit * [4.0, 3.0, 2.0].get(k - 2).unwrap_or(&1.0);
        let error = operations as f64 * f64::EPSILON * size;
        (has_rational_terms(k, factor.is_real()) && size <= EXACT).then_some(Self { step, error })
    }

    /// For scores up to `size` that are sums of products of these numbers.
    pub fn of_integers(numbers: [&[Complex64]; 2], size: f64) -> Option<Self> {
        let are_whole =
            numbers.into_iter().flatten().all(|each| each.re.fract() == 0.0 && each.im.fract() == 0.0);
        (are_whole && size <= EXACT).then_some(Self { step: 1.0, error: 0.0 })
    }

    /// The highest score that is at most `bound`, given one `score`.
    pub fn lower(self, score: f64, bound: f64) -> f64 {
        let steps = ((bound - score + self.error) / self.step + 0.001).floor();
        let lowered = score + self.step * steps;
        match self.error {
            _ if steps <= 0.0 => lowered,
            // The score is too rough to tell where the steps lie, so the gap only stays open.
            0.25.. => bound.max(score + self.step),
            0.0 => lowered,
            _ => lowered.round(),
        }
    }
}

/// Whether the real part of an integer times a root is always a whole number of halves.
fn has_rational_terms(k: usize, is_real: bool) -> bool {
    k == 2 || k == 4 || (is_real && (k == 3 || k == 6))
}

/// `None` unless the values are integers, not all zero, whose sizes add up to no more than `most`.
fn common_divisor(values: impl Iterator<Item = f64>, most: f64) -> Option<f64> {
    let (mut divisor, mut total) = (0, 0.0);
    for value in values {
        total += value.abs();
        if value != value as i64 as f64 || total > most {
            return None;
        }
        divisor = gcd(divisor, value.abs() as i64);
    }
    (divisor > 0).then_some(divisor as f64)
}

pub(crate) fn gcd(a: i64, b: i64) -> i64 {
    if a == 1 || b == 0 || a == b { a } else { gcd(b, a % b) }
}
