//! Independent attempts at one objective: what each may spend, and when it ends.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::moves::greedy::climb;
use crate::math::{Label, Random};
use crate::scoring::Landscape;
use crate::stop::Stop;

/// Whom a search tells how it is doing.
pub(crate) trait Observer: Sync {
    /// The share of the effort that is spent.
    fn progress(&self, _fraction: f64) {}

    /// Labels that have just been reached, and their value in the objective.
    fn reached(&self, _value: f64, _labels: &[Label]) {}
}

pub(crate) struct Unobserved;

impl Observer for Unobserved {}

pub(super) struct Attempt<'a> {
    pub index: usize,
    pub random: Random,
    pub stop: &'a Stop,
    /// A value that cannot be beaten.
    pub target: f64,
    /// The lowest attempt to have reached the target. Only later ones give up, so the winner is always the same.
    pub first_to_finish: &'a AtomicUsize,
    pub observer: &'a dyn Observer,
    pub began: Instant,
    /// Seconds to spend. Under a time limit the clock counts them. Otherwise `work` does, so that the labels do
    /// not depend on the machine.
    pub budget: f64,
    /// Estimated seconds so far.
    pub work: f64,
    pub best: Vec<Label>,
    pub best_value: f64,
    /// Moves looked at.
    pub tried: u64,
}

impl Attempt<'_> {
    pub fn is_timed(&self) -> bool {
        self.stop.seconds_left().is_some()
    }

    pub fn spent(&self) -> f64 {
        if self.is_timed() { self.began.elapsed().as_secs_f64() } else { self.work }
    }

    pub fn left(&self) -> f64 {
        self.budget - self.spent()
    }

    /// Whether even a run that has begun must end.
    pub fn must_stop(&self) -> bool {
        self.first_to_finish.load(Ordering::Relaxed) <= self.index || self.stop.is_due()
    }

    pub fn end_all(&self) {
        if self.first_to_finish.swap(0, Ordering::Relaxed) > 0 {
            tracing::info!("independent runs keep reaching the same score, so the polish ends early");
        }
    }

    pub fn is_over(&self) -> bool {
        self.must_stop() || self.left() <= 0.0
    }

    /// Keeps the landscape's labels if they are the best yet.
    pub fn consider(&mut self, landscape: &impl Landscape) {
        if landscape.value() > self.best_value + landscape.noise() {
            self.best_value = landscape.value();
            self.best.clear();
            self.best.extend(landscape.labels());
            self.observer.reached(self.best_value * landscape.unit(), &self.best);
            if self.best_value >= self.target {
                self.first_to_finish.fetch_min(self.index, Ordering::Relaxed);
            }
        }
    }

    /// Climbs from `labels` to a local optimum, and keeps that if it is the best yet.
    pub fn finish(&mut self, landscape: &mut impl Landscape, labels: &[Label]) {
        landscape.reset(labels);
        self.tried += climb(landscape);
        self.consider(landscape);
    }

    /// Counts `seconds` of estimated work.
    pub fn spend(&mut self, seconds: f64) {
        self.work += seconds;
        if self.index == 0 {
            self.observer.progress(self.spent() / self.budget);
        }
    }
}
