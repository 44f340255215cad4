//! What a method is given to search, and the steps that all methods share.

use std::fmt::Display;
use std::sync::Arc;

use num_complex::Complex64;
use sha2::Digest;

use crate::engine::{Context, Search, SearchProgress, Searched, digest, fingerprint, run_resumable};
use crate::math::Label;
use crate::model::{
    Embedded, Factor, Goal, Identity, Method, Objective, Outcome, Polish, Precision, Result, Scoring,
    SearchSettings, Settings, ShardRecord, Status, flags_of_the_objective,
};
use crate::stop::Stop;

/// The core-seconds that the plan allows a search where it has a choice.
#[derive(Clone, Copy)]
pub(crate) struct SearchWork {
    /// For `sample`, when no count is given.
    pub sampling: f64,
    /// For table-free `arcs` on signed weights, which then gives up.
    pub signed_arcs: f64,
    /// For the table of `arcs`, and for that table where the table-free form is exact too.
    pub table: f64,
    pub optional_table: f64,
    /// For a bound on what `bound` would leave open, if it is likely to be cut short.
    pub open_bound: f64,
}

pub(crate) struct Task<'a> {
    pub context: &'a Context<'a>,
    pub embedded: &'a Embedded,
    pub work: SearchWork,
    pub stop: Stop,
    truncation: Option<Objective>,
}

impl<'a> Task<'a> {
    pub fn new(context: &'a Context<'a>, embedded: &'a Embedded, scoring: Scoring, work: SearchWork) -> Self {
        let truncation =
            || Objective::low_rank(Arc::clone(&embedded.factor), context.objective.roots.clone());
        let truncation = (scoring == Scoring::LowRank).then(truncation);
        Self { context, embedded, work, stop: context.stop.clone(), truncation }
    }

    /// What candidates are compared by.
    pub fn objective(&self) -> &Objective {
        self.truncation.as_ref().unwrap_or(self.context.objective)
    }

    pub fn factor(&self) -> &Factor {
        &self.embedded.factor
    }

    /// Whether the objective is ‖V†z‖², so that the best cell is its optimum.
    pub fn is_low_rank(&self) -> bool {
        self.truncation.is_some() || self.embedded.excess.is_finite()
    }

    pub fn dimension(&self) -> usize {
        self.factor().dimension(self.objective().k())
    }

    /// How finely the search must work for its bound to be a proof. A truncation's never is one.
    pub fn precision(&self) -> Option<&Precision> {
        self.embedded.excess.is_finite().then_some(&self.context.incumbent.precision)
    }

    /// The user's goal as one for ‖V†z‖². A truncation's search cannot tell when that is met, so it has none.
    pub fn goal(&self) -> Goal {
        let Context { incumbent, objective, .. } = self.context;
        if self.precision().is_none() || !incumbent.goal.is_set() {
            return Goal::default();
        }
        let target = incumbent.score_for_the_goal() + objective.constant + self.embedded.excess;
        Goal { target: Some(target), gap: incumbent.goal.gap }
    }

    /// The highest bound on ‖V†z‖² that would leave the user's gap, given these labels.
    pub fn widest_bound_with(&self, labels: &[Label]) -> Option<f64> {
        let widest = self.context.incumbent.widest_bound_with(labels)?;
        Some(widest + self.context.objective.constant - self.embedded.excess)
    }

    /// The bound on ‖V†z‖² once every cell is seen: its optimum is a cell, and the objective is within the excess
    /// of it. `best` is the score that the search compared the cells with, never one recomputed from labels.
    pub fn bound_from_cells(&self, best: f64) -> f64 {
        let best = best + self.objective().constant;
        let margin = self.context.incumbent.precision.margin(best.abs(), self.objective().n());
        best + best.abs() * margin + self.embedded.excess
    }

    /// Runs `search` on the chosen devices. The outcome is exhaustive, or else partial.
    pub fn run_on_devices(&self, method: Method, search: &dyn Search) -> Result<(Outcome, SearchProgress)> {
        let (context, objective) = (self.context, self.objective());
        let identity = context.is_sharded_or_saved().then(|| self.identity_of(method, search));
        // An interrupt may have cut the factor short, and then no checkpoint matches this search.
        let is_sound = !self.embedded.was_interrupted;
        let Searched { progress, devices, is_finished } =
            run_resumable(context, objective, search, identity.as_ref().filter(|_| is_sound), &self.stop)?;

        let best = progress.findings.best.as_ref();
        let winner = best.map(|best| (best.key.to_string(), best.id.to_string()));
        let record = |(shard, identity)| ShardRecord::new(shard, is_finished && is_sound, identity, winner);
        let shard = context.settings.shard.zip(identity).map(record);
        let any_cell = || self.factor().round(&[Complex64::ONE], &objective.roots);
        let labels = best.map_or_else(any_cell, |best| best.labels.clone());
        let outcome = Outcome {
            devices,
            shard,
            is_complete: progress.done.len() == search.units(),
            ..Outcome::on_the_cpu(method, labels, Status::Exhaustive, progress.findings.scored)
        };
        Ok((outcome, progress))
    }

    fn identity_of(&self, method: Method, search: &dyn Search) -> Identity {
        let (settings @ Settings { scoring, seed, sampler, .. }, k) =
            (self.context.settings, self.objective().k());
        let (variant, units, numbering) = (search.variant(), search.units(), search.numbering());
        let text = |polish| format!("{method} {variant} {k} {scoring} {polish} {seed} {units} {numbering}");
        let under = |polish: Polish| digest(|hash| hash.update(text(polish)));
        let digests = [Polish::None, Polish::Greedy, Polish::Anneal, Polish::Tabu, Polish::Auto].map(under);
        fn flag(name: &str, value: Option<impl Display>) -> String {
            value.map_or(format!("no --{name}"), |value| format!("--{name} {value}"))
        }
        let of_the_search = [
            format!("--method {method}"),
            format!("--rank {}", self.embedded.rank),
            flag("embedding", self.embedded.embedding),
            format!("--score {scoring}"),
            format!("--seed {seed}"),
            format!("--sampler {sampler}"),
            flag("samples", settings.samples),
            flag("epsilon", settings.epsilon),
            flag("delta", settings.delta),
            flag("tolerance", settings.tolerance),
        ];
        let flags = flags_of_the_objective(k, settings.minimize).into_iter().chain(of_the_search).collect();
        let fingerprint = fingerprint(self.context.objective, self.factor(), under(self.context.polish));
        (fingerprint, Some(SearchSettings { flags, digests: digests.into() }))
    }
}
