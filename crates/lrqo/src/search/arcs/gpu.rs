//! The arcs table on a GPU, which builds the tiles that it needs. The host only names them.

use std::collections::HashMap;

use lrqo_shaders::{ARC_TILE, Report, Shape, TILE_BATCHES, TILE_STRIPS, TileBatch, TileParams};

use super::table::{TripleKernel, TripleWinner, tiles_of};
use super::tiles::{TILE_AREA, Tiles};
use crate::engine::gpu::{Buffers, Gpu, Grid, LOOP_BUDGET, Read, Stage, records};
use crate::model::{Diagnostic, Result};
use crate::stop::Stop;

/// A batch has at most this many full dispatches of `min_plus`. A submission must be short on a slow device too, since the
/// scheduler cannot tell how many triples a range of units has.
const MOST_DISPATCHES: u64 = 4;
const FEWEST_TRIPLES: u64 = 128;

pub(crate) struct GpuTiles<'a> {
    tiles: &'a Tiles,
    buffers: Buffers<'a>,
    /// They find the borders and then the entries.
    building: [Stage; 2],
    maxima: Stage,
    min_plus: Stage,
    reduce: Stage,
    /// Of a batch, in triples of three tiles each.
    capacity: usize,
}

/// The entries in a kernel's `Element`.
fn each(tiles: &Tiles) -> usize {
    if tiles.is_wide() { 2 } else { 4 }
}

/// Each holds a square of two elements a side.
fn invocations_a_triple(tiles: &Tiles) -> u64 {
    (TILE_AREA / (2 * each(tiles)).pow(2)) as u64
}

impl<'a> GpuTiles<'a> {
    pub fn batches(gpu: &'a Gpu, tiles: &'a Tiles, count: usize) -> Result<Vec<Self>> {
        let (shape, invocations) =
            (Shape { wide: tiles.is_wide(), ..Shape::default() }, invocations_a_triple(tiles));
        let (tile_bytes, side) = ((16 * TILE_AREA / each(tiles)) as u64, tiles.side as u64);
        let wanted = (MOST_DISPATCHES * gpu.profile.full_dispatch / invocations).max(FEWEST_TRIPLES);
        let within_loops = LOOP_BUDGET / 2 * u64::from(gpu.profile.workgroup) / invocations;
        let most = wanted
            .min(side.pow(3))
            .min(within_loops)
            .min(gpu.largest_dispatch() / invocations.max(3 * ARC_TILE as u64));
        let batches = TILE_BATCHES as u64;
        gpu.within_memory(|bytes| {
            let capacity = (bytes.min(gpu.largest_buffer()) / (3 * tile_bytes)).min(most).max(1);
            let (shared, held) = (upload_ring(gpu, tiles)?, (3 * capacity).min(side * side));
            let new_batch = |_| {
                let (mut buffers, maxima_bytes) = (shared.clone(), batches * held * 8 * TILE_STRIPS as u64);
                buffers.allocate_batch(capacity * invocations, maxima_bytes)?;
                buffers.allocate("params", size_of::<TileParams>() as u64)?;
                buffers.allocate("triples", 16 * batches * capacity)?;
                buffers.allocate("maxima", maxima_bytes)?;
                buffers.allocate_array("corners", 4, 16 * batches * held)?;
                buffers.allocate_array("borders", 4, 3 * 16 * ARC_TILE as u64 * held)?;
                buffers.allocate_array("tiles", 4, held * tile_bytes)?;
                let stage = |name| buffers.stage(name, &shape);
                let (building, maxima) =
                    ([stage("tile_borders")?, stage("build_tiles")?], stage("tile_maxima")?);
                let (min_plus, reduce) = (stage("min_plus")?, stage("reduce")?);
                Ok(Self { tiles, buffers, building, maxima, min_plus, reduce, capacity: capacity as usize })
            };
            (0..count).map(new_batch).collect()
        })
    }

    /// Builds each batch's tiles, of these rows and columns, and runs `kernel` on them with so many invocations.
    fn submit(
        &self,
        (pairs, batches): (&[(usize, usize)], &[TileBatch]),
        floor: i64,
        (kernel, invocations): (&Stage, impl Fn(&TileBatch) -> u64),
        reads: &[Read],
    ) -> Result<(Report, Vec<u8>)> {
        let corner = |&(row, column): &(usize, usize)| {
            [(row * ARC_TILE) as i64 | ((column * ARC_TILE) as i64) << 32, self.tiles.corner(row, column)]
        };
        self.buffers.write("corners", &pairs.iter().map(corner).collect::<Vec<_>>());
        let mut params = TileParams { floor, ..TileParams::default() };
        params.batches[..batches.len()].copy_from_slice(batches);
        self.buffers.write("params", &[params]);
        let ([borders, entries], each) = (&self.building, each(self.tiles) as u64);
        let stages = batches.iter().flat_map(|batch| {
            let lines = u64::from(batch.tiles) * ARC_TILE as u64;
            [(borders, lines), (entries, lines / each), (kernel, invocations(batch)), (&self.reduce, 1)]
        });
        self.buffers.submit(stages.map(|(stage, count)| (stage, Grid::Invocations(count))), reads)
    }

    /// The largest entry of each of these tiles, or of the first ones if it is stopped.
    pub fn maxima(&self, pairs: &[(usize, usize)], stop: &Stop) -> Result<Vec<i64>> {
        let mut maxima = Vec::new();
        let held = 3 * self.capacity;
        for pairs in pairs.chunks(TILE_BATCHES * held).take_while(|_| !stop.is_due()) {
            let batch = |(own, first_tile): (&[_], u32)| TileBatch {
                first_tile,
                tiles: own.len() as u32,
                ..TileBatch::default()
            };
            let batches: Vec<_> = pairs.chunks(held).zip((0..).step_by(held)).map(batch).collect();
            let strips = |batch: &TileBatch| u64::from(batch.tiles) * TILE_STRIPS as u64;
            let read = Read::first::<i64>("maxima", pairs.len() * TILE_STRIPS);
            let (_, bytes) = self.submit((pairs, &batches), 0, (&self.maxima, strips), &[read])?;
            maxima
                .extend(records::<[i64; TILE_STRIPS]>(&bytes).filter_map(|strips| strips.into_iter().max()));
        }
        Ok(maxima)
    }
}

fn upload_ring<'a>(gpu: &'a Gpu, tiles: &Tiles) -> Result<Buffers<'a>> {
    let (mut buffers, weights) = (Buffers::new(gpu), &tiles.ring.weights);
    let mut starts: Vec<u32> = weights.indptr().raw_storage().iter().map(|&start| start as u32).collect();
    starts.resize(tiles.side * ARC_TILE + 1, weights.nnz() as u32);
    let (mut edges, mut before) = (Vec::with_capacity(weights.nnz() + 1), 0);
    for (&end, weight) in weights.indices().iter().zip(weights.data()).chain([(&0, &0)]) {
        edges.push([before, i64::from(end)]);
        before += weight;
    }
    let positions = tiles.before.iter().zip(&tiles.crossing).map(|(&before, &crossing)| [before, crossing]);
    buffers.upload_array("row_starts", 1, &starts)?;
    buffers.upload_array("edges", 4, &edges)?;
    buffers.upload_array("positions", 4, &positions.collect::<Vec<_>>())?;
    Ok(buffers)
}

impl TripleKernel for GpuTiles<'_> {
    fn capacity(&self) -> usize {
        TILE_BATCHES * self.capacity
    }

    fn best(&mut self, triples: &[[usize; 3]], floor: i64) -> Result<Option<TripleWinner>> {
        let (mut pairs, mut listed, mut batches) = (Vec::new(), Vec::new(), Vec::new());
        for own in triples.chunks(self.capacity) {
            // Neighbouring triples share most of their tiles.
            let (mut places, first_tile, first_triple) =
                (HashMap::new(), pairs.len() as u32, listed.len() as u32);
            let mut place = |pair: (usize, usize)| {
                *places.entry(pair).or_insert_with(|| {
                    pairs.push(pair);
                    pairs.len() as u32 - 1 - first_tile
                })
            };
            let placed = own.iter().map(|&triple| tiles_of(triple).map(&mut place));
            listed.extend(placed.map(|[ba, bc, ac]| [ba, bc, ac, 0]));
            let tiles = places.len() as u32;
            batches.push(TileBatch { first_tile, tiles, first_triple, triples: own.len() as u32 });
        }
        self.buffers.write("triples", &listed);
        let squares = |batch: &TileBatch| u64::from(batch.triples) * invocations_a_triple(self.tiles);
        let best = self.submit((&pairs, &batches), floor, (&self.min_plus, squares), &[])?.0.best;
        let winner =
            TripleWinner { key: best.score, triple: best.origin as usize, place: best.cell as usize };
        if winner.triple >= triples.len() || winner.place >= TILE_AREA {
            return Err(Diagnostic::device("it named a winner outside the batch"));
        }
        Ok((best.found != 0).then_some(winner))
    }
}
