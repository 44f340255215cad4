//! Lists the points of a tree, or estimates from a sample how long that would take.
//!
//! The walk is depth-first over batches of nodes. Within a batch nothing waits for a comparison, so many are in flight.

use pulp::{Arch, Simd, WithSimd};

use super::expansion::{Expansion, GROUP, Level, Origin};
use super::form::Alphabet;
use super::geometry::{Circle, Corners, Signs};
use super::tree::Tree;

use crate::engine::cost::NANOSECOND;
use crate::math::{Label, mix};
use crate::stop::Stop;

/// The nodes that a level is filled up to, and those that a sample keeps of each level.
const BATCH: usize = 64;
const SAMPLE: usize = 200;
/// The clock is looked at after this much work.
const BETWEEN_CHECKS: f64 = 1e-3;

/// What a walk over `n` variables may allocate. A list has a batch at each depth, and a sample two wide levels at once.
pub(super) fn most_bytes(n: f64, labels: f64, planes: f64) -> f64 {
    let (batch, widest) = (BATCH as f64 + GROUP as f64 * labels, SAMPLE as f64 * labels);
    n * (batch * 2.0 * n * planes).max(widest * (16.0 + 12.0 * planes))
}

pub(super) struct Walk<'a> {
    pub tree: &'a Tree,
    pub radius: f64,
    /// What it costs to rescore one point.
    pub point_work: f64,
    pub stop: &'a Stop,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Walked {
    pub is_whole: bool,
    pub nodes: u64,
    pub work: f64,
    /// From a sample, the work of the whole walk.
    pub estimate: f64,
}

/// It gets the label at each place, and returns the radius to go on with.
pub(super) type Found<'a> = &'a mut dyn FnMut(&[Label]) -> f64;

enum Mode<'a> {
    Sample,
    List { most_work: f64, found: Found<'a> },
}

impl Walk<'_> {
    pub fn sample(&self) -> Walked {
        Arch::new().dispatch(Dispatched(self, Mode::Sample))
    }

    /// Every point within the radius is found, unless the result says that it is not whole.
    pub fn list(&self, arch: Arch, most_work: f64, found: Found<'_>) -> Walked {
        arch.dispatch(Dispatched(self, Mode::List { most_work, found }))
    }
}

struct Dispatched<'a, 'f>(&'a Walk<'a>, Mode<'f>);

impl WithSimd for Dispatched<'_, '_> {
    type Output = Walked;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Walked {
        let Self(walk, mode) = self;
        let mut walker = Walker::new(simd, walk);
        match mode {
            Mode::Sample => walker.sample(),
            Mode::List { most_work, found } => walker.list(most_work, found),
        }
        walker.walked
    }
}

struct Walker<'a, S: Simd> {
    simd: S,
    walk: &'a Walk<'a>,
    errors: Vec<f32>,
    /// By the number of free variables.
    levels: Vec<Level>,
    limit: f32,
    walked: Walked,
}

impl<'a, S: Simd> Walker<'a, S> {
    fn new(simd: S, walk: &'a Walk<'a>) -> Self {
        let (tree, n) = (walk.tree, walk.tree.places.len());
        let levels = (0..n).map(|_| Level::default()).chain([Level::of_the_root::<S>(tree)]).collect();

        Self {
            simd,
            walk,
            errors: Vec::new(),
            levels,
            limit: tree.limit(walk.radius),
            walked: Walked::default(),
        }
    }

    fn list(&mut self, most_work: f64, found: Found<'_>) {
        let n = self.walk.tree.places.len();
        let (mut free, mut labels, mut next_check) = (n, vec![0; n], 0.0);
        while free <= n {
            if self.walked.work >= next_check {
                if self.walked.work > most_work || self.walk.stop.is_due() {
                    return;
                }
                next_check = most_work.min(self.walked.work + BETWEEN_CHECKS);
            }
            let level = &mut self.levels[free];
            if level.next >= level.count {
                free += 1;
            } else if free > 0 {
                self.expand(free, BATCH);
                free -= 1;
            } else {
                let mut at = level.next;
                level.next += 1;
                if level.bounds[at] <= self.limit {
                    for (label, level) in labels.iter_mut().zip(&self.levels) {
                        (*label, at) = (level.origins[at].label, level.origins[at].parent as usize);
                    }
                    self.limit = self.walk.tree.limit(found(&labels));
                    self.walked.work += self.walk.point_work;
                }
            }
        }
        self.walked.is_whole = true;
    }

    /// Goes down level by level, and thins each out. A node then stands for as many as its weight says.
    fn sample(&mut self) {
        let (n, size) = (self.walk.tree.places.len(), SAMPLE as f64);

        let (mut weights, mut random) = (vec![1.0], 0);
        for free in (1..=n).rev().take_while(|_| !self.walk.stop.cuts_short(n.pow(3))) {
            let (before, alive) = (self.walked.work, weights.iter().filter(|&&weight| weight > 0.0).count());
            self.expand(free, usize::MAX);
            self.walked.estimate +=
                (self.walked.work - before) * weights.iter().sum::<f64>() / alive.max(1) as f64;
            let spent = std::mem::take(&mut self.levels[free].centres);
            if free >= 2 {
                self.levels[free - 2].centres = spent;
            }
            let level = &mut self.levels[free - 1];
            let (limit, count) = (self.limit, level.count);
            let bounds = &mut level.bounds[..count];
            let inherited = |(origin, &bound): (&Origin, &f32)| {
                if bound <= limit { weights[origin.parent as usize] } else { 0.0 }
            };
            weights = level.origins.iter().zip(&*bounds).map(inherited).collect();
            // A node with more room below the limit has far more descendants.
            let promise =
                |bound: f32, weight: f64| weight * (f64::from(1.0 - bound / limit).max(0.0) + 0.02).powi(2);
            let total: f64 =
                bounds.iter().zip(&weights).map(|(&bound, &weight)| promise(bound, weight)).sum();
            if total == 0.0 {
                return;
            }
            random = mix(random);
            let (mut credit, is_thinned) = (random as f64 / u64::MAX as f64, count as f64 > size);
            for (bound, weight) in bounds.iter_mut().zip(&mut weights).filter(|_| is_thinned) {
                let chance = (size * promise(*bound, *weight) / total).min(1.0);
                credit += chance;
                let is_kept = f64::from(credit >= 1.0);
                (credit, *weight) = (credit - is_kept, is_kept * (*weight / chance.max(1e-100)).min(1e100));
                *bound = bound.max(f32::MAX * (1.0 - is_kept) as f32);
            }
            self.walked.work += 20.0 * NANOSECOND * count as f64;
        }
        self.walked.estimate += weights.iter().sum::<f64>() * self.walk.point_work;
    }

    /// Fills the next level with children of this one's nodes, from about `batch` of them.
    fn expand(&mut self, free: usize, batch: usize) {
        let (simd, tree, limit) = (self.simd, self.walk.tree, self.limit);
        let (below, above) = self.levels.split_at_mut(free);
        let mut expansion = Expansion {
            simd,
            tree,
            place: free - 1,
            limit,
            above,
            errors: &mut self.errors,
            children: &mut below[free - 1],
        };

        match (tree.alphabet, tree.k) {
            (Alphabet::Signs, _) => expansion.run(|| Signs, batch),
            (Alphabet::Corners, 3) => expansion.run(|| Corners(3), batch),
            (Alphabet::Corners, 4) => expansion.run(|| Corners(4), batch),
            (Alphabet::Corners, k) => expansion.run(|| Corners(k), batch),
            (Alphabet::Roots, _) => expansion.run(|| Circle(bytemuck::cast_slice(&tree.points)), batch),
        }
        let count = expansion.children.count;
        self.walked.nodes += count as u64;
        self.walked.work += (80.0 + tree.nanoseconds_a_node(free) * count as f64) * NANOSECOND;
    }
}
