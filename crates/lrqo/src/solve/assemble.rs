//! Turns labels and bounds into a solution.

use super::method::Found;
use crate::engine::Context;
use crate::math::Label;
use crate::model::{Claims, Result, Seconds, ShardRecord, Solution, Status, UpperBound};

/// Every score here is recomputed from the labels and the problem as it was given.
pub(super) fn assemble(
    context: &Context<'_>,
    Found { outcome, embedded, scoring, polish_devices, .. }: Found,
    labels: &[Label],
    bound: UpperBound,
    seconds: Seconds,
) -> Result<Solution> {
    let (problem, settings, k) = (context.problem, context.settings, context.objective.k());
    let labels = problem.labels_for_user(labels, k);
    let (score, offset) = (problem.score_of_terms(&labels, k)?, problem.offset());
    let sign = context.sign();
    let claims = |status: Status, bound: UpperBound, guarantee| Claims {
        status: if context.meets(sign * score, bound.value) { Status::Optimal } else { status },
        bound: sign * context.reported_bound(sign * score, bound.value) + offset,
        bound_by: Some(bound.by),
        guarantee,
    };
    let complete_bound = bound.or_lower(outcome.complete_bound, outcome.bound_by);
    // A shard's bound is for its own part, which its polish may well leave.
    let checked = |bound: UpperBound| context.unless_refuted(sign * score, bound);
    let complete_bound = if outcome.is_complete { checked(complete_bound) } else { complete_bound };
    let was_cut_short = outcome.complete_status == Status::Heuristic && context.stop.is_interrupted();
    let if_complete = claims(outcome.complete_status, complete_bound, outcome.guarantee);
    let is_finished = outcome.is_complete && !was_cut_short;
    let mut now = if is_finished { if_complete } else { claims(Status::Partial, checked(bound), None) };
    // One shard is `partial` even if it meets the bound.
    if !is_finished && outcome.shard_outcome.is_some() {
        now.status = Status::Partial;
    }

    let mut solution = Solution {
        rank: outcome.rank,
        polish: context.polish.algorithm(),
        embedding: embedded.as_ref().and_then(|embedded| embedded.embedding),
        residual: embedded.as_ref().and_then(|embedded| embedded.residual),
        scoring,
        polish_devices,
        search_score: problem.score(&problem.labels_for_user(&outcome.labels, k), k)?,
        bound_by: now.bound_by,
        status: now.status,
        candidates: outcome.candidates,
        guarantee: now.guarantee,
        seconds,
        ..Solution::new(problem, settings, outcome.method, labels, score)
    };
    solution.set_bound(now.bound);
    if outcome.devices.is_empty() {
        if settings.device.names_gpus() {
            context.note(format_args!(
                "{} had no work for a GPU kernel here: it ran on the CPU",
                solution.method
            ));
        }
        solution.set_device("cpu".into());
    } else {
        solution.set_devices(outcome.devices);
    }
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
