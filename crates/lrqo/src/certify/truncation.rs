//! The shifted truncation.
//!
//! With the eigenvalues λ₁ ≥ λ₂ ≥ … of H, and W holding its top r eigenvectors, each times √(λⱼ − λᵣ₊₁), the matrix
//! H − WW† has no eigenvalue above λᵣ₊₁. So z†Hz ≤ n·λᵣ₊₁ + max ‖W†z‖², and `bound` gives the last term.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use super::budget::{LANCZOS_STEPS, cholesky_cost, has_time_for};
use super::quadratic::{Quadratic, is_real_type};
use crate::math::Scalar;
use crate::math::eigen::MAX_CERTIFIED;
use crate::math::eigen::{Guesses, Hermitian, Ritz, RitzRequest, top_ritz_pairs};
use crate::model::{BoundBy, Factor, Objective, Result};
use crate::search::bound::proof_cost;
use crate::search::bound::region::MAX_DIMENSION;
use crate::stop::Stop;

/// A bound that waits for a proof of its eigenvalue.
pub(crate) struct Pending {
    pub estimate: f64,
    pub by: BoundBy,
    prove: Box<Proof>,
}

type Proof = dyn FnOnce(f64, &Stop) -> Option<f64> + Send;

impl Pending {
    /// The bound that `form` gives, with `guesses` at its largest eigenvalue.
    pub(super) fn new<T: Scalar>(form: Quadratic<T>, guesses: Guesses, by: BoundBy) -> Self {
        let estimate = form.bound_at(guesses[0]);
        let prove = move |to_beat: f64, stop: &Stop| {
            let work = cholesky_cost(form.matrix.n(), is_real_type::<T>());
            let has_time = || form.matrix.n() <= MAX_CERTIFIED && has_time_for(work, stop);
            let mut useful =
                guesses.into_iter().take_while(|&guess| form.bound_at(guess) < to_beat && has_time());
            Some(form.bound_at(useful.find_map(|guess| form.matrix.to_dense().prove(guess))?))
        };
        Self { estimate, by, prove: Box::new(prove) }
    }

    /// `None` if no bound below `to_beat` is proven in time.
    pub fn prove(self, to_beat: f64, stop: &Stop) -> Option<f64> {
        (self.prove)(to_beat, stop)
    }
}

/// W, and the rest of the form.
pub(crate) struct Truncation<T> {
    pub factor: Arc<Factor>,
    rest: Quadratic<T>,
    guesses: Guesses,
}

impl<T: Scalar> Truncation<T> {
    /// `form` must be sparse alone, and `ritz` its top r + 1 pairs.
    pub(super) fn new(form: Quadratic<T>, ritz: &Ritz<T>) -> Self {
        let sizes = ritz.values.iter().map(|value| value - ritz.guesses[0]).filter(|&excess| excess > 0.0);
        let sizes: Vec<f64> = sizes.map(f64::sqrt).collect();
        let n = form.matrix.n();
        let right = Mat::from_fn(n, sizes.len(), |i, j| ritz.vectors[(i, j)] * sizes[j]);
        let entry =
            |i: usize, j: usize| if sizes.is_empty() { Complex64::ZERO } else { right[(i, j)].complex() };
        let factor = Arc::new(Factor::from_fn(n, sizes.len().max(1), entry));
        let matrix = Hermitian { left: -&right, right, ..form.matrix };
        Self { factor, rest: Quadratic { matrix, ..form }, guesses: ritz.guesses }
    }

    /// About the bound that this maximum of ‖W†z‖² would give.
    pub(super) fn estimate(&self, maximum: f64) -> f64 {
        self.rest.bound_at(self.guesses[0]) + self.rest.slope * maximum
    }

    /// The bound, given one on ‖W†z‖².
    pub fn with_maximum(mut self, maximum: f64, by: BoundBy) -> Pending {
        self.rest.constant += self.rest.slope * maximum;
        Pending::new(self.rest, self.guesses, by)
    }
}

/// The truncation of Q itself, for a search to maximise, and the way from its maximum to a bound.
pub(crate) struct SearchedTruncation {
    pub factor: Arc<Factor>,
    pub into_bound: Box<dyn FnOnce(f64) -> Pending + Send>,
}

impl SearchedTruncation {
    pub fn of(objective: &Objective, rank: usize, stop: &Stop) -> Result<Self> {
        if objective.is_real() {
            Self::typed::<f64>(objective, rank, stop)
        } else {
            Self::typed::<Complex64>(objective, rank, stop)
        }
    }

    fn typed<T: Scalar>(objective: &Objective, rank: usize, stop: &Stop) -> Result<Self> {
        let form = Quadratic::<T>::of(objective);
        let count = (rank + 1).min(objective.n());
        let request = RitzRequest {
            count,
            most_steps: 2 * LANCZOS_STEPS,
            tolerance: 1e-9,
            useless_above: f64::INFINITY,
        };
        let ritz = top_ritz_pairs(&form.matrix, &request, &stop.after_share(0.5))?;
        let truncation = Truncation::new(form, &ritz);
        Ok(Self {
            factor: Arc::clone(&truncation.factor),
            into_bound: Box::new(|maximum| truncation.with_maximum(maximum, BoundBy::ShiftedTruncation)),
        })
    }
}

/// What maximising one truncation may take. Tiny problems get less, as they come by the thousand.
pub(super) fn truncation_work(n: usize) -> f64 {
    (1e-5 * (n * n) as f64).min(0.02)
}

/// The highest rank that `bound` is likely to finish within `work`.
pub(super) fn affordable_rank(n: usize, k: usize, work: f64) -> usize {
    let parts = if k == 2 { 1 } else { 2 };
    let ranks = 1..n.min(MAX_DIMENSION / parts + 1);
    ranks.take_while(|rank| proof_cost(n, parts * rank, k) <= work).count()
}
