//! From an objective to the factor V whose cells are searched.

mod excess;
pub(crate) mod normalized;
mod null_space;
pub(crate) mod spectral;

use std::sync::Arc;

use num_complex::Complex64;
use sha2::Digest;

use crate::engine::{Computed, Context, add_factor, add_numbers, add_objective, digest};
use crate::math::Scalar;
use crate::math::eigen::{Operator, Request};
use crate::model::{
    Diagnostic, Embedded, Embedding, Factor, Form, Objective, Result, Scoring, principal_axes, require,
    true_rank,
};
use crate::stop::Stop;
use null_space::spectrum_of_negated;
use spectral::Spectrum;

/// The highest rank of any search.
const MAX_RANK: usize = 64;

/// What a factor is made from: Q as an operator, real where it can be, or another factor.
enum Source<'a> {
    Real(Operator<f64>),
    Complex(Operator<Complex64>),
    Factor(&'a Factor),
    NegatedFactor(&'a Factor),
}

impl<'a> Source<'a> {
    fn of(objective: &'a Objective) -> Self {
        let diagonal = objective.diagonal.clone();
        let real = |off_diagonal, diagonal| Self::Real(Operator { off_diagonal, diagonal });
        match &objective.form {
            Form::Cut(weights) => real(weights.map(|weight| -weight), diagonal),
            Form::Hermitian(entries) if objective.is_real() => real(entries.map(|entry| entry.re), diagonal),
            Form::Hermitian(entries) => {
                Self::Complex(Operator { off_diagonal: (**entries).clone(), diagonal })
            }
            Form::LowRank(factor) => Self::Factor(factor),
            Form::NegatedLowRank(factor) => Self::NegatedFactor(factor),
        }
    }
}

/// `method_rank` is the rank that the method takes when none is asked for, if it has one of its own.
pub(crate) fn embed(context: &Context<'_>, method_rank: Option<usize>, stop: &Stop) -> Result<Embedded> {
    let (settings, objective, n) = (context.settings, context.objective, context.objective.n());
    let own = if let Form::LowRank(factor) = &objective.form { Some(factor.as_ref()) } else { None };
    // A stored search, and a factor that is given or asked for, keep all their columns.
    let keeps_its_columns =
        context.is_sharded_or_saved() || settings.factor.is_some() || context.control.wants_the_factor;
    // A wide factor is narrowed first, so that finding its rank takes no second large decomposition.
    let is_narrowed = |own: &&Factor| {
        own.columns() > MAX_RANK && !keeps_its_columns && settings.rank.or(method_rank).is_none()
    };
    let narrowed = own.filter(is_narrowed).map(|own| truncate(own, MAX_RANK)).transpose()?;
    let given = settings.factor.as_ref().or(narrowed.as_ref()).or(own);
    let rank_of =
        |given: &Factor| if keeps_its_columns { given.columns().min(MAX_RANK) } else { true_rank(given) };
    let rank = settings
        .rank
        .or(method_rank)
        .or_else(|| given.map(rank_of))
        .unwrap_or(2)
        .min(given.map_or(usize::MAX, Factor::columns));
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
            require!(
                settings.embedding.is_none_or(|embedding| embedding == Embedding::Spectral),
                [(embedding) " makes a factor from a graph or a matrix, but here one is given"]
            );
            None
        }
        None => settings.embedding.or_else(|| Some(usual_embedding(context, rank))),
    };

    let mut was_interrupted = false;
    let make = || {
        let embedding = embedding.unwrap_or(Embedding::Spectral);
        // Even the copy that the eigensolver works on is too long a wait after an interrupt.
        if given.is_none() && stop.is_interrupted() && stop.cuts_short(objective.size()) {
            was_interrupted = true;
            return Ok(Computed {
                scalars: [1.0, 0.0],
                factor: Some(Factor::from_fn(n, 1, |_, _| Complex64::ONE)),
            });
        }
        let (factor, residual) = match given.map_or_else(|| Source::of(objective), Source::Factor) {
            Source::Real(operator) => from_eigenvectors(context, operator, embedding, columns, stop)?,
            Source::Complex(operator) => from_eigenvectors(context, operator, embedding, columns, stop)?,
            Source::Factor(given) => (truncate(given, columns)?, 0.0),
            Source::NegatedFactor(own) => {
                let spectrum = spectrum_of_negated(own, columns, settings.seed)?;
                (spectrum.factor(objective, settings.scoring == Scoring::Full), 0.0)
            }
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
    let damaged = || Diagnostic::invalid("the checkpoint is damaged: its factor is empty");
    let (factor, residual) = match given.filter(|given| given.columns() <= columns) {
        Some(whole) => (whole.clone(), 0.0),
        None => match context.decompositions.get_or_compute("factor", n, recipe, make)? {
            Computed { scalars: [residual, _], factor: Some(factor) } => (factor, residual),
            _ => return Err(damaged().about_setting("checkpoint")),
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

/// A sparse matrix is embedded as a graph is, since its own top eigenvectors sit on a few well-linked rows.
fn usual_embedding(context: &Context<'_>, rank: usize) -> Embedding {
    let Context { objective, settings, problem, .. } = context;
    let linked_rows = objective.linked_rows();
    // Those rows of any VV† of rank r have at least 1/r of their entries, so no proof at low rank is lost.
    let is_sparse = (2 * objective.terms() + linked_rows) * rank.max(4) < linked_rows * linked_rows;
    match objective.is_quadratic && is_sparse {
        _ if problem.edges().is_some() => Embedding::Normalized,
        // A truncation is one of Q itself, and a stored search must meet the factor that it was begun with.
        true if settings.scoring == Scoring::LowRank => Embedding::Spectral,
        true if context.is_sharded_or_saved() => {
            context.note(format_args!(
                "shards and checkpoints use the spectral embedding, though the normalized one suits a sparse matrix"
            ));
            Embedding::Spectral
        }
        true => Embedding::Normalized,
        false => Embedding::Spectral,
    }
}

/// The factor, and the eigensolver's residual.
fn from_eigenvectors<T: Scalar>(
    context: &Context<'_>,
    operator: Operator<T>,
    embedding: Embedding,
    columns: usize,
    stop: &Stop,
) -> Result<(Factor, f64)> {
    let request = request(context, operator.entries(), columns, stop);
    let (factor, residual) = match embedding {
        Embedding::Spectral => {
            let spectrum = Spectrum::of(&request, operator)?;
            let may_shift = context.settings.scoring == Scoring::Full;
            (spectrum.factor(context.objective, may_shift), spectrum.residual)
        }
        Embedding::Normalized => normalized::normalized(operator, &request)?,
        Embedding::Relaxed => {
            let off_diagonal = operator.off_diagonal.clone();
            let (start, residual) = normalized::normalized(operator, &request)?;
            (normalized::relax(&off_diagonal, &start, &request), residual)
        }
    };
    tracing::info!("{embedding} embedding with {} columns, residual {residual:.1e}", factor.columns());
    if let Some(tolerance) = context.settings.tolerance.filter(|&tolerance| residual > tolerance) {
        tracing::warn!(
            "the eigensolver stopped at a residual of {residual:.1e}, above the tolerance {tolerance:e}"
        );
    }
    Ok((factor, residual))
}

fn request<'a>(context: &Context<'_>, entries: usize, count: usize, stop: &'a Stop) -> Request<'a> {
    Request::new(count, entries, context.settings.tolerance, context.settings.seed, stop)
}

/// The top `count` eigenpairs of Q itself.
pub(crate) fn spectrum(context: &Context<'_>, count: usize) -> Result<Spectrum> {
    let request = |entries: usize| request(context, entries, count, &context.stop);
    match Source::of(context.objective) {
        Source::Real(operator) => Spectrum::of(&request(operator.entries()), operator),
        Source::Complex(operator) => Spectrum::of(&request(operator.entries()), operator),
        Source::NegatedFactor(factor) => spectrum_of_negated(factor, count, context.settings.seed),
        Source::Factor(factor) => {
            let (sizes, vectors) = principal_axes(factor, false)?;
            let values = sizes.iter().take(count).map(|size| size * size).collect();
            Ok(Spectrum { values, vectors, lowest: 0.0, residual: 0.0 })
        }
    }
}

/// The best approximation of a factor with at most `columns` columns.
fn truncate(factor: &Factor, columns: usize) -> Result<Factor> {
    let (sizes, axes) = principal_axes(factor, false)?;
    Ok(axes.scaled_columns(&sizes[..columns.min(sizes.len())]))
}
