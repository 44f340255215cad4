//! `--keep`: the best distinct answers. They are exact where elimination or `branch` can rank them, and otherwise near the answer.

use std::collections::HashSet;

use super::auto::may_hold_up_a_batch;
use super::branching::{Reach, tolerance_at};
use super::effort::{BRANCH_SET_UP_SHARE, BRANCHING, ORDERING_SHARE, QUICK_BRANCHING, RANKING};
use crate::eliminate::{Exact, Limits};
use crate::engine::Context;
use crate::math::Label;
use crate::model::{Alternative, BoundBy, Form, Method, Polish, Result};
use crate::polish::moves::nearby::best_nearby;
use crate::search::branch::{Walkers, set_up_work};
use crate::stop::Stop;

pub(super) struct Kept {
    /// Best first.
    pub alternatives: Vec<Alternative>,
    pub is_proven: bool,
}

/// Some of the best labellings, with a bound on the score of all and one on that of those that are not listed.
struct Ranked {
    labellings: Vec<Vec<Label>>,
    bound: f64,
    bound_of_the_rest: f64,
    by: BoundBy,
    is_finished: bool,
}

/// The incumbent's labels come first unless others beat them, which then take their place.
pub(super) fn keep_the_best(context: &Context<'_>, work: f64, stop: &Stop) -> Result<Kept> {
    let Context { settings, objective, incumbent, .. } = context;
    let (count, answer) = (settings.keep, incumbent.labels());
    let is_real = objective.has_mirror_images();
    let Ranked { labellings: others, bound, bound_of_the_rest, by, .. } = rank(context, is_real, work, stop)?;

    let mut seen = HashSet::new();
    let all = std::iter::once(answer.to_vec()).chain(others);
    let distinct = all.filter(|labels| seen.insert(objective.canonical(labels, is_real)));
    let mut scored: Vec<_> = distinct.map(|labels| (incumbent.score_of(&labels) + 0.0, labels)).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.truncate(count);
    incumbent.replace(&scored[0].1);
    incumbent.tighten(bound, by);
    // Nothing displaces the last of a full list if that ties with the optimum.
    let of_all = if scored.len() == count { incumbent.bound().0 } else { f64::INFINITY };
    let of_the_rest = of_all.min(bound_of_the_rest + objective.rounding);
    let is_proven = incumbent.precision.proves(scored[scored.len() - 1].0, of_the_rest);
    let alternatives = scored.iter().map(|(_, labels)| context.answer_for(labels));
    Ok(Kept { alternatives: alternatives.collect::<Result<_>>()?, is_proven })
}

/// `work` is what elimination may take.
fn rank(context: &Context<'_>, is_real: bool, work: f64, stop: &Stop) -> Result<Ranked> {
    let Context { settings, incumbent, .. } = context;
    // A run that has met the user's goal is about to end, however much of its limit is left.
    let is_goal_met = incumbent.is_goal_met_by(incumbent.value());
    let [quick, usual] = [QUICK_BRANCHING, BRANCHING]
        .map(|row| row.core_seconds(0.0, stop.seconds_left().filter(|_| !is_goal_met)));
    if settings.method == Method::Branch {
        // A ranking is not split, so every shard would make the whole of it.
        let is_brief = is_goal_met || settings.shard.is_some() || may_hold_up_a_batch(context);
        return rank_by_branching(context, if is_brief { usual } else { f64::INFINITY }, stop);
    }
    // What `branch` has just proven, it may rank in a moment, where elimination would take seconds.
    if incumbent.bound().1 == BoundBy::Branch && incumbent.is_enough() {
        let ranked = rank_by_branching(context, quick, stop)?;
        if ranked.is_finished {
            tracing::info!("branch has ranked the best {}", settings.keep);
            return Ok(ranked);
        }
    }
    match rank_by_elimination(context, is_real, work, &stop.after_share(0.8)) {
        Some(ranked) => Ok(ranked),
        None => rank_by_branching(context, if context.polish == Polish::Auto { usual } else { 0.0 }, stop),
    }
}

fn rank_by_elimination(context: &Context<'_>, is_real: bool, work: f64, stop: &Stop) -> Option<Ranked> {
    let Context { settings, objective, .. } = context;
    let is_cut = matches!(objective.form, Form::Cut(_));
    // A ranking lists a labelling and its mirror image apart.
    let copies = if is_real && !is_cut { 2 } else { 1 };
    let limits = Limits { work, planning: ORDERING_SHARE * RANKING.base, bytes: settings.table_bytes() };
    let ranking = Exact::within(objective, limits, stop)?.rank(copies * settings.keep, is_cut, stop)?;
    let [bound, bound_of_the_rest] =
        [ranking.bound, ranking.bound_of_the_rest].map(|value| objective.bound_of(value.max(f64::MIN / 8.0)));
    Some(Ranked {
        labellings: ranking.labellings,
        bound,
        bound_of_the_rest,
        by: BoundBy::Elimination,
        is_finished: true,
    })
}

/// It searches the whole objective, since the presolve keeps only the best answer. Without the `work` for that,
/// it gives the answers near the incumbent.
fn rank_by_branching(context: &Context<'_>, work: f64, stop: &Stop) -> Result<Ranked> {
    let walkers = Walkers::new(&context.settings.device);
    loop {
        let ranked = rank_with(context, Reach::new(work, stop), &walkers)?;
        if !walkers.take_the_refutation() {
            return Ok(ranked);
        }
    }
}

fn rank_with(context: &Context<'_>, reach: Reach<'_>, walkers: &Walkers) -> Result<Ranked> {
    let (Context { settings, objective, incumbent, .. }, Reach { work, stop, .. }, by) =
        (context, reach, BoundBy::Branch);
    let nearby = best_nearby(objective, &incumbent.labels(), settings.keep, &stop.after_share(0.5));
    let fits = set_up_work(objective, settings).is_ok_and(|set_up| set_up <= BRANCH_SET_UP_SHARE * work);
    let Some(mut search) =
        fits.then(|| reach.begin(context, objective, settings.keep)).transpose()?.flatten()
    else {
        let (bound, bound_of_the_rest) = (f64::INFINITY, f64::INFINITY);
        return Ok(Ranked { labellings: nearby, bound, bound_of_the_rest, by, is_finished: false });
    };
    search.walkers = Some(walkers);
    search.offer(nearby);
    loop {
        // Until the list is full, its last score and so its tolerance are unknown.
        let last = search.labellings().nth(settings.keep - 1).map(|labels| incumbent.score_of(labels));
        search.settle_for(last.map_or(0.0, |last| tolerance_at(context, last)), f64::MIN);
        if !reach.go_on_with(&mut search)? {
            break;
        }
        context.report("polish", search.share_done());
    }
    let [bound, bound_of_the_rest] =
        [search.bound(), search.bound_of_the_rest()].map(|value| objective.bound_of(value));
    let labellings: Vec<_> = search.labellings().cloned().collect();
    // A short list lacks any labelling that is still unseen, however low its score.
    let is_short = labellings.len() < settings.keep && !search.is_done();
    let bound_of_the_rest = if is_short { f64::INFINITY } else { bound_of_the_rest };
    Ok(Ranked { labellings, bound, bound_of_the_rest, by, is_finished: search.is_done() })
}
