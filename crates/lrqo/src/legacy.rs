//! What serves only the checkpoints and shards that earlier releases stored.

use crate::engine::{RangeSet, SearchProgress};
use crate::model::{Method, NOTICE, ShardRecord, Solution, Status};

/// Brings the progress of `bound` from a checkpoint of version 1 up to date, given the factor's entries and the
/// proof's estimated core-seconds.
///
/// Version 1 does not say what was pruned against, and its labels fall short of that where a region's centre lay
/// exactly on a boundary. That takes entries with exact relations between them, which show as zeros or as repeated
/// sizes. A quick search has too few entries to tell by, and little to lose.
pub(crate) fn upgrade_a_proof(
    progress: &mut SearchProgress,
    entries: impl Iterator<Item = f64>,
    work: impl FnOnce() -> f64,
) {
    const QUICK_SECONDS: f64 = 0.1;
    if progress.findings.pruned_at.is_some() || progress.done.is_empty() {
        return;
    }
    // Without ties, what was pruned against is the key of the best labels.
    progress.findings.pruned_at = progress.findings.best.as_ref().map(|best| best.key);
    let mut sizes: Vec<u32> = entries.map(|entry| (entry.abs() as f32).to_bits()).collect();
    let count = sizes.len();
    sizes.sort_unstable();
    sizes.dedup();
    if sizes[0] == 0 || 10 * sizes.len() < 9 * count || work() < QUICK_SECONDS {
        tracing::info!(target: NOTICE, "a checkpoint of version 1 may have lost a tie, so its regions are proven again");
        (progress.done, progress.findings.scored) = (RangeSet::default(), 0);
    }
}

/// Whether this is a shard of the first release's `bound`, which could lose an exact tie.
pub(crate) fn may_have_lost_a_tie(shard: &Solution, record: &ShardRecord) -> bool {
    shard.method == Method::Bound && !record.bound_from_pruning
}

/// For a merge with such a shard, which has no factor to look for ties in. Few rows make a loss likely, and a short
/// decimal score shows rounded entries. There the proof is withdrawn.
pub(crate) fn withdraw_proof_if_tied(name: &str, merged: &mut Solution) {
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

/// Whether this is a shard of an earlier release that is half a unit or more from its bound. Such a release allowed a
/// gap relative to the whole score, which is no proof for an integer problem, nor beside a large constant.
pub(crate) fn may_hide_a_gap(shard: &Solution, record: &ShardRecord) -> bool {
    record.settings.is_none() && (record.if_complete.bound - shard.score).abs() >= 0.5
}
