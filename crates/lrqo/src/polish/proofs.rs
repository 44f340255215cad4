//! Which parts a polish solves exactly.

use rayon::prelude::*;

use crate::eliminate::{Exact, Limits, Part};
use crate::engine::Context;
use crate::model::Polish;
use crate::search::cost::NANOSECOND;
use crate::stop::Stop;

/// Estimated core-seconds that any polish may spend, and what it may spend more for each vertex and edge.
pub(super) const CHEAP: f64 = 0.2;
const WORK_AN_ENTRY: f64 = 100.0 * NANOSECOND;
/// What annealing and tabu search may spend without a time limit, and their share of one.
const THOROUGH: f64 = 2.0;
const TIME_SHARE: f64 = 0.4;
/// The share of all that which may go on plans.
const PLANNING_SHARE: f64 = 0.04;
const MOST_PLANNING: f64 = 0.2;
/// A problem with at most this many labellings is solved whatever that costs.
const FEW_LABELLINGS: f64 = (1 << 30) as f64;

/// A plan for each of the cheapest parts, as far as the polish can afford them.
pub(super) fn plan_proofs<'a>(
    context: &Context<'_>,
    parts: &'a [Part],
    algorithm: Polish,
    stop: &Stop,
) -> Vec<Option<Exact<'a>>> {
    let total: f64 = parts.iter().map(Part::size).sum();
    let cheap = CHEAP + WORK_AN_ENTRY * total;
    let allowed = match stop.seconds_left() {
        _ if algorithm == Polish::Greedy => cheap,
        Some(seconds) => TIME_SHARE * seconds * rayon::current_num_threads() as f64,
        None => cheap.max(THOROUGH),
    };
    let has_few_labellings =
        (context.objective.k() as f64).powi(context.problem.n() as i32 - 1) <= FEW_LABELLINGS;
    let mut left = if has_few_labellings { allowed.max(60.0) } else { allowed };
    let plan = |part: &'a Part| {
        let planning = (PLANNING_SHARE * left).min(MOST_PLANNING) * part.size() / total
            + 20.0 * NANOSECOND * part.size().max(1000.0);
        let limits = Limits { work: left, planning, bytes: context.settings.table_bytes() };
        Exact::plan(&part.objective, limits, stop).ok()
    };
    let mut plans: Vec<Option<Exact<'a>>> = parts.par_iter().map(plan).collect();
    let work = |plan: &Option<Exact<'_>>| plan.as_ref().map_or(f64::INFINITY, |exact| exact.plan.work);
    let mut by_work: Vec<_> = plans.iter_mut().collect();
    by_work.sort_by(|a, b| work(a).total_cmp(&work(b)));
    for plan in by_work {
        left -= work(plan);
        plan.take_if(|_| left < 0.0);
    }
    plans
}
