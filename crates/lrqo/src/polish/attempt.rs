//! Independent attempts at one objective, and when each of them ends.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::math::{Label, Random};
use crate::scoring::Landscape;
use crate::stop::Stop;

pub(super) struct Attempt<'a> {
    pub index: usize,
    pub random: Random,
    pub stop: &'a Stop,
    /// A value that cannot be beaten.
    pub target: f64,
    /// The lowest attempt to have reached the target. Only later ones give up, so the winner is always the same.
    pub first_to_finish: &'a AtomicUsize,
    /// This objective's share of the whole problem, and so of a fixed effort.
    pub share: f64,
    pub report: &'a (dyn Fn(f64) + Sync),
    pub best: Vec<Label>,
    pub best_value: f64,
    /// Moves looked at.
    pub tried: u64,
}

impl Attempt<'_> {
    /// With a time limit, the limit is the effort.
    pub fn is_timed(&self) -> bool {
        self.stop.seconds_left().is_some()
    }

    pub fn is_over(&self) -> bool {
        self.first_to_finish.load(Ordering::Relaxed) <= self.index || self.stop.is_due()
    }

    /// Keeps the landscape's labels if they are the best yet.
    pub fn consider(&mut self, landscape: &impl Landscape) {
        if landscape.value() > self.best_value + landscape.noise() {
            self.best_value = landscape.value();
            self.best.clear();
            self.best.extend(landscape.labels());
            if self.best_value >= self.target {
                self.first_to_finish.fetch_min(self.index, Ordering::Relaxed);
            }
        }
    }

    /// The share of a fixed effort that is done. Under a time limit the clock tells instead.
    pub fn progress(&self, fraction: f64) {
        if self.index == 0 {
            (self.report)(fraction);
        }
    }
}
