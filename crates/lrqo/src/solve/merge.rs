//! Joins the results of shards into the result that one run would have given.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeSet;

use crate::engine::checksum;
use crate::model::{
    BoundBy, Claims, DeviceShare, Diagnostic, Error, Method, OPTIMALITY_GAP, Result, Seconds, ShardRecord,
    Solution, Status, message, require,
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
        require!(
            record.checksum == solution.shard_checksum(record),
            "{name} is damaged: its checksum is wrong"
        );
        if let Some(Self { name: first, record: expected, solution: other }) = first {
            let difference = record.fingerprint.difference(&expected.fingerprint);
            require!(difference.is_none(), ["{name} is of " {difference.unwrap_or_default()} " than {first}"]);
            require!(
                solution.offset == other.offset,
                "{name} is of a model with another offset than {first}"
            );
            let (count, expected) = (record.count, expected.count);
            require!(count == expected, "{name} is one of {count} shards, but {first} is one of {expected}");
        }
        Ok(Self { name, solution, record })
    }

    /// The order that the search gave its candidates, and then that of the polished scores.
    fn compare(&self, other: &Self) -> Ordering {
        let search_order = |part: &Self| {
            let (key, id) = part.record.winner.as_ref()?;
            Some((key.parse::<i64>().ok(), Reverse(id.parse::<u128>().ok())))
        };
        let score = |part: &Self| sign(part.solution) * part.solution.score;
        search_order(self).cmp(&search_order(other)).then(score(self).total_cmp(&score(other)))
    }
}

fn sign(solution: &Solution) -> f64 {
    if solution.minimize { -1.0 } else { 1.0 }
}

/// What the parts claim as they are, and what they would claim once all shards are there.
fn joint_claims(parts: &[Part<'_>], winner: Part<'_>) -> (Claims, Claims) {
    let (sign, score) = (sign(winner.solution), winner.solution.score);
    let by_size =
        |a: &(f64, Option<BoundBy>), b: &(f64, Option<BoundBy>)| (sign * a.0).total_cmp(&(sign * b.0));
    let with_bound = |(bound, bound_by): (f64, Option<BoundBy>), claims: Claims| Claims {
        bound: sign * (sign * bound).max(sign * score),
        bound_by,
        ..claims
    };
    // Each result's own bound holds for the whole problem. The one that it would claim holds for its part.
    let own_bound = |part: &Part<'_>| (part.solution.bound(), part.solution.bound_by);
    let bound_of_part = |part: &Part<'_>| (part.record.if_complete.bound, part.record.if_complete.bound_by);
    // A merge may have withdrawn one.
    let has_bound = |part: &&Part<'_>| part.solution.upper_bound.or(part.solution.lower_bound).is_some();
    let tightest =
        parts.iter().filter(has_bound).map(own_bound).min_by(by_size).unwrap_or(own_bound(&winner));
    let of_all_parts = parts.iter().map(bound_of_part).max_by(by_size).unwrap_or(tightest);

    let mut if_complete =
        with_bound(std::cmp::min_by(of_all_parts, tightest, by_size), winner.record.if_complete);
    let has_gap = (if_complete.bound - score).abs() > OPTIMALITY_GAP * if_complete.bound.abs();
    if if_complete.status == Status::Optimal && has_gap {
        if_complete.status = Status::Exhaustive;
    }
    (with_bound(tightest, Claims { status: Status::Partial, guarantee: None, ..if_complete }), if_complete)
}

/// Joins shards, each with a name for messages. They may repeat, and may be merged results themselves.
///
/// The labels are those of the shard whose search won, so a full set gives what one run of their method gives.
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

    let (mut merged, record) = (winner.solution.clone(), winner.record);
    let (so_far, if_complete) = joint_claims(&checked, winner);
    let claims = if finished.len() == record.count { if_complete } else { so_far };
    merged.set_bound(claims.bound);
    (merged.status, merged.bound_by, merged.guarantee) = (claims.status, claims.bound_by, claims.guarantee);
    let unsure =
        checked.iter().find(|part| part.solution.method == Method::Bound && !part.record.bound_from_pruning);
    if let Some(part) = unsure {
        withdraw_proof_if_tied(part.name, &mut merged);
    }
    merged.candidates = counted.iter().fold(0, |sum, part| part.candidates.saturating_add(sum));
    let sum = |stage: fn(&Seconds) -> f64| counted.iter().map(|part| stage(&part.seconds)).sum();
    merged.seconds = Seconds {
        read: sum(|seconds| seconds.read),
        factor: sum(|seconds| seconds.factor),
        search: sum(|seconds| seconds.search),
        polish: sum(|seconds| seconds.polish),
        bound: sum(|seconds| seconds.bound),
        total: sum(|seconds| seconds.total),
    };
    merged.set_devices(pooled_shares(&counted));
    let mut record =
        ShardRecord { finished, if_complete, bound_from_pruning: unsure.is_none(), ..record.clone() };
    record.checksum = merged.shard_checksum(&record);
    merged.shard = Some(record);
    Ok(merged)
}

/// The first release's `bound` could lose an exact tie, and a merge has no factor to look for ties in. Few rows
/// make a loss likely, and a short decimal score shows rounded entries. There the proof is withdrawn.
fn withdraw_proof_if_tied(name: &str, merged: &mut Solution) {
    const FEW_ROWS: usize = 24;
    let shortened: f64 = format!("{:.7e}", merged.score).parse().unwrap_or(0.0);
    let cause = format!("{name} is from a release whose proof could be false on a factor with exact ties");
    if merged.n > FEW_ROWS && (shortened - merged.score).abs() > 1e-13 * merged.score.abs() {
        return tracing::warn!("{cause}: if its entries are rounded or PSK, run the shards again");
    }
    tracing::warn!("{cause}, as this one may have, so no bound is claimed: run the shards again for a proof");
    (merged.upper_bound, merged.lower_bound, merged.bound_by, merged.gap) = (None, None, None, 1.0);
    if merged.status == Status::Optimal {
        merged.status = Status::Exhaustive;
    }
}

/// Devices of the same name count as one, with the mean of their rates.
fn pooled_shares(parts: &[&Solution]) -> Vec<DeviceShare> {
    let weight =
        |part: &Solution| part.shard.as_ref().map_or(1, |record| record.finished.len().max(1)) as f64;
    let total: f64 = parts.iter().map(|part| weight(part)).sum();
    let mut all: Vec<(&DeviceShare, f64)> = parts
        .iter()
        .flat_map(|part| part.devices.iter().map(|share| (share, weight(part) / total)))
        .collect();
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
    use crate::math::stream;
    use crate::model::{Problem, Settings};
    use crate::tests::cases::{factor, unpolished};

    #[test]
    fn the_score_of_a_result_whose_bound_was_withdrawn_is_no_bound() {
        let problem = Problem::factor(factor("complex", 30, 3, &mut stream(0, "withdrawn", 0)));
        let settings =
            Settings { shard: Some("0/3".parse().unwrap()), ..unpolished(Method::Bound, 4, "cpu") };
        let sound = crate::solve(&problem, &settings).unwrap();
        let withdrawn = Solution { upper_bound: None, ..sound.clone() };
        let parts = [&withdrawn, &sound].map(|solution| Part {
            name: "",
            solution,
            record: sound.shard.as_ref().unwrap(),
        });
        assert!(sound.bound() > sound.score && joint_claims(&parts, parts[1]).0.bound == sound.bound());
    }
}
