//! Anneals one labelling of a large graph, a colour at a time.

mod cpu;
mod gpu;
mod layout;

use rand::RngExt;
use rayon::prelude::*;

use super::cooling::{Schedule, Temperatures, exponentials};
use super::gpu::serving::GpuExplorer;
use super::lanes::{LANES, PLACES};
use super::rounded::Rounded;
use crate::engine::cost::NANOSECOND;
use crate::engine::gpu::Gpu;
use crate::math::{Integer, Label};
use crate::model::Result;
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;
use cpu::{OnTheCpu, sums_a_vertex};
pub(crate) use gpu::check;
use gpu::{OnAGpu, layout_for};
use layout::Layout;

/// A label is kept in a byte.
const MOST_LABELS: usize = 256;
/// Wider lanes are taken if they spare the hubs' loop this share of the edges.
const LARGEST_SHARE_OF_HUBS: f64 = 0.05;
/// The work of a sweep at K = 2, at K = 3 and beyond, while the sums take no more than so many bytes.
const NANOSECONDS_AN_END: [f64; 3] = [0.25, 0.4, 0.5];
const CACHED_BYTES: f64 = 2e6;

/// One labelling on some device. Only a GPU can fail.
trait Sweeps {
    fn load(&mut self, labels: &[Label]) -> Result<()>;

    /// Each sweep offers each vertex all of its moves. A move may lose one of the `variates` times the temperature,
    /// and which one depends only on the seed, the colours that have moved so far, and the vertex's place.
    fn sweep_at(&mut self, temperature: f32, variates: &[f32], seed: u32, sweeps: usize) -> Result<()>;

    fn read(&self, labels: &mut [Label]) -> Result<()>;
}

pub(in crate::polish) struct ColourAnnealer<'a> {
    device: Box<dyn Sweeps + 'a>,
    temperatures: Temperatures,
    /// The weights on the device are the graph's over this.
    unit: f64,
    sweep_work: f64,
}

pub(crate) fn suits(first: &impl Landscape) -> bool {
    first.k() <= MOST_LABELS
        && first.cut_weights().is_some_and(|weights| u32::try_from(weights.nnz()).is_ok())
}

impl<'a> ColourAnnealer<'a> {
    /// `first` must be at a local optimum. `None` if it is no cut, or if the attempt must stop first.
    pub fn on_the_cpu(first: &impl Landscape, attempt: &mut Attempt<'_>) -> Option<Self> {
        let (k, temperatures) = (first.k(), Temperatures::below_melting(first, &mut attempt.random));
        let graph = Rounded::new(first.cut_weights()?, temperatures.cold);
        let (n, ends) = (graph.weights.rows(), graph.weights.nnz() as f64);
        let totals: Vec<i64> = (0..n as u32).into_par_iter().map(|i| graph.total(i)).collect();
        let ends_of_hubs = |largest: i64| {
            let hubs = (0..).zip(&totals).filter(|&(_, &total)| total > largest);
            hubs.map(|(i, _)| graph.degree(i)).sum::<usize>() as f64
        };
        let most_ends = ends_of_hubs(i32::LARGEST) + LARGEST_SHARE_OF_HUBS * ends;
        let (device, bytes, largest) = if ends_of_hubs(i8::LARGEST) <= most_ends {
            (in_lanes_of::<i8>(graph, &totals, k, attempt)?, 1, i8::LARGEST)
        } else if ends_of_hubs(i16::LARGEST) <= most_ends {
            (in_lanes_of::<i16>(graph, &totals, k, attempt)?, 2, i16::LARGEST)
        } else {
            (in_lanes_of::<i32>(graph, &totals, k, attempt)?, 4, i32::LARGEST)
        };
        // A read at random takes about as long as the root of the bytes that it is among.
        let slowdown = ((sums_a_vertex(k) * bytes * n) as f64 / CACHED_BYTES).max(1.0).sqrt();
        let for_moves = ends * slowdown * NANOSECONDS_AN_END[k.min(4) - 2];
        let nanoseconds = for_moves + 0.1 * (k * bytes * n) as f64 + ends_of_hubs(largest);
        Some(Self { device, temperatures, unit: graph.unit as f64, sweep_work: nanoseconds * NANOSECOND })
    }

    /// The same on a GPU, unless that cannot take the graph.
    pub fn on(gpu: &'a Gpu, first: &impl Landscape, attempt: &mut Attempt<'_>) -> Option<Result<Self>> {
        let (k, temperatures) = (first.k(), Temperatures::below_melting(first, &mut attempt.random));
        let graph = Rounded::new(first.cut_weights()?, temperatures.cold);
        let layout = layout_for(graph, k, attempt.stop)?;
        Some(gpu.guarded(|| OnAGpu::new(gpu, layout, k)).map(|device| Self {
            sweep_work: device.sweep_work,
            device: Box::new(device),
            temperatures,
            unit: graph.unit as f64,
        }))
    }

    /// Leaves the labels as they were if the device fails.
    fn cool(&mut self, labels: &mut [Label], run: Run, attempt: &mut Attempt<'_>) -> Result<()> {
        let variates = exponentials(PLACES + LANES, &mut attempt.random);
        self.device.load(labels)?;
        let mut schedule = Schedule::new(self.temperatures, run, self.sweep_work, attempt);
        while let Some((temperature, sweeps)) = schedule.next_stage(attempt) {
            self.device.sweep_at(
                (temperature / self.unit) as f32,
                &variates,
                attempt.random.random(),
                sweeps,
            )?;
            attempt.tried += (sweeps * labels.len()) as u64;
        }
        self.device.read(labels)
    }
}

fn in_lanes_of<T: Integer>(
    graph: Rounded<'_>,
    totals: &[i64],
    k: usize,
    attempt: &Attempt<'_>,
) -> Option<Box<dyn Sweeps>> {
    let layout = Layout::<T>::new(graph, |i| totals[i as usize] > T::LARGEST, attempt.stop)?;
    tracing::info!(
        "one labelling is annealed on all the cores, with {} hubs that move alone",
        layout.hubs.len()
    );
    Some(Box::new(OnTheCpu::new(layout, k)))
}

impl Explorer for ColourAnnealer<'_> {
    fn melts_one_labelling(&self) -> bool {
        false
    }

    fn sweep_work(&self) -> f64 {
        self.sweep_work
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        batch.iter_mut().for_each(|labels| _ = self.cool(labels, run, attempt));
    }
}

impl GpuExplorer for ColourAnnealer<'_> {
    fn batch(&self) -> usize {
        1
    }

    fn melts_one_labelling(&self) -> bool {
        false
    }

    fn sweep_work(&self) -> f64 {
        self.sweep_work
    }

    fn try_explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) -> Result<()> {
        batch.iter_mut().try_for_each(|labels| self.cool(labels, run, attempt))
    }
}
