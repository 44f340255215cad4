//! Metropolis annealing, restarted while time remains.

use rand::RngExt;

use super::attempt::Attempt;
use super::coarsen::Clusters;
use super::cooling::{Schedule, Temperatures, exponentials};
use super::crossover::cross;
use super::greedy::climb;
use super::population::Population;
use crate::math::Label;
use crate::scoring::Landscape;

/// Without a time limit, the vertices and terms that one attempt sweeps over.
const FIXED_WORK: f64 = 1.5e8;
const MOST_FIXED_RUNS: usize = 4;
/// Clusters get this many times fewer sweeps than vertices do.
const CLUSTER_SWEEP_DIVISOR: usize = 16;
const FEWEST_SWEEPS: usize = 40;
/// Past this length, another run gains more than a slower one.
const MOST_SWEEPS_A_VERTEX: usize = 100;

pub(super) fn anneal<L: Landscape>(first: &L, terms: usize, attempt: &mut Attempt<'_>) {
    let landscape = &mut first.clone();
    let (n, k) = (first.labels().len(), first.k());
    let temperatures = Temperatures::of(landscape, &mut attempt.random);
    let longest = MOST_SWEEPS_A_VERTEX * n;
    // A vertex or a term takes about a nanosecond.
    let work = attempt.stop.seconds_left().map_or(FIXED_WORK * attempt.share, |seconds| seconds * 1e9);
    let affordable = work / (n + terms) as f64;
    let sweeps =
        if attempt.is_timed() { longest } else { (affordable as usize).max(FEWEST_SWEEPS).min(longest) };
    let weights = first.cut_weights();
    let mut population =
        weights.and_then(|weights| Population::new(weights, k, affordable, &mut attempt.random));

    let clusters = Clusters::of(first);
    let runs = if attempt.is_timed() {
        usize::MAX
    } else {
        (affordable as usize / sweeps).clamp(1, MOST_FIXED_RUNS)
    };
    for _ in 0..runs {
        let schedule = Schedule::new(sweeps, attempt);
        let ends = match &mut population {
            Some(population) => population.cool(first.labels(), temperatures, schedule, attempt),
            None => vec![cool(landscape, temperatures, schedule, attempt)],
        };
        for mut labels in ends {
            if let Some(weights) = weights {
                cross(weights, k, &mut labels, &attempt.best);
            }
            landscape.reset(&labels);
            climb(landscape);
            attempt.consider(landscape);
            if attempt.is_over() {
                return;
            }
        }
        if let Some(clusters) = &clusters {
            clusters.improve(landscape, sweeps / CLUSTER_SWEEP_DIVISOR, attempt);
        }
        if attempt.is_over() {
            return;
        }
    }
}

pub(super) fn cool(
    landscape: &mut impl Landscape,
    temperatures: Temperatures,
    mut schedule: Schedule,
    attempt: &mut Attempt<'_>,
) -> Vec<Label> {
    let (n, k) = (landscape.labels().len(), landscape.k() as Label);
    let size = (64 * n).next_power_of_two().min(1 << 16);
    // On a large circle, a far root is hardly ever a good move, so half of the steps go to a neighbour.
    let near = k > 3 && landscape.cut_weights().is_none();
    let variates = exponentials(size, &mut attempt.random);
    let mut step = || match attempt.random.random_range(0..4) {
        0 if near => 1,
        1 if near => k - 1,
        _ => attempt.random.random_range(1..k),
    };
    let draws: Vec<(f32, Label)> = variates.into_iter().map(|variate| (variate, step())).collect();

    while let Some((fraction, sweeps)) = schedule.next_stage(attempt) {
        let temperature = temperatures.at(fraction);
        for first in (0..sweeps).flat_map(|_| (0..n).step_by(size / 4)) {
            let stretch = &draws[attempt.random.random_range(0..size * 3 / 4)..][..size / 4];
            for (i, &(variate, step)) in (first..n).zip(stretch) {
                let to = landscape.labels()[i] + step;
                let to = if to >= k { to - k } else { to };
                if landscape.gain(i, to) >= -temperature * f64::from(variate) {
                    landscape.apply(i, to);
                }
            }
        }
        attempt.tried += (sweeps * n) as u64;
        attempt.consider(landscape);
    }
    landscape.labels().to_vec()
}
