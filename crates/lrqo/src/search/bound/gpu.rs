//! The bound search on a GPU. The device splits and prunes regions, of one search or of many, in f32 with a proven slack.
//! Those too small for f32 to settle, the *leaves*, are finished on the host in f64.
//!
//! The order of the work varies, and with it the best value at any moment. Neither side drops a region that ties with
//! that value, so the same leaves give the optimum on every run.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use lrqo_shaders::{
    Proof, REGION_HALVINGS, REGION_PARTS, RegionParams, SUPPORT_CHUNK, SUPPORT_ONE, Shape, Stack,
};

use super::cost::expected_regions;
use super::cpu::{DepthFirst, Support};
use super::region::Region;
use super::search::Bound;
use super::shapes::Shapes;
use crate::engine::gpu::{Buffers, Gpu, Grid, Read, Stage, records};
use crate::engine::{Findings, Worker};
use crate::model::{Diagnostic, Result};
use crate::scoring::UnitRows;
use crate::stop::Stop;

/// A round has at most this many full dispatches of `support`, and takes at least so many regions.
const DISPATCHES_A_ROUND: u64 = 4;
const FEWEST_TAKEN: u64 = 64;
/// The stack has room for this many full rounds' regions.
const ROUNDS_OF_ROOM: u64 = 4 * REGION_PARTS as u64;
/// The fewest rounds in a submission, unless the time is nearly up, and the most.
const ROUNDS: (f64, f64) = (8.0, 128.0);
const NEARLY_UP: f64 = 2.0;
const MOST_LEAVES: usize = 4096;
/// A value that no region can reach.
const OUT_OF_REACH: f32 = 4.0;

/// The most by which the device's sum for h can be off. The row norms add up to 1, so each rounded operation costs one
/// f32 epsilon at most: the inputs, the two products, the steps to a part, each fold, the chunk's sum, and the scaling
/// and the comparison after it. Each chunk is also rounded up.
pub(crate) fn slack(shape: &Shape, rows: usize) -> f64 {
    let operations =
        2 * (shape.dimension + 6) + 6 * REGION_HALVINGS + 6 * (shape.turns().len() + 1) + SUPPORT_CHUNK + 16;
    operations as f64 * f64::from(f32::EPSILON) + rows.div_ceil(SUPPORT_CHUNK) as f64 / f64::from(SUPPORT_ONE)
}

/// How far one search has come.
struct Progress<'a> {
    search: &'a Bound<'a>,
    host: DepthFirst<'a>,
    /// The value of the best labels that the host has seen, and what the device has shown some labels to reach.
    best: f64,
    reached: f64,
    findings: Findings,
}

impl Progress<'_> {
    fn finish(&mut self, leaf: &Region, stop: &Stop) {
        if self.is_settled() || self.findings.abandoned {
            return;
        }
        let below_a_tie =
            (self.best * (1.0 - 4.0 * self.search.tolerance())).max(self.reached).max(self.search.floor());
        self.best = self.best.max(self.host.finish_leaf(below_a_tie, leaf, stop, &mut self.findings));
    }

    fn is_settled(&self) -> bool {
        self.search.ceiling <= self.best * (1.0 + self.search.tolerance())
    }
}

pub(crate) struct RegionStack<'a> {
    /// They have one K and one dimension.
    searches: &'a [Bound<'a>],
    proofs: Vec<Proof>,
    shape: Shape,
    shapes: Arc<Shapes>,
    pub buffers: Buffers<'a>,
    params: RegionParams,
    round: [(Stage, Grid); 4],
    /// The most regions that the device has taken in a second.
    speed: f64,
}

impl<'a> RegionStack<'a> {
    /// `count` stacks that share the searches' rows.
    pub fn several(gpu: &'a Gpu, searches: &'a [Bound<'a>], count: usize) -> Result<Vec<Self>> {
        let (k, dimension) = (searches[0].folds.roots.k(), searches[0].dimension);
        let (shape, lengths) =
            (Shape { k, dimension, ..Shape::default() }, searches.iter().map(|search| search.rows.count()));
        let rows = UnitRows::new(dimension, searches.iter().flat_map(|search| search.rows.rows()));
        let proof = |end: &mut u32, n: usize| {
            let start = *end;
            *end += n as u32;
            Some(Proof { start, end: *end, slack: slack(&shape, n) as f32, ..Proof::default() })
        };
        let proofs: Vec<Proof> = lengths.clone().scan(0, proof).collect();
        let chunks = lengths.clone().max().unwrap_or(1).div_ceil(SUPPORT_CHUNK) as u64;
        let expected = lengths.map(|n| expected_regions(n, dimension)).sum::<f64>() as u64;
        let full = gpu.profile.full_dispatch;
        let wanted =
            (DISPATCHES_A_ROUND * full / chunks).min(full).min(expected / ROUNDS_OF_ROOM).max(FEWEST_TAKEN);
        let (region_bytes, shapes) = (shape.region_bytes() as u64, Arc::new(Shapes::new(dimension, k)));

        gpu.within_memory(|bytes| {
            let most_leaves = MOST_LEAVES.min(gpu.largest_buffer() as usize / shape.region_bytes() / 8);
            let reserve = (REGION_PARTS * (shapes.deepest / REGION_HALVINGS + 3) + most_leaves) as u64;
            let room = (bytes.min(gpu.largest_buffer()) / region_bytes - 1)
                .min(ROUNDS_OF_ROOM * wanted + reserve)
                .max(reserve + 64);
            let most_taken = wanted
                .min(gpu.largest_dispatch() / chunks)
                .min((room - reserve) / REGION_PARTS as u64)
                .max(1);
            let params = RegionParams {
                capacity: room as u32,
                reserve: reserve as u32,
                most_taken: most_taken as u32,
                most_leaves: most_leaves as u32,
                chunks: chunks as u32,
                deepest: shapes.deepest as u32,
            };
            let mut shared = Buffers::new(gpu);
            shared.upload_array("rows", 4, &rows.entries)?;
            shared.upload_array("widths", 4, &shapes.widths())?;
            shared.upload("params", &[params])?;
            let new_stack = |_| {
                let mut buffers = shared.clone();
                let state_bytes = size_of::<Stack>() + size_of_val(&proofs[..]) + shape.region_bytes();
                buffers.allocate_batch(0, state_bytes.max(most_leaves * shape.region_bytes()) as u64)?;
                buffers.allocate("stack", size_of::<Stack>() as u64)?;
                buffers.allocate("proofs", size_of_val(&proofs[..]) as u64)?;
                buffers.allocate("regions", (room + 1) * region_bytes)?;
                buffers.allocate("supports", 4 * REGION_PARTS as u64 * most_taken)?;
                buffers.allocate("grids", 2 * 16)?;
                buffers.allocate_array("taken", 4, (region_bytes + 16) * most_taken)?;
                let round = [
                    (buffers.stage("plan_regions", &shape)?, Grid::Invocations(1)),
                    (buffers.stage("take_regions", &shape)?, Grid::Planned(0)),
                    (buffers.stage("support", &shape)?, Grid::Planned(1)),
                    (buffers.stage("split_regions", &shape)?, Grid::Planned(0)),
                ];
                let (proofs, shapes) = (proofs.clone(), shapes.clone());
                Ok(Self { searches, proofs, shape, shapes, buffers, params, round, speed: 0.0 })
            };
            (0..count).map(new_stack).collect()
        })
    }

    /// Proves regions, each with the number of its search. Every search is known to reach the key `floor`.
    pub fn prove(&mut self, roots: &[(usize, &Region)], floor: i64, stop: &Stop) -> Result<Vec<Findings>> {
        let start = |search: &'a Bound<'a>| {
            let best = search.floor().max(search.value_of(floor));
            let host = DepthFirst::new(search);
            Progress { search, host, best, reached: 0.0, findings: Findings::default() }
        };
        let mut all: Vec<Progress<'_>> = self.searches.iter().map(start).collect();
        let mut open = 0;
        for roots in roots.chunks((self.params.capacity - self.params.reserve) as usize / 2) {
            let mut bytes = Vec::new();
            // The most promising come first, and so go on top.
            for &(nth, region) in roots.iter().rev() {
                match region.depth() < self.shapes.deepest {
                    true => self.shapes.encode(nth, region, &mut bytes),
                    false => all[nth].finish(region, stop),
                }
            }
            self.buffers.write("regions", &bytes);
            open = bytes.len() / self.shape.region_bytes();
            while open > 0 && !stop.is_due() {
                open = self.go_on(open, &mut all, stop)?;
            }
            if open > 0 {
                break;
            }
        }
        let findings = |Progress { search, best, reached, findings, .. }| Findings {
            abandoned: findings.abandoned || open > 0,
            pruned_at: findings.pruned_at.max(search.pruned_at(best.max(reached))),
            ..findings
        };
        Ok(all.into_iter().map(findings).collect())
    }

    /// One submission of rounds, and then its leaves. Takes and returns the number of open regions.
    fn go_on(&mut self, open: usize, all: &mut [Progress<'_>], stop: &Stop) -> Result<usize> {
        for (proof, progress) in self.proofs.iter_mut().zip(&*all) {
            let best = (progress.best.max(progress.reached) as f32).next_down().max(0.0);
            proof.best = if progress.is_settled() { OUT_OF_REACH } else { best };
        }
        self.buffers.write("proofs", &self.proofs);
        self.buffers.write("stack", &[Stack { open: open as u32, ..Stack::default() }]);
        let left = stop.seconds_left().unwrap_or(f64::MAX);
        let seconds = self.buffers.gpu.profile.submission_seconds.min(left / 4.0);
        let fewest = if left < NEARLY_UP { 1.0 } else { ROUNDS.0 };
        let rounds =
            (seconds * self.speed / f64::from(self.params.most_taken)).clamp(fewest, ROUNDS.1) as usize;
        let (capacity, start) = (self.params.capacity as usize, Instant::now());
        let reads = [
            Read::first::<Stack>("stack", 1),
            Read::first::<Proof>("proofs", all.len()),
            self.slots(capacity..capacity + 1),
        ];
        let stages = (0..rounds).flat_map(|_| self.round.iter().map(|(stage, grid)| (stage, *grid)));
        let (_, bytes) = self.buffers.submit(stages, &reads)?;
        let (stack, rest) = bytes.split_at(size_of::<Stack>());
        let (stack, (proofs, sample)): (Stack, _) =
            (bytemuck::pod_read_unaligned(stack), rest.split_at(size_of_val(&self.proofs[..])));

        let mut taken = 0.0;
        let searches = records::<Proof>(proofs).zip(&mut *all);
        for (proof, progress) in searches.filter(|(_, progress)| !progress.is_settled()) {
            progress.reached = progress.reached.max(proof.best.into());
            progress.findings.scored += u64::from(proof.taken) * REGION_PARTS as u64;
            taken += f64::from(proof.taken);
        }
        self.speed = self.speed.max(taken / start.elapsed().as_secs_f64());
        // A proof rests on every pruned region, and not on the winner, so one of each submission is checked.
        self.checked(sample)?;
        let first_leaf =
            capacity.checked_sub(stack.leaves as usize).filter(|&first| first >= stack.open as usize);
        let first_leaf = first_leaf.ok_or_else(|| Diagnostic::device("its stack of regions overflowed"))?;
        tracing::debug!("{} regions are open, and {} leaves go to the host", stack.open, stack.leaves);
        for first in (first_leaf..capacity).step_by(self.params.most_leaves as usize) {
            let slots = self.slots(first..capacity.min(first + self.params.most_leaves as usize));
            let (_, bytes) = self.buffers.submit([], &[slots])?;
            let leaves = bytes.chunks(self.shape.region_bytes()).map(|leaf| self.decoded(leaf));
            let mut leaves = leaves.collect::<Result<Vec<_>>>()?;
            leaves.sort_by(|a, b| b.2.total_cmp(&a.2));
            leaves.iter().for_each(|(nth, leaf, _)| all[*nth].finish(leaf, stop));
        }
        Ok(stack.open as usize)
    }

    fn slots(&self, range: Range<usize>) -> Read {
        Read::bytes("regions", range.start * self.shape.region_bytes()..range.end * self.shape.region_bytes())
    }

    /// A region with the number of its search, and the device's h.
    pub fn decoded(&self, bytes: &[u8]) -> Result<(usize, Region, f64)> {
        let found =
            self.shapes.decode(bytes).filter(|(_, tail)| (tail.search as usize) < self.searches.len());
        let (region, tail) =
            found.ok_or_else(|| Diagnostic::device("it named a region that does not exist"))?;
        Ok((tail.search as usize, region, tail.support.into()))
    }

    fn checked(&self, bytes: &[u8]) -> Result<()> {
        let (nth, region, support) = self.decoded(bytes)?;
        let search = &self.searches[nth];
        let error = (support - search.rows.support(&region.cone().axis, &search.folds)).abs();
        match error <= f64::from(self.proofs[nth].slack) * self.shapes.most_scaling(&region) {
            true => Ok(()),
            false => Err(Diagnostic::device("a region's score failed the host's check")),
        }
    }
}

impl Worker for RegionStack<'_> {
    fn smallest_batch(&self) -> u128 {
        (self.searches[0].root_regions.len() as u128 / 64).clamp(1, 64)
    }

    fn run(&mut self, units: Range<u128>, floor: i64, stop: &Stop) -> Result<Findings> {
        let numbered: Vec<_> = self.searches[0].open_roots(units).map(|region| (0, region)).collect();
        Ok(self.prove(&numbered, floor, stop)?.remove(0))
    }
}
