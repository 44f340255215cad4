//! One of N parts of a search, and what a result records of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::choice::serde_as_text;
use super::error::{Error, Result, require};
use super::message::{Message, message};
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
    /// The shards that have not been finished, from 0.
    pub fn missing(&self) -> Vec<usize> {
        (0..self.count).filter(|index| !self.finished.contains(index)).collect()
    }
}

/// Digests that tell whether two runs are parts of the same search.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub problem: String,
    pub factor: String,
    pub settings: String,
}

/// The settings behind a fingerprint, in plain words. No checksum covers them, so earlier releases can skip them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SearchSettings {
    /// By the names in [`SEARCH_SETTINGS`].
    pub values: BTreeMap<String, String>,
    /// The fingerprint's digest of settings under each polish. It names the polish, which has no part in a search.
    pub digests: Vec<String>,
}

/// The settings that can change a search, with first those that change the objective.
pub(crate) const SEARCH_SETTINGS: [&str; 12] = [
    "k",
    "minimize",
    "method",
    "rank",
    "embedding",
    "score",
    "seed",
    "sampler",
    "samples",
    "epsilon",
    "delta",
    "tolerance",
];

/// What two searches differ in, and in brackets the setting behind it, where that is known.
pub(crate) fn difference(
    searches: [(&Fingerprint, Option<&SearchSettings>); 2],
) -> Option<(Message, Message)> {
    let [(own, own_settings), (other, other_settings)] = searches;
    let named = |names: &[&'static str]| {
        let (own, other) = own_settings.zip(other_settings)?;
        let &name = names.iter().find(|&&name| own.values.get(name) != other.values.get(name))?;
        let [own, other] = [own, other].map(|settings| match settings.values.get(name) {
            Some(value) => {
                Message::default().with_setting(name, Some(&**value).filter(|value| !value.is_empty()))
            }
            None => Message::from("no ").with_setting(name, None),
        });
        Some(message!(" (" {own} " against " {other} ")"))
    };
    let is_other_polish = [own_settings, other_settings].into_iter().flatten().any(|settings| {
        settings.digests.contains(&own.settings) && settings.digests.contains(&other.settings)
    });
    if own.problem != other.problem {
        Some(("another problem".into(), named(&SEARCH_SETTINGS[..2]).unwrap_or_default()))
    } else if own.factor != other.factor {
        let hint = || message!(" (on unlike machines, compute it once and pass " (factor) ")");
        Some(("another factor".into(), named(&SEARCH_SETTINGS).unwrap_or_else(hint)))
    } else if own.settings != other.settings && !is_other_polish {
        let any = || message!(" (one of " (k) ", " (method) ", " (score) ", " (seed) ", " (sampler) " and " (samples) " differs)");
        Some(("other settings".into(), named(&SEARCH_SETTINGS).unwrap_or_else(any)))
    } else {
        None
    }
}
