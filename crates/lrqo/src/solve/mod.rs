//! The whole way: problem → factor → search → polish → solution.

mod alternatives;
mod assemble;
mod auto;
pub(crate) mod batch;
mod finish;
pub(crate) mod inspect;
pub(crate) mod merge;
mod method;
mod registry;
pub(crate) mod self_test;
mod shortcut;

use std::time::Instant;

use crate::baseline::sdp::relaxation_bound;
use crate::certify::budget::time_reserve;
use crate::certify::rounding::without_rounding;
use crate::engine::{Context, Control, with_context};
use crate::model::{
    BoundBy, Diagnostic, Error, Method, Polish, Problem, Result, Seconds, Settings, Solution, UpperBound,
};
use alternatives::keep_the_best;
use assemble::assemble;
use auto::{is_dense_matrix, is_plain};
use finish::finish;
use method::run_method;
use registry::baseline_of;

/// The share of a time limit that the factor and the search may take when annealing or tabu search follows.
const SEARCH_SHARE: f64 = 0.15;
/// The automatic polish has most bounds made before it anneals, so it keeps back only this share of their time.
const LATE_BOUNDS: f64 = 0.4;

/// Maximises the problem's objective.
///
/// A time limit that runs out is no error: the solution then has [`Status::Partial`](crate::Status::Partial).
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    solve_with(problem, settings, &Control::default())
}

/// [`solve`], with progress reports, checkpoints and a way to interrupt.
pub fn solve_with(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution, Error> {
    Ok(solve_diagnosed(problem, settings, control)?)
}

/// [`solve_with`], with an error that names settings as data and not as flags.
pub fn solve_diagnosed(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, Diagnostic> {
    let start = Instant::now();
    let mut solution = with_context(problem, settings, control, run)?;
    solution.seconds.total = start.elapsed().as_secs_f64();
    Ok(solution)
}

fn divide_time(context: &mut Context<'_>) {
    let (reserve, is_automatic) = (time_reserve(context), context.polish == Polish::Auto);
    let search_share = match (context.polish, baseline_of(context.settings.method)) {
        (Polish::None | Polish::Greedy, _) => 1.0,
        (_, Some(registry::Baseline { uses_time: true, .. })) => 0.5,
        // A dense matrix may turn out to have low rank, and then its factor is the way to a proof.
        _ if is_plain(context) && is_dense_matrix(&context.objective) => 0.7,
        _ => SEARCH_SHARE,
    };
    let for_bounds = if is_automatic { LATE_BOUNDS * reserve } else { reserve };
    let for_alternatives = context.settings.time_limit.filter(|_| context.settings.keep > 1).unwrap_or(0.0)
        * alternatives::TIME_SHARE;
    context.divide_time(for_bounds + for_alternatives, search_share);
}

fn run(context: &mut Context<'_>) -> Result<Solution> {
    divide_time(context);
    let (settings, mut seconds) = (context.settings, Seconds::default());
    // A missing adapter should not be found out after a long eigensolve.
    settings.device.check()?;
    let mut bound = UpperBound::of_terms(&context.objective);
    if settings.sdp_bound && settings.method != Method::Sdp {
        context.report("bound", 0.0);
        bound = bound.or_lower(timed(&mut seconds.bound, || relaxation_bound(context))?, BoundBy::Sdp);
    }
    context.show_bound(bound.value);
    let mut found = run_method(context, bound.value, &mut seconds)?;
    let (mut labels, mut bound) = finish(context, &mut found, bound, &mut seconds);
    let kept = timed(&mut seconds.polish, || (settings.keep > 1).then(|| keep_the_best(context, &labels)))
        .transpose()?;
    if let Some(kept) = &kept {
        labels = context.problem.labels_for_solver(&kept.alternatives[0].labels);
        bound = bound.or_lower(kept.bound, BoundBy::Elimination);
        context.log_improvement(context.objective.value(&labels));
    }
    let bound = timed(&mut seconds.bound, || without_rounding(context, &labels, bound))?;
    Ok(Solution {
        alternatives_proven: kept.as_ref().map(|kept| kept.is_proven),
        alternatives: kept.map(|kept| kept.alternatives).unwrap_or_default(),
        ..assemble(context, found, &labels, bound, seconds)?
    })
}

/// Adds the time that `work` takes to `seconds`.
pub(crate) fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}
