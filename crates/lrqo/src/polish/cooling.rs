//! Annealing's temperatures and pace. Temperatures come from the problem's own losses, so no scale is built in.

use std::time::Instant;

use rand::RngExt;

use super::attempt::Attempt;
use crate::math::{Label, Random};
use crate::scoring::Landscape;

/// The share of losing moves from a local optimum that is accepted at the start, and at the end.
const HOT_ACCEPTANCE: f64 = 0.17;
const COLD_ACCEPTANCE: f64 = 0.002;
/// Temperatures in one run.
const STAGES: f64 = 300.0;
/// The share of a run in which the temperature falls on towards zero.
const QUENCH: f64 = 0.03;
const MOST_SAMPLES: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Temperatures {
    hot: f64,
    cold: f64,
}

impl Temperatures {
    /// `landscape` must be at a local optimum.
    pub fn of(landscape: &impl Landscape, random: &mut Random) -> Self {
        let (n, k) = (landscape.labels().len(), landscape.k() as Label);
        let sampled = || (0..n).step_by(n.div_ceil(MOST_SAMPLES));
        let any_moves =
            sampled().map(|i| -landscape.gain(i, (landscape.labels()[i] + random.random_range(1..k)) % k));
        let any_losses: Vec<f64> = any_moves.filter(|&loss| loss > landscape.noise()).collect();
        let least_losses =
            sampled().map(|i| -landscape.best_move(i).1).filter(|&loss| loss > landscape.noise());
        let least_losses: Vec<f64> = least_losses.collect();
        let hot = accepting(&any_losses, HOT_ACCEPTANCE);
        let cold =
            accepting(if least_losses.is_empty() { &any_losses } else { &least_losses }, COLD_ACCEPTANCE);
        Self { hot, cold: cold.min(hot) }
    }

    pub fn at(&self, fraction: f64) -> f64 {
        let cooled = self.hot * (self.cold / self.hot).powf((fraction / (1.0 - QUENCH)).min(1.0));
        cooled * ((1.0 - fraction) / QUENCH).min(1.0)
    }
}

/// The temperature at which `share` of moves with these losses would be accepted.
fn accepting(losses: &[f64], share: f64) -> f64 {
    let largest = losses.iter().fold(f64::MIN_POSITIVE, |largest, &loss| largest.max(loss));
    let (mut low, mut high) = (-40.0, 0.0);
    for _ in 0..14 {
        let middle: f64 = (low + high) / 2.0;
        let accepted: f64 = losses.iter().map(|loss| (-loss / largest * (-middle).exp()).exp()).sum();
        if accepted > share * losses.len() as f64 { high = middle } else { low = middle }
    }
    largest * f64::exp(high)
}

/// One cooling run. It ends with its sweeps or with the time left, whichever runs out first.
pub(super) struct Schedule {
    sweeps: usize,
    done: usize,
    start: Instant,
    seconds: Option<f64>,
    /// Sweeps at one temperature.
    stage: usize,
}

impl Schedule {
    pub fn new(sweeps: usize, attempt: &Attempt<'_>) -> Self {
        Self { sweeps, done: 0, start: Instant::now(), seconds: attempt.stop.seconds_left(), stage: 1 }
    }

    /// How far the run has come, and the sweeps to make there; `None` at its end.
    pub fn next_stage(&mut self, attempt: &Attempt<'_>) -> Option<(f64, usize)> {
        // A little time is kept back for the closing descent.
        let by_time =
            self.seconds.map_or(0.0, |seconds| self.start.elapsed().as_secs_f64() / (0.98 * seconds));
        let fraction = (self.done as f64 / self.sweeps as f64).max(by_time);
        if fraction >= 1.0 || attempt.is_over() {
            return None;
        }
        if self.done > 0 {
            self.stage = ((self.done as f64 / fraction / STAGES) as usize).clamp(1, 2 * self.stage);
        }
        attempt.progress(fraction);
        self.done += self.stage;
        Some((fraction, self.stage))
    }
}

/// Exponential variates, of which a sweep reads a stretch from a random place. That is far cheaper than
/// a logarithm for each move.
pub(super) fn exponentials(count: usize, random: &mut Random) -> Vec<f32> {
    use rand::seq::SliceRandom;
    let mut values: Vec<f32> = (0..count).map(|rank| -((rank as f32 + 0.5) / count as f32).ln()).collect();
    values.shuffle(random);
    values
}
