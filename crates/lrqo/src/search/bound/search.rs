//! The root regions, which are the units of work, and the bound that their progress gives.

use std::ops::Range;

use super::basis::{basis, quick_basis};
use super::cost::cost_in_f64;
use super::cpu::{DepthFirst, Support};
use super::gpu::RegionStack;
use super::region::{Cone, Direction, MAX_DIMENSION, Region};
use super::screen::{Face, Screen};
use super::support::{Folds, OpenRows};
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Gpu};
use crate::engine::{
    Candidate, Computed, Decompositions, Findings, RangeSet, Search, SearchProgress, Worker, add_numbers,
    digest, digest_of_inputs,
};
use crate::legacy;
use crate::math::{Label, Roots, mix};
use crate::model::{Factor, Goal, NOTICE, Result, Status, WIDEST_MARGIN, require};
use crate::stop::Stop;

/// A region is dropped unless it may beat the best by this share of the margin. The rest is room for rounding.
pub(super) const TOLERANCE_IN_MARGINS: f64 = 0.4;
/// Two values that are within this share of the margin differ only in their last bits.
const LAST_BITS_IN_MARGINS: f64 = 0.002;

/// A region at which a worker starts: the unit of work.
#[derive(Clone, Copy)]
pub(crate) struct RootRegion {
    pub region: Region,
    pub(super) support: f64,
    pub(super) ceiling: f64,
}

pub(crate) struct Bound<'a> {
    factor: &'a Factor,
    /// V scaled so that its row norms add up to 1. Values below are in that scale.
    pub rows: OpenRows,
    pub dimension: usize,
    pub folds: Folds,
    screen: Option<Screen>,
    /// The user's value for a value of 1.
    pub(super) scale: f64,
    pub ceiling: f64,
    /// The most promising first.
    pub root_regions: Vec<RootRegion>,
    pub(super) incumbent: Direction,
    pub incumbent_value: f64,
    /// The user's goal for ‖V†z‖², and the value up to which its gap lets a region go.
    pub(super) goal: Goal,
    pub(super) gap_floor: f64,
    pub scored_in_setup: u64,
    /// The regions that only the widest margin rules out, what their proof found, and the highest ceiling of those
    /// that it did not finish.
    pub(super) nearly_tied: Vec<RootRegion>,
    pub(super) found_in_setup: Findings,
    pub(super) left_in_setup: f64,
    /// The share by which the value that was pruned against is raised to make a bound.
    pub(super) margin: f64,
}

pub(super) fn checked_dimension(factor: &Factor, k: usize) -> Result<usize> {
    let dimension = factor.dimension(k);
    let most = MAX_DIMENSION;
    require!(
        dimension <= most,
        "bound takes ranks up to {} ({most} for a real factor at K = 2), and higher ones only where a few eigenvalues stand far above the rest and n·r·min(n, r) ≤ 10⁹",
        most / 2
    );
    Ok(dimension)
}

impl<'a> Bound<'a> {
    /// `stop` leaves fewer root regions and a weaker incumbent.
    pub fn new(factor: &'a Factor, roots: &Roots, goal: Goal, stop: &Stop) -> Result<Self> {
        let mut search = Self { goal, ..Self::with_basis(factor, roots, quick_basis(factor, roots.k())?)? };
        search.make_fitted_regions(stop);
        Ok(search)
    }

    /// For shards and checkpoints, whose units must be the same in every run and every release.
    pub fn numbered(
        factor: &'a Factor,
        roots: &Roots,
        goal: Goal,
        stored: &Decompositions,
        stop: &Stop,
    ) -> Result<Self> {
        let recipe = || digest_of_inputs(factor, roots.k());
        let basis = stored.get_or_compute("basis", factor.rows(), recipe, || basis(factor, roots.k()))?;
        let mut search = Self::with_basis(factor, roots, basis)?;
        search.make_numbered_regions(usize::MAX);
        search.goal = goal;
        search.improve_incumbent(stop);
        Ok(search)
    }

    pub fn with_root_regions(factor: &'a Factor, roots: &Roots, most_regions: usize) -> Result<Self> {
        let mut search = Self::with_basis(factor, roots, basis(factor, roots.k())?)?;
        search.make_numbered_regions(most_regions);
        Ok(search)
    }

    fn with_basis(factor: &'a Factor, roots: &Roots, basis: Computed) -> Result<Self> {
        let (n, k) = (factor.rows(), roots.k());
        let Computed { scalars: [norm_sum, largest_size], factor: reduced } = basis;
        let basis = reduced.as_ref().unwrap_or(factor);
        let dimension = checked_dimension(basis, k)?;
        let parts = dimension / basis.columns();
        let rows = basis.row_iter().map(|row| {
            let mut scaled = [0.0; MAX_DIMENSION];
            for (components, entry) in scaled.chunks_exact_mut(parts).zip(row) {
                components[parts - 1] = entry.im / norm_sum;
                components[0] = entry.re / norm_sum;
            }
            scaled
        });

        Ok(Self {
            factor,
            rows: OpenRows::new(dimension, rows),
            dimension,
            folds: Folds::new(roots),
            screen: Screen::is_quicker(n, k).then(|| Screen::new(dimension, k)),
            scale: norm_sum * norm_sum,
            ceiling: (n as f64 * (largest_size / norm_sum).powi(2)).min(1.0),
            root_regions: Vec::new(),
            incumbent: std::array::from_fn(|axis| f64::from(axis == 0)),
            incumbent_value: 0.0,
            goal: Goal::default(),
            gap_floor: 0.0,
            scored_in_setup: 0,
            nearly_tied: Vec::new(),
            found_in_setup: Findings::default(),
            left_in_setup: 0.0,
            margin: WIDEST_MARGIN,
        })
    }

    /// Lets go of the regions that cannot pass the bound on ‖V†z‖² that `widest` allows for the incumbent's labels.
    pub fn within_a_gap(mut self, widest: impl FnOnce(&[Label]) -> Option<f64>) -> Self {
        let widest =
            self.goal.gap.and_then(|_| widest(&self.rows.labels(&self.incumbent, &self.folds.roots)));
        let floor = widest.map_or(0.0, |widest| widest / self.scale / (1.0 + 2.0 * self.margin));
        self.gap_floor = if floor > self.incumbent_value { floor.min(self.ceiling) } else { 0.0 };
        self
    }

    /// What a region must be able to beat, before any better labels are found in it.
    pub fn floor(&self) -> f64 {
        self.incumbent_value.max(self.gap_floor)
    }

    pub fn has_met_its_target(&self) -> bool {
        self.goal.target.is_some_and(|target| self.incumbent_value * self.scale >= target)
    }

    /// Whether these findings leave regions unseen that may hold better labels, as a gap allows.
    fn has_let_go(&self, findings: &Findings) -> bool {
        findings.gap_floor > findings.best.as_ref().map(|best| best.key)
    }

    pub fn status_once_complete(&self, findings: &Findings) -> Status {
        if self.has_let_go(findings) { Status::Heuristic } else { Status::Exhaustive }
    }

    /// Those of these units that may hold something better.
    pub(super) fn open_roots(&self, units: Range<u128>) -> impl Iterator<Item = &Region> {
        let roots = self.root_regions[units.start as usize..units.end as usize].iter();
        roots.filter(|root| root.ceiling > self.floor()).map(|root| &root.region)
    }

    /// What to record of a value that was pruned against. A checkpoint does not hold the margin, so the key is that
    /// of a value which gives the same bound with the widest one.
    pub fn pruned_at(&self, value: f64) -> Option<i64> {
        Some((value * self.margin_ratio() * self.scale).to_bits() as i64)
    }

    fn margin_ratio(&self) -> f64 {
        (1.0 + self.margin) / (1.0 + WIDEST_MARGIN)
    }

    pub fn candidate(&self, direction: &Direction) -> Candidate {
        let labels = self.rows.labels(direction, &self.folds.roots);
        let id = labels.iter().fold(0, |hash, &label| mix(hash ^ u64::from(label))).into();
        Candidate { key: self.key(&labels), id, labels }
    }

    /// Which turn of the best labels is found depends on the device and on the root regions, so one is singled out.
    pub fn canonical(&self, labels: &[Label]) -> Vec<Label> {
        self.folds.roots.canonical(labels, self.factor.is_real())
    }

    /// Non-negative floats are ordered as their bits are.
    fn key(&self, labels: &[Label]) -> i64 {
        self.factor.value(labels, &self.folds.roots).to_bits() as i64
    }

    /// The value of a key, in the scale of `rows`.
    pub fn value_of(&self, key: i64) -> f64 {
        f64::from_bits(key.max(0) as u64) / self.scale
    }

    /// A bound on ‖V†z‖², once the root regions in `done` are proven and these are their findings.
    pub fn upper_bound(&self, done: &RangeSet, findings: &Findings) -> f64 {
        let first_open =
            done.ranges().next().filter(|range| range.start == 0).map_or(0, |range| range.end as usize);
        let open = self.root_regions.get(first_open).map_or(0.0, |root| root.ceiling);
        let pruned_at =
            findings.pruned_at.map_or(0.0, |key| f64::from_bits(key as u64) / self.margin_ratio());
        let proven = (open.max(self.incumbent_value).max(self.left_in_setup) * self.scale).max(pruned_at);
        // Its last bits depend on how the work was split. Where the labels reach it, theirs do not.
        let canonical = findings.best.as_ref().map(|best| self.canonical(&best.labels));
        let reached = canonical.map(|labels| self.factor.value(&labels, &self.folds.roots));
        let is_the_same =
            |reached: &f64| (reached - proven).abs() <= LAST_BITS_IN_MARGINS * self.margin * proven;
        reached.filter(is_the_same).unwrap_or(proven) * (1.0 + self.margin)
    }
}

pub(super) fn squared_length(direction: &Direction) -> f64 {
    direction.iter().map(|component| component * component).sum()
}

pub(super) fn full_sine(k: usize, dimension: usize) -> f64 {
    (2.5 / (k as f64 * (dimension as f64).sqrt())).min(1.0)
}

impl Support for Bound<'_> {
    type Rows = OpenRows;

    fn rows(&self) -> &OpenRows {
        &self.rows
    }

    fn count(&self, rows: &OpenRows) -> usize {
        rows.count()
    }

    #[inline(always)]
    fn support(&self, rows: &OpenRows, direction: &Direction) -> f64 {
        rows.support(direction, &self.folds)
    }

    fn response(&self, rows: &OpenRows, direction: &Direction) -> Direction {
        rows.response(direction, &self.folds.roots)
    }

    fn narrow_into(&self, rows: &OpenRows, cone: &Cone, narrowed: &mut OpenRows) {
        rows.narrow_into(cone, &self.folds.roots, narrowed);
    }

    fn screen_for(&self, region: &Region) -> Option<&Face> {
        self.screen.as_ref()?.face_for(region, |whole| Face::new(whole, &self.rows, &self.folds.roots))
    }

    fn ceiling(&self) -> f64 {
        self.ceiling
    }

    fn full_sine(&self) -> f64 {
        full_sine(self.folds.roots.k(), self.dimension)
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        TOLERANCE_IN_MARGINS * self.margin
    }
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
        let work = || cost_in_f64(self.rows.count(), self.dimension, self.folds.roots.k());
        legacy::upgrade_a_proof(&mut progress, self.rows.rows().flatten(), work);
        let pruned_at = self.pruned_at(self.floor());
        if self.has_let_go(&progress.findings) && progress.findings.gap_floor > pruned_at {
            tracing::info!(target: NOTICE, "the checkpoint's regions were proven only within a wider gap, so they are proven again");
            progress = SearchProgress::default().with_best(progress.findings.best);
        }
        let gap_floor = pruned_at.filter(|_| self.gap_floor > 0.0);
        progress.findings.absorb(Findings {
            best: self.incumbent(),
            pruned_at,
            gap_floor,
            ..Findings::default()
        });
        progress.findings.absorb(self.found_in_setup.clone());
        progress
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        self.key(&candidate.labels) == candidate.key
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        Box::new(DepthFirst::new(self))
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        let stacks = RegionStack::several(gpu, std::slice::from_ref(self), BATCHES_IN_FLIGHT)?;
        Ok(stacks.into_iter().map(|stack| Box::new(stack) as _).collect())
    }
}
