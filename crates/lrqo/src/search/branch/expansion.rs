//! One step of the walk: from a batch of nodes to a batch of their children.
//!
//! No address here depends on a bound that has just been computed, so a processor keeps many nodes in flight. A child
//! that is ruled out therefore keeps its slot, and drops out when its own children are proposed.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::geometry::{ABREAST, Geometry, Step};
use super::tree::{LANES, Line, Tree};
use crate::math::{Label, as_bits, vectorized_for};

/// The children of so many nodes are proposed at once, as the bits of a word for each label.
pub(super) const GROUP: usize = 32;
/// The lanes of so many lookaheads are summed side by side.
const BLOCK: usize = 16;

#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    /// Its slot in the level above, which stays as it is until all below it are done.
    pub parent: u32,
    pub label: Label,
    /// The highest label that its children need.
    last_label: Label,
}

/// A batch of nodes that have the same number of free variables. Each has a slot in every list, and more slots follow.
#[derive(Default)]
pub(super) struct Level {
    pub count: usize,
    /// The first node that has not been expanded.
    pub next: usize,
    pub origins: Vec<Origin>,
    costs: Vec<f32>,
    /// The costs with the lookahead.
    pub bounds: Vec<f32>,
    /// Registers, which are kept as lines so that none straddles two lines of the cache.
    pub centres: Vec<Line>,
    /// The centre of the variable that comes next, by group and then by plane.
    coming: Vec<[f32; GROUP]>,
}

/// The registers that a plane of so many free variables takes.
#[inline(always)]
fn width<S: Simd>(free: usize) -> usize {
    free.div_ceil(S::F32_LANES)
}

#[inline(always)]
fn lengthen<T: Clone>(list: &mut Vec<T>, length: usize, filling: T) {
    if list.len() < length {
        list.resize(length, filling);
    }
}

impl Level {
    pub fn of_the_root<S: Simd>(tree: &Tree) -> Self {
        let n = tree.places.len();
        let mut centres = vec![Line::zeroed(); tree.centres.len() * n.div_ceil(LANES)];
        let registers =
            tree.centres.iter().flat_map(|plane| &cast_slice::<_, S::f32s>(plane)[..width::<S>(n)]);
        cast_slice_mut(&mut centres).iter_mut().zip(registers).for_each(|(room, register)| *room = *register);
        Self {
            count: 1,
            next: 0,
            origins: vec![Origin { last_label: tree.last_label, ..Origin::default() }; GROUP],
            costs: vec![0.0; GROUP],
            bounds: vec![0.0; GROUP],
            centres,
            coming: tree.centres.iter().map(|plane| [cast_slice(plane)[n - 1]; GROUP]).collect(),
        }
    }
}

pub(super) struct Expansion<'a, S: Simd> {
    pub simd: S,
    pub tree: &'a Tree,
    /// The place of the variable that gets its label.
    pub place: usize,
    pub limit: f32,
    /// The parents' level, and then those of their ancestors.
    pub above: &'a mut [Level],
    pub children: &'a mut Level,
    /// Room for each child's errors, by plane.
    pub errors: &'a mut Vec<f32>,
}

impl<S: Simd> Expansion<'_, S> {
    /// Takes whole groups of parents until there are `batch` children. Literal sizes in `geometry` unroll the loops.
    pub fn run<G: Geometry>(&mut self, geometry: impl Fn() -> G, batch: usize) {
        vectorized_for(
            self.simd,
            #[inline(always)]
            || {
                (self.children.count, self.children.next) = (0, 0);
                while self.children.count < batch && self.above[0].next < self.above[0].count {
                    self.propose(geometry());
                    self.above[0].next += GROUP;
                }
                self.evaluate(geometry());
            },
        );
    }

    /// Adds the children of the next group that their parent's own bound does not rule out, each with its cost.
    #[inline(always)]
    fn propose(&mut self, geometry: impl Geometry) {
        let (place, k, planes) = (&self.tree.places[self.place], geometry.labels(), geometry.planes());
        let (parents, first) = (&self.above[0], self.above[0].next);
        let (coming, bounds) =
            (&parents.coming[first / GROUP * planes..][..planes], &parents.bounds[first..first + GROUP]);
        let (origins, costs) = (&parents.origins[first..first + GROUP], &parents.costs[first..first + GROUP]);
        let point = |label: usize| &self.tree.points[label * planes..][..planes];
        let mut least = [f32::MAX; GROUP];
        for label in 0..k {
            for (least, squared) in least.iter_mut().zip(squared_distances(point(label), coming)) {
                *least = if squared < *least { squared } else { *least };
            }
        }
        for label in 0..k as Label {
            let (point, mut is_within) = (point(label.into()), [0u8; GROUP]);
            let squared = squared_distances(point, coming);
            for nth in 0..GROUP {
                let bound = bounds[nth]
                    + place.weight * (squared[nth] - least[nth])
                    + place.spare_pivot * squared[nth];
                is_within[nth] = u8::from(bound <= self.limit);
            }
            let mut bits = as_bits(is_within) & u32::MAX >> (first + GROUP).saturating_sub(parents.count);
            if place.twin.is_some() || label < place.least_label || label > self.tree.last_label {
                bits = self.without_the_symmetric(bits, label);
            }
            let (before, children) = (self.children.count, &mut *self.children);
            children.count += bits.count_ones() as usize;
            lengthen(&mut children.origins, before + 2 * GROUP, Origin::default());
            lengthen(&mut children.costs, before + 2 * GROUP, 0.0);
            lengthen(self.errors, (before + 2 * GROUP) * planes, 0.0);
            let (new_origins, new_costs) =
                (&mut children.origins[before..][..GROUP], &mut children.costs[before..][..GROUP]);
            let errors = &mut self.errors[before * planes..][..GROUP * planes];
            for slot in 0..GROUP.min(children.count - before) {
                let nth = bits.trailing_zeros() as usize % GROUP;
                bits &= bits.wrapping_sub(1);
                let last_label = if k == 2 { 1 } else { origins[nth].last_label.max(label + 1) };
                new_origins[slot] = Origin { parent: (first + nth) as u32, label, last_label };
                new_costs[slot] = costs[nth] + place.pivot * squared[nth];
                for plane in 0..planes {
                    errors[slot * planes + plane] = point[plane] - coming[plane][nth];
                }
            }
        }
    }

    /// Of the next group's `parents`, those whose child with this label is not a copy of another.
    fn without_the_symmetric(&self, parents: u32, label: Label) -> u32 {
        let (place, first) = (&self.tree.places[self.place], self.above[0].next);
        let is_needed = |parent: usize| {
            let least_label = place.twin.map_or(place.least_label, |twin| {
                let levels = &self.above[..twin - self.place - 1];
                let ancestor = levels.iter().fold(parent, |slot, level| level.origins[slot].parent as usize);
                self.above[levels.len()].origins[ancestor].label
            });
            (least_label..=self.above[0].origins[parent].last_label).contains(&label)
        };
        (0..GROUP).filter(|nth| parents >> nth & 1 == 1 && is_needed(first + nth)).map(|nth| 1 << nth).sum()
    }

    /// Gives each child its centres and its own bound. Short loops, one after the other, overlap better than one long one.
    #[inline(always)]
    fn evaluate(&mut self, geometry: impl Geometry) {
        let (place, planes, width) =
            (&self.tree.places[self.place], geometry.planes(), width::<S>(self.place));
        let Level { count, origins, costs, bounds, centres, coming, .. } = &mut *self.children;
        let (count, groups, size) = (*count, count.div_ceil(GROUP), planes * width);
        lengthen(bounds, groups * GROUP, 0.0);
        lengthen(coming, groups * planes, [0.0; GROUP]);
        lengthen(centres, count.next_multiple_of(BLOCK) * size * S::F32_LANES / LANES, Line::zeroed());
        let centres: &mut [S::f32s] = cast_slice_mut(centres);
        if width == 0 {
            return bounds[..count].copy_from_slice(&costs[..count]);
        }
        origins[count..count.next_multiple_of(ABREAST)].fill(Origin::default());
        let (above, parent_width) = (cast_slice(&self.above[0].centres), self::width::<S>(self.place + 1));
        let moves = [cast_slice(&place.moves[0]), cast_slice(&place.moves[1])];
        let (weights, mut sums) = (&cast_slice(&place.weights)[..width], [Line::zeroed(); 2 * BLOCK]);
        for first in (0..count).step_by(BLOCK) {
            let sums: &mut [S::f32s] = &mut cast_slice_mut(&mut sums)[..2 * BLOCK];
            for at in (first..count.min(first + BLOCK)).step_by(ABREAST) {
                let mut parents = [above; ABREAST];
                for (parent, origin) in parents.iter_mut().zip(&origins[at..at + ABREAST]) {
                    *parent = &above[origin.parent as usize * planes * parent_width..];
                }
                let (children, errors) =
                    (&mut centres[at * size..], &self.errors[at * planes..][..ABREAST * planes]);
                let step = Step { parents, parent_width, children, errors, moves, weights };
                sums[at % BLOCK..][..ABREAST].copy_from_slice(&geometry.fix(self.simd, step));
            }
            let (lookaheads, costs) = (sum_the_lanes::<S>(sums), &costs[first..first + BLOCK]);
            for (nth, bound) in bounds[first..first + BLOCK].iter_mut().enumerate() {
                *bound = costs[nth] + lookaheads[nth];
            }
            let numbers: &[f32] = cast_slice(&centres[first * size..]);
            for plane in 0..planes {
                let coming = &mut coming[first / GROUP * planes + plane][first % GROUP..][..BLOCK];
                for (nth, next) in coming.iter_mut().enumerate() {
                    *next = numbers[(nth * size + plane * width) * S::F32_LANES + self.place - 1];
                }
            }
        }
    }
}

/// From a point to each of a group's centres, which are given by plane.
#[inline(always)]
fn squared_distances(point: &[f32], centres: &[[f32; GROUP]]) -> [f32; GROUP] {
    let mut squared = [-0.0; GROUP];
    for (coordinate, centres) in point.iter().zip(centres) {
        for nth in 0..GROUP {
            squared[nth] += (coordinate - centres[nth]) * (coordinate - centres[nth]);
        }
    }
    squared
}

/// For each of the first [`BLOCK`] registers. Adding neighbours again and again keeps all the lanes busy.
#[inline(always)]
fn sum_the_lanes<S: Simd>(registers: &mut [S::f32s]) -> &[f32] {
    let (mut terms, mut room): (&mut [f32], _) = cast_slice_mut(registers).split_at_mut(BLOCK * S::F32_LANES);
    for _ in 0..S::F32_LANES.ilog2() {
        let sums;
        (sums, room) = room.split_at_mut(terms.len() / 2);
        for (sum, pair) in sums.iter_mut().zip(terms.chunks_exact(2)) {
            *sum = pair[0] + pair[1];
        }
        terms = sums;
    }
    terms
}
