//! Bounds from the semidefinite relaxation, whose dual solution is the best shift for a truncation.

use super::budget::{Budget, cholesky_cost, entries, proof_work};
use super::polygon::{bound_within_polygon, polygon_work};
use super::quadratic::{Quadratic, check_over_roots, in_real_numbers, real_or_complex};
use super::truncation::{truncate, truncation_work};
use super::{Claim, Costs, DualBound};
use crate::engine::Incumbent;
use crate::engine::cost::{NANOSECOND, in_words};
use crate::math::eigen::MAX_CERTIFIED;
use crate::math::sdp::{Dual, INNER_STEPS, Relaxation, SdpEffort, full_width, lower_bound};
use crate::math::{ROUNDING, Scalar};
use crate::model::{BoundBy, Diagnostic, Form, Objective, Result, message, require};

/// As much of the relaxation as the budget buys.
pub(super) struct Sdp;

impl DualBound for Sdp {
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        let rough = || {
            let proof = budget.eigenvalue_cost(objective, in_real_numbers(objective))?;
            Ok(proof + RoughSolve::within(objective, budget.left())?.work)
        };
        let (cost, has_a_truncation) = match objective.form {
            Form::LowRank(_) => {
                (polygon_work(objective, budget), Err(Diagnostic::invalid("it is for a matrix or a graph")))
            }
            Form::NegatedLowRank(_) => {
                let refusal =
                    Err(Diagnostic::invalid(message!("it needs VV† written out: use "(sdp_bound))));
                (refusal.clone(), refusal.map(drop))
            }
            _ => (rough(), check_over_roots(objective)),
        };
        let truncated = has_a_truncation.and(cost.clone()).map(|work| work + truncation_work(objective.n()));
        vec![(BoundBy::Sdp, cost), (BoundBy::SdpTruncation, truncated)]
    }

    fn find(&self, incumbent: &Incumbent<'_>, to_beat: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        let objective = incumbent.objective;
        if let Form::LowRank(_) = objective.form {
            return Ok(vec![bound_within_polygon(objective, to_beat, budget)?]);
        }
        let Ok(solve) = RoughSolve::within(objective, budget.left()) else { return Ok(Vec::new()) };
        real_or_complex!(in_real_numbers(objective), |T| {
            let form = Quadratic::<T>::of(objective);
            let mut relaxation = relaxation_of(&form, objective, solve.width);
            relaxation.solve(solve.effort, &budget.stop.after_share(0.5), |_, _| false);
            budget.spend(solve.work);
            // This form is nowhere below the objective's, and its largest eigenvalue is near 0.
            let Dual { matrix, constant } = Dual::of(&relaxation);
            let shifted = Quadratic { matrix, constant: form.constant + form.slope * constant, ..form };
            let names = [BoundBy::Sdp, BoundBy::SdpTruncation];
            truncate(shifted, names, incumbent, to_beat, budget.left(), budget)
        })
    }
}

/// The relaxation solved in full, whatever that costs. A factor is written out for it.
pub(super) struct FullSdp;

impl DualBound for FullSdp {
    /// The solve can be cut short, so only the proof must fit in the time.
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        let (n, work) = (objective.n(), proof_work(objective, in_real_numbers(objective)));
        let cost = || {
            require!(n <= MAX_CERTIFIED, "its proof is made only up to n = {MAX_CERTIFIED}, not {n}");
            let (limit, words) = (budget.limit_for(2.0 * work), in_words(work));
            require!(2.0 * work <= budget.total(), ["its proof takes about {words}, which " (time_limit = limit) " allows"]);
            Ok(work)
        };
        vec![(BoundBy::Sdp, cost())]
    }

    fn find(&self, incumbent: &Incumbent<'_>, _: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        let Some(objective) = &incumbent.objective.written_out(&budget.stop)? else { return Ok(Vec::new()) };
        let is_real = in_real_numbers(objective);
        let proof = cholesky_cost(objective.n(), is_real);
        let stop =
            budget.stop.within(budget.stop.seconds_left().map(|left| 0.8 * (left - 2.0 * proof).max(0.0)));
        real_or_complex!(is_real, |T| {
            let form = Quadratic::<T>::of(objective);
            let mut relaxation = relaxation_of(&form, objective, full_width(objective.n()));
            relaxation.solve(relaxation.full_effort(), &stop, |_, _| false);
            if stop.is_interrupted() {
                return Ok(Vec::new());
            }
            let most = -2.0 * form.slope * lower_bound(&relaxation, proof, &budget.stop)?;
            let from_writing_out = (objective.rounding - incumbent.objective.rounding).max(0.0);
            let bound = form.constant + most + ROUNDING * most.abs() + from_writing_out;
            Ok(vec![Claim::proven(bound, BoundBy::Sdp)])
        })
    }
}

fn relaxation_of<T: Scalar>(form: &Quadratic<T>, objective: &Objective, width: usize) -> Relaxation<T> {
    Relaxation::new(&form.matrix.sparse.off_diagonal.map(|&entry| entry * -1.0), objective.floor(), width, 0)
}

/// How much of the relaxation to solve.
struct RoughSolve {
    width: usize,
    effort: SdpEffort,
    work: f64,
}

impl RoughSolve {
    /// Refuses if `work` buys too rough a solution to be of use.
    fn within(objective: &Objective, work: f64) -> Result<Self> {
        let (n, parts) = (objective.n(), if in_real_numbers(objective) { 1.0 } else { 2.0 });
        let has_floor = objective.floor().is_some();
        let step = |width: usize| {
            let an_entry = 1.0 + 0.15 * parts * parts * width as f64 * if has_floor { 2.0 } else { 1.0 };
            an_entry * entries(objective) as f64 + 8.0 * parts * (n * width) as f64
        };
        let at_width = |width: usize| {
            let round = INNER_STEPS as f64 * step(width) * NANOSECOND;
            // Floors take more rounds to settle.
            let rounds = ((0.6 * work / round) as usize).min(if has_floor { 12 } else { 6 });
            Self { width, effort: SdpEffort { rounds, all_pairs: n <= 200 }, work: rounds as f64 * round }
        };
        let wide = Some(at_width(16)).filter(|solve| solve.effort.rounds >= 4 && n > 30);
        let solve = wide.or(Some(at_width(8))).filter(|solve| solve.effort.rounds >= 2);
        solve.ok_or_else(|| Diagnostic::invalid(message! { "it is not cheap here: use " (sdp_bound) }))
    }
}
