//! V in as few columns as it needs, since each one more multiplies the regions.

use faer::Mat;

use crate::engine::Computed;
use crate::math::{Scalar, eigenvalues_ascending};
use crate::model::{Factor, Result, principal_axes};

/// A Gram matrix whose eigenvalues are all above this share of the largest shows, despite its rounding, that no column
/// can be dropped.
const CLEARLY_FULL: f64 = 1e-8;
/// Squares below this may have underflowed.
const LEAST_SQUARE: f64 = 1e-250;

/// The sum of the row norms, the largest singular value, and a factor of fewer columns if V has one.
pub(super) fn basis(factor: &Factor, k: usize) -> Result<Computed> {
    let (sizes, axes) = principal_axes(factor, k == 2)?;
    // faer may round differently on another machine, so its axes are used only to drop a dimension.
    let given_parts = if k == 2 && !factor.is_real() { 2 } else { 1 };
    let reduced = (sizes.len() < given_parts * factor.columns()).then(|| axes.scaled_columns(&sizes));
    let norm_sum = reduced.as_ref().unwrap_or(factor).row_norm_sum().max(f64::MIN_POSITIVE);
    Ok(Computed { scalars: [norm_sum, sizes[0]], factor: reduced })
}

/// The same up to rounding, and without an SVD where V plainly has full rank.
pub(super) fn quick_basis(factor: &Factor, k: usize) -> Result<Computed> {
    let squares = match k == 2 && !factor.is_real() {
        true => gram_eigenvalues(bytemuck::cast_slice::<_, f64>(factor.entries()), 2 * factor.columns()),
        false => gram_eigenvalues(factor.entries(), factor.columns()),
    };
    match (squares.first(), squares.last()) {
        (Some(&least), Some(&largest)) if least > LEAST_SQUARE.max(CLEARLY_FULL * largest) => {
            Ok(Computed { scalars: [factor.row_norm_sum(), largest.sqrt()], factor: None })
        }
        _ => basis(factor, k),
    }
}

/// Least first, and none if they cannot be found.
fn gram_eigenvalues<T: Scalar>(entries: &[T], columns: usize) -> Vec<f64> {
    let product = |i: usize, j: usize| {
        let terms = entries.chunks_exact(columns).map(|row| row[i].complex().conj() * row[j].complex());
        T::from_complex(terms.sum())
    };
    let gram = Mat::from_fn(columns, columns, |i, j| if i < j { T::default() } else { product(i, j) });
    eigenvalues_ascending(gram.as_ref())
}
