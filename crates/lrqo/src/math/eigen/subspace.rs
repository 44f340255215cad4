//! Chebyshev-filtered subspace iteration.
//!
//! A polynomial that is small below a cutoff and grows fast above it is applied to a block of vectors.
//! A block finds every copy of a repeated eigenvalue, and the filter needs only products with the matrix.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::lanczos::spectrum_ends;
use super::operator::{GROUP, Operator};
use super::{Eigenpairs, Request};
use crate::math::dense::{NoConvergence, Scalar, eigen_descending};
use crate::math::random::{Random, complex_gaussian, stream};

const FIRST_DEGREE: usize = 10;
const MAX_DEGREE: usize = 400;
/// ln of the most that one filter may favour the top vector; beyond it, the others drown in rounding.
const MAX_GROWTH: f64 = 25.0;
/// One orthogonalisation costs about this many products.
const RITZ_COST: usize = 8;

/// Spare vectors widen the gap that the filter works with. They are cheap on a small matrix.
pub(super) fn block_width(count: usize, entries: usize) -> usize {
    (count + if entries < 300_000 { 6 } else { 2 }).next_multiple_of(GROUP)
}

/// Random vectors, row by row. The first is the balancing phases, if there are any.
pub(super) fn first_block<T: Scalar>(
    operator: &Operator<T>,
    request: &Request<'_>,
    width: usize,
    random: &mut Random,
) -> Vec<T> {
    let mut block: Vec<T> =
        (0..operator.n() * width).map(|_| T::from_complex(complex_gaussian(random))).collect();
    for (i, phase) in operator.balancing_phases().into_iter().flatten().enumerate() {
        block[i * width] = phase * request.row_weights.map_or(1.0, |weights| weights[i]);
    }
    block
}

/// The operator's norm must be at most 1. `None` if the time runs out before the first vectors are found.
pub(super) fn iterate<T: Scalar>(
    operator: &Operator<T>,
    request: &Request<'_>,
) -> Result<Option<Eigenpairs<T>>, NoConvergence> {
    let (n, count) = (operator.n(), request.count);
    let width = block_width(count, operator.entries());
    let mut random = stream(request.seed, "eigenvectors", 0);
    let Some((lowest, mut highest)) = spectrum_ends(operator, &mut random, request.stop)? else {
        return Ok(None);
    };
    let Some((least, _)) = operator.gershgorin_until(request.stop) else { return Ok(None) };
    let mut floor = least.max(lowest - 0.02 * (highest - lowest));

    let mut block = first_block(operator, request, width, &mut random);
    let mut spare = vec![T::default(); n * width];
    let (mut products, mut planned) = (0, FIRST_DEGREE);
    loop {
        let (values, residual) = rayleigh_ritz(operator, &mut block, &mut spare, count)?;
        highest = highest.max(values[0]);
        let norm = highest.abs().max(lowest.abs()).max(f64::MIN_POSITIVE);
        if residual <= request.tolerance * norm || products >= request.products || request.stop.is_due() {
            tracing::debug!("eigensolver: n = {n}, {products} products, residual {:.1e}", residual / norm);
            let vectors = Mat::from_fn(n, count, |i, j| block[i * width + j]);
            let values = values[..count].to_vec();
            return Ok(Some(Eigenpairs { values, vectors, residual: residual / norm, lowest }));
        }

        // A Ritz value under the floor shows that the estimate of the lowest eigenvalue was too high.
        let span = (highest - floor).max(1e-12);
        floor = if values[width - 1] < floor { values[width - 1] - 0.02 * span } else { floor };
        // Staying below the wanted values keeps the filter useful when a cluster is wider than the block.
        let clearance = (values[count - 1] - floor) * (1.5 / planned as f64).powi(2);
        let cutoff = values[width - 1].min(values[count - 1] - clearance).max(floor + 1e-9 * span);
        let (centre, radius) = ((cutoff + floor) / 2.0, (cutoff - floor) / 2.0);
        let growth = ((highest - centre) / radius).max(1.0).acosh();
        let degree = planned.min((MAX_GROWTH / growth) as usize).min(request.products - products).max(1);
        for step in 0..degree {
            let (scale, keep) = if step == 0 { (1.0, 0.0) } else { (2.0, -1.0) };
            let (source, target) = (block.as_chunks().0, spare.as_chunks_mut().0);
            operator.apply::<GROUP>(source, target, scale / radius, centre, keep);
            std::mem::swap(&mut block, &mut spare);
            if request.stop.is_due() {
                break;
            }
        }
        products += degree + RITZ_COST;
        planned = (2 * planned).min(MAX_DEGREE);
    }
}

/// Replaces the block by the best eigenvectors within its span. Returns their values, largest first, and
/// the largest residual of the first `count`.
fn rayleigh_ritz<T: Scalar>(
    operator: &Operator<T>,
    block: &mut [T],
    spare: &mut [T],
    count: usize,
) -> Result<(Vec<f64>, f64), NoConvergence> {
    let (n, width) = (operator.n(), block.len() / operator.n());
    let basis = MatRef::from_row_major_slice(block, n, width).qr().compute_thin_Q();
    faer::MatMut::from_row_major_slice_mut(block, n, width).copy_from(&basis);
    operator.apply::<GROUP>(block.as_chunks().0, spare.as_chunks_mut().0, 1.0, 0.0, 0.0);
    let image = MatRef::from_row_major_slice(spare, n, width);
    let (values, rotation) = eigen_descending((basis.adjoint() * image).as_ref())?;

    let mut vectors = faer::MatMut::from_row_major_slice_mut(block, n, width);
    matmul(&mut vectors, Accum::Replace, &basis, &rotation, T::from(1.0), Par::Seq);
    drop(basis);
    let images = image * rotation.subcols(0, count);
    let miss = |i: usize, j: usize| (images[(i, j)] - vectors[(i, j)] * values[j]).complex().norm_sqr();
    let residual = (0..count).map(|j| (0..n).map(|i| miss(i, j)).sum::<f64>().sqrt()).fold(0.0, f64::max);
    Ok((values, residual))
}
