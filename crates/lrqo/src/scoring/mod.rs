//! The objective and the factor as the scoring kernels read them, on every device.
//!
//! Kernels compare candidates by an integer key. For a cut it is exact; the other two forms are
//! scaled to at most 1, summed in f32 and rounded to fixed point.

pub(crate) mod cpu;
pub(crate) mod gpu;
mod landscape;
mod layers;
mod quantize;

use lrqo_shaders::{FIXED_POINT_ONE, MAX_PREFIX, Model, Shape};
use num_complex::{Complex32, Complex64};

use crate::math::{Label, Rows, Sparse};
use crate::model::{Form, Objective};

pub(crate) use landscape::{
    CutLandscape, FactorFields, Landscape, MatrixFields, QuadraticLandscape, with_landscapes,
};
pub(crate) use layers::Layers;
pub(crate) use quantize::{Quantized, precise_integers};

/// Bits kept of the largest weight, when weights are not integers. Scoring time grows with it.
const WEIGHT_BITS: i32 = 36;
/// No kernel adds more terms than this in f32. Longer sums are made of such pieces, in f64 or in integers.
pub(crate) const LONGEST_F32_SUM: usize = 1024;

pub(crate) enum Table {
    Cut {
        weights: Sparse<i64>,
        layers: Layers,
    },
    Hermitian(Sparse<Complex32>),
    /// The score is ‖V†z‖² times `sign`.
    LowRank {
        entries: Vec<Complex32>,
        columns: usize,
        sign: f32,
    },
}

pub(crate) struct Scorer<'a> {
    pub objective: &'a Objective,
    pub table: Table,
    /// The value that a key of 1 stands for.
    unit: f64,
}

impl<'a> Scorer<'a> {
    pub fn new(objective: &'a Objective) -> Self {
        let ceiling = objective.magnitude().max(f64::MIN_POSITIVE);
        let mut unit = ceiling / FIXED_POINT_ONE as f64;
        let table = match &objective.form {
            Form::Cut(weights) => {
                let quantized = Quantized::new(weights, WEIGHT_BITS);
                unit = quantized.unit;
                Table::Cut { layers: Layers::new(&quantized.weights), weights: quantized.weights }
            }
            Form::Hermitian(entries) => Table::Hermitian(entries.map(|entry| narrow(entry / ceiling))),
            Form::LowRank(factor) | Form::NegatedLowRank(factor) => Table::LowRank {
                entries: factor.entries().iter().map(|entry| narrow(entry / ceiling.sqrt())).collect(),
                columns: factor.columns(),
                sign: if matches!(objective.form, Form::LowRank(_)) { 1.0 } else { -1.0 },
            },
        };
        Self { objective, table, unit }
    }

    pub fn shape(&self, dimension: usize, vertices: bool) -> Shape {
        let model = match self.table {
            Table::Cut { .. } => Model::Cut,
            Table::Hermitian(_) => Model::Hermitian,
            Table::LowRank { .. } => Model::LowRank,
        };
        let negated = matches!(self.objective.form, Form::NegatedLowRank(_));
        Shape { k: self.objective.k(), dimension, vertices, model, negated, ..Shape::default() }
    }

    /// The most that any set of moves gains, for each coordinate that it moves.
    pub fn max_gain(&self, i: usize) -> i64 {
        let float_max_gain =
            |row_sum: f64| fixed_point((4.0 * row_sum * (1.0 + self.tolerance()) + 2e-5) as f32);
        match &self.table {
            Table::Cut { weights, .. } => weights.row_entries(i).map(|(_, weight)| weight.abs()).sum(),
            Table::Hermitian(entries) => {
                float_max_gain(entries.row_entries(i).map(|(_, entry)| f64::from(entry.norm())).sum())
            }
            // The row norms add up to 1.
            Table::LowRank { entries, columns, .. } => float_max_gain(
                entries[i * columns..][..*columns].iter().map(Complex32::norm_sqr).sum::<f32>().sqrt().into(),
            ),
        }
    }

    /// The most that a floating-point key can be off, as a share of the objective's ceiling.
    ///
    /// Each f32 operation on the way to a sum costs at most half an epsilon of its terms' total size. That
    /// total is at most 2 for a score, and 4 for the gains of a vertex's cells.
    fn tolerance(&self) -> f64 {
        let (terms, columns) = match &self.table {
            Table::LowRank { columns, .. } => (self.objective.n(), *columns),
            _ => (self.objective.terms(), 1),
        };
        let operations = terms.min(LONGEST_F32_SUM) + 2 * columns + 64;
        // Each piece of each open coordinate's gain is also rounded to a whole key.
        let roundings = (MAX_PREFIX + 1) * self.objective.n().div_ceil(LONGEST_F32_SUM);
        3.0 * operations as f64 * f64::from(f32::EPSILON) + roundings as f64 / FIXED_POINT_ONE as f64
    }

    pub fn value_of(&self, key: i64) -> f64 {
        key as f64 * self.unit
    }

    /// Whether `labels`, rescored here, have the key that a device claims.
    pub fn confirms(&self, labels: &[Label], key: i64) -> bool {
        match &self.table {
            Table::Cut { weights, .. } => exact_cut(weights, labels) == key,
            _ => {
                (self.objective.value(labels) - self.value_of(key)).abs()
                    <= self.tolerance() * self.value_of(FIXED_POINT_ONE)
            }
        }
    }
}

pub(crate) fn exact_cut(weights: &Sparse<i64>, labels: &[Label]) -> i64 {
    let row_cut =
        |i: usize| weights.row_entries(i).map(|(j, w)| w * i64::from(labels[i] != labels[j])).sum::<i64>();
    (0..weights.rows()).map(row_cut).sum::<i64>() / 2
}

#[inline(always)]
pub(crate) fn fixed_point(score: f32) -> i64 {
    (score * FIXED_POINT_ONE as f32).round_ties_even() as i64
}

pub(crate) fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// Unit rows of V as real vectors, real and imaginary parts alternating, padded to whole `vec4`s.
///
/// A direction d gives coordinate i the point yᵢ = Σⱼ Vᵢⱼ·conj(dⱼ), so d is the conjugate of the paper's c.
#[derive(Debug)]
pub(crate) struct UnitRows {
    pub dimension: usize,
    pub entries: Vec<f32>,
}

impl UnitRows {
    pub fn new(dimension: usize, rows: impl Iterator<Item: IntoIterator<Item = f64>>) -> Self {
        let mut entries = Vec::with_capacity(rows.size_hint().0 * dimension.next_multiple_of(4));
        for row in rows {
            entries.extend(row.into_iter().map(|entry| entry as f32));
            entries.resize(entries.len().next_multiple_of(4), 0.0);
        }
        Self { dimension, entries }
    }

    pub fn stride(&self) -> usize {
        self.dimension.next_multiple_of(4)
    }

    pub fn row(&self, i: usize) -> &[f32] {
        &self.entries[i * self.stride()..][..self.stride()]
    }
}
