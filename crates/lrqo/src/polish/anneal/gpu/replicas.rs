//! Thousands of replicas that stay on a GPU. Only their scores come back, and the labels of those that are picked.

use std::f64::consts::LN_2;

use lrqo_shaders::{AnnealParams, SCORED_ROWS, Shape};

use super::plan::Plan;
use crate::engine::gpu::{Buffers, Gpu, Grid, LOOP_BUDGET, Read, Stage, records};
use crate::math::{Label, Roots, Rows};
use crate::model::{Diagnostic, Result};
use crate::scoring::gpu::upload_roots;

/// The most replicas that come back at once.
pub(super) const MOST_PICKED: usize = 64;
/// The invocations that a software device runs at once on one thread.
const SOFTWARE_LANES: u32 = 8;
/// A bit-sliced kernel multiplies a temperature of this many bits by a variate of 12.
const TEMPERATURE_BITS: u32 = 19;

pub(crate) struct Replicas<'a> {
    pub plan: &'a Plan,
    buffers: Buffers<'a>,
    params: AnnealParams,
    sweep: Vec<(Stage, Grid)>,
    score: Stage,
    pick: Stage,
    place: Stage,
}

impl<'a> Replicas<'a> {
    /// `words` is a power of two.
    pub fn new(gpu: &'a Gpu, plan: &'a Plan, words: usize) -> Result<Self> {
        let (n, count) = (plan.order.len(), (words * plan.replicas_a_word()) as u64);
        let bytes_a_word = (4 * plan.width() * n * plan.planes()) as u64;
        let label_bytes = bytes_a_word * words as u64;
        let widest_row = (0..n).map(|place| plan.terms.row_slices(place).0.len()).max().unwrap_or(0);
        let total: f32 = plan.terms.data().iter().map(|term| term.l1_norm()).sum();
        let params = AnnealParams {
            n: n as u32,
            word_bits: words.ilog2(),
            scored_rows: (LOOP_BUDGET as usize / 2 / (widest_row + 1)).clamp(1, SCORED_ROWS) as u32,
            score_scale: if plan.is_sliced() { 1.0 } else { 2f32.powi(29) / total.max(1.0) },
            ..AnnealParams::default()
        };
        let ([rows, edges], mut buffers) = (plan.packed(), Buffers::new(gpu));
        let shape = &Shape { has_digits: plan.has_digits(&edges), ..plan.shape };
        let most_read = bytes_a_word * words.min(MOST_PICKED.div_ceil(plan.replicas_a_word())) as u64;
        buffers.allocate_batch(0, most_read.max(4 * count))?;
        buffers.allocate("params", size_of::<AnnealParams>() as u64)?;
        buffers.allocate("scores", 4 * count)?;
        buffers.allocate("picked", label_bytes)?;
        buffers.allocate_array("labels", plan.width(), label_bytes)?;
        buffers.allocate_array("parents", 1, 4 * count)?;
        buffers.allocate_array("clocks", 1, 4 * plan.steps.len() as u64)?;
        buffers.upload_array("rows", 4, &rows)?;
        buffers.upload_array("edges", 4, &edges)?;
        let (moves, score): (&[_], _) = if plan.is_sliced() {
            (&["anneal_sliced"], "anneal_sliced_scores")
        } else {
            let widest_step = plan.steps.iter().map(|step| step.strips * step.length).max().unwrap_or(0);
            buffers.allocate_array("gains", 1, 4 * count * u64::from(widest_step))?;
            upload_roots(&mut buffers, &Roots::new(shape.k))?;
            (&["anneal_gains", "anneal_moves"], "anneal_scores")
        };

        let workgroup = if plan.has_long_strips { SOFTWARE_LANES } else { gpu.profile.workgroup };
        let mut sweep: Vec<(Stage, Grid)> = Vec::new();
        for step in &plan.steps {
            buffers.upload("step", &[*step])?;
            for (nth, &name) in moves.iter().enumerate() {
                let stage = sweep.get(nth).map_or_else(
                    || buffers.stage_in_groups(name, shape, workgroup),
                    |first| Ok(buffers.stage_like(name, &first.0)),
                )?;
                let width = step.strips * if name == "anneal_gains" { step.length } else { 1 };
                sweep.push((stage, Grid::Invocations(u64::from(width) * words as u64)));
            }
        }
        let [score, pick, place] =
            [score, "pick_replicas", "place_replicas"].map(|name| buffers.stage(name, shape));
        Ok(Self { plan, params, sweep, score: score?, pick: pick?, place: place?, buffers })
    }

    pub fn words(&self) -> usize {
        1 << self.params.word_bits
    }

    pub fn count(&self) -> usize {
        self.words() * self.plan.replicas_a_word()
    }

    /// An invocation for each word of the labels, at so many words a plane.
    fn grid(&self, words: usize) -> Grid {
        Grid::Invocations((self.plan.order.len() * self.plan.planes() * words) as u64)
    }

    /// Where the picked replica `nth` has its `u32` and its bit, in a plane of `words`.
    fn position(&self, nth: usize, words: usize) -> (usize, usize) {
        (nth % words * self.plan.width() + nth / words / 32, nth / words % 32)
    }

    /// Fills the device with copies of the labellings, in equal stretches. Their number is a power of two.
    pub fn load(&self, labellings: &[impl AsRef<[Label]>]) -> Result<()> {
        let (planes, slots) = (self.plan.planes(), labellings.len().max(self.plan.replicas_a_word()));
        let (words, mask) =
            (slots / self.plan.replicas_a_word(), if self.plan.is_sliced() { 1 } else { u32::MAX });
        let length = words * self.plan.width();
        let mut picked = vec![0u32; self.plan.order.len() * planes * length];
        for nth in 0..slots {
            let ((word, bit), labels) =
                (self.position(nth, words), labellings[nth * labellings.len() / slots].as_ref());
            for (own, &i) in picked.chunks_exact_mut(planes * length).zip(&self.plan.order) {
                (0..planes).for_each(|plane| {
                    own[plane * length + word] |= (u32::from(labels[i as usize]) >> plane & mask) << bit
                });
            }
        }
        self.buffers.write("picked", &picked);
        self.buffers.write("params", &[AnnealParams { picked_words: words as u32, ..self.params }]);
        self.buffers.submit([(&self.place, self.grid(self.words()))], &[]).map(drop)
    }

    /// The labels of up to [`MOST_PICKED`] replicas.
    pub fn read(&self, chosen: &[u32]) -> Result<Vec<Vec<Label>>> {
        let (n, planes, words) =
            (self.plan.order.len(), self.plan.planes(), chosen.len().div_ceil(self.plan.replicas_a_word()));
        let parents: Vec<u32> =
            chosen.iter().copied().cycle().take(words * self.plan.replicas_a_word()).collect();
        let length = words * self.plan.width();
        self.buffers.write("parents", &parents);
        self.buffers.write("params", &[AnnealParams { picked_words: words as u32, ..self.params }]);
        let reads = [Read::first::<u32>("picked", n * planes * length)];
        let (_, bytes) = self.buffers.submit([(&self.pick, self.grid(words))], &reads)?;
        let (picked, mask) =
            (records(&bytes).collect::<Vec<u32>>(), if self.plan.is_sliced() { 1 } else { u32::MAX });
        let labelling = |nth: usize| {
            let ((word, bit), mut labels) = (self.position(nth, words), vec![0; n]);
            for (own, &i) in picked.chunks_exact(planes * length).zip(&self.plan.order) {
                let label: u32 =
                    (0..planes).map(|plane| (own[plane * length + word] >> bit & mask) << plane).sum();
                if label as usize >= self.plan.shape.k {
                    return Err(Diagnostic::device("it gave a label that does not exist"));
                }
                labels[i as usize] = label as Label;
            }
            Ok(labels)
        };
        (0..chosen.len()).map(labelling).collect()
    }

    /// Makes each replica a copy of its parent.
    pub fn copy(&self, parents: &[u32]) -> Result<()> {
        self.buffers.write("parents", parents);
        self.buffers.write("params", &[AnnealParams { picked_words: self.words() as u32, ..self.params }]);
        let grid = self.grid(self.words());
        self.buffers.submit([(&self.pick, grid), (&self.place, grid)], &[]).map(drop)
    }

    /// Each replica's value in the plan's units, less a constant.
    pub fn values(&self) -> Result<Vec<f64>> {
        self.buffers.write("scores", &vec![0i32; self.count()]);
        self.buffers.write("params", &[self.params]);
        let row_groups = self.params.n.div_ceil(self.params.scored_rows);
        let grid = Grid::Invocations(u64::from(row_groups) * self.words() as u64);
        let (_, bytes) =
            self.buffers.submit([(&self.score, grid)], &[Read::first::<i32>("scores", self.count())])?;
        let scale = f64::from(self.params.score_scale);
        Ok(records::<i32>(&bytes).map(|score| f64::from(score) / scale).collect())
    }

    /// The kernels' parameters for a temperature in the plan's units.
    pub fn params_at(&self, temperature: f64, seed: u32) -> AnnealParams {
        let temperature = match self.plan.is_sliced() {
            true => ((256.0 * LN_2 * temperature).round() as u32).min((1 << TEMPERATURE_BITS) - 1),
            false => ((LN_2 * temperature) as f32).to_bits(),
        };
        AnnealParams { temperature, seed, ..self.params }
    }

    /// All the sweeps go in one submission.
    pub fn sweep(&self, params: AnnealParams, sweeps: usize) -> Result<()> {
        self.buffers.write("params", &[params]);
        let stages = (0..sweeps).flat_map(|_| self.sweep.iter().map(|(stage, grid)| (stage, *grid)));
        self.buffers.submit(stages, &[]).map(drop)
    }
}
