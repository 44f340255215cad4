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
        let entries: Vec<Complex64> = entries.into_iter().map(Into::into).collect();
        check_count("factor", (rows, columns), entries.len())?;
        check_entries(&entries, (rows, columns), |i, j| entries[i * columns + j])?;
        Ok(Self { columns, entries })
    }

    /// The conjugate transpose of a channel, from its entries row by row. A batch makes very many, so the entries go
    /// straight to their places if their number is known.
    pub(super) fn of_channel(
        shape: (usize, usize),
        given: impl Iterator<Item = Complex64>,
    ) -> Result<Self, Error> {
        if let (count, Some(most)) = given.size_hint()
            && count == most
        {
            return Self::of_counted_channel(shape, given, count);
        }
        let given: Vec<Complex64> = given.collect();
        Self::of_counted_channel(shape, given.iter().copied(), given.len())
    }

    fn of_counted_channel(
        shape @ (receivers, elements): (usize, usize),
        mut given: impl Iterator<Item = Complex64>,
        count: usize,
    ) -> Result<Self, Error> {
        check_count("channel", shape, count)?;
        // It has room for a direct path.
        let mut entries = Vec::with_capacity(count + receivers);
        entries.resize(count, Complex64::ZERO);
        for receiver in 0..receivers {
            for (element, entry) in (0..elements).zip(&mut given) {
                entries[element * receivers + receiver] = entry.conj();
            }
        }
        check_entries(&entries, shape, |i, j| entries[j * receivers + i].conj())?;
        Ok(Self { columns: receivers, entries })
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

    /// Puts `entries` in the place of all but the first `rows`, and returns them. The caller checks that they make a row.
    pub(super) fn replace_rows_from(
        &mut self,
        rows: usize,
        entries: impl Iterator<Item = Complex64>,
    ) -> &[Complex64] {
        self.entries.truncate(rows * self.columns);
        self.entries.reserve_exact(self.columns);
        self.entries.extend(entries);
        &self.entries[rows * self.columns..]
    }

    /// The factor of a channel whose first `n` columns are each multiplied by a number, with this direct path.
    pub(super) fn with_rows_times(
        &self,
        n: usize,
        times: impl Fn(usize) -> Complex64,
        direct: &[Complex64],
    ) -> Self {
        let mut entries = Vec::with_capacity((n + 1) * self.columns);
        for (row, times) in self.row_iter().zip((0..n).map(times)) {
            entries.extend(row.iter().map(|entry| entry * times.conj()));
        }
        entries.extend(direct.iter().map(Complex64::conj));
        Self { columns: self.columns, entries }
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
        self.response_to(labels.iter().map(|&label| roots[label]))
    }

    /// V†z for any z.
    pub(crate) fn response_to(&self, z: impl Iterator<Item = Complex64>) -> Vec<Complex64> {
        let mut sums = vec![Complex64::ZERO; self.columns];
        for (row, z) in self.row_iter().zip(z) {
            // In this form, both parts of a sum are one SIMD register's products.
            let turned = Complex64::new(z.im, -z.re);
            for (sum, entry) in sums.iter_mut().zip(row) {
                *sum += z * entry.re + turned * entry.im;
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

fn check_count(noun: &str, (rows, columns): (usize, usize), count: usize) -> Result<()> {
    require!(
        rows.checked_mul(columns) == Some(count),
        "a {rows} × {columns} {noun} cannot be made of {count} entries"
    );
    Ok(())
}

/// `given` has them as the user gave them, for the error.
fn check_entries(
    entries: &[Complex64],
    (rows, columns): (usize, usize),
    given: impl Fn(usize, usize) -> Complex64,
) -> Result<()> {
    if are_all_in_range(entries) {
        return Ok(());
    }
    (0..rows).try_for_each(|i| (0..columns).try_for_each(|j| check_value(i, j, given(i, j))))
}
