//! Anneals one labelling of a large sparse graph, a colour at a time, on all the cores.

use rand::RngExt;

use super::blocks::{Blocks, Rounded};
use super::cooling::{Schedule, Temperatures, exponentials};
use super::in_lanes::MOST_LABELS;
use super::lanes::{LANES, PLACES};
use crate::engine::cost::NANOSECOND;
use crate::math::{Integer, Label};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

/// A sweep reads every edge. Past this mean degree it is quicker to keep the gains, and pay only for the moves made.
const MOST_MEAN_DEGREE: usize = 32;
/// Weights are rounded to the last temperature over this.
const COARSEST_UNIT: i64 = 16;
/// Wider lanes are taken if they spare the hubs' loop this share of the edges.
const LARGEST_SHARE_OF_HUBS: f64 = 0.2;

struct ColourAnnealer<T> {
    blocks: Blocks<T>,
    temperatures: Temperatures,
    /// The weights here are the graph's over this.
    unit: f64,
    variates: Vec<f32>,
    sweep_work: f64,
}

pub(crate) fn suits(first: &impl Landscape) -> bool {
    first.k() <= MOST_LABELS
        && first.cut_weights().is_some_and(|weights| weights.nnz() <= MOST_MEAN_DEGREE * weights.rows())
}

/// `first` must be at a local optimum. `None` if it is no cut, or if the attempt must stop first.
pub(in crate::polish) fn annealer(
    first: &impl Landscape,
    attempt: &mut Attempt<'_>,
) -> Option<Box<dyn Explorer>> {
    let temperatures = Temperatures::below_melting(first, &mut attempt.random);
    let unit = (temperatures.cold as i64 / COARSEST_UNIT).max(1);
    let graph = Rounded { weights: first.cut_weights()?, unit };
    let edges_of = |hubs: &[u32]| hubs.iter().map(|&i| graph.degree(i)).sum::<usize>() as f64;
    let widest = graph.split::<i32>();
    let most_edges = edges_of(&widest.1) + LARGEST_SHARE_OF_HUBS * graph.weights.nnz() as f64;
    let if_few_hubs = |split: (Vec<u32>, Vec<u32>)| (edges_of(&split.1) <= most_edges).then_some(split);
    let search = (first.k(), temperatures);
    if let Some(split) = if_few_hubs(graph.split::<i8>()) {
        with_lanes_of::<i8>(graph, split, search, attempt)
    } else if let Some(split) = if_few_hubs(graph.split::<i16>()) {
        with_lanes_of::<i16>(graph, split, search, attempt)
    } else {
        with_lanes_of::<i32>(graph, widest, search, attempt)
    }
}

fn with_lanes_of<T: Integer>(
    graph: Rounded<'_>,
    (in_lanes, hubs): (Vec<u32>, Vec<u32>),
    (k, temperatures): (usize, Temperatures),
    attempt: &mut Attempt<'_>,
) -> Option<Box<dyn Explorer>> {
    let blocks = Blocks::<T>::new(graph, (&in_lanes, &hubs), k, attempt.stop)?;
    let (n, ends) = (graph.weights.rows() as f64, graph.weights.nnz() as f64);
    tracing::info!("one labelling is annealed on all the cores, with {} hubs that move alone", hubs.len());
    Some(Box::new(ColourAnnealer {
        blocks,
        temperatures,
        unit: graph.unit as f64,
        variates: exponentials(PLACES + LANES, &mut attempt.random),
        sweep_work: (0.7 * ends + (k * size_of::<T>()) as f64 * (0.1 * n + 0.02 * ends)) * NANOSECOND,
    }))
}

impl<T: Integer> Explorer for ColourAnnealer<T> {
    fn melts_one_labelling(&self) -> bool {
        false
    }

    fn sweep_work(&self) -> f64 {
        self.sweep_work
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.blocks.load(labels);
            let mut schedule = Schedule::new(self.temperatures, run, self.sweep_work, attempt);
            while let Some((temperature, sweeps)) = schedule.next_stage(attempt) {
                self.blocks.set_temperature((temperature / self.unit) as f32, &self.variates);
                (0..sweeps).for_each(|_| self.blocks.sweep(attempt.random.random()));
                attempt.tried += (sweeps * labels.len()) as u64;
            }
            self.blocks.read(labels);
        }
    }
}
