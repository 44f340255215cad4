//! h(d) = Σᵢ maxₖ Re(ω⁻ᵏyᵢ) in f64, over the coordinates whose label is still open in a region.

use std::f64::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::region::{Cone, Direction, MAX_DIMENSION};
use crate::math::{Label, Roots, part, part_mut, vectorized};

const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
struct Doubles([f64; LANES]);

/// A point to add to that of each row. For each eight rows it has the real parts, and then the imaginary ones.
pub(super) struct Offsets(Vec<[Doubles; 2]>);

impl Offsets {
    pub fn new(points: impl ExactSizeIterator<Item = Complex64>) -> Self {
        let mut groups = vec![[Doubles::default(); 2]; points.len().div_ceil(LANES)];
        for (index, point) in points.enumerate() {
            let [re, im] = &mut groups[index / LANES];
            (re.0[index % LANES], im.0[index % LANES]) = (point.re, point.im);
        }
        Self(groups)
    }
}

/// The roots that fold an angle into the first sector, largest turn first.
pub(crate) struct Folds {
    pub roots: Roots,
    turns: Vec<Complex64>,
    arch: Arch,
}

impl Folds {
    pub fn new(roots: &Roots) -> Self {
        let k = roots.k();
        // The last turn is not a fold: it only compares the two roots that are left.
        let folds = if k <= 4 { 0 } else { k.div_ceil(4).next_power_of_two().ilog2() + 1 };
        let sectors = (0..folds).rev().chain([0]).map(|bit| f64::from(1 << bit));
        let turns = sectors.map(|sectors| Complex64::cis(TAU * sectors / k as f64)).collect();
        Self { roots: roots.clone(), turns, arch: Arch::new() }
    }
}

/// Rows of V as real vectors, and the share of V†z from the coordinates whose label is settled.
#[derive(Clone, Debug, Default)]
pub(crate) struct OpenRows {
    dimension: usize,
    count: usize,
    /// For each eight rows, their components and then their norms.
    groups: Vec<Doubles>,
    settled: Direction,
}

impl OpenRows {
    pub fn new(dimension: usize, rows: impl Iterator<Item = Direction>) -> Self {
        let groups = Vec::with_capacity(rows.size_hint().0.div_ceil(LANES) * (dimension + 1));
        let mut open = Self { dimension, groups, ..Self::default() };
        for row in rows {
            let norm = row[..dimension].iter().map(|entry| entry * entry).sum::<f64>().sqrt();
            open.push((0..dimension + 1).map(|axis| if axis < dimension { row[axis] } else { norm }));
        }
        open
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Takes a row's components and then its norm.
    #[inline(always)]
    fn push(&mut self, row: impl Iterator<Item = f64>) {
        let width = self.dimension + 1;
        if self.count.is_multiple_of(LANES) {
            self.groups.resize(self.groups.len() + width, Doubles::default());
        }
        let group = &mut self.groups[self.count / LANES * width..][..width];
        group.iter_mut().zip(row).for_each(|(lanes, entry)| lanes.0[self.count % LANES] = entry);
        self.count += 1;
    }

    /// Each row's components.
    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = f64>> {
        (0..self.count).map(|index| {
            let group = &self.groups[index / LANES * (self.dimension + 1)..][..self.dimension];
            group.iter().map(move |lanes| lanes.0[index % LANES])
        })
    }

    /// One component of each row.
    pub fn component(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.groups[axis..].iter().step_by(self.dimension + 1).flat_map(|lanes| lanes.0).take(self.count)
    }

    /// Each row's point y for `direction`. At K = 2 only its real part means anything.
    pub fn points(&self, direction: &Direction) -> impl Iterator<Item = Complex64> {
        let groups = self.groups.chunks_exact(self.dimension + 1).map(|group| project(group, direction));
        groups
            .flat_map(|(x, y)| (0..LANES).map(move |lane| Complex64::new(x[lane], y[lane])))
            .take(self.count)
    }

    /// The conjugate of V†z, for the labels that `direction` gives.
    pub fn response(&self, direction: &Direction, roots: &Roots) -> Direction {
        self.settle(direction, roots, None)
    }

    /// The labels whose V†z is the [`response`](Self::response). On a boundary, rounding decides the label, so
    /// both must come from the very same points.
    pub fn labels(&self, direction: &Direction, roots: &Roots) -> Vec<Label> {
        self.points(direction).map(|y| roots.nearest(y)).collect()
    }

    /// Fills `narrowed` with the rows whose boundaries meet the cone. The others' labels hold all over it.
    pub fn narrow_into(&self, cone: &Cone, roots: &Roots, narrowed: &mut Self) {
        (narrowed.dimension, narrowed.count) = (self.dimension, 0);
        narrowed.groups.clear();
        narrowed.settled = self.settle(&cone.axis, roots, Some((cone.sine() + 1e-12, narrowed)));
    }

    /// Adds up the rows' terms of V†z, except those that lie within a reach of a boundary, which are kept.
    fn settle(&self, direction: &Direction, roots: &Roots, mut keep: Option<(f64, &mut Self)>) -> Direction {
        let (dimension, k) = (self.dimension, roots.k());
        let (sin, cos) = if k == 2 { (1.0, 0.0) } else { (PI / k as f64).sin_cos() };
        let reach = keep.as_ref().map_or(-1.0, |keep| keep.0);
        let mut sums = [[0.0; LANES]; MAX_DIMENSION];
        vectorized(
            #[inline(always)]
            || {
                for group in self.groups.chunks_exact(dimension + 1) {
                    let (pairs, (x, y)) = (group.as_chunks::<2>().0, project(group, direction));
                    let (root_re, root_im) = nearest_roots(x, y, roots);
                    let margins = lanewise(|lane| {
                        let along = x[lane] * root_re[lane] + y[lane] * root_im[lane];
                        let across = y[lane] * root_re[lane] - x[lane] * root_im[lane];
                        along * sin - across.abs() * cos - group[dimension].0[lane] * reach
                    });
                    let settled = |root: [f64; LANES]| {
                        lanewise(|lane| if margins[lane] < 0.0 { 0.0 } else { root[lane] })
                    };
                    let (root_re, root_im) = (settled(root_re), settled(root_im));
                    for ([re, im], sums) in pairs.iter().zip(sums.as_chunks_mut::<2>().0) {
                        sums[0] = lanewise(|lane| {
                            sums[0][lane] + re.0[lane] * root_re[lane] + im.0[lane] * root_im[lane]
                        });
                        sums[1] = lanewise(|lane| {
                            sums[1][lane] + im.0[lane] * root_re[lane] - re.0[lane] * root_im[lane]
                        });
                    }
                    if let Some((_, kept)) = &mut keep {
                        let mut open =
                            (0..LANES).fold(0u32, |open, lane| open | u32::from(margins[lane] < 0.0) << lane);
                        while open != 0 {
                            let lane = open.trailing_zeros() as usize % LANES;
                            kept.push(group.iter().map(|lanes| lanes.0[lane]));
                            open &= open - 1;
                        }
                    }
                }
            },
        );
        std::array::from_fn(|axis| {
            if axis < dimension { self.settled[axis] + sums[axis].iter().sum::<f64>() } else { 0.0 }
        })
    }

    #[inline(always)]
    pub fn support(&self, direction: &Direction, folds: &Folds) -> f64 {
        let settled: f64 = self.settled.iter().zip(direction).take(self.dimension).map(|(a, b)| a * b).sum();
        settled + folds.arch.dispatch(Support { rows: self, offsets: &[], direction, folds })
    }

    /// The same sum with each row's point moved, for rows of which none is settled.
    pub(super) fn support_with(&self, offsets: &Offsets, direction: &Direction, folds: &Folds) -> f64 {
        folds.arch.dispatch(Support { rows: self, offsets: &offsets.0, direction, folds })
    }
}

/// The real and imaginary parts of y for a group of rows.
#[inline(always)]
fn project(group: &[Doubles], direction: &Direction) -> ([f64; LANES], [f64; LANES]) {
    let (mut x, mut y) = ([0.0; LANES], [0.0; LANES]);
    // An odd dimension, which K = 2 allows, pairs the norms with a zero of the direction.
    for ([re, im], d) in group.as_chunks::<2>().0.iter().zip(direction.as_chunks::<2>().0) {
        x = lanewise(|lane| x[lane] + re.0[lane] * d[0] + im.0[lane] * d[1]);
        y = lanewise(|lane| y[lane] + im.0[lane] * d[0] - re.0[lane] * d[1]);
    }
    (x, y)
}

#[inline(always)]
fn lanewise(mut value: impl FnMut(usize) -> f64) -> [f64; LANES] {
    let mut values = [0.0; LANES];
    for (lane, slot) in values.iter_mut().enumerate() {
        *slot = value(lane);
    }
    values
}

/// [`Roots::nearest`] in each lane, without branches where K allows.
#[inline(always)]
fn nearest_roots(x: [f64; LANES], y: [f64; LANES], roots: &Roots) -> ([f64; LANES], [f64; LANES]) {
    let choose = |condition: bool, yes: f64, no: f64| if condition { yes } else { no };
    match roots.k() {
        2 => (lanewise(|lane| choose(x[lane] < 0.0, -1.0, 1.0)), [0.0; LANES]),
        3 => {
            let re = lanewise(|lane| choose(3f64.sqrt() * x[lane] < y[lane].abs(), -0.5, 1.0));
            (re, lanewise(|lane| choose(re[lane] < 0.0, roots[1].im.copysign(y[lane]), 0.0)))
        }
        4 => {
            let above = lanewise(|lane| choose(x[lane] < y[lane], 0.5, -0.5));
            let below = lanewise(|lane| choose(x[lane] < -y[lane], 0.5, -0.5));
            (lanewise(|lane| -above[lane] - below[lane]), lanewise(|lane| above[lane] - below[lane]))
        }
        _ => {
            let nearest: [Complex64; LANES] =
                std::array::from_fn(|lane| roots[roots.nearest(Complex64::new(x[lane], y[lane]))]);
            (nearest.map(|root| root.re), nearest.map(|root| root.im))
        }
    }
}

struct Support<'a> {
    rows: &'a OpenRows,
    offsets: &'a [[Doubles; 2]],
    direction: &'a Direction,
    folds: &'a Folds,
}

impl WithSimd for Support<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        // Literal sizes let the compiler unroll the products and keep the direction in registers.
        match self.rows.dimension {
            4 => self.sum(simd, 4),
            6 => self.sum(simd, 6),
            8 => self.sum(simd, 8),
            10 => self.sum(simd, 10),
            12 => self.sum(simd, 12),
            dimension => self.sum(simd, dimension),
        }
    }
}

impl Support<'_> {
    /// Eight running sums on every instruction set, so that all of them round alike.
    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, dimension: usize) -> f64 {
        let (k, direction) = (self.folds.roots.k(), &self.direction[..dimension]);
        let mut sums = Doubles::default();
        for index in 0..LANES / S::F64_LANES {
            let mut sum = simd.splat_f64s(0.0);
            for (nth, group) in self.rows.groups.chunks_exact(dimension + 1).enumerate() {
                let (mut x, mut y) = match self.offsets.get(nth) {
                    Some([re, im]) => (part(re, index), part(im, index)),
                    None => (simd.splat_f64s(0.0), simd.splat_f64s(0.0)),
                };
                for (lanes, &component) in group.iter().zip(direction) {
                    x = simd.mul_add_f64s(part(lanes, index), simd.splat_f64s(component), x);
                }
                if k > 2 {
                    for (lanes, d) in group.chunks_exact(2).zip(direction.chunks_exact(2)) {
                        y = simd.mul_add_f64s(part(&lanes[1], index), simd.splat_f64s(d[0]), y);
                        y = simd.mul_add_f64s(part(&lanes[0], index), simd.splat_f64s(-d[1]), y);
                    }
                }
                let support = match k {
                    2 | 4 => simd.max_f64s(simd.abs_f64s(x), simd.abs_f64s(y)),
                    _ => fold(simd, x, simd.abs_f64s(y), &self.folds.turns),
                };
                sum = simd.add_f64s(sum, support);
            }
            *part_mut(&mut sums, index) = sum;
        }
        let [a, b, c, d, e, f, g, h] = sums.0;
        ((a + b) + (c + d)) + ((e + f) + (g + h))
    }
}

/// Each turn by a root, with a reflection, halves the range of the angle.
#[inline(always)]
fn fold<S: Simd>(simd: S, mut x: S::f64s, mut y: S::f64s, turns: &[Complex64]) -> S::f64s {
    let mut before = x;
    for turn in turns {
        let (cos, sin) = (simd.splat_f64s(turn.re), simd.splat_f64s(turn.im));
        before = x;
        x = simd.mul_add_f64s(before, cos, simd.mul_f64s(y, sin));
        y = simd.abs_f64s(simd.sub_f64s(simd.mul_f64s(y, cos), simd.mul_f64s(before, sin)));
    }
    simd.max_f64s(before, x)
}
