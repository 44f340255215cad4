//! The table X(p, q): the weight of the edges that leave the arc between positions p and q.
//!
//! Three cuts have X(a, b) + X(b, c) + X(a, c) = twice their cut weight, in any order. The table is never
//! stored: any tile of it is built on demand from the 2-D prefix sums at the tiles' corners.

use std::ops::Add;

use lrqo_shaders::ARC_TILE;

use super::ring::Ring;
use crate::math::{Integer, Rows, vectorized};

pub(crate) const TILE_AREA: usize = ARC_TILE * ARC_TILE;

/// i32 where the weights allow, since it fills twice the SIMD lanes.
pub(crate) trait TableEntry: Integer + Add<Output = Self> {
    const LEAST: Self;
}

impl TableEntry for i32 {
    const LEAST: Self = Self::MIN;
}

impl TableEntry for i64 {
    const LEAST: Self = Self::MIN;
}

pub(crate) struct Tiles {
    pub ring: Ring,
    /// Tiles along a side. Positions past the last place all mean the same as position 0.
    pub side: usize,
    /// No entry is larger.
    pub twice_total: i64,
    /// S(p, q), the weight from the places before p to those before q, at each tile's corner.
    corners: Vec<i64>,
    /// By position: the degrees before it, and the weight of the edges that pass over it.
    pub before: Vec<i64>,
    pub crossing: Vec<i64>,
}

impl Tiles {
    pub fn new(ring: Ring) -> Self {
        let (n, side) = (ring.n(), ring.n().div_ceil(ARC_TILE));
        let mut corners = vec![0; side * side];
        let mut by_column = vec![0; side];
        let mut crossing = vec![0; side * ARC_TILE + 1];
        for i in 0..n {
            if i % ARC_TILE == 0 {
                let row = &mut corners[i / ARC_TILE * side..][..side];
                (1..side).for_each(|column| row[column] = row[column - 1] + by_column[column - 1]);
            }
            crossing[i + 1] = crossing[i];
            for (j, weight) in ring.weights.row_entries(i) {
                by_column[j / ARC_TILE] += weight;
                crossing[i + 1] += if j > i { weight } else { -weight };
            }
        }
        let before = (0..side * ARC_TILE).map(|position| ring.degrees_before[position.min(n)]).collect();
        let twice_total = ring.weights.data().iter().map(|weight| weight.abs()).sum();
        Self { ring, side, twice_total, corners, before, crossing }
    }

    /// Whether a sum of three entries needs 64 bits.
    pub fn is_wide(&self) -> bool {
        self.twice_total > i64::from(i32::MAX)
    }

    /// S at the first position of two tiles.
    pub fn corner(&self, row: usize, column: usize) -> i64 {
        self.corners[row * self.side + column]
    }

    /// X at the first position of two tiles.
    pub fn at_corner(&self, row: usize, column: usize) -> i64 {
        let (p, q) = (row * ARC_TILE, column * ARC_TILE);
        self.crossing[p] + self.crossing[q] - 2 * (self.before[p.min(q)] - self.corner(row, column))
    }

    pub fn build<T: TableEntry>(&self, row: usize, column: usize, tile: &mut [T]) {
        vectorized(
            #[inline(always)]
            || self.build_inline(row, column, tile),
        );
    }

    #[inline(always)]
    fn build_inline<T: TableEntry>(&self, row: usize, column: usize, tile: &mut [T]) {
        let (first_p, first_q, n) = (row * ARC_TILE, column * ARC_TILE, self.ring.n());
        let neighbours =
            |place: usize| (place < n).then(|| self.ring.weights.row_entries(place)).into_iter().flatten();
        let mut sums = [self.corner(row, column); ARC_TILE];
        for offset in 1..ARC_TILE {
            let earlier = neighbours(first_q + offset - 1).take_while(|&(i, _)| i < first_p);
            sums[offset] = sums[offset - 1] + earlier.map(|(_, weight)| weight).sum::<i64>();
        }
        let (before, crossing) = (&self.before[first_q..][..ARC_TILE], &self.crossing[first_q..][..ARC_TILE]);
        let mut left_of_tile = 0;
        for (p, entries) in (first_p..).zip(tile.chunks_exact_mut(ARC_TILE)) {
            let (own_before, own) = (self.before[p], self.crossing[p] + 2 * left_of_tile);
            for (offset, entry) in entries[..ARC_TILE].iter_mut().enumerate() {
                let earlier = if first_q + offset < p { before[offset] } else { own_before };
                *entry = T::truncated(own + crossing[offset] - 2 * (earlier - sums[offset]));
            }
            for (j, weight) in neighbours(p).take_while(|&(j, _)| j < first_q + ARC_TILE) {
                match j.checked_sub(first_q) {
                    Some(offset) => sums[offset + 1..].iter_mut().for_each(|sum| *sum += weight),
                    None => left_of_tile += weight,
                }
            }
        }
    }
}
