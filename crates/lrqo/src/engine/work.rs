//! The one seam between searches and devices.
//!
//! A [`Search`] numbers its work. A [`Worker`] turns a range of it into its best candidate.

use std::ops::Range;

use super::queue::SearchProgress;
use crate::engine::gpu::Gpu;
use crate::math::Label;
use crate::model::Result;
use crate::stop::Stop;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Candidate {
    /// Grows with the score.
    pub key: i64,
    /// Ties go to the lowest, so the winner does not depend on how the work was split.
    pub id: u128,
    pub labels: Vec<Label>,
}

/// What some of a search's work gave.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Findings {
    pub best: Option<Candidate>,
    /// The highest key that work was pruned against, where a search prunes by a value of its own and not by
    /// `best`. Bounds are made from it, so labels that fall short of it show as a gap.
    pub pruned_at: Option<i64>,
    /// The highest such key that no labels reach and only the user's gap allowed.
    pub gap_floor: Option<i64>,
    pub scored: u64,
    /// The worker was stopped before the end of its range.
    pub abandoned: bool,
}

impl Findings {
    pub fn offer(&mut self, candidate: Candidate) {
        let rank = |candidate: &Candidate| (candidate.key, std::cmp::Reverse(candidate.id));
        if self.best.as_ref().is_none_or(|best| rank(&candidate) > rank(best)) {
            self.best = Some(candidate);
        }
    }

    pub fn absorb(&mut self, other: Self) {
        self.scored = self.scored.saturating_add(other.scored);
        self.pruned_at = self.pruned_at.max(other.pruned_at);
        self.gap_floor = self.gap_floor.max(other.gap_floor);
        other.best.into_iter().for_each(|best| self.offer(best));
    }

    /// The least key that can still win.
    pub fn floor(&self, otherwise: i64) -> i64 {
        self.best.as_ref().map_or(otherwise, |best| best.key.max(otherwise))
    }
}

/// Below every key, with room to add to it.
pub(crate) const NO_FLOOR: i64 = i64::MIN / 2;

pub(crate) trait Search: Sync {
    fn units(&self) -> u128;

    /// The fewest consecutive units that are worth giving to a shard.
    fn shortest_stripe(&self) -> u128 {
        1
    }

    /// What the units mean, where the problem, the factor and their number leave that open.
    /// Changing any search's numbering needs a new format version for checkpoints and shards.
    fn numbering(&self) -> String {
        String::new()
    }

    /// A setting of the search's own that changes what its units give.
    fn variant(&self) -> String {
        String::new()
    }

    /// A candidate known before any unit is searched.
    fn incumbent(&self) -> Option<Candidate> {
        None
    }

    /// Where the search starts, given what a checkpoint holds, if there is one.
    fn start(&self, stored: Option<SearchProgress>) -> SearchProgress {
        stored.unwrap_or_else(|| SearchProgress::default().with_best(self.incumbent()))
    }

    /// Whether the host's own rescoring agrees with the candidate's key.
    fn confirms(&self, candidate: &Candidate) -> bool;

    fn cpu_worker(&self) -> Box<dyn Worker + '_>;

    /// Several workers, each with its own buffers, so that their batches overlap on the device.
    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>>;
}

pub(crate) trait Worker: Send {
    /// The fewest units worth a batch.
    fn smallest_batch(&self) -> u128 {
        1
    }

    /// The best candidate of `units`. One whose key is below `floor` need not be reported.
    fn run(&mut self, units: Range<u128>, floor: i64, stop: &Stop) -> Result<Findings>;
}
