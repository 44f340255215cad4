//! The best K arcs whose first cut is given: a shortest path of K steps around the ring.
//!
//! A step from one cut to the next costs the weight inside that arc. This holds for weights of any sign.

use std::ops::RangeInclusive;

use super::prefix_minimum::PrefixMinimum;
use super::ring::Ring;
use crate::math::Rows;
use crate::stop::Stop;

/// The clock is read between steps, once they have passed about this many edges.
const EDGES_BETWEEN_CHECKS: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct Arcs {
    /// K positions from 0 to n, in ascending order.
    pub cuts: Vec<usize>,
    /// The weight inside the arc that begins at each. The last runs on past n to the first cut.
    inside: Vec<i64>,
}

impl Arcs {
    /// All the cuts at one position.
    pub fn uncut_ring(ring: &Ring, k: usize, position: usize) -> Self {
        let mut inside = vec![0; k];
        inside[k - 1] = ring.total();
        Self { cuts: vec![position; k], inside }
    }

    pub fn uncut(&self) -> i64 {
        self.inside.iter().sum()
    }
}

pub(super) struct PathFinder<'a> {
    ring: &'a Ring,
    stop: &'a Stop,
    /// Step by step, for each position that the step may end at: the least cost, and the entry that it came from.
    costs: Vec<i64>,
    sources: Vec<usize>,
    tree: PrefixMinimum,
    unchecked: usize,
    /// The positions that steps have ended at.
    pub scored: u64,
}

impl<'a> PathFinder<'a> {
    pub fn new(ring: &'a Ring, stop: &'a Stop) -> Self {
        let (costs, sources) = (Vec::new(), Vec::new());
        Self { ring, stop, costs, sources, tree: PrefixMinimum::default(), unchecked: 0, scored: 0 }
    }

    /// The best arcs that cut at `start`, with each later cut between its place in `low` and in `high`. Ties go to the
    /// earliest cuts. `start` must lie between the first two of `low`. Returns `None` if it is stopped.
    pub fn best_from(&mut self, start: usize, low: &Arcs, high: &[usize]) -> Option<Arcs> {
        let (ring, n, k) = (self.ring, self.ring.n(), high.len());
        let degree = 1 + ring.weights.nnz() / n;
        let range = |nth: usize| match nth {
            0 => start..=start,
            _ if nth == k => start + n..=start + n,
            _ => low.cuts[nth]..=high[nth],
        };
        // The places between the two starts leave the first arc, and join the last.
        let moved = || low.cuts[0]..start;
        let leaving: i64 = moved().map(|place| ring.weight_to(place, place..low.cuts[1])).sum();
        let joining: i64 = moved().map(|place| ring.weight_to(place, low.cuts[k - 1]..n + place)).sum();
        self.costs.clear();
        self.sources.clear();
        self.costs.push(0);
        self.sources.push(0);
        for nth in 0..k {
            self.unchecked += (range(nth + 1).end() - range(nth + 1).start() + 1) * degree;
            if self.unchecked >= EDGES_BETWEEN_CHECKS && self.stop.is_due() {
                return None;
            }
            self.unchecked %= EDGES_BETWEEN_CHECKS;
            let change = if nth == 0 { -leaving } else { 0 } + if nth + 1 == k { joining } else { 0 };
            self.step(range(nth), range(nth + 1), low.inside[nth] + change);
        }
        self.scored += self.costs.len() as u64 - 1;

        let (mut arcs, mut entry) = (low.clone(), self.costs.len() - 1);
        let mut first_entry = entry;
        for nth in (0..k).rev() {
            let (source, positions) = (self.sources[entry], range(nth));
            first_entry -= positions.end() - positions.start() + 1;
            arcs.cuts[nth] = positions.start() + source - first_entry;
            arcs.inside[nth] = self.costs[entry] - self.costs[source];
            entry = source;
        }
        Some(arcs)
    }

    /// Adds the entries for `to`, from the last ones, which are for `from`. `corner` is the weight inside the arc
    /// between the two ranges' starts.
    fn step(&mut self, from: RangeInclusive<usize>, to: RangeInclusive<usize>, corner: i64) {
        let Self { ring, costs, sources, tree, .. } = self;
        let ((first, last), (first_end, last_end)) = (from.into_inner(), to.into_inner());
        let first_entry = costs.len() - (last - first + 1);
        if first_end == last_end {
            let (mut inside, mut best) = (corner, (corner + costs[first_entry], first_entry));
            for (place, entry) in (first..last.min(last_end)).zip(first_entry + 1..) {
                inside -= ring.weight_to(place, place..last_end);
                best = best.min((inside + costs[entry], entry));
            }
            costs.push(best.0);
            return sources.push(best.1);
        }
        // An edge is inside every arc that begins at or before its earlier end. All begin by `last`.
        tree.fill((first..last + 1).map(|place| {
            let edges = if place < last.min(first_end) { ring.weight_to(place, place..first_end) } else { 0 };
            ((place <= first_end).then(|| costs[first_entry + place - first]), edges)
        }));
        let mut in_every_arc = corner - tree.added();
        for end in first_end..=last_end {
            let (least, source) = tree.least();
            costs.push(least + in_every_arc);
            sources.push(first_entry + source as usize);
            if end == last_end {
                break;
            }
            for (other, weight) in ring.weights.row_entries(end) {
                if (first..last.min(end)).contains(&other) {
                    tree.add(other - first, weight);
                }
                in_every_arc += weight * i64::from((last <= other) & (other < end));
            }
            if end < last {
                tree.open(end + 1 - first, costs[first_entry + end + 1 - first]);
            }
        }
    }
}
