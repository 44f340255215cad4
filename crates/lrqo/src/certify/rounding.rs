//! Closes the gap that rounding leaves after an elimination, where that gap is no small share of the score.

use crate::eliminate::{Limits, wins_by_a_margin};
use crate::engine::Context;
use crate::math::{Label, ROUNDING};
use crate::model::{BoundBy, Result, UpperBound};

/// In estimated core-seconds.
const MOST_WORK: f64 = 10.0;
const PLANNING: f64 = 0.05;

/// `bound`, or else the score itself if the labels prove to lead all others.
pub(crate) fn without_rounding(
    context: &Context<'_>,
    labels: &[Label],
    bound: UpperBound,
) -> Result<UpperBound> {
    if bound.by != BoundBy::Elimination {
        return Ok(bound);
    }
    let (problem, objective) = (context.problem, &context.objective);
    let score = context.sign()
        * problem.score_of_terms(&problem.labels_for_user(labels, objective.k()), objective.k())?;
    let is_rounding =
        || context.reported_bound(score, bound.value) - score <= ROUNDING * problem.term_sizes().total;
    let limits = Limits { work: MOST_WORK, planning: PLANNING, bytes: context.settings.table_bytes() };
    let is_proven = !context.meets(score, bound.value)
        && is_rounding()
        && wins_by_a_margin(objective, labels, limits, &context.stop);
    // The objective's rounding is added to every bound that is reported.
    Ok(if is_proven { UpperBound { value: score - objective.rounding, ..bound } } else { bound })
}
