//! What a method hands on to the polish.

use crate::Label;
use crate::settings::Method;
use crate::solution::{DeviceShare, Guarantee, Status};

pub(crate) struct Outcome {
    pub method: Method,
    pub labels: Vec<Label>,
    pub status: Status,
    /// No labelling has a higher score, counted as [`Objective`](crate::objective::Objective) counts it.
    pub bound: f64,
    pub candidates: u64,
    /// Empty if the method ran on the CPU without the scheduler.
    pub devices: Vec<DeviceShare>,
    pub guarantee: Option<Guarantee>,
    /// 0 if no factor was used.
    pub rank: usize,
}

impl Outcome {
    pub fn on_the_cpu(method: Method, labels: Vec<Label>, status: Status, candidates: u64) -> Self {
        Self {
            method,
            labels,
            status,
            bound: f64::INFINITY,
            candidates,
            devices: Vec::new(),
            guarantee: None,
            rank: 0,
        }
    }
}
