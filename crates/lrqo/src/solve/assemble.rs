//! Turns a run into its solution.

use super::run::Run;
use crate::engine::Context;
use crate::math::Label;
use crate::model::{
    Alternative, BoundBy, Claims, Diagnostic, Method, Result, Scoring, Seconds, Solution, Status,
};

/// Every score here is recomputed from the labels and the problem as it was given.
pub(super) fn assemble(context: &Context<'_>, run: Run<'_>) -> Result<Solution> {
    let Context { problem, settings, incumbent, objective, .. } = context;
    let Run { embedded, outcome, kept, polish_devices, seconds: [factor, search, polish, bound], .. } = run;
    let (outcome, k) = (outcome.ok_or_else(|| Diagnostic::failed("the plan ran no method"))?, objective.k());
    let (method, Alternative { score, labels }) = (outcome.method, context.answer_for(&incumbent.labels())?);
    let of_a_shard = if method == Method::Branch { BoundBy::Branch } else { BoundBy::LowRank };
    // What can be claimed if `bound` holds too.
    let claims = |status: Status, bound: f64, guarantee| Claims {
        status: if incumbent.is_proven_by(bound) { Status::Optimal } else { status },
        bound: incumbent.bound_for_the_user(bound),
        bound_by: Some(if bound < incumbent.bound().0 { of_a_shard } else { incumbent.bound().1 }),
        guarantee,
    };
    let was_cut_short = outcome.complete_status == Status::Heuristic && context.stop.is_interrupted();
    let if_complete = claims(outcome.complete_status, incumbent.bound_of_the_shard(), outcome.guarantee);
    let is_finished = outcome.is_complete && !was_cut_short;
    let mut now = if is_finished { if_complete } else { claims(Status::Partial, f64::INFINITY, None) };
    // One shard is `partial` even if it meets the bound.
    if !is_finished && outcome.shard.is_some() {
        now.status = Status::Partial;
    }

    let mut solution = Solution {
        rank: outcome.rank,
        polish: context.polish.algorithm(),
        embedding: embedded.as_ref().and_then(|embedded| embedded.embedding),
        residual: embedded.as_ref().and_then(|embedded| embedded.residual),
        scoring: if run.has_truncated { Scoring::LowRank } else { settings.scoring },
        polish_devices,
        search_score: problem.score(&problem.labels_for_user(&outcome.labels, k), k)?,
        bound_by: now.bound_by,
        status: now.status,
        candidates: outcome.candidates,
        guarantee: now.guarantee,
        seconds: Seconds {
            factor,
            search,
            polish,
            bound,
            best: Some(incumbent.reached_after()),
            ..Seconds::default()
        },
        alternatives_proven: kept.as_ref().map(|kept| kept.is_proven),
        alternatives: kept.map(|kept| kept.alternatives).unwrap_or_default(),
        ..Solution::new(context.given, settings, method, labels, score)
    };
    solution.set_bound(now.bound);
    if outcome.devices.is_empty() {
        if settings.device.names_gpus() {
            context.note(format_args!("{method} had no work for a GPU kernel here: it ran on the CPU"));
        }
        solution.set_device("cpu".into());
    } else {
        solution.set_devices(outcome.devices);
    }
    if let Some(mut record) = outcome.shard {
        record.if_complete = if_complete;
        record.checksum = solution.shard_checksum(&record);
        solution.shard = Some(record);
    }
    Ok(solution)
}

/// The solution of a run that is still going, with these labels.
pub(super) fn best_so_far(context: &Context<'_>, method: Method, labels: &[Label]) -> Result<Solution> {
    let Context { given, settings, incumbent, .. } = context;
    let (Alternative { score, labels }, bound) =
        (context.answer_for(labels)?, incumbent.bound_for_the_user(f64::INFINITY));
    let (total, best) = (incumbent.began.elapsed().as_secs_f64(), Some(incumbent.reached_after()));
    let mut solution = Solution {
        polish: context.polish.algorithm(),
        status: Status::Partial,
        bound_by: Some(incumbent.bound().1),
        seconds: Seconds { total, best, ..Seconds::default() },
        ..Solution::new(given, settings, method, labels, score)
    };
    solution.set_bound(if settings.minimize { bound.min(score) } else { bound.max(score) });
    Ok(solution)
}
