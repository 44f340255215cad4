//! A channel as the searches over any states take it. Like any objective it is maximised, so a minimum is negated.

use num_complex::Complex64;

use super::error::{Diagnostic, Result, require};
use super::factor::Factor;
use super::precision::Precision;
use super::problem::{Data, Problem};
use super::states::States;
use super::term_sizes::TermSizes;
use crate::math::{Label, ROUNDING};

/// The squares of smaller terms lose digits to underflow.
const LEAST_SIZE: f64 = 1e-100;

pub(crate) struct Channel<'a> {
    /// Its rows are the conjugates of H's columns, and then of any direct path.
    pub factor: &'a Factor,
    pub states: &'a States,
    pub n: usize,
    /// −1 when minimising.
    pub sign: f64,
    /// Hz + d, with each element at the centre of its states.
    pub middle: Vec<Complex64>,
    /// No ‖Hz + d‖ is larger, nor any of its partial sums.
    pub size: f64,
    /// How far a computed ‖Hz + d‖ may be from the true one.
    pub rounding: f64,
    pub precision: Precision,
}

impl<'a> Channel<'a> {
    /// `states` are the problem's own, or else its roots of unity.
    pub fn new(problem: &'a Problem, states: &'a States, minimize: bool) -> Result<Self> {
        let Data::Factor(factor) = &problem.data else {
            return Err(Diagnostic::failed("only a channel has states"));
        };
        let (n, sign, centres) =
            (problem.n(), if minimize { -1.0 } else { 1.0 }, |i| states.disc_of(i).centre);
        let middle = match (0..states.lists()).all(|i| centres(i) == Complex64::ZERO) {
            true if factor.rows() > n => factor.row(n).iter().map(Complex64::conj).collect(),
            _ => factor.response_to((0..n).map(centres).chain([Complex64::ONE])),
        };
        let mut mean: f64 = middle.iter().map(Complex64::norm_sqr).sum();
        let sizes = TermSizes::of(factor.row_iter().enumerate().map(|(i, row)| {
            let (length, disc) = (squared_length(row).sqrt(), states.disc_of(i));
            mean += if i < n { (length * disc.radius).powi(2) * disc.spread } else { 0.0 };
            length * if i < n { disc.largest } else { 1.0 }
        }));
        let has_terms = |i: usize| {
            (i == n || states.disc_of(i).largest > 0.0) && factor.row(i).iter().any(|&h| h != Complex64::ZERO)
        };
        require!(
            sizes.total >= LEAST_SIZE || !(0..factor.rows()).any(has_terms),
            "the channel times its states is under {LEAST_SIZE:e} in size, so its scores would underflow: scale it up"
        );
        let share = ((n * states.k() + 4 * factor.columns() + 16) as f64 * f64::EPSILON).min(ROUNDING);
        let precision = Precision::of_channel((problem, factor), states.k(), sign, (mean, &sizes), share);
        Ok(Self {
            factor,
            states,
            n,
            sign,
            middle,
            size: sizes.total,
            rounding: share * sizes.total,
            precision,
        })
    }

    pub fn receivers(&self) -> usize {
        self.factor.columns()
    }

    /// ‖Hz + d‖² from the channel as it was given, negated when minimising.
    pub fn value(&self, labels: &[Label]) -> f64 {
        self.sign * self.states.power(self.factor, labels)
    }

    /// The factor that gives the same responses to the states' units. Its last row is for the direct path.
    pub fn centred(&self) -> Factor {
        self.factor.with_rows_times(self.n, |i| self.states.disc_of(i).radius.into(), &self.middle)
    }

    /// A bound on the true ‖Hz + d‖², from one that leaves out rounding.
    pub fn rounded_up(&self, power: f64) -> f64 {
        (power.sqrt() + self.rounding).powi(2)
    }
}

/// With several sums, so that no addition waits for the last.
fn squared_length(entries: &[Complex64]) -> f64 {
    let ((pairs, rest), mut sums) = (bytemuck::cast_slice::<_, f64>(entries).as_chunks::<4>(), [0.0; 4]);
    for parts in pairs {
        sums = std::array::from_fn(|nth| sums[nth] + parts[nth] * parts[nth]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest.iter().map(|part| part * part).sum::<f64>()
}
