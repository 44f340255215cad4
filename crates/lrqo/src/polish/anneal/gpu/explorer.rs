//! A GPU's replicas in the service of one attempt: each labelling of a batch becomes many, and the best comes back.

use rand::RngExt;

use super::pace::Pace;
use super::plan::{Plan, Width};
use super::replicas::{MOST_PICKED, Replicas};
use super::serving::GpuExplorer;
use crate::engine::cost::NANOSECOND;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Gpu};
use crate::math::{Label, Random};
use crate::model::{Objective, Result};
use crate::polish::anneal::resampling::{Cooler, Resampled, replacements};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::Run;

/// The replicas to have where there is time, even if fewer would fill the device, and the most that the host selects among.
const REPLICAS: (usize, usize) = (2048, 1 << 17);
pub(super) const FEWEST_WORDS: usize = 4;
/// Fewer replicas do better than many that get fewer sweeps than this.
pub(super) const FEWEST_SWEEPS: f64 = 1500.0;
/// Long strips take all the replicas or none, so they make do with fewer.
const FEWEST_IN_LONG_STRIPS: f64 = 200.0;
/// The host climbs from each labelling that comes back, in at most this share of the time.
const CLIMBING_SHARE: f64 = 0.03;

/// The estimated seconds of a sweep, while the other attempts share the device.
pub(super) fn sweep_work(gpu: &Gpu, plan: &Plan, words: usize) -> f64 {
    let (a_dispatch, a_word) = (gpu.profile.dispatch_nanoseconds, gpu.profile.word_nanoseconds);
    let (dispatches, loads) = match plan.is_sliced() {
        true => (plan.steps.len(), 4 * plan.planes() * (10 * plan.order.len() + plan.terms.nnz())),
        false => (2 * plan.steps.len(), 30 * plan.order.len() + 6 * plan.terms.nnz()),
    };
    BATCHES_IN_FLIGHT as f64 * (a_dispatch * dispatches as f64 + a_word * (words * loads) as f64) * NANOSECOND
}

/// About the seconds of a sweep of so many bit-sliced replicas, before any plan is made.
pub(super) fn rough_sweep_work(gpu: &Gpu, objective: &Objective, replicas: usize) -> f64 {
    let loads = 10 * objective.n() + 2 * objective.terms();
    (BATCHES_IN_FLIGHT * replicas / 32 * loads) as f64 * gpu.profile.word_nanoseconds * NANOSECOND
}

/// What suits the device, for an attempt of so many seconds at an objective of this size.
pub(super) fn width_for(gpu: &Gpu, objective: &Objective, seconds: f64) -> Width {
    let a_sweep = rough_sweep_work(gpu, objective, REPLICAS.0);
    match gpu.profile.is_hardware {
        true => Width::Needed,
        false if seconds >= FEWEST_IN_LONG_STRIPS * a_sweep => Width::Harmful,
        false => Width::Helpful,
    }
}

/// Whether the time is too short to share. Long strips cannot make do with fewer replicas, but can with fewer attempts.
pub(super) fn suits_one_attempt(gpu: &Gpu, plan: &Plan, seconds: f64) -> bool {
    plan.has_long_strips
        && FEWEST_SWEEPS * sweep_work(gpu, plan, REPLICAS.0 / plan.replicas_a_word()) > seconds
}

/// The words of replicas to anneal: as many as fill the device, unless its memory or the time allows fewer.
fn words_for(gpu: &Gpu, plan: &Plan, bytes: u64, seconds: f64) -> usize {
    let (n, each) = (plan.order.len(), plan.replicas_a_word());
    let filling = (gpu.profile.full_dispatch as usize * plan.steps.len()).div_ceil(n).next_power_of_two();
    let fitting = (bytes / 3).min(gpu.largest_buffer()).min(4 * gpu.largest_dispatch()) as usize
        / (4 * plan.width() * n * plan.planes());
    let mut words = filling.clamp(REPLICAS.0 / each, REPLICAS.1 / each).min(1 << fitting.max(1).ilog2());
    let work = |words: usize| sweep_work(gpu, plan, words);
    // Below this the dispatches take as long whatever their size.
    let is_fewest = |words: usize| words <= FEWEST_WORDS || work(words) < 4.0 * work(0);
    while !plan.has_long_strips && !is_fewest(words) && FEWEST_SWEEPS * work(words) > seconds {
        words /= 2;
    }
    words
}

pub(crate) struct GpuAnnealer<'a> {
    pub replicas: Replicas<'a>,
    members: usize,
    sweep_work: f64,
    pace: Pace,
    unit: f64,
}

impl<'a> GpuAnnealer<'a> {
    /// For an attempt of so many `seconds`. A value of 1 in its landscape is `landscape_unit` of the objective.
    pub fn new(gpu: &'a Gpu, plan: &'a Plan, landscape_unit: f64, seconds: f64) -> Result<Self> {
        let replicas =
            gpu.within_memory(|bytes| Replicas::new(gpu, plan, words_for(gpu, plan, bytes, seconds)))?;
        let climbs =
            CLIMBING_SHARE * seconds / ((30 * plan.order.len() + 4 * plan.terms.nnz()) as f64 * NANOSECOND);
        let members = 1 << (climbs as usize).clamp(1, MOST_PICKED.min(replicas.count())).ilog2();
        let (count, steps) = (replicas.count(), plan.steps.len());
        tracing::info!("{} anneals {count} replicas, in {steps} steps a sweep", gpu.name());
        Ok(Self {
            members,
            pace: Pace::of(gpu),
            sweep_work: sweep_work(gpu, plan, replicas.words()),
            unit: plan.unit / landscape_unit,
            replicas,
        })
    }

    fn copies(&self) -> usize {
        self.replicas.count() / self.members
    }
}

impl GpuExplorer for (GpuAnnealer<'_>, Cooler) {
    fn batch(&self) -> usize {
        self.0.members
    }

    fn melts_one_labelling(&self) -> bool {
        self.batch() == 1
    }

    fn sweep_work(&self) -> f64 {
        self.0.sweep_work
    }

    fn try_explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) -> Result<()> {
        let (annealer, cooler) = self;
        annealer.replicas.load(&batch.iter().cycle().take(annealer.members).collect::<Vec<_>>())?;
        cooler.run(annealer, (run, true), attempt)?;
        let values = annealer.replicas.values()?;
        let best_copy = |member: usize| {
            let copies = (member * annealer.copies()..).take(annealer.copies());
            copies.max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0) as u32
        };
        batch.swap_with_slice(
            &mut annealer.replicas.read(&(0..batch.len()).map(best_copy).collect::<Vec<_>>())?,
        );
        Ok(())
    }
}

impl Resampled for GpuAnnealer<'_> {
    const SWEEPS_BETWEEN_SELECTIONS: usize = 64;

    fn unit(&self) -> f64 {
        self.unit
    }

    fn moves_a_sweep(&self) -> u64 {
        (self.replicas.count() * self.replicas.plan.order.len()) as u64
    }

    fn sweep_work(&self) -> f64 {
        self.sweep_work
    }

    fn sweep_at(&mut self, temperature: f64, sweeps: usize, random: &mut Random) -> Result<()> {
        let params = self.replicas.params_at(temperature / self.unit, random.random());
        self.pace.submit(sweeps, |count| self.replicas.sweep(params, count))
    }

    fn snapshot(&self) -> Result<Vec<Label>> {
        let first_copies = (0..self.replicas.count() as u32).step_by(self.copies());
        Ok(self.replicas.read(&first_copies.collect::<Vec<_>>())?.concat())
    }

    fn resample(&mut self, beta_step: f64, rivals: usize, random: &mut Random) -> Result<()> {
        let mut parents: Vec<u32> = (0..self.replicas.count() as u32).collect();
        for (to, from) in replacements(&self.replicas.values()?, beta_step, rivals * self.copies(), random) {
            parents[to] = from as u32;
        }
        self.replicas.copy(&parents)
    }
}
