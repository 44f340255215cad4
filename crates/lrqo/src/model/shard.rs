//! One of N parts of a search, and what a result records of it.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::choice::serde_as_text;
use super::error::{Diagnostic, Error, Result, require};
use super::message::message;
use super::solution::{BoundBy, Guarantee, Status};

const MAX_SHARDS: usize = 1_000_000;

/// Part I of N, counted from 0. Parsed from `I/N`.
///
/// ```
/// let shard: lrqo::Shard = "3/64".parse()?;
/// assert_eq!((shard.index(), shard.count()), (3, 64));
/// # Ok::<(), lrqo::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// I.
    pub fn index(self) -> usize {
        self.index
    }

    /// N.
    pub fn count(self) -> usize {
        self.count
    }
}

serde_as_text!(Shard);

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let (index, count) = numbers.unwrap_or_default();
        require!(
            index < count && count <= MAX_SHARDS,
            "a shard is I/N, with I from 0 to N − 1 and N up to {MAX_SHARDS}, not {text:?}"
        );
        Ok(Self { index, count })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

/// What [`merge`](crate::merge) needs to know of a shard's result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShardRecord {
    pub(crate) count: usize,
    /// The shards whose whole part was searched.
    pub(crate) finished: BTreeSet<usize>,
    pub(crate) fingerprint: Fingerprint,
    /// Absent from the shards of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) settings: Option<SearchSettings>,
    /// The search's own key and tie-breaker for these labels, as text, since JSON's numbers are too short.
    pub(crate) winner: Option<(String, String)>,
    /// What this result may claim if it wins, every shard is finished, and none has a weaker bound here.
    pub(crate) if_complete: Claims,
    /// Absent from the first release's shards, whose bounds were made from their labels.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) bound_from_pruning: bool,
    pub(crate) checksum: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Claims {
    pub status: Status,
    /// Upper or lower, as the result's own.
    pub bound: f64,
    #[serde(default)]
    pub bound_by: Option<BoundBy>,
    pub guarantee: Option<Guarantee>,
}

impl ShardRecord {
    /// It claims nothing until the run has its solution.
    pub(crate) fn new(
        shard: Shard,
        is_finished: bool,
        identity: Identity,
        winner: Option<(String, String)>,
    ) -> Self {
        let ((fingerprint, settings), checksum) = (identity, String::new());
        let (count, finished) = (shard.count, is_finished.then_some(shard.index).into_iter().collect());
        let if_complete = Claims { status: Status::Partial, bound: 0.0, bound_by: None, guarantee: None };
        Self {
            count,
            finished,
            fingerprint,
            settings,
            winner,
            if_complete,
            bound_from_pruning: true,
            checksum,
        }
    }

    /// The shards that have not been finished, from 0.
    pub fn missing(&self) -> Vec<usize> {
        (0..self.count).filter(|index| !self.finished.contains(index)).collect()
    }
}

/// Digests that tell whether two runs are parts of the same search.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub problem: String,
    pub factor: String,
    pub settings: String,
}

/// The settings behind a fingerprint, in plain words. No checksum covers them, so earlier releases can skip them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SearchSettings {
    /// Each setting that can change a search, in a fixed order. The first two change the objective.
    pub flags: Vec<String>,
    /// The fingerprint's digest of settings under each polish. It names the polish, which has no part in a search.
    pub digests: Vec<String>,
}

/// The flags that change the objective, which come first in [`SearchSettings::flags`].
pub(crate) fn flags_of_the_objective(k: usize, minimize: bool) -> [String; 2] {
    [format!("-k {k}"), if minimize { "--minimize" } else { "--maximize" }.into()]
}

/// What a stored part of a search is recognised by.
pub(crate) type Identity = (Fingerprint, Option<SearchSettings>);

/// Says that `name` is of another search than `other_name`, if it is, with the setting at fault where that is known.
pub(crate) fn check_same_search(
    name: &str,
    own: &Identity,
    other_name: &str,
    other: &Identity,
) -> Result<()> {
    let ((own, own_settings), (other, other_settings)) = (own, other);
    let differing = |count: usize| {
        let mut pairs = own_settings.as_ref()?.flags.iter().zip(&other_settings.as_ref()?.flags).take(count);
        pairs.find(|(own, other)| own != other).map(|(own, other)| message!(" ({own} against {other})"))
    };
    let has_both =
        |each: &SearchSettings| [own, other].iter().all(|one| each.digests.contains(&one.settings));
    let is_same = own.settings == other.settings || own_settings.iter().chain(other_settings).any(has_both);
    let (what, setting) = if own.problem != other.problem {
        ("another problem", differing(2).unwrap_or_default())
    } else if own.factor != other.factor {
        let hint = message!(" (on unlike machines, compute it once and pass " (factor) ")");
        ("another factor", differing(usize::MAX).unwrap_or(hint))
    } else if !is_same {
        let any = message!(" (one of " (k) ", " (method) ", " (score) ", " (seed) ", " (sampler) " and " (samples) " differs)");
        ("other settings", differing(usize::MAX).unwrap_or(any))
    } else {
        return Ok(());
    };
    Err(Diagnostic::invalid(message!("{name} is of {what} than {other_name}" {setting})))
}
