//! What a result records of the batch that it belongs to.

use serde::{Deserialize, Serialize};

/// Tells the results of one batch from those of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BatchRecord {
    /// The problems in the whole batch, whichever shard was solved.
    pub size: usize,
    /// For a shard or a batch that can be resumed, a digest of K, the direction and all the problems, less their offsets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<u64>,
}

/// A problem of a batch that could not be solved. It serialises to that problem's line of the result file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unsolved {
    /// The version of the result format.
    pub format_version: u32,
    /// Its place in the batch, from 0.
    pub index: usize,
    /// The batch that it belongs to.
    pub batch: BatchRecord,
    /// The cause.
    pub error: String,
}
