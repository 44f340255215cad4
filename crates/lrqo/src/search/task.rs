//! What a method is given to search, and the steps that all methods share.

use std::sync::Arc;

use num_complex::Complex64;

use super::PROOF_MARGIN;
use crate::engine::{Context, Search, SearchProgress, Searched, fingerprint, run_resumable};
use crate::model::{
    Embedded, Factor, Fingerprint, Method, Objective, Outcome, Result, Scoring, Settings, ShardOutcome,
    Status,
};

pub(crate) struct Task<'a> {
    pub context: &'a Context<'a>,
    pub embedded: &'a Embedded,
    /// The most estimated work for a search that can make do with less.
    pub allowance: f64,
    truncation: Option<Objective>,
}

impl<'a> Task<'a> {
    pub fn new(context: &'a Context<'a>, embedded: &'a Embedded, scoring: Scoring) -> Self {
        let truncation =
            || Objective::low_rank(Arc::clone(&embedded.factor), context.objective.roots.clone());
        let truncation = (scoring == Scoring::LowRank).then(truncation);
        Self { context, embedded, allowance: f64::INFINITY, truncation }
    }

    pub fn within(self, allowance: f64) -> Self {
        Self { allowance, ..self }
    }

    /// What candidates are compared by.
    pub fn objective(&self) -> &Objective {
        self.truncation.as_ref().unwrap_or(&self.context.objective)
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

    /// The bound once every cell is seen: the optimum of ‖V†z‖² is a cell, and the objective is within the excess
    /// of that. `best` is the score that the search compared the cells with, never one recomputed from labels.
    pub fn bound_from_cells(&self, best: f64) -> f64 {
        best + best.abs() * PROOF_MARGIN + 2.0 * self.embedded.excess
    }

    /// Runs `search` on the chosen devices. The outcome is exhaustive, or else partial.
    pub fn run_on_devices(&self, method: Method, search: &dyn Search) -> Result<(Outcome, SearchProgress)> {
        let (context, objective) = (self.context, self.objective());
        let fingerprint = context.is_sharded_or_saved().then(|| self.fingerprint_of(method, search));
        // An interrupt may have cut the factor short, and then no checkpoint matches this search.
        let is_sound = !self.embedded.was_interrupted;
        let Searched { progress, devices, is_finished } =
            run_resumable(context, objective, search, fingerprint.as_ref().filter(|_| is_sound))?;

        let best = progress.findings.best.as_ref();
        let shard_outcome =
            context.settings.shard.zip(fingerprint).map(|(shard, fingerprint)| ShardOutcome {
                shard,
                is_finished: is_finished && is_sound,
                fingerprint,
                winner: best.map(|best| (best.key.to_string(), best.id.to_string())),
            });
        let any_cell = || self.factor().round(&[Complex64::ONE], &objective.roots);
        let labels = best.map_or_else(any_cell, |best| best.labels.clone());
        let outcome = Outcome {
            devices,
            shard_outcome,
            is_complete: progress.done.len() == search.units(),
            ..Outcome::on_the_cpu(method, labels, Status::Exhaustive, progress.findings.scored)
        };
        Ok((outcome, progress))
    }

    fn fingerprint_of(&self, method: Method, search: &dyn Search) -> Fingerprint {
        let (Settings { scoring, seed, .. }, polish) = (self.context.settings, self.context.polish);
        let (k, variant, units) = (self.objective().k(), search.variant(), search.units());
        let settings =
            format!("{method} {variant} {k} {scoring} {polish} {seed} {units} {}", search.numbering());
        fingerprint(&self.context.objective, self.factor(), &settings)
    }
}
