//! The best three arcs for non-negative weights, in about m·log²n steps and with no table.
//!
//! With W(i, j) the weight inside the places i..j and D(j) the degrees before j, cutting at a ≤ b ≤ c
//! leaves uncut W(a, b) + W(b, c) + W(a, c) + D(a) − D(c), plus the total weight. Each W obeys the quadrangle
//! inequality, so the first best b and c never move back as a moves on, nor the best c as b does. Divide
//! and conquer uses both.

use std::ops::RangeInclusive;

use super::ring::Ring;
use crate::engine::{Candidate, Findings};
use crate::math::Rows;
use crate::stop::Stop;

/// Boxes with fewer positions than this are not worth another thread.
const PARALLEL_SIZE: usize = 2048;

/// The best triple, with twice its cut as the key, as in the table.
pub(crate) fn best_arcs(ring: &Ring, stop: &Stop) -> Findings {
    let n = ring.n();
    let empty = Window { start: 0, end: 0, inside: 0 };
    let first = best_for(ring, Corner { ab: empty, bc: empty, ac: empty }, n, n, &mut Scratch::default());
    // Some optimum has one cut in each arc of the best triple that cuts at 0.
    let [_, b, c] = first.corner.cuts();
    let rest = divide(ring, first.corner, [b, c, n], stop, &mut Scratch::default());
    let best = first.or(Some(rest));
    let winner = Candidate { key: -2 * best.uncut, id: 0, labels: ring.labels(best.corner.cuts()) };
    Findings { best: Some(winner), pruned_at: None, scored: best.scored, abandoned: !best.finished }
}

/// The places `start..end`, and the weight inside them.
#[derive(Clone, Copy)]
struct Window {
    start: usize,
    end: usize,
    inside: i64,
}

impl Window {
    #[inline(always)]
    fn weight_to(&self, ring: &Ring, place: usize) -> i64 {
        let (start, length) = (self.start as u32, (self.end - self.start) as u32);
        let (columns, weights) = ring.weights.row_slices(place);
        columns
            .iter()
            .zip(weights)
            .map(|(j, weight)| if j.wrapping_sub(start) < length { *weight } else { 0 })
            .sum()
    }

    #[inline(always)]
    fn extend_to(&mut self, ring: &Ring, end: usize) {
        while self.end < end {
            self.inside += self.weight_to(ring, self.end);
            self.end += 1;
        }
    }

    #[inline(always)]
    fn shrink_to(&mut self, ring: &Ring, start: usize) {
        while self.start < start {
            self.inside -= self.weight_to(ring, self.start);
            self.start += 1;
        }
    }
}

/// Three cut positions, with the windows between them. Windows only ever slide forwards from here.
#[derive(Clone, Copy)]
struct Corner {
    ab: Window,
    bc: Window,
    ac: Window,
}

impl Corner {
    fn cuts(&self) -> [usize; 3] {
        [self.ab.start, self.bc.start, self.bc.end]
    }

    fn with_a(mut self, ring: &Ring, a: usize) -> Self {
        self.ab.shrink_to(ring, a);
        self.ac.shrink_to(ring, a);
        self
    }
}

#[derive(Clone, Copy)]
struct Best {
    uncut: i64,
    corner: Corner,
    scored: u64,
    finished: bool,
}

impl Best {
    /// Ties go to `self`.
    fn or(self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        let winner = if other.uncut < self.uncut { other } else { self };
        Self { scored: self.scored + other.scored, finished: self.finished && other.finished, ..winner }
    }
}

#[derive(Default)]
struct Scratch {
    /// W(a, b) for each b, and W(a, c) − D(c) for each c.
    to_b: Vec<i64>,
    to_c: Vec<i64>,
    /// For each b, the first best c and W(b, c).
    best_c: Vec<(usize, i64)>,
}

/// The best triple in the box from `low` to `high`.
fn divide(ring: &Ring, low: Corner, high: [usize; 3], stop: &Stop, scratch: &mut Scratch) -> Best {
    let [first_a, first_b, first_c] = low.cuts();
    let a = (first_a + high[0]) / 2;
    let mut middle = best_for(ring, low.with_a(ring, a), high[1], high[2], scratch);
    let is_large = high.iter().sum::<usize>() - first_a - first_b - first_c >= PARALLEL_SIZE;
    if is_large && stop.is_due() {
        middle.finished = false;
        return middle;
    }
    let [_, b, c] = middle.corner.cuts();
    let before =
        |scratch: &mut Scratch| (a > first_a).then(|| divide(ring, low, [a - 1, b, c], stop, scratch));
    let after = |scratch: &mut Scratch| {
        (a < high[0]).then(|| divide(ring, middle.corner.with_a(ring, a + 1), high, stop, scratch))
    };
    let (before, after) = if is_large {
        rayon::join(|| before(scratch), || after(&mut Scratch::default()))
    } else {
        (before(scratch), after(scratch))
    };
    middle.or(before).or(after)
}

fn slide(ring: &Ring, mut window: Window, ends: RangeInclusive<usize>) -> impl Iterator<Item = (usize, i64)> {
    ends.map(move |end| {
        window.extend_to(ring, end);
        (end, window.inside)
    })
}

/// The first best b and c, from the corner's own up to the given ones, for the corner's a.
fn best_for(ring: &Ring, low: Corner, last_b: usize, last_c: usize, scratch: &mut Scratch) -> Best {
    let [a, first_b, first_c] = low.cuts();
    let Scratch { to_b, to_c, best_c } = scratch;
    to_b.clear();
    to_b.extend(slide(ring, low.ab, first_b..=last_b).map(|(_, inside)| inside));
    to_c.clear();
    to_c.extend(slide(ring, low.ac, first_c..=last_c).map(|(c, inside)| inside - ring.degrees_before[c]));
    let count = to_b.len();
    best_c.resize(count.max(best_c.len()), (0, 0));

    // Each round fills in the b halfway between those already solved, in one forward slide.
    let mut scored = 0;
    for round in (0..=count.ilog2()).rev() {
        let (step, mut window) = (1 << round, low.bc);
        for index in (step - 1..count).step_by(2 * step) {
            let b = first_b + index;
            let from = if index >= step { best_c[index - step].0 } else { first_c }.max(b);
            let to = if index + step < count { best_c[index + step].0 } else { last_c };
            window.extend_to(ring, from);
            window.shrink_to(ring, b);
            let mut best = (from, window.inside);
            let mut least = window.inside + to_c[from - first_c];
            for c in from + 1..=to {
                window.extend_to(ring, c);
                let cost = window.inside + to_c[c - first_c];
                (best, least) = if cost < least { ((c, window.inside), cost) } else { (best, least) };
            }
            best_c[index] = best;
            scored += (to - from + 1) as u64;
        }
    }

    let cost = |index: usize| to_b[index] + best_c[index].1 + to_c[best_c[index].0 - first_c];
    let index = (0..count).min_by_key(|&index| cost(index)).unwrap_or(0);
    let (b, (c, inside)) = (first_b + index, best_c[index]);
    let corner = Corner {
        ab: Window { start: a, end: b, inside: to_b[index] },
        bc: Window { start: b, end: c, inside },
        ac: Window { start: a, end: c, inside: to_c[c - first_c] + ring.degrees_before[c] },
    };
    Best { uncut: cost(index) + ring.degrees_before[a], corner, scored, finished: true }
}
