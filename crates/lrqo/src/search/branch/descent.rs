//! Passes that look only for values well above the best, each lower than the last.
//!
//! A tree grows exponentially with its radius, so they prove most of a bound for a small share of a proof's work.

use std::sync::Arc;

use super::pass::Pass;
use super::subproblem::{Multipliers, Subproblem};

/// The first pass takes this share off the gap.
const FIRST_STRIDE: f64 = 0.125;
/// Each is aimed to take so many times the work of the last.
const GROWTH: f64 = 3.0;

pub(super) struct Descent {
    /// No labelling above this has been missed.
    pub bound: f64,
    /// The core-seconds of all its passes.
    pub work: f64,
    /// The pass that is under way, and the value that it looks above.
    pass: Option<(Pass, f64)>,
    stride: Option<f64>,
    last_work: Option<f64>,
}

impl Descent {
    pub fn from(bound: f64) -> Self {
        Self { bound, work: 0.0, pass: None, stride: None, last_work: None }
    }

    /// The pass to go on with, between the least `bound` that is known and the `threshold` of a proof.
    pub fn take(&mut self, bound: f64, threshold: f64, root: &Option<Arc<Multipliers>>) -> (Pass, f64) {
        self.pass.take().unwrap_or_else(|| {
            let stride = *self.stride.get_or_insert(FIRST_STRIDE * (bound - threshold));
            (Pass::new(Subproblem::root(root.clone())), (bound - stride).max(threshold))
        })
    }

    pub fn put_back(&mut self, pass: Pass, floor: f64) {
        self.bound = self.bound.min(pass.open().map(|open| open.bound).fold(floor, f64::max));
        if !pass.is_done() {
            self.pass = Some((pass, floor));
        } else if let Some(before) = self.last_work.replace(pass.work()) {
            let change = GROWTH.ln() / (pass.work() / before).max(1.0).ln();
            self.stride = self.stride.map(|stride| stride * change.clamp(0.5, 1.3));
        }
    }
}
