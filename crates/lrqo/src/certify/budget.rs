//! What each bound costs, and how much a run may spend on them.
//!
//! Work is estimated in seconds of a nominal machine and never timed, so the same command gives the same bound
//! unless a time limit cuts it short.

use super::cycles::cycles_work;
use super::factor::dual_work;
use super::polygon::polygon_work;
use super::quadratic::is_over_roots;
use super::spectral::SdpPlan;
use super::truncation::truncation_work;
use crate::engine::Context;
use crate::engine::cost::{NANOSECOND, in_words};
use crate::math::eigen::MAX_CERTIFIED;
use crate::model::{BoundBy, Diagnostic, Form, Objective, Result, message, require};
use crate::stop::Stop;

/// What any run may spend, and what it may spend more for each entry of its problem. Reading, embedding and
/// searching an entry take over five times that.
const BASE_WORK: f64 = 0.12;
const WORK_AN_ENTRY: f64 = 40.0 * NANOSECOND;
/// The share of a time limit that bounds may take.
const TIME_SHARE: f64 = 0.1;
/// Under a short limit they may take more, up to this share, so that the limit does not weaken the usual bound.
const MOST_TIME_SHARE: f64 = 0.25;
/// The share of the budget that the one Cholesky factorisation may take.
const CHOLESKY_SHARE: f64 = 0.75;
pub(super) const LANCZOS_STEPS: usize = 150;

pub(crate) struct Budget {
    /// Apart from the proof of one eigenvalue, which is set aside.
    left: f64,
    total: f64,
    stop: Stop,
}

impl Budget {
    pub fn of(context: &Context<'_>, stop: &Stop) -> Self {
        let total =
            usual_work(&context.objective).max(TIME_SHARE * context.settings.time_limit.unwrap_or(0.0));
        let mut budget = Self { left: total, total, stop: stop.clone() };
        let is_real = context.objective.k() == 2 || context.objective.is_real();
        if budget.allows_cholesky(&context.objective, is_real) {
            budget.left -= proof_work(&context.objective, is_real);
        }
        budget
    }

    /// What the next step may spend, within any time limit.
    pub fn left(&self) -> f64 {
        // Half of the time is kept for the proof, and for a machine that is slower than the estimates.
        self.left.min(self.stop.seconds_left().map_or(f64::INFINITY, |seconds| seconds / 2.0)).max(0.0)
    }

    pub fn total(&self) -> f64 {
        self.total
    }

    pub fn spend(&mut self, work: f64) {
        self.left -= work;
    }

    pub fn allows_cholesky(&self, objective: &Objective, is_real: bool) -> bool {
        objective.n() <= MAX_CERTIFIED && proof_work(objective, is_real) <= CHOLESKY_SHARE * self.total
    }
}

pub(super) fn entries(objective: &Objective) -> usize {
    objective.n() + objective.terms() * if matches!(objective.form, Form::LowRank(_)) { 1 } else { 2 }
}

/// Writing a matrix out and factorising it.
pub(super) fn cholesky_cost(n: usize, is_real: bool) -> f64 {
    let (n, parts) = (n as f64, if is_real { 1.0 } else { 2.0 });
    (0.008 * parts * parts * n.powi(3) + 5.0 * parts * n * n) * NANOSECOND
}

/// The same for an objective, whose factor must first be multiplied out.
pub(super) fn proof_work(objective: &Objective, is_real: bool) -> f64 {
    let product = match &objective.form {
        Form::LowRank(factor) => factor.entries().len() as f64 * factor.rows() as f64,
        _ => 0.0,
    };
    cholesky_cost(objective.n(), is_real) + product * if is_real { 0.12 } else { 0.24 } * NANOSECOND
}

pub(super) fn has_time_for(work: f64, stop: &Stop) -> bool {
    !stop.is_due() && stop.seconds_left().is_none_or(|left| left >= work)
}

/// One step of Lanczos's method, with half of its basis to orthogonalise against.
pub(super) fn lanczos_step_cost(objective: &Objective, is_real: bool) -> f64 {
    let parts = if is_real { 1.0 } else { 2.0 };
    (0.5 * entries(objective) as f64 + 0.3 * (LANCZOS_STEPS * objective.n()) as f64) * parts * NANOSECOND
}

/// For each bound of this stage, the work that it would take, or why it would not run. A truncation that
/// `is_searched` by the method is proven whatever the budget.
pub(crate) fn bound_costs(context: &Context<'_>, is_searched: bool) -> Vec<(BoundBy, Result<f64>)> {
    let (objective, budget) = (&context.objective, Budget::of(context, &context.stop));
    let (n, is_real) = (objective.n(), objective.k() == 2 || objective.is_real());
    let is_factor = matches!(objective.form, Form::LowRank(_));
    let spectral = |is_real: bool| -> Result<f64> {
        let work = proof_work(objective, is_real)
            + LANCZOS_STEPS.min(n) as f64 / 2.0 * lanczos_step_cost(objective, is_real);
        require!(n <= MAX_CERTIFIED, "its proof is made only up to n = {MAX_CERTIFIED}");
        let limit = (proof_work(objective, is_real) / CHOLESKY_SHARE / TIME_SHARE).ceil();
        let work_in_words = in_words(work);
        require!(budget.allows_cholesky(objective, is_real), ["it would take about {work_in_words}, which " (time_limit = limit) " allows"]);
        Ok(work)
    };
    let over_roots = || -> Result<()> {
        require!(is_over_roots(objective), "a cut is a quadratic form over the roots only up to K = 3");
        Ok(())
    };
    let for_matrices = || -> Result<()> {
        require!(!is_factor, "it is for a matrix or a graph");
        Ok(())
    };
    let sdp = || -> Result<f64> {
        if is_factor {
            return polygon_work(objective, &budget);
        }
        let work = spectral(is_real)?;
        let plan = SdpPlan::within(objective, is_real, budget.left());
        Ok(work
            + plan
                .ok_or_else(|| Diagnostic::invalid(message! { "it is not cheap here: use " (sdp_bound) }))?
                .work)
    };
    let truncation = || match &objective.form {
        Form::LowRank(_) => Ok(truncation_work(n) + dual_work(objective, &budget)?),
        _ if is_searched && n <= MAX_CERTIFIED => Ok(cholesky_cost(n, is_real)),
        _ => over_roots().and(spectral(is_real)).map(|work| work + truncation_work(n)),
    };
    vec![
        (BoundBy::Cycles, cycles_work(objective, &budget)),
        (BoundBy::Certificate, over_roots().and(spectral(objective.k() == 2))),
        (BoundBy::ShiftedTruncation, truncation()),
        (BoundBy::FactorDual, dual_work(objective, &budget)),
        (BoundBy::Sdp, sdp()),
        (
            BoundBy::SdpTruncation,
            for_matrices().and(over_roots()).and(sdp()).map(|work| work + truncation_work(n)),
        ),
    ]
}

/// Before the automatic polish anneals: when the estimates of bounds must end, and when their proof must.
pub(crate) fn early_stops(context: &Context<'_>) -> [Stop; 2] {
    let usual = 3.0 * usual_work(&context.objective);
    let seconds =
        context.settings.time_limit.map(|limit| usual.clamp(TIME_SHARE * limit, MOST_TIME_SHARE * limit));
    [1.0, 2.0].map(|times| context.stop.within(seconds.map(|seconds| times * seconds)))
}

fn usual_work(objective: &Objective) -> f64 {
    BASE_WORK + WORK_AN_ENTRY * entries(objective) as f64
}

/// The seconds of a time limit to keep back from the search and the polish.
pub(crate) fn time_reserve(context: &Context<'_>) -> f64 {
    let Some(limit) = context.settings.time_limit else { return 0.0 };
    let dearest =
        bound_costs(context, false).into_iter().filter_map(|(_, work)| work.ok()).fold(0.0, f64::max);
    // A step may take half of the time that is left.
    (3.0 * dearest).min(TIME_SHARE * limit)
}
