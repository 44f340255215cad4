//! The inverse of a matrix S and the centre of its ellipsoid, kept up to date while S changes by rank one.
//!
//! They are the covariance and the mean of a Gaussian. Nothing here needs to be exact, since it only steers.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

use crate::engine::cost::NANOSECOND;
use crate::math::{Scalar, vectorized};

/// So many changes wait, and then go into the covariance in one product of matrices.
const BLOCK: usize = 32;

pub(super) struct Moments<T> {
    /// The variables that are free come first, and only they have a covariance.
    pub free: usize,
    /// Only its lower triangle is kept.
    covariance: Mat<T>,
    /// A row of coordinates for each variable.
    pub centre: Mat<T>,
    /// The covariance is still to lose gain·yy† for each of these gains, and the column y in its place.
    gains: Vec<f64>,
    columns: Mat<T>,
    mean: Vec<T>,
    pub work: f64,
}

/// The core-seconds of the unit that work on matrices is counted in here.
pub(super) fn cost_of<T: Scalar>() -> f64 {
    if T::IS_REAL { 2.0 * NANOSECOND } else { 7.0 * NANOSECOND }
}

pub(super) fn conjugate<T: Scalar>(value: T) -> T {
    T::from_complex(value.complex().conj())
}

#[inline(always)]
pub(super) fn add_multiple<T: Scalar>(sums: &mut [T], factor: T, values: &[T]) {
    sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += factor * value);
}

/// The lower triangle of `target` gains `left · right†`.
pub(super) fn add_product<T: Scalar>(
    target: faer::MatMut<'_, T>,
    left: faer::MatRef<'_, T>,
    right: faer::MatRef<'_, T>,
) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(target, lower, Accum::Add, left, full, right.adjoint(), full, T::from(1.0), Par::Seq);
}

impl<T: Scalar> Moments<T> {
    pub fn new(covariance: Mat<T>, centre: Mat<T>) -> Self {
        let (free, mean) = (covariance.nrows(), vec![T::default(); centre.ncols()]);
        Self {
            free,
            covariance,
            centre,
            gains: Vec::new(),
            columns: Mat::zeros(free, BLOCK),
            mean,
            work: 0.0,
        }
    }

    /// Adds t·|Σ aᵢzᵢ|² to the ellipsoid's form, where `choose` gives t from that sum's variance and squared mean.
    pub fn step(&mut self, terms: &[(usize, T)], choose: impl FnOnce(f64, f64) -> f64) {
        let free_terms = || terms.iter().filter(|term| term.0 < self.free);
        let sum_over = |values: &[T]| {
            terms
                .iter()
                .filter(|term| term.0 < values.len())
                .fold(T::default(), |sum, &(i, a)| sum + a * values[i])
        };
        let (mut variance, mut overlaps) = (0.0, [T::default(); BLOCK]);
        for (&(i, a), &(j, b)) in free_terms().flat_map(|one| free_terms().map(move |other| (one, other))) {
            let entry = if i >= j { self.covariance[(i, j)] } else { conjugate(self.covariance[(j, i)]) };
            variance += b.real_product(a * entry);
        }
        for (nth, &gain) in self.gains.iter().enumerate() {
            let overlap = sum_over(&self.columns.col_as_slice(nth)[..self.free]);
            variance -= gain * overlap.real_product(overlap);
            overlaps[nth] = conjugate(overlap) * -gain;
        }
        for (axis, mean) in self.mean.iter_mut().enumerate() {
            *mean = sum_over(self.centre.col_as_slice(axis));
        }
        self.work += 40.0 * terms.len() as f64 * cost_of::<T>();
        let squared_mean = self.mean.iter().map(|mean| mean.real_product(*mean)).sum();
        let change = if variance > 0.0 { choose(variance, squared_mean) } else { 0.0 };
        if change != 0.0 {
            self.take(terms, &overlaps, (change.recip() + variance).recip());
        }
    }

    fn take(&mut self, terms: &[(usize, T)], overlaps: &[T], gain: f64) {
        let (free, waiting) = (self.free, self.gains.len());
        let (earlier, next) = self.columns.split_at_col_mut(waiting);
        let Some(column) = next.col_mut(0).try_as_col_major_mut() else { return };
        let column = &mut column.as_slice_mut()[..free];
        vectorized(
            #[inline(always)]
            || {
                column.fill(T::default());
                for &(i, a) in terms.iter().filter(|term| term.0 < free) {
                    let (above, below) = column.split_at_mut(i);
                    above
                        .iter_mut()
                        .zip(self.covariance.row(i).iter())
                        .for_each(|(sum, &entry)| *sum += conjugate(a * entry));
                    add_multiple(below, conjugate(a), &self.covariance.col_as_slice(i)[i..]);
                }
                for (other, &overlap) in earlier.as_ref().col_iter().zip(overlaps) {
                    other.try_as_col_major().into_iter().for_each(
                        #[inline(always)]
                        |other| add_multiple(column, overlap, other.as_slice()),
                    );
                }
                for (axis, &mean) in self.mean.iter().enumerate() {
                    add_multiple(self.centre.col_as_slice_mut(axis), mean * -gain, column);
                }
            },
        );
        self.gains.push(gain);
        self.work += (100.0 + free as f64 * (3.0 + 0.012 * free as f64)) * cost_of::<T>();
        if self.gains.len() == BLOCK {
            self.catch_up();
        }
    }

    fn catch_up(&mut self) {
        let (free, waiting) = (self.free, self.gains.len());
        let columns = self.columns.submatrix(0, 0, free, waiting);
        let scaled = Mat::from_fn(free, waiting, |i, nth| columns[(i, nth)] * -self.gains[nth]);
        add_product(self.covariance.submatrix_mut(0, 0, free, free), scaled.as_ref(), columns);
        self.gains.clear();
    }

    /// Conditions on the last free variable, which then is free no more.
    pub fn fix_the_last(&mut self) {
        self.step(&[(self.free - 1, T::from(1.0))], |_, _| f64::INFINITY);
        self.free -= 1;
    }

    /// With both triangles.
    pub fn covariance(&mut self) -> Mat<T> {
        self.catch_up();
        let lower = &self.covariance;
        Mat::from_fn(
            self.free,
            self.free,
            |i, j| if i >= j { lower[(i, j)] } else { conjugate(lower[(j, i)]) },
        )
    }
}

/// The t after which `barrier · variance + mean²` is `wanted`, which is the best for one multiplier by itself.
pub(super) fn best_change(barrier: f64, wanted: f64, variance: f64, squared_mean: f64) -> f64 {
    let spread = barrier * variance;
    ((spread + (spread * spread + 4.0 * squared_mean * wanted).sqrt()) / (2.0 * wanted) - 1.0) / variance
}

/// A little more than that `change`, which makes a sweep over many multipliers converge sooner.
pub(super) fn overrelaxed(change: f64, variance: f64) -> f64 {
    let shrinking = change * variance;
    change + (1.0 + shrinking) * (0.3 * shrinking).clamp(-0.2, 0.2) / variance
}
