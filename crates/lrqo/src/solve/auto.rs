//! The fixed rule by which `auto` chooses a search.

use super::effort;
use super::factor_trial::{pays_on_a_dense_graph, pays_on_a_sparse_graph};
use super::registry::{FALLBACK, Registered, SEARCHES};
use crate::eliminate::peels_away;
use crate::engine::Context;
use crate::engine::cost::in_words;
use crate::model::{Data, Embedded, Embedding, Form, Method, Objective, Polish, Scoring};
use crate::polish::{CACHED_DENSE_VERTICES, CACHED_VERTICES};
use crate::search::Role;
use crate::search::task::{SearchWork, Task};

pub(super) const WHY_NO_SEARCH: &str = "each vertex in turn can have all of its edges at their best";
pub(super) const WHY_NO_FACTOR: &str = "the graph is large, and samples of it show no gain from a factor";
pub(super) const WHY_DECODE: &str = "a sphere decoder proves most detections straight from H";

pub(super) struct Choice {
    pub search: Registered,
    /// Whether it is to maximise the shifted truncation, in place of searching the factor's cells.
    pub truncates: bool,
    pub work: SearchWork,
    /// Whether it keeps its progress, in a checkpoint or as a shard.
    pub is_saved: bool,
    /// Its core-seconds, or 0 if it does not fit the problem.
    pub estimate: f64,
    pub reason: String,
    /// A search that would prove the optimum but is not affordable, and its core-seconds.
    pub proof_out_of_reach: Option<(Registered, f64)>,
}

/// The most core-seconds that `auto` spends on each kind of search.
struct Allowances {
    proof: f64,
    exact: f64,
    inexact: f64,
}

impl Allowances {
    fn of(context: &Context<'_>) -> Self {
        let (settings, limit) = (context.settings, context.settings.time_limit);
        let instead_of_elimination = has_few_labellings(context)
            .then(|| effort::PROOF_OF_FEW_LABELLINGS.core_seconds(labellings(context), limit));
        if !is_plain(context) {
            let usual = effort::SEARCH.base * settings.shard.map_or(1, |shard| shard.count()) as f64;
            let affordable = instead_of_elimination.filter(|_| is_a_quick_look(context)).unwrap_or(usual);
            return Self { proof: affordable, exact: affordable, inexact: f64::INFINITY };
        }
        let proof =
            effort::PROOF.core_seconds(0.0, limit).min(instead_of_elimination.unwrap_or(f64::INFINITY));
        let entries = context.objective.size() as f64;
        let speed = if settings.device.names_gpus() { effort::CORES_OF_A_NAMED_GPU } else { 1.0 };
        let [exact, inexact] =
            [effort::EXACT_START, effort::INEXACT_START].map(|row| speed * row.core_seconds(entries, limit));
        Self { proof, exact, inexact }
    }
}

/// What a search may spend where it has a choice, if all of it must be within `most` core-seconds.
pub(super) fn search_work(context: &Context<'_>, most: f64) -> SearchWork {
    let [sampling, signed_arcs] = [effort::SAMPLING, effort::SIGNED_ARCS]
        .map(|row| row.core_seconds(0.0, context.settings.time_limit).min(most));
    SearchWork { sampling, signed_arcs, table: most, optional_table: effort::SEARCH.base, open_bound: 0.0 }
}

/// A stored search is meant to be finished, however many runs that takes.
fn work_for_the_open_bound(context: &Context<'_>, estimate: f64) -> f64 {
    let limit = context.settings.time_limit;
    let at_hand =
        limit.map_or(effort::INTERRUPTED_SEARCH_SECONDS, |limit| limit * rayon::current_num_threads() as f64);
    match estimate > at_hand && !context.is_sharded_or_saved() {
        true => effort::OPEN_BOUND.core_seconds(0.0, limit).min(effort::OPEN_BOUND_SHARE * estimate),
        false => 0.0,
    }
}

/// The labellings that differ by more than a turn of all labels.
fn labellings(context: &Context<'_>) -> f64 {
    (context.objective.k() as f64).powi(context.problem.free_labels() as i32)
}

pub(super) fn has_few_labellings(context: &Context<'_>) -> bool {
    labellings(context) <= effort::FEW_LABELLINGS
}

/// Whether both the search and the polish are left to `auto`.
pub(super) fn is_plain(context: &Context<'_>) -> bool {
    context.polish == Polish::Auto && is_free_to_choose(context)
}

/// Whether the user wants a fair answer for a factor at once, and has left the way to it open.
pub(super) fn is_a_quick_look(context: &Context<'_>) -> bool {
    context.polish == Polish::Greedy
        && is_free_to_choose(context)
        && matches!(context.objective.form, Form::LowRank(_))
}

/// Whether this is a minimised channel among others, which must not wait for a proof that may take for ever.
pub(super) fn may_hold_up_a_batch(context: &Context<'_>) -> bool {
    context.control.is_within_a_batch
        && context.settings.minimize
        && matches!(context.problem.data, Data::Factor(_))
}

pub(super) fn asks_for_a_factor(context: &Context<'_>) -> bool {
    let settings = context.settings;
    settings.rank.is_some() || settings.factor.is_some() || settings.embedding.is_some()
}

/// Whether the run is a plain one, in which nothing asks for a search.
fn may_skip_the_search(context: &Context<'_>) -> bool {
    is_plain(context) && !asks_for_a_factor(context) && !context.settings.device.names_gpus()
}

/// Whether a plain run does better to anneal at once.
pub(super) fn needs_no_factor(context: &Context<'_>) -> bool {
    let objective = context.objective;
    match &objective.form {
        _ if !may_skip_the_search(context) => false,
        Form::Cut(weights) if is_dense(objective) => {
            objective.n() > CACHED_DENSE_VERTICES && !pays_on_a_dense_graph(weights)
        }
        Form::Cut(weights) => {
            let stop = context.stop.after_share(effort::FACTOR_SHARE);
            objective.n() > CACHED_VERTICES && !pays_on_a_sparse_graph(objective, weights, &stop)
        }
        _ => false,
    }
}

/// Whether a plain run needs no factor, since the presolve alone proves the optimum.
pub(super) fn needs_no_search(context: &Context<'_>) -> bool {
    let objective = context.objective;
    may_skip_the_search(context)
        && objective.size() >= effort::ENTRIES_SLOW_TO_EMBED
        && matches!(&objective.form, Form::Cut(weights) if peels_away(weights, objective.k()))
}

/// Whether the user has left the way to the best labels open. Otherwise they are the method's and the polish's own.
pub(super) fn is_free_to_choose(context: &Context<'_>) -> bool {
    let settings = context.settings;
    let names_a_search = settings.method != Method::Auto
        || settings.scoring != Scoring::Full
        || settings.samples.is_some()
        || settings.epsilon.is_some();
    !names_a_search && context.polish != Polish::None && !context.is_sharded_or_saved()
}

/// Whether the factor is that of a sparse Hermitian matrix. If that measures angles, its first column alone holds the
/// answer, and random directions would miss it.
pub(super) fn may_measure_angles(context: &Context<'_>, embedded: &Embedded) -> bool {
    is_free_to_choose(context)
        && embedded.embedding == Some(Embedding::Normalized)
        && matches!(context.objective.form, Form::Hermitian(_))
}

/// Whether the objective is a matrix with at least a quarter of its entries.
pub(super) fn is_dense_matrix(objective: &Objective) -> bool {
    objective.is_quadratic && !objective.form.is_factor() && is_dense(objective)
}

/// Whether it is such a matrix, a factor, or a cut with as many edges.
pub(super) fn is_dense(objective: &Objective) -> bool {
    is_dense_within(objective, objective.n())
}

/// The same, if all its entries lie within so many rows.
pub(super) fn is_dense_within(objective: &Objective, rows: usize) -> bool {
    objective.form.is_factor() || 8 * objective.terms() >= rows.pow(2)
}

/// The search to run, which is the `named` one if there is one. If that does not fit, running it is an error.
pub(super) fn choose(context: &Context<'_>, embedded: &Embedded, named: Option<Registered>) -> Choice {
    let (allowances, objective) = (Allowances::of(context), context.objective);
    let mut work = search_work(context, allowances.inexact);
    if is_a_quick_look(context) {
        work.sampling = work.sampling.min(effort::QUICK_SAMPLING.core_seconds(objective.size() as f64, None));
    }
    let task = &Task::new(context, embedded, context.settings.scoring, work);
    let ((search, estimate), reason) = match named.map(|named| (named, named.search.estimate(task))) {
        Some((named, Ok(estimate))) => ((named, estimate), with_cost("it was asked for", estimate)),
        Some((named, Err(misfit))) => ((named, 0.0), format!("it was asked for, but {misfit}")),
        None => choose_for_cells(task, &allowances),
    };
    let is_left_open = is_plain(context) && task.is_low_rank() && search.search.role() == Role::Fallback;
    let proof_out_of_reach = is_left_open.then(|| cheapest(task, &[Role::Proof])).flatten();
    let is_saved = context.is_sharded_or_saved() && search.search.keeps_checkpoints(task);
    let work = SearchWork { open_bound: work_for_the_open_bound(context, estimate), ..work };
    let choice = Choice { search, truncates: false, work, is_saved, estimate, reason, proof_out_of_reach };
    // Scoring a dense matrix costs n² a cell. The truncation's optimum is about as good, and it gives a bound.
    let is_own_spectrum = embedded.embedding == Some(Embedding::Spectral) && !objective.may_underflow();
    if !(is_free_to_choose(context) && is_dense_matrix(objective) && is_own_spectrum) || task.is_low_rank() {
        return choice;
    }
    let affordable = effort::TRUNCATION.core_seconds(0.0, context.settings.time_limit).min(allowances.proof);
    let most_work = match choice.search.search.role() {
        Role::Instant => 0.0,
        role if role == Role::Fallback || is_plain(context) => affordable,
        _ => choice.estimate,
    };
    match cheapest(&Task::new(context, embedded, Scoring::LowRank, task.work), &[Role::Proof]) {
        Some((search, estimate)) if estimate < most_work => {
            let reason = "Q is dense, and the optimum of its truncation gives both a start and a bound";
            let work = SearchWork { open_bound: work_for_the_open_bound(context, estimate), ..work };
            Choice { search, truncates: true, work, estimate, reason: with_cost(reason, estimate), ..choice }
        }
        _ => choice,
    }
}

fn cheapest(task: &Task<'_>, roles: &[Role]) -> Option<(Registered, f64)> {
    let wanted = SEARCHES.into_iter().filter(|each| roles.contains(&each.search.role()));
    let fitting = wanted.filter_map(|each| Some((each, each.search.estimate(task).ok()?)));
    fitting.min_by(|a, b| a.1.total_cmp(&b.1))
}

fn with_cost(reason: &str, work: f64) -> String {
    format!("{reason} (about {} on one core)", in_words(work))
}

/// The search for the factor as it is, with its core-seconds, and why.
fn choose_for_cells(task: &Task<'_>, allowances: &Allowances) -> ((Registered, f64), String) {
    let settings = task.context.settings;
    let fallback = (FALLBACK, FALLBACK.search.estimate(task).unwrap_or(0.0));
    if settings.samples.is_some() || settings.epsilon.is_some() {
        return (fallback, "a number of samples was asked for".into());
    }

    let is_affordable = |&(each, work): &(Registered, f64)| match each.search.role() {
        Role::Instant => true,
        Role::Proof => work <= allowances.proof,
        _ => work <= allowances.exact,
    };
    let instant_or_cheapest =
        |roles: &[Role]| cheapest(task, &[Role::Instant]).or_else(|| cheapest(task, roles));
    let proof = task.is_low_rank().then(|| instant_or_cheapest(&[Role::Proof])).flatten();
    if let Some(proof) = proof.filter(is_affordable) {
        let reason = "the objective has low rank, and this is the cheapest proof of its optimum";
        return (proof, with_cost(reason, proof.1));
    }
    let exact = instant_or_cheapest(&[Role::Proof, Role::Exact]);
    if let Some(exact) = exact.filter(is_affordable) {
        return (exact, with_cost("it is the cheapest search of the factor's cells", exact.1));
    }
    let too_dear =
        exact.map(|(each, work)| format!(" ({} would take {} on one core)", each.method, in_words(work)));
    let verdict = if is_plain(task.context) { "worth its time" } else { "affordable" };
    (fallback, format!("no exact method is {verdict}{}", too_dear.unwrap_or_default()))
}
