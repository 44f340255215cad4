//! A form split into its top eigenpairs, as a factor W, and the rest.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use super::Claim;
use super::budget::LANCZOS_STEPS;
use super::quadratic::{Quadratic, real_or_complex};
use crate::math::Scalar;
use crate::math::eigen::{Guesses, Hermitian, Ritz, RitzRequest, top_ritz_pairs};
use crate::model::{BoundBy, Factor, Objective, Result};
use crate::stop::Stop;

/// W, and the rest of the form.
pub(super) struct Truncation<T> {
    pub factor: Arc<Factor>,
    rest: Quadratic<T>,
    guesses: Guesses,
}

impl<T: Scalar> Truncation<T> {
    /// `form` must be sparse alone, and `ritz` its top r + 1 pairs.
    pub fn new(form: Quadratic<T>, ritz: &Ritz<T>) -> Self {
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
    pub fn estimate(&self, maximum: f64) -> f64 {
        self.rest.bound_at(self.guesses[0]) + self.rest.slope * maximum
    }

    /// The bound, given one on ‖W†z‖².
    pub fn with_maximum(mut self, maximum: f64, by: BoundBy) -> Claim {
        self.rest.constant += self.rest.slope * maximum;
        Claim::of_eigenvalue(self.rest, self.guesses, by)
    }
}

/// The truncation of Q itself, for a search to maximise, and the way from its maximum to a bound.
pub(crate) struct SearchedTruncation {
    pub factor: Arc<Factor>,
    pub into_claim: Box<dyn FnOnce(f64) -> Claim + Send>,
}

impl SearchedTruncation {
    pub fn of(objective: &Objective, rank: usize, stop: &Stop) -> Result<Self> {
        let (count, most_steps) = ((rank + 1).min(objective.n()), 2 * LANCZOS_STEPS);
        let request = RitzRequest { count, most_steps, tolerance: 1e-9, useless_above: f64::INFINITY };
        real_or_complex!(objective.is_real(), |T| {
            let form = Quadratic::<T>::with_diagonal(objective);
            let ritz = top_ritz_pairs(&form.matrix, &request, &stop.after_share(0.5))?;
            let truncation = Truncation::new(form, &ritz);
            Ok(Self {
                factor: Arc::clone(&truncation.factor),
                into_claim: Box::new(|maximum| truncation.with_maximum(maximum, BoundBy::ShiftedTruncation)),
            })
        })
    }
}
