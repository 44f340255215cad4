//! The singular value decomposition of a factor.

use faer::Mat;

use super::error::Result;
use super::factor::Factor;
use crate::math::{NoConvergence, Scalar, eigenvalues_ascending, near_one};

/// Singular values below this share of the largest are rounding noise.
const RANK_TOLERANCE: f64 = 1e-10;

/// Eigenvalues of V†V below this share of the largest are what rounding leaves of 0, in f64 or in a file of f32.
const SQUARED_NOISE: f64 = 1e-13;

/// The columns that a factor needs. Its rows count alike, so that a huge one hides no column of the others.
pub(crate) fn true_rank(factor: &Factor) -> usize {
    let rows = factor.unit_rows();
    let view = if rows.rows() < rows.columns() { rows.view().transpose() } else { rows.view() };
    let squares = eigenvalues_ascending((view.adjoint() * view).as_ref());
    let count_above =
        |largest: &f64| squares.iter().filter(|&&square| square > SQUARED_NOISE * largest).count();
    squares.last().map_or(factor.columns(), count_above).max(1)
}

/// The singular values of a factor that stand out from rounding noise, and their left vectors.
/// There is always one, even for a zero factor.
///
/// With `real_parts`, the factor is taken as the real matrix [Re V, Im V].
pub(crate) fn principal_axes(factor: &Factor, real_parts: bool) -> Result<(Vec<f64>, Factor)> {
    fn decompose<T: Scalar>(matrix: Mat<T>) -> Result<(Vec<f64>, Factor)> {
        let (scaled, scale) = near_one(matrix.as_ref());
        let svd = scaled.thin_svd().map_err(|_| NoConvergence)?;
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
