//! Two states are solved as K = 2 with a direct path, so they have every method and every device.

use crate::engine::Control;
use crate::model::{
    Channel, OPTIMALITY_GAP, Problem, Result, Settings, ShardRecord, Solution, Status, relative_gap,
};
use crate::solve::solve_diagnosed;

/// `binary` is the problem [on two roots](Problem::on_two_roots).
pub(super) fn solve(
    problem: &Problem,
    binary: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    let mut control = control.clone();
    if let Some(saver) = control.partial_saver.take() {
        let given = problem.clone();
        control = control.on_partial(saver.wait, move |partial| {
            (saver.save)(&restated(&given, partial.clone()).map_err(std::io::Error::other)?)
        });
    }
    restated(problem, solve_diagnosed(binary, settings, &control)?)
}

/// Scores a solution on two roots from the states themselves. The binary channel was rounded when it was made, so its
/// bounds are widened by that, and a proof stands only where this is no matter.
pub(in crate::solve) fn restated(problem: &Problem, mut solution: Solution) -> Result<Solution> {
    let Some(states) = problem.states() else { return Ok(solution) };
    let channel = Channel::new(problem, states, solution.minimize)?;
    let (Channel { sign, precision, .. }, offset) = (&channel, problem.offset());
    for answer in &mut solution.alternatives {
        answer.score = problem.score(&answer.labels, 2)?;
    }
    solution.alternatives.sort_by(|a, b| (sign * b.score).total_cmp(&(sign * a.score)));
    if let Some(best) = solution.alternatives.first() {
        solution.labels.clone_from(&best.labels);
    }
    let (value, is_exact) = (channel.value(&solution.labels), precision.below_a_step().is_some());
    let (score, value_of) = (sign * value + offset, |score: f64| sign * (score - offset));
    let widening = |value: f64| {
        if is_exact { 0.0 } else { channel.rounding * (2.0 * value.abs().sqrt() + channel.rounding) }
    };
    let is_no_matter = |value: f64| widening(value) <= precision.tolerance(value) / 2.0;
    let widened = |bound: f64, status: Status| {
        let limit = if solution.minimize { 0.0 } else { f64::INFINITY };
        let wide = (value_of(bound) + widening(value_of(bound))).min(limit);
        let bound = sign * precision.lowered(value, wide) + offset;
        let is_close = !is_exact && is_no_matter(value) && relative_gap(score, bound) <= OPTIMALITY_GAP;
        let is_lost = status == Status::Optimal && !(is_close || precision.proves(value, wide));
        (bound, if is_lost { Status::Heuristic } else { status })
    };
    let (bound, status) = widened(solution.bound(), solution.status);
    let record = solution.shard.take().map(|mut record| {
        let claims = &mut record.if_complete;
        (claims.bound, claims.status) = widened(claims.bound, claims.status);
        record
    });
    let has_gained = sign * solution.search_score < (sign * solution.score).min(sign * score);
    solution.search_score = if has_gained { solution.search_score } else { score };
    (solution.score, solution.status, solution.z) = (score, status, problem.chosen_states(&solution.labels)?);
    solution.set_bound(bound);
    if let Some((is_proven, last)) = solution.alternatives_proven.as_mut().zip(solution.alternatives.last()) {
        *is_proven &= is_no_matter(value_of(last.score));
    }
    solution.shard =
        record.map(|record| ShardRecord { checksum: solution.shard_checksum(&record), ..record });
    Ok(solution)
}
