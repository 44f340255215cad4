//! The best three arcs for any weights: a min-plus product over tiles of the table.
//!
//! A unit of work is a pair of tiles for the outer cuts a and c. A triple of tiles whose three maxima
//! cannot reach the best so far is skipped, which is nearly all of them on a large graph.

use std::ops::Range;

use lrqo_shaders::ARC_TILE;
use rayon::prelude::*;

use super::cpu::CpuMinPlus;
use super::gpu::GpuMinPlus;
use super::ring::Ring;
use super::tiles::{TILE_AREA, TableEntry, Tiles};
use crate::engine::gpu::Gpu;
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
pub(crate) trait TripleKernel<T>: Send {
    /// The most triples of one call.
    fn capacity(&self) -> usize;

    /// The first best of the triples BA, BC, AC laid out in `tiles`, if it reaches `floor`.
    fn best(&mut self, tiles: &[T], floor: i64) -> Result<Option<TripleWinner>>;
}

pub(crate) struct ArcTable {
    tiles: Tiles,
    /// By pair of tiles, as numbered by [`pair_index`].
    maxima: Vec<i64>,
    is_wide: bool,
}

fn pair_index(a: usize, c: usize) -> usize {
    c * (c + 1) / 2 + a
}

fn pair_at(index: usize) -> (usize, usize) {
    let c = ((8 * index + 1).isqrt() - 1) / 2;
    (index - pair_index(0, c), c)
}

impl ArcTable {
    pub fn new(ring: Ring, stop: &Stop) -> Self {
        let twice_total: i64 = ring.weights.data().iter().map(|weight| weight.abs()).sum();
        let tiles = Tiles::new(ring);
        let maximum = |tile: &mut Vec<i64>, index: usize| {
            if stop.is_due() {
                return twice_total;
            }
            let (a, c) = pair_at(index);
            tiles.build(a, c, tile);
            vectorized(
                #[inline(always)]
                || tile.iter().fold(i64::MIN, |most, &entry| most.max(entry)),
            )
        };
        let pairs = (0..pair_index(0, tiles.side)).into_par_iter();
        let maxima = pairs.map_init(|| vec![0; TILE_AREA], maximum).collect();
        Self { tiles, maxima, is_wide: twice_total > i64::from(i32::MAX) }
    }

    fn worker<'a, T: TableEntry>(&'a self, kernel: impl TripleKernel<T> + 'a) -> Box<dyn Worker + 'a> {
        Box::new(TableWorker { table: self, kernel, triples: Vec::new(), entries: Vec::new() })
    }

    fn workers_on<'a, T: TableEntry>(&'a self, gpu: &'a Gpu) -> Result<Vec<Box<dyn Worker + 'a>>> {
        Ok(GpuMinPlus::batches::<T>(gpu)?.into_iter().map(|batch| self.worker::<T>(batch)).collect())
    }
}

impl Search for ArcTable {
    fn units(&self) -> u128 {
        self.maxima.len() as u128
    }

    /// The best triple of the tiles' corners.
    fn incumbent(&self) -> Option<Candidate> {
        let x = |a: usize, b: usize| self.tiles.at_corner(a, b);
        let best_between = |index: usize| {
            let (a, c) = pair_at(index);
            (a..=c).map(|b| (x(a, b) + x(c, b), b)).max().map(|(sum, b)| (sum + x(a, c), [a, b, c]))
        };
        let (key, tiles) = (0..self.maxima.len()).into_par_iter().filter_map(best_between).max()?;
        Some(Candidate {
            key,
            id: u128::MAX,
            labels: self.tiles.ring.labels(&tiles.map(|tile| tile * ARC_TILE)),
        })
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        let ring = &self.tiles.ring;
        let mut by_place = vec![0; ring.n()];
        ring.places
            .iter()
            .zip(&candidate.labels)
            .for_each(|(&place, &label)| by_place[place as usize] = label);
        2 * exact_cut(&ring.weights, &by_place) == candidate.key
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        if self.is_wide { self.worker::<i64>(CpuMinPlus) } else { self.worker::<i32>(CpuMinPlus) }
    }

    fn gpu_workers<'w>(&'w self, gpu: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        if self.is_wide { self.workers_on::<i64>(gpu) } else { self.workers_on::<i32>(gpu) }
    }
}

struct TableWorker<'a, T, K> {
    table: &'a ArcTable,
    kernel: K,
    /// The tiles of a, b and c that wait for the kernel.
    triples: Vec<[usize; 3]>,
    entries: Vec<T>,
}

impl<T: TableEntry, K: TripleKernel<T>> TableWorker<'_, T, K> {
    fn flush(&mut self, floor: i64, findings: &mut Findings) -> Result<()> {
        let triples = std::mem::take(&mut self.triples);
        if triples.is_empty() {
            return Ok(());
        }
        let tiles = &self.table.tiles;
        self.entries.resize(3 * TILE_AREA * triples.len(), T::default());
        let pairs = triples.iter().flat_map(|&[a, b, c]| [(b, a), (b, c), (a, c)]);
        pairs
            .zip(self.entries.chunks_exact_mut(TILE_AREA))
            .for_each(|((row, column), tile)| tiles.build(row, column, tile));
        findings.scored += (triples.len() * TILE_AREA * ARC_TILE) as u64;

        if let Some(TripleWinner { key, triple, place }) =
            self.kernel.best(&self.entries, findings.floor(floor))?
        {
            let (a, c, entries) =
                (place / ARC_TILE, place % ARC_TILE, &self.entries[3 * TILE_AREA * triple..]);
            let through = |b: &usize| entries[b * ARC_TILE + a] + entries[TILE_AREA + b * ARC_TILE + c];
            let b = (0..ARC_TILE).max_by_key(through).unwrap_or(0);
            let [tile_a, tile_b, tile_c] = triples[triple];
            let id = ((pair_index(tile_a, tile_c) * tiles.side + tile_b) * TILE_AREA + place) as u128;
            let cuts = [tile_a * ARC_TILE + a, tile_b * ARC_TILE + b, tile_c * ARC_TILE + c];
            findings.offer(Candidate { key, id, labels: tiles.ring.labels(&cuts) });
        }
        Ok(())
    }
}

impl<T: TableEntry, K: TripleKernel<T>> Worker for TableWorker<'_, T, K> {
    fn smallest_batch(&self) -> u128 {
        1
    }

    fn run(&mut self, units: Range<u128>, floor: i64, stop: &Stop) -> Result<Findings> {
        let (maxima, mut findings) = (&self.table.maxima, Findings::default());
        for index in units.start as usize..units.end as usize {
            let (a, c) = pair_at(index);
            for b in a..=c {
                if maxima[pair_index(a, b)] + maxima[pair_index(b, c)] + maxima[index]
                    >= findings.floor(floor)
                {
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
