//! A block of 512 candidates: their directions, their labels as bit planes, and their keys.

use bytemuck::{Pod, Zeroable};
use lrqo_shaders::{Shape, Turn};
use num_complex::Complex32;
use pulp::{Arch, Simd, WithSimd};

use super::assign::assign;
use super::score_cut::score_cut;
use super::score_quadratic::{score_hermitian, score_low_rank};
use crate::math::Label;
use crate::scoring::{Scorer, Table, UnitRows, narrow};

pub(crate) const LANES: usize = 16;
/// Candidate c lives in lane `c % LANES`, at bit `c / LANES`.
pub(crate) const BLOCK: usize = 32 * LANES;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Words(pub [u32; LANES]);

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Floats(pub [f32; LANES]);

pub(crate) struct Block<'a> {
    pub scorer: &'a Scorer<'a>,
    pub arch: Arch,
    pub len: usize,
    pub keys: [i64; BLOCK],
    pub rows: &'a UnitRows,
    pub shape: Shape,
    pub bits: usize,
    pub turns: Vec<Turn>,
    pub roots: Vec<Complex32>,
    /// By bit, then component.
    pub directions: Vec<Floats>,
    /// The same as K = 3 takes them: by bit, then column.
    pub turned_parts: Vec<[Floats; 3]>,
    /// By coordinate, then label bit.
    pub planes: Vec<Words>,
    /// Pairs of real and imaginary parts: V†z by bit and column, or z by coordinate.
    pub scratch: Vec<[Floats; 2]>,
}

impl<'a> Block<'a> {
    pub fn new(scorer: &'a Scorer<'a>, rows: &'a UnitRows) -> Self {
        let shape = scorer.shape(rows.dimension, false);
        Self {
            scorer,
            arch: Arch::new(),
            len: 0,
            keys: [0; BLOCK],
            rows,
            shape,
            bits: shape.label_bits(),
            turns: shape.turns(),
            roots: scorer.objective.roots.all().iter().map(|&root| narrow(root)).collect(),
            directions: vec![Floats::default(); 32 * rows.dimension],
            turned_parts: Vec::new(),
            planes: Vec::new(),
            scratch: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, direction: impl Iterator<Item = f32>) {
        let dimension = self.shape.dimension;
        let components = &mut self.directions[self.len / LANES * dimension..][..dimension];
        for (component, value) in components.iter_mut().zip(direction) {
            component.0[self.len % LANES] = value;
        }
        self.len += 1;
    }

    pub fn direction(&self, candidate: usize) -> impl Iterator<Item = f32> {
        let dimension = self.shape.dimension;
        let components = &self.directions[candidate / LANES * dimension..][..dimension];
        components.iter().map(move |component| component.0[candidate % LANES])
    }

    /// Labels and scores every candidate.
    pub fn evaluate(&mut self) {
        // Allocated late, since an idle worker of a large problem should cost nothing.
        self.planes.resize(self.scorer.objective.n() * self.bits, Words::default());
        let arch = self.arch;
        arch.dispatch(self);
    }

    #[inline(always)]
    pub fn label(&self, candidate: usize, coordinate: usize) -> Label {
        let bit = |plane: &Words| (plane.0[candidate % LANES] >> (candidate / LANES) & 1) as Label;
        match &self.planes[coordinate * self.bits..][..self.bits] {
            [low, high] => bit(low) | bit(high) << 1,
            planes => planes.iter().rev().fold(0, |label, plane| label << 1 | bit(plane)),
        }
    }

    pub fn labels(&self, candidate: usize) -> Vec<Label> {
        (0..self.scorer.objective.n()).map(|coordinate| self.label(candidate, coordinate)).collect()
    }

    /// The bits of a word that hold candidates.
    pub fn live_bits(&self) -> usize {
        self.len.div_ceil(LANES)
    }
}

impl WithSimd for &mut Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        assign(simd, self);
        match &self.scorer.table {
            Table::Cut { layers, .. } => score_cut(simd, self, layers),
            Table::Hermitian(entries) => score_hermitian(simd, self, entries),
            Table::LowRank { entries, columns, sign } => score_low_rank(simd, self, entries, *columns, *sign),
        }
    }
}

/// The registers that 16 lanes take.
#[inline(always)]
pub(super) fn parts<S: Simd>() -> usize {
    LANES / S::F32_LANES
}
