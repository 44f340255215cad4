//! Algorithm 2 on one core. A long run of index sets is walked; short ones fill a block, which is scored afresh.

mod cells;
mod null_vectors;
mod walk;

use std::ops::Range;

use lrqo_shaders::Slot;
use pulp::{Simd, WithSimd};

use super::index_sets::{Family, Run};
use super::search::Enumerate;
use crate::engine::{Candidate, Findings, Worker};
use crate::math::{Label, Rows};
use crate::model::Result;
use crate::scoring::Table;
use crate::scoring::cpu::{BLOCK, Block};
use crate::stop::Stop;
use cells::{Cells, Vertex};
use null_vectors::NullVectors;
use walk::Walk;

/// Where a block's candidate came from.
#[derive(Clone, Copy, Default)]
struct Origin {
    run: u16,
    offset: u32,
}

pub(crate) struct VertexWorker<'a> {
    pub block: Block<'a>,
    /// Prefixes with this many sets are walked.
    pub walk_from: usize,
    walk: Option<Walk<'a>>,
    null_vectors: NullVectors,
    runs: Vec<Run>,
    origins: [Origin; BLOCK],
    best_cell: BestCell<'a>,
}

/// Keeps the best cell of the vertices that it is shown.
struct BestCell<'a> {
    search: &'a Enumerate<'a>,
    cells: Cells,
    /// By row of Ṽ.
    max_gain: Vec<i64>,
    floor: i64,
    findings: Findings,
}

impl<'a> VertexWorker<'a> {
    pub fn new(search: &'a Enumerate<'a>) -> Self {
        let Enumerate { arrangement, scorer, .. } = search;
        let max_gain = |&i: &u32| std::iter::repeat_n(scorer.max_gain(i as usize), arrangement.lines);
        let max_gain = arrangement.active.iter().flat_map(max_gain).collect();
        // At K = 2 a walk may face the other way than a null vector does, which matters only to zero rows.
        let faces_alike = scorer.objective.k() > 2 || arrangement.active.len() == scorer.objective.n();
        let walk = match &scorer.table {
            Table::Cut { weights, layers } if faces_alike => Some(Walk::new(search, weights, layers)),
            _ => None,
        };
        let findings = Findings::default();
        Self {
            block: Block::new(scorer, &arrangement.rows),
            walk_from: walk.as_ref().map_or(usize::MAX, Walk::break_even),
            walk,
            null_vectors: NullVectors::new(arrangement, scorer.objective.k()),
            runs: Vec::new(),
            origins: [Origin::default(); BLOCK],
            best_cell: BestCell { search, cells: Cells::default(), max_gain, floor: 0, findings },
        }
    }

    /// The choice depends on the prefix alone, so that it is the same however a batch cuts the run.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, run: &Run) {
        let prefix = &run.prefix[..self.block.shape.dimension - 2];
        if prefix.len() > 2 * run.doubles && prefix[prefix.len() - 1] as usize >= self.walk_from {
            return self.walk_along(run);
        }
        self.add_to_block(simd, run);
    }

    #[inline(never)]
    fn walk_along(&mut self, run: &Run) {
        let (Some(walk), Some(line)) = (&mut self.walk, self.null_vectors.line(run)) else { return };
        walk.start(run, &line, &self.null_vectors);
        let (prefix_max_gain, best_cell) = (self.best_cell.prefix_max_gain(run), &mut self.best_cell);
        while let Some((row, place)) = walk.step() {
            let offset = row.wrapping_sub(run.first as usize);
            let is_ours = offset < run.count as usize;
            best_cell.findings.scored += u64::from(is_ours);
            if is_ours & (walk.key + prefix_max_gain + best_cell.max_gain[row] >= best_cell.floor) {
                let label = |i: usize| walk.labels[i];
                let vertex = Vertex { block: &self.block, candidate: 0, key: walk.key, label };
                best_cell.try_cells(&vertex, run, offset, || line.direction(place));
            }
        }
    }

    #[inline(always)]
    fn add_to_block<S: Simd>(&mut self, simd: S, run: &Run) {
        let feasible = self.null_vectors.expand(simd, run);
        let mut next = 0;
        while next < feasible {
            let end = feasible.min(next + BLOCK - self.block.len);
            for nth in next..end {
                let (offset, direction) = self.null_vectors.get(nth);
                self.origins[self.block.len] = Origin { run: self.runs.len() as u16, offset: offset as u32 };
                self.block.push(direction);
            }
            self.runs.push(*run);
            next = end;
            if self.block.len == BLOCK {
                self.score_block();
            }
        }
    }

    #[inline(never)]
    fn score_block(&mut self) {
        self.block.evaluate();
        let (block, best_cell) = (&self.block, &mut self.best_cell);
        let prefix_max_gains: Vec<i64> = self.runs.iter().map(|run| best_cell.prefix_max_gain(run)).collect();
        for (candidate, origin) in self.origins[..block.len].iter().enumerate() {
            let (run, offset, key) =
                (&self.runs[usize::from(origin.run)], origin.offset as usize, block.keys[candidate]);
            if key + prefix_max_gains[usize::from(origin.run)] + best_cell.max_gain[run.last_row(offset)]
                >= best_cell.floor
            {
                let vertex = Vertex { block, candidate, key, label: |i: usize| block.label(candidate, i) };
                best_cell.try_cells(&vertex, run, offset, || block.direction(candidate));
            }
        }
        best_cell.findings.scored += block.len as u64;
        self.block.len = 0;
        self.runs.clear();
    }
}

struct Adding<'a, 'search> {
    worker: &'a mut VertexWorker<'search>,
    family: &'a Family,
}

impl WithSimd for Adding<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.family.for_each_run(
            #[inline(always)]
            |run| self.worker.add(simd, run),
        );
    }
}

impl BestCell<'_> {
    /// A row for each of the prefix's coordinates. Doubles come first, and hold two rows each.
    fn prefix_rows<'r>(&self, run: &'r Run) -> impl Iterator<Item = usize> + use<'r> {
        (0..self.search.sets.size - 1 - run.doubles)
            .map(|slot| run.prefix[slot + slot.min(run.doubles)] as usize)
    }

    fn prefix_max_gain(&self, run: &Run) -> i64 {
        let rows = &run.prefix[..self.search.sets.size - 1];
        let gain = |row: &u32| self.max_gain[*row as usize];
        let (doubles, singles) = rows.split_at(2 * run.doubles);
        doubles.iter().map(gain).sum::<i64>() / 2 + singles.iter().map(gain).sum::<i64>()
    }

    fn try_cells<D: Iterator<Item = f32>>(
        &mut self,
        vertex: &Vertex<'_, impl Fn(usize) -> Label>,
        run: &Run,
        offset: usize,
        direction: impl Fn() -> D,
    ) {
        let (arrangement, k) = (&self.search.arrangement, vertex.block.shape.k);
        if let Table::Cut { weights, .. } = &self.search.scorer.table {
            // Only an edge that is not at its best can gain, and only if it has an open end.
            let short_of_the_best = |row: usize| {
                let i = arrangement.active[row / arrangement.lines] as usize;
                let own = (vertex.label)(i);
                weights
                    .row_entries(i)
                    .map(|(j, weight)| weight * i64::from((vertex.label)(j) == own) - weight.min(0))
                    .sum::<i64>()
            };
            let mut ceiling = vertex.key + self.prefix_max_gain(run) + self.max_gain[run.last_row(offset)];
            for row in self.prefix_rows(run).chain([run.last_row(offset)]) {
                ceiling += short_of_the_best(row) - self.max_gain[row];
                if ceiling < self.floor {
                    return;
                }
            }
        }
        let slots = self.prefix_rows(run).chain([run.last_row(offset)]).enumerate().map(|(slot, row)| {
            let (coordinate, mut first) = arrangement.boundary(row);
            if k.is_multiple_of(2) && k > 2 {
                // For even K both halves of the line are boundaries.
                let normal = arrangement.normals.row(row);
                let turned = |(axis, c): (usize, f32)| {
                    if axis % 2 == 0 { c * normal[axis + 1] } else { -c * normal[axis - 1] }
                };
                if direction().take(arrangement.dimension()).enumerate().map(turned).sum::<f32>() > 0.0 {
                    first += k / 2;
                }
            }
            let span = if slot < run.doubles { k as u32 } else { 2 };
            let current = (vertex.label)(coordinate).into();
            Slot { coordinate: coordinate as u32, current, first: first as u32, span }
        });
        self.cells.slots.clear();
        self.cells.slots.extend(slots);
        let id = run.first_set + offset as u128;
        let loses_ties = self.findings.best.as_ref().is_some_and(|best| best.id < id);
        if let Some(key) = self.cells.best(vertex, self.floor + i64::from(loses_ties)) {
            let mut labels: Vec<Label> = (0..self.search.scorer.objective.n()).map(&vertex.label).collect();
            for (slot, &label) in self.cells.slots.iter().zip(&self.cells.best_labels) {
                labels[slot.coordinate as usize] = label;
            }
            self.findings.offer(Candidate { key, id, labels });
            self.floor = key;
        }
    }
}

impl Worker for VertexWorker<'_> {
    fn smallest_batch(&self) -> u128 {
        2 * BLOCK as u128
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        self.best_cell.floor = floor;
        let arch = self.block.arch;
        self.best_cell.search.sets.for_each_family(units, |family| {
            arch.dispatch(Adding { worker: self, family });
            Result::<()>::Ok(())
        })?;
        self.score_block();
        Ok(std::mem::take(&mut self.best_cell.findings))
    }
}
