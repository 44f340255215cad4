//! Depth-first proof of one region: by the screen while its parts are large, and then in f64.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::region::{Cone, Direction, Region, SIDES};
use super::screen::{Bounds, Face, HALVINGS, Lanes};
use super::search::{Bound, squared_length};
use crate::engine::{Findings, Worker};
use crate::math::vectorized_for;
use crate::model::Result;
use crate::stop::Stop;

/// Settling labels costs many evaluations, so it waits until this share of the rows at most stays open.
const WORTH_NARROWING: f64 = 0.3;
/// Rows evaluated between looks at the clock.
const ROWS_BETWEEN_CHECKS: usize = 1 << 20;
/// What screening a region's parts costs, in evaluations.
const WORK_OF_A_SCREENING: u64 = 2;

/// The function h whose maximum over the directions is sought.
pub(crate) trait Support {
    /// The rows whose labels are still open in a region, with the sum of the others.
    type Rows: Default;

    fn rows(&self) -> &Self::Rows;

    fn count(&self, rows: &Self::Rows) -> usize;

    fn support(&self, rows: &Self::Rows, direction: &Direction) -> f64;

    /// The response to the labels that `direction` gives.
    fn response(&self, rows: &Self::Rows, direction: &Direction) -> Direction;

    /// Fills `narrowed` with the rows whose labels may change within the cone.
    fn narrow_into(&self, rows: &Self::Rows, cone: &Cone, narrowed: &mut Self::Rows);

    /// The screen of the region's face, unless f64 does better there.
    fn screen_for(&self, region: &Region) -> Option<&Face>;

    /// No value is higher.
    fn ceiling(&self) -> f64;

    /// The sine of a cone in which nearly every label is open.
    fn full_sine(&self) -> f64;

    /// The share by which a region must be able to beat the best to stay open.
    fn tolerance(&self) -> f64;
}

pub(crate) struct DepthFirst<'a, H: Support = Bound<'a>> {
    search: &'a H,
    stop: Stop,
    spare_rows: Vec<H::Rows>,
    /// The screen's terms, for each region on the way down, and its room to work in.
    terms: Vec<Lanes>,
    pub(super) best: f64,
    pub(super) best_direction: Option<Direction>,
    pub(super) scored: u64,
    unchecked_rows: usize,
    pub(super) stopped: bool,
    /// In evaluations. Work beyond the most is abandoned.
    pub work: u64,
    pub most_work: u64,
}

impl DepthFirst<'_> {
    /// A region starts from the search's own incumbent, never from another thread's find. What it
    /// yields then depends on it alone, and the answer is the same however the work is split.
    pub fn prove(&mut self, region: &Region, stop: &Stop, findings: &mut Findings) {
        self.prove_above(self.search.floor(), region, stop, findings);
    }

    /// Shows that the region holds nothing above `floor`, or else finds its best.
    pub fn prove_above(&mut self, floor: f64, region: &Region, stop: &Stop, findings: &mut Findings) {
        self.search(floor, region, stop);
        self.report(findings);
    }

    /// For a region that f32 could not settle, so that the screen would rule out few of its parts. Starts from a value
    /// that `findings` or the incumbent reach, and returns the best after.
    pub fn finish_leaf(&mut self, best: f64, leaf: &Region, stop: &Stop, findings: &mut Findings) -> f64 {
        (self.best, self.stopped, self.stop) = (best, false, stop.clone());
        self.prove_one(leaf, false);
        self.report(findings)
    }

    fn report(&mut self, findings: &mut Findings) -> f64 {
        let search = self.search;
        findings.scored += std::mem::take(&mut self.scored);
        findings.abandoned |= self.stopped;
        findings.pruned_at = findings.pruned_at.max(search.pruned_at(self.best));
        if let Some(direction) = self.best_direction.take() {
            findings.offer(search.candidate(&direction));
        }
        self.best
    }
}

impl<'a, H: Support> DepthFirst<'a, H> {
    pub fn new(search: &'a H) -> Self {
        Self {
            search,
            stop: Stop::default(),
            spare_rows: Vec::new(),
            terms: Vec::new(),
            best: 0.0,
            best_direction: None,
            scored: 0,
            unchecked_rows: 0,
            stopped: false,
            work: 0,
            most_work: u64::MAX,
        }
    }

    /// Leaves the best of the region in `best`, or `floor` if that is higher.
    pub(super) fn search(&mut self, floor: f64, region: &Region, stop: &Stop) {
        (self.best, self.stopped, self.stop) = (floor, false, stop.clone());
        self.prove_one(region, true);
    }

    fn prove_one(&mut self, region: &Region, may_screen: bool) {
        let (search, cone) = (self.search, region.cone());
        let ceiling = if self.stopped { 0.0 } else { self.evaluate(search.rows(), &cone) };
        if !self.is_open(ceiling) {
            return;
        }
        let Some(face) = may_screen.then(|| search.screen_for(region)).flatten() else {
            return self.descend(&mut { *region }, cone.spread, (search.rows(), search.full_sine()));
        };
        Arch::new().dispatch(Screening { prover: self, face, region });
    }

    /// The region is given by its depth, its centre and its terms. `spare` has room for those of its parts.
    fn screen<S: Simd>(
        &mut self,
        simd: S,
        face: &Face,
        region: (usize, &Direction, &[Lanes]),
        spare: &mut [Lanes],
    ) {
        let (depth, centre, terms) = region;
        let ((moved, spare), below) = (spare.split_at_mut(terms.len()), depth + HALVINGS);
        vectorized_for(
            simd,
            #[inline(always)]
            || {
                self.count(1 << HALVINGS, WORK_OF_A_SCREENING, self.search.count(self.search.rows()));
                let Bounds { mut open, support, widening } = face.bound_parts(simd, region, self.best, moved);
                while open != 0 {
                    let (part, mut centre) = (open.trailing_zeros() as usize, *centre);
                    open &= open - 1;
                    let (support, widening) = (f64::from(support[part]), f64::from(widening[part]));
                    if !self.is_open((support * widening).min(self.search.ceiling())) {
                        continue;
                    }
                    face.go_down(simd, (depth, part), &mut centre, (terms, moved));
                    if !face.reaches(below) {
                        self.prove_one(&face.region(below, &centre), false);
                        continue;
                    }
                    if support > self.best {
                        self.try_centre(&face.region(below, &centre));
                    }
                    self.screen(simd, face, (below, &centre, moved), spare);
                }
            },
        )
    }

    #[inline(never)]
    fn try_centre(&mut self, region: &Region) {
        self.evaluate(self.search.rows(), &region.cone());
    }

    #[inline(always)]
    fn count(&mut self, regions: u64, work: u64, rows: usize) {
        (self.scored, self.work) = (self.scored + regions, self.work + work);
        self.unchecked_rows += rows + 100;
        if self.unchecked_rows > ROWS_BETWEEN_CHECKS {
            (self.unchecked_rows, self.stopped) = (0, self.stopped || self.stop.is_due());
        }
        self.stopped |= self.work > self.most_work;
    }

    #[inline(always)]
    fn evaluate(&mut self, rows: &H::Rows, cone: &Cone) -> f64 {
        let count = self.search.count(rows);
        self.count(1, 1, count);
        let support = self.search.support(rows, &cone.axis);
        if support * support > self.best || count == 0 {
            let value = squared_length(&self.search.response(rows, &cone.axis)).max(support * support);
            if value > self.best * (1.0 + self.search.tolerance().min(1e-13)) {
                (self.best, self.best_direction) = (value, Some(cone.axis));
            }
        }
        // With every label settled, the one labelling of the region has just been scored.
        if count == 0 { 0.0 } else { cone.ceiling(support).min(self.search.ceiling()) }
    }

    /// Works on `region` in place and leaves it as it was. `open` holds the rows, and the sine of the cone
    /// that they were narrowed to.
    fn descend(&mut self, region: &mut Region, spread: f64, open: (&H::Rows, f64)) {
        if spread < (WORTH_NARROWING * open.1).powi(2) {
            let (mut narrowed, cone) = (self.spare_rows.pop().unwrap_or_default(), region.cone());
            self.search.narrow_into(open.0, &cone, &mut narrowed);
            self.descend(region, spread, (&narrowed, cone.sine()));
            return self.spare_rows.push(narrowed);
        }
        let split = region.split();
        let mut halves = [(0.0, 0.0, 0.0); 2];
        for (half, side) in halves.iter_mut().zip(SIDES) {
            region.go_to(&split, side);
            if region.keeps_its_face() {
                let cone = region.cone();
                *half = (self.evaluate(open.0, &cone), cone.spread, side);
            }
        }
        if halves[1].0 > halves[0].0 {
            halves.swap(0, 1);
        }
        for (ceiling, spread, side) in halves {
            if self.is_open(ceiling) {
                region.go_to(&split, side);
                self.descend(region, spread, open);
            }
        }
        region.go_to(&split, 0.0);
    }

    fn is_open(&self, ceiling: f64) -> bool {
        ceiling > self.best * (1.0 + self.search.tolerance()) && !self.stopped
    }
}

struct Screening<'a, 'search, H: Support> {
    prover: &'a mut DepthFirst<'search, H>,
    face: &'a Face,
    region: &'a Region,
}

impl<H: Support> WithSimd for Screening<'_, '_, H> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { prover, face, region } = self;
        let mut all = std::mem::take(&mut prover.terms);
        all.resize(all.len().max(face.length() * face.most_nested()), Lanes::default());
        let (terms, spare) = all.split_at_mut(face.length());
        face.terms_at(simd, region, terms);
        prover.screen(simd, face, (region.depth(), &region.centre, terms), spare);
        prover.terms = all;
    }
}

impl Worker for DepthFirst<'_> {
    fn run(&mut self, units: Range<u128>, _: i64, stop: &Stop) -> Result<Findings> {
        let mut findings = Findings::default();
        for region in self.search.open_roots(units) {
            if !findings.abandoned {
                self.prove(region, stop, &mut findings);
            }
        }
        Ok(findings)
    }
}
