//! The labellings that agree on some fixed labels, as plain data that any worker can take up.

use std::sync::Arc;

use super::cuts::Cut;
use crate::math::Label;

/// Variables and their labels, in the order in which they were fixed.
pub(super) type Fixed = Vec<(usize, Label)>;

#[derive(Clone)]
pub(super) struct Subproblem {
    /// The root has none yet.
    pub fixed: Fixed,
    /// Its parent's multipliers, to start from.
    pub start: Option<Arc<Multipliers>>,
    /// None of its labellings has a higher value.
    pub bound: f64,
    /// The core-seconds that it may need in all, as judged from its parent's tree.
    pub guess: f64,
}

impl Subproblem {
    pub fn root(start: Option<Arc<Multipliers>>) -> Self {
        Self { fixed: Vec::new(), start, bound: f64::INFINITY, guess: 0.0 }
    }
}

/// What defines a relaxation. Any values give a valid one, as long as its matrix is positive definite.
#[derive(Clone)]
pub(super) struct Multipliers {
    /// The diagonal d, with an entry for every variable.
    pub shift: Vec<f64>,
    pub cuts: Vec<Cut>,
    /// The weight μ of the barrier −μ·log det S, which keeps the ellipsoid round.
    pub barrier: f64,
    /// Whether cuts have been found to pay on this problem.
    pub uses_cuts: bool,
}
