//! Tells the caller and the log how a solve is doing: its stage, its best score and its least bound.

use std::sync::Mutex;
use std::time::Instant;

use super::context::Context;
use super::control::Progress;
use crate::model::NOTICE;

/// Both are negated when minimising.
pub(super) struct BestSoFar {
    began: Instant,
    score_and_bound: Mutex<(Option<f64>, Option<f64>)>,
}

impl BestSoFar {
    pub fn since(began: Instant) -> Self {
        Self { began, score_and_bound: Mutex::default() }
    }
}

impl Context<'_> {
    /// Tells every user, unless a batch would say it for each of its problems.
    pub fn note(&self, text: std::fmt::Arguments<'_>) {
        if !self.control.is_within_a_batch {
            tracing::info!(target: NOTICE, "{text}");
        }
    }

    pub fn report(&self, stage: &'static str, fraction: f64) {
        let Some(best) = &self.best else { return };
        let known = best.score_and_bound.lock().map(|known| *known).unwrap_or_default();
        let [score, bound] = [known.0, known.1]
            .map(|number| number.map(|number| self.sign() * number + self.problem.offset()));
        self.control.report(Progress { stage, fraction: fraction.clamp(0.0, 1.0), score, bound });
    }

    /// Logs a value of the objective's form, if it is the best so far.
    pub fn log_improvement(&self, value: f64) {
        let Some(BestSoFar { began, score_and_bound }) = &self.best else { return };
        let score = self.objective.score_of(value);
        if let Some(mut known) = score_and_bound.lock().ok().filter(|known| known.0 < Some(score)) {
            known.0 = Some(score);
            tracing::info!(
                "score {} after {:.4} s",
                self.sign() * score + self.problem.offset(),
                began.elapsed().as_secs_f64()
            );
        }
    }

    /// Takes the least bound so far into the reports.
    pub fn show_bound(&self, bound: f64) {
        if let Some(mut known) = self.best.as_ref().and_then(|best| best.score_and_bound.lock().ok()) {
            known.1 = Some(
                known.0.map_or(bound + self.objective.rounding, |score| self.reported_bound(score, bound)),
            );
        }
    }
}
