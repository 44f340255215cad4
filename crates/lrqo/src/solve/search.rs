//! The steps that search the factor.

use std::sync::Arc;

use super::auto::{Choice, is_free_to_choose, search_work};
use super::bounds::usual_budget;
use super::registry::{Registered, SWEEP};
use super::run::Run;
use crate::certify::{Certifier, Group, SearchedTruncation, USUAL};
use crate::engine::Context;
use crate::engine::cost::warn_if_long;
use crate::model::{BoundBy, Embedded, Factor, Method, Outcome, Polish, Result, Scoring};
use crate::polish::climb;
use crate::search::task::Task;
use crate::stop::Stop;

impl Run<'_> {
    pub fn search(&mut self, context: &Context<'_>, choice: &Choice, stop: &Stop) -> Result<()> {
        let (Registered { method, search }, settings) = (choice.search, context.settings);
        let Some(embedded) = &mut self.embedded else { return Ok(()) };
        if settings.method == Method::Auto {
            context.note(format_args!("method {method}: {}", choice.reason));
        }
        let (mut scoring, mut into_claim) = (settings.scoring, None);
        if choice.truncates {
            let truncation = SearchedTruncation::of(context.objective, embedded.rank, stop)?;
            (embedded.factor, into_claim) = (truncation.factor, Some(truncation.into_claim));
            (scoring, self.has_truncated) = (Scoring::LowRank, true);
        }
        let mut task = Task::new(context, embedded, scoring, choice.work);
        task.stop = stop.clone();
        let estimate = search.estimate(&task).map_err(|misfit| misfit.or_about_setting("method"))?;
        warn_if_long(method, estimate / settings.shard.map_or(1, |shard| shard.count()) as f64, settings);
        if context.is_sharded_or_saved() && !choice.is_saved {
            context.note(format_args!(
                "this form of {method} takes seconds, so a checkpoint keeps only its answer"
            ));
        }
        context.report("search", 0.0);
        let outcome = Outcome { rank: embedded.rank, ..search.run(method, &task)? };

        // The excess is infinite unless Q has the factor's rank, and then these bound nothing.
        let on_the_score = |on_the_factor: f64| on_the_factor + embedded.excess - context.objective.constant;
        context.incumbent.tighten(on_the_score(outcome.factor_bound), BoundBy::LowRank);
        context.incumbent.bound_the_shard(on_the_score(outcome.factor_bound_in_the_shard));
        // This proof needs no labels, so it comes before the polish can use up a time limit.
        let claim = into_claim.map(|into_claim| into_claim(outcome.factor_bound));
        let is_proven = claim.is_some_and(|claim| claim.prove_for(&context.incumbent, &context.stop));
        self.searched_rank = (is_proven && outcome.is_complete).then_some(outcome.rank);
        self.end_the_method(context, outcome);
        Ok(())
    }

    /// Where one vector carries the signal, as in synchronisation, its rounding is often optimal already.
    pub fn try_the_first_column(&mut self, context: &Context<'_>, stop: &Stop) -> Result<()> {
        let Context { objective, incumbent, .. } = context;
        let Some(whole @ Embedded { factor, .. }) = &self.embedded else { return Ok(()) };
        // One real column reaches only two labels.
        let column = match factor.is_real() && factor.columns() > 1 && objective.k() > 2 {
            true => factor.packed(),
            false => Factor::from_fn(factor.rows(), 1, |i, _| factor.row(i)[0]),
        };
        let embedded = Embedded { factor: Arc::new(column), rank: 1, excess: f64::INFINITY, ..*whole };
        let task = Task::new(context, &embedded, Scoring::Full, search_work(context, f64::INFINITY));
        let outcome = Outcome { rank: 1, ..SWEEP.search.run(SWEEP.method, &task)? };

        let mut labels = outcome.labels.clone();
        if context.polish != Polish::None {
            climb(objective, &mut labels);
        }
        incumbent.offer(&labels);
        let budget = usual_budget(context, objective, stop);
        let mut certifier = Certifier::new(incumbent, budget, stop);
        match incumbent.goal.gap {
            Some(_) => certifier.narrow_the_gap(USUAL),
            None => certifier.try_to_close_the_gap(&[Group::AtTheLabels]),
        }
        // A method that was named still runs, and finds the goal met at once.
        if incumbent.is_enough() && is_free_to_choose(context) {
            let found =
                if incumbent.is_proven_by(f64::INFINITY) { "a proven optimum" } else { "what was asked for" };
            context.note(format_args!("method sweep: rank 1 already leads to {found}"));
            self.outcome = Some(outcome);
        }
        Ok(())
    }
}
