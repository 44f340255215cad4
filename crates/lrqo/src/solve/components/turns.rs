//! Shares the work and the time of one step among the components.

use rayon::prelude::*;

use super::watch::Board;
use super::{Components, State};
use crate::eliminate::Component;
use crate::engine::Context;
use crate::engine::cost::NANOSECOND;
use crate::math::stream;
use crate::model::{Objective, Polish, Precision};
use crate::polish::{CACHED_VERTICES, Effort};
use crate::solve::auto::is_dense;
use crate::solve::effort;
use crate::solve::step::{Action, Step};
use crate::stop::Stop;

/// A component with this share of the problem gets every core. Smaller ones run side by side.
const LARGE_SHARE: f64 = 0.05;

impl Components<'_> {
    /// Gives each of the `open` components a turn at `work`, with an effort that is sized for `algorithm`.
    pub(super) fn share_out(
        &self,
        (open, board): (Vec<&mut State>, &Board<'_>),
        step: &Step,
        algorithm: Polish,
        stop: &Stop,
        needs_every_core: &dyn Fn(&State) -> bool,
        work: impl Fn(&mut State, &Objective, Effort<'_>) + Sync,
    ) {
        let Context { settings, incumbent, .. } = self.context;
        let (seconds, threads, total) =
            (stop.seconds_left(), rayon::current_num_threads(), self.reduction.size());
        let share = |state: &State| self.reduction.components[state.number].size() / total;
        let mut lacking = incumbent.enough_value(incumbent.value()) - incumbent.value();
        // It returns the value that the component had.
        let turn = |state: &mut State, stop: Stop, is_large: bool, lacking: f64| {
            let (component @ Component { objective, .. }, number) =
                (&self.reduction.components[state.number], state.number as u64);
            let (attempts, each_attempt) = fixed_effort(step, algorithm, component, share(state));
            let attempts = if is_large { seconds.map_or(attempts, |_| threads) } else { 1 };
            let shared_work = work_for_one_labelling(step, component, share(state), stop.seconds_left())
                .filter(|_| is_large);
            // No component need pass its own bound, nor gain more than the whole lacks.
            let (value, scale) = (objective.value(&state.labels), objective.scale);
            let enough = Precision::of_form(objective).enough(scale * value, scale * state.bound);
            let watch = board.watch(state.number, value, is_large);
            let effort = Effort {
                algorithm,
                attempts,
                stop,
                work: each_attempt,
                shared_work,
                fewest_sweeps_of_many: fewest_sweeps_of_many(objective.n()),
                tabu_factor: effort::TABU_FACTOR,
                // Several heavy constraints freeze annealing, and they make a matrix dense.
                may_turn_to_tabu: matches!(step.action, Action::Improve(Polish::Auto)) && is_dense(objective),
                fewer_labels_share: effort::RIVAL_SHARE,
                patience: effort::PATIENCE,
                most_bytes: settings.table_bytes() / attempts.max(effort::NAMED_ATTEMPTS) as f64,
                target: (enough / scale).min(value + lacking / scale),
                random: &|index| stream(settings.seed, step.stage.name(), number << 32 | index as u64),
                observer: &watch,
                gpus: is_large.then_some(&self.gpus),
            };
            work(state, objective, effort);
            value
        };
        let gain_since = |before: f64, state: &State| {
            let objective = &self.reduction.components[state.number].objective;
            objective.scale * (objective.value(&state.labels) - before)
        };

        let (large, small): (Vec<_>, Vec<_>) =
            open.into_iter().partition(|state| share(state) >= LARGE_SHARE || needs_every_core(state));
        let small_turn = |state: &mut State| {
            let share_of_a_core = (threads as f64 * share(state)).min(0.5);
            let own_stop = stop.within(seconds.map(|seconds| seconds * share_of_a_core));
            gain_since(turn(state, own_stop, false, lacking), state)
        };
        lacking -= small.into_par_iter().map(small_turn).collect::<Vec<f64>>().iter().sum::<f64>();
        let mut share_left: f64 = large.iter().map(|state| share(state)).sum();
        for (others_left, state) in (0..large.len()).rev().zip(large) {
            let before = turn(state, stop.after_share(share(state) / share_left), true, lacking);
            lacking -= if others_left > 0 { gain_since(before, state) } else { 0.0 };
            share_left -= share(state);
        }
    }
}

/// Without a time limit: the attempts on a component with this `share` of the problem, and the seconds of each.
fn fixed_effort(step: &Step, algorithm: Polish, component: &Component, share: f64) -> (usize, f64) {
    let (n, size, all) =
        (component.objective.n(), component.size(), step.allowance.map_or(0.0, |row| row.base));
    let (attempts, work) = if algorithm == Polish::Auto {
        let cut = if n > CACHED_VERTICES { 2 } else { 1 };
        let work = all / effort::AUTO_ATTEMPTS as f64 * share / cut as f64;
        (effort::AUTO_ATTEMPTS / cut, work.max(effort::LEAST_AUTO_ATTEMPT.core_seconds(size, None)))
    } else {
        (effort::NAMED_ATTEMPTS, all / effort::NAMED_ATTEMPTS as f64 * share)
    };
    (attempts, work.min(effort::MOST_PASSES_A_VERTEX * n as f64 * size * NANOSECOND))
}

/// A graph that stays in the cache is never annealed by colour.
fn fewest_sweeps_of_many(n: usize) -> f64 {
    if n > CACHED_VERTICES { effort::PASSES_A_VERTEX_FOR_LANES * n as f64 } else { 0.0 }
}

/// The work of annealing one labelling on all the cores, if the component is too large for many in these `seconds`.
fn work_for_one_labelling(
    step: &Step,
    component: &Component,
    share: f64,
    seconds: Option<f64>,
) -> Option<f64> {
    let (n, size) = (component.objective.n(), component.size());
    let passes = seconds.map(|seconds| seconds / (size * NANOSECOND));
    let suits = |passes: f64| (effort::FEWEST_PASSES_BY_COLOUR..fewest_sweeps_of_many(n)).contains(&passes);
    let usual = share * step.allowance.map_or(0.0, |row| row.base);
    (n > CACHED_VERTICES && passes.is_none_or(suits))
        .then(|| usual.max(effort::ONE_LABELLING.core_seconds(size, None)))
}
