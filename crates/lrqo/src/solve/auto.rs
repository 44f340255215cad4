//! The fixed rule by which `auto` chooses a search.

use super::registry::{Registered, searches};
use crate::eliminate::peels_away;
use crate::engine::Context;
use crate::engine::cost::{AFFORDABLE, NANOSECOND, in_words};
use crate::model::{Diagnostic, Embedded, Embedding, Form, Method, Objective, Polish, Result, Scoring};
use crate::polish::FEW_LABELLINGS;
use crate::search::Role;
use crate::search::task::Task;

/// The most estimated work that a truncation's proof may take where no exact search was affordable.
const TRUNCATION_WORK: f64 = 20.0;
/// Before the automatic polish, a search that proves nothing only gives a start. An exact one may take this much, and
/// so much more for each vertex and edge. Any other gets half of the first.
const QUICK: f64 = 0.1;
const QUICK_AN_ENTRY: f64 = 600.0 * NANOSECOND;
/// A GPU that the user names is taken to be worth this many cores.
const NAMED_GPU: f64 = 10.0;
/// A proof is tried if its estimate is at most this many times a time limit, since estimates err high.
const PROOF_HOPE: f64 = 2.0;

/// With fewer vertices and edges than this, making the factor takes no time worth saving.
const SLOW_TO_EMBED: usize = 10_000;

pub(super) struct Choice {
    pub chosen: Registered,
    pub reason: String,
    /// Whether the method is to maximise the shifted truncation, in place of searching the factor's cells.
    pub truncates: bool,
    /// The most estimated work for a search that can make do with less.
    pub allowance: f64,
}

/// The most estimated work that `auto` spends on each kind of search.
struct Allowances {
    proof: f64,
    exact: f64,
    inexact: f64,
}

impl Allowances {
    fn of(context: &Context<'_>) -> Self {
        if !is_plain(context) {
            let affordable = AFFORDABLE * context.settings.shard.map_or(1, |shard| shard.count()) as f64;
            return Self { proof: affordable, exact: affordable, inexact: f64::INFINITY };
        }
        let core_seconds =
            context.settings.time_limit.map(|limit| limit * rayon::current_num_threads() as f64);
        let by_time = |share: f64| core_seconds.map_or(f64::INFINITY, |seconds| share * seconds);
        let mut proof = core_seconds.map_or(AFFORDABLE, |seconds| PROOF_HOPE * seconds);
        if context.labellings() <= FEW_LABELLINGS {
            // The polish proves these by elimination.
            proof = proof.min(QUICK / 2.0 + context.labellings() * NANOSECOND);
        }
        let quick = QUICK + QUICK_AN_ENTRY * (context.objective.n() + context.objective.terms()) as f64;
        let speed = if context.settings.device.names_gpus() { NAMED_GPU } else { 1.0 };
        Self {
            proof,
            exact: speed * quick.min(by_time(0.05)),
            inexact: speed * (QUICK / 2.0).min(by_time(0.01)),
        }
    }
}

/// Whether both the search and the polish are left to `auto`.
pub(super) fn is_plain(context: &Context<'_>) -> bool {
    context.polish == Polish::Auto && is_free_to_choose(context)
}

/// Why a plain run needs no factor, if the reductions alone prove the optimum and nothing asks for a search.
pub(super) fn reason_to_skip_the_search(context: &Context<'_>) -> Option<&'static str> {
    let (settings, objective) = (context.settings, &context.objective);
    let asks_for_a_search = settings.rank.is_some()
        || settings.factor.is_some()
        || settings.embedding.is_some()
        || settings.device.names_gpus();
    let is_solved = is_plain(context)
        && !asks_for_a_search
        && objective.n() + objective.terms() >= SLOW_TO_EMBED
        && matches!(&objective.form, Form::Cut(weights) if peels_away(weights, objective.k()));
    is_solved.then_some("each vertex in turn can have all of its edges at their best")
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

/// Whether the objective is a matrix with at least a quarter of its entries.
pub(super) fn is_dense_matrix(objective: &Objective) -> bool {
    objective.is_quadratic
        && !matches!(objective.form, Form::LowRank(_))
        && 8 * objective.terms() >= objective.n().pow(2)
}

pub(super) fn choose(context: &Context<'_>, embedded: &Embedded) -> Result<Choice> {
    let allowances = Allowances::of(context);
    let (allowance, scoring) = (allowances.inexact, context.settings.scoring);
    let task = &Task::new(context, embedded, scoring).within(allowance);
    let (chosen, reason) = choose_for_cells(task, &allowances)?;
    // Scoring a dense matrix costs n² a cell. The truncation's optimum is about as good, and it gives a bound.
    let is_own_spectrum =
        embedded.embedding == Some(Embedding::Spectral) && !context.objective.may_underflow();
    if is_free_to_choose(context)
        && is_dense_matrix(&context.objective)
        && is_own_spectrum
        && !task.is_low_rank()
    {
        let most_work = match chosen.search.role() {
            Role::Instant => 0.0,
            _ if is_plain(context) => TRUNCATION_WORK.min(allowances.proof / 8.0),
            Role::Fallback => TRUNCATION_WORK,
            _ => chosen.search.estimate(task)?,
        };
        let proof = cheapest(&Task::new(context, embedded, Scoring::LowRank), &[Role::Proof]);
        if let Some((chosen, work)) = proof.filter(|&(_, work)| work < most_work) {
            let reason = with_cost(
                "Q is dense, and the optimum of its truncation gives both a start and a bound",
                work,
            );
            return Ok(Choice { chosen, reason, truncates: true, allowance });
        }
    }
    Ok(Choice { chosen, reason, truncates: false, allowance })
}

fn cheapest(task: &Task<'_>, roles: &[Role]) -> Option<(Registered, f64)> {
    let wanted = searches().filter(|each| roles.contains(&each.search.role()));
    let fitting = wanted.filter_map(|each| Some((each, each.search.estimate(task).ok()?)));
    fitting.min_by(|a, b| a.1.total_cmp(&b.1))
}

fn with_cost(reason: &str, work: f64) -> String {
    format!("{reason} (about {} on one core)", in_words(work))
}

/// The search for the factor as it is, and why.
fn choose_for_cells(task: &Task<'_>, allowances: &Allowances) -> Result<(Registered, String)> {
    let settings = task.context.settings;
    let fallback = searches().find(|each| each.search.role() == Role::Fallback);
    let fallback = fallback.ok_or_else(|| Diagnostic::failed("no method fits every problem"))?;
    if settings.samples.is_some() || settings.epsilon.is_some() {
        return Ok((fallback, "a number of samples was asked for".into()));
    }

    let is_affordable = |&(each, work): &(Registered, f64)| match each.search.role() {
        Role::Instant => true,
        Role::Proof => work <= allowances.proof,
        _ => work <= allowances.exact,
    };

    let instant_or_cheapest =
        |roles: &[Role]| cheapest(task, &[Role::Instant]).or_else(|| cheapest(task, roles));
    if task.is_low_rank()
        && let Some((chosen, work)) = instant_or_cheapest(&[Role::Proof]).filter(is_affordable)
    {
        let reason = "the objective has low rank, and this is the cheapest proof of its optimum";
        return Ok((chosen, with_cost(reason, work)));
    }
    let exact = instant_or_cheapest(&[Role::Proof, Role::Exact]);
    if let Some((chosen, work)) = exact.filter(is_affordable) {
        return Ok((chosen, with_cost("it is the cheapest search of the factor's cells", work)));
    }
    let too_dear =
        exact.map(|(each, work)| format!(" ({} would take {} on one core)", each.method, in_words(work)));
    let verdict = if is_plain(task.context) { "worth its time" } else { "affordable" };
    Ok((fallback, format!("no exact method is {verdict}{}", too_dear.unwrap_or_default())))
}
