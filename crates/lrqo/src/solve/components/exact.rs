//! Solves the cheapest components exactly, as far as an allowance goes.

use rayon::prelude::*;

use super::watch::Board;
use super::{Components, State};
use crate::eliminate::{Exact, Limits, Listener};
use crate::math::{Label, is_a_wide_expander};
use crate::model::{Form, Objective, Polish};
use crate::polish::{CACHED_VERTICES, Effort, Observer, improve};
use crate::solve::effort;
use crate::solve::step::{Action, Step};
use crate::stop::Stop;

impl Components<'_> {
    pub(super) fn eliminate(
        &self,
        (mut open, board): (Vec<&mut State>, &Board<'_>),
        step: &Step,
        stop: &Stop,
    ) {
        let Action::Eliminate(polish, or_else) = step.action else { return };
        let (total, seconds) = (self.reduction.size(), stop.seconds_left());
        let [allowed, or_else] =
            [step.allowance, or_else].map(|row| row.map_or(0.0, |row| row.core_seconds(total, seconds)));
        let ordering = (effort::ORDERING_SHARE * allowed).min(effort::MOST_ORDERING_SECONDS);
        let (mut left, bytes) = (allowed.max(or_else), self.context.settings.table_bytes());
        let orders = self.reduction.components.par_iter().map(|component| {
            if seems_too_wide(&component.objective) {
                return None;
            }
            let size = component.size();
            let planning = ordering * size / total + effort::COMPONENT_ORDERING.core_seconds(size, None);
            Exact::plan(&component.objective, Limits { work: left, planning, bytes }, stop).ok()
        });
        let mut orders: Vec<_> = orders.collect();
        let work = |order: &Option<Exact<'_>>| order.as_ref().map_or(f64::INFINITY, |exact| exact.plan.work);
        let mut by_work: Vec<_> = orders.iter_mut().collect();
        by_work.sort_by(|a, b| work(a).total_cmp(&work(b)));
        for order in by_work {
            left -= work(order);
            order.take_if(|_| left < 0.0);
        }
        open.retain(|state| orders[state.number].is_some());
        let is_large = |state: &State| orders[state.number].as_ref().is_some_and(|exact| !exact.is_small());
        self.share_out((open, board), step, polish, stop, &is_large, |state, objective, effort| {
            if let Some(exact) = &orders[state.number] {
                solve(exact, state, objective, effort, stop);
            }
        });
    }
}

/// Whether samples show a large, wide expander. Looking for an order there would take a quarter of the run.
fn seems_too_wide(objective: &Objective) -> bool {
    matches!(&objective.form, Form::Cut(weights) if objective.n() > CACHED_VERTICES && is_a_wide_expander(weights))
}

/// Local search gets a head start, which may reach the target and spare the elimination.
fn solve(exact: &Exact<'_>, state: &mut State, objective: &Objective, turn: Effort<'_>, stop: &Stop) {
    let algorithm =
        if exact.plan.work > effort::CHEAP_ELIMINATION.base { turn.algorithm } else { Polish::Greedy };
    let value = head_start(
        state,
        objective,
        &Effort { algorithm, stop: turn.stop.clone(), ..turn },
        effort::HEAD_START_SHARE * exact.plan.work,
    );
    if value >= turn.target {
        state.is_settled = true;
        return;
    }
    let found = |labels: &[Label]| {
        let value = objective.value(labels);
        turn.observer.reached(value, labels);
        value >= turn.target
    };
    let solved = exact
        .solve(stop, &Listener { progress: &|fraction| turn.observer.progress(fraction), found: &found });
    let scored = solved.labels.map(|labels| (objective.value(&labels), labels));
    if let Some((value, labels)) = scored.filter(|scored| scored.0 > value) {
        turn.observer.reached(value, &labels);
        state.labels = labels;
    }
    if let Some(bound) = solved.bound {
        (state.bound, state.is_solved, state.is_settled) = (state.bound.min(bound), true, true);
        state.is_branched = false;
    }
}

/// Improves the labels on the CPU for about so many core-seconds, and returns their value.
pub(super) fn head_start(state: &mut State, objective: &Objective, turn: &Effort<'_>, work: f64) -> f64 {
    // The clock would end a very short one during its set-up, so its work is counted instead.
    let with_the_set_up = work + effort::SET_UP.core_seconds(objective.size() as f64, None);
    let is_counted = with_the_set_up < effort::NEGLIGIBLE_SET_UP_SECONDS
        && turn.stop.has_time_for(effort::NEGLIGIBLE_SET_UP_SECONDS);
    let work = work / turn.attempts as f64;
    let stop = match is_counted {
        true => turn.stop.without_a_deadline(),
        false => turn.stop.within(turn.stop.seconds_left().and(Some(work))),
    };
    let observer = &LabelsOnly(turn.observer);
    state.moves_tried += improve(
        objective,
        &mut state.labels,
        &Effort { stop, work, shared_work: None, gpus: None, observer, ..*turn },
    );
    objective.value(&state.labels)
}

/// Passes on the labels of a head start, but not its progress, which is none of the proof's.
struct LabelsOnly<'a>(&'a dyn Observer);

impl Observer for LabelsOnly<'_> {
    fn progress(&self, _: f64) {
        self.0.progress(0.0);
    }

    fn reached(&self, value: f64, labels: &[Label]) {
        self.0.reached(value, labels);
    }
}
