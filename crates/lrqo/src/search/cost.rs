//! The estimated work that the searches of directions share.

use crate::engine::cost::NANOSECOND;
use crate::model::{Form, Objective};

/// Labelling and scoring one direction of `dimension` real components.
pub(crate) fn candidate_cost(objective: &Objective, dimension: usize) -> f64 {
    let per_term = match objective.form {
        Form::Cut(_) if objective.is_integral() => 0.008,
        Form::Cut(_) => 0.08,
        Form::Hermitian(_) => 0.1,
        Form::LowRank(_) | Form::NegatedLowRank(_) => 0.25,
    };
    let per_label = 0.05 * dimension as f64
        + if objective.k() > 4 { 0.15 * f64::from(objective.k().ilog2()) } else { 0.0 };
    (20.0 + per_label * objective.n() as f64 + per_term * objective.terms() as f64) * NANOSECOND
}
