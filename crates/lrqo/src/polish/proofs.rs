//! Which parts a polish solves exactly.

use rayon::prelude::*;

use crate::eliminate::{Exact, Limits, Part};
use crate::engine::Context;
use crate::engine::cost::NANOSECOND;
use crate::model::Polish;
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
/// Besides that, each part may be planned for so long an entry, and as if it had at least so many.
const PLANNING_AN_ENTRY: f64 = 20.0 * NANOSECOND;
const FREE_PLANNING: f64 = 25_000.0;
/// A problem with at most this many labellings is solved if there is time. None takes as long as is allowed for it.
pub(crate) const FEW_LABELLINGS: f64 = (1 << 30) as f64;
const MOST_FOR_FEW: f64 = 60.0;

/// A plan for each of the cheapest parts, as far as the polish can afford them.
pub(super) fn plan_proofs<'a>(
    context: &Context<'_>,
    parts: &'a [Part],
    algorithm: Polish,
    stop: &Stop,
) -> Vec<Option<Exact<'a>>> {
    let total: f64 = parts.iter().map(Part::size).sum();
    let threads = rayon::current_num_threads() as f64;
    let cheap = CHEAP + WORK_AN_ENTRY * total;
    let allowed = match stop.seconds_left() {
        _ if algorithm == Polish::Greedy => cheap,
        Some(seconds) => TIME_SHARE * seconds * threads,
        None => cheap.max(THOROUGH),
    };
    let has_few_labellings = context.labellings() <= FEW_LABELLINGS;
    let for_few_labellings =
        stop.seconds_left().map_or(f64::INFINITY, |seconds| seconds * threads).min(MOST_FOR_FEW);
    let mut left = if has_few_labellings { allowed.max(for_few_labellings) } else { allowed };
    let planning = (PLANNING_SHARE * allowed).min(MOST_PLANNING);
    let plan = |part: &'a Part| {
        let planning = planning * part.size() / total + PLANNING_AN_ENTRY * part.size().max(FREE_PLANNING);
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

/// A plan for the problem as it stands, if annealing without a time limit could afford it.
pub(crate) fn plan_whole<'a>(context: &'a Context<'_>) -> Option<Exact<'a>> {
    let work = if context.labellings() <= FEW_LABELLINGS { MOST_FOR_FEW } else { THOROUGH };
    let limits = Limits { work, planning: PLANNING_SHARE * THOROUGH, bytes: context.settings.table_bytes() };
    Exact::plan(&context.objective, limits, &context.stop).ok().filter(|exact| exact.plan.work <= work)
}
