//! h(d) = Σᵢ maxₖ Re(ω⁻ᵏyᵢ) in f64, over the coordinates whose label is still open in a region.

use std::f64::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::block::{part, part_mut};
use crate::Label;
use crate::roots::Roots;
use crate::search::bound::{Cone, Direction, MAX_DIMENSION};

const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
struct Doubles([f64; LANES]);

/// The roots that fold an angle into the first sector, largest turn first.
pub(crate) struct Folds {
    pub roots: Roots,
    turns: Vec<Complex64>,
    arch: Arch,
}

impl Folds {
    pub fn new(roots: &Roots) -> Self {
        let k = roots.k();
        let turns = (0..=(k / 2).ilog2())
            .rev()
            .map(|bit| Complex64::cis(TAU * f64::from(1 << bit) / k as f64))
            .collect();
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
        let mut open = Self { dimension, ..Self::default() };
        rows.for_each(|row| open.push(&row, row.iter().map(|entry| entry * entry).sum::<f64>().sqrt()));
        open
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn push(&mut self, row: &Direction, norm: f64) {
        let width = self.dimension + 1;
        if self.count.is_multiple_of(LANES) {
            self.groups.resize(self.groups.len() + width, Doubles::default());
        }
        let group = &mut self.groups[self.count / LANES * width..][..width];
        group.iter_mut().zip(row).for_each(|(lanes, &entry)| lanes.0[self.count % LANES] = entry);
        group[width - 1].0[self.count % LANES] = norm;
        self.count += 1;
    }

    /// Each row, its norm, and its point y for `direction`. At K = 2 only the real part of y means anything.
    #[inline(always)]
    pub fn points(&self, direction: &Direction) -> impl Iterator<Item = (Direction, f64, Complex64)> {
        let width = self.dimension + 1;
        (0..self.count).map(move |index| {
            let group = &self.groups[index / LANES * width..][..width];
            let mut row = [0.0; MAX_DIMENSION];
            row.iter_mut()
                .zip(&group[..width - 1])
                .for_each(|(entry, lanes)| *entry = lanes.0[index % LANES]);
            let products = row.chunks_exact(2).zip(direction.chunks_exact(2)).take(width / 2);
            let y = products.map(|(v, d)| Complex64::new(v[0], v[1]) * Complex64::new(d[0], -d[1])).sum();
            (row, group[width - 1].0[index % LANES], y)
        })
    }

    /// Adds a row's term to a sum whose product with d is h(d).
    #[inline(always)]
    fn add_term(&self, sum: &mut Direction, row: &Direction, root: Complex64) {
        for (sum, v) in sum.chunks_exact_mut(2).zip(row.chunks_exact(2)).take(self.dimension.div_ceil(2)) {
            let term = Complex64::new(v[0], v[1]) * root.conj();
            (sum[0], sum[1]) = (sum[0] + term.re, sum[1] + term.im);
        }
    }

    /// The conjugate of V†z, for the labels that `direction` gives.
    pub fn response(&self, direction: &Direction, roots: &Roots) -> Direction {
        let mut sum = self.settled;
        self.points(direction).for_each(|(row, _, y)| self.add_term(&mut sum, &row, roots[roots.nearest(y)]));
        sum
    }

    pub fn labels(&self, direction: &Direction, roots: &Roots) -> Vec<Label> {
        self.points(direction).map(|(_, _, y)| roots.nearest(y)).collect()
    }

    /// Fills `narrowed` with the rows whose boundaries meet the cone. The others' labels hold all over it.
    pub fn narrow_into(&self, cone: &Cone, roots: &Roots, narrowed: &mut Self) {
        (narrowed.dimension, narrowed.count, narrowed.settled) = (self.dimension, 0, self.settled);
        narrowed.groups.clear();
        let (sin, cos) = if roots.k() == 2 { (1.0, 0.0) } else { (PI / roots.k() as f64).sin_cos() };
        let reach = cone.sine() + 1e-12;
        for (row, norm, y) in self.points(&cone.axis) {
            let root = roots[roots.nearest(y)];
            let turned = y * root.conj();
            if turned.re * sin - turned.im.abs() * cos >= norm * reach {
                self.add_term(&mut narrowed.settled, &row, root);
            } else {
                narrowed.push(&row, norm);
            }
        }
    }

    #[inline(always)]
    pub fn support(&self, direction: &Direction, folds: &Folds) -> f64 {
        let settled: f64 = self.settled.iter().zip(direction).take(self.dimension).map(|(a, b)| a * b).sum();
        settled + folds.arch.dispatch(Support { rows: self, direction, folds })
    }
}

struct Support<'a> {
    rows: &'a OpenRows,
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
            for group in self.rows.groups.chunks_exact(dimension + 1) {
                let (mut x, mut y) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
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
