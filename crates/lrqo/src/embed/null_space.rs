//! The top eigenvectors of −VV†, which are directions that V† sends to nothing.

use faer::Mat;

use super::spectral::Spectrum;
use crate::math::{Scalar, complex_gaussian, stream};
use crate::model::{Factor, Result, principal_axes};

/// The top `count` eigenpairs. A tall V has far more null vectors than that, so they are drawn at random.
pub(super) fn spectrum_of_negated(factor: &Factor, count: usize, seed: u64) -> Result<Spectrum> {
    match factor.is_real() {
        true => spectrum::<f64>(factor, count.min(factor.rows()), seed),
        false => spectrum::<num_complex::Complex64>(factor, count.min(factor.rows()), seed),
    }
}

fn spectrum<T: Scalar>(factor: &Factor, count: usize, seed: u64) -> Result<Spectrum> {
    let (n, (sizes, axes), mut random) =
        (factor.rows(), principal_axes(factor, false)?, stream(seed, "null space", 0));
    let axes = Mat::from_fn(n, sizes.len(), |i, j| T::from_complex(axes.row(i)[j]));
    let nulls = count.min(n - sizes.len());
    let drawn = Mat::from_fn(n, nulls, |_, _| T::from_complex(complex_gaussian(&mut random)));
    let basis = (&drawn - &axes * (axes.adjoint() * &drawn)).qr().compute_thin_Q();
    // Where there are too few null vectors, the weakest axes come next.
    let weakest = |j: usize| sizes.len() - 1 - (j - nulls);
    let entry = |i: usize, j: usize| if j < nulls { basis[(i, j)] } else { axes[(i, weakest(j))] };
    let values = (0..count).map(|j| if j < nulls { 0.0 } else { -sizes[weakest(j)].powi(2) }).collect();
    let vectors = Factor::from_fn(n, count, |i, j| entry(i, j).complex());
    Ok(Spectrum { values, vectors, lowest: -sizes[0].powi(2), residual: 0.0 })
}
