//! Annealing's temperatures and pace. Temperatures come from the problem's own losses, so no scale is built in.

use std::time::Instant;

use rand::RngExt;

use crate::math::{Label, Random, Rows, stream};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::Run;
use crate::scoring::Landscape;

/// The share of losing moves from a local optimum that is accepted at the start, and at the end.
const HOT_ACCEPTANCE: f64 = 0.17;
const COLD_ACCEPTANCE: f64 = 0.002;
/// That start still melts a region that would ask for up to so many times its heat.
const HEAT_TO_SPARE: f64 = 2.0;
/// On a large graph, the share of vertices that accept a losing move at the start, and the least and the most that the
/// last temperature is of the first.
const FREEZING_ACCEPTANCE: f64 = 0.085;
const COOLED_SHARE: (f64, f64) = (0.08, 0.25);
/// On a large graph, a loss below this share of an edge's weight counts as a tie. Weights that are almost equal would
/// otherwise fill `FREEZING_ACCEPTANCE` with losses that are almost none.
const NEAR_TIE: f64 = 0.4;
/// Temperatures in one run.
const STAGES: f64 = 300.0;
/// The least and the most estimated seconds at one temperature: setting it takes time, and an interrupt must be seen.
const STAGE_WORK: [f64; 2] = [5e-5, 0.02];
/// The share of a run in which the temperature falls on towards zero.
const QUENCH: f64 = 0.03;
const MOST_SAMPLES: usize = 4096;
const MOST_WEIGHTS_READ: usize = 64;
/// The heaviest vertex in so many counts for no more than the next, so that a few huge weights do not set the heat.
const OUTLIERS: usize = 100;

#[derive(Clone, Copy, Default)]
pub(crate) struct Temperatures {
    pub hot: f64,
    pub cold: f64,
    /// At 1 the temperature falls geometrically. Above that, it stays hot for longer.
    pub lingering: f64,
}

impl Temperatures {
    /// `landscape` must be at a local optimum.
    pub fn of(landscape: &impl Landscape, random: &mut Random) -> Self {
        let (even, weighted) = samples(landscape);
        let usual =
            Self::for_losses(&any_losses(landscape, &even, 0.0, random), &least_losses(landscape, &even));
        if weighted == even {
            return usual;
        }
        let hot =
            accepting(&any_losses(landscape, &weighted, 0.0, &mut stream(0, "heat", 0)), HOT_ACCEPTANCE);
        if hot > HEAT_TO_SPARE * usual.hot { Self { hot, ..usual } } else { usual }
    }

    /// For a graph so large that every sweep counts, and whose vertices try all of their moves in each. It starts about
    /// where a random graph freezes, since hotter sweeps gain nothing, and falls almost evenly.
    pub fn below_melting(landscape: &impl Landscape, random: &mut Random) -> Self {
        let weighted = samples(landscape).1;
        let (any, least) =
            (any_losses(landscape, &weighted, NEAR_TIE, random), least_losses(landscape, &weighted));
        let hot = accepting(&any, FREEZING_ACCEPTANCE / (landscape.k() - 1) as f64);
        let cold = hot * (Self::for_losses(&any, &least).cold / hot).clamp(COOLED_SHARE.0, COOLED_SHARE.1);
        Self { hot, cold, lingering: 1.5 }
    }

    /// From the losses of moves at random, and of the least losing move at each place.
    pub fn for_losses(any: &[f64], least: &[f64]) -> Self {
        Self::for_a_share_that_can_move(1.0, any, least)
    }

    /// The same where only this `share` of the vertices is free to move at one time, so that fewer moves melt them.
    pub fn for_a_share_that_can_move(share: f64, any: &[f64], least: &[f64]) -> Self {
        let hot = accepting(any, share * HOT_ACCEPTANCE);
        let cold = accepting(if least.is_empty() { any } else { least }, COLD_ACCEPTANCE);
        Self { hot, cold: cold.min(hot), lingering: 1.0 }
    }

    pub fn at(&self, fraction: f64) -> f64 {
        let cooled =
            self.hot * (self.cold / self.hot).powf((fraction / (1.0 - QUENCH)).min(1.0).powf(self.lingering));
        cooled * ((1.0 - fraction) / QUENCH).min(1.0)
    }
}

/// Vertices spread evenly, and as many in proportion to the mean weight of their edges. A light region stays molten
/// long after the rest has frozen, so it must not set the heat.
fn samples(landscape: &impl Landscape) -> (Vec<usize>, Vec<usize>) {
    let n = landscape.labels().len();
    let even: Vec<usize> = (0..n).step_by(n.div_ceil(MOST_SAMPLES)).collect();
    let scales: Vec<f64> = even.iter().map(|&i| mean_weight(landscape, i)).collect();
    let cap =
        *scales.clone().select_nth_unstable_by(scales.len() - 1 - scales.len() / OUTLIERS, f64::total_cmp).1;
    let capped = || scales.iter().map(|scale| scale.min(cap).max(f64::EPSILON));
    let (mean, mut due, mut weighted) = (capped().sum::<f64>() / even.len() as f64, 0.0, Vec::new());
    for (&i, scale) in even.iter().zip(capped()) {
        due += scale / mean;
        weighted.resize(due.round() as usize, i);
    }
    (even, weighted)
}

/// Of some of a vertex's edges, or 0 if the landscape is no cut.
fn mean_weight(landscape: &impl Landscape, i: usize) -> f64 {
    let row = landscape.cut_weights().map_or(&[][..], |weights| weights.row_slices(i).1);
    let read = row.iter().step_by(row.len().div_ceil(MOST_WEIGHTS_READ).max(1));
    read.clone().map(|weight| weight.abs() as f64).sum::<f64>() / read.len().max(1) as f64
}

/// The losses of moves at random, without those up to `tie` times the mean weight at their vertex.
fn any_losses(landscape: &impl Landscape, vertices: &[usize], tie: f64, random: &mut Random) -> Vec<f64> {
    let k = landscape.k() as Label;
    let loss = |&i: &usize| {
        let loss = -landscape.gain(i, (landscape.labels()[i] + random.random_range(1..k)) % k);
        let is_a_tie = loss <= landscape.noise() || (tie > 0.0 && loss <= tie * mean_weight(landscape, i));
        (!is_a_tie).then_some(loss)
    };
    vertices.iter().filter_map(loss).collect()
}

/// The losses of the least losing moves.
fn least_losses(landscape: &impl Landscape, vertices: &[usize]) -> Vec<f64> {
    vertices.iter().map(|&i| -landscape.best_move(i).1).filter(|&loss| loss > landscape.noise()).collect()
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

/// Anneals one labelling.
pub(crate) trait Sweeper {
    fn landscape(&self) -> &impl Landscape;

    /// Offers each vertex one move.
    fn sweep(&mut self, temperature: f64, random: &mut Random);
}

/// One cooling run. It ends with its sweeps or with the time left, whichever runs out first.
pub(crate) struct Schedule {
    temperatures: Temperatures,
    run: Run,
    sweep_work: f64,
    done: usize,
    start: Instant,
    seconds: Option<f64>,
    /// Sweeps at one temperature.
    stage: usize,
}

impl Schedule {
    pub fn new(temperatures: Temperatures, run: Run, sweep_work: f64, attempt: &Attempt<'_>) -> Self {
        // A little time is kept back for the closing descent.
        let seconds = attempt.stop.seconds_left().map(|left| run.seconds.unwrap_or(left).min(0.95 * left));
        let start = Instant::now();
        Self { temperatures, run, sweep_work, done: 0, start, seconds, stage: 1 }
    }

    /// The next temperature, and the sweeps to make at it; `None` at the end.
    pub fn next_stage(&mut self, attempt: &mut Attempt<'_>) -> Option<(f64, usize)> {
        let by_time = self.seconds.map_or(0.0, |seconds| self.start.elapsed().as_secs_f64() / seconds);
        let is_paced = self.seconds.and(self.run.seconds).is_some();
        let fraction =
            if is_paced { by_time } else { by_time.max(self.done as f64 / self.run.sweeps as f64) };
        if !(..1.0).contains(&fraction) || attempt.must_stop() {
            return None;
        }
        if self.done > 0 {
            let [shortest, longest] = STAGE_WORK.map(|seconds| (seconds / self.sweep_work) as usize);
            let even =
                ((self.done as f64 / fraction / STAGES) as usize).max(shortest.min(self.run.sweeps / 30));
            self.stage = even.min(longest).clamp(1, 2 * self.stage);
        }
        attempt.spend(self.stage as f64 * self.sweep_work);
        self.done += self.stage;
        Some((self.temperatures.at(1.0 - self.run.heat * (1.0 - fraction)), self.stage))
    }

    /// Takes one labelling through the whole run, and offers it to the attempt after each stage.
    pub fn cool(mut self, sweeper: &mut impl Sweeper, attempt: &mut Attempt<'_>) {
        while let Some((temperature, sweeps)) = self.next_stage(attempt) {
            (0..sweeps).for_each(|_| sweeper.sweep(temperature, &mut attempt.random));
            attempt.tried += (sweeps * sweeper.landscape().labels().len()) as u64;
            attempt.consider(sweeper.landscape());
        }
    }
}

/// Exponential variates, of which a sweep reads a stretch from a random place. That is far cheaper than
/// a logarithm for each move.
pub(crate) fn exponentials(count: usize, random: &mut Random) -> Vec<f32> {
    use rand::seq::SliceRandom;
    let mut values: Vec<f32> = (0..count).map(|rank| -((rank as f32 + 0.5) / count as f32).ln()).collect();
    values.shuffle(random);
    values
}
