//! An objective as a cut or a matrix with entries of a handy size, and whole ones wherever that is possible.
//!
//! With whole entries the search need only look a whole step above its best, so it never lists the ties of that.

use std::borrow::Cow;
use std::sync::Arc;

use num_complex::Complex64;

use crate::math::Rows;
use crate::model::{Form, Objective, Precision, Result};
use crate::stop::Stop;

/// The smallest entry may be up to so many units, and the largest up to so many.
const MOST_UNITS_IN_THE_SMALLEST: u32 = 1000;
const MOST_UNITS_IN_THE_LARGEST: f64 = 1e9;
/// Sums of whole numbers up to this are exact, with room to spare.
const EXACT: f64 = (1u64 << 50) as f64;

/// A labelling is worth `offset + unit · value` to the given objective, within `error`.
pub(super) struct Scaled {
    pub objective: Objective,
    pub precision: Precision,
    /// No value is larger in size.
    pub size: f64,
    offset: f64,
    unit: f64,
    error: f64,
    /// Whether every value of the given objective is one that f64 holds exactly.
    is_exact: bool,
}

impl Scaled {
    /// `None` if `stop` comes while a factor is written out.
    pub fn of(given: &Objective, stop: &Stop) -> Result<Option<Self>> {
        let Some(written) = given.written_out(stop)? else { return Ok(None) };
        // At K = 2 only real parts count.
        let counted = |entry: Complex64| if given.k() == 2 { entry.re.into() } else { entry };
        let parts: Vec<f64> = match &written.form {
            Form::Cut(weights) => weights.data().to_vec(),
            Form::Hermitian(entries) => entries
                .data()
                .iter()
                .map(|&entry| counted(entry))
                .flat_map(|entry| [entry.re, entry.im])
                .collect(),
            Form::LowRank(_) | Form::NegatedLowRank(_) => unreachable!("a factor has been written out"),
        };
        let common = if written.is_integral() { Some(1.0) } else { common_unit(&parts) };
        let largest = parts.iter().fold(f64::MIN_POSITIVE, |largest, part| part.abs().max(largest));
        let unit = common.unwrap_or(largest.log2().ceil().exp2());
        let in_units = |part: f64| if common.is_some() { (part / unit).round() } else { part / unit };
        // Twice the residuals also covers their own rounding.
        let residuals =
            2.0 * parts.iter().map(|&part| in_units(part).mul_add(-unit, part).abs()).sum::<f64>();
        let objective = match &written.form {
            Form::Hermitian(entries) => {
                let scaled = |entry: Complex64| Complex64::new(in_units(entry.re), in_units(entry.im));
                Objective::bare(
                    Form::Hermitian(Arc::new(entries.map(|&entry| scaled(counted(entry))))),
                    given.n(),
                    &given.roots,
                )
            }
            Form::Cut(weights) => {
                let scaled =
                    weights.filter_map(|_, _, weight| Some(in_units(weight)).filter(|&weight| weight != 0.0));
                Objective::cut(Arc::new(scaled), 1.0, given.roots.clone())
            }
            Form::LowRank(_) | Form::NegatedLowRank(_) => unreachable!("a factor has been written out"),
        };
        let (offset, scale, rounding) = match &written {
            Cow::Borrowed(_) => (0.0, 1.0, 0.0),
            Cow::Owned(expanded) => (expanded.offset, expanded.scale, expanded.rounding),
        };
        let (precision, is_exact) = (Precision::of_form(&objective), given.is_integral());
        let size = parts.iter().map(|&part| in_units(part).abs()).sum();
        Ok(Some(Self {
            objective,
            precision,
            size,
            offset,
            unit: scale * unit,
            error: scale * residuals + rounding,
            is_exact,
        }))
    }

    /// A bound on the given objective's values, from one on these.
    pub fn bound_for_the_given(&self, bound: f64) -> f64 {
        let scaled = self.unit * bound;
        let rounding = 4.0 * f64::EPSILON * (self.offset.abs() + scaled.abs());
        if self.is_exact { scaled } else { (self.offset + scaled + self.error + rounding).next_up() }
    }

    /// The highest bound on these values that would give at most `bound` for the given objective.
    pub fn bound_from_the_given(&self, bound: f64) -> f64 {
        let rounding = 16.0 * f64::EPSILON * (self.offset.abs() + bound.abs());
        (bound - self.offset - self.error - rounding) / self.unit
    }

    /// How far a value that is summed in f64 may be from the true one.
    pub fn error_of_a_value(&self) -> f64 {
        let is_whole = self.precision.below_a_step().is_some();
        if is_whole { 0.0 } else { (self.objective.size() + 8) as f64 * f64::EPSILON * self.size }
    }

    /// A difference between two of the given objective's values.
    pub fn in_units(&self, difference: f64) -> f64 {
        difference / self.unit
    }
}

/// A unit of which every part is a multiple, up to rounding, as decimals and scaled integers have.
fn common_unit(parts: &[f64]) -> Option<f64> {
    let sizes = || parts.iter().map(|part| part.abs());
    let (largest, total) = (sizes().fold(0.0, f64::max), sizes().sum::<f64>());
    // A matrix's Hermitian part has halves.
    if sizes().all(|size| (2.0 * size).fract() == 0.0) && total <= EXACT {
        return Some(0.5);
    }
    let noise = 8.0 * f64::EPSILON * largest;
    let smallest = sizes().filter(|&size| size > noise).fold(largest, f64::min);
    let units = (1..=MOST_UNITS_IN_THE_SMALLEST).map(|count| smallest / f64::from(count));
    units
        .take_while(|&unit| {
            unit.is_normal() && largest / unit <= MOST_UNITS_IN_THE_LARGEST && total / unit <= EXACT
        })
        .find(|&unit| sizes().all(|size| (size / unit).round().mul_add(unit, -size).abs() <= noise))
}
