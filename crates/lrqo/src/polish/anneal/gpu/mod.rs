//! Annealing on GPUs. Each GPU serves two attempts, so that it anneals for one while the CPU recombines for the other.

pub(crate) mod explorer;
pub(super) mod pace;
pub(crate) mod plan;
pub(crate) mod replicas;
pub(super) mod serving;
pub(crate) mod twin;

use super::by_colour::{self, ColourAnnealer};
use super::cooling::Temperatures;
use super::resampling::Cooler;
use crate::engine::devices::SECONDS_TO_READY;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Gpu};
use crate::engine::{Usage, thread_pool};
use crate::model::{Device, DeviceShare, Objective, Result};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::Explorer;
use crate::scoring::Landscape;
use explorer::{
    FEWEST_SWEEPS, FEWEST_WORDS, GpuAnnealer, rough_sweep_work, suits_one_attempt, sweep_work, width_for,
};
use plan::Plan;
use serving::{GpuExplorer, OnGpu, Serving};

/// Weights are rounded to the last temperature over this, which the replicas can hardly tell from exact.
const COARSEST_UNIT: f64 = 16.0;
/// Without a time limit, a small problem gets up to this many estimated seconds to make its fewest sweeps.
const MOST_LENGTHENED: f64 = 0.5;

/// One labelling of a large graph gets at least so many, however slow the device.
const FEWEST_SWEEPS_OF_ONE: f64 = 500.0;
/// The fewest replicas that a GPU takes.
const FEWEST_REPLICAS: usize = 128 * FEWEST_WORDS;

/// The GPUs that one local search may use, and what they have done.
pub(crate) struct Gpus<'a> {
    device: &'a Device,
    usage: Usage,
}

impl<'a> Gpus<'a> {
    pub fn new(device: &'a Device) -> Self {
        Self { device, usage: Usage::default() }
    }

    /// Whether to look for a GPU at all, for attempts that last this long.
    pub fn may_help(&self, seconds: f64) -> bool {
        self.device.names_gpus() || (*self.device != Device::CPU && seconds >= SECONDS_TO_READY)
    }

    pub fn are_alone(&self) -> bool {
        !self.device.includes_cpu()
    }

    /// Opens the GPUs, and makes their attempts on threads of their own. `attempt` gets its number among them.
    pub fn run<T: Send>(&self, attempt: impl Fn(usize, &Gpu) -> T + Sync) -> Vec<T> {
        let opened = self.device.open_for(f64::INFINITY).inspect_err(|error| tracing::warn!("{error}"));
        let (gpus, attempt) = (opened.map(|devices| devices.gpus).unwrap_or_default(), &attempt);
        std::thread::scope(|scope| {
            let turns = gpus.iter().flat_map(|gpu| [&**gpu; BATCHES_IN_FLIGHT]).enumerate();
            let run = move |nth: usize, gpu: &Gpu| {
                thread_pool(Some(1)).map(|pool| pool.install(|| attempt(nth, gpu)))
            };
            let threads: Vec<_> = turns.map(|(nth, gpu)| scope.spawn(move || run(nth, gpu))).collect();
            let joined = threads.into_iter().map(|thread| thread.join());
            joined.flat_map(|made| made.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
        })
    }

    /// Runs `breed` with an explorer on the GPU, or with the CPU's if the GPU cannot take the problem. That has one
    /// labelling if replicas would get under `fewest_sweeps`.
    pub(in crate::polish) fn explore_on<'e>(
        &self,
        gpu: &Gpu,
        (objective, first, fewest_sweeps): (&Objective, &impl Landscape, f64),
        attempt: &mut Attempt<'_>,
        cpu_explorer: &dyn Fn(&mut Attempt<'_>) -> Box<dyn Explorer + 'e>,
        breed: impl FnOnce(&mut dyn Explorer, &mut Attempt<'_>),
    ) {
        let is_first = attempt.index.is_multiple_of(BATCHES_IN_FLIGHT);
        let sweeps = attempt.budget / rough_sweep_work(gpu, objective, FEWEST_REPLICAS);
        if sweeps < fewest_sweeps && by_colour::suits(first) {
            let Some(annealer) = is_first.then(|| ColourAnnealer::on(gpu, first, attempt)).flatten() else {
                return;
            };
            if let Some(annealer) = annealer.as_ref().ok().filter(|_| !attempt.is_timed()) {
                let both_attempts = BATCHES_IN_FLIGHT as f64 * attempt.budget;
                attempt.budget = both_attempts.max(FEWEST_SWEEPS_OF_ONE * Explorer::sweep_work(annealer));
            }
            return self.serve(gpu, annealer, attempt, cpu_explorer, breed);
        }
        let temperatures = Temperatures::of(first, &mut attempt.random);
        let coarse_unit = first.unit() * (temperatures.cold / COARSEST_UNIT).floor().max(1.0);
        let plan = Plan::new(objective, coarse_unit, width_for(gpu, objective, attempt.budget));
        if let Ok(plan) = &plan {
            if !attempt.is_timed() {
                let fewest_sweeps_work = FEWEST_SWEEPS * sweep_work(gpu, plan, FEWEST_WORDS);
                attempt.budget = attempt.budget.max(MOST_LENGTHENED.min(fewest_sweeps_work));
            } else if !is_first && suits_one_attempt(gpu, plan, attempt.budget) {
                return;
            }
        }
        let plan = plan.as_ref().map_err(Clone::clone);
        let annealer = plan.and_then(|plan| GpuAnnealer::new(gpu, plan, first.unit(), attempt.budget));
        let annealer = annealer.map(|annealer| (annealer, Cooler::new(temperatures, first.k())));
        self.serve(gpu, annealer, attempt, cpu_explorer, breed);
    }

    fn serve<'e>(
        &self,
        gpu: &Gpu,
        annealer: Result<impl GpuExplorer>,
        attempt: &mut Attempt<'_>,
        cpu_explorer: &dyn Fn(&mut Attempt<'_>) -> Box<dyn Explorer + 'e>,
        breed: impl FnOnce(&mut dyn Explorer, &mut Attempt<'_>),
    ) {
        let serving = match annealer {
            Ok(annealer) => Serving::Gpu(Box::new(annealer)),
            Err(cause) => {
                if self.usage.record(&gpu.name(), 0, true) {
                    tracing::warn!("{} is left out of the annealing: {cause}", gpu.name());
                }
                return breed(cpu_explorer(attempt).as_mut(), attempt);
            }
        };
        let cpu_explorer = &|attempt: &mut Attempt<'_>| cpu_explorer(attempt) as _;
        let mut explorer = OnGpu { name: gpu.name(), serving, cpu_explorer, moves: 0 };
        breed(&mut explorer, attempt);
        let is_dropped = matches!(explorer.serving, Serving::Cpu(_));
        self.usage.record(&explorer.name, explorer.moves, is_dropped);
    }

    /// Each device's share of the `moves` that were made in so many seconds. Empty if no GPU took part.
    pub fn shares(&self, moves: u64, seconds: f64) -> Vec<DeviceShare> {
        self.usage.shares(moves - self.usage.on_gpus(), !self.are_alone(), seconds)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::math::stream;
    use crate::model::Form;
    use crate::polish::anneal::single::SingleAnnealer;
    use crate::polish::attempt::Unobserved;
    use crate::polish::explorer::Run;
    use crate::polish::moves::greedy::climb;
    use crate::scoring::{CutLandscape, Quantized};
    use crate::stop::Stop;
    use crate::tests::cases::graph;

    #[test]
    fn the_cpu_takes_over_from_a_gpu_that_is_lost_before_or_during_the_annealing() {
        let objective =
            Objective::new(&graph("unit", 300, 1500, &mut stream(0, "lost", 0)), 2, false).unwrap();
        let Form::Cut(weights) = &objective.form else { unreachable!() };
        let (quantized, device) = (Quantized::precise(weights), "gpu".parse().unwrap());
        let mut first = CutLandscape::new(&quantized, 2);
        first.reset(&[0; 300]);
        climb(&mut first);
        for (sound_runs, fewest_sweeps) in [(None, 0.0), (Some(1), 0.0), (None, 1e9), (Some(1), 1e9)] {
            let (gpu, gpus) = (Gpu::new(0, |limits| limits).unwrap(), Gpus::new(&device));
            let lose = || (gpu.device.destroy(), gpu.device.poll(wgpu::PollType::Poll));
            let mut attempt = Attempt {
                index: 0,
                random: stream(0, "lost", 1),
                stop: &Stop::default(),
                target: f64::INFINITY,
                first_to_finish: &AtomicUsize::new(usize::MAX),
                observer: &Unobserved,
                began: std::time::Instant::now(),
                budget: 1.0,
                work: 0.0,
                best: Vec::new(),
                best_value: 0.0,
                tried: 0,
            };
            let on_the_cpu = |attempt: &mut Attempt<'_>| -> Box<dyn Explorer> {
                let temperatures = Temperatures::of(&first, &mut attempt.random);
                Box::new(SingleAnnealer::new(first.clone(), temperatures, 1500, &mut attempt.random))
            };
            sound_runs.is_none().then(lose);
            let task = (&objective, &first, fewest_sweeps);
            gpus.explore_on(&gpu, task, &mut attempt, &on_the_cpu, |explorer, attempt| {
                for run in 0..3 {
                    (sound_runs == Some(run)).then(lose);
                    let mut batch = vec![vec![0; 300]; explorer.batch()];
                    explorer.explore(&mut batch, Run::new(1.0, 300), attempt);
                    assert!(batch.iter().all(|labels| objective.value(labels) > first.value()));
                }
            });
            let [gpu, cpu] = &gpus.shares(attempt.tried, 1.0)[..] else { panic!() };
            assert!(gpu.dropped && (gpu.share > 0.0) == sound_runs.is_some() && cpu.share > 0.0);
        }
    }
}
