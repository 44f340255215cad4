//! The entries off the diagonal of a matrix Q, and problems that are made from a dense array in its own memory.

use std::sync::Arc;

use num_complex::Complex64;

use super::error::Error;
use super::memory;
use super::objective::hermitian_value;
use super::problem::{Data, Problem, check_size};
use super::solution::ObjectiveKind;
use crate::math::{Label, Roots, Sparse};

/// The side of the tiles in which an array meets its transpose, two of which fit in the cache.
const TILE: usize = 32;

#[derive(Clone, Debug)]
pub(crate) enum OffDiagonal {
    /// Real entries are held negated. Up to K = 3 those are the weights of a cut, which then needs no copy of them.
    Negated(Arc<Sparse<f64>>),
    Complex(Arc<Sparse<Complex64>>),
}

impl OffDiagonal {
    pub fn new(entries: Sparse<Complex64>) -> Self {
        match entries.data().iter().all(|entry| entry.im == 0.0) {
            true => Self::Negated(Arc::new(entries.map(|entry| -entry.re))),
            false => Self::Complex(Arc::new(entries)),
        }
    }

    /// Those of both triangles.
    pub fn entries(&self) -> impl Iterator<Item = Complex64> {
        let (negated, complex) = match self {
            Self::Negated(weights) => (weights.data(), &[][..]),
            Self::Complex(entries) => (&[][..], entries.data()),
        };
        negated.iter().map(|weight| Complex64::from(-weight)).chain(complex.iter().copied())
    }

    pub fn row_starts(&self) -> &[usize] {
        match self {
            Self::Negated(weights) => weights.indptr().into_raw_storage(),
            Self::Complex(entries) => entries.indptr().into_raw_storage(),
        }
    }

    /// Their part of z†Qz.
    pub fn value(&self, labels: &[Label], roots: &Roots) -> f64 {
        match self {
            Self::Negated(weights) => 0.0 - hermitian_value(weights, labels, roots),
            Self::Complex(entries) => hermitian_value(entries, labels, roots),
        }
    }
}

impl Problem {
    /// The problem that [`Self::matrix`], [`Self::qubo`] or [`Self::ising`] makes of an n × n array, given row by row with
    /// every value in range. For a cut the array must be symmetric. It is exported for `lrqo-io` alone.
    #[doc(hidden)]
    pub fn __from_square(
        kind: ObjectiveKind,
        n: usize,
        mut real: Vec<f64>,
        mut imaginary: Vec<f64>,
    ) -> Result<Self, Error> {
        check_size(n)?;
        let diagonal: Arc<[f64]> = real.iter().step_by(n + 1).map(|entry| entry + 0.0).collect();
        // A pair has no entry only if both of its own are zero, so one that cancels is marked with −0.
        let marked =
            |sum: f64, is_there: bool| if sum == 0.0 { if is_there { -0.0 } else { 0.0 } } else { sum };
        if imaginary.is_empty() {
            let share = match kind {
                ObjectiveKind::Quadratic => -0.5,
                ObjectiveKind::Cut => 0.5,
                ObjectiveKind::Qubo | ObjectiveKind::Ising => 1.0,
            };
            for_each_pair(n, |upper, lower| {
                let (a, b) = (real[upper], real[lower]);
                let sum = marked(share * a + share * b, a != 0.0 || b != 0.0);
                (real[upper], real[lower]) = (sum, sum);
            });
            let (starts, columns) = pattern(n, &real)?;
            close_up(&mut real, &starts, &columns);
            let pairs = Arc::new(Sparse::new((n, n), starts, columns, real));
            return Ok(Self::new(match kind {
                ObjectiveKind::Quadratic => {
                    Data::Matrix { off_diagonal: OffDiagonal::Negated(pairs), diagonal }
                }
                ObjectiveKind::Cut => Data::Graph(pairs),
                ObjectiveKind::Qubo => Data::Qubo { pairs, linear: diagonal },
                ObjectiveKind::Ising => Data::Ising { pairs, linear: diagonal },
            }));
        }
        for_each_pair(n, |upper, lower| {
            let [a, b, c, d] = [real[upper], real[lower], imaginary[upper], imaginary[lower]];
            let sum = marked(a / 2.0 + b / 2.0, a != 0.0 || b != 0.0 || c != 0.0 || d != 0.0);
            (real[upper], real[lower], imaginary[upper], imaginary[lower]) =
                (sum, sum, c / 2.0 - d / 2.0, d / 2.0 - c / 2.0);
        });
        let (starts, columns) = pattern(n, &real)?;
        memory::check(16.0 * columns.len() as f64, format_args!("a complex matrix of n = {n}"))?;
        let mut entries = Vec::with_capacity(columns.len());
        for (i, row) in starts.windows(2).enumerate() {
            let places = columns[row[0]..row[1]].iter().map(|&j| i * n + j as usize);
            entries.extend(places.map(|at| Complex64::new(real[at] + 0.0, imaginary[at])));
        }
        let off_diagonal = OffDiagonal::new(Sparse::new((n, n), starts, columns, entries));
        Ok(Self::new(Data::Matrix { off_diagonal, diagonal }))
    }
}

/// Gives the places of (i, j) and (j, i) in an n × n array, for each i < j. It is exported for `lrqo-io` alone.
#[inline(always)]
pub fn for_each_pair(n: usize, mut visit: impl FnMut(usize, usize)) {
    for top in (0..n).step_by(TILE) {
        for left in (top..n).step_by(TILE) {
            for i in top..n.min(top + TILE) {
                (left.max(i + 1)..n.min(left + TILE)).for_each(|j| visit(i * n + j, j * n + i));
            }
        }
    }
}

/// Where each row starts, and the columns of the values off the diagonal that are not +0.
fn pattern(n: usize, values: &[f64]) -> Result<(Vec<usize>, Vec<u32>), Error> {
    let count = values.iter().filter(|value| value.to_bits() != 0).count();
    memory::check(4.0 * count as f64, format_args!("a matrix of n = {n}"))?;
    let (mut starts, mut columns) = (vec![0], vec![0; count + 1]);
    for (i, row) in values.chunks_exact(n).enumerate() {
        let mut end = starts[i];
        for (j, value) in row.iter().enumerate() {
            columns[end] = j as u32;
            end += usize::from((value.to_bits() != 0) & (j != i));
        }
        starts.push(end);
    }
    columns.truncate(starts[n]);
    Ok((starts, columns))
}

/// Moves the values of the pattern to the front, and drops the rest.
fn close_up(values: &mut Vec<f64>, starts: &[usize], columns: &[u32]) {
    let n = starts.len() - 1;
    for (i, row) in starts.windows(2).enumerate() {
        (row[0]..row[1]).for_each(|at| values[at] = values[i * n + columns[at] as usize] + 0.0);
    }
    values.truncate(columns.len());
    if 2 * values.len() < values.capacity() {
        values.shrink_to_fit();
    }
}
