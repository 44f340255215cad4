//! What the stages of a solve hand on to the next.

use std::sync::Arc;

use super::factor::Factor;
use super::objective::Objective;
use super::settings::{Embedding, Method};
use super::shard::{Fingerprint, Shard};
use super::solution::{BoundBy, DeviceShare, Guarantee, Status};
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

/// No labelling's score, as the objective counts it, is above the value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UpperBound {
    pub value: f64,
    pub by: BoundBy,
}

impl UpperBound {
    /// The bound that needs no search.
    pub fn of_terms(objective: &Objective) -> Self {
        Self { value: objective.score_of(objective.ceiling()), by: BoundBy::Terms }
    }

    /// The lower of the two, and never a NaN.
    pub fn or_lower(self, value: f64, by: BoundBy) -> Self {
        if value < self.value { Self { value, by } } else { self }
    }
}

/// A part that elimination has left open, so that bounds can be sought on it alone.
#[derive(Clone)]
pub(crate) struct OpenPart {
    pub objective: Objective,
    pub labels: Vec<Label>,
    /// The whole's value is at most this plus the part's score.
    pub others: f64,
    pub has_proven_others: bool,
}

/// What a method found. Bounds are on the score as the objective counts it.
pub(crate) struct Outcome {
    pub method: Method,
    pub labels: Vec<Label>,
    /// A bound that holds however much of the method was run.
    pub bound: f64,
    pub bound_by: BoundBy,
    pub is_complete: bool,
    /// What these labels may claim once all of the method's work is done and they are its best.
    pub complete_status: Status,
    pub complete_bound: f64,
    /// A bound on ‖V†z‖² for the factor that was searched.
    pub factor_bound: f64,
    pub guarantee: Option<Guarantee>,
    pub candidates: u64,
    /// Empty if the method ran on the CPU without the scheduler.
    pub devices: Vec<DeviceShare>,
    /// 0 if no factor was used.
    pub rank: usize,
    pub shard_outcome: Option<ShardOutcome>,
    /// Whether the method has solved the parts exactly where that is cheap.
    pub has_eliminated: bool,
    pub open_part: Option<OpenPart>,
}

/// Which shard an outcome is.
pub(crate) struct ShardOutcome {
    pub shard: Shard,
    pub is_finished: bool,
    pub fingerprint: Fingerprint,
    pub winner: Option<(String, String)>,
}

impl Outcome {
    pub fn on_the_cpu(method: Method, labels: Vec<Label>, complete_status: Status, candidates: u64) -> Self {
        Self {
            method,
            labels,
            bound: f64::INFINITY,
            bound_by: BoundBy::LowRank,
            is_complete: true,
            complete_status,
            complete_bound: f64::INFINITY,
            factor_bound: f64::INFINITY,
            guarantee: None,
            candidates,
            devices: Vec::new(),
            rank: 0,
            shard_outcome: None,
            has_eliminated: false,
            open_part: None,
        }
    }
}
