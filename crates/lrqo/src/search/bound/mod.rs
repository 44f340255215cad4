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

use rayon::prelude::*;

use super::cost::NANOSECOND;
use super::task::Task;
use super::trial::{NamedTrial, Trial};
use super::{Role, SearchMethod};
use crate::engine::{Findings, RangeSet, Search, SearchProgress};
use crate::math::{Label, Roots};
use crate::model::{Factor, Method, Outcome, Result, require};
use crate::stop::Stop;
use cpu::DepthFirst;
use search::{Bound, RootRegion, checked_dimension};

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
        let search = Bound::new(task.factor(), &task.objective().roots, &task.context.decompositions)?;
        let (outcome, SearchProgress { done, findings }) = task.run_on_devices(method, &search)?;
        // For a truncation the excess is infinite, and only the stage that made it can use the proof.
        let bound_after = |done: &RangeSet| search.upper_bound(done, &findings) + task.embedded.excess;
        Ok(Outcome {
            bound: bound_after(&done),
            complete_bound: bound_after(&RangeSet::all(search.units())),
            factor_bound: search.upper_bound(&done, &findings),
            candidates: outcome.candidates + search.scored_in_setup,
            ..outcome
        })
    }

    fn trials(&self) -> &'static [NamedTrial] {
        &[("bound, K = 3", |random| Ok(Trial::low_rank(3, random)))]
    }
}

/// An upper bound on ‖V†z‖², and the best labels found, from about `work` core-seconds on the CPU. The work is
/// counted and not timed, so that the answer is the same on every run.
pub(crate) fn bound_within(
    factor: &Factor,
    roots: &Roots,
    work: f64,
    stop: &Stop,
) -> Result<(f64, Vec<Label>)> {
    const AT_ONCE: usize = 8;
    let search = Bound::with_root_regions(factor, roots, 64)?;
    let allowed = (work / evaluation_cost(factor.rows(), search.dimension, roots.k())) as u64;
    let SearchProgress { mut done, mut findings } = search.start(None);
    for (first, regions) in (0..).step_by(AT_ONCE).zip(search.root_regions.chunks(AT_ONCE)) {
        let prove = |root: &RootRegion| {
            let (mut worker, mut found) = (DepthFirst::new(&search), Findings::default());
            worker.most_evaluations = allowed / 4;
            worker.prove(&root.region, stop, &mut found);
            found
        };
        let found: Vec<Findings> = regions.par_iter().map(prove).collect();
        let finished = found.iter().take_while(|found| !found.abandoned).count();
        done.insert(first..first + finished as u128);
        found.into_iter().for_each(|found| findings.absorb(found));
        if finished < regions.len() || findings.scored > allowed || stop.is_due() {
            break;
        }
    }
    let bound = search.upper_bound(&done, &findings);
    Ok((bound, findings.best.map_or_else(|| vec![0; factor.rows()], |best| best.labels)))
}

/// Fitted to Gaussian factors, whose flat landscape is the hard case.
pub(crate) fn proof_cost(n: usize, dimension: usize, k: usize) -> f64 {
    let regions = 75.0 * (1.55 * (n as f64).powf(0.2)).powf(dimension as f64 - 1.0);
    regions * evaluation_cost(n, dimension, k)
}

fn evaluation_cost(n: usize, dimension: usize, k: usize) -> f64 {
    let per_row = 0.04 * dimension as f64 + if k > 4 { 0.15 * f64::from(k.ilog2()) } else { 0.0 };
    (60.0 + per_row * n as f64) * NANOSECOND
}
