//! The stage after the polish: the least upper bound that a modest amount of work can prove.
//!
//! Every bound here holds for any problem. None trusts an eigensolver: its values only say what to prove.

mod answer;
pub(crate) mod budget;
mod cycles;
mod factor;
mod polygon;
mod quadratic;
pub(crate) mod rounding;
mod spectral;
pub(crate) mod truncation;

use num_complex::Complex64;

use crate::engine::Context;
use crate::math::{Label, Scalar};
use crate::model::{BoundBy, Form, OpenPart, Result, UpperBound};
use crate::polish::LocalSearch;
use crate::stop::Stop;
use budget::Budget;
use truncation::Pending;

/// Which bounds to try.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// `searched_rank` is that of the shifted truncation that the search has maximised, if it has.
    All { searched_rank: Option<usize> },
    /// Only those that depend on the labels.
    AtTheAnswer,
}

/// The best labels and the least bound so far, and what may still be spent on them.
pub(crate) struct Certifier<'a> {
    context: &'a Context<'a>,
    stop: &'a Stop,
    /// Until when an estimate may be proven. A later stop than that of the estimates keeps a slow machine from
    /// wasting them.
    pub proof_stop: &'a Stop,
    budget: Budget,
    pub bound: UpperBound,
    pub labels: Vec<Label>,
    score: f64,
    /// Whether better labels that turn up on the way may replace the answer.
    pub may_improve: bool,
    /// Bounds whose eigenvalue is not proven yet. The others are worth a proof only if that of the least fails.
    pending: Vec<Pending>,
}

impl<'a> Certifier<'a> {
    pub fn new(context: &'a Context<'a>, labels: Vec<Label>, bound: UpperBound, stop: &'a Stop) -> Self {
        let score = context.objective.score_of(context.objective.value(&labels));
        let budget = Budget::of(context, stop);
        let pending = Vec::new();
        Self { context, stop, proof_stop: stop, budget, bound, labels, score, may_improve: false, pending }
    }

    pub fn run(&mut self, scope: Scope) {
        let objective = &self.context.objective;
        if self.is_done() || objective.may_underflow() {
            return;
        }
        let first_score = self.score;
        self.at_the_answer();
        // At K = 2 only real parts count.
        go_on_without(match scope {
            Scope::AtTheAnswer => Ok(()),
            Scope::All { searched_rank } if objective.k() == 2 || objective.is_real() => {
                self.for_any_answer::<f64>(searched_rank)
            }
            Scope::All { searched_rank } => self.for_any_answer::<Complex64>(searched_rank),
        });
        if self.score > first_score {
            self.at_the_answer();
        }
        self.prove_the_pending();
    }

    fn prove_the_pending(&mut self) {
        self.pending.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
        std::mem::take(&mut self.pending).into_iter().for_each(|pending| self.prove(pending));
    }

    /// Bounds one part by itself, since the others have tighter bounds than any that the whole would get.
    pub fn run_on_part(
        &mut self,
        OpenPart { objective, labels, others, has_proven_others }: OpenPart,
        scope: Scope,
    ) {
        if self.is_done() || self.context.objective.may_underflow() {
            return;
        }
        let context = self.context.for_part(objective, self.stop.after_share(0.5));
        let mut part =
            Certifier::new(&context, labels, UpperBound::of_terms(&context.objective), &context.stop);
        part.proof_stop = self.proof_stop;
        part.run(if scope == Scope::AtTheAnswer { scope } else { Scope::All { searched_rank: None } });
        let value = (others + part.bound.value).next_up();
        let is_by_elimination = has_proven_others || part.bound.by == BoundBy::Terms;
        let by = if is_by_elimination { BoundBy::Elimination } else { part.bound.by };
        self.accept(self.context.objective.bound_of(value), by);
    }

    /// Tries only what could prove the labels optimal whatever the rank.
    pub fn try_to_prove(&mut self) -> bool {
        if !self.context.objective.may_underflow() {
            self.at_the_answer();
        }
        self.context.meets(self.score, self.bound.value)
    }

    fn at_the_answer(&mut self) {
        self.pack_cycles();
        go_on_without(if self.context.objective.k() == 2 {
            self.try_certificate::<f64>()
        } else {
            self.try_certificate::<Complex64>()
        });
    }

    fn for_any_answer<T: Scalar>(&mut self, searched_rank: Option<usize>) -> Result<()> {
        match &self.context.objective.form {
            _ if self.is_done() => Ok(()),
            Form::LowRank(factor) => {
                self.bound_factor::<T>(factor).and_then(|()| self.bound_within_polygon())
            }
            _ => self.bound_matrix::<T>(searched_rank),
        }
    }

    fn is_done(&self) -> bool {
        self.stop.is_due() || self.context.meets(self.score, self.bound.value)
    }

    fn accept(&mut self, value: f64, by: BoundBy) {
        tracing::info!("the {by} bound is {value}");
        self.bound = self.bound.or_lower(value, by);
    }

    /// What a new bound must get below to be of use.
    fn to_beat(&self) -> f64 {
        self.pending.iter().map(|pending| pending.estimate).fold(self.bound.value, f64::min)
    }

    fn propose(&mut self, pending: Pending) {
        tracing::debug!("the {} bound would be about {}", pending.by, pending.estimate);
        if self.context.meets(self.score, pending.estimate) {
            self.prove(pending);
        } else if pending.estimate < self.to_beat() {
            self.pending.push(pending);
        }
    }

    fn prove(&mut self, pending: Pending) {
        let by = pending.by;
        if pending.estimate < self.bound.value
            && !self.context.meets(self.score, self.bound.value)
            && let Some(value) = pending.prove(self.bound.value, self.proof_stop)
        {
            self.accept(value, by);
        }
    }

    /// Takes a truncation's maximiser as the answer, if a greedy climb from it ends higher.
    fn consider(&mut self, mut labels: Vec<Label>) {
        let (context, objective) = (self.context, &self.context.objective);
        if self.may_improve {
            LocalSearch::climb(context, self.stop).run(&mut labels, self.bound.value);
            let score = objective.score_of(objective.value(&labels));
            if score > self.score + 1e-12 * self.score.abs() {
                (self.labels, self.score) = (labels, score);
            }
        }
    }
}

/// A bound that fails must not cost the user the answer.
fn go_on_without(attempt: Result<()>) {
    if let Err(error) = attempt {
        tracing::warn!("a bound is left out, because {error}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::with_context;
    use crate::{Control, Problem, Settings};

    #[test]
    fn an_estimate_is_proven_although_the_time_for_estimates_is_over() {
        let edges = (0..40).flat_map(|i| (0..i).map(move |j| (i, j, 1.0)));
        let (clique, settings) =
            (Problem::graph(40, edges).unwrap(), Settings { k: Some(2), ..Settings::default() });
        let bound = with_context(&clique, &settings, &Control::default(), |context| {
            let (over, terms) = (context.stop.within(Some(0.0)), UpperBound::of_terms(&context.objective));
            let mut certifier = Certifier::new(context, vec![0; 40], terms, &context.stop);
            certifier.for_any_answer::<f64>(None)?;
            assert_eq!(certifier.bound.by, BoundBy::Terms);
            certifier.stop = &over;
            certifier.prove_the_pending();
            Ok(certifier.bound.value)
        });
        assert_eq!(bound.unwrap().floor(), 20.0 * 20.0);
    }
}
