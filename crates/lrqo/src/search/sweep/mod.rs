//! Algorithm 1: turn the direction through one sector, moving one label at a time.

mod column;
mod cpu;

use super::task::Task;
use super::{Role, SearchMethod};
use crate::engine::cost::NANOSECOND;
use crate::model::{Factor, Form, Method, Outcome, Result, Status, require};
pub(crate) use column::sweep_column;
use cpu::sweep_cells;

pub(crate) struct SweepMethod;

impl SearchMethod for SweepMethod {
    fn role(&self) -> Role {
        Role::Instant
    }

    fn usual_rank(&self) -> Option<usize> {
        Some(1)
    }

    fn estimate(&self, task: &Task<'_>) -> Result<f64> {
        let objective = task.objective();
        let is_one_column = fits(task.factor(), objective.k());
        require!(is_one_column, ["sweep needs " (rank = 1) ", or a real factor of rank 2 at K = 2"]);
        require!(task.context.settings.shard.is_none(), ["sweep is too quick to be split: drop "(shard)]);
        let n = objective.n() as f64;
        Ok((8.0 * n * (n + 1.0).log2() + 20.0 * objective.terms() as f64) * NANOSECOND)
    }

    fn keeps_checkpoints(&self, _: &Task<'_>) -> bool {
        false
    }

    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let (context, objective, factor) = (task.context, task.objective(), task.factor());
        if matches!(&context.objective.form, Form::LowRank(own) if own.columns() == 1 && **own == *factor) {
            return Ok(sweep_column(factor.entries(), &objective.roots, &context.incumbent.precision));
        }
        let (labels, value, candidates) = sweep_cells(objective, factor);
        let outcome = Outcome::on_the_cpu(method, labels, Status::Exhaustive, candidates);
        Ok(outcome.bounded_once_complete(task.bound_from_cells(objective.score_of(value))))
    }
}

/// Whether the factor's cells are those of a single complex column.
fn fits(factor: &Factor, k: usize) -> bool {
    // At K = 2, Re((v₁ + i·v₂)·e^(iφ)) runs through every real combination of two columns.
    factor.columns() == 1 || (factor.columns() == 2 && k == 2 && factor.is_real())
}
