//! The answers that an earlier run of a batch has delivered, checked before they are passed on.

use std::ops::Range;

use super::{Answer, Problems};
use crate::model::{BatchRecord, Error, Method, NOTICE, Result, Settings, Solution, relative_gap, require};

/// How far a score may be from the one that was stored, since another processor may sum it differently.
const TOLERANCE: f64 = 1e-9;

pub(super) type Stored<'a> = &'a mut dyn Iterator<Item = Result<Answer, Error>>;

/// Returns the `indices` that are left to solve.
pub(super) fn pass_on(
    stored: Stored<'_>,
    (batch, mut indices): (BatchRecord, Range<usize>),
    (problems, settings): (Problems<'_>, &Settings),
    deliver: &mut dyn FnMut(Answer),
) -> Result<Range<usize>> {
    let all = indices.len();
    for answer in stored {
        let answer = answer?;
        let (own_batch, index) = match &answer {
            Ok(solution) => (solution.batch, solution.index),
            Err(unsolved) => (Some(unsolved.batch), Some(unsolved.index)),
        };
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
        deliver(answer);
    }
    if indices.len() < all {
        tracing::info!(target: NOTICE, "resuming from the checkpoint, with {} of {all} problems done", all - indices.len());
    }
    Ok(indices)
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
