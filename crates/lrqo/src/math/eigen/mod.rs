//! The largest algebraic eigenpairs of a sparse Hermitian matrix.

mod enclosure;
mod hermitian;
mod lanczos;
mod operator;
mod ritz;
mod subspace;

use faer::Mat;

use super::dense::{NoConvergence, Scalar, eigen_descending};
use super::random::stream;
use crate::stop::Stop;

pub(crate) use enclosure::{Rounded, cholesky_error, lowered_cholesky};
pub(crate) use hermitian::Hermitian;
pub(crate) use operator::Operator;
pub(crate) use ritz::{Guesses, Ritz, RitzRequest, top_ritz_pairs, worth_trying};

/// The largest n at which an eigenvalue is proven, since that factorises a dense matrix.
pub(crate) const MAX_CERTIFIED: usize = 5000;

const DEFAULT_TOLERANCE: f64 = 1e-10;
/// Without a tolerance, the solver stops after about this many multiplications: a vector from near
/// the top of the spectrum cuts about as well as a converged one.
const DEFAULT_WORK: usize = 700_000_000;
const FEWEST_PRODUCTS: usize = 80;
const MOST_PRODUCTS: usize = 200_000;
/// Up to this n, a dense solve is the quicker.
const SMALL: usize = 96;
/// Up to this n, a matrix that is dense anyway is solved densely if iteration does not converge.
const LARGEST_DENSE: usize = 3000;
/// A dense solve of a real matrix cannot be cut short, and takes about this long times n³.
const DENSE_SECONDS_A_CUBE: f64 = 3e-10;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub count: usize,
    /// The residual that is allowed, relative to the matrix's norm.
    pub tolerance: f64,
    /// The most products of the matrix with the block.
    pub products: usize,
    pub seed: u64,
    pub stop: &'a Stop,
    /// The sizes that the top vector's entries would have if the matrix were balanced.
    pub row_weights: Option<&'a [f64]>,
}

impl<'a> Request<'a> {
    pub fn new(count: usize, entries: usize, tolerance: Option<f64>, seed: u64, stop: &'a Stop) -> Self {
        let affordable = DEFAULT_WORK / (entries * subspace::block_width(count, entries));
        let (tolerance, products) = match tolerance {
            Some(tolerance) => (tolerance, MOST_PRODUCTS),
            None => (DEFAULT_TOLERANCE, affordable.clamp(FEWEST_PRODUCTS, MOST_PRODUCTS / 10)),
        };
        Self { count, tolerance, products, seed, stop, row_weights: None }
    }
}

pub(crate) struct Eigenpairs<T> {
    /// The eigenvalues, largest first; fewer than asked for if n is smaller.
    pub values: Vec<f64>,
    pub vectors: Mat<T>,
    /// The largest ‖Av − λv‖, relative to the matrix's norm.
    pub residual: f64,
    /// An estimate of the lowest eigenvalue, erring low.
    pub lowest: f64,
}

pub(crate) fn top_eigenpairs<T: Scalar>(
    mut operator: Operator<T>,
    request: &Request<'_>,
) -> Result<Eigenpairs<T>, NoConvergence> {
    let n = operator.n();
    let Some((low, high)) = operator.gershgorin_until(request.stop) else {
        return Ok(unconverged(&operator, request));
    };
    let scale = low.abs().max(high.abs()).max(f64::MIN_POSITIVE);
    operator.off_diagonal.map_inplace(|&entry| entry * scale.recip());
    operator.diagonal.iter_mut().for_each(|entry| *entry /= scale);

    let is_small = n <= SMALL.max(3 * subspace::block_width(request.count, operator.entries()));
    let mut pairs = if is_small {
        dense(&operator, request.count)?
    } else {
        subspace::iterate(&operator, request)?.unwrap_or_else(|| unconverged(&operator, request))
    };
    let is_dense = n <= LARGEST_DENSE && operator.entries() > n * n / 4;
    let dense_seconds = DENSE_SECONDS_A_CUBE * if T::IS_REAL { 1.0 } else { 4.0 } * (n as f64).powi(3);
    if !is_small && is_dense && pairs.residual > request.tolerance && request.stop.has_time_for(dense_seconds)
    {
        pairs = dense(&operator, request.count)?;
    }
    pairs.values.iter_mut().for_each(|value| *value *= scale);
    pairs.lowest = (pairs.lowest * scale).max(low);
    Ok(pairs)
}

/// For a large matrix whose time has run out: the vectors that an iteration starts from, with nothing known of their values.
fn unconverged<T: Scalar>(operator: &Operator<T>, request: &Request<'_>) -> Eigenpairs<T> {
    let (n, count) = (operator.n(), request.count.min(operator.n()));
    let block = subspace::first_block(operator, request, count, &mut stream(request.seed, "eigenvectors", 0));
    let vectors = Mat::from_fn(n, count, |i, j| block[i * count + j] * (n as f64).sqrt().recip());
    Eigenpairs { values: vec![1.0; count], vectors, residual: 1.0, lowest: 0.0 }
}

fn dense<T: Scalar>(operator: &Operator<T>, count: usize) -> Result<Eigenpairs<T>, NoConvergence> {
    let (matrix, n) = (operator.to_dense(), operator.n());
    let (mut values, vectors) = eigen_descending(matrix.as_ref())?;
    let (lowest, norm) = (values[n - 1], values[0].abs().max(values[n - 1].abs()).max(f64::MIN_POSITIVE));
    values.truncate(count);
    let vectors = vectors.subcols(0, values.len()).to_owned();
    let images = &matrix * &vectors;
    let misses = Mat::from_fn(n, values.len(), |i, j| images[(i, j)] - vectors[(i, j)] * values[j]);
    let residual = misses.col_iter().map(|miss| miss.norm_l2()).fold(0.0, f64::max) / norm;
    Ok(Eigenpairs { values, vectors, residual, lowest })
}
