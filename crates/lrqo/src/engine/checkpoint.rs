//! A search's progress and the best labels so far, in a form that can be stored.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::decompositions::{Decompositions, Entries};
use super::fingerprint::checksum;
use super::queue::SearchProgress;
use super::range_set::RangeSet;
use super::stored_proofs::{ProofsByName, StoredProofs};
use super::work::{Candidate, Findings};
use crate::math::Label;
use crate::model::{
    Diagnostic, Fingerprint, Identity, Objective, Result, SearchSettings, Shard, check_same_search, require,
};

const NEWEST_VERSION: u32 = 3;

/// How far a run has come. Store it as JSON, and hand it to [`Control::resume_from`](crate::Control::resume_from).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    format_version: u32,
    #[serde(flatten)]
    search: StoredSearch,
    /// These two need no version of their own, since a reader that skips them still resumes the search.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    incumbent: Option<StoredIncumbent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    proofs: Option<StoredProofs>,
}

/// Its body is blank if no search has begun.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoredSearch {
    #[serde(rename = "checkpoint")]
    body: Body,
    checksum: String,
    /// Absent from the checkpoints of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    settings: Option<SearchSettings>,
}

/// Numbers that may pass 2^53 are text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    /// From version 3 on.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    reshaped: bool,
}

impl Body {
    fn is_blank(&self) -> bool {
        self.fingerprint == Fingerprint::default()
    }

    /// The lowest version that holds it, so that earlier releases still open what they can.
    fn format_version(&self) -> u32 {
        if self.is_blank() || self.gap_floor.is_some() || self.reshaped {
            3
        } else if self.pruned_at.is_some() || !self.computed.is_empty() {
            2
        } else {
            1
        }
    }
}

/// The best labels that any step has found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoredIncumbent {
    problem: Identity,
    /// It is for people: a run scores the labels itself.
    score: String,
    labels: Vec<Label>,
    checksum: String,
}

impl StoredIncumbent {
    pub fn new(problem: &Identity, score: f64, labels: &[Label]) -> Self {
        let (problem, score, labels) = (problem.clone(), score.to_string(), labels.to_vec());
        Self { checksum: checksum(&(&problem, &score, &labels)), problem, score, labels }
    }
}

impl StoredSearch {
    pub fn new(identity: &Identity, context: &Context<'_>, progress: &SearchProgress) -> Self {
        let ((fingerprint, settings), SearchProgress { done, findings }) = (identity.clone(), progress);
        let best = findings.best.as_ref();
        let body = Body {
            fingerprint,
            shard: context.settings.shard,
            done: done.ranges().map(|range| (range.start.to_string(), range.end.to_string())).collect(),
            scored: findings.scored.to_string(),
            best: best.map(|best| (best.key.to_string(), best.id.to_string(), best.labels.clone())),
            pruned_at: findings.pruned_at.map(|key| key.to_string()),
            computed: context.decompositions.entries(),
            gap_floor: findings.gap_floor.map(|key| key.to_string()),
            reshaped: context.prepared.is_reshaped(),
        };
        Self::of(body, settings)
    }

    fn of(body: Body, settings: Option<SearchSettings>) -> Self {
        Self { checksum: checksum(&body), body, settings }
    }

    /// The progress, if this is that very search.
    pub fn progress(&self, identity: &Identity, shard: Option<Shard>) -> Result<SearchProgress> {
        let (body, settings) = (&self.body, self.settings.clone());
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
            let key = |text: &Option<String>| text.as_deref().map(str::parse).transpose().ok();
            let (pruned_at, gap_floor, scored) =
                (key(&body.pruned_at)?, key(&body.gap_floor)?, body.scored.parse().ok()?);
            let findings = Findings { best, pruned_at, gap_floor, scored, abandoned: false };
            Some(SearchProgress { done: RangeSet::of(ranges.collect::<Option<Vec<_>>>()?), findings })
        };
        parse().ok_or_else(|| Diagnostic::invalid("the checkpoint is damaged: it holds a bad number"))
    }
}

impl Checkpoint {
    pub(crate) fn new(
        context: &Context<'_>,
        search: Option<StoredSearch>,
        incumbent: Option<StoredIncumbent>,
        proofs: &ProofsByName,
    ) -> Self {
        let blank = Body { reshaped: context.prepared.is_reshaped(), ..Body::default() };
        let search = search.unwrap_or_else(|| StoredSearch::of(blank, None));
        Self {
            format_version: search.body.format_version(),
            search,
            incumbent,
            proofs: StoredProofs::of(proofs),
        }
    }

    /// Refuses a checkpoint that is damaged, or from a later release.
    pub(crate) fn check(&self) -> Result<()> {
        let (StoredSearch { body, checksum: expected, .. }, version) = (&self.search, self.format_version);
        require!(
            version <= NEWEST_VERSION,
            "the checkpoint has format version {version}: upgrade this program"
        );
        let is_sound = |stored: &StoredIncumbent| {
            stored.checksum == checksum(&(&stored.problem, &stored.score, &stored.labels))
        };
        let are_sound = *expected == checksum(body)
            && self.incumbent.iter().all(is_sound)
            && self.proofs.iter().all(StoredProofs::are_sound);
        require!(are_sound, "the checkpoint is damaged: its checksum is wrong");
        require!(version == body.format_version(), "the checkpoint is damaged: its version is wrong");
        Ok(())
    }

    /// As [`Prepared::is_reshaped`](super::Prepared::is_reshaped) was for the run that wrote it.
    pub(crate) fn is_reshaped(&self) -> bool {
        self.search.body.reshaped
    }

    pub(crate) fn search(&self) -> Option<&StoredSearch> {
        Some(&self.search).filter(|search| !search.body.is_blank())
    }

    pub(crate) fn proofs(&self) -> Option<&ProofsByName> {
        self.proofs.as_ref().map(|proofs| &proofs.components)
    }

    /// What the search was made from.
    pub(crate) fn decompositions(&self) -> Decompositions {
        Decompositions::new(self.search.body.computed.clone())
    }

    /// The best labels that it holds, if it is a checkpoint of this problem.
    pub(crate) fn labels(&self, problem: &Identity, objective: &Objective) -> Result<Option<&[Label]>> {
        let Some(stored) = &self.incumbent else { return Ok(None) };
        check_same_search("the checkpoint", &stored.problem, "this run", problem)?;
        require!(
            objective.takes(&stored.labels),
            "the checkpoint is damaged: its labels do not fit the problem"
        );
        Ok(Some(&stored.labels))
    }

    /// For a run that continues no search, which would otherwise find out for itself.
    pub(crate) fn check_problem(&self, digest: impl FnOnce() -> String) -> Result<()> {
        let is_same = self.incumbent.is_some() || self.search.body.fingerprint.problem == digest();
        require!(is_same, "the checkpoint is of another problem than this run");
        Ok(())
    }
}
