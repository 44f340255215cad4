//! The whole way: problem → factor → search → polish → solution.

use std::time::Instant;

use crate::context::{Context, with_context};
use crate::control::Control;
use crate::embed::{self, Embedded};
use crate::error::Result;
use crate::outcome::Outcome;
use crate::polish::LocalSearch;
use crate::problem::Problem;
use crate::search::{self, plan::Plan};
use crate::settings::{Method, Settings};
use crate::solution::{DeviceShare, FORMAT_VERSION, Seconds, Solution, Status};
use crate::split::{Claims, ShardRecord};
use crate::{Label, baseline};

/// Maximises the problem's objective.
///
/// A time limit that runs out is no error: the solution then has [`Status::Partial`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    solve_with(problem, settings, &Control::default())
}

/// [`solve`], with progress reports, checkpoints and a way to interrupt.
pub fn solve_with(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    let start = Instant::now();
    let mut solution = with_context(problem, settings, control, run)?;
    solution.seconds.total = start.elapsed().as_secs_f64();
    Ok(solution)
}

fn run(context: &Context<'_>) -> Result<Solution> {
    let (settings, objective) = (context.settings, &context.objective);
    // A missing adapter should not be found out after a long eigensolve.
    settings.device.check()?;
    let mut seconds = Seconds::default();
    let mut bound = objective.score_of(objective.ceiling());
    if settings.sdp_bound && settings.method != Method::Sdp {
        bound = bound.min(timed(&mut seconds.bound, || baseline::sdp::bound(context))?);
    }
    let (mut outcome, embedded) = match timed(&mut seconds.search, || baseline::run(context, bound))? {
        Some(outcome) => (outcome, None),
        None => {
            let embedded = timed(&mut seconds.factor, || embed::embed(context))?;
            let outcome = timed(&mut seconds.search, || search::run(&Plan::new(context, &embedded)))?;
            (Outcome { rank: embedded.rank, ..outcome }, Some(embedded))
        }
    };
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

/// Every score here is recomputed from the labels and the problem as it was given.
fn assemble(
    context: &Context<'_>,
    outcome: Outcome,
    embedded: Option<&Embedded>,
    labels: &[Label],
    seconds: Seconds,
) -> Result<Solution> {
    let (problem, settings, k) = (context.problem, context.settings, context.objective.k());
    let labels = problem.labels_for_user(labels);
    let score = problem.score(&labels, k)?;
    let sign = if settings.minimize { -1.0 } else { 1.0 };
    let claims = |status: Status, bound: f64, guarantee| Claims {
        status: if context.meets(sign * score, bound) { Status::Optimal } else { status },
        bound: sign * context.reported_bound(sign * score, bound),
        guarantee,
    };
    let was_cut_short = outcome.complete_status == Status::Heuristic && context.stop.is_interrupted();
    let if_complete = claims(outcome.complete_status, outcome.complete_bound, outcome.guarantee);
    let now = match (outcome.is_complete && !was_cut_short, &outcome.shard_outcome) {
        (true, _) => if_complete,
        (false, None) => claims(Status::Partial, outcome.bound, None),
        (false, Some(_)) => {
            Claims { status: Status::Partial, ..claims(Status::Partial, outcome.bound, None) }
        }
    };

    let mut solution = Solution {
        format_version: FORMAT_VERSION,
        version: env!("CARGO_PKG_VERSION").into(),
        n: problem.n(),
        edges: problem.edges(),
        k,
        rank: outcome.rank,
        seed: settings.seed,
        objective: problem.objective(),
        minimize: settings.minimize,
        method: outcome.method,
        polish: settings.polish,
        embedding: embedded.and_then(|embedded| embedded.embedding),
        residual: embedded.and_then(|embedded| embedded.residual),
        scoring: settings.scoring,
        device: String::new(),
        devices: Vec::new(),
        score,
        search_score: problem.score(&problem.labels_for_user(&outcome.labels), k)?,
        upper_bound: None,
        lower_bound: None,
        gap: 0.0,
        status: now.status,
        candidates: outcome.candidates,
        guarantee: now.guarantee,
        seconds,
        shard: None,
        labels,
        names: problem.names().map(<[String]>::to_vec),
    };
    solution.set_bound(now.bound);
    solution.set_devices(if outcome.devices.is_empty() {
        vec![cpu_share(context, &solution)]
    } else {
        outcome.devices
    });
    if let Some(shard_outcome) = outcome.shard_outcome {
        let finished = shard_outcome.is_finished.then_some(shard_outcome.shard.index()).into_iter().collect();
        let mut record = ShardRecord {
            count: shard_outcome.shard.count(),
            finished,
            fingerprint: shard_outcome.fingerprint,
            winner: shard_outcome.winner,
            if_complete,
            bound_from_pruning: true,
            checksum: String::new(),
        };
        record.checksum = solution.shard_checksum(&record);
        solution.shard = Some(record);
    }
    Ok(solution)
}

fn cpu_share(context: &Context<'_>, solution: &Solution) -> DeviceShare {
    if context.settings.device.names_gpus() {
        tracing::info!(target: crate::NOTICE, "this form of {} has no GPU kernel: it ran on the CPU", solution.method);
    }
    let candidates_per_second = solution.candidates as f64 / solution.seconds.search.max(1e-9);
    DeviceShare { device: "cpu".into(), share: 1.0, candidates_per_second, dropped: false }
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds = start.elapsed().as_secs_f64();
    result
}
