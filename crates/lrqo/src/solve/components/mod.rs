//! The components that a presolve leaves, and what is known of each. The incumbent gets their labels and bounds
//! put together.

mod branch;
mod exact;
mod parts;
mod turns;
mod watch;

use std::sync::Arc;
use std::time::Instant;

use super::step::{Action, Step};
use crate::eliminate::{Component, Depth, Reduction};
use crate::engine::{Context, Incumbent};
use crate::math::Label;
use crate::model::{BoundBy, DeviceShare, Method, OPTIMALITY_GAP, Precision, Result};
use crate::polish::anneal::gpu::Gpus;
use crate::polish::improve;
use crate::search::branch::Walkers;
use crate::stop::Stop;
use watch::Board;

/// A component with more of the problem than this has much the same bounds as the whole.
const LARGEST_SHARE_TO_BOUND_APART: f64 = 0.95;

pub(super) struct Components<'a> {
    context: &'a Context<'a>,
    reduction: Reduction<'a>,
    states: Vec<State>,
    /// The largest, which is the one that shards share.
    split_component: Option<usize>,
    /// The labels that the components' own are put back into.
    base: Arc<[Label]>,
    pub have_been_eliminated: bool,
    gpus: Gpus<'a>,
    walkers: Walkers,
    began: Instant,
}

/// What is known of one component.
#[derive(Default)]
struct State {
    /// Its place in the reduction.
    number: usize,
    labels: Vec<Label>,
    bound: f64,
    /// One that holds only within this run's shard, once `branch` has finished that.
    bound_of_the_shard: Option<f64>,
    /// Whether an exact method has finished it or its shard, and whether `branch` has given the bound.
    is_solved: bool,
    is_branched: bool,
    /// Whether it is solved, or as good as the whole needs it to be.
    is_settled: bool,
    moves_tried: u64,
    nodes: u64,
    /// The core-seconds that `branch` expects a whole proof to take, if it has given up.
    work_of_a_proof: Option<f64>,
}

impl<'a> Components<'a> {
    pub fn new(context: &'a Context<'a>, depth: Depth, stop: &Stop) -> Self {
        let (began, reduction) = (Instant::now(), Reduction::of(context.objective, depth, stop));
        let (base, gpus) = (context.incumbent.labels(), Gpus::new(&context.settings.device));
        let state = |(number, component): (usize, &Component)| {
            let labels = component.labels_from(&base);
            State { number, labels, bound: component.objective.ceiling(), ..State::default() }
        };
        let states = reduction.components.iter().enumerate().map(state).collect();
        let split_component =
            (0..reduction.components.len()).max_by_key(|&number| reduction.components[number].objective.n());
        let walkers = Walkers::new(&context.settings.device);
        Self {
            context,
            reduction,
            states,
            split_component,
            base,
            have_been_eliminated: false,
            gpus,
            walkers,
            began,
        }
    }

    /// Takes up the incumbent's labels, which another step may have improved.
    pub fn catch_up(&mut self) {
        self.base = self.context.incumbent.labels();
        for state in self.states.iter_mut().filter(|state| !state.is_settled) {
            state.labels = self.reduction.components[state.number].labels_from(&self.base);
        }
    }

    /// Even the presolve has labels to offer, since the vertices that are in no component may gain at once.
    pub fn take(&mut self, step: &Step, stop: &Stop) -> Result<()> {
        let (mut states, incumbent) = (std::mem::take(&mut self.states), &self.context.incumbent);
        let board = Board::new(self, &states, step.stage);
        let mut taken = match step.action {
            Action::Branch(_) => states.iter_mut().try_for_each(|state| self.resume(state)),
            _ => Ok(()),
        };
        let bounds = states.iter().map(|state| state.bound).collect();
        let open = (states.iter_mut().filter(|state| !state.is_settled).collect(), &board);
        match step.action {
            Action::Eliminate(..) => self.eliminate(open, step, stop),
            Action::Branch(work) if taken.is_ok() => taken = self.branch(open, (step, stop), work, bounds),
            Action::Improve(polish) => {
                self.share_out(open, step, polish, stop, &|_| false, |state, objective, effort| {
                    state.moves_tried += improve(objective, &mut state.labels, &effort);
                })
            }
            _ => {}
        }
        self.states = states;
        let labels = self.joined(self.states.iter().map(|state| state.labels.clone()));
        if *labels != *incumbent.labels() {
            incumbent.offer(&labels);
        }
        if self.walkers.take_the_refutation() {
            self.forget_the_proofs();
            return self.take(step, stop);
        }
        if let Action::Eliminate(..) | Action::Branch(_) = step.action {
            self.have_been_eliminated = true;
            let whole = self.context.objective;
            let bound = self.bound_of_the_whole(self.states.iter().map(|state| state.bound));
            // With nothing solved, it could be the terms' own bound under another name.
            if self.is_any_solved() || bound < whole.score_of(whole.ceiling()) - OPTIMALITY_GAP * bound.abs()
            {
                incumbent.tighten(bound, self.exact_method());
            }
        }
        taken
    }

    /// Any bound that a wrong device has had a part in may be false.
    fn forget_the_proofs(&mut self) {
        self.context.incumbent.forget_the_bound();
        if self.context.control.resume.is_some() {
            tracing::warn!(
                "the checkpoint's proofs are still trusted: delete it if that device has worked on it"
            );
        }
        self.context
            .checkpointer
            .iter()
            .for_each(|each| each.go_back_to(self.context.control.resume.as_ref()));
        for state in self.states.iter_mut().filter(|state| state.work_of_a_proof.is_some()) {
            (state.bound, state.bound_of_the_shard) =
                (self.reduction.components[state.number].objective.ceiling(), None);
            (state.is_solved, state.is_branched, state.is_settled) = (false, false, false);
        }
    }

    fn bound_of_the_whole(&self, of_components: impl Iterator<Item = f64>) -> f64 {
        self.context.objective.bound_of(self.reduction.bound(of_components))
    }

    /// What a bound that is put together from the components' is named after.
    fn exact_method(&self) -> BoundBy {
        let is_branched = self.context.settings.method == Method::Branch
            || self.states.iter().any(|state| state.is_branched);
        if is_branched { BoundBy::Branch } else { BoundBy::Elimination }
    }

    /// Whether no component can gain more than the user asks for.
    pub fn are_solved(&self) -> bool {
        let is_solved = |state: &State| {
            let objective = &self.reduction.components[state.number].objective;
            let [value, bound] =
                [objective.value(&state.labels), state.bound].map(|each| objective.scale * each);
            // Unless a target has settled it, only rounding or the user's gap is left.
            let is_finished = state.is_settled && self.context.settings.target.is_none();
            state.is_solved || is_finished || Precision::of_form(objective).proves(value, bound)
        };
        self.states.iter().all(is_solved)
    }

    /// The nodes of the trees of `branch`, and each device's share of them if a GPU took part.
    pub fn nodes_and_devices(&self) -> (u64, Vec<DeviceShare>) {
        let on_the_cpu: u64 = self.states.iter().map(|state| state.nodes).sum();
        (
            on_the_cpu + self.walkers.nodes(),
            self.walkers.shares(on_the_cpu, self.began.elapsed().as_secs_f64()),
        )
    }

    /// The core-seconds of proving the open components, if `branch` has given up on each.
    pub fn work_of_a_proof(&self) -> Option<f64> {
        self.states.iter().filter(|state| !state.is_settled).map(|state| state.work_of_a_proof).sum()
    }

    /// The labels of the whole, from those of each component in turn.
    fn joined(&self, own: impl Iterator<Item = Vec<Label>>) -> Vec<Label> {
        let mut labels = self.base.to_vec();
        self.reduction.restore(own, &mut labels);
        labels
    }

    fn is_any_solved(&self) -> bool {
        self.states.iter().any(|state| state.is_solved)
    }

    /// Has `find_a_bound` work on the component with the widest gap by itself, since the others have tighter bounds
    /// than any that the whole would get. That takes a rest that is large enough, or solved well enough, to matter.
    pub fn bound_the_widest_gap(&self, find_a_bound: impl FnOnce(&Incumbent<'_>)) {
        let (whole, components) = (self.context.objective, &self.reduction.components);
        let is_apart = |state: &State| {
            components[state.number].size() / (whole.size() as f64) < LARGEST_SHARE_TO_BOUND_APART
                || self.is_any_solved()
        };
        if whole.may_underflow() || !self.states.iter().any(is_apart) {
            return;
        }
        let gaps = self.states.iter().filter(|state| !state.is_solved).map(|state| {
            let objective = &components[state.number].objective;
            (objective.scale * (state.bound - objective.value(&state.labels)), state)
        });
        let widest = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, state)| state);
        let Some(widest) = widest.filter(|state| is_apart(state)) else { return };
        let alone = Incumbent::new(&components[widest.number].objective, None);
        alone.offer(&widest.labels);
        find_a_bound(&alone);
        let others =
            self.states.iter().map(|state| if state.number == widest.number { 0.0 } else { state.bound });
        let (bound, by) = alone.bound();
        let by = if self.is_any_solved() || by == BoundBy::Terms { self.exact_method() } else { by };
        self.context.incumbent.tighten(whole.bound_of((self.reduction.bound(others) + bound).next_up()), by);
    }

    /// The moves that were looked at, and each device's share of them if a GPU took part.
    pub fn moves_and_devices(&self) -> (u64, Vec<DeviceShare>) {
        let moves = self.states.iter().map(|state| state.moves_tried).sum();
        (moves, self.gpus.shares(moves, self.began.elapsed().as_secs_f64()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Control;
    use crate::math::stream;
    use crate::solve::prepare::with_context;
    use crate::solve::step::{Deadline, Stage};
    use crate::tests::cases::{graph, unpolished};

    #[test]
    fn what_a_refuted_device_has_proven_is_proven_again() {
        let (problem, never) = (graph("signed", 40, 400, &mut stream(0, "refuted", 0)), Stop::default());
        let settings = unpolished(Method::Branch, 2, "cpu");
        let optimum = crate::solve(&problem, &settings).unwrap().score;
        let redone = with_context(&problem, &settings, &Control::default(), |context| {
            context.incumbent.offer(&[0; 40]);
            context.incumbent.tighten(0.0, BoundBy::Branch);
            let mut components = Components::new(context, Depth::Merge, &never);
            let falsely_proven = &mut components.states[0];
            (falsely_proven.bound, falsely_proven.is_settled, falsely_proven.work_of_a_proof) =
                (0.0, true, Some(0.0));
            components.walkers.refute();
            let (action, stage) = (Action::Branch(f64::INFINITY), Stage::Search);
            components.take(&Step { action, stage, allowance: None, deadline: Deadline::Never }, &never)?;
            Ok((context.incumbent.score(), context.incumbent.bound_for_the_user(f64::INFINITY)))
        });
        assert_eq!(redone.unwrap(), (optimum, optimum));
    }
}
