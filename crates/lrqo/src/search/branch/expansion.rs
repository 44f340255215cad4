//! One step of the walk: from a batch of nodes to a batch of their children.
//!
//! No address here depends on a bound that has just been computed, so a processor keeps many nodes in flight. A child
//! that is ruled out therefore keeps its slot, and drops out when its own children are proposed.

use bytemuck::{Zeroable, cast_slice};
use pulp::Simd;

use super::geometry::{Geometry, Step};
use super::tree::Tree;
use crate::math::Label;

/// The children of so many nodes are proposed at once, as the bits of a word for each label.
const GROUP: usize = 32;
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

/// A batch of nodes that have the same number of free variables. Each has a slot in every list.
pub(super) struct Level<S: Simd> {
    pub origins: Vec<Origin>,
    costs: Vec<f32>,
    /// The costs with the lookahead.
    pub bounds: Vec<f32>,
    pub centres: Vec<S::f32s>,
    /// The centre of the variable that comes next, by group and then by plane.
    coming: Vec<[f32; GROUP]>,
    /// The first node that has not been expanded.
    pub next: usize,
}

/// The registers that a plane of so many free variables takes.
#[inline(always)]
pub(super) fn width<S: Simd>(free: usize) -> usize {
    free.div_ceil(S::F32_LANES)
}

impl<S: Simd> Default for Level<S> {
    fn default() -> Self {
        Self {
            origins: Vec::new(),
            costs: Vec::new(),
            bounds: Vec::new(),
            centres: Vec::new(),
            coming: Vec::new(),
            next: 0,
        }
    }
}

impl<S: Simd> Level<S> {
    pub fn of_the_root(tree: &Tree) -> Self {
        let n = tree.places.len();
        Self {
            origins: vec![Origin { last_label: tree.last_label, ..Origin::default() }],
            costs: vec![0.0; GROUP],
            bounds: vec![0.0; GROUP],
            centres: tree
                .centres
                .iter()
                .flat_map(|plane| &cast_slice(plane)[..width::<S>(n)])
                .copied()
                .collect(),
            coming: tree.centres.iter().map(|plane| [cast_slice(plane)[n - 1]; GROUP]).collect(),
            next: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.origins.len()
    }

    #[inline(always)]
    fn make_room(&mut self, planes: usize, width: usize) {
        let (count, groups) = (self.count().next_multiple_of(BLOCK), self.count().div_ceil(GROUP));
        if self.costs.len() < groups * GROUP {
            self.costs.resize(groups * GROUP, 0.0);
            self.bounds.resize(groups * GROUP, 0.0);
            self.coming.resize(groups * planes, [0.0; GROUP]);
        }
        if self.centres.len() < count * planes * width {
            self.centres.resize(count * planes * width, Zeroable::zeroed());
        }

        self.next = 0;
    }
}

pub(super) struct Scratch<S: Simd> {
    /// Each child's errors, and the lookaheads of a block with room for their partial sums.
    errors: Vec<f32>,
    sums: [S::f32s; 2 * BLOCK],
}

impl<S: Simd> Default for Scratch<S> {
    fn default() -> Self {
        Self { errors: Vec::new(), sums: Zeroable::zeroed() }
    }
}

pub(super) struct Expansion<'a, S: Simd> {
    pub simd: S,
    pub tree: &'a Tree,
    /// The place of the variable that gets its label.
    pub place: usize,
    pub limit: f32,
    /// The parents' level, and then those of their ancestors.
    pub above: &'a mut [Level<S>],
    pub children: &'a mut Level<S>,
    pub scratch: &'a mut Scratch<S>,
}

impl<S: Simd> Expansion<'_, S> {
    /// Takes whole groups of parents until there are `batch` children.
    #[inline(always)]
    pub fn run(&mut self, geometry: impl Geometry, batch: usize) {
        let (place, width) = (&self.tree.places[self.place], width::<S>(self.place));
        self.propose(geometry, batch);
        let moves = [cast_slice(&place.moves[0]), cast_slice(&place.moves[1])];
        self.evaluate(geometry, moves, &cast_slice(&place.weights)[..width]);
    }

    /// The same for real moves, and planes of `WIDTH` registers.
    #[inline(always)]
    pub fn run_in_registers<const WIDTH: usize>(&mut self, geometry: impl Geometry, batch: usize) {
        let place = &self.tree.places[self.place];
        self.propose(geometry, batch);
        let (mut moves, mut weights) = ([Zeroable::zeroed(); WIDTH], [Zeroable::zeroed(); WIDTH]);
        moves.copy_from_slice(&cast_slice(&place.moves[0])[..WIDTH]);
        weights.copy_from_slice(&cast_slice(&place.weights)[..WIDTH]);
        self.evaluate(geometry, [&moves, &[]], &weights);
    }

    /// Lists the children that their parent's own bound does not rule out.
    #[inline(always)]
    fn propose(&mut self, geometry: impl Geometry, batch: usize) {
        let (place, k, planes) = (&self.tree.places[self.place], geometry.labels(), geometry.planes());
        let is_restricted = place.twin.is_some() || place.least_label > 0 || k > 2;
        let mut origins = std::mem::take(&mut self.children.origins);
        origins.clear();
        while origins.len() < batch && self.above[0].next < self.above[0].count() {
            let (parents, first) = (&self.above[0], self.above[0].next);
            let (coming, bounds) =
                (&parents.coming[first / GROUP * planes..][..planes], &parents.bounds[first..first + GROUP]);
            let point = |label: usize| &self.tree.points[label * planes..][..planes];
            let mut least = [f32::MAX; GROUP];
            for label in 0..k {
                let squared = squared_distances(point(label), coming);
                for nth in 0..GROUP {
                    least[nth] = if squared[nth] < least[nth] { squared[nth] } else { least[nth] };
                }
            }
            for label in 0..k as Label {
                let (squared, mut is_within) = (squared_distances(point(label.into()), coming), [0u8; GROUP]);
                for nth in 0..GROUP {
                    let bound = bounds[nth]
                        + place.weight * (squared[nth] - least[nth])
                        + place.spare_pivot * squared[nth];
                    is_within[nth] = u8::from(bound <= self.limit);
                }
                let mut bits =
                    as_bits(is_within) & u32::MAX >> (first + GROUP).saturating_sub(parents.count());
                if is_restricted {
                    while bits != 0 {
                        origins.extend(self.unless_symmetric(first as u32 + bits.trailing_zeros(), label));
                        bits &= bits - 1;
                    }
                    continue;
                }
                let before = origins.len();
                origins
                    .resize(before + bits.count_ones() as usize, Origin { parent: 0, label, last_label: 1 });
                for origin in &mut origins[before..] {
                    (origin.parent, bits) =
                        (first as u32 + bits.trailing_zeros(), bits & bits.wrapping_sub(1));
                }
            }
            self.above[0].next += GROUP;
        }
        self.children.origins = origins;
    }

    #[inline(always)]
    fn unless_symmetric(&self, parent: u32, label: Label) -> Option<Origin> {
        let (place, last_label) =
            (&self.tree.places[self.place], self.above[0].origins[parent as usize].last_label);
        let least_label = place.twin.map_or(place.least_label, |twin| {
            let levels = &self.above[..twin - self.place - 1];
            let ancestor = levels.iter().fold(parent, |slot, level| level.origins[slot as usize].parent);
            self.above[levels.len()].origins[ancestor as usize].label
        });
        (least_label..=last_label).contains(&label).then_some(Origin {
            parent,
            label,
            last_label: last_label.max(label + 1),
        })
    }

    /// Gives each child its centres and its own bound. Short loops, one after the other, overlap better than one long one.
    #[inline(always)]
    fn evaluate(&mut self, geometry: impl Geometry, moves: [&[S::f32s]; 2], weights: &[S::f32s]) {
        let (at, planes, width) = (self.place, geometry.planes(), weights.len());
        self.children.make_room(planes, width);
        self.charge_the_errors(planes);
        let (parents, parent_width) = (&self.above[0].centres[..], self::width::<S>(at + 1));
        let Level { origins, costs, bounds, centres, coming, .. } = &mut *self.children;
        if width == 0 {
            return bounds.copy_from_slice(costs);
        }
        let Scratch { errors, sums } = &mut *self.scratch;
        let blocks = origins.chunks(BLOCK).zip(centres.chunks_exact_mut(BLOCK * planes * width));
        for (number, ((origins, centres), errors)) in blocks.zip(errors.chunks(BLOCK * planes)).enumerate() {
            let children = centres.chunks_exact_mut(planes * width).zip(errors.chunks_exact(planes));
            for ((origin, (child, errors)), sum) in origins.iter().zip(children).zip(&mut *sums) {
                let parent =
                    &parents[origin.parent as usize * planes * parent_width..][..planes * parent_width];
                *sum = geometry.fix(self.simd, Step { parent, parent_width, child, errors, moves, weights });
            }
            let (first, lookaheads) = (number * BLOCK, sum_the_lanes::<S>(sums));
            for ((bound, cost), lookahead) in
                bounds[first..first + BLOCK].iter_mut().zip(&costs[first..first + BLOCK]).zip(lookaheads)
            {
                *bound = cost + lookahead;
            }
            let (numbers, plane_length): (&[f32], _) = (cast_slice(centres), width * S::F32_LANES);
            for plane in 0..planes {
                let coming = &mut coming[first / GROUP * planes + plane][first % GROUP..][..BLOCK];
                for (next, child) in coming.iter_mut().zip(numbers.chunks_exact(planes * plane_length)) {
                    *next = child[plane * plane_length + at - 1];
                }
            }
        }
    }

    #[inline(always)]
    fn charge_the_errors(&mut self, planes: usize) {
        let (parents, pivot, points) =
            (&self.above[0], self.tree.places[self.place].pivot, &self.tree.points[..]);
        if self.scratch.errors.len() < self.children.costs.len() * planes {
            self.scratch.errors.resize(self.children.costs.len() * planes, 0.0);
        }
        let (coming, costs) = (&parents.coming[..], &parents.costs[..]);
        let children = self.children.costs.iter_mut().zip(self.scratch.errors.chunks_exact_mut(planes));
        for (origin, (cost, errors)) in self.children.origins.iter().zip(children) {
            let (parent, point) =
                (origin.parent as usize, &points[usize::from(origin.label) * planes..][..planes]);
            let (coming, mut squared) = (&coming[parent / GROUP * planes..][..planes], -0.0);
            for plane in 0..planes {
                errors[plane] = point[plane] - coming[plane][parent % GROUP];
                squared += errors[plane] * errors[plane];
            }
            *cost = costs[parent] + pivot * squared;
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
fn sum_the_lanes<S: Simd>(registers: &mut [S::f32s; 2 * BLOCK]) -> &[f32] {
    let (mut terms, mut room): (&mut [f32], _) =
        bytemuck::cast_slice_mut(registers).split_at_mut(BLOCK * S::F32_LANES);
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

/// From bytes that are 0 or 1.
#[inline(always)]
fn as_bits(flags: [u8; GROUP]) -> u32 {
    // The product gathers the lowest bit of each of eight bytes in its highest byte.
    let gathered =
        |bytes: [u8; 8]| (u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    u32::from_le_bytes(bytemuck::cast::<_, [[u8; 8]; 4]>(flags).map(gathered))
}
