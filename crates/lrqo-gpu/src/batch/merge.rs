//! Joins the results of a batch's shards.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use lrqo::BatchRecord;

use super::{Answer, deliver};
use crate::args::OutputArgs;
use crate::failure::{Failure, Result};
use crate::output::spans;
use crate::summary::Asked;

/// The batch that an answer belongs to, and its place there.
pub fn place_of(answer: &Answer) -> Option<(BatchRecord, usize)> {
    match answer {
        Ok(solution) => solution.batch.zip(solution.index),
        Err(unsolved) => Some((unsolved.batch, unsolved.index)),
    }
}

/// Each answer comes with its file's name.
pub fn merge(parts: Vec<(&str, Answer)>, args: &OutputArgs, began: Instant) -> Result<()> {
    let (mut first, mut joined) = (None, BTreeMap::<usize, Answer>::new());
    // Of two answers to one problem, a proof wins, and else the better score.
    let merit = |answer: &Answer| {
        let solution = answer.as_ref().ok()?;
        Some((solution.optimal(), if solution.minimize { -solution.score } else { solution.score }))
    };
    for (name, answer) in parts {
        let place = place_of(&answer).filter(|(batch, index)| *index < batch.size);
        let (batch, index) =
            place.ok_or_else(|| Failure::Usage(format!("{name} holds a result that is not of a batch")))?;
        let (first_name, expected) = *first.get_or_insert((name, batch));
        // Only a fingerprint shows that two files are of one batch, or two answers to one problem.
        let is_alone = name == first_name && !joined.contains_key(&index);
        if let Some((name, _)) = [(name, batch), (first_name, expected)]
            .iter()
            .find(|each| each.1.fingerprint.is_none() && !is_alone)
        {
            return Err(Failure::Usage(format!(
                "{name} is of a batch with neither --shard nor --checkpoint, so it can be merged only by itself"
            )));
        }
        if batch != expected {
            return Err(Failure::Usage(format!(
                "{name} is of another batch, K or direction than {first_name}"
            )));
        }
        if joined.get(&index).is_none_or(|other| merit(&answer) > merit(other)) {
            joined.insert(index, answer);
        }
    }
    let (mut missing, mut next) = (Vec::new(), 0);
    for index in joined.keys().copied().chain(first.map(|(_, batch)| batch.size)) {
        missing.extend((next < index).then_some(next..index));
        next = index.saturating_add(1);
    }
    if !missing.is_empty() {
        tracing::warn!("the batch is not whole; missing indices: {}", spans(missing));
    }
    args.check_arrays(
        joined.len() * joined.values().flatten().map(|solution| solution.n).max().unwrap_or(0),
    )?;
    deliver((args, None), (Asked::default(), began, &AtomicBool::new(false)), |take| {
        joined.into_values().for_each(take);
        Ok(())
    })
}
