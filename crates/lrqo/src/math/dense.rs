//! Dense decompositions through faer, for real and complex entries alike.

use std::ops::{Add, AddAssign, Mul, Sub};

use faer::{Mat, MatRef, Side};
use num_complex::Complex64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct NoConvergence;

pub(crate) trait Scalar:
    faer::traits::ComplexField<Real = f64>
    + Copy
    + Default
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + From<f64>
    + Into<Complex64>
    + 'static
{
    /// A real type keeps the real part.
    fn from_complex(value: Complex64) -> Self;

    fn complex(self) -> Complex64 {
        self.into()
    }

    fn size(self) -> f64;

    /// Re(conj(self)·other).
    fn real_product(self, other: Self) -> f64;
}

impl Scalar for f64 {
    fn from_complex(value: Complex64) -> Self {
        value.re
    }

    fn size(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn real_product(self, other: Self) -> f64 {
        self * other
    }
}

impl Scalar for Complex64 {
    fn from_complex(value: Complex64) -> Self {
        value
    }

    fn size(self) -> f64 {
        self.norm()
    }

    #[inline(always)]
    fn real_product(self, other: Self) -> f64 {
        self.re * other.re + self.im * other.im
    }
}

/// The eigenvalues of a Hermitian matrix, largest first, and their vectors as columns.
pub(crate) fn eigen_descending<T: Scalar>(
    matrix: MatRef<'_, T>,
) -> Result<(Vec<f64>, Mat<T>), NoConvergence> {
    let (scaled, scale) = near_one(matrix);
    let eigen = scaled.self_adjoint_eigen(Side::Lower).map_err(|_| NoConvergence)?;
    let values = eigen.S().column_vector().iter().rev().map(|value| value.complex().re * scale).collect();
    Ok((values, eigen.U().reverse_cols().to_owned()))
}

/// The eigenvalues alone, from the lower triangle, least first. There are none if they cannot be found.
pub(crate) fn eigenvalues_ascending<T: Scalar>(matrix: MatRef<'_, T>) -> Vec<f64> {
    let (scaled, scale) = near_one(matrix);
    let values = scaled.self_adjoint_eigenvalues(Side::Lower).unwrap_or_default();
    values.iter().map(|value| value * scale).collect()
}

/// The matrix over its largest entry, and that entry's size. faer's thresholds assume entries near 1.
pub(crate) fn near_one<T: Scalar>(matrix: MatRef<'_, T>) -> (Mat<T>, f64) {
    let scale = matrix.norm_max().max(f64::MIN_POSITIVE);
    (Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * (1.0 / scale)), scale)
}

pub(crate) fn row_lengths<T: Scalar>(matrix: MatRef<'_, T>) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.nrows()];
    for column in matrix.col_iter() {
        squares.iter_mut().zip(column.iter()).for_each(|(sum, entry)| *sum += entry.real_product(*entry));
    }
    squares.into_iter().map(f64::sqrt).collect()
}

/// The modulus to within rounding, several times quicker than `norm`, which only tiny values need.
#[inline(always)]
pub(crate) fn quick_norm(value: Complex64) -> f64 {
    let squared = value.norm_sqr();
    if squared > 1e-280 && squared.is_finite() { squared.sqrt() } else { value.norm() }
}
