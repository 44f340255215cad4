//! From an objective to the factor V whose cells are searched.

mod excess;
mod normalized;
pub(crate) mod spectral;

use std::sync::Arc;

use sha2::Digest;

use crate::engine::{Computed, Context, add_factor, add_numbers, add_objective, digest};
use crate::math::Scalar;
use crate::math::eigen::{Operator, Request};
use crate::model::{
    Diagnostic, Embedded, Embedding, Factor, Form, Objective, Result, Scoring, principal_axes, require,
};
use crate::stop::Stop;
use spectral::Spectrum;

/// The highest rank of any search.
const MAX_RANK: usize = 64;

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

/// `method_rank` is the rank that the method takes when none is asked for, if it has one of its own.
pub(crate) fn embed(context: &Context<'_>, method_rank: Option<usize>, stop: &Stop) -> Result<Embedded> {
    let (settings, objective, n) = (context.settings, context.objective, context.objective.n());
    let own = if let Form::LowRank(factor) = &objective.form { Some(factor.as_ref()) } else { None };
    let given = settings.factor.as_ref().or(own);
    let usual_rank = method_rank.or(given.map(|given| given.columns().min(MAX_RANK))).unwrap_or(2);
    let rank = settings.rank.unwrap_or(usual_rank).min(given.map_or(usize::MAX, Factor::columns));
    require!(rank <= MAX_RANK, ["the rank can be at most {MAX_RANK}, not {rank}: give a lower "(rank)]);

    // One real column reaches only two labels, so rank 1 takes v₁ + i·v₂.
    let is_real = given.map_or_else(|| objective.is_real(), Factor::is_real);
    let packs = rank == 1 && is_real && objective.k() > 2 && settings.scoring == Scoring::Full;
    let columns = if packs { 2 } else { rank };
    let embedding = match given {
        Some(given) => {
            if given.rows() != n {
                let (rows, own) = (given.rows(), context.problem.n());
                let more = if own < n { ", and needs one more row for its linear term" } else { "" };
                let cause = format!("the factor has {rows} rows, but the problem has n = {own}{more}");
                return Err(Diagnostic::invalid(cause).about_setting("factor"));
            }
            let other = settings.embedding.filter(|&embedding| embedding != Embedding::Spectral);
            require!(
                other.is_none(),
                [(embedding) " makes a factor from a graph or a matrix, but here one is given"]
            );
            None
        }
        None if context.problem.edges().is_some() => settings.embedding.or(Some(Embedding::Normalized)),
        None => settings.embedding.or(Some(Embedding::Spectral)),
    };

    let mut was_interrupted = false;
    let make = || {
        let (factor, residual) = match given {
            Some(given) => (truncate(given, columns)?, 0.0),
            None => from_eigenvectors(context, embedding.unwrap_or(Embedding::Spectral), columns, stop)?,
        };
        was_interrupted = given.is_none() && context.stop.is_interrupted();
        Ok(Computed { scalars: [residual, 0.0], factor: Some(factor) })
    };
    let recipe = || {
        digest(|hash| {
            add_objective(hash, objective);
            given.into_iter().for_each(|given| add_factor(hash, given));
            let embedding = embedding.map_or(String::new(), |embedding| embedding.to_string());
            let tolerance = settings.tolerance.unwrap_or(0.0);
            add_numbers(hash, objective.diagonal.iter().copied().chain([tolerance]));
            hash.update(format!("{columns} {embedding} {} {}", settings.scoring, settings.seed));
        })
    };
    let (factor, residual) = match given.filter(|given| given.columns() <= columns) {
        Some(whole) => (whole.clone(), 0.0),
        None => match context.decompositions.get_or_compute("factor", n, recipe, make)? {
            Computed { scalars: [residual, _], factor: Some(factor) } => (factor, residual),
            _ => {
                return Err(Diagnostic::invalid("the checkpoint is damaged: its factor is empty")
                    .about_setting("checkpoint"));
            }
        },
    };
    let factor = if packs && factor.columns() == 2 { factor.packed() } else { factor };
    Ok(Embedded {
        excess: excess::excess(objective, &factor),
        factor: Arc::new(factor),
        rank,
        embedding,
        residual: embedding.map(|_| residual),
        was_interrupted,
    })
}

/// The factor, and the eigensolver's residual.
fn from_eigenvectors(
    context: &Context<'_>,
    embedding: Embedding,
    columns: usize,
    stop: &Stop,
) -> Result<(Factor, f64)> {
    let (factor, residual) = with_operator!(
        context.objective,
        |operator| compute(context, operator, embedding, columns, stop)?,
        |own| (truncate(own, columns)?, 0.0)
    );
    tracing::info!("{embedding} embedding with {} columns, residual {residual:.1e}", factor.columns());
    if let Some(tolerance) = context.settings.tolerance.filter(|&tolerance| residual > tolerance) {
        tracing::warn!(
            "the eigensolver stopped at a residual of {residual:.1e}, above the tolerance {tolerance:e}"
        );
    }
    Ok((factor, residual))
}

fn request<'a, T: Scalar>(
    context: &Context<'_>,
    operator: &Operator<T>,
    count: usize,
    stop: &'a Stop,
) -> Request<'a> {
    Request::new(count, operator.entries(), context.settings.tolerance, context.settings.seed, stop)
}

fn compute<T: Scalar>(
    context: &Context<'_>,
    operator: Operator<T>,
    embedding: Embedding,
    columns: usize,
    stop: &Stop,
) -> Result<(Factor, f64)> {
    let request = request(context, &operator, columns, stop);
    match embedding {
        Embedding::Spectral => {
            let spectrum = Spectrum::of(operator, &request)?;
            Ok((
                spectrum.factor(context.objective, context.settings.scoring == Scoring::Full),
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
    let objective: &Objective = context.objective;
    with_operator!(
        objective,
        |operator| {
            let request = request(context, &operator, count, &context.stop);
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
    let (sizes, axes) = principal_axes(factor, false)?;
    Ok(axes.scaled_columns(&sizes[..columns.min(sizes.len())]))
}
