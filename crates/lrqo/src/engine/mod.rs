//! The incumbent, devices, scheduling, checkpoints and shards. It knows no method, only the [`Search`] that each implements.

pub(crate) mod checkpoint;
mod checkpointer;
mod context;
pub(crate) mod control;
pub(crate) mod cost;
mod decompositions;
pub(crate) mod devices;
mod fingerprint;
pub(crate) mod gpu;
mod incumbent;
mod queue;
mod range_set;
mod resumable;
mod saver;
mod scheduler;
mod stored_proofs;
mod usage;
mod work;

pub(crate) use context::{Context, Prepared, thread_pool};
pub(crate) use control::{Control, Progress};
pub(crate) use decompositions::{Computed, Decompositions, digest_of_inputs};
pub(crate) use fingerprint::{add_factor, add_numbers, add_objective, checksum, digest, fingerprint};
pub(crate) use incumbent::Incumbent;
pub(crate) use queue::SearchProgress;
pub(crate) use range_set::RangeSet;
pub(crate) use resumable::{Searched, run_resumable};
pub(crate) use saver::Pace;
pub(crate) use scheduler::Job;
#[cfg(test)]
pub(crate) use scheduler::WorkerPool;
pub(crate) use stored_proofs::StoredProof;
pub(crate) use usage::Usage;
pub(crate) use work::{Candidate, Findings, NO_FLOOR, Search, Worker};
