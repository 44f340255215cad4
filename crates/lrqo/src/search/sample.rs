//! The best of many random directions. Draw number i depends on the seed and i alone.

use std::f64::consts::PI;
use std::ops::Range;

use rand::RngExt;

use super::enumerate::boundary_normal;
use super::{Candidate, Findings, Search, Worker};
use crate::control::Stop;
use crate::cpu::{BLOCK, Block};
use crate::error::{Result, require};
use crate::gpu::{self, Gpu};
use crate::objective::Objective;
use crate::problem::Factor;
use crate::random::{Random, gaussian, stream};
use crate::scoring::{Scorer, UnitRows};
use crate::settings::Sampler;
use crate::solution::Guarantee;

pub(crate) const MAX_SAMPLE_RANK: usize = 64;

pub(crate) struct Sample<'a> {
    pub scorer: Scorer<'a>,
    pub rows: UnitRows,
    sampler: Sampler,
    count: u64,
    seed: u64,
}

impl<'a> Sample<'a> {
    pub fn new(objective: &'a Objective, factor: &Factor, sampler: Sampler, count: u64, seed: u64) -> Self {
        // At K = 2 only Re(y) counts, so a real factor needs only real directions.
        let parts = if objective.k() == 2 && factor.is_real() { 1 } else { 2 };
        let rows = (0..factor.rows()).map(|i| {
            let norm = factor.row_norm(i).max(f64::MIN_POSITIVE);
            factor
                .row(i)
                .iter()
                .flat_map(move |entry| [entry.re / norm, entry.im / norm].into_iter().take(parts))
        });
        Self {
            scorer: Scorer::new(objective),
            rows: UnitRows::new(parts * factor.columns(), rows),
            sampler,
            count,
            seed,
        }
    }

    pub fn draw(&self, number: u128) -> impl Iterator<Item = f32> + use<> {
        let mut random = stream(self.seed, "sample", number as u64);
        let mut direction: Vec<f64> = (0..self.rows.dimension).map(|_| gaussian(&mut random)).collect();
        if self.sampler == Sampler::NullVector {
            // Projecting onto the null space also serves rows that are dependent, so no draw is rejected.
            let mut basis: Vec<Vec<f64>> = Vec::new();
            for _ in 1..self.rows.dimension {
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
        boundary_normal(
            &row.iter().map(|&entry| entry.into()).collect::<Vec<f64>>(),
            random.random_range(0..objective.k()),
            objective.k(),
        )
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

/// The paper's bound: ln(1/δ) / ε^(r−1) draws.
pub(crate) fn samples_for(epsilon: f64, delta: f64, rank: usize) -> Result<u64> {
    let count = (-delta.ln() / epsilon.powi(rank as i32 - 1)).ceil().max(1.0);
    require!(
        count < 1e18,
        "--epsilon {epsilon} at rank {rank} needs {count:.1e} samples: raise it, or lower --rank"
    );
    Ok(count as u64)
}

pub(crate) fn guarantee(epsilon: f64, delta: f64, k: usize) -> Guarantee {
    Guarantee { ratio: (PI / k as f64).cos().powi(2) * (1.0 - epsilon), probability: 1.0 - delta }
}

impl Search for Sample<'_> {
    fn units(&self) -> u128 {
        self.count.into()
    }

    fn shortest_stripe(&self) -> u128 {
        1 << 16
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        self.scorer.confirms(&candidate.labels, candidate.key)
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        Box::new(SampleWorker { search: self, block: Block::new(&self.scorer, &self.rows) })
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        gpu::sample_workers(gpu, self)
    }
}

struct SampleWorker<'a> {
    search: &'a Sample<'a>,
    block: Block<'a>,
}

impl Worker for SampleWorker<'_> {
    fn smallest_batch(&self) -> u128 {
        BLOCK as u128
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        let mut findings = Findings::default();
        for first in units.clone().step_by(BLOCK) {
            self.block.len = 0;
            (first..units.end).take(BLOCK).for_each(|number| self.block.push(self.search.draw(number)));
            self.block.evaluate();
            findings.scored += self.block.len as u64;
            let keys = &self.block.keys[..self.block.len];
            let best = (0..keys.len())
                .min_by_key(|&index| -keys[index])
                .filter(|&index| keys[index] >= findings.floor(floor));
            if let Some(index) = best {
                findings.offer(Candidate {
                    key: keys[index],
                    id: first + index as u128,
                    labels: self.block.labels(index),
                });
            }
        }
        Ok(findings)
    }
}
