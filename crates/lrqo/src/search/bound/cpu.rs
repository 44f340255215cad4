//! Depth-first proof of one region in f64.

use std::ops::Range;

use super::region::{Cone, Direction, Region, SIDES};
use super::search::{Bound, TOLERANCE, squared_length};
use super::support::OpenRows;
use crate::engine::{Findings, Worker};
use crate::model::Result;
use crate::stop::Stop;

/// Settling labels costs many evaluations, so it waits until this share of the rows at most stays open.
const WORTH_NARROWING: f64 = 0.3;
/// Rows evaluated between looks at the clock.
const ROWS_BETWEEN_CHECKS: usize = 1 << 20;

pub(crate) struct DepthFirst<'a> {
    search: &'a Bound<'a>,
    spare_rows: Vec<OpenRows>,
    best: f64,
    best_direction: Option<Direction>,
    scored: u64,
    unchecked_rows: usize,
    stopped: bool,
    /// A region that needs more evaluations than this is abandoned.
    pub most_evaluations: u64,
}

impl<'a> DepthFirst<'a> {
    pub fn new(search: &'a Bound<'a>) -> Self {
        Self {
            search,
            spare_rows: Vec::new(),
            best: 0.0,
            best_direction: None,
            scored: 0,
            unchecked_rows: 0,
            stopped: false,
            most_evaluations: u64::MAX,
        }
    }

    /// Each region starts from the search's own incumbent, never from another thread's find. What it
    /// yields then depends on the region alone, and the answer is the same however the work is split.
    pub fn prove(&mut self, region: &Region, stop: &Stop, findings: &mut Findings) {
        let search = self.search;
        (self.best, self.scored, self.stopped) = (search.incumbent_value, 0, false);
        let cone = region.cone();
        let ceiling = self.evaluate(&search.rows, &cone, stop);
        if self.is_open(ceiling) {
            self.descend(&mut { *region }, cone.spread, (&search.rows, search.full_sine), stop);
        }
        findings.scored += self.scored;
        findings.abandoned |= self.stopped;
        findings.pruned_at = findings.pruned_at.max(Some(search.key_of(self.best)));
        if let Some(direction) = self.best_direction.take() {
            findings.offer(search.candidate(&direction));
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, rows: &OpenRows, cone: &Cone, stop: &Stop) -> f64 {
        self.scored += 1;
        self.unchecked_rows += rows.count() + 100;
        if self.unchecked_rows > ROWS_BETWEEN_CHECKS {
            (self.unchecked_rows, self.stopped) = (0, self.stopped || stop.is_due());
        }
        self.stopped |= self.scored > self.most_evaluations;
        let support = rows.support(&cone.axis, &self.search.folds);
        if support * support > self.best || rows.count() == 0 {
            let value =
                squared_length(&rows.response(&cone.axis, &self.search.folds.roots)).max(support * support);
            if value > self.best * (1.0 + 1e-13) {
                (self.best, self.best_direction) = (value, Some(cone.axis));
            }
        }
        // With every label settled, the one labelling of the region has just been scored.
        if rows.count() == 0 { 0.0 } else { cone.ceiling(support).min(self.search.ceiling) }
    }

    /// Works on `region` in place and leaves it as it was. `open` holds the rows, and the sine of the cone
    /// that they were narrowed to.
    fn descend(&mut self, region: &mut Region, spread: f64, open: (&OpenRows, f64), stop: &Stop) {
        if spread < (WORTH_NARROWING * open.1).powi(2) {
            let (mut narrowed, cone) = (self.spare_rows.pop().unwrap_or_default(), region.cone());
            open.0.narrow_into(&cone, &self.search.folds.roots, &mut narrowed);
            self.descend(region, spread, (&narrowed, cone.sine()), stop);
            return self.spare_rows.push(narrowed);
        }
        let split = region.split();
        let mut halves = [(0.0, 0.0, 0.0); 2];
        for (half, side) in halves.iter_mut().zip(SIDES) {
            region.go_to(&split, side);
            if region.keeps_its_face() {
                let cone = region.cone();
                *half = (self.evaluate(open.0, &cone, stop), cone.spread, side);
            }
        }
        if halves[1].0 > halves[0].0 {
            halves.swap(0, 1);
        }
        for (ceiling, spread, side) in halves {
            if self.is_open(ceiling) {
                region.go_to(&split, side);
                self.descend(region, spread, open, stop);
            }
        }
        region.go_to(&split, 0.0);
    }

    fn is_open(&self, ceiling: f64) -> bool {
        ceiling > self.best * (1.0 + TOLERANCE) && !self.stopped
    }
}

impl Worker for DepthFirst<'_> {
    fn smallest_batch(&self) -> u128 {
        1
    }

    fn run(&mut self, units: Range<u128>, _: i64, stop: &Stop) -> Result<Findings> {
        let mut findings = Findings::default();
        for root in &self.search.root_regions[units.start as usize..units.end as usize] {
            if !findings.abandoned {
                self.prove(&root.region, stop, &mut findings);
            }
        }
        Ok(findings)
    }
}
