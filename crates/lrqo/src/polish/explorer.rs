//! What annealing and tabu search have in common, as seen by the population that they work for.

use super::attempt::Attempt;
use crate::math::Label;

/// One run's strength.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// How much of a cooling schedule to go through. At 1, the start is forgotten.
    pub heat: f64,
    /// The length, in passes over all the vertices.
    pub sweeps: usize,
    /// Under a time limit, the length by the clock, which then counts in place of the sweeps.
    pub seconds: Option<f64>,
    /// Within groups of this many, copies of the better labellings replace the worse on the way.
    pub rivals: usize,
}

impl Run {
    pub fn new(heat: f64, sweeps: usize) -> Self {
        Self { heat, sweeps, seconds: None, rivals: 1 }
    }
}

/// A search by small moves, losing ones included.
pub(super) trait Explorer {
    /// How many labellings it moves for the price of one.
    fn batch(&self) -> usize {
        1
    }

    /// Whether it moves a single labelling, and at full heat melts all the order in it.
    fn melts_one_labelling(&self) -> bool {
        self.batch() == 1
    }

    /// The estimated seconds of one sweep of one batch.
    fn sweep_work(&self) -> f64;

    /// Moves each labelling of one batch on.
    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>);
}
