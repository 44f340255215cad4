//! Joins the results of shards into one.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeSet;

use super::advice::MERGE_THE_SHARDS;
use crate::engine::checksum;
use crate::legacy;
use crate::model::{
    Advice, Alternative, BoundBy, Claims, DeviceShare, Diagnostic, Error, Result, Seconds, ShardRecord,
    Solution, Status, check_same_search, message, require,
};

impl Solution {
    /// Covers what a merge relies on, since it has no problem to rescore against.
    pub(crate) fn shard_checksum(&self, record: &ShardRecord) -> String {
        let ShardRecord { count, finished, fingerprint, winner, if_complete, .. } = record;
        let Claims { status, bound, guarantee, .. } = if_complete;
        let scores = [self.score, self.search_score, self.bound(), *bound].map(|score| score + 0.0);
        checksum(&(count, finished, fingerprint, winner, status, guarantee, scores, &self.labels))
    }
}

#[derive(Clone, Copy)]
struct Part<'a> {
    name: &'a str,
    solution: &'a Solution,
    record: &'a ShardRecord,
}

impl<'a> Part<'a> {
    fn checked(name: &'a str, solution: &'a Solution, first: Option<&Self>) -> Result<Self> {
        let Some(record) = &solution.shard else {
            return Err(Diagnostic::invalid(message! { "{name} is not the result of a run with " (shard) }));
        };
        let is_sound = record.checksum == solution.shard_checksum(record);
        require!(is_sound, "{name} is damaged: its checksum is wrong");
        if let Some(Self { name: first, record: expected, solution: other }) = first {
            let identity = |each: &ShardRecord| (each.fingerprint.clone(), each.settings.clone());
            check_same_search(name, &identity(record), first, &identity(expected))?;
            let has_same_offset = solution.offset == other.offset;
            require!(has_same_offset, "{name} is of a model with another offset than {first}");
            let (count, expected) = (record.count, expected.count);
            require!(count == expected, "{name} is one of {count} shards, but {first} is one of {expected}");
        }
        Ok(Self { name, solution, record })
    }

    /// The order that the search gave its candidates.
    fn search_order(&self) -> Option<(Option<i64>, Reverse<Option<u128>>)> {
        let (key, id) = self.record.winner.as_ref()?;
        Some((key.parse().ok(), Reverse(id.parse().ok())))
    }

    /// By the polished scores, and then as the search would decide.
    fn compare(&self, other: &Self) -> Ordering {
        let score = |part: &Self| sign(part.solution) * part.solution.score + 0.0;
        score(self).total_cmp(&score(other)).then_with(|| self.search_order().cmp(&other.search_order()))
    }
}

fn sign(solution: &Solution) -> f64 {
    if solution.minimize { -1.0 } else { 1.0 }
}

/// What the parts claim as they are, and what they would claim once all shards are there.
fn joint_claims(parts: &[Part<'_>], winner: Part<'_>) -> (Claims, Claims) {
    let (sign, score) = (sign(winner.solution), winner.solution.score);
    type Named = (f64, Option<BoundBy>);
    let by_size = |a: &Named, b: &Named| (sign * a.0).total_cmp(&(sign * b.0));
    let raised = |bound: f64| sign * (sign * bound).max(sign * score);
    let with_bound = |(bound, bound_by): Named, claims| Claims { bound: raised(bound), bound_by, ..claims };
    // Each result's own bound holds for the whole problem. The one that it would claim holds for its part.
    let own_bound = |part: &Part<'_>| (part.solution.bound(), part.solution.bound_by);
    let bound_of_part = |part: &Part<'_>| (part.record.if_complete.bound, part.record.if_complete.bound_by);
    // A merge may have withdrawn one.
    let has_bound = |part: &&Part<'_>| part.solution.upper_bound.or(part.solution.lower_bound).is_some();
    let tightest =
        parts.iter().filter(has_bound).map(own_bound).min_by(by_size).unwrap_or(own_bound(&winner));
    let of_all_parts = parts.iter().map(bound_of_part).max_by(by_size).unwrap_or(tightest);

    // Only a shard's own incumbent could say what is proven. Its proof holds for any labels that score no less, and
    // under any bound that is no weaker.
    let bound = std::cmp::min_by(of_all_parts, tightest, by_size);
    let proves = |part: &Part<'_>| {
        part.record.if_complete.status == Status::Optimal
            && by_size(&bound, &bound_of_part(part)).is_le()
            && !legacy::may_hide_a_gap(part.solution, part.record)
    };
    let mut if_complete = with_bound(bound, winner.record.if_complete);
    if_complete.status = match if_complete.status {
        _ if parts.iter().any(proves) => Status::Optimal,
        // Such a part has seen only some of its cells, as under a gap.
        _ if parts.iter().any(|part| part.record.if_complete.status == Status::Heuristic) => {
            Status::Heuristic
        }
        Status::Optimal => Status::Exhaustive,
        unproven => unproven,
    };
    (with_bound(tightest, Claims { status: Status::Partial, guarantee: None, ..if_complete }), if_complete)
}

/// Joins shards, each with a name for messages. They may repeat, and may be merged results themselves.
///
/// The labels are the best that any shard has, so a full set scores at least what one run of their method does.
/// With shards missing the status is [`Status::Partial`], and [`ShardRecord::missing`] lists them.
pub fn merge<'a>(parts: impl IntoIterator<Item = (&'a str, &'a Solution)>) -> Result<Solution, Error> {
    let mut checked: Vec<Part<'_>> = Vec::new();
    for (name, solution) in parts {
        checked.push(Part::checked(name, solution, checked.first())?);
    }
    let winner = checked.iter().copied().max_by(Part::compare);
    let winner = winner.ok_or_else(|| Diagnostic::invalid("there is nothing to merge"))?;

    // A repeat, or an unfinished try at a shard, adds no work that counts.
    checked.sort_by_key(|part| Reverse(part.record.finished.len()));
    let mut finished = BTreeSet::new();
    let mut counted: Vec<&Solution> = Vec::new();
    for Part { solution, record, .. } in &checked {
        if counted.is_empty() || !record.finished.is_subset(&finished) {
            counted.push(solution);
        }
        finished.extend(&record.finished);
    }

    let searched_best = checked.iter().max_by_key(|part| part.search_order()).unwrap_or(&winner);
    let mut merged =
        Solution { search_score: searched_best.solution.search_score, ..winner.solution.clone() };
    pool_alternatives(&mut merged, &checked);
    let (so_far, if_complete) = joint_claims(&checked, winner);
    let claims = if finished.len() == winner.record.count { if_complete } else { so_far };
    merged.set_bound(claims.bound);
    (merged.status, merged.bound_by, merged.guarantee) = (claims.status, claims.bound_by, claims.guarantee);
    let unsure = checked.iter().find(|part| legacy::may_have_lost_a_tie(part.solution, part.record));
    if let Some(part) = unsure {
        legacy::withdraw_proof_if_tied(part.name, &mut merged);
    }
    merged.candidates = counted.iter().fold(0, |sum, part| part.candidates.saturating_add(sum));
    let sum = |stage: fn(&Seconds) -> f64| counted.iter().map(|part| stage(&part.seconds)).sum();
    merged.seconds = Seconds {
        allowed: None,
        read: sum(|seconds| seconds.read),
        factor: sum(|seconds| seconds.factor),
        search: sum(|seconds| seconds.search),
        polish: sum(|seconds| seconds.polish),
        bound: sum(|seconds| seconds.bound),
        total: sum(|seconds| seconds.total),
        // An unfinished try may win, and its time is in no sum.
        best: winner.solution.seconds.best.map(|best| best.min(sum(|seconds| seconds.total))),
    };
    merged.set_devices(pooled_shares(&counted));
    merged.advice = Advice(match merged.status {
        Status::Optimal => None,
        Status::Partial => Some(MERGE_THE_SHARDS.into()),
        _ => Some(message!((start) " with this result's file, in a plain run, for a stronger local search")),
    });
    let mut record = ShardRecord { finished, if_complete, ..searched_best.record.clone() };
    record.bound_from_pruning = unsure.is_none();
    record.checksum = merged.shard_checksum(&record);
    merged.shard = Some(record);
    Ok(merged)
}

/// Adds the other shards' answers to a list that is not proven the best already. There is no problem here to tell
/// renamed labels by, so an answer joins only if no other has its score.
fn pool_alternatives(merged: &mut Solution, parts: &[Part<'_>]) {
    let (count, sign) = (merged.alternatives.len(), sign(merged));
    let others = parts.iter().flat_map(|part| &part.solution.alternatives);
    for other in others.filter(|_| merged.alternatives_proven == Some(false)) {
        // A score whose terms cancel or underflow is rounded as coarsely as a larger one.
        let last_bits =
            16.0 * f64::EPSILON * other.score.abs().max(merged.score.abs()).max(f64::MIN_POSITIVE);
        let is_alike = |kept: &Alternative| (kept.score - other.score).abs() <= last_bits;
        if !merged.alternatives.iter().any(is_alike) {
            merged.alternatives.push(other.clone());
        }
    }
    merged.alternatives.sort_by(|a, b| (sign * b.score + 0.0).total_cmp(&(sign * a.score + 0.0)));
    merged.alternatives.truncate(count);
}

/// Devices of the same name count as one, with the mean of their rates.
fn pooled_shares(parts: &[&Solution]) -> Vec<DeviceShare> {
    let weight =
        |part: &Solution| part.shard.as_ref().map_or(1, |record| record.finished.len().max(1)) as f64;
    let total: f64 = parts.iter().map(|part| weight(part)).sum();
    let all = parts.iter().flat_map(|part| part.devices.iter().map(|share| (share, weight(part) / total)));
    let mut all: Vec<(&DeviceShare, f64)> = all.collect();
    all.sort_by(|a, b| a.0.device.cmp(&b.0.device));
    let pool = |same: &[(&DeviceShare, f64)]| DeviceShare {
        device: same[0].0.device.clone(),
        share: same.iter().map(|(each, weight)| each.share * weight).sum(),
        candidates_per_second: same.iter().map(|(each, _)| each.candidates_per_second).sum::<f64>()
            / same.len() as f64,
        dropped: same.iter().any(|(each, _)| each.dropped),
    };
    all.chunk_by(|a, b| a.0.device == b.0.device).map(pool).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Label, stream};
    use crate::model::{Method, Problem, Settings};
    use crate::tests::cases::{factor, unpolished};

    #[test]
    fn pooling_keeps_a_models_opposite_answer_and_drops_a_repeat() {
        let problem = Problem::factor(factor("complex", 30, 3, &mut stream(0, "pooled", 0)));
        let settings =
            Settings { shard: Some("0/2".parse().unwrap()), ..unpolished(Method::Bound, 2, "cpu") };
        let sound = crate::solve(&problem, &settings).unwrap();
        let listing = |answers: [(f64, [Label; 3]); 3]| Solution {
            alternatives: answers.map(|(score, labels)| Alternative { score, labels: labels.into() }).into(),
            alternatives_proven: Some(false),
            ..sound.clone()
        };
        let mut merged = listing([(9.0, [0, 1, 1]), (5.0, [0, 0, 0]), (4.0, [0, 1, 0])]);
        let other = listing([(9.0, [0, 1, 1]), (8.0, [1, 0, 0]), (1.0, [1, 1, 0])]);
        pool_alternatives(
            &mut merged,
            &[Part { name: "", solution: &other, record: sound.shard.as_ref().unwrap() }],
        );
        assert_eq!(merged.alternatives.iter().map(|kept| kept.score).collect::<Vec<_>>(), [9.0, 8.0, 5.0]);
    }

    #[test]
    fn the_score_of_a_result_whose_bound_was_withdrawn_is_no_bound() {
        let problem = Problem::factor(factor("complex", 30, 3, &mut stream(0, "withdrawn", 0)));
        let settings =
            Settings { shard: Some("0/3".parse().unwrap()), ..unpolished(Method::Bound, 4, "cpu") };
        let sound = crate::solve(&problem, &settings).unwrap();
        let withdrawn = Solution { upper_bound: None, ..sound.clone() };
        let record = sound.shard.as_ref().unwrap();
        let parts = [&withdrawn, &sound].map(|solution| Part { name: "", solution, record });
        assert!(sound.bound() > sound.score && joint_claims(&parts, parts[1]).0.bound == sound.bound());
    }
}
