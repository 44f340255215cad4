//! A bound on the score that may still wait for the proof of an eigenvalue, which costs more than finding it.

use super::budget::cholesky_cost;
use super::quadratic::Quadratic;
use crate::engine::Incumbent;
use crate::math::eigen::{Guesses, MAX_CERTIFIED, worth_trying};
use crate::math::{Label, Scalar};
use crate::model::BoundBy;
use crate::stop::Stop;

pub(crate) struct Claim {
    pub(super) estimate: f64,
    pub(super) by: BoundBy,
    /// `None` if the estimate is proven already.
    pub(super) proof: Option<Box<Proof>>,
    /// The best labels of the truncation that gave the bound, which are often good for the objective too.
    pub(super) maximiser: Option<Vec<Label>>,
}

/// Gives a proven bound below its first argument, if it finds one in time.
type Proof = dyn FnOnce(f64, &Stop) -> Option<f64> + Send;

impl Claim {
    pub(super) fn proven(bound: f64, by: BoundBy) -> Self {
        Self { estimate: bound, by, proof: None, maximiser: None }
    }

    /// The bound that `form` gives, with `guesses` at its largest eigenvalue.
    pub(super) fn of_eigenvalue<T: Scalar>(form: Quadratic<T>, guesses: Guesses, by: BoundBy) -> Self {
        let estimate = form.bound_at(guesses[0]);
        tracing::debug!("the {by} bound would be about {estimate}");
        let proof = move |to_beat: f64, stop: &Stop| {
            let work = cholesky_cost(form.matrix.n(), T::IS_REAL);
            let has_time = || form.matrix.n() <= MAX_CERTIFIED && stop.has_time_for(work);
            let mut useful = worth_trying(guesses, work, stop)
                .take_while(|&guess| form.bound_at(guess) < to_beat && has_time());
            Some(form.bound_at(useful.find_map(|guess| form.matrix.to_dense().prove(guess, stop))?))
        };
        Self { estimate, by, proof: Some(Box::new(proof)), maximiser: None }
    }

    /// Tightens the incumbent's bound, if the claim is of use to it and holds. Returns whether it was proven.
    pub fn prove_for(self, incumbent: &Incumbent<'_>, stop: &Stop) -> bool {
        let bound = match self.proof {
            None => Some(self.estimate),
            Some(_) if incumbent.is_enough() => None,
            Some(proof) => proof(incumbent.bound().0, stop),
        };
        bound.inspect(|&bound| incumbent.tighten(bound, self.by)).is_some()
    }
}
