//! The dual bound of a factor that is minimised, which is above 0 where one row outweighs the rest, as a direct path may.
//!
//! A turn of all the labels changes nothing, so the longest row may keep label 0. Then ‖V†z‖ ≥ Re(c†V†z) for any unit
//! vector c, and the least of that is a sum of one minimum for each other row. The best c points to the nearest point of
//! the convex hull of all V†z, which Frank and Wolfe's steps approach.

use faer::{Col, ColRef, Scale};
use num_complex::Complex64;

use super::budget::Budget;
use super::{Claim, Costs, DualBound};
use crate::engine::Incumbent;
use crate::engine::cost::NANOSECOND;
use crate::math::Label;
use crate::model::{BoundBy, Form, Objective, Result};

const MOST_STEPS: usize = 200;

fn step_work(objective: &Objective) -> f64 {
    (3 * objective.terms() + 10 * objective.n()) as f64 * NANOSECOND
}

fn steps(objective: &Objective, budget: &Budget) -> usize {
    ((budget.total() / 4.0 / step_work(objective)) as usize).clamp(1, MOST_STEPS)
}

pub(super) struct Hull;

impl DualBound for Hull {
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        let cost = (BoundBy::FactorDual, Ok(steps(objective, budget) as f64 * step_work(objective)));
        matches!(objective.form, Form::NegatedLowRank(_)).then_some(cost).into_iter().collect()
    }

    fn find(&self, incumbent: &Incumbent<'_>, _: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        let (objective @ Objective { roots, .. }, labels) = (incumbent.objective, incumbent.labels());
        let Form::NegatedLowRank(factor) = &objective.form else { return Ok(Vec::new()) };
        let norms: Vec<f64> = (0..factor.rows()).map(|i| factor.row_norm(i)).collect();
        let longest = (0..norms.len()).max_by(|&a, &b| norms[a].total_cmp(&norms[b])).unwrap_or(0);
        let response = |labels: &[Label]| ColRef::from_slice(&factor.response(labels, roots)).to_owned();
        let turned: Vec<Label> = labels.iter().map(|&label| roots.turn(labels[longest], label)).collect();
        let (mut point, mut least): (Col<Complex64>, f64) = (response(&turned), 0.0);
        let stop = budget.stop.clone();
        for _ in (0..steps(objective, budget)).take_while(|_| !stop.is_due()) {
            let length = point.norm_l2();
            let away: Vec<Complex64> =
                point.iter().map(|entry| -entry / length.max(f64::MIN_POSITIVE)).collect();
            let mut lowest = factor.round(&away, roots);
            lowest[longest] = 0;
            let corner = response(&lowest);
            least = least.max(-(ColRef::from_slice(&away).adjoint() * &corner).re);
            budget.spend(step_work(objective));

            let step = &corner - &point;
            let share = (-(point.adjoint() * &step).re / step.squared_norm_l2()).min(1.0);
            if share.is_nan() || share <= 0.0 {
                break;
            }
            point += step * Scale(Complex64::from(share));
        }
        // It covers the rounding of both responses, of each row's choice of a root, and of the length of c.
        let operations = 4.0 * (factor.rows() + 2 * factor.columns() + 16) as f64;
        let proven = least - operations * f64::EPSILON * norms.iter().sum::<f64>();
        Ok((proven > 0.0).then(|| Claim::proven(-proven * proven, BoundBy::FactorDual)).into_iter().collect())
    }
}
