//! `--keep`: the best distinct answers. They are exact where the problem can be eliminated, and otherwise near the answer.

use std::collections::HashSet;

use super::effort::{ORDERING_SHARE, RANKING};
use crate::eliminate::{Exact, Limits};
use crate::engine::Context;
use crate::model::{Alternative, BoundBy, Form, Result};
use crate::polish::moves::nearby::best_nearby;
use crate::stop::Stop;

pub(super) struct Kept {
    /// Best first.
    pub alternatives: Vec<Alternative>,
    pub is_proven: bool,
}

/// The incumbent's labels come first unless others beat them, which then take their place.
pub(super) fn keep_the_best(context: &Context<'_>, work: f64, stop: &Stop) -> Result<Kept> {
    let Context { settings, objective, incumbent, .. } = context;
    let (count, answer) = (settings.keep, incumbent.labels());
    let (is_real, is_cut) = (objective.has_mirror_images(), matches!(objective.form, Form::Cut(_)));
    // A ranking lists a labelling and its mirror image apart.
    let copies = if is_real && !is_cut { 2 } else { 1 };
    let limits = Limits { work, planning: ORDERING_SHARE * RANKING.base, bytes: settings.table_bytes() };
    let exact = Exact::plan(objective, limits, stop).ok().filter(|exact| exact.plan.work <= work);
    let ranking = exact.and_then(|exact| exact.rank(copies * count, is_cut, &stop.after_share(0.8)));
    let values = ranking.as_ref().map_or([f64::INFINITY; 2], |exact| [exact.bound, exact.bound_of_the_rest]);
    let [bound, bound_of_the_rest] = values.map(|value| objective.bound_of(value.max(f64::MIN / 8.0)));
    let others =
        ranking.map_or_else(|| best_nearby(objective, &answer, count, stop), |ranking| ranking.labellings);

    let mut seen = HashSet::new();
    let all = std::iter::once(answer.to_vec()).chain(others);
    let distinct = all.filter(|labels| seen.insert(objective.canonical(labels, is_real)));
    let mut scored: Vec<_> = distinct.map(|labels| (incumbent.score_of(&labels) + 0.0, labels)).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.truncate(count);
    incumbent.replace(&scored[0].1);
    incumbent.tighten(bound, BoundBy::Elimination);
    let is_proven =
        incumbent.precision.proves(scored[scored.len() - 1].0, bound_of_the_rest + objective.rounding);
    let alternatives = scored.iter().map(|(_, labels)| context.answer_for(labels));
    Ok(Kept { alternatives: alternatives.collect::<Result<_>>()?, is_proven })
}
