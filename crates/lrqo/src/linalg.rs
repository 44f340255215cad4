//! Dense decompositions through faer, for real and complex entries alike.

use std::ops::{Add, AddAssign, Mul, Sub};

use faer::{Mat, MatRef, Side};
use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::problem::Factor;

/// Singular values below this share of the largest are rounding noise.
const RANK_TOLERANCE: f64 = 1e-10;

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
pub(crate) fn eigen_descending<T: Scalar>(matrix: MatRef<'_, T>) -> Result<(Vec<f64>, Mat<T>)> {
    // faer's thresholds assume entries near 1.
    let scale = matrix.norm_max().max(f64::MIN_POSITIVE);
    let scaled = Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * (1.0 / scale));
    let eigen = scaled.self_adjoint_eigen(Side::Lower).map_err(|_| no_convergence())?;
    let values = eigen.S().column_vector().iter().rev().map(|value| value.complex().re * scale).collect();
    Ok((values, eigen.U().reverse_cols().to_owned()))
}

/// The singular values of a factor that stand out from rounding noise, and their left vectors.
/// There is always one, even for a zero factor.
///
/// With `real_parts`, the factor is taken as the real matrix [Re V, Im V].
pub(crate) fn principal_axes(factor: &Factor, real_parts: bool) -> Result<(Vec<f64>, Factor)> {
    fn decompose<T: Scalar>(matrix: Mat<T>) -> Result<(Vec<f64>, Factor)> {
        let scale = matrix.norm_max().max(f64::MIN_POSITIVE);
        let scaled = Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * (1.0 / scale));
        let svd = scaled.thin_svd().map_err(|_| no_convergence())?;
        let values: Vec<f64> = svd.S().column_vector().iter().map(|value| value.complex().re).collect();
        let rank = values.iter().filter(|&&value| value > RANK_TOLERANCE * values[0]).count().max(1);
        // V·W/σ keeps zero rows zero and tiny rows accurate, which U itself does not.
        let left = &scaled * svd.V().subcols(0, rank);
        let vectors =
            Factor::from_fn(left.nrows(), rank, |i, j| left[(i, j)].complex() / values[j].max(1e-300));
        Ok((values[..rank].iter().map(|value| value * scale).collect(), vectors))
    }
    let (n, r) = (factor.rows(), factor.columns());
    if factor.is_real() {
        decompose(Mat::from_fn(n, r, |i, j| factor.row(i)[j].re))
    } else if real_parts {
        let part = |i: usize, j: usize| if j < r { factor.row(i)[j].re } else { factor.row(i)[j - r].im };
        decompose(Mat::from_fn(n, 2 * r, part))
    } else {
        decompose(factor.view().to_owned())
    }
}

fn no_convergence() -> Error {
    Error::Failed("a dense decomposition did not converge".into())
}
