//! `--keep`: the best distinct answers. They are exact where the problem can be eliminated, and otherwise near the answer.

use std::collections::HashSet;

use crate::engine::Context;
use crate::math::Label;
use crate::model::{Alternative, Form, OPTIMALITY_GAP, Result};
use crate::polish::moves::nearby::best_nearby;
use crate::polish::plan_whole;

/// The share of a time limit that is kept back for them.
pub(super) const TIME_SHARE: f64 = 0.15;

pub(super) struct Kept {
    /// Best first.
    pub alternatives: Vec<Alternative>,
    pub is_proven: bool,
    /// On the objective's score.
    pub bound: f64,
}

/// `answer` comes first unless another beats it.
pub(super) fn keep_the_best(context: &Context<'_>, answer: &[Label]) -> Result<Kept> {
    let (problem, objective, count) = (context.problem, &context.objective, context.settings.keep);
    let (is_real, is_cut) = (objective.is_real(), matches!(objective.form, Form::Cut(_)));
    // A ranking lists a labelling and its mirror image apart.
    let copies = if is_real && !is_cut { 2 } else { 1 };
    let ranking = plan_whole(context)
        .and_then(|exact| exact.rank(copies * count, is_cut, &context.stop.after_share(0.8)));
    let [bound, bound_of_the_rest] = match &ranking {
        Some(ranking) => [ranking.bound, ranking.bound_of_the_rest]
            .map(|value| objective.bound_of(value.max(f64::MIN / 8.0))),
        None => [f64::INFINITY; 2],
    };
    let others = ranking
        .map_or_else(|| best_nearby(objective, answer, count, &context.stop), |ranking| ranking.labellings);

    let (mut seen, mut scored) = (HashSet::new(), Vec::new());
    for labels in std::iter::once(answer.to_vec()).chain(others) {
        if seen.insert(objective.canonical(&labels, is_real)) {
            let labels = problem.labels_for_user(&labels, objective.k());
            scored.push((context.sign() * problem.score_of_terms(&labels, objective.k())? + 0.0, labels));
        }
    }
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.truncate(count);
    let last = scored[scored.len() - 1].0;
    let allowed = (OPTIMALITY_GAP * last.abs()).max(problem.term_sizes().negligible);
    let is_proven =
        bound_of_the_rest + objective.rounding - last <= if objective.is_exact() { 0.0 } else { allowed };
    let alternative = |(score, labels): (f64, Vec<Label>)| Alternative {
        score: context.sign() * score + problem.offset(),
        labels,
    };
    Ok(Kept { alternatives: scored.into_iter().map(alternative).collect(), is_proven, bound })
}
