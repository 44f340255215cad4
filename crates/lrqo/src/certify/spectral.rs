//! Bounds for a matrix or a cut: the shifted truncation with no shift, and then with the SDP's dual as the shift.

use super::Certifier;
use super::budget::{LANCZOS_STEPS, cholesky_cost, entries, lanczos_step_cost};
use super::quadratic::{Quadratic, is_over_roots, is_real_type};
use super::truncation::{Pending, Truncation, affordable_rank, truncation_work};
use crate::engine::cost::NANOSECOND;
use crate::math::Scalar;
use crate::math::eigen::{Operator, RitzRequest, top_ritz_pairs};
use crate::math::sdp::{Dual, INNER_STEPS, Relaxation, SdpEffort};
use crate::model::{BoundBy, Factor, Objective, Result};
use crate::search::bound::bound_within;

/// How much of the relaxation to solve.
pub(super) struct SdpPlan {
    width: usize,
    effort: SdpEffort,
    pub work: f64,
}

impl SdpPlan {
    /// `None` if `work` buys too rough a solution to be of use.
    pub fn within(objective: &Objective, is_real: bool, work: f64) -> Option<Self> {
        let (n, parts) = (objective.n(), if is_real { 1.0 } else { 2.0 });
        let has_floor = objective.floor().is_some();
        let step = |width: usize| {
            let an_entry = 1.0 + 0.15 * parts * parts * width as f64 * if has_floor { 2.0 } else { 1.0 };
            an_entry * entries(objective) as f64 + 8.0 * parts * (n * width) as f64
        };
        let plan = |width: usize| {
            let round = INNER_STEPS as f64 * step(width) * NANOSECOND;
            // Floors take more rounds to settle.
            let rounds = ((0.6 * work / round) as usize).min(if has_floor { 12 } else { 6 });
            let effort = SdpEffort { rounds, all_pairs: n <= 200 };
            Self { width, effort, work: rounds as f64 * round }
        };
        let wide = Some(plan(16)).filter(|plan| plan.effort.rounds >= 4 && n > 30);
        wide.or(Some(plan(8))).filter(|plan| plan.effort.rounds >= 2)
    }
}

impl Certifier<'_> {
    pub(super) fn bound_matrix<T: Scalar>(&mut self, searched_rank: Option<usize>) -> Result<()> {
        let objective = &self.context.objective;
        if !self.budget.allows_cholesky(objective, is_real_type::<T>()) {
            return Ok(());
        }
        let highest_rank = affordable_rank(objective.n(), objective.k(), truncation_work(objective.n()));
        // The proof of the search's truncation is on top of the budget, so a second must be cheap.
        let is_dear = cholesky_cost(objective.n(), objective.is_real()) > self.budget.total() / 8.0;
        let was_searched = searched_rank.is_some_and(|rank| rank >= highest_rank || is_dear);
        if !was_searched && is_over_roots(objective) {
            self.truncate(Quadratic::<T>::of(objective), 0.4, [BoundBy::ShiftedTruncation; 2])?;
        }
        let plan = SdpPlan::within(objective, is_real_type::<T>(), self.budget.left());
        if let Some(plan) = plan.filter(|_| !self.is_done()) {
            let shifted = self.relax(&Quadratic::<T>::of(objective), &plan);
            self.truncate(shifted, 1.0, [BoundBy::Sdp, BoundBy::SdpTruncation])?;
        }
        Ok(())
    }

    /// A form that is nowhere below `form`, and whose largest eigenvalue is near 0.
    fn relax<T: Scalar>(&mut self, form: &Quadratic<T>, plan: &SdpPlan) -> Quadratic<T> {
        let Operator { off_diagonal, diagonal } = &form.matrix.sparse;
        let costs = off_diagonal.map(|&entry| entry * -1.0);
        let mut relaxation = Relaxation::new(&costs, self.context.objective.floor(), plan.width, 0);
        relaxation.solve(plan.effort, &self.stop.after_share(0.5), |_| {});
        self.budget.spend(plan.work);
        let Dual { matrix, constant } = Dual::of(&relaxation);
        let trace: f64 = diagonal.iter().sum();
        Quadratic { matrix, constant: form.constant + form.slope * (trace + constant), slope: form.slope }
    }

    /// Proposes the truncation of the highest rank that `share` of the budget affords. Its name is the first of
    /// `names` at rank 0.
    fn truncate<T: Scalar>(&mut self, form: Quadratic<T>, share: f64, names: [BoundBy; 2]) -> Result<()> {
        let (objective, n) = (&self.context.objective, form.matrix.n());
        let (work, step) = (share * self.budget.left(), lanczos_step_cost(objective, is_real_type::<T>()));
        let search_work = truncation_work(n).min(work / 2.0);
        let rank = if is_over_roots(objective) { affordable_rank(n, objective.k(), search_work) } else { 0 };
        let useless_above = form.eigenvalue_for(self.to_beat());
        let most_steps = ((work / step) as usize).min(2 * LANCZOS_STEPS);
        let ritz = top_ritz_pairs(
            &form.matrix,
            &RitzRequest { count: rank + 1, most_steps, tolerance: 1e-9, useless_above },
            &self.stop.after_share(0.3),
        )?;
        self.budget.spend(ritz.steps as f64 * step);
        if ritz.guesses[0] >= useless_above {
            return Ok(());
        }

        // Lanczos's method can miss a copy of a repeated eigenvalue, and then only the top one will be proven.
        let whole = Quadratic { matrix: form.matrix.clone(), ..form };
        self.propose(Pending::new(whole, ritz.top_guesses(), names[0]));
        let truncation = Truncation::new(form, &ritz);
        let least = truncation.estimate(truncation.factor.value(&self.labels, &objective.roots));
        if truncation.factor.row_norm_sum() > 0.0 && least < self.to_beat() && !self.is_done() {
            let maximum = self.maximise(&truncation.factor, search_work)?;
            self.propose(truncation.with_maximum(maximum, names[1]));
        }
        Ok(())
    }

    /// A bound on ‖W†z‖². Its maximiser is a candidate.
    pub(super) fn maximise(&mut self, factor: &Factor, work: f64) -> Result<f64> {
        let stop = self.stop.after_share(0.5);
        let (maximum, labels) = bound_within(factor, &self.context.objective.roots, 2.0 * work, &stop)?;
        self.budget.spend(work);
        self.consider(labels);
        Ok(maximum)
    }
}
