//! From an objective to the factor V whose cells are searched.

mod excess;
mod normalized;
mod spectral;

use std::sync::Arc;

pub(crate) use spectral::Spectrum;

use crate::context::Context;
use crate::eigen::{Operator, Request};
use crate::error::{Result, require};
use crate::linalg::{Scalar, principal_axes};
use crate::objective::{Form, Objective};
use crate::problem::Factor;
use crate::search::sample::MAX_SAMPLE_RANK;
use crate::settings::{Embedding, Method, Scoring};

pub(crate) struct Embedded {
    pub factor: Arc<Factor>,
    pub rank: usize,
    pub embedding: Option<Embedding>,
    /// The eigensolver's, if it ran.
    pub residual: Option<f64>,
    /// A bound on |z†Qz − ‖V†z‖²|, if Q has the factor's rank; else infinite.
    pub excess: f64,
    /// An interrupt may have stopped the eigensolver early.
    pub was_interrupted: bool,
}

/// Runs `$body` with Q as an [`Operator`], real where it can be. A factor gets `$low_rank` instead.
macro_rules! with_operator {
    ($objective:expr, |$operator:ident| $body:expr, |$factor:pat_param| $low_rank:expr) => {{
        let diagonal = $objective.diagonal.clone();
        match &$objective.form {
            Form::Cut(weights) => {
                let $operator = Operator { off_diagonal: weights.map(|weight| -weight), diagonal };
                $body
            }
            Form::Hermitian(entries) if $objective.is_real() => {
                let $operator = Operator { off_diagonal: entries.map(|entry| entry.re), diagonal };
                $body
            }
            Form::Hermitian(entries) => {
                let $operator = Operator { off_diagonal: entries.as_ref().clone(), diagonal };
                $body
            }
            Form::LowRank($factor) => $low_rank,
        }
    }};
}

pub(crate) fn embed(context: &Context<'_>) -> Result<Embedded> {
    let (settings, objective, n) = (context.settings, &context.objective, context.objective.n());
    let own = if let Form::LowRank(factor) = &objective.form { Some(factor.as_ref()) } else { None };
    let given = settings.factor.as_ref().or(own);
    let usual_rank = if settings.method == Method::Sweep { 1 } else { given.map_or(2, Factor::columns) };
    let rank = settings.rank.unwrap_or(usual_rank).min(given.map_or(usize::MAX, Factor::columns));
    require!(
        rank <= MAX_SAMPLE_RANK,
        "the rank can be at most {MAX_SAMPLE_RANK}, not {rank}: give a lower --rank"
    );

    // One real column reaches only two labels, so rank 1 takes v₁ + i·v₂.
    let is_real = given.map_or_else(|| objective.is_real(), Factor::is_real);
    let packs = rank == 1 && is_real && objective.k() > 2 && settings.scoring == Scoring::Full;
    let columns = if packs { 2 } else { rank };
    let (factor, embedding, residual) = match given {
        Some(given) => {
            require!(given.rows() == n, "the factor has {} rows, but the problem has n = {n}", given.rows());
            let other = settings.embedding.filter(|&embedding| embedding != Embedding::Spectral);
            require!(
                other.is_none(),
                "--embedding makes a factor from a graph or a matrix, but here one is given"
            );
            (truncate(given, columns)?, None, None)
        }
        None => {
            let embedding = settings.embedding.unwrap_or(if context.problem.edges().is_some() {
                Embedding::Normalized
            } else {
                Embedding::Spectral
            });
            let (factor, residual) = with_operator!(
                objective,
                |operator| compute(context, operator, embedding, columns)?,
                |own| (truncate(own, columns)?, 0.0)
            );
            tracing::info!(
                "{embedding} embedding with {} columns, residual {residual:.1e}",
                factor.columns()
            );
            if let Some(tolerance) = settings.tolerance.filter(|&tolerance| residual > tolerance) {
                tracing::warn!(
                    "the eigensolver stopped at a residual of {residual:.1e}, above the tolerance {tolerance:e}"
                );
            }
            (factor, Some(embedding), Some(residual))
        }
    };
    let factor = if packs && factor.columns() == 2 { factor.packed() } else { factor };
    Ok(Embedded {
        excess: excess::excess(objective, &factor),
        factor: Arc::new(factor),
        rank,
        embedding,
        residual,
        was_interrupted: embedding.is_some() && context.stop.is_interrupted(),
    })
}

fn request<'a, T: Scalar>(context: &'a Context<'_>, operator: &Operator<T>, count: usize) -> Request<'a> {
    Request::new(
        count,
        operator.entries(),
        context.settings.tolerance,
        context.settings.seed,
        &context.factor_stop,
    )
}

fn compute<T: Scalar>(
    context: &Context<'_>,
    operator: Operator<T>,
    embedding: Embedding,
    columns: usize,
) -> Result<(Factor, f64)> {
    let request = request(context, &operator, columns);
    match embedding {
        Embedding::Spectral => {
            let spectrum = Spectrum::of(operator, &request)?;
            Ok((
                spectrum.factor(&context.objective, context.settings.scoring == Scoring::Full),
                spectrum.residual,
            ))
        }
        Embedding::Normalized => normalized::normalized(operator, &request),
        Embedding::Relaxed => {
            let off_diagonal = operator.off_diagonal.clone();
            let (start, residual) = normalized::normalized(operator, &request)?;
            Ok((normalized::relax(&off_diagonal, &start, &request), residual))
        }
    }
}

/// The top `count` eigenpairs of Q itself.
pub(crate) fn spectrum(context: &Context<'_>, count: usize) -> Result<Spectrum> {
    let objective: &Objective = &context.objective;
    with_operator!(
        objective,
        |operator| {
            let request = request(context, &operator, count);
            Spectrum::of(operator, &request)
        },
        |factor| {
            let (sizes, vectors) = principal_axes(factor, false)?;
            let values = sizes.iter().take(count).map(|size| size * size).collect();
            Ok(Spectrum { values, vectors, lowest: 0.0, residual: 0.0 })
        }
    )
}

/// The best approximation of a factor with at most `columns` columns.
fn truncate(factor: &Factor, columns: usize) -> Result<Factor> {
    if factor.columns() <= columns {
        return Ok(factor.clone());
    }
    let (sizes, axes) = principal_axes(factor, false)?;
    Ok(axes.scaled_columns(&sizes[..columns.min(sizes.len())]))
}
