//! The search whose units are index sets.

use lrqo_shaders::{MAX_PREFIX, Shape};

use super::arrangement::Arrangement;
use super::cpu::VertexWorker;
use super::gpu::VertexBatch;
use super::index_sets::IndexSets;
use crate::engine::gpu::Gpu;
use crate::engine::{Candidate, Decompositions, Search, Worker};
use crate::model::{Diagnostic, Factor, Objective, Result, message, require};
use crate::scoring::Scorer;

const MAX_CELLS: u64 = 1 << 24;
const MAX_ROWS: usize = 1 << 26;

pub(crate) struct Enumerate<'a> {
    pub arrangement: Arrangement,
    pub sets: IndexSets,
    pub scorer: Scorer<'a>,
}

impl<'a> Enumerate<'a> {
    #[cfg(test)]
    pub fn new(objective: &'a Objective, factor: &Factor) -> Result<Self> {
        Self::with_decompositions(objective, factor, &Decompositions::default())
    }

    pub fn with_decompositions(
        objective: &'a Objective,
        factor: &Factor,
        decompositions: &Decompositions,
    ) -> Result<Self> {
        let k = objective.k();
        let arrangement = Arrangement::new(factor, k, decompositions)?;
        let sets = number_sets(arrangement.active.len(), k, arrangement.dimension())?;
        tracing::info!("{} index sets of {} rows", sets.count(), arrangement.dimension() - 1);
        Ok(Self { arrangement, sets, scorer: Scorer::new(objective) })
    }

    pub fn shape(&self) -> Shape {
        self.scorer.shape(self.arrangement.dimension(), true)
    }
}

/// The index sets of an arrangement in `dimension` real dimensions, or the limit that it breaks.
pub(crate) fn number_sets(coordinates: usize, k: usize, dimension: usize) -> Result<IndexSets> {
    let rows = coordinates * k;
    require!(rows <= MAX_ROWS, "enumerate takes n·K up to {MAX_ROWS}; here it is {rows}");
    let most = MAX_PREFIX + 2;
    let rank = most / 2;
    require!(dimension <= most, "enumerate takes ranks up to {rank} ({most} for a real factor at K = 2)");
    let lines = Shape { k, ..Shape::default() }.lines();
    let sets = IndexSets::new(coordinates, lines, dimension - 1).ok_or_else(|| {
        Diagnostic::invalid(message! { "enumerate cannot number more than 2^100 index sets; lower " (rank) })
    })?;
    require!(
        sets.cells(sets.most_doubles(), k) <= MAX_CELLS,
        ["enumerate takes up to {MAX_CELLS} cells around a vertex, which is 2·K^(r−1); lower " (rank) " or " (k)]
    );
    Ok(sets)
}

impl Search for Enumerate<'_> {
    fn units(&self) -> u128 {
        self.sets.count()
    }

    fn shortest_stripe(&self) -> u128 {
        1 << 18
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        self.scorer.confirms(&candidate.labels, candidate.key)
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        Box::new(VertexWorker::new(self))
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        Ok(VertexBatch::all(gpu, self)?.into_iter().map(|batch| Box::new(batch) as _).collect())
    }
}
