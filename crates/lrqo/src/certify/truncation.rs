//! The shifted truncation of a matrix or a cut.
//!
//! With the eigenvalues λ₁ ≥ λ₂ ≥ … of H, and W holding its top r eigenvectors, each times √(λⱼ − λᵣ₊₁), the matrix
//! H − WW† has no eigenvalue above λᵣ₊₁. So z†Hz ≤ n·λᵣ₊₁ + max ‖W†z‖², and `bound` gives the last term.

use super::budget::{Budget, LANCZOS_STEPS, cholesky_cost, lanczos_step_cost};
use super::eigenpairs::Truncation;
use super::quadratic::{Quadratic, check_over_roots, in_real_numbers, real_or_complex};
use super::{Claim, Costs, DualBound};
use crate::engine::Incumbent;
use crate::math::eigen::{MAX_CERTIFIED, RitzRequest, top_ritz_pairs};
use crate::math::{Label, Roots, Scalar};
use crate::model::{BoundBy, Factor, Form, Objective, Result};
use crate::search::bound::region::MAX_DIMENSION;
use crate::search::bound::{bound_within, proof_cost};

/// The truncation of Q itself, with no shift. That of a factor comes with its dual bound.
pub(super) struct ShiftedTruncation;

impl DualBound for ShiftedTruncation {
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        let (n, is_real) = (objective.n(), in_real_numbers(objective));
        let cost = match objective.form {
            Form::LowRank(_) | Form::NegatedLowRank(_) => return Vec::new(),
            _ if budget.searched_rank.is_some() && n <= MAX_CERTIFIED => Ok(cholesky_cost(n, is_real)),
            _ => check_over_roots(objective).and(budget.eigenvalue_cost(objective, is_real)),
        };
        vec![(BoundBy::ShiftedTruncation, cost.map(|work| work + truncation_work(n)))]
    }

    fn find(&self, incumbent: &Incumbent<'_>, to_beat: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        let (objective, n) = (incumbent.objective, incumbent.objective.n());
        // The proof of the search's truncation was on top of the budget, so a second must be cheap and stronger.
        let highest_rank = affordable_rank(n, objective.k(), truncation_work(n));
        let is_dear = cholesky_cost(n, objective.is_real()) > budget.total() / 8.0;
        if budget.searched_rank.is_some_and(|rank| rank >= highest_rank || is_dear) {
            return Ok(Vec::new());
        }
        real_or_complex!(in_real_numbers(objective), |T| {
            let (form, work) = (Quadratic::<T>::with_diagonal(objective), 0.4 * budget.left());
            truncate(form, [BoundBy::ShiftedTruncation; 2], incumbent, to_beat, work, budget)
        })
    }
}

/// Claims the bound of the largest eigenvalue alone, and that of the highest rank that `work` affords. Each has its
/// own of the `names`.
pub(super) fn truncate<T: Scalar>(
    form: Quadratic<T>,
    names: [BoundBy; 2],
    incumbent: &Incumbent<'_>,
    to_beat: f64,
    work: f64,
    budget: &mut Budget,
) -> Result<Vec<Claim>> {
    let (objective, n) = (incumbent.objective, form.matrix.n());
    let (step, search_work) = (lanczos_step_cost(objective, T::IS_REAL), truncation_work(n).min(work / 2.0));
    let rank = check_over_roots(objective).map_or(0, |()| affordable_rank(n, objective.k(), search_work));
    let (most_steps, useless_above) =
        (((work / step) as usize).min(2 * LANCZOS_STEPS), form.eigenvalue_for(to_beat));
    let request = RitzRequest { count: rank + 1, most_steps, tolerance: 1e-9, useless_above };
    let ritz = top_ritz_pairs(&form.matrix, &request, &budget.stop.after_share(0.3))?;
    budget.spend(ritz.steps as f64 * step);
    if ritz.guesses[0] >= useless_above {
        return Ok(Vec::new());
    }

    // Lanczos's method can miss a copy of a repeated eigenvalue, and then only the top one will be proven.
    let whole = Quadratic { matrix: form.matrix.clone(), ..form };
    let mut claims = vec![Claim::of_eigenvalue(whole, ritz.top_guesses(), names[0])];
    let (truncation, to_beat) = (Truncation::new(form, &ritz), to_beat.min(claims[0].estimate));
    let least = truncation.estimate(truncation.factor.value(&incumbent.labels(), &objective.roots));
    let is_open = !incumbent.is_enough_with(to_beat) && !budget.stop.is_due();
    if truncation.factor.row_norm_sum() > 0.0 && least < to_beat && is_open {
        let (maximum, labels) = budget.maximise(&truncation.factor, &objective.roots, search_work)?;
        claims.push(Claim { maximiser: Some(labels), ..truncation.with_maximum(maximum, names[1]) });
    }
    Ok(claims)
}

impl Budget {
    /// Spends `work` on a bound on ‖W†z‖², and on the best labels for it.
    pub(super) fn maximise(&mut self, top: &Factor, roots: &Roots, work: f64) -> Result<(f64, Vec<Label>)> {
        self.spend(work);
        bound_within(top, roots, 2.0 * work, &self.stop.after_share(0.5))
    }
}

/// What maximising one truncation may take. Tiny problems get less, as they come by the thousand.
pub(super) fn truncation_work(n: usize) -> f64 {
    (1e-5 * (n * n) as f64).min(0.02)
}

/// The highest rank that `bound` is likely to finish within `work`.
pub(super) fn affordable_rank(n: usize, k: usize, work: f64) -> usize {
    let parts = if k == 2 { 1 } else { 2 };
    let ranks = 1..n.min(MAX_DIMENSION / parts + 1);
    ranks.take_while(|rank| proof_cost(n, parts * rank, k) <= work).count()
}
