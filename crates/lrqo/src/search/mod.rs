//! The searches, one to a folder. `branch` searches the labels, and the others a factor's cells.
//!
//! A folder's `mod.rs` says where the method fits, what it costs and what it proves. Its `cpu` and `gpu` hold the workers.

pub(crate) mod arcs;
pub(crate) mod bound;
pub(crate) mod branch;
pub(crate) mod cost;
pub(crate) mod enumerate;
pub(crate) mod reference;
pub(crate) mod sample;
pub(crate) mod states;
pub(crate) mod sweep;
pub(crate) mod task;
pub(crate) mod trial;

use crate::model::{Method, Outcome, Result};
use task::Task;
use trial::NamedTrial;

/// How `auto` regards a method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It sees every cell, and never costs more than reading the input.
    Instant,
    /// It proves the optimum of any low-rank objective.
    Proof,
    /// It sees every cell.
    Exact,
    /// It fits anything, and promises nothing.
    Fallback,
}

pub(crate) trait SearchMethod: Sync {
    fn role(&self) -> Role;

    /// The rank to search when none is asked for, if not the usual one.
    fn usual_rank(&self) -> Option<usize> {
        None
    }

    /// The work in core-seconds, or why the method does not fit.
    fn estimate(&self, task: &Task<'_>) -> Result<f64>;

    /// Whether it runs on the engine, which can save its progress.
    fn keeps_checkpoints(&self, _: &Task<'_>) -> bool {
        true
    }

    /// `method` is the name that it is registered under.
    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome>;

    /// Problems that exercise each of its kernels, for the self-test.
    fn trials(&self) -> &'static [NamedTrial] {
        &[]
    }
}
