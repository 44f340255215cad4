//! Branch and bound for max ‖V†z‖².
//!
//! If the optimum's own direction lies within an angle ρ of the unit vector d, then h(d) ≥ √OPT · cos ρ.
//! So a region with h(d)² ≤ best · cos²ρ holds nothing better, and the others are split. This needs
//! no general position, and gives an upper bound at any moment.

mod cpu;
pub(crate) mod gpu;
pub(crate) mod region;
pub(crate) mod search;
mod support;

use super::cost::NANOSECOND;
use super::task::Task;
use super::trial::{NamedTrial, Trial};
use super::{Role, SearchMethod};
use crate::engine::{RangeSet, Search, SearchProgress};
use crate::model::{Method, Outcome, Result, require};
use search::{Bound, checked_dimension};

pub(crate) struct BoundMethod;

impl SearchMethod for BoundMethod {
    fn role(&self) -> Role {
        Role::Proof
    }

    fn estimate(&self, task: &Task<'_>) -> Result<f64> {
        let (factor, k, rank) = (task.factor(), task.objective().k(), task.embedded.rank);
        require!(
            task.is_low_rank(),
            [
                "bound needs a positive semidefinite objective of rank at most {rank}; with "
                (score = "low-rank") " it solves the truncation"
            ]
        );
        Ok(proof_cost(factor.rows(), checked_dimension(factor.columns(), factor.is_real(), k)?, k))
    }

    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let search = Bound::new(task.factor(), &task.objective().roots, &task.context.memo)?;
        let (outcome, SearchProgress { done, findings }) = task.run_on_devices(method, &search)?;
        // A proof about a truncation says nothing of the full objective: there the excess is infinite.
        let bound_after = |done: &RangeSet| search.upper_bound(done, &findings) + task.embedded.excess;
        Ok(Outcome {
            bound: bound_after(&done),
            complete_bound: bound_after(&RangeSet::all(search.units())),
            candidates: outcome.candidates + search.scored_in_setup,
            ..outcome
        })
    }

    fn trials(&self) -> &'static [NamedTrial] {
        &[("bound, K = 3", |random| Ok(Trial::low_rank(3, random)))]
    }
}

/// Fitted to Gaussian factors, whose flat landscape is the hard case.
pub(crate) fn proof_cost(n: usize, dimension: usize, k: usize) -> f64 {
    let (n, free) = (n as f64, dimension as f64 - 1.0);
    let regions = 75.0 * (1.55 * n.powf(0.2)).powf(free);
    let per_row = 0.04 * dimension as f64 + if k > 4 { 0.15 * f64::from(k.ilog2()) } else { 0.0 };
    regions * (60.0 + per_row * n) * NANOSECOND
}
