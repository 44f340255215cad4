//! The whole way: problem → factor → search → polish → solution.

mod assemble;
mod auto;
pub(crate) mod inspect;
pub(crate) mod merge;
mod method;
mod registry;
pub(crate) mod self_test;
mod shortcut;

use std::time::Instant;

use crate::baseline::Baseline;
use crate::baseline::sdp::relaxation_bound;
use crate::certify::Certifier;
use crate::certify::budget::time_reserve;
use crate::certify::rounding::without_rounding;
use crate::engine::{Context, Control, with_context};
use crate::math::Label;
use crate::model::{
    BoundBy, Diagnostic, Error, Form, Method, Polish, Problem, Result, Seconds, Settings, Solution,
    UpperBound,
};
use crate::polish::restarts::climb_from_directions;
use crate::polish::{LocalSearch, Polished};
use assemble::assemble;
use auto::{is_dense_matrix, is_free_to_choose};
use method::{Found, run_method};
use registry::baseline_of;

/// The share of a time limit that the factor and the search may take when annealing or tabu search follows.
const SEARCH_SHARE: f64 = 0.15;

/// Maximises the problem's objective.
///
/// A time limit that runs out is no error: the solution then has [`Status::Partial`].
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

fn search_share(settings: &Settings) -> f64 {
    match (settings.polish, baseline_of(settings.method)) {
        (Polish::None | Polish::Greedy, _) => 1.0,
        (_, Some(Baseline { uses_time: true, .. })) => 0.5,
        _ => SEARCH_SHARE,
    }
}

fn run(context: &mut Context<'_>) -> Result<Solution> {
    context.divide_time(time_reserve(context), search_share(context.settings));
    let (context, mut seconds) = (&*context, Seconds::default());
    let (settings, objective) = (context.settings, &context.objective);
    // A missing adapter should not be found out after a long eigensolve.
    settings.device.check()?;
    let mut bound = UpperBound::of_terms(objective);
    if settings.sdp_bound && settings.method != Method::Sdp {
        bound = bound.or_lower(timed(&mut seconds.bound, || relaxation_bound(context))?, BoundBy::Sdp);
    }

    let mut found = run_method(context, bound.value, &mut seconds)?;
    let outcome = &found.outcome;
    bound = bound.or_lower(outcome.bound, outcome.bound_by);
    // This proof needs no labels, so it comes before the polish can use up a time limit.
    let truncation_bound = found.truncation_bound.take();
    let proven = timed(&mut seconds.bound, || truncation_bound?.prove(bound.value, &context.stop));
    bound = bound.or_lower(proven.unwrap_or(f64::INFINITY), BoundBy::ShiftedTruncation);
    let searched_rank = (proven.is_some() && outcome.is_complete).then_some(outcome.rank);
    // A shard goes on as the whole run would if its labels were to win.
    let is_as_if_complete = outcome.is_complete || outcome.shard_outcome.is_some();
    let target = if is_as_if_complete { bound.value.min(outcome.complete_bound) } else { bound.value };
    let (mut labels, polished) = timed(&mut seconds.polish, || polish(context, &found, target));
    bound = bound.or_lower(polished.bound, BoundBy::Elimination);

    if !context.meets(objective.score_of(objective.value(&labels)), target.min(bound.value)) {
        context.control.report("polish", 1.0);
        let mut certifier = Certifier::new(context, labels, bound, is_free_to_choose(context));
        timed(&mut seconds.bound, || {
            polished
                .open_part
                .or(found.outcome.open_part.take())
                .into_iter()
                .for_each(|part| certifier.run_on_part(part));
            certifier.run(searched_rank);
        });
        (labels, bound) = (certifier.labels, certifier.bound);
    }
    let bound = timed(&mut seconds.bound, || without_rounding(context, &labels, bound))?;
    assemble(context, found, &labels, bound, seconds)
}

fn polish(
    context: &Context<'_>,
    Found { outcome, embedded, polished, .. }: &Found,
    target: f64,
) -> (Vec<Label>, Polished) {
    let (objective, algorithm) = (&context.objective, context.settings.polish);
    let own = polished.as_ref().unwrap_or(&outcome.labels);
    let start = context.start_labels().filter(|start| objective.value(start) > objective.value(own));
    let mut labels = start.unwrap_or_else(|| own.clone());
    let directions = match (&objective.form, embedded) {
        (Form::LowRank(own), Some(_)) => Some(own),
        (_, Some(embedded)) if is_dense_matrix(objective) => Some(&embedded.factor),
        _ => None,
    };
    let is_open = || !context.meets(objective.score_of(objective.value(&labels)), target);
    if let Some(factor) = directions.filter(|_| is_free_to_choose(context) && is_open()) {
        climb_from_directions(context, factor, &mut labels);
    }
    // A method that eliminates has left nothing for a greedy polish to prove.
    let eliminates = algorithm != Polish::Greedy || outcome.bound_by != BoundBy::Elimination;
    let search = LocalSearch { context, algorithm, eliminates, stop: &context.polish_stop, stage: "polish" };
    let polished = search.run(&mut labels, target);
    (labels, polished)
}

/// Adds the time that `work` takes to `seconds`.
pub(crate) fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}
