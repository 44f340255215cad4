//! A search's progress, in a form that can be stored.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::decompositions::{Decompositions, Entries};
use super::fingerprint::checksum;
use super::queue::SearchProgress;
use super::range_set::RangeSet;
use super::work::{Candidate, Findings};
use crate::math::Label;
use crate::model::{
    Diagnostic, Fingerprint, Identity, Result, SearchSettings, Shard, check_same_search, require,
};

const NEWEST_VERSION: u32 = 3;

/// How far a search has come. Store it as JSON, and hand it to [`Control::resume_from`](crate::Control::resume_from).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    format_version: u32,
    checkpoint: Body,
    checksum: String,
    /// Absent from the checkpoints of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    settings: Option<SearchSettings>,
}

/// Numbers that may pass 2^53 are text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Body {
    fingerprint: Fingerprint,
    shard: Option<Shard>,
    /// The start and end of each finished range of units.
    done: Vec<(String, String)>,
    scored: String,
    /// The key, the tie-breaker and the labels.
    best: Option<(String, String, Vec<Label>)>,
    /// From version 2 on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pruned_at: Option<String>,
    /// From version 2 on.
    #[serde(default, skip_serializing_if = "Entries::is_empty")]
    computed: Entries,
    /// From version 3 on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gap_floor: Option<String>,
}

impl Body {
    /// The lowest version that holds it, so that earlier releases still open what they can.
    fn format_version(&self) -> u32 {
        if self.gap_floor.is_some() {
            3
        } else if self.pruned_at.is_some() || !self.computed.is_empty() {
            2
        } else {
            1
        }
    }
}

impl Checkpoint {
    pub(crate) fn new(identity: &Identity, context: &Context<'_>, progress: &SearchProgress) -> Self {
        let ((fingerprint, settings), SearchProgress { done, findings }) = (identity.clone(), progress);
        let best = findings.best.as_ref();
        let checkpoint = Body {
            fingerprint,
            shard: context.settings.shard,
            done: done.ranges().map(|range| (range.start.to_string(), range.end.to_string())).collect(),
            scored: findings.scored.to_string(),
            best: best.map(|best| (best.key.to_string(), best.id.to_string(), best.labels.clone())),
            pruned_at: findings.pruned_at.map(|key| key.to_string()),
            computed: context.decompositions.entries(),
            gap_floor: findings.gap_floor.map(|key| key.to_string()),
        };
        let (format_version, checksum) = (checkpoint.format_version(), checksum(&checkpoint));
        Self { format_version, checkpoint, checksum, settings }
    }

    /// What the search was made from, if the checkpoint is sound.
    pub(crate) fn decompositions(&self) -> Result<Decompositions> {
        let (body, version) = (&self.checkpoint, self.format_version);
        require!(
            version <= NEWEST_VERSION,
            "the checkpoint has format version {version}: upgrade this program"
        );
        require!(self.checksum == checksum(body), "the checkpoint is damaged: its checksum is wrong");
        require!(version == body.format_version(), "the checkpoint is damaged: its version is wrong");
        Ok(Decompositions::new(body.computed.clone()))
    }

    /// The progress, if this is a checkpoint of that very search.
    pub(crate) fn progress(&self, identity: &Identity, shard: Option<Shard>) -> Result<SearchProgress> {
        let (body, settings) = (&self.checkpoint, self.settings.clone());
        check_same_search("the checkpoint", &(body.fingerprint.clone(), settings), "this run", identity)?;
        require!(body.shard == shard, ["the checkpoint is of another "(shard)]);
        let parse = || {
            let ranges = body.done.iter().map(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
            let best = match &body.best {
                Some((key, id, labels)) => {
                    Some(Candidate { key: key.parse().ok()?, id: id.parse().ok()?, labels: labels.clone() })
                }
                None => None,
            };
            let pruned_at = body.pruned_at.as_deref().map(str::parse).transpose().ok()?;
            let gap_floor = body.gap_floor.as_deref().map(str::parse).transpose().ok()?;
            let findings =
                Findings { best, pruned_at, gap_floor, scored: body.scored.parse().ok()?, abandoned: false };
            Some(SearchProgress { done: RangeSet::of(ranges.collect::<Option<Vec<_>>>()?), findings })
        };
        parse().ok_or_else(|| Diagnostic::invalid("the checkpoint is damaged: it holds a bad number"))
    }
}
