//! The stages after the search: the polish and the bounds.

use std::time::Instant;

use super::auto::{is_dense_matrix, is_free_to_choose};
use super::method::Found;
use super::timed;
use crate::certify::budget::early_stops;
use crate::certify::{Certifier, Scope};
use crate::engine::Context;
use crate::math::Label;
use crate::model::{BoundBy, Form, OpenPart, Polish, Seconds, UpperBound};
use crate::polish::moves::restarts::climb_from_directions;
use crate::polish::{LocalSearch, Polished};
use crate::stop::Stop;

/// The best labels, and the least bound that holds for the whole problem.
pub(super) fn finish(
    context: &Context<'_>,
    found: &mut Found,
    bound: UpperBound,
    seconds: &mut Seconds,
) -> (Vec<Label>, UpperBound) {
    let mut bounds = timed(&mut seconds.bound, || Bounds::after_the_search(context, found, bound));
    context.log_improvement(context.objective.value(&found.outcome.labels));
    context.show_bound(bounds.least.value);
    context.report("polish", 0.0);
    let (start, mut paused) = (Instant::now(), 0.0);
    let mut labels = start_of_the_polish(context, found, bounds.target());
    // A method that eliminates has left nothing for a greedy polish to prove.
    let eliminates = context.polish != Polish::Greedy || !found.outcome.has_eliminated;
    let (algorithm, stop, target) = (context.polish, &context.polish_stop, bounds.target());
    // With the bounds known before it anneals, the automatic polish can stop as soon as it meets one.
    let mut pause = |labels: &mut Vec<Label>, polished: Polished| {
        let [stop, proof_stop] = early_stops(context);
        timed(&mut paused, || bounds.tighten(labels, polished, [&stop, &proof_stop]));
        bounds.target()
    };
    let mut polished = LocalSearch { context, algorithm, eliminates, stop, stage: "polish" }.run_with_pause(
        &mut labels,
        target,
        (algorithm == Polish::Auto).then_some(&mut pause),
    );
    seconds.polish = start.elapsed().as_secs_f64() - paused;
    seconds.bound += paused;
    found.polish_devices = std::mem::take(&mut polished.devices);
    timed(&mut seconds.bound, || bounds.tighten(&mut labels, polished, [&context.stop; 2]));
    (labels, bounds.least)
}

fn start_of_the_polish(
    context: &Context<'_>,
    Found { outcome, embedded, polished, .. }: &Found,
    target: f64,
) -> Vec<Label> {
    let objective = &context.objective;
    let own = polished.as_ref().unwrap_or(&outcome.labels);
    let start = context.start_labels().filter(|start| objective.value(start) > objective.value(own));
    let mut labels = start.unwrap_or_else(|| own.clone());
    let directions = match (&objective.form, embedded) {
        (Form::LowRank(own), Some(_)) => Some(own),
        (_, Some(embedded)) if is_dense_matrix(objective) => Some(&embedded.factor),
        _ => None,
    };
    let is_open = || !context.meets(objective.score_of(objective.value(&labels)), target);
    if let Some(factor) = directions.filter(|_| is_free_to_choose(context) && is_open()) {
        climb_from_directions(context, factor, &mut labels);
    }
    labels
}

struct Bounds<'a> {
    context: &'a Context<'a>,
    least: UpperBound,
    /// What the search claims once all of its shards are done.
    of_the_search: f64,
    /// The part that the method has left open.
    open_part: Option<OpenPart>,
    /// The bounds that are still to try, and the value of the labels that they were last tried on.
    scope: Scope,
    tried_at: f64,
}

impl<'a> Bounds<'a> {
    fn after_the_search(context: &'a Context<'a>, found: &mut Found, known: UpperBound) -> Self {
        let outcome = &mut found.outcome;
        let least = known.or_lower(outcome.bound, outcome.bound_by);
        // This proof needs no labels, so it comes before the polish can use up a time limit.
        let proven =
            found.truncation_bound.take().and_then(|pending| pending.prove(least.value, &context.stop));
        // A shard goes on as the whole run would if its labels were to win.
        let is_as_if_complete = outcome.is_complete || outcome.shard_outcome.is_some();
        Self {
            context,
            least: least.or_lower(proven.unwrap_or(f64::INFINITY), BoundBy::ShiftedTruncation),
            of_the_search: if is_as_if_complete { outcome.complete_bound } else { f64::INFINITY },
            open_part: outcome.open_part.take(),
            scope: Scope::All {
                searched_rank: (proven.is_some() && outcome.is_complete).then_some(outcome.rank),
            },
            tried_at: f64::NEG_INFINITY,
        }
    }

    /// A score that is not worth improving on.
    fn target(&self) -> f64 {
        self.least.value.min(self.of_the_search)
    }

    /// Better labels may turn up on the way.
    fn tighten(&mut self, labels: &mut Vec<Label>, polished: Polished, [stop, proof_stop]: [&Stop; 2]) {
        let (context, objective) = (self.context, &self.context.objective);
        self.least = self.least.or_lower(polished.bound, BoundBy::Elimination);
        let value = objective.value(labels);
        if value <= self.tried_at || context.meets(objective.score_of(value), self.target()) {
            return;
        }
        context.show_bound(self.least.value);
        context.report("bound", 0.0);
        let mut certifier = Certifier::new(context, std::mem::take(labels), self.least, stop);
        (certifier.may_improve, certifier.proof_stop) = (is_free_to_choose(context), proof_stop);
        if let Some(part) = polished.open_part.or(self.open_part.take()) {
            certifier.run_on_part(part, self.scope);
        }
        certifier.run(self.scope);
        (*labels, self.least) = (certifier.labels, certifier.bound);
        context.show_bound(self.least.value);
        if !stop.is_due() {
            (self.scope, self.tried_at) = (Scope::AtTheAnswer, objective.value(labels));
        }
    }
}
