//! What the stages of a solve hand on to the next.

use std::sync::Arc;

use super::factor::Factor;
use super::settings::{Embedding, Method};
use super::shard::ShardRecord;
use super::solution::{DeviceShare, Guarantee, Status};
use crate::math::Label;

/// The factor that is searched.
pub(crate) struct Embedded {
    pub factor: Arc<Factor>,
    pub rank: usize,
    pub embedding: Option<Embedding>,
    /// The eigensolver's, if it ran.
    pub residual: Option<f64>,
    /// A bound on |z†Qz − ‖V†z‖²|, if Q has the factor's rank; else infinite.
    pub excess: f64,
    /// An interrupt may have stopped the eigensolver early.
    pub was_interrupted: bool,
}

/// What a method found.
#[derive(Clone)]
pub(crate) struct Outcome {
    pub method: Method,
    pub labels: Vec<Label>,
    /// For a search, a bound on ‖V†z‖² that holds however much of it was run.
    pub factor_bound: f64,
    /// For a shard, one that holds only within its own part, once that is finished.
    pub factor_bound_in_the_shard: f64,
    pub is_complete: bool,
    /// What these labels may claim, short of a proof, once all of the method's work is done.
    pub complete_status: Status,
    pub guarantee: Option<Guarantee>,
    pub candidates: u64,
    /// Empty if the method ran on the CPU without the scheduler.
    pub devices: Vec<DeviceShare>,
    /// 0 if no factor was used.
    pub rank: usize,
    pub shard: Option<ShardRecord>,
}

impl Outcome {
    pub fn on_the_cpu(method: Method, labels: Vec<Label>, complete_status: Status, candidates: u64) -> Self {
        Self {
            method,
            labels,
            factor_bound: f64::INFINITY,
            factor_bound_in_the_shard: f64::INFINITY,
            is_complete: true,
            complete_status,
            guarantee: None,
            candidates,
            devices: Vec::new(),
            rank: 0,
            shard: None,
        }
    }

    /// For a method that was stopped before it had any labels.
    pub fn never_begun(method: Method, n: usize) -> Self {
        Self { is_complete: false, ..Self::on_the_cpu(method, vec![0; n], Status::Heuristic, 0) }
    }

    /// Adds a bound on ‖V†z‖² that holds only once all the work is done, or for a shard only within its part.
    pub fn bounded_once_complete(mut self, bound: f64) -> Self {
        if self.is_complete {
            self.factor_bound = self.factor_bound.min(bound);
        } else if self.shard.is_some() {
            self.factor_bound_in_the_shard = bound;
        }
        self
    }
}
