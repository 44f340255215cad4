//! A search split over time or over machines: checkpoints, shards and merging.

mod checkpoint;
pub(crate) mod fingerprint;
pub(crate) mod memo;
mod merge;
mod shard;

pub use checkpoint::Checkpoint;
pub(crate) use fingerprint::Fingerprint;
pub use merge::merge;
pub(crate) use shard::Claims;
pub use shard::{Shard, ShardRecord};
