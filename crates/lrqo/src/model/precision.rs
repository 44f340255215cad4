//! How close a bound must come to a score to prove it: exactly for an integer problem, and otherwise within a
//! tolerance on the part of the score that the labels can change.

use num_complex::Complex64;

use super::factor::Factor;
use super::objective::{Form, Objective};
use super::problem::{Data, Problem};
use super::spacing::Spacing;
use super::term_sizes::TermSizes;

/// The relative gap that counts as none, unless the problem is an integer one.
pub(crate) const OPTIMALITY_GAP: f64 = 1e-9;

/// The share of a score that the order of its sum can change.
const LAST_BITS: f64 = 1e-13;

/// Scores here are the objective's: negated when minimising, and without a matrix's trace or the problem's offset.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Precision {
    spacing: Option<Spacing>,
    /// The part of a score that every labelling has, which for a factor is the trace of VV†.
    unchanging: f64,
    /// What is added to a score for the user: first a matrix's trace, and then the problem's offset.
    constants: [f64; 2],
    /// A score and a bound that are both within this of 0 meet, as that is what rounding leaves of 0.
    negligible: f64,
    /// The part that the labels can change counts as at least this share of a score.
    least_changing: f64,
}

impl Precision {
    /// `sign` is −1 when minimising.
    pub fn of(problem: &Problem, objective: &Objective, sign: f64) -> Self {
        let (k, constant) = (objective.k(), objective.constant);
        let mut precision = Self::of_form(objective);
        match &problem.data {
            Data::Factor(factor) if sign < 0.0 => {
                let of_factor = Self::of_factor(factor, k);
                precision.spacing = of_factor.spacing.filter(|_| objective.rounding == 0.0);
                precision.unchanging = -of_factor.unchanging;
            }
            Data::Matrix { off_diagonal, .. } if are_rounding(off_diagonal.entries(), constant, k) => {
                precision.unchanging = -constant;
            }
            _ => {}
        }
        let negligible = if precision.spacing.is_some() { 0.0 } else { problem.term_sizes().negligible };
        Self { constants: [constant, sign * problem.offset()], negligible, ..precision }
    }

    /// For an objective by itself, such as a component of a problem.
    pub fn of_form(objective: &Objective) -> Self {
        match &objective.form {
            Form::LowRank(factor) => Self::of_factor(factor, objective.k()),
            Form::NegatedLowRank(factor) => {
                let maximised = Self::of_factor(factor, objective.k());
                Self { unchanging: -maximised.unchanging, ..maximised }
            }
            _ => Self { spacing: Spacing::of_matrix(objective), ..Self::default() },
        }
    }

    /// For ‖V†z‖².
    pub fn of_factor(factor: &Factor, k: usize) -> Self {
        let parts = faer::ColRef::from_slice(bytemuck::cast_slice::<_, f64>(factor.entries()));
        let trace = parts.transpose() * parts;
        let nonzero = |end: usize| (0..end).filter(move |&i| factor.product_entry(i, i).re > 0.0);
        let products =
            nonzero(factor.rows()).flat_map(|j| nonzero(j).map(move |i| 2.0 * factor.product_entry(i, j)));
        // The first two rows nearly always settle it.
        let first = (factor.rows() > 1).then(|| 2.0 * factor.product_entry(0, 1));
        let unchanging = if are_rounding(first.into_iter(), trace, k) && are_rounding(products, trace, k) {
            0.0
        } else {
            trace
        };
        Self { spacing: Spacing::of_factor(factor, k), unchanging, ..Self::default() }
    }

    /// For ±‖Hz + d‖² with K states. `mean` is that of all labellings, `sizes` are those of the terms of Hz + d, and
    /// their sum is good to the share `rounding`.
    pub(super) fn of_channel(
        (problem, factor): (&Problem, &Factor),
        k: usize,
        sign: f64,
        (mean, sizes): (f64, &TermSizes),
        rounding: f64,
    ) -> Self {
        let maximised = match problem.states() {
            None => Self::of_factor(factor, k),
            Some(states) => Self {
                spacing: Spacing::of_integers([factor.entries(), states.values()], sizes.total.powi(2)),
                unchanging: mean,
                least_changing: 16.0 * rounding / OPTIMALITY_GAP,
                ..Self::default()
            },
        };
        let negligible = if maximised.spacing.is_some() { 0.0 } else { sizes.negligible.powi(2) };
        Self {
            unchanging: sign * maximised.unchanging,
            constants: [0.0, sign * problem.offset()],
            negligible,
            ..maximised
        }
    }

    /// The highest score that can be reached within `bound`, given one `score` that is.
    pub fn lowered(&self, score: f64, bound: f64) -> f64 {
        let bound = self.spacing.map_or(bound, |spacing| spacing.lower(score, bound));
        let are_zero =
            |shift: f64| (score + shift).abs() <= self.negligible && bound + shift <= self.negligible;
        let [trace, offset] = self.constants;
        // A constant far above the terms would round any gap to nothing.
        let is_close = bound - score <= 2.0 * self.negligible;
        let meet_at_zero = is_close && [0.0, trace, trace + offset].into_iter().any(are_zero);
        if meet_at_zero { score } else { bound.max(score) }
    }

    /// The widest gap below `bound` that proves a score.
    pub fn tolerance(&self, bound: f64) -> f64 {
        // The constants may cancel most of the score, and the gap that the user sees must be small too.
        let [trace, offset] = self.constants;
        let changing = (bound - self.unchanging).abs().max(self.least_changing * bound.abs());
        let sizes = [changing, bound + trace, bound + trace + offset].map(f64::abs);
        let relative = OPTIMALITY_GAP * sizes.into_iter().fold(f64::INFINITY, f64::min);
        self.spacing.map_or(relative, |spacing| spacing.step / 2.0)
    }

    /// The least tolerance of any score from `score` up to `bound`.
    pub fn least_tolerance(&self, score: f64, bound: f64) -> f64 {
        let [trace, offset] = self.constants;
        let nearest_to_zero =
            [self.unchanging, -trace, -trace - offset].map(|zero| zero.min(bound).max(score));
        nearest_to_zero.into_iter().map(|each| self.tolerance(each)).fold(f64::INFINITY, f64::min)
    }

    /// For an integer problem, a distance that any two different scores exceed.
    pub fn below_a_step(&self) -> Option<f64> {
        self.spacing.map(|spacing| 0.99 * spacing.step)
    }

    /// How far two sums of the same `score` may differ.
    pub fn last_bits(&self, score: f64) -> f64 {
        (LAST_BITS * score.abs()).min(self.spacing.map_or(f64::INFINITY, |spacing| spacing.step / 4.0))
    }

    pub fn proves(&self, score: f64, bound: f64) -> bool {
        let bound = self.lowered(score, bound);
        bound.is_finite() && bound - score <= self.tolerance(bound)
    }

    /// A score at which a search can stop, since `bound` proves it. `score` is any that is reached.
    pub fn enough(&self, score: f64, bound: f64) -> f64 {
        let bound = self.lowered(score, bound);
        bound - self.tolerance(bound) / 2.0
    }

    /// The share by which a search of ‖V†z‖² over `n` rows should raise its `best` to make a bound. It has room for
    /// the rounding of f64, and is otherwise small enough for a proof.
    pub fn margin(&self, best: f64, n: usize) -> f64 {
        let wanted = self.tolerance(best - self.constants[0]) / best;
        let wanted = if self.spacing.is_some() { wanted } else { wanted / 2.0 };
        wanted.max((n + 256) as f64 * f64::EPSILON).min(WIDEST_MARGIN)
    }

    /// What the user sees of a score, before its sign is turned back.
    pub fn with_constants(&self, score: f64) -> f64 {
        score + self.constants[0] + self.constants[1]
    }

    pub fn without_constants(&self, score: f64) -> f64 {
        score - self.constants[1] - self.constants[0]
    }
}

pub(crate) const WIDEST_MARGIN: f64 = OPTIMALITY_GAP / 2.0;

/// Whether the entries off Q's diagonal together reach only the last bits of its trace, as those of orthogonal rows do.
/// Then every labelling has the same score, and the tolerance applies to the whole of it.
fn are_rounding(mut entries: impl Iterator<Item = Complex64>, trace: f64, k: usize) -> bool {
    let mut left = 16.0 * f64::EPSILON * trace.abs();
    entries.all(|entry| {
        left -= if k == 2 { entry.re.abs() } else { entry.l1_norm() };
        left >= 0.0
    })
}
