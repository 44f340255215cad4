//! The answers that an earlier run of a batch has delivered, checked before they are passed on.

use std::ops::Range;

use super::{Answer, Problems};
use crate::model::{
    BatchRecord, Error, Goal, Method, NOTICE, Result, Settings, Solution, Status, relative_gap, require,
};

/// How far a score may be from the one that was stored, since another processor may sum it differently.
const TOLERANCE: f64 = 1e-9;

pub(super) type Stored<'a> = &'a mut dyn Iterator<Item = Result<Answer, Error>>;

/// An answer that was cut short is solved again if it can now have this many times as long.
const MORE_TIME: f64 = 2.0;

/// Returns the `indices` that are left to solve, which begin at the first answer that this run would improve on.
pub(super) fn pass_on(
    stored: Stored<'_>,
    (batch, mut indices): (BatchRecord, Range<usize>),
    (problems, settings): (Problems<'_>, &Settings),
    deliver: &mut dyn FnMut(Answer),
) -> Result<Range<usize>> {
    let all = indices.len();
    let threads =
        settings.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let seconds_each =
        settings.time_limit.map_or(f64::INFINITY, |limit| limit * threads.min(all) as f64 / all as f64);
    for answer in stored {
        let answer = answer?;
        let (own_batch, index) = match &answer {
            Ok(solution) => (solution.batch, solution.index),
            Err(unsolved) => (Some(unsolved.batch), Some(unsolved.index)),
        };
        let has_fingerprint = own_batch.is_some_and(|batch| batch.fingerprint.is_some());
        require!(
            has_fingerprint,
            "these results are from a run with no checkpoint, so nothing shows that they are of this batch"
        );
        require!(
            own_batch == Some(batch),
            "the checkpoint is of another batch, K or direction than this run"
        );
        let Some(index) = indices.next().filter(|&next| Some(next) == index) else {
            let line = all - indices.len();
            return Err(Error::Invalid(format!(
                "the checkpoint is of another shard, or its answer {line} is out of order"
            ))
            .into());
        };
        answer.iter().try_for_each(|solution| check(solution, index, problems, settings))?;
        if answer.as_ref().is_ok_and(|solution| falls_short(solution, settings, seconds_each)) {
            tracing::info!(target: NOTICE, "the answer at index {index} was cut short, so the problems from there on are solved again");
            indices.start = index;
            break;
        }
        deliver(answer);
    }
    if indices.len() < all {
        tracing::info!(target: NOTICE, "resuming from the checkpoint, with {} of {all} problems done", all - indices.len());
    }
    Ok(indices)
}

/// Whether a time limit, a target or a gap has ended its search sooner than this run's would.
fn falls_short(stored: &Solution, settings: &Settings, seconds: f64) -> bool {
    let sign = if stored.minimize { -1.0 } else { 1.0 };
    let is_good_enough = Goal::of(settings).is_met(sign * stored.score, sign * stored.bound(), 0.0);
    let was_pruned_by_a_gap = stored.method == Method::Bound && stored.status == Status::Heuristic;
    let was_hurried = stored.status == Status::Partial && seconds > MORE_TIME * stored.seconds.total;
    !is_good_enough && (was_pruned_by_a_gap || was_hurried)
}

fn check(stored: &Solution, index: usize, problems: Problems<'_>, settings: &Settings) -> Result<()> {
    let Solution { seed, method, .. } = stored;
    require!(*seed == settings.seed, ["the checkpoint is of other settings than this run (" (seed = seed) " against " (seed = settings.seed) ")"]);
    let is_same_method = [Method::Auto, *method].contains(&settings.method);
    require!(is_same_method, ["the checkpoint is of other settings than this run (" (method = method) " against " (method = settings.method) ")"]);
    let score = problems(index).and_then(|problem| problem.score(&stored.labels, stored.k));
    let is_sound = score.is_ok_and(|score| relative_gap(score, stored.score) <= TOLERANCE)
        && stored.gap == relative_gap(stored.score, stored.bound());
    require!(is_sound, "the checkpoint is damaged: the answer at index {index} fails rescoring");
    Ok(())
}
