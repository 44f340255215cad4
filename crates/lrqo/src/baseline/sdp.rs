//! The semidefinite relaxation: Frieze and Jerrum's for cuts, and the plain unit-diagonal one otherwise.

use num_complex::Complex64;

use super::random::best_of;
use crate::certify::cholesky_cost;
use crate::engine::Context;
use crate::math::eigen::MAX_CERTIFIED;
use crate::math::sdp::{Relaxation, full_width, lower_bound, real_inner};
use crate::math::{Label, ROUNDING, Random, Scalar, Sparse, complex_gaussian, gaussian, stream};
use crate::model::{BoundBy, Diagnostic, Form, Method, Outcome, Result, Status};
use crate::stop::Stop;

const ROUNDINGS: u64 = 200;

pub(crate) fn solve_and_round(context: &Context<'_>, stop: &Stop) -> Result<Outcome> {
    let Some(objective) = context.objective.written_out(stop)? else {
        return Ok(Outcome::never_begun(Method::Sdp, context.objective.n()));
    };
    let k = objective.k();
    let round_real = |relaxation: &Relaxation<f64>, random: &mut Random| nearest_of_k(relaxation, k, random);
    // The score is at most `constant − slope · Σ cost·X`.
    let ((outcome, least_cost), constant, slope) = match &objective.form {
        Form::Cut(weights) => {
            let share = (k - 1) as f64 / k as f64;
            let outcome = solve(context, stop, weights, objective.floor(), round_real)?;
            (outcome, share * weights.data().iter().sum::<f64>() / 2.0, share)
        }
        Form::Hermitian(entries) if k == 2 => {
            (solve(context, stop, &entries.map(|entry| -entry.re), None, round_real)?, 0.0, 2.0)
        }
        Form::Hermitian(entries) => {
            let round = |relaxation: &Relaxation<Complex64>, random: &mut Random| {
                let direction: Vec<Complex64> =
                    (0..relaxation.width).map(|_| complex_gaussian(random)).collect();
                let point =
                    |i: usize| relaxation.row(i).iter().zip(&direction).map(|(entry, c)| entry * c).sum();
                (0..objective.n()).map(|i| objective.roots.nearest(point(i))).collect()
            };
            (solve(context, stop, &entries.map(|entry| -entry), None, round)?, 0.0, 2.0)
        }
        Form::LowRank(_) | Form::NegatedLowRank(_) => {
            return Err(Diagnostic::failed("the factor was not written out"));
        }
    };
    let rounding = ROUNDING * (objective.offset.abs() + objective.scale * constant.abs());
    let from_writing_out = (objective.rounding - context.objective.rounding).max(0.0);
    let bound = objective.score_of(constant - slope * least_cost) + rounding + from_writing_out;
    context.incumbent.tighten(bound, BoundBy::Sdp);
    Ok(outcome)
}

/// Also returns a bound from below on Σ cost·X.
fn solve<T: Scalar>(
    context: &Context<'_>,
    stop: &Stop,
    costs: &Sparse<T>,
    floor: Option<f64>,
    round: impl Fn(&Relaxation<T>, &mut Random) -> Vec<Label> + Sync,
) -> Result<(Outcome, f64)> {
    let (seed, roundings) = (context.settings.seed, context.settings.samples.unwrap_or(ROUNDINGS));
    let proof = if costs.rows() <= MAX_CERTIFIED { cholesky_cost(costs.rows(), T::IS_REAL) } else { 0.0 };
    let solve_stop = &stop.within(stop.seconds_left().map(|left| 0.7 * (left - proof).max(left / 2.0)));
    let typical = (costs.data().iter().map(|cost| cost.size()).sum::<f64>() / costs.nnz().max(1) as f64)
        .max(f64::MIN_POSITIVE);
    let costs = costs.map(|&cost| cost * typical.recip());
    let solve_and_draw = |floor: Option<f64>, solve_stop: &Stop, count: u64| {
        let mut relaxation = Relaxation::new(&costs, floor, full_width(costs.rows()), seed);
        // This is the first of the roundings below, so one that meets the user's goal is found again there.
        let meets_the_goal = |relaxation: &Relaxation<T>, fraction: f64| {
            context.report("search", fraction);
            if !context.incumbent.goal.is_set() && !context.control.saves_labels() {
                return false;
            }
            let labels = round(relaxation, &mut stream(seed, "rounding", 0));
            let value = context.objective.value(&labels);
            context.incumbent.hold(value, || labels.into());
            context.incumbent.is_goal_met_by(value)
        };
        relaxation.solve(relaxation.full_effort(), solve_stop, meets_the_goal);
        let drawn =
            best_of(context, count, stop, |number| round(&relaxation, &mut stream(seed, "rounding", number)));
        (relaxation, drawn)
    };
    // On a sparse graph the floor holds every edge at 120°, where rounding often fails to cut it. Without the floor the
    // ends lie further apart and round far better, but the bound is weaker. So each gets half of the roundings.
    let without_floor = if floor.is_some() { roundings / 2 } else { 0 };
    let rival =
        (without_floor > 0).then(|| solve_and_draw(None, &solve_stop.after_share(0.3), without_floor).1);
    let is_enough = |labels: &[Label]| context.incumbent.is_goal_met_by(context.objective.value(labels));
    let cut_short = |(labels, drawn), rank| {
        let outcome = Outcome::on_the_cpu(Method::Sdp, labels, Status::Heuristic, drawn);
        Ok((Outcome { is_complete: false, rank, ..outcome }, f64::NEG_INFINITY))
    };
    if let Some(found) = rival.clone().filter(|found| is_enough(&found.0)) {
        return cut_short(found, full_width(costs.rows()));
    }
    let (relaxation, (mut labels, mut drawn)) = solve_and_draw(floor, solve_stop, roundings - without_floor);
    if let Some((other, count)) = rival {
        drawn += count;
        if context.objective.value(&other) > context.objective.value(&labels) {
            labels = other;
        }
    }
    if is_enough(&labels) {
        return cut_short((labels, drawn), relaxation.width);
    }
    if costs.rows() > MAX_CERTIFIED {
        tracing::warn!("the SDP bound is checked only up to n = {MAX_CERTIFIED}, so it is left out");
    }
    let is_certified = costs.rows() <= MAX_CERTIFIED && !stop.is_interrupted();
    let least_cost = if is_certified {
        typical * lower_bound(&relaxation, proof, &context.stop)?
    } else {
        f64::NEG_INFINITY
    };
    let outcome = Outcome::on_the_cpu(Method::Sdp, labels, Status::Heuristic, drawn);
    Ok((Outcome { is_complete: drawn == roundings, rank: relaxation.width, ..outcome }, least_cost))
}

/// Frieze and Jerrum's rounding: each vertex joins the nearest of K random vectors.
fn nearest_of_k(relaxation: &Relaxation<f64>, k: usize, random: &mut Random) -> Vec<Label> {
    let vectors: Vec<f64> = (0..k * relaxation.width).map(|_| gaussian(random)).collect();
    let nearest = |row: &[f64]| {
        let products = vectors.chunks_exact(row.len()).map(|vector| real_inner(row, vector)).zip(0..);
        products.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, label)| label)
    };
    relaxation.rows.chunks_exact(relaxation.width).map(nearest).collect()
}
