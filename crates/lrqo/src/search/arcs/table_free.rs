//! The best K arcs with no table: a search for the first cut, with the best path from each one that it tries.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;

use super::path::{Arcs, PathFinder};
use super::ring::Ring;
use crate::math::Rows;
use crate::stop::Stop;

/// Boxes with fewer positions than this are not worth another thread.
const PARALLEL_SIZE: usize = 2048;
/// The first cuts that are tried side by side. It is fixed, so that the threads change nothing.
const TRIED_AT_ONCE: usize = 16;

pub(super) struct Best {
    pub arcs: Arcs,
    pub scored: u64,
    pub was_stopped: bool,
}

impl Best {
    /// `low` stands in for a path that was stopped.
    fn from(finder: &mut PathFinder<'_>, start: usize, low: &Arcs, high: &[usize]) -> Self {
        let found = finder.best_from(start, low, high);
        let (was_stopped, scored) = (found.is_none(), std::mem::take(&mut finder.scored));
        Self { arcs: found.unwrap_or_else(|| low.clone()), scored, was_stopped }
    }

    /// Among all arcs whose first cut is `start`.
    fn from_first_cut(ring: &Ring, k: usize, start: usize, stop: &Stop) -> Self {
        let low = Arcs::uncut_ring(ring, k, start);
        Self::from(&mut PathFinder::new(ring, stop), start, &low, &vec![ring.n(); k])
    }

    /// Ties go to `self`.
    fn or(self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        let (scored, was_stopped) = (self.scored + other.scored, self.was_stopped || other.was_stopped);
        let arcs = if other.arcs.uncut() < self.arcs.uncut() { other.arcs } else { self.arcs };
        Self { arcs, scored, was_stopped }
    }
}

/// With no negative weight, the weight inside an arc obeys the quadrangle inequality. So some optimum has one cut in
/// each arc of the best path from 0, and as the first cut moves on, no other need move back.
pub(super) fn best_of_non_negative(ring: &Ring, k: usize, stop: &Stop) -> Best {
    let first = Best::from_first_cut(ring, k, 0, stop);
    if first.arcs.uncut() == 0 {
        return first;
    }
    let high: Vec<usize> = first.arcs.cuts[1..].iter().copied().chain([ring.n()]).collect();
    let rest = divide(ring, 0..high[0] + 1, &first.arcs, &high, stop, &mut PathFinder::new(ring, stop));
    first.or(rest)
}

/// The best arcs that have their first cut in `starts`, and the others between `low` and `high`.
fn divide<'a>(
    ring: &'a Ring,
    starts: Range<usize>,
    low: &Arcs,
    high: &[usize],
    stop: &'a Stop,
    finder: &mut PathFinder<'a>,
) -> Option<Best> {
    let start = (starts.start + starts.clone().next_back()?) / 2;
    let middle = Best::from(finder, start, low, high);
    let later_positions: usize = high.iter().zip(&low.cuts).skip(1).map(|(high, low)| high - low).sum();
    let is_large = starts.len() + later_positions >= PARALLEL_SIZE;
    if middle.was_stopped || (is_large && stop.is_due()) {
        return Some(Best { was_stopped: true, ..middle });
    }
    if middle.arcs.uncut() == 0 {
        return Some(middle);
    }
    if is_large {
        // Where ties keep the boxes wide, every level of the recursion would hold tables of nearly n entries.
        *finder = PathFinder::new(ring, stop);
    }
    let before =
        |finder: &mut PathFinder<'a>| divide(ring, starts.start..start, low, &middle.arcs.cuts, stop, finder);
    let after =
        |finder: &mut PathFinder<'a>| divide(ring, start + 1..starts.end, &middle.arcs, high, stop, finder);
    let (before, after) = if is_large {
        rayon::join(|| before(finder), || after(&mut PathFinder::new(ring, stop)))
    } else {
        (before(finder), after(finder))
    };
    Some(middle.or(before).or(after))
}

/// Branch and bound on the first cut. Moving it past a vertex changes the best cost by at most the sizes of that
/// vertex's weights. Also returns whether `most_paths` were enough to rule out every other first cut.
pub(super) fn best_of_signed(ring: &Ring, k: usize, most_paths: usize, stop: &Stop) -> (Best, bool) {
    let mut sizes_before = vec![0; ring.n() + 1];
    for place in 0..ring.n() {
        let size: i64 = ring.weights.row_slices(place).1.iter().map(|weight| weight.abs()).sum();
        sizes_before[place + 1] = sizes_before[place] + size;
    }
    // Two first cuts that were tried, each with its cost, under twice the least cost of any between them.
    let gap = |(from, cost): (usize, i64), (to, other_cost): (usize, i64)| {
        let twice_least = cost + other_cost - (sizes_before[to] - sizes_before[from]);
        (to > from + 1).then_some(Reverse((twice_least, (from, cost), (to, other_cost))))
    };
    let mut best = Best::from_first_cut(ring, k, 0, stop);
    let mut gaps = BinaryHeap::from_iter(gap((0, best.arcs.uncut()), (ring.n(), ring.total())));
    let mut paths_left = most_paths.saturating_sub(1);
    loop {
        gaps.retain(|Reverse((twice_least, ..))| *twice_least < 2 * best.arcs.uncut());
        best.was_stopped |= !gaps.is_empty() && stop.is_due();
        if gaps.is_empty() || paths_left == 0 || best.was_stopped {
            return (best, gaps.is_empty());
        }
        let tried: Vec<_> = std::iter::from_fn(|| gaps.pop()).take(TRIED_AT_ONCE.min(paths_left)).collect();
        paths_left -= tried.len();
        let middles = tried.par_iter().map(|Reverse((_, from, to))| (from.0 + to.0) / 2);
        let found: Vec<Best> = middles.map(|start| Best::from_first_cut(ring, k, start, stop)).collect();
        for (Reverse((_, from, to)), found) in tried.into_iter().zip(found) {
            let middle = (found.arcs.cuts[0], found.arcs.uncut());
            gaps.extend([gap(from, middle), gap(middle, to)].into_iter().flatten());
            best = best.or(Some(found));
        }
    }
}
