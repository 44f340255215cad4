//! What to try next: the settings that would add most to the plan that a run followed.
//!
//! Advice repeats the settings that it builds on, so that following it never leads back to an earlier run.

use super::bounds::full_sdp_fits;
use super::effort::{BRANCHING, PROOF};
use super::step::{Action, Step};
use crate::engine::Context;
use crate::model::{BoundBy, Message, Method, Polish, Solution, Status, message};

/// A proof that needs a longer time limit than this is not worth suggesting.
const LONGEST_WAIT_SECONDS: f64 = 3600.0;

pub(super) const MERGE_THE_SHARDS: &str = "lrqo-gpu merge, on the finished results of all the shards";

/// A round time limit well above that of a run, and above the seconds that it took.
pub(super) fn longer_limit(limit: Option<f64>, seconds: f64) -> f64 {
    10f64.powf((5.0 * limit.unwrap_or(0.0).max(seconds)).log10().ceil()).max(10.0)
}

/// `branching` is the work of a proof that `branch` has given up on.
pub(super) fn advice(
    context: &Context<'_>,
    plan: &[Step],
    branching: Option<f64>,
    solution: &Solution,
) -> Option<Message> {
    let (settings, seconds, limit) = (context.settings, solution.seconds.total, context.settings.time_limit);
    let longer = longer_limit(limit, seconds);
    let has_ended_early = !context.stop.is_interrupted() && limit.is_some_and(|limit| seconds < limit / 2.0);
    let is_long = |step: &Step| matches!(step.action, Action::Improve(polish) if polish != Polish::Greedy);
    let search = plan.iter().find_map(|step| match &step.action {
        Action::Search(choice) => Some(choice),
        _ => None,
    });
    // The allowances count on estimates that err high, and advice should not.
    let by_the_search = search.and_then(|choice| PROOF.limit_for(3.0 * choice.proof_out_of_reach?.1));
    let by_branching = branching
        .filter(|&work| work > 0.0)
        .and_then(|work| BRANCHING.limit_for(3.0 * work))
        .map(|needed| needed.max(3.0 * limit.unwrap_or(0.0)).max(10.0).ceil());
    let limit_for_a_proof = by_the_search
        .into_iter()
        .chain(by_branching)
        .reduce(f64::min)
        .filter(|&limit| limit <= LONGEST_WAIT_SECONDS);
    let has_the_sdp = settings.sdp_bound
        || solution.method == Method::Sdp
        || solution.bound_by == Some(BoundBy::FactorDual);

    let (change, purpose) = match (solution.status, limit_for_a_proof) {
        (Status::Optimal, _) => return None,
        _ if settings.shard.is_none() && context.incumbent.is_enough() => return None,
        // Only rounding is left of the gap.
        (Status::Exhaustive, _) if matches!(solution.method, Method::Eliminate | Method::Branch) => {
            return None;
        }
        (Status::Partial, _) if settings.shard.is_some() => return Some(MERGE_THE_SHARDS.into()),
        (Status::Partial, _) if search.is_some_and(|choice| choice.is_saved) => {
            (message!("the same "(checkpoint) " again"), "to go on with the search")
        }
        (Status::Partial, _) if solution.method == Method::Branch && context.control.has_checkpoints() => {
            (message!("the same "(checkpoint) " again"), "to go on with the proof")
        }
        (Status::Partial, Some(limit)) if solution.method == Method::Branch => {
            (message!((time_limit = limit)), "to prove the optimum")
        }
        (Status::Partial, _) => (message!((time_limit = longer)), "to give the search more time"),
        _ if !plan.iter().any(is_long) => (message!((polish = "auto")), "for a stronger local search"),
        (_, Some(limit)) => (message!((time_limit = limit)), "to prove the optimum"),
        _ if !has_ended_early => {
            (message!((time_limit = longer)), "to look longer for a better score or a proof")
        }
        _ if has_the_sdp || full_sdp_fits(context).is_err() => return None,
        _ => (message!((sdp_bound)), "for a tighter bound, since the search ended with time to spare"),
    };
    // A front end takes the time for reading off the user's limit, which two digits mostly undo.
    let limit = limit.and_then(|limit| format!("{limit:.1e}").parse::<f64>().ok());
    let given = [
        limit.map(|limit| message!((time_limit = limit))),
        (settings.polish != Polish::Default).then(|| message!((polish = settings.polish))),
        plan.iter().any(|step| matches!(step.action, Action::FullSdp)).then(|| message!((sdp_bound))),
        settings.target.map(|target| message!((target = target))),
        settings.gap.map(|gap| message!((gap = gap))),
    ];
    let name = |message: &Message| message.settings().next().map(|setting| setting.name);
    let is_kept = |given: &Message| name(given) != name(&change) && name(&change) != Some("checkpoint");
    let kept = given.into_iter().flatten().filter(is_kept);
    let all = kept.fold(change.clone(), |all, given| all.with(" ").with(given));
    Some(all.with(format!(", {purpose}")))
}
