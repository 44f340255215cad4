//! Runs the chosen search, and says what its answer proves.

use super::arcs::{ArcTable, Ring, table_free};
use super::bound::{Bound, PROOF_MARGIN};
use super::enumerate::Enumerate;
use super::plan::{Plan, USUAL_DELTA};
use super::queue::SearchProgress;
use super::range_set::RangeSet;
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
            let objective = plan.objective();
            let (labels, value, candidates) = sweep::sweep(objective, &plan.embedded.factor);
            let outcome = Outcome::on_the_cpu(method, labels, Status::Exhaustive, candidates);
            Ok(every_cell_seen(plan, outcome, objective.score_of(value)))
        }
        Method::Arcs => arcs(plan),
        Method::Bound => bound(plan),
        // Its factor is perturbed, so it proves nothing by itself.
        Method::Enumerate => {
            Ok(share_out(plan, method, &Enumerate::new(plan.objective(), &plan.embedded.factor)?)?.0)
        }
        _ => sample(plan),
    }
}

/// The optimum of ‖V†z‖² is one of V's cells, and the objective is within the excess of that. `best` is the
/// score that the search compared the cells with, and must not be recomputed from the labels.
fn every_cell_seen(plan: &Plan<'_>, outcome: Outcome, best: f64) -> Outcome {
    Outcome { complete_bound: best + best.abs() * PROOF_MARGIN + 2.0 * plan.embedded.excess, ..outcome }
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
    let unit = ring.unit;
    let (outcome, findings) = if plan.uses_table()? {
        let (outcome, progress) = share_out(plan, Method::Arcs, &ArcTable::new(ring, stop))?;
        (outcome, progress.findings)
    } else {
        let findings = table_free(&ring, stop);
        let labels = findings.best.as_ref().map(|best| best.labels.clone()).unwrap_or_default();
        let outcome = Outcome::on_the_cpu(Method::Arcs, labels, Status::Exhaustive, findings.scored);
        (Outcome { is_complete: !findings.abandoned, ..outcome }, findings)
    };
    // A key is twice the cut, and three equal positions cut nothing.
    Ok(every_cell_seen(plan, outcome, expanded.score_of(findings.floor(0) as f64 * unit / 2.0)))
}

fn bound(plan: &Plan<'_>) -> Result<Outcome> {
    let search = Bound::new(&plan.embedded.factor, &plan.objective().roots, &plan.context.memo)?;
    let (mut outcome, SearchProgress { done, findings }) = share_out(plan, Method::Bound, &search)?;
    // A proof about a truncation says nothing of the full objective: there the excess is infinite.
    outcome.bound = search.upper_bound(&done, &findings) + plan.embedded.excess;
    outcome.complete_bound =
        search.upper_bound(&RangeSet::all(search.units()), &findings) + plan.embedded.excess;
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
