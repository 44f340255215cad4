//! From an objective to the factor V whose cells are searched.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use crate::error::{Result, require};
use crate::linalg::{Scalar, eigen_descending, principal_axes};
use crate::objective::{Form, Objective};
use crate::problem::Factor;
use crate::settings::Embedding;
use crate::solve::Context;
use crate::sparse::{Rows, Sparse};

const MAX_DENSE: usize = 10_000;

pub(crate) struct Embedded {
    pub factor: Arc<Factor>,
    pub rank: usize,
    pub embedding: Option<Embedding>,
}

pub(crate) fn embed(context: &Context<'_>) -> Result<Embedded> {
    let (settings, objective) = (context.settings, &context.objective);
    let own = if let Form::LowRank(factor) = &objective.form { Some(factor.as_ref()) } else { None };
    let (factor, embedding) = match settings.factor.as_ref().or(own) {
        Some(given) => {
            let n = objective.n();
            require!(given.rows() == n, "the factor has {} rows, but the problem has n = {n}", given.rows());
            (truncate(given, settings.rank.unwrap_or(given.columns()))?, None)
        }
        None => (spectral(objective, settings.rank.unwrap_or(2))?, Some(Embedding::Spectral)),
    };
    Ok(Embedded { rank: factor.columns(), factor: Arc::new(factor), embedding })
}

/// The best approximation of a factor with at most `rank` columns.
pub(crate) fn truncate(factor: &Factor, rank: usize) -> Result<Factor> {
    if factor.columns() <= rank {
        return Ok(factor.clone());
    }
    let (values, vectors) = principal_axes(factor, false)?;
    Ok(Factor::from_fn(factor.rows(), rank.min(values.len()), |i, j| vectors.row(i)[j] * values[j]))
}

pub(crate) fn spectral(objective: &Objective, rank: usize) -> Result<Factor> {
    match &objective.form {
        Form::Cut(weights) => top_vectors(&weights.map(|weight| -weight), &objective.diagonal, rank),
        Form::Hermitian(entries) if entries.data().iter().all(|entry| entry.im == 0.0) => {
            top_vectors(&entries.map(|entry| entry.re), &objective.diagonal, rank)
        }
        Form::Hermitian(entries) => top_vectors(entries, &objective.diagonal, rank),
        Form::LowRank(factor) => truncate(factor, rank),
    }
}

fn top_vectors<T: Scalar>(off_diagonal: &Sparse<T>, diagonal: &[f64], rank: usize) -> Result<Factor> {
    let n = diagonal.len();
    require!(n <= MAX_DENSE, "the eigensolver takes n up to {MAX_DENSE}; give a factor with --factor");
    let mut matrix = Mat::<T>::zeros(n, n);
    for i in 0..n {
        matrix[(i, i)] = diagonal[i].into();
        off_diagonal.row_entries(i).for_each(|(j, entry)| matrix[(i, j)] = entry);
    }
    let (values, vectors) = eigen_descending(matrix.as_ref())?;
    let weight = |j: usize| if values[j] > 1e-12 * values[0] { values[j].sqrt() } else { 0.0 };
    Ok(Factor::from_fn(n, rank.min(n), |i, j| Complex64::from(weight(j)) * vectors[(i, j)].complex()))
}
