//! Runs the chosen search, and says what its answer proves.

use super::arcs::{ArcTable, Ring, table_free};
use super::bound::{Bound, PROOF_MARGIN};
use super::cover::Cover;
use super::enumerate::Enumerate;
use super::plan::{Plan, USUAL_DELTA};
use super::sample::{Sample, guarantee};
use super::share::share_out;
use super::{Search, sweep};
use crate::error::{Error, Result};
use crate::objective::{Form, Objective};
use crate::outcome::Outcome;
use crate::settings::{Method, Sampler};
use crate::solution::Status;

pub(crate) fn run(plan: &Plan<'_>) -> Result<Outcome> {
    let method = plan.announce()?;
    match method {
        Method::Sweep => {
            let (labels, candidates) = sweep::sweep(plan.objective(), &plan.embedded.factor);
            Ok(every_cell_seen(plan, Outcome::on_the_cpu(method, labels, Status::Exhaustive, candidates)))
        }
        Method::Arcs => arcs(plan).map(|outcome| every_cell_seen(plan, outcome)),
        Method::Bound => bound(plan),
        // Its factor is perturbed, so it proves nothing by itself.
        Method::Enumerate => {
            Ok(share_out(plan, method, &Enumerate::new(plan.objective(), &plan.embedded.factor)?)?.0)
        }
        _ => sample(plan),
    }
}

/// The optimum of ‖V†z‖² is one of V's cells, and the objective is within the excess of that.
fn every_cell_seen(plan: &Plan<'_>, mut outcome: Outcome) -> Outcome {
    if plan.embedded.excess.is_finite() {
        let objective = plan.objective();
        let best = objective.score_of(objective.value(&outcome.labels));
        outcome.complete_bound = best + best.abs() * PROOF_MARGIN + 2.0 * plan.embedded.excess;
    }
    outcome
}

fn arcs(plan: &Plan<'_>) -> Result<Outcome> {
    let (objective, stop) = (plan.objective(), &plan.context.search_stop);
    let expanded = match &objective.form {
        Form::LowRank(factor) => &Objective::expanded(factor, 1.0, objective.roots.clone())?,
        _ => objective,
    };
    let Form::Cut(weights) = &expanded.form else {
        return Err(Error::Invalid("arcs needs a real matrix".into()));
    };
    let ring = Ring::new(weights, &plan.embedded.factor);
    if plan.uses_table()? {
        return Ok(share_out(plan, Method::Arcs, &ArcTable::new(ring, stop))?.0);
    }
    let (labels, candidates, finished) = table_free(&ring, stop);
    Ok(Outcome {
        is_complete: finished,
        ..Outcome::on_the_cpu(Method::Arcs, labels, Status::Exhaustive, candidates)
    })
}

fn bound(plan: &Plan<'_>) -> Result<Outcome> {
    let search = Bound::new(&plan.embedded.factor, &plan.objective().roots)?;
    let (mut outcome, done) = share_out(plan, Method::Bound, &search)?;
    // A proof about a truncation says nothing of the full objective: there the excess is infinite.
    outcome.bound = search.upper_bound(&done, &outcome.labels) + plan.embedded.excess;
    outcome.complete_bound =
        search.upper_bound(&Cover::all(search.units()), &outcome.labels) + plan.embedded.excess;
    outcome.candidates += search.scored_in_setup;
    Ok(outcome)
}

fn sample(plan: &Plan<'_>) -> Result<Outcome> {
    let (settings, k) = (plan.context.settings, plan.objective().k());
    let search = Sample::new(
        plan.objective(),
        &plan.embedded.factor,
        settings.sampler,
        plan.samples()?,
        settings.seed,
    );
    let (mut outcome, _) = share_out(plan, Method::Sample, &search)?;
    outcome.complete_status = Status::Heuristic;
    if let Some(epsilon) = settings.epsilon {
        let obstacles = [
            (k == 2, "it is empty at K = 2"),
            (settings.sampler != Sampler::Sphere, "it is proven only for --sampler sphere"),
            (!plan.is_low_rank(), "it is about the rank-r objective, which --score low-rank compares by"),
        ];
        match obstacles.into_iter().find(|obstacle| obstacle.0) {
            Some((_, reason)) => {
                tracing::info!(target: crate::NOTICE, "the sampling guarantee does not hold here: {reason}")
            }
            None => outcome.guarantee = Some(guarantee(epsilon, settings.delta.unwrap_or(USUAL_DELTA), k)),
        }
    }
    Ok(outcome)
}
