//! The arcs table on a GPU, which builds the tiles that it needs. The host only names them.

use std::collections::HashMap;

use lrqo_shaders::{ARC_TILE, Shape, TILE_STRIPS, TileParams};

use super::table::{TripleKernel, TripleWinner, tiles_of};
use super::tiles::{TILE_AREA, Tiles};
use crate::engine::gpu::{Buffers, Gpu, Grid, LOOP_BUDGET, Read, Stage, records};
use crate::model::{Diagnostic, Result};
use crate::stop::Stop;

/// A batch has at most this many full dispatches of `min_plus`. It must be short on a slow device too, since the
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
    /// In triples, of three tiles each.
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
        gpu.within_memory(|bytes| {
            let capacity = (bytes.min(gpu.largest_buffer()) / (3 * tile_bytes)).min(most).max(1);
            let (shared, held) = (upload_ring(gpu, tiles)?, (3 * capacity).min(side * side));
            let new_batch = |_| {
                let (mut buffers, maxima_bytes) = (shared.clone(), held * 8 * TILE_STRIPS as u64);
                buffers.allocate_batch(capacity * invocations, maxima_bytes)?;
                buffers.allocate("params", size_of::<TileParams>() as u64)?;
                buffers.allocate("triples", 16 * capacity)?;
                buffers.allocate("maxima", maxima_bytes)?;
                buffers.allocate_array("corners", 4, 16 * held)?;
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

    /// The stages that build the tiles at these rows and columns.
    fn build(&self, pairs: &[(usize, usize)], params: TileParams) -> [(&Stage, Grid); 2] {
        let corner = |&(row, column): &(usize, usize)| {
            [(row * ARC_TILE) as i64 | ((column * ARC_TILE) as i64) << 32, self.tiles.corner(row, column)]
        };
        self.buffers.write("corners", &pairs.iter().map(corner).collect::<Vec<_>>());
        self.buffers.write("params", &[TileParams { tiles: pairs.len() as u32, ..params }]);
        let lines = (pairs.len() * ARC_TILE) as u64;
        let [borders, entries] = &self.building;
        [(borders, Grid::Invocations(lines)), (entries, Grid::Invocations(lines / each(self.tiles) as u64))]
    }

    /// The largest entry of each of these tiles, or of the first ones if it is stopped.
    pub fn maxima(&self, pairs: &[(usize, usize)], stop: &Stop) -> Result<Vec<i64>> {
        let mut maxima = Vec::new();
        for pairs in pairs.chunks(3 * self.capacity).take_while(|_| !stop.is_due()) {
            let strips = pairs.len() * TILE_STRIPS;
            let stages = self
                .build(pairs, TileParams::default())
                .into_iter()
                .chain([(&self.maxima, Grid::Invocations(strips as u64))]);
            let (_, bytes) = self.buffers.submit(stages, &[Read::first::<i64>("maxima", strips)])?;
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
        self.capacity
    }

    fn best(&mut self, triples: &[[usize; 3]], floor: i64) -> Result<Option<TripleWinner>> {
        // Neighbouring triples share most of their tiles.
        let (mut places, mut pairs) = (HashMap::new(), Vec::new());
        let mut place = |pair: (usize, usize)| {
            *places.entry(pair).or_insert_with(|| {
                pairs.push(pair);
                pairs.len() as u32 - 1
            })
        };
        let listed: Vec<[u32; 4]> = triples
            .iter()
            .map(|&triple| tiles_of(triple).map(&mut place))
            .map(|[ba, bc, ac]| [ba, bc, ac, 0])
            .collect();
        self.buffers.write("triples", &listed);
        let building = self.build(&pairs, TileParams { floor, triples: triples.len() as u32, tiles: 0 });
        let squares = Grid::Invocations(triples.len() as u64 * invocations_a_triple(self.tiles));
        let stages =
            building.into_iter().chain([(&self.min_plus, squares), (&self.reduce, Grid::Invocations(1))]);
        let best = self.buffers.submit(stages, &[])?.0.best;
        if best.origin as usize >= triples.len() || best.cell as usize >= TILE_AREA {
            return Err(Diagnostic::device("it named a winner outside the batch"));
        }
        Ok((best.found != 0).then_some(TripleWinner {
            key: best.score,
            triple: best.origin as usize,
            place: best.cell as usize,
        }))
    }
}
