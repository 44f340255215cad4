//! The memory that a step takes at least, so that one that cannot fit is never begun.

use super::step::{Action, Step};
use crate::certify;
use crate::engine::Context;
use crate::model::{Error, Form, Polish, memory};

/// The vectors in each of the eigensolver's blocks, of which it has three.
const BLOCK_BYTES_A_ROW: f64 = 3.0 * 4.0 * 8.0;

impl Step {
    pub fn check_memory(&self, context: &Context<'_>) -> Result<(), Error> {
        let (n, k, terms) = (context.objective.n(), context.objective.k(), context.objective.terms());
        // A copy of the terms, in both triangles, and what a local search keeps for one labelling.
        let (copy, landscape) = match context.objective.form {
            Form::Cut(_) => (24.0 * terms as f64, 8.0 * (n * k) as f64),
            Form::Hermitian(_) => (0.0, 16.0 * n as f64),
            Form::LowRank(_) | Form::NegatedLowRank(_) => (0.0, 0.0),
        };
        let (bytes, name) = match self.action {
            Action::Factor if context.settings.factor.is_some() || context.objective.form.is_factor() => {
                return Ok(());
            }
            Action::Factor => (24.0 * terms as f64 + BLOCK_BYTES_A_ROW * n as f64, "the factor"),
            Action::Search(_) => (copy, "the search"),
            Action::Presolve(_) => (copy.min(12.0 * n as f64), "the presolve"),
            Action::Improve(Polish::Greedy) | Action::FirstColumn => (copy + landscape, "the greedy climb"),
            // Each thread has two labellings of its own.
            Action::Improve(_) | Action::Restarts => {
                (copy + landscape * (1 + 2 * rayon::current_num_threads()) as f64, "the local search")
            }
            Action::Bounds(_) => (12.0 * certify::entries(context.objective) as f64, "a bound"),
            Action::FullSdp => (8.0 * (n * n) as f64, "the relaxation"),
            _ => return Ok(()),
        };
        memory::check(bytes, format_args!("{name} for n = {n}, {terms} terms and K = {k}"))
    }
}
