//! The best three arcs for any weights: a min-plus product over tiles of the table.
//!
//! A unit of work is a pair of tiles for the outer cuts a and c. A triple of tiles whose three maxima
//! cannot reach the best so far is skipped, which is nearly all of them on a large graph.

use std::ops::Range;

use lrqo_shaders::ARC_TILE;
use rayon::prelude::*;

use super::cpu::CpuMinPlus;
use super::gpu::GpuTiles;
use super::ring::Ring;
use super::tiles::{TILE_AREA, Tiles};
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Gpu};
use crate::engine::{Candidate, Findings, Search, Worker};
use crate::math::vectorized;
use crate::model::Result;
use crate::scoring::exact_cut;
use crate::stop::Stop;

/// Finding the tiles' maxima takes n² steps.
pub(crate) const MAX_TABLE_SIZE: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TripleWinner {
    pub key: i64,
    pub triple: usize,
    /// a · ARC_TILE + c.
    pub place: usize,
}

/// A device's min-plus kernel.
pub(crate) trait TripleKernel: Send {
    /// The most triples of one call.
    fn capacity(&self) -> usize;

    /// The first best of these tiles for a, b and c, if it reaches `floor`.
    fn best(&mut self, triples: &[[usize; 3]], floor: i64) -> Result<Option<TripleWinner>>;
}

/// The rows and columns of a triple's tiles BA, BC and AC.
pub(super) fn tiles_of([a, b, c]: [usize; 3]) -> [(usize, usize); 3] {
    [(b, a), (b, c), (a, c)]
}

pub(crate) struct ArcTable {
    tiles: Tiles,
    maxima: Square,
}

/// A value for each pair of tiles, in both orders, so that the tiles between two lie side by side in memory.
struct Square {
    side: usize,
    values: Vec<i64>,
}

impl Square {
    /// `value` gets the lower tile first.
    fn new(side: usize, value: impl Fn(usize, usize) -> i64) -> Self {
        let pairs = (0..side).flat_map(|row| (0..side).map(move |column| (row.min(column), row.max(column))));
        Self { side, values: pairs.map(|(a, c)| value(a, c)).collect() }
    }

    /// The sum of the three values of a, b and c, for each b from a to c.
    #[inline(always)]
    fn sums(&self, (a, c): (usize, usize)) -> impl Iterator<Item = i64> {
        let [from_a, from_c] = [a, c].map(|row| &self.values[row * self.side..][a..=c]);
        from_a.iter().zip(from_c).map(|(first, second)| first + second + from_c[0])
    }

    fn largest_sum(&self, pair: (usize, usize)) -> i64 {
        vectorized(
            #[inline(always)]
            || self.sums(pair).fold(i64::MIN, i64::max),
        )
    }
}

fn pair_index(a: usize, c: usize) -> usize {
    c * (c + 1) / 2 + a
}

fn pair_at(index: usize) -> (usize, usize) {
    let c = ((8 * index + 1).isqrt() - 1) / 2;
    (index - pair_index(0, c), c)
}

impl ArcTable {
    /// A GPU finds the tiles' maxima, if there is one and it does not fail.
    pub fn new(ring: Ring, gpu: Option<&Gpu>, stop: &Stop) -> Self {
        let tiles = Tiles::new(ring);
        let pairs: Vec<_> = (0..pair_index(0, tiles.side)).map(pair_at).collect();
        let maximum = |tile: &mut Vec<i64>, &(a, c): &(usize, usize)| {
            if stop.is_due() {
                return tiles.twice_total;
            }
            tiles.build(a, c, tile);
            vectorized(
                #[inline(always)]
                || tile.iter().fold(i64::MIN, |most, &entry| most.max(entry)),
            )
        };
        let on_the_cpu = |pairs: &[(usize, usize)]| -> Vec<i64> {
            pairs.par_iter().map_init(|| vec![0; TILE_AREA], maximum).collect()
        };
        let on_the_gpu = gpu.and_then(|gpu| {
            let found = GpuTiles::batches(gpu, &tiles, 1).and_then(|batches| batches[0].maxima(&pairs, stop));
            // The proof rests on every maximum, so some are checked.
            let is_right = |found: &Vec<i64>| {
                let mut sample = pairs.iter().zip(found).step_by(found.len() / 4 + 1);
                sample.all(|(&pair, &most)| on_the_cpu(&[pair])[0] == most || stop.is_due())
            };
            found.inspect_err(|error| tracing::info!("{}: {error}", gpu.name())).ok().filter(is_right)
        });
        let mut maxima = on_the_gpu.unwrap_or_default();
        maxima.extend(on_the_cpu(&pairs[maxima.len()..]));
        Self { maxima: Square::new(tiles.side, |a, c| maxima[pair_index(a, c)]), tiles }
    }

    fn worker<'a>(&'a self, kernel: impl TripleKernel + 'a) -> Box<dyn Worker + 'a> {
        Box::new(TableWorker { table: self, kernel, triples: Vec::new() })
    }
}

impl Search for ArcTable {
    fn units(&self) -> u128 {
        pair_index(0, self.tiles.side) as u128
    }

    /// The best triple of the tiles' corners.
    fn incumbent(&self) -> Option<Candidate> {
        let corners = Square::new(self.tiles.side, |a, c| self.tiles.at_corner(a, c));
        let pairs = (0..self.units() as usize).into_par_iter().map(pair_at);
        let (key, (a, c)) = pairs.map(|pair| (corners.largest_sum(pair), pair)).max()?;
        let tiles = [a, corners.sums((a, c)).zip(a..).max()?.1, c];
        let labels = self.tiles.ring.labels(&tiles.map(|tile| tile * ARC_TILE));
        Some(Candidate { key, id: u128::MAX, labels })
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        let ring = &self.tiles.ring;
        let mut by_place = vec![0; ring.n()];
        for (&place, &label) in ring.places.iter().zip(&candidate.labels) {
            by_place[place as usize] = label;
        }
        2 * exact_cut(&ring.weights, &by_place) == candidate.key
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        match self.tiles.is_wide() {
            true => self.worker(CpuMinPlus::<i64>::new(&self.tiles)),
            false => self.worker(CpuMinPlus::<i32>::new(&self.tiles)),
        }
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        let batches = GpuTiles::batches(gpu, &self.tiles, BATCHES_IN_FLIGHT)?;
        Ok(batches.into_iter().map(|batch| self.worker(batch)).collect())
    }
}

struct TableWorker<'a, K> {
    table: &'a ArcTable,
    kernel: K,
    /// The tiles of a, b and c that wait for the kernel.
    triples: Vec<[usize; 3]>,
}

impl<K: TripleKernel> TableWorker<'_, K> {
    fn flush(&mut self, floor: i64, findings: &mut Findings) -> Result<()> {
        let triples = std::mem::take(&mut self.triples);
        if triples.is_empty() {
            return Ok(());
        }
        let tiles = &self.table.tiles;
        findings.scored += (triples.len() * TILE_AREA * ARC_TILE) as u64;
        let winner = self.kernel.best(&triples, findings.floor(floor))?;
        let Some(TripleWinner { key, triple, place }) = winner else { return Ok(()) };
        let ([tile_a, tile_b, tile_c], a, c) = (triples[triple], place / ARC_TILE, place % ARC_TILE);
        let [to_a, to_c] = [tile_a, tile_c].map(|column| {
            let mut tile = vec![0i64; TILE_AREA];
            tiles.build(tile_b, column, &mut tile);
            tile
        });
        let b = (0..ARC_TILE).max_by_key(|b| to_a[b * ARC_TILE + a] + to_c[b * ARC_TILE + c]).unwrap_or(0);
        let id = ((pair_index(tile_a, tile_c) * tiles.side + tile_b) * TILE_AREA + place) as u128;
        let cuts = [tile_a * ARC_TILE + a, tile_b * ARC_TILE + b, tile_c * ARC_TILE + c];
        findings.offer(Candidate { key, id, labels: tiles.ring.labels(&cuts) });
        Ok(())
    }
}

impl<K: TripleKernel> Worker for TableWorker<'_, K> {
    fn run(&mut self, units: Range<u128>, floor: i64, stop: &Stop) -> Result<Findings> {
        let (maxima, mut findings) = (&self.table.maxima, Findings::default());
        for index in units.start as usize..units.end as usize {
            let (a, c) = pair_at(index);
            if maxima.largest_sum((a, c)) < findings.floor(floor) {
                continue;
            }
            for (most, b) in maxima.sums((a, c)).zip(a..) {
                if most >= findings.floor(floor) {
                    self.triples.push([a, b, c]);
                }
                if self.triples.len() == self.kernel.capacity() {
                    self.flush(floor, &mut findings)?;
                    if stop.is_due() {
                        return Ok(Findings { abandoned: true, ..findings });
                    }
                }
            }
        }
        self.flush(floor, &mut findings)?;
        Ok(findings)
    }
}
