//! What a method is given to search, and the steps that all methods share.

use std::sync::Arc;

use num_complex::Complex64;
use sha2::Digest;

use crate::engine::{Context, Search, SearchProgress, Searched, digest, fingerprint, run_resumable};
use crate::model::{
    Embedded, Factor, Fingerprint, Method, Objective, Outcome, Polish, Precision, Result, SEARCH_SETTINGS,
    Scoring, SearchSettings, Settings, ShardOutcome, Status,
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

    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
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
        let shard =
            context.settings.shard.zip(identity).map(|(shard, (fingerprint, settings))| ShardOutcome {
                shard,
                is_finished: is_finished && is_sound,
                fingerprint,
                settings,
                winner: best.map(|best| (best.key.to_string(), best.id.to_string())),
                bound_of_its_part: f64::INFINITY,
            });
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

    /// What a stored part of this search is recognised by.
    fn identity_of(&self, method: Method, search: &dyn Search) -> (Fingerprint, SearchSettings) {
        let Settings { scoring, seed, sampler, samples, epsilon, delta, tolerance, minimize, .. } =
            *self.context.settings;
        let (k, variant, units, numbering) =
            (self.objective().k(), search.variant(), search.units(), search.numbering());
        let under = |polish: Polish| {
            digest(|hash| {
                hash.update(format!("{method} {variant} {k} {scoring} {polish} {seed} {units} {numbering}"))
            })
        };
        fn text(value: impl ToString) -> String {
            value.to_string()
        }
        let values: [Option<String>; SEARCH_SETTINGS.len()] = [
            Some(text(k)),
            minimize.then(String::new),
            Some(text(method)),
            Some(text(self.embedded.rank)),
            self.embedded.embedding.map(text),
            Some(text(scoring)),
            Some(text(seed)),
            Some(text(sampler)),
            samples.map(text),
            epsilon.map(text),
            delta.map(text),
            tolerance.map(text),
        ];
        let values =
            SEARCH_SETTINGS.into_iter().zip(values).filter_map(|(name, value)| Some((name.into(), value?)));
        let digests =
            [Polish::None, Polish::Greedy, Polish::Anneal, Polish::Tabu, Polish::Auto].map(under).into();
        let settings = SearchSettings { values: values.collect(), digests };
        (fingerprint(self.context.objective, self.factor(), under(self.context.polish)), settings)
    }
}
