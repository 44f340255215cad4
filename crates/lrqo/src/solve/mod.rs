//! The whole way: problem → factor → search → polish → solution.

mod assemble;
mod auto;
pub(crate) mod inspect;
pub(crate) mod merge;
mod registry;
pub(crate) mod self_test;

use std::time::Instant;

use crate::baseline::Baseline;
use crate::baseline::sdp::relaxation_bound;
use crate::embed::embed;
use crate::engine::{Context, Control, with_context};
use crate::model::{
    Diagnostic, Embedded, Error, Method, NOTICE, Outcome, Polish, Problem, Result, Seconds, Settings,
    Solution, Status, require,
};
use crate::polish::LocalSearch;
use crate::search::cost::warn_if_long;
use crate::search::task::Task;
use assemble::assemble;
use auto::choose;
use registry::{Registered, baseline_of, search_of};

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
    let mut solution = with_context(problem, settings, control, search_share(settings), run)?;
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

fn run(context: &Context<'_>) -> Result<Solution> {
    let (settings, objective) = (context.settings, &context.objective);
    // A missing adapter should not be found out after a long eigensolve.
    settings.device.check()?;
    let mut seconds = Seconds::default();
    let mut bound = objective.score_of(objective.ceiling());
    if settings.sdp_bound && settings.method != Method::Sdp {
        bound = bound.min(timed(&mut seconds.bound, || relaxation_bound(context))?);
    }
    let (mut outcome, embedded) = run_method(context, bound, &mut seconds)?;
    outcome.complete_bound = outcome.complete_bound.min(outcome.bound).min(bound);
    outcome.bound = if outcome.is_complete { outcome.complete_bound } else { outcome.bound.min(bound) };

    let start =
        context.start_labels().filter(|start| objective.value(start) > objective.value(&outcome.labels));
    let mut labels = start.unwrap_or_else(|| outcome.labels.clone());
    let polish = LocalSearch { context, algorithm: settings.polish, stop: &context.stop, stage: "polish" };
    // A shard polishes as the whole run would if its labels were to win.
    let target = if outcome.shard_outcome.is_some() { outcome.complete_bound } else { outcome.bound };
    timed(&mut seconds.polish, || polish.run(&mut labels, target));
    outcome.bound = context.unless_refuted(objective.score_of(objective.value(&labels)), outcome.bound);
    if outcome.is_complete {
        outcome.complete_bound = outcome.bound;
    }
    assemble(context, outcome, embedded.as_ref(), &labels, seconds)
}

/// The method's outcome, and the factor if it used one.
fn run_method(
    context: &Context<'_>,
    bound: f64,
    seconds: &mut Seconds,
) -> Result<(Outcome, Option<Embedded>)> {
    let settings = context.settings;
    let start = context.start_labels().filter(|_| settings.method == Method::Auto);
    let is_search = settings.method.uses_factor() && start.is_none();
    require!(
        is_search || !context.is_split(),
        [(shard) " and " (checkpoint) " are for enumerate, sample, arcs and bound"]
    );
    if let Some(start) = start {
        // The user's labels take the search's place, and the polish is all that runs.
        let method = settings.polish.to_string().parse()?;
        return Ok((Outcome::on_the_cpu(method, start, Status::Heuristic, 1), None));
    }
    if let Some(baseline) = baseline_of(settings.method) {
        return Ok((timed(&mut seconds.search, || (baseline.run)(context, bound))?, None));
    }
    let embedded = timed(&mut seconds.factor, || embed_for_method(context))?;
    let outcome = timed(&mut seconds.search, || run_search(&Task::new(context, &embedded)))?;
    Ok((Outcome { rank: embedded.rank, ..outcome }, Some(embedded)))
}

pub(crate) fn embed_for_method(context: &Context<'_>) -> Result<Embedded> {
    embed(context, search_of(context.settings.method).and_then(|named| named.search.usual_rank()))
}

fn run_search(task: &Task<'_>) -> Result<Outcome> {
    let settings = task.context.settings;
    let Registered { method, search } = match search_of(settings.method) {
        Some(named) => named,
        None => {
            let (chosen, reason) = choose(task)?;
            tracing::info!(target: NOTICE, "method {}: {reason}", chosen.method);
            chosen
        }
    };
    let shards = settings.shard.map_or(1, |shard| shard.count());
    warn_if_long(method, search.estimate(task)? / shards as f64, settings);
    if task.context.is_split() && !search.keeps_checkpoints(task) {
        tracing::info!(target: NOTICE, "this form of {method} takes seconds, so it keeps no checkpoint");
    }
    search.run(method, task)
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds = start.elapsed().as_secs_f64();
    result
}
