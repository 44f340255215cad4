//! Branch and bound for max ‖V†z‖².
//!
//! If the optimum's own direction lies within an angle ρ of the unit vector d, then h(d) ≥ √OPT · cos ρ.
//! So a region with h(d)² ≤ best · cos²ρ holds nothing better, and the others are split. This needs
//! no general position, and gives an upper bound at any moment.

mod basis;
pub(crate) mod corners;
mod cost;
mod cpu;
mod descent;
pub(crate) mod gpu;
pub(crate) mod near;
pub(crate) mod region;
mod screen;
pub(crate) mod search;
mod setup;
pub(crate) mod shapes;
pub(crate) mod small;
mod support;

use rayon::prelude::*;

use super::task::Task;
use super::trial::{NamedTrial, Trial};
use super::{Role, SearchMethod};
use crate::engine::{Findings, RangeSet, Search, SearchProgress};
use crate::math::eigen::MAX_CERTIFIED;
use crate::math::{Label, Roots};
use crate::model::{Factor, Method, Outcome, Result, require};
use crate::stop::Stop;
pub(crate) use cost::proof_cost;
use cost::{cost_in_f64, evaluation_cost, share_within};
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
                "bound needs a positive semidefinite objective of rank at most {rank}, or a dense one of n ≤ {MAX_CERTIFIED} in which a few eigenvalues stand far above the rest; with "
                (score = "low-rank") " it solves the truncation"
            ]
        );
        let (n, dimension) = (factor.rows(), checked_dimension(factor, k)?);
        Ok(match task.context.is_sharded_or_saved() {
            // `auto` must choose the same for every part and every resumed run, whatever its gap.
            true => cost_in_f64(n, dimension, k),
            false => proof_cost(n, dimension, k) * share_within(task.goal().gap.unwrap_or(0.0), n, dimension),
        })
    }

    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let (context, factor, roots) = (task.context, task.factor(), &task.objective().roots);
        let stop = task.stop.after_share(0.3);
        let mut search = match context.is_sharded_or_saved() {
            true => Bound::numbered(factor, roots, task.goal(), &context.decompositions, &stop)?,
            false => Bound::new(factor, roots, task.goal(), &stop)?,
        }
        .fine_enough_for(task.precision(), &task.stop)
        .within_a_gap(|labels| task.widest_bound_with(labels));
        if task.work.open_bound > 0.0 && !search.has_met_its_target() {
            let seconds = task.work.open_bound / rayon::current_num_threads() as f64;
            let found = search.lower_the_ceilings(&task.stop.within(Some(seconds)));
            // What it finds depends on the clock, as only a run with a time limit may.
            if context.settings.time_limit.is_some() {
                search.found_in_setup.absorb(found);
            }
        }
        let (outcome, SearchProgress { done, findings }) = task.run_on_devices(method, &search)?;
        let outcome = Outcome {
            labels: search.canonical(&outcome.labels),
            factor_bound: search.upper_bound(&done, &findings),
            candidates: outcome.candidates + search.scored_in_setup,
            complete_status: search.status_once_complete(&findings),
            ..outcome
        };
        Ok(outcome.bounded_once_complete(search.upper_bound(&RangeSet::all(search.units()), &findings)))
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
    let (SearchProgress { mut done, mut findings }, mut spent) = (search.start(None), 0);
    for (first, regions) in (0..).step_by(AT_ONCE).zip(search.root_regions.chunks(AT_ONCE)) {
        let prove = |root: &RootRegion| {
            let (mut worker, mut found) = (DepthFirst::new(&search), Findings::default());
            worker.most_work = allowed / 4;
            worker.prove(&root.region, stop, &mut found);
            (found, worker.work)
        };
        let (found, work): (Vec<Findings>, Vec<u64>) = regions.par_iter().map(prove).unzip();
        let finished = found.iter().take_while(|found| !found.abandoned).count();
        done.insert(first..first + finished as u128);
        found.into_iter().for_each(|found| findings.absorb(found));
        spent += work.iter().sum::<u64>();
        if finished < regions.len() || spent > allowed || stop.is_due() {
            break;
        }
    }
    let bound = search.upper_bound(&done, &findings);
    Ok((bound, findings.best.map_or_else(|| vec![0; factor.rows()], |best| best.labels)))
}
