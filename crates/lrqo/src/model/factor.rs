//! A tall dense matrix V, standing for Q = VV†.

use num_complex::Complex64;

use super::error::{Error, Result, require};
use super::problem::{are_all_in_range, check_size, check_value};
use crate::math::{Label, Roots};

const NARROW: usize = 2;

/// An n × r complex matrix V, standing for Q = VV†.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    columns: usize,
    entries: Vec<Complex64>,
}

impl Factor {
    /// Takes the entries row by row, as `f64` or [`Complex64`].
    ///
    /// ```
    /// let v = lrqo::Factor::new(3, 2, [1.0, 0.0, 0.5, 0.5, 0.0, -1.0])?;
    /// assert_eq!((v.rows(), v.columns()), (3, 2));
    /// # Ok::<(), lrqo::Error>(())
    /// ```
    pub fn new(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item: Into<Complex64>>,
    ) -> Result<Self, Error> {
        require!(columns > 0, "a factor needs at least one column");
        check_size(rows)?;
        Self::checked("factor", rows, columns, entries)
    }

    pub(super) fn checked(
        noun: &str,
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item: Into<Complex64>>,
    ) -> Result<Self, Error> {
        let entries: Vec<Complex64> = entries.into_iter().map(Into::into).collect();
        let (count, wanted) = (entries.len(), rows.checked_mul(columns));
        require!(wanted == Some(count), "a {rows} × {columns} {noun} cannot be made of {count} entries");
        if !are_all_in_range(&entries) {
            for (index, &entry) in entries.iter().enumerate() {
                check_value(index / columns, index % columns, entry)?;
            }
        }
        Ok(Self { columns, entries })
    }

    /// The number of rows, n.
    pub fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    /// The number of columns, r.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entries, row by row.
    pub fn entries(&self) -> &[Complex64] {
        &self.entries
    }

    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> Complex64,
    ) -> Self {
        let entries = (0..rows * columns).map(|index| entry(index / columns, index % columns));
        Self { columns, entries: entries.collect() }
    }

    pub(crate) fn from_entries(columns: usize, entries: Vec<Complex64>) -> Self {
        Self { columns, entries }
    }

    /// The conjugate transpose.
    pub(super) fn adjoint(mut self) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry = entry.conj());
        match self.rows() {
            1 => Self { columns: 1, ..self },
            rows => Self::from_fn(self.columns, rows, |i, j| self.row(j)[i]),
        }
    }

    /// The first `sizes.len()` columns, each times its size.
    pub(crate) fn scaled_columns(&self, sizes: &[f64]) -> Self {
        Self::from_fn(self.rows(), sizes.len(), |i, j| self.row(i)[j] * sizes[j])
    }

    /// Two real columns as the one column v₁ + i·v₂.
    pub(crate) fn packed(&self) -> Self {
        Self::from_fn(self.rows(), 1, |i, _| Complex64::new(self.row(i)[0].re, self.row(i)[1].re))
    }

    pub(crate) fn row(&self, i: usize) -> &[Complex64] {
        &self.entries[i * self.columns..][..self.columns]
    }

    pub(crate) fn row_iter(&self) -> std::slice::ChunksExact<'_, Complex64> {
        self.entries.chunks_exact(self.columns)
    }

    pub(crate) fn view(&self) -> faer::MatRef<'_, Complex64> {
        faer::MatRef::from_row_major_slice(&self.entries, self.rows(), self.columns)
    }

    pub(crate) fn is_real(&self) -> bool {
        self.entries.iter().all(|entry| entry.im == 0.0)
    }

    pub(crate) fn row_norm(&self, i: usize) -> f64 {
        faer::ColRef::from_slice(self.row(i)).norm_l2()
    }

    /// Σ‖Vᵢ‖, which bounds ‖V†z‖.
    pub(crate) fn row_norm_sum(&self) -> f64 {
        (0..self.rows()).map(|i| self.row_norm(i)).sum()
    }

    /// Rows scaled to length 1; zero rows stay zero.
    pub(crate) fn unit_rows(&self) -> Self {
        let norms: Vec<f64> = (0..self.rows()).map(|i| self.row_norm(i).max(f64::MIN_POSITIVE)).collect();
        Self::from_fn(self.rows(), self.columns, |i, j| self.row(i)[j] / norms[i])
    }

    /// Entry (i, j) of VV†.
    pub(crate) fn product_entry(&self, i: usize, j: usize) -> Complex64 {
        self.row(i).iter().zip(self.row(j)).map(|(a, b)| a * b.conj()).sum()
    }

    /// Entry i of Vc.
    pub(crate) fn project(&self, i: usize, direction: &[Complex64]) -> Complex64 {
        self.row(i).iter().zip(direction).map(|(entry, c)| entry * c).sum()
    }

    /// The decision rule: the nearest root to each entry of Vc.
    pub(crate) fn round(&self, direction: &[Complex64], roots: &Roots) -> Vec<Label> {
        (0..self.rows()).map(|i| roots.nearest(self.project(i, direction))).collect()
    }

    /// V†z.
    pub(crate) fn response(&self, labels: &[Label], roots: &Roots) -> Vec<Complex64> {
        // A sum for each column goes through memory, which only a wide factor makes up for.
        if self.columns <= NARROW {
            let term =
                |j: usize| self.row_iter().zip(labels).map(move |(row, &label)| row[j].conj() * roots[label]);
            return (0..self.columns).map(|j| term(j).sum()).collect();
        }
        let mut sums = vec![Complex64::ZERO; self.columns];
        for (row, &label) in self.row_iter().zip(labels) {
            for (sum, entry) in sums.iter_mut().zip(row) {
                *sum += entry.conj() * roots[label];
            }
        }
        sums
    }

    /// ‖V†z‖².
    pub(crate) fn value(&self, labels: &[Label], roots: &Roots) -> f64 {
        self.response(labels, roots).iter().map(Complex64::norm_sqr).sum()
    }

    /// The real dimension of the directions that round to labels. At K = 2 only Re(y) counts, so a real factor needs only real ones.
    pub(crate) fn dimension(&self, k: usize) -> usize {
        self.columns() * if k == 2 && self.is_real() { 1 } else { 2 }
    }
}
