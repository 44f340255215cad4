//! Runs the method that was named, or the one that `auto` chooses.

use super::auto::{Choice, choose, is_free_to_choose, is_plain, reason_to_skip_the_search};
use super::registry::{Registered, baseline_of, search_of};
use super::shortcut::{LONG_SEARCH, prove_from_rank_one};
use super::timed;
use crate::certify::truncation::{Pending, SearchedTruncation};
use crate::eliminate::{Depth, eliminate_after};
use crate::embed::embed;
use crate::engine::Context;
use crate::engine::cost::warn_if_long;
use crate::math::Label;
use crate::model::{
    DeviceShare, Diagnostic, Embedded, Method, Outcome, Result, Scoring, Seconds, Status, message,
};
use crate::search::Role;
use crate::search::task::Task;

/// The shares of a time limit after which a proof, and any other search, gives way to the automatic polish.
const PROOF_SHARE: f64 = 0.85;
const START_SHARE: f64 = 0.4;

pub(super) struct Found {
    pub outcome: Outcome,
    /// The factor, if the method used one.
    pub embedded: Option<Embedded>,
    /// What the candidates were compared by.
    pub scoring: Scoring,
    /// The bound that follows if the method maximised a shifted truncation.
    pub truncation_bound: Option<Pending>,
    /// Better labels than the outcome's, if the method has polished them already.
    pub polished: Option<Vec<Label>>,
    /// What each device did in the polish, if a GPU took part.
    pub polish_devices: Vec<DeviceShare>,
}

impl Found {
    pub fn new(outcome: Outcome, embedded: Option<Embedded>, scoring: Scoring) -> Self {
        Self {
            outcome,
            embedded,
            scoring,
            truncation_bound: None,
            polished: None,
            polish_devices: Vec::new(),
        }
    }
}

pub(super) fn run_method(context: &mut Context<'_>, bound: f64, seconds: &mut Seconds) -> Result<Found> {
    let settings = context.settings;
    let start = context.start_labels().filter(|_| settings.method == Method::Auto);
    let is_search = settings.method.uses_factor() && start.is_none();
    if !is_search && context.is_sharded_or_saved() {
        let cause = message! { (shard) " and " (checkpoint) " are for the methods that search a factor" };
        let given = if settings.shard.is_some() { "shard" } else { "method" };
        return Err(Diagnostic::invalid(cause).about_setting(given));
    }
    let without_factor = |outcome| Found::new(outcome, None, settings.scoring);
    if let Some(start) = start {
        // The user's labels take the search's place, and the polish is all that runs.
        let method = context.polish.algorithm().to_string().parse()?;
        return Ok(without_factor(Outcome::on_the_cpu(method, start, Status::Heuristic, 1)));
    }
    if let Some(baseline) = baseline_of(settings.method) {
        return timed(&mut seconds.search, || (baseline.run)(context, bound)).map(without_factor);
    }
    if let Some(reason) = timed(&mut seconds.search, || reason_to_skip_the_search(context)) {
        context.note(format_args!("no search is needed: {reason}"));
        return timed(&mut seconds.search, || eliminate_after(context, Depth::Peel)).map(without_factor);
    }
    context.report("factor", 0.0);
    let embedded = timed(&mut seconds.factor, || embed_for_method(context))?;
    timed(&mut seconds.search, || run_search(context, embedded))
}

pub(super) fn embed_for_method(context: &Context<'_>) -> Result<Embedded> {
    embed(context, search_of(context.settings.method).and_then(|named| named.search.usual_rank()))
}

fn run_search(context: &mut Context<'_>, mut embedded: Embedded) -> Result<Found> {
    let (settings, mut scoring, mut into_bound) = (context.settings, context.settings.scoring, None);
    let mut allowance = f64::INFINITY;
    let Registered { method, search } = match search_of(settings.method) {
        Some(named) => named,
        None => {
            let Choice { chosen, reason, truncates, allowance: own } = choose(context, &embedded)?;
            allowance = own;
            if is_plain(context) {
                let proves = chosen.search.role() == Role::Proof && !truncates;
                context.give_the_search(if proves { PROOF_SHARE } else { START_SHARE });
            }
            let task = Task::new(context, &embedded, if truncates { Scoring::LowRank } else { scoring })
                .within(allowance);
            let is_long = chosen.search.estimate(&task).is_ok_and(|work| work > LONG_SEARCH);
            if is_long
                && is_free_to_choose(context)
                && let Some(found) = prove_from_rank_one(context, &embedded)?
            {
                return Ok(found);
            }
            context.note(format_args!("method {}: {reason}", chosen.method));
            if truncates {
                let truncation =
                    SearchedTruncation::of(&context.objective, embedded.rank, &context.search_stop)?;
                (embedded.factor, scoring, into_bound) =
                    (truncation.factor, Scoring::LowRank, Some(truncation.into_bound));
            }
            chosen
        }
    };
    let task = &Task::new(context, &embedded, scoring).within(allowance);
    let shards = settings.shard.map_or(1, |shard| shard.count());
    let work = search.estimate(task).map_err(|misfit| misfit.or_about_setting("method"))?;
    warn_if_long(method, work / shards as f64, settings);
    if context.is_sharded_or_saved() && !search.keeps_checkpoints(task) {
        context.note(format_args!("this form of {method} takes seconds, so it keeps no checkpoint"));
    }
    context.report("search", 0.0);
    let outcome = Outcome { rank: embedded.rank, ..search.run(method, task)? };
    let truncation_bound = into_bound.map(|into_bound| into_bound(outcome.factor_bound));
    Ok(Found { truncation_bound, ..Found::new(outcome, Some(embedded), scoring) })
}
