//! What the bounds may spend, and the cost of the work that they share.
//!
//! Work is estimated in seconds of a nominal machine and never timed, so the same command gives the same bound
//! unless a time limit cuts it short.

use super::quadratic::in_real_numbers;
use crate::engine::cost::{NANOSECOND, in_words};
use crate::math::eigen::MAX_CERTIFIED;
use crate::model::{Objective, Result, require};
use crate::stop::Stop;

/// The share of the budget that the one Cholesky factorisation may take.
const CHOLESKY_SHARE: f64 = 0.75;
pub(super) const LANCZOS_STEPS: usize = 150;

pub(crate) struct Budget {
    /// What is not spent yet, apart from the proof of one eigenvalue, which is set aside.
    left: f64,
    total: f64,
    /// The share of a time limit that the total would be, for telling the user which limit allows more.
    share_of_a_limit: f64,
    pub(super) stop: Stop,
    /// The rank of the truncation that the run's search has paid for, if it has.
    pub searched_rank: Option<usize>,
}

impl Budget {
    pub fn new(objective: &Objective, total: f64, share_of_a_limit: f64, stop: &Stop) -> Self {
        let mut budget =
            Self { left: total, total, share_of_a_limit, stop: stop.clone(), searched_rank: None };
        let is_real = in_real_numbers(objective);
        if budget.eigenvalue_cost(objective, is_real).is_ok() {
            budget.left -= proof_work(objective, is_real);
        }
        budget
    }

    /// What the next bound may spend, within any time limit.
    pub(super) fn left(&self) -> f64 {
        // Half of the time is kept for the proof, and for a machine that is slower than the estimates.
        self.left.min(self.stop.seconds_left().map_or(f64::INFINITY, |seconds| seconds / 2.0)).max(0.0)
    }

    pub(super) fn total(&self) -> f64 {
        self.total
    }

    pub(super) fn spend(&mut self, work: f64) {
        self.left -= work;
    }

    /// The time limit that would make the total this large.
    pub(super) fn limit_for(&self, total: f64) -> f64 {
        (total / self.share_of_a_limit).ceil()
    }

    /// The work of finding and proving one eigenvalue of an n × n matrix, or why the budget does not allow it.
    pub(super) fn eigenvalue_cost(&self, objective: &Objective, is_real: bool) -> Result<f64> {
        let (n, proof) = (objective.n(), proof_work(objective, is_real));
        require!(n <= MAX_CERTIFIED, "its proof is made only up to n = {MAX_CERTIFIED}");
        let work = proof + LANCZOS_STEPS.min(n) as f64 / 2.0 * lanczos_step_cost(objective, is_real);
        let (limit, words) = (self.limit_for(proof / CHOLESKY_SHARE), in_words(work));
        require!(proof <= CHOLESKY_SHARE * self.total, ["it would take about {words}, which " (time_limit = limit) " allows"]);
        Ok(work)
    }
}

/// The numbers that one product with the objective's matrix reads.
pub(crate) fn entries(objective: &Objective) -> usize {
    objective.n() + objective.terms() * if objective.form.is_factor() { 1 } else { 2 }
}

/// Writing a matrix out and factorising it.
pub(crate) fn cholesky_cost(n: usize, is_real: bool) -> f64 {
    let (n, parts) = (n as f64, if is_real { 1.0 } else { 2.0 });
    (0.008 * parts * parts * n.powi(3) + 5.0 * parts * n * n) * NANOSECOND
}

/// The same for an objective, whose factor must first be multiplied out.
pub(super) fn proof_work(objective: &Objective, is_real: bool) -> f64 {
    let product = objective
        .form
        .factor()
        .map_or(0.0, |(factor, _)| factor.entries().len() as f64 * factor.rows() as f64);
    cholesky_cost(objective.n(), is_real) + product * if is_real { 0.12 } else { 0.24 } * NANOSECOND
}

/// One step of Lanczos's method, with half of its basis to orthogonalise against.
pub(super) fn lanczos_step_cost(objective: &Objective, is_real: bool) -> f64 {
    let parts = if is_real { 1.0 } else { 2.0 };
    (0.5 * entries(objective) as f64 + 0.3 * (LANCZOS_STEPS * objective.n()) as f64) * parts * NANOSECOND
}
