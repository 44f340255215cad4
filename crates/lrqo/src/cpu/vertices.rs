//! Algorithm 2 on one core: runs of index sets fill a block, and full blocks are scored.

use std::ops::Range;

use lrqo_shaders::Slot;

use super::cells::Cells;
use super::null_vectors::LONGEST_RUN;
use super::{BLOCK, Block, NullVectors};
use crate::control::Stop;
use crate::cpu::vectorized;
use crate::error::Result;
use crate::search::enumerate::{Enumerate, NumberedRun};
use crate::search::{Candidate, Findings, Worker};

/// Where a block's candidate came from.
#[derive(Clone, Copy, Default)]
struct Origin {
    run: u16,
    offset: u16,
}

pub(crate) struct VertexWorker<'a> {
    search: &'a Enumerate<'a>,
    pub block: Block<'a>,
    null_vectors: NullVectors,
    cells: Cells,
    /// By row of Ṽ.
    reach: Vec<i64>,
    runs: Vec<NumberedRun>,
    origins: [Origin; BLOCK],
    floor: i64,
    findings: Findings,
}

impl<'a> VertexWorker<'a> {
    pub fn new(search: &'a Enumerate<'a>) -> Self {
        let Enumerate { arrangement, scorer, .. } = search;
        let reach = |&i: &u32| std::iter::repeat_n(scorer.reach(i as usize), arrangement.lines);
        Self {
            search,
            block: Block::new(scorer, &arrangement.rows),
            null_vectors: NullVectors::new(arrangement, scorer.objective.k()),
            cells: Cells::default(),
            reach: arrangement.active.iter().flat_map(reach).collect(),
            runs: Vec::new(),
            origins: [Origin::default(); BLOCK],
            floor: 0,
            findings: Findings::default(),
        }
    }

    /// Moves feasible sets from the `next` on into the block, until it is full. Returns the first one left.
    #[inline(always)]
    fn fill(&mut self, run: &NumberedRun, next: usize, feasible: usize) -> usize {
        let end = feasible.min(next + BLOCK - self.block.len);
        for nth in next..end {
            let (offset, direction) = self.null_vectors.get(nth);
            self.origins[self.block.len] = Origin { run: self.runs.len() as u16, offset: offset as u16 };
            self.block.push(direction);
        }
        self.runs.push(*run);
        end
    }

    fn add(&mut self, run: &NumberedRun) {
        let feasible = vectorized(
            #[inline(always)]
            || self.null_vectors.expand(run),
        );
        let mut next = 0;
        while next < feasible {
            next = self.fill(run, next, feasible);
            if self.block.len == BLOCK {
                self.score_block();
            }
        }
    }

    fn score_block(&mut self) {
        self.block.evaluate();
        let prefix_length = self.block.shape.dimension - 2;
        let prefix_reach = |run: &NumberedRun| {
            (0..prefix_length - run.doubles).map(|slot| self.reach[prefix_row(run, slot)]).sum::<i64>()
        };
        let prefix_reaches: Vec<i64> = self.runs.iter().map(prefix_reach).collect();
        for candidate in 0..self.block.len {
            let Origin { run, offset } = self.origins[candidate];
            let (reach, run) = (prefix_reaches[usize::from(run)], &self.runs[usize::from(run)]);
            let last_row = run.run.first as usize + usize::from(offset) * run.stride;
            if self.block.keys[candidate] + reach + self.reach[last_row] >= self.floor {
                self.try_cells(candidate, *run, last_row, run.first_set + u128::from(offset));
            }
        }
        self.findings.scored += self.block.len as u64;
        self.block.len = 0;
        self.runs.clear();
    }

    fn try_cells(&mut self, candidate: usize, run: NumberedRun, last_row: usize, id: u128) {
        let (arrangement, block) = (&self.search.arrangement, &self.block);
        let k = block.shape.k;
        let rows =
            (0..block.shape.dimension - 2 - run.doubles).map(|slot| prefix_row(&run, slot)).chain([last_row]);
        self.cells.slots.clear();
        self.cells.slots.extend(rows.enumerate().map(|(slot, row)| {
            let (coordinate, mut first) = arrangement.boundary(row);
            if k.is_multiple_of(2) && k > 2 {
                // For even K both halves of the line are boundaries.
                let normal = arrangement.normals.row(row);
                let turned = |(axis, c): (usize, f32)| {
                    if axis % 2 == 0 { c * normal[axis + 1] } else { -c * normal[axis - 1] }
                };
                if block.direction(candidate).enumerate().map(turned).sum::<f32>() > 0.0 {
                    first += k / 2;
                }
            }
            Slot {
                coordinate: coordinate as u32,
                current: block.label(candidate, coordinate).into(),
                first: first as u32,
                span: if slot < run.doubles { k as u32 } else { 2 },
            }
        }));
        if let Some(key) = self.cells.best(block, candidate, self.floor) {
            let mut labels = block.labels(candidate);
            for (slot, &label) in self.cells.slots.iter().zip(&self.cells.best_labels) {
                labels[slot.coordinate as usize] = label;
            }
            self.findings.offer(Candidate { key, id, labels });
            // Later sets lose ties.
            self.floor = key + 1;
        }
    }
}

/// A row of the prefix's `slot`-th coordinate. Doubles come first, and hold two rows each.
fn prefix_row(run: &NumberedRun, slot: usize) -> usize {
    run.run.prefix[slot + slot.min(run.doubles)] as usize
}

impl Worker for VertexWorker<'_> {
    fn granule(&self) -> u128 {
        2 * BLOCK as u128
    }

    fn run(&mut self, units: Range<u128>, floor: i64, _: &Stop) -> Result<Findings> {
        self.floor = floor;
        self.search.sets.for_each_run(units, LONGEST_RUN, |run| {
            self.add(&run);
            Result::Ok(())
        })?;
        self.score_block();
        Ok(std::mem::take(&mut self.findings))
    }
}
