//! The search whose units are draws. Draw number i depends on the seed and i alone.

use rand::RngExt;

use super::cpu::SampleWorker;
use super::gpu::SampleBatch;
use crate::engine::gpu::Gpu;
use crate::engine::{Candidate, Search, Worker};
use crate::math::{Random, gaussian, stream};
use crate::model::{Factor, Objective, Result, Sampler};
use crate::scoring::cpu::Block;
use crate::scoring::{Scorer, UnitRows};
use crate::search::enumerate::arrangement::boundary_normal;

pub(super) const PURPOSE: &str = "sample";

pub(crate) struct Sample<'a> {
    pub scorer: Scorer<'a>,
    pub rows: UnitRows,
    sampler: Sampler,
    count: u64,
    pub seed: u64,
}

impl<'a> Sample<'a> {
    pub fn new(objective: &'a Objective, factor: &Factor, sampler: Sampler, count: u64, seed: u64) -> Self {
        let parts = factor.dimension(objective.k()) / factor.columns();
        let unit_row = |i: usize| {
            let norm = factor.row_norm(i).max(f64::MIN_POSITIVE);
            let entries = factor.row(i).iter();
            entries.flat_map(move |entry| [entry.re / norm, entry.im / norm].into_iter().take(parts))
        };
        let rows = UnitRows::new(parts * factor.columns(), (0..factor.rows()).map(unit_row));
        Self { scorer: Scorer::new(objective), rows, sampler, count, seed }
    }

    /// The random boundaries that a draw is made to lie on.
    pub fn boundaries(&self) -> usize {
        if self.sampler == Sampler::NullVector { self.rows.dimension - 1 } else { 0 }
    }

    /// `draws.wgsl` is its twin.
    pub fn draw(&self, number: u128) -> impl Iterator<Item = f32> + use<> {
        let mut random = stream(self.seed, PURPOSE, number as u64);
        let mut direction: Vec<f64> = (0..self.rows.dimension).map(|_| gaussian(&mut random)).collect();
        if self.sampler == Sampler::NullVector {
            // Projecting onto the null space also serves rows that are dependent, so no draw is rejected.
            let mut basis: Vec<Vec<f64>> = Vec::new();
            for _ in 0..self.boundaries() {
                let mut row = self.boundary_row(&mut random);
                let length = orthogonalise(&mut row, &basis);
                if length > 1e-5 {
                    basis.push(row.iter().map(|entry| entry / length).collect());
                }
            }
            orthogonalise(&mut direction, &basis);
        }
        direction.into_iter().map(|component| component as f32)
    }

    /// A random row of Ṽ.
    fn boundary_row(&self, random: &mut Random) -> Vec<f64> {
        let objective = self.scorer.objective;
        let row = &self.rows.row(random.random_range(0..objective.n()))[..self.rows.dimension];
        let row: Vec<f64> = row.iter().map(|&entry| entry.into()).collect();
        boundary_normal(&row, random.random_range(0..objective.k()), objective.k())
    }
}

/// Returns the length that is left.
fn orthogonalise(vector: &mut [f64], basis: &[Vec<f64>]) -> f64 {
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for unit in basis {
        let overlap = inner(vector, unit);
        vector.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= overlap * unit);
    }
    inner(vector, vector).sqrt()
}

impl Search for Sample<'_> {
    fn units(&self) -> u128 {
        self.count.into()
    }

    fn shortest_stripe(&self) -> u128 {
        1 << 16
    }

    fn variant(&self) -> String {
        self.sampler.to_string()
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        self.scorer.confirms(&candidate.labels, candidate.key)
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        Box::new(SampleWorker { search: self, block: Block::new(&self.scorer, &self.rows) })
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        Ok(SampleBatch::all(gpu, self)?.into_iter().map(|batch| Box::new(batch) as _).collect())
    }
}
