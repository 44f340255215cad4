//! What comes before the proof: the root regions, and labels good enough to prune against.

use rayon::prelude::*;

use super::cost::{evaluation_cost, proof_cost, share_within};
use super::cpu::{DepthFirst, Support};
use super::region::{Direction, Region};
use super::search::{Bound, RootRegion, TOLERANCE_IN_MARGINS, squared_length};
use crate::engine::Findings;
use crate::model::{Precision, WIDEST_MARGIN};
use crate::stop::Stop;

/// Bounds the entries of V that are read while the root regions are made, which for a stored search cannot be interrupted.
const SETUP_ENTRIES: usize = 1 << 29;
/// The shares of a proof's estimated work that go to its root regions, and to its incumbent.
const SHARE_OF_THE_REGIONS: f64 = 0.0004;
const SHARE_OF_THE_BEAM: f64 = 0.012;
/// Bounds the beam's memory.
const WIDEST_BEAM: usize = 1 << 13;
const NARROW_BEAM: usize = 256;
/// The entries of V that are worth a thread.
const ENTRIES_A_THREAD: usize = 1 << 14;

impl Bound<'_> {
    fn affordable_evaluations(&self) -> usize {
        (SETUP_ENTRIES / (self.rows.count() * self.dimension)).max(16)
    }

    fn most_root_regions(&self) -> usize {
        (16 << self.dimension).min(1 << 16).min(self.affordable_evaluations())
    }

    /// The evaluations that this share of the proof's estimated work buys.
    fn evaluations_within(&self, share: f64) -> usize {
        let (n, k) = (self.rows.count(), self.folds.roots.k());
        let share = share * share_within(self.goal.gap.unwrap_or(0.0), n, self.dimension);
        (share * proof_cost(n, self.dimension, k) / evaluation_cost(n, self.dimension, k)) as usize
    }

    /// The root regions as format version 1 numbers them, unless `most` is less.
    pub(super) fn make_numbered_regions(&mut self, most: usize) {
        self.split_faces(self.most_root_regions().min(most), &Stop::default());
        let width = (self.affordable_evaluations() / 64).clamp(4, 256).min(most);
        self.search_by_beam(width, 8 * (self.dimension - 1), &Stop::default());
        self.order_root_regions();
    }

    /// As many root regions as the proof is long enough to share out.
    pub(super) fn make_fitted_regions(&mut self, stop: &Stop) {
        self.split_faces(self.most_root_regions().min(self.evaluations_within(SHARE_OF_THE_REGIONS)), stop);
        self.improve_incumbent(stop);
        self.order_root_regions();
    }

    /// Every root region that beats the incumbent has to find and prove an optimum of its own, so a poor incumbent
    /// costs far more than a wide beam does.
    pub(super) fn improve_incumbent(&mut self, stop: &Stop) {
        let halvings = self.rows.count().ilog2().max(2) as usize;
        let levels = halvings * (self.dimension - 1);
        let width = self.evaluations_within(SHARE_OF_THE_BEAM) / (2 * levels).max(1);
        // A beam that is cut short has reached no good labels yet, so under a time limit a narrow one goes first.
        if stop.seconds_left().is_some() && width > 4 * NARROW_BEAM {
            self.search_by_beam(NARROW_BEAM, levels, stop);
        }
        self.search_by_beam(width.clamp(1, WIDEST_BEAM), levels, stop);
    }

    /// Splits regions level by level until there are enough.
    fn split_faces(&mut self, wanted: usize, stop: &Stop) {
        self.climb(self.incumbent);
        let faces = Region::faces(self.dimension, self.folds.roots.k());
        let mut root_regions = self.evaluate(faces);
        while !root_regions.is_empty()
            && root_regions.len() < wanted
            && self.scored_in_setup < 8 * wanted as u64
            && !stop.is_due()
            && !self.has_met_its_target()
        {
            root_regions = self.evaluate_halves(&root_regions);
        }
        self.root_regions = root_regions;
    }

    /// Goes down from the root regions, keeping only the best `width` at each level.
    fn search_by_beam(&mut self, width: usize, levels: usize, stop: &Stop) {
        let (mut beam, nearly_tied) = (self.root_regions.clone(), self.nearly_tied.len());
        for _ in (0..levels).take_while(|_| !stop.is_due()) {
            if self.has_met_its_target() {
                return;
            }
            let mut order: Vec<&RootRegion> = beam.iter().collect();
            order.sort_by(|a, b| b.support.total_cmp(&a.support));
            beam = self.evaluate_halves(order.into_iter().take(width));
            // What the beam lets go is still within the root regions.
            self.nearly_tied.truncate(nearly_tied);
        }
    }

    fn order_root_regions(&mut self) {
        let root_regions = std::mem::take(&mut self.root_regions);
        self.root_regions = self.still_open(root_regions);
        self.root_regions.sort_by(|a, b| b.ceiling.total_cmp(&a.ceiling));
    }

    fn evaluate_halves<'r>(&mut self, parents: impl IntoIterator<Item = &'r RootRegion>) -> Vec<RootRegion> {
        self.evaluate(parents.into_iter().flat_map(|root| root.region.halves()).collect())
    }

    /// Scores the regions' centres, improves the incumbent from the best, and keeps the open regions.
    fn evaluate(&mut self, regions: Vec<Region>) -> Vec<RootRegion> {
        self.scored_in_setup += regions.len() as u64;
        let root = |region: &Region| {
            let cone = region.cone();
            let support = self.rows.support(&cone.axis, &self.folds);
            RootRegion { region: *region, support, ceiling: cone.ceiling(support).min(self.ceiling) }
        };
        let a_thread = ENTRIES_A_THREAD.div_ceil(self.rows.count() * self.dimension);
        let root_regions: Vec<RootRegion> = regions.par_iter().with_min_len(a_thread).map(root).collect();
        let best = root_regions.iter().max_by(|a, b| a.support.total_cmp(&b.support));
        if let Some(best) = best.filter(|best| best.support.powi(2) > self.incumbent_value) {
            self.climb(best.region.cone().axis);
        }
        self.still_open(root_regions)
    }

    /// It goes by the widest margin, so that the root regions do not depend on how fine a proof is wanted.
    fn still_open(&mut self, mut root_regions: Vec<RootRegion>) -> Vec<RootRegion> {
        let limit = self.incumbent_value * (1.0 + TOLERANCE_IN_MARGINS * WIDEST_MARGIN);
        let dropped = root_regions.extract_if(.., |root| root.ceiling <= limit);
        self.nearly_tied.extend(dropped.filter(|root| root.ceiling > self.incumbent_value));
        root_regions
    }

    /// Narrows the margin where the usual one would leave no proof, as for large integers or a strong direct path.
    /// The regions that only the usual one let go have no number, so they are proven here.
    pub fn fine_enough_for(mut self, precision: Option<&Precision>, stop: &Stop) -> Self {
        let (best, n) = (self.incumbent_value * self.scale, self.rows.count());
        self.margin = precision.map_or(WIDEST_MARGIN, |precision| precision.margin(best, n));
        let limit = self.incumbent_value * (1.0 + self.tolerance());
        let proofs = self.nearly_tied.par_iter().filter(|root| root.ceiling > limit).map(|root| {
            let mut found = Findings::default();
            DepthFirst::new(&self).prove(&root.region, stop, &mut found);
            (root.ceiling, found)
        });
        for (ceiling, found) in proofs.collect::<Vec<_>>() {
            self.left_in_setup = self.left_in_setup.max(if found.abandoned { ceiling } else { 0.0 });
            self.scored_in_setup += found.scored;
            self.found_in_setup.absorb(Findings { scored: 0, ..found });
        }
        self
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
}
