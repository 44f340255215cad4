//! How far the proofs of a problem's components have come, as a checkpoint holds it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::fingerprint::checksum;
use crate::math::Label;

/// Values are those of the component.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoredProof {
    pub labels: Vec<Label>,
    /// No labelling at all has a higher value.
    pub bound: Number,
    /// The subproblems that are left, each as the variables that it fixes and their labels.
    pub open: Vec<Vec<(usize, Label)>>,
    /// No labelling that has been ruled out has a higher value, which the user's `gap` may have raised.
    pub ruled_out_below: Number,
    pub gap: Number,
    /// The core-seconds so far, and their estimated share of all.
    pub work: Number,
    pub share_done: Number,
}

/// It is stored as text, so that a tool that rewrites the JSON cannot change its checksum.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct Number(pub f64);

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Number {}

impl From<f64> for Number {
    fn from(number: f64) -> Self {
        Self(number)
    }
}

impl From<Number> for String {
    fn from(number: Number) -> Self {
        format!("{:?}", number.0)
    }
}

impl TryFrom<String> for Number {
    type Error = std::num::ParseFloatError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}

/// By a digest of the component and its shard, and then the gap.
pub(crate) type ProofsByName = BTreeMap<String, StoredProof>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct StoredProofs {
    pub components: ProofsByName,
    checksum: String,
}

impl StoredProofs {
    /// `None` if there are none.
    pub fn of(components: &ProofsByName) -> Option<Self> {
        (!components.is_empty())
            .then(|| Self { checksum: checksum(components), components: components.clone() })
    }

    pub fn are_sound(&self) -> bool {
        self.checksum == checksum(&self.components)
    }
}
