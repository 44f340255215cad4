//! The arcs kernel: the largest BA[b][a] + BC[b][c] + AC[a][c] of a triple of tiles.

use lrqo_shaders::ARC_TILE;

use super::table::{TripleKernel, TripleWinner, tiles_of};
use super::tiles::{TILE_AREA, TableEntry, Tiles};
use crate::math::vectorized;
use crate::model::Result;

/// A register tile is this many a by this many c.
const ROWS: usize = 2;
const COLUMNS: usize = 64;

pub(crate) struct CpuMinPlus<'a, T> {
    tiles: &'a Tiles,
    entries: Vec<T>,
}

impl<'a, T> CpuMinPlus<'a, T> {
    pub fn new(tiles: &'a Tiles) -> Self {
        Self { tiles, entries: Vec::new() }
    }
}

impl<T: TableEntry> TripleKernel for CpuMinPlus<'_, T> {
    fn capacity(&self) -> usize {
        1
    }

    fn best(&mut self, triples: &[[usize; 3]], floor: i64) -> Result<Option<TripleWinner>> {
        self.entries.resize(3 * TILE_AREA, T::default());
        let tiles = self.entries.chunks_exact_mut(TILE_AREA);
        for ((row, column), tile) in tiles_of(triples[0]).into_iter().zip(tiles) {
            self.tiles.build(row, column, tile);
        }
        let (key, place) = vectorized(
            #[inline(always)]
            || best_of_triple(&self.entries),
        );
        Ok(Some(TripleWinner { key: key.into(), triple: 0, place }).filter(|winner| winner.key >= floor))
    }
}

#[inline(always)]
fn best_of_triple<T: TableEntry>(tiles: &[T]) -> (T, usize) {
    let rows_of = |tile: usize| tiles[tile * TILE_AREA..][..TILE_AREA].as_chunks::<ARC_TILE>().0;
    let (ba, bc, ac) = (rows_of(0), rows_of(1), rows_of(2));
    let mut best = (T::LEAST, 0);
    for first_a in (0..ARC_TILE).step_by(ROWS) {
        let mut sums = [[T::LEAST; ARC_TILE]; ROWS];
        for first_c in (0..ARC_TILE).step_by(COLUMNS) {
            let mut square = [[T::LEAST; COLUMNS]; ROWS];
            for (to_a, to_c) in ba.iter().zip(bc) {
                for (row, &to_a) in square.iter_mut().zip(&to_a[first_a..first_a + ROWS]) {
                    for (most, &to_c) in row.iter_mut().zip(&to_c[first_c..first_c + COLUMNS]) {
                        *most = (*most).max(to_a + to_c);
                    }
                }
            }
            sums.iter_mut()
                .zip(square)
                .for_each(|(sums, row)| sums[first_c..first_c + COLUMNS].copy_from_slice(&row));
        }
        for (a, sums) in (first_a..).zip(&mut sums) {
            sums.iter_mut().zip(&ac[a]).for_each(|(sum, &closing)| *sum = *sum + closing);
            let most = sums.iter().fold(T::LEAST, |most, &sum| most.max(sum));
            if most > best.0 {
                best = (most, a * ARC_TILE + sums.iter().position(|&sum| sum == most).unwrap_or(0));
            }
        }
    }
    best
}
