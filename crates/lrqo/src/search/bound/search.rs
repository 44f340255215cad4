//! The root regions, which are the units of work, and the bound that their progress gives.

use rayon::prelude::*;

use super::cpu::DepthFirst;
use super::gpu::region_workers;
use super::proof_cost;
use super::region::{Direction, MAX_DIMENSION, Region};
use super::support::{Folds, OpenRows};
use crate::engine::gpu::Gpu;
use crate::engine::{
    Candidate, Computed, Decompositions, Findings, RangeSet, Search, SearchProgress, Worker, add_numbers,
    digest, digest_of_inputs,
};
use crate::math::{Label, Roots, mix};
use crate::model::{Factor, NOTICE, Result, principal_axes, require};
use crate::search::PROOF_MARGIN;

/// A region is dropped unless it may beat the best by this share.
pub(crate) const TOLERANCE: f64 = 2e-10;
/// Bounds the entries of V that are read while the root regions are made, which cannot be interrupted.
const SETUP_ENTRIES: usize = 1 << 29;

/// Estimated work that is not worth saving at any risk to a proof.
const QUICK_SECONDS: f64 = 0.1;

/// A region at which a worker starts: the unit of work.
#[derive(Clone, Copy)]
pub(crate) struct RootRegion {
    pub region: Region,
    support: f64,
    ceiling: f64,
}

pub(crate) struct Bound<'a> {
    factor: &'a Factor,
    /// V scaled so that its row norms add up to 1. Values below are in that scale.
    pub rows: OpenRows,
    pub dimension: usize,
    pub folds: Folds,
    /// The user's value for a value of 1.
    scale: f64,
    pub ceiling: f64,
    /// The sine of a cone in which nearly every label is open.
    pub full_sine: f64,
    /// The most promising first.
    pub root_regions: Vec<RootRegion>,
    incumbent: Direction,
    pub incumbent_value: f64,
    pub scored_in_setup: u64,
}

/// The real dimension of the directions, given the rank.
pub(super) fn checked_dimension(rank: usize, is_real: bool, k: usize) -> Result<usize> {
    let dimension = if k == 2 && is_real { rank } else { 2 * rank };
    require!(
        dimension <= MAX_DIMENSION,
        "bound takes ranks up to {} ({MAX_DIMENSION} for a real factor at K = 2)",
        MAX_DIMENSION / 2
    );
    Ok(dimension)
}

/// The sum of the row norms, the largest singular value, and a factor of fewer columns if V has one.
fn basis(factor: &Factor, k: usize) -> Result<Computed> {
    let (sizes, axes) = principal_axes(factor, k == 2)?;
    // faer may round differently on another machine, so its axes are used only to drop a dimension.
    let given_parts = if k == 2 && !factor.is_real() { 2 } else { 1 };
    let reduced = (sizes.len() < given_parts * factor.columns()).then(|| axes.scaled_columns(&sizes));
    let norm_sum = reduced.as_ref().unwrap_or(factor).row_norm_sum().max(f64::MIN_POSITIVE);
    Ok(Computed { scalars: [norm_sum, sizes[0]], factor: reduced })
}

impl<'a> Bound<'a> {
    pub fn new(factor: &'a Factor, roots: &Roots, decompositions: &Decompositions) -> Result<Self> {
        let recipe = || digest_of_inputs(factor, roots.k());
        let basis =
            decompositions.get_or_compute("basis", factor.rows(), recipe, || basis(factor, roots.k()))?;
        Self::with_basis(factor, roots, basis, usize::MAX)
    }

    pub fn with_root_regions(factor: &'a Factor, roots: &Roots, most_regions: usize) -> Result<Self> {
        Self::with_basis(factor, roots, basis(factor, roots.k())?, most_regions)
    }

    fn with_basis(factor: &'a Factor, roots: &Roots, basis: Computed, most_regions: usize) -> Result<Self> {
        let (n, k) = (factor.rows(), roots.k());
        let Computed { scalars: [norm_sum, largest_size], factor: reduced } = basis;
        let basis = reduced.as_ref().unwrap_or(factor);
        let dimension = checked_dimension(basis.columns(), basis.is_real(), k)?;
        let parts = dimension / basis.columns();
        let rows = basis.row_iter().map(|row| {
            let mut scaled = row
                .iter()
                .flat_map(|entry| [entry.re / norm_sum, entry.im / norm_sum].into_iter().take(parts));
            std::array::from_fn(|_| scaled.next().unwrap_or(0.0))
        });

        let mut search = Self {
            factor,
            rows: OpenRows::new(dimension, rows),
            dimension,
            folds: Folds::new(roots),
            scale: norm_sum * norm_sum,
            ceiling: (n as f64 * (largest_size / norm_sum).powi(2)).min(1.0),
            full_sine: (2.5 / (k as f64 * (dimension as f64).sqrt())).min(1.0),
            root_regions: Vec::new(),
            incumbent: std::array::from_fn(|axis| f64::from(axis == 0)),
            incumbent_value: 0.0,
            scored_in_setup: 0,
        };
        let affordable = (SETUP_ENTRIES / (n * dimension)).max(16);
        search.make_root_regions(
            (16 << dimension).min(1 << 16).min(affordable).min(most_regions),
            (affordable / 64).clamp(4, 256).min(most_regions),
        );
        Ok(search)
    }

    /// Splits regions level by level until there are enough to share out, then finds a good incumbent.
    fn make_root_regions(&mut self, wanted: usize, beam_width: usize) {
        self.climb(self.incumbent);
        let faces = Region::faces(self.dimension, self.folds.roots.k());
        let mut root_regions = self.evaluate(faces);
        while !root_regions.is_empty()
            && root_regions.len() < wanted
            && self.scored_in_setup < 8 * wanted as u64
        {
            root_regions = self.evaluate(root_regions.iter().flat_map(|root| root.region.halves()).collect());
        }

        let mut beam = root_regions.clone();
        for _ in 0..8 * (self.dimension - 1) {
            beam.sort_by(|a, b| b.support.total_cmp(&a.support));
            beam.truncate(beam_width);
            beam = self.evaluate(beam.iter().flat_map(|root| root.region.halves()).collect());
        }
        root_regions.retain(|root| self.is_open(root));
        root_regions.sort_by(|a, b| b.ceiling.total_cmp(&a.ceiling));
        self.root_regions = root_regions;
    }

    /// Scores the regions' centres, improves the incumbent from the best, and keeps the open regions.
    fn evaluate(&mut self, regions: Vec<Region>) -> Vec<RootRegion> {
        self.scored_in_setup += regions.len() as u64;
        let root = |region: Region| {
            let cone = region.cone();
            let support = self.rows.support(&cone.axis, &self.folds);
            RootRegion { region, support, ceiling: cone.ceiling(support).min(self.ceiling) }
        };
        let mut root_regions: Vec<RootRegion> = regions.into_par_iter().map(root).collect();
        let best = root_regions.iter().max_by(|a, b| a.support.total_cmp(&b.support));
        if let Some(best) = best.filter(|best| best.support.powi(2) > self.incumbent_value) {
            self.climb(best.region.cone().axis);
        }
        root_regions.retain(|root| self.is_open(root));
        root_regions
    }

    fn is_open(&self, root: &RootRegion) -> bool {
        root.ceiling > self.incumbent_value * (1.0 + TOLERANCE)
    }

    /// A labelling's own direction gives one at least as good.
    fn climb(&mut self, mut direction: Direction) {
        for _ in 0..8 {
            let response = self.rows.response(&direction, &self.folds.roots);
            let value = squared_length(&response);
            if value <= self.incumbent_value {
                return;
            }
            (self.incumbent, self.incumbent_value) = (direction, value);
            direction = response.map(|component| component / value.sqrt());
        }
    }

    pub fn candidate(&self, direction: &Direction) -> Candidate {
        let labels = self.rows.labels(direction, &self.folds.roots);
        let id = labels.iter().fold(0, |hash, &label| mix(hash ^ u64::from(label))).into();
        Candidate { key: self.key(&labels), id, labels }
    }

    /// Non-negative floats are ordered as their bits are.
    fn key(&self, labels: &[Label]) -> i64 {
        self.factor.value(labels, &self.folds.roots).to_bits() as i64
    }

    /// The key of a value in the scale of `rows`.
    pub fn key_of(&self, value: f64) -> i64 {
        (value * self.scale).to_bits() as i64
    }

    /// A bound on ‖V†z‖², once the root regions in `done` are proven and these are their findings.
    pub fn upper_bound(&self, done: &RangeSet, findings: &Findings) -> f64 {
        let first_open =
            done.ranges().next().filter(|range| range.start == 0).map_or(0, |range| range.end as usize);
        let open = self.root_regions.get(first_open).map_or(0.0, |root| root.ceiling);
        let pruned_at = findings.pruned_at.map_or(0.0, |key| f64::from_bits(key as u64));
        (open.max(self.incumbent_value) * self.scale).max(pruned_at) * (1.0 + PROOF_MARGIN)
    }

    /// Checkpoints of version 1 do not say what was pruned against, and their labels fall short of it where a
    /// region's centre lay exactly on a boundary. That takes entries with exact relations between them, which
    /// show as zeros or as repeated sizes. A quick search has too few entries to tell by, and little to lose.
    fn trusts_version_1(&self) -> bool {
        let mut sizes: Vec<u32> =
            self.rows.rows().flatten().map(|part| (part.abs() as f32).to_bits()).collect();
        let count = sizes.len();
        sizes.sort_unstable();
        sizes.dedup();
        let is_continuous = sizes[0] != 0 && 10 * sizes.len() >= 9 * count;
        is_continuous && proof_cost(self.rows.count(), self.dimension, self.folds.roots.k()) >= QUICK_SECONDS
    }
}

pub(super) fn squared_length(direction: &Direction) -> f64 {
    direction.iter().map(|component| component * component).sum()
}

impl Search for Bound<'_> {
    fn units(&self) -> u128 {
        self.root_regions.len() as u128
    }

    fn numbering(&self) -> String {
        digest(|hash| add_numbers(hash, self.root_regions.iter().flat_map(|root| root.region.cone().axis)))
    }

    fn incumbent(&self) -> Option<Candidate> {
        Some(self.candidate(&self.incumbent))
    }

    fn start(&self, stored: Option<SearchProgress>) -> SearchProgress {
        let mut progress = stored.unwrap_or_default();
        let is_version_1 = progress.findings.pruned_at.is_none() && !progress.done.is_empty();
        if is_version_1 && !self.trusts_version_1() {
            tracing::info!(target: NOTICE, "a checkpoint of version 1 may have lost a tie, so its regions are proven again");
            (progress.done, progress.findings.scored) = (RangeSet::default(), 0);
        }
        // Without ties, what version 1 pruned against is the key of its best labels.
        let stored_key = progress.findings.best.as_ref().filter(|_| is_version_1).map(|best| best.key);
        let pruned_at = stored_key.max(Some(self.key_of(self.incumbent_value)));
        progress.findings.absorb(Findings { best: self.incumbent(), pruned_at, ..Findings::default() });
        progress
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        self.key(&candidate.labels) == candidate.key
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        Box::new(DepthFirst::new(self))
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        region_workers(gpu, self)
    }
}
