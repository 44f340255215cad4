//! Diagnostics: the spectrum, whether low rank is likely to serve, what each search would cost, and the plan.

use serde::Serialize;

use super::auto::{self, Choice};
use super::bounds::usual_budget;
use super::elimination::Orders;
use super::forecast::estimate_for;
use super::near::WHY_NEAR;
use super::plan::plan;
use super::prepare::with_context;
use super::registry::{Registered, SEARCHES};
use super::run::embed_for_method;
use super::states::inspect_with;
use super::step::{Action, PlannedStep};
use crate::certify::{self, Nearness};
use crate::eliminate::{Depth, Reduction};
use crate::embed::spectral::Spectrum;
use crate::embed::spectrum;
use crate::engine::cost::in_words;
use crate::engine::{Context, Control};
use crate::model::{BoundBy, Error, Factor, Method, ObjectiveKind, Problem, Result, Scoring, Settings};
use crate::search::task::Task;
use crate::stop::Stop;

/// What [`inspect`] finds. The spectrum is that of Q, which is the Laplacian for a graph.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// Vertices or variables.
    pub n: usize,
    /// Distinct edges, for a graph.
    pub edges: Option<usize>,
    /// The number of labels.
    pub k: usize,
    /// The rank r that the figures are for.
    pub rank: usize,
    /// What a score means.
    pub objective: ObjectiveKind,
    /// The top r + 1 at least, largest first, unless Q has fewer that are not zero.
    pub eigenvalues: Vec<f64>,
    /// An estimate of the lowest eigenvalue, erring low.
    pub lowest_eigenvalue: f64,
    /// The eigensolver's largest ‖Qv − λv‖, relative to ‖Q‖.
    pub residual: f64,
    /// The top r eigenvalues' share of the trace, after lifting any negative spectrum to zero.
    pub energy_captured: f64,
    /// λ_r − λ_(r+1).
    pub eigengap: f64,
    /// The paper's μ: 1 if all rows of V are equally long, √n if one holds everything.
    pub incoherence: f64,
    /// How far, in z†Qz, the truncation's optimum can fall short of the true one, given these eigenvalues.
    pub truncation_error_bound: f64,
    /// In plain words, whether low rank is likely to serve.
    pub verdict: String,
    /// Each search's cost.
    pub methods: Vec<MethodCost>,
    /// Each bound that may follow the polish.
    pub bounds: Vec<BoundCost>,
    /// What [`Method::Auto`] would run.
    pub auto: Method,
    /// Why it would.
    pub auto_reason: String,
    /// The steps that [`solve`](crate::solve) takes with these settings, until its labels are proven optimal.
    pub plan: Vec<PlannedStep>,
}

/// What one search would cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MethodCost {
    /// The search.
    pub method: Method,
    /// A rough estimate for one CPU core, if the search fits the problem.
    pub estimated_seconds: Option<f64>,
    /// The estimate in words, or why the search does not fit.
    pub note: String,
}

/// What one bound would cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BoundCost {
    /// The argument.
    pub bound_by: BoundBy,
    /// A rough estimate, if the bound applies and a run would try it.
    pub estimated_seconds: Option<f64>,
    /// The estimate in words, or why the bound would not be tried.
    pub note: String,
}

/// The factor V that [`solve`](crate::solve) would search with these settings.
pub fn factorize(problem: &Problem, settings: &Settings) -> Result<Factor, Error> {
    let embed = |context: &Context<'_>| embed_for_method(context, &context.stop);
    let problem = &problem.on_two_roots()?.unwrap_or_else(|| problem.with_ideal_states());
    Ok(with_context(problem, settings, &Control::for_the_factor(), embed)?.factor.as_ref().clone())
}

/// Looks at a problem without solving it.
pub fn inspect(problem: &Problem, settings: &Settings) -> Result<Inspection, Error> {
    Ok(match problem.states() {
        Some(states) => inspect_with(problem, states, settings),
        None => with_context(problem, settings, &Control::default(), look_at),
    }?)
}

fn look_at(context: &Context<'_>) -> Result<Inspection> {
    let (Context { given: problem, settings, .. }, mut steps) = (context, plan(context, None));
    let factor_step = steps.iter().find(|step| step.makes_the_factor());
    let stop = factor_step.map_or(context.stop.clone(), |step| step.deadline.stop(context));
    let embedded = embed_for_method(context, &stop)?;
    if factor_step.is_some() {
        steps = plan(context, Some(&embedded));
    }
    let (n, rank) = (context.objective.n() as f64, embedded.rank);
    let Spectrum { values, vectors, lowest, residual } = spectrum(context, (rank + 1).max(6))?;
    let value = |j: usize| values.get(j).copied().unwrap_or(0.0);
    let lift = (-lowest).max(0.0);
    let top: Vec<f64> = values.iter().take(rank).map(|value| (value + lift).max(0.0)).collect();
    let trace = context.objective.diagonal.iter().sum::<f64>() + n * lift;
    let captured: f64 = top.iter().sum();
    let energy_captured = if trace > 0.0 { (captured / trace).min(1.0) } else { 1.0 };
    let rows = vectors.row_iter();
    let heaviest_row =
        rows.map(|row| row.iter().zip(&top).map(|(entry, value)| entry.norm_sqr() * value).sum());
    let incoherence =
        (n * heaviest_row.fold(0.0, f64::max) / captured.max(f64::MIN_POSITIVE)).sqrt().max(1.0);

    let Choice { search: chosen, reason, truncates, .. } = auto::choose(context, &embedded, None);
    let near = steps.iter().find_map(|step| match step.action {
        Action::NearProof(choice) => Some(choice.nearness),
        _ => None,
    });
    let (auto, auto_reason) =
        match steps.iter().map(|step| &step.action).find(|action| !matches!(action, Action::Warn(_))) {
            Some(Action::EliminateAll(Depth::Peel)) => (Method::Eliminate, auto::WHY_NO_SEARCH.into()),
            Some(Action::SkipTheFactor) => (Method::Anneal, auto::WHY_NO_FACTOR.into()),
            Some(Action::Decode(_)) => (Method::Branch, auto::WHY_DECODE.into()),
            _ if near.is_some() && !auto::asks_for_a_factor(context) => (Method::Bound, WHY_NEAR.into()),
            _ => (chosen.method, reason),
        };
    let mut budget = usual_budget(context, context.objective, &Stop::default());
    budget.searched_rank = truncates.then_some(rank);
    let bound_costs = certify::costs(certify::USUAL, context.objective, &budget);
    let method_cost = |Registered { method, search }| {
        let scoring = if truncates && method == chosen.method { Scoring::LowRank } else { settings.scoring };
        let task = Task::new(context, &embedded, scoring, auto::search_work(context, f64::INFINITY));
        let (estimated_seconds, note) = match near.filter(|_| method == Method::Bound) {
            Some(Nearness { work, .. }) => {
                (Some(work), format!("from {} on one core, and longer with more noise", in_words(work)))
            }
            None => described(search.estimate(&task)),
        };
        MethodCost { method, estimated_seconds, note }
    };
    let bound_cost = |(bound_by, estimate)| {
        let (estimated_seconds, note) = described(estimate);
        BoundCost { bound_by, estimated_seconds, note }
    };
    let separation = (value(rank.min(values.len()) - 1) + lift) / (value(rank) + lift).max(f64::MIN_POSITIVE);
    let is_exact = embedded.excess.is_finite() && near.is_none();
    let step = match auto::is_dense(context.objective) {
        true => certify::clearest_step(context.objective, &embedded.factor, &context.stop),
        false => {
            (1..values.len()).rfind(|&above| stands_out((value(above - 1) + lift) / (value(above) + lift)))
        }
    };
    let verdict = match step.filter(|_| !is_exact) {
        Some(above) if near.is_some() => {
            format!(
                "The spectrum has a step after eigenvalue {above}, so a low-rank search may prove the optimum."
            )
        }
        Some(above) if above != rank && !stands_out(separation) => format!(
            "The spectrum has a step after eigenvalue {above}, so a search of that rank is likely to come close to \
             the optimum."
        ),
        _ => {
            let are_ahead = energy_captured >= 0.8 || stands_out(separation) || step.is_some();
            verdict(is_exact, are_ahead, incoherence / n.sqrt()).into()
        }
    };
    Ok(Inspection {
        n: problem.n(),
        edges: problem.edges(),
        k: context.objective.k(),
        rank,
        objective: problem.objective(),
        lowest_eigenvalue: lowest,
        residual,
        energy_captured,
        eigengap: value(rank - 1) - value(rank),
        incoherence,
        truncation_error_bound: n * (value(rank).max(0.0) + lift),
        verdict,
        eigenvalues: values.clone(),
        methods: SEARCHES
            .into_iter()
            .map(method_cost)
            .chain([elimination_cost(context), branching_cost(context)])
            .collect(),
        bounds: bound_costs.into_iter().map(bound_cost).collect(),
        auto,
        auto_reason,
        plan: steps.iter().map(|step| step.described(context)).collect(),
    })
}

fn elimination_cost(context: &Context<'_>) -> MethodCost {
    let reduction = Reduction::of(context.objective, Depth::Merge, &Stop::default());
    let (estimated_seconds, note) = match Orders::new(context, &reduction, &Stop::default()) {
        Ok(orders) => (Some(orders.work()), orders.described()),
        Err(obstacle) => (None, obstacle.to_string()),
    };
    MethodCost { method: Method::Eliminate, estimated_seconds, note }
}

fn branching_cost(context: &Context<'_>) -> MethodCost {
    let (estimated_seconds, note) = described(estimate_for(context));
    MethodCost { method: Method::Branch, estimated_seconds, note }
}

fn described(estimate: Result<f64>) -> (Option<f64>, String) {
    match estimate {
        Ok(work) => (Some(work), format!("about {} on one core", in_words(work))),
        Err(obstacle) => (None, obstacle.to_string()),
    }
}

/// For the ratio of an eigenvalue to the next.
fn stands_out(separation: f64) -> bool {
    separation >= 1.5
}

/// `peak` is the longest row's share of V.
fn verdict(is_exact: bool, are_ahead: bool, peak: f64) -> &'static str {
    if is_exact {
        "Q has this rank or less, so a low-rank search can prove the optimum."
    } else if are_ahead {
        "The top eigenvalues stand out, so a low-rank search is likely to come close to the optimum."
    } else if peak > 0.4 {
        "The spectrum is flat and its top vectors sit on a few vertices, so low rank alone will be weak. \
         Avoid --embedding spectral, and keep the polish on."
    } else {
        "The spectrum is flat, so low rank is a quick start but will likely end some percent short, unless the \
         graph is nearly bipartite. The polish does the rest."
    }
}
