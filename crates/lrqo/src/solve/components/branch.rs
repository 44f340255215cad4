//! Proves the open components by `branch`, one after the other, each on all the cores.

use std::sync::{Mutex, PoisonError};

use super::exact::head_start;
use super::parts::Sharing;
use super::watch::Board;
use super::{Components, State};
use crate::math::{Label, ROUNDING};
use crate::model::{BoundBy, Objective, Polish, Precision, Result};
use crate::polish::Effort;
use crate::search::branch::{Branching, set_up_work};
use crate::solve::branching::{Reach, tolerance_at};
use crate::solve::effort;
use crate::solve::step::Step;
use crate::stop::Stop;

/// Putting the bound together goes over all the components, so it waits for this much work on each of them.
const WORK_A_COMPONENT_BETWEEN_BOUNDS: f64 = 1e-6;

/// What the turns of one step hand on to each other.
struct Turns {
    /// The core-seconds that are left, and the value that the whole has gained.
    work: f64,
    gain: f64,
    /// One for each component.
    bounds: Vec<f64>,
    open: usize,
    failure: Result<()>,
}

impl Components<'_> {
    /// `work` is infinite if the user has asked for `branch`. `bounds` are those of all the components so far.
    pub(super) fn branch(
        &self,
        (mut open, board): (Vec<&mut State>, &Board<'_>),
        (step, stop): (&Step, &Stop),
        work: f64,
        bounds: Vec<f64>,
    ) -> Result<()> {
        let objective = |state: &State| &self.reduction.components[state.number].objective;
        let set_up: Result<f64> =
            open.iter().map(|state| set_up_work(objective(state), self.context.settings)).sum();
        match set_up {
            Err(refusal) if work.is_infinite() => return Err(refusal.or_about_setting("method")),
            Ok(set_up) if set_up <= effort::BRANCH_SET_UP_SHARE * work => {}
            _ => {
                tracing::info!("a component is too large to branch on");
                return Ok(());
            }
        }
        // The hardest comes last, and so gets the time that the others have left.
        open.sort_by_key(|state| objective(state).n());
        let turns = Mutex::new(Turns { work, gain: 0.0, bounds, open: open.len(), failure: Ok(()) });
        let algorithm = if self.context.polish == Polish::Tabu { Polish::Tabu } else { Polish::Auto };
        self.share_out((open, board), step, algorithm, stop, &|_| true, |state, objective, turn| {
            let turns = &mut *turns.lock().unwrap_or_else(PoisonError::into_inner);
            if turns.work > 0.0 && turns.failure.is_ok() {
                turns.failure = self.prove(state, objective, &turn, stop, turns);
            }
        });
        turns.into_inner().unwrap_or_else(PoisonError::into_inner).failure
    }

    fn prove(
        &self,
        state: &mut State,
        objective: &Objective,
        turn: &Effort<'_>,
        stop: &Stop,
        turns: &mut Turns,
    ) -> Result<()> {
        let (context, first_value) = (self.context, objective.value(&state.labels));
        // Without a proof of this component there is none of the whole, so a try may take the others' time too.
        let reach = Reach::new(turns.work, if turns.work.is_finite() { stop } else { &turn.stop });
        let (reach, sharing) =
            (Reach { is_shared: context.is_sharded_or_saved(), ..reach }, self.sharing_of(state));
        let share = if sharing.shard.is_some() {
            effort::SHARD_HEAD_START_SHARE
        } else {
            effort::FIRST_HEAD_START_SHARE
        };
        let work = share * set_up_work(objective, context.settings)?;
        let value = self.head_start(state, objective, turn, work);
        turns.gain += objective.scale * (value - first_value);
        let search = if value < turn.target { self.begin(objective, reach, &sharing)? } else { None };
        match search {
            Some(mut search) => {
                search.walkers = Some(&self.walkers);
                let value = self.follow((&mut search, reach, &sharing), state, objective, turn, turns)?;
                state.take_over_from(&search);
                state.is_settled = search.is_done() || value >= turn.target;
                turns.work =
                    if state.is_settled || turns.work.is_infinite() { turns.work - search.work } else { 0.0 };
            }
            None => {
                state.bound = state.bound.min(lowered_to_a_step(objective, value, state.bound));
                state.is_settled = value >= turn.target;
            }
        }
        turns.bounds[state.number] = state.bound;
        Ok(())
    }

    /// Takes a search forward while it is in reach, and passes on its labels and bounds. Returns the last value.
    fn follow(
        &self,
        (search, reach, sharing): (&mut Branching<'_>, Reach<'_>, &Sharing<'_>),
        state: &mut State,
        objective: &Objective,
        turn: &Effort<'_>,
        turns: &mut Turns,
    ) -> Result<f64> {
        let (first_value, mut bounded_at) = (objective.value(&state.labels), 0.0);
        let (mut value, gain_at) = (first_value, |value: f64| objective.scale * (value - first_value));
        for round in 0.. {
            search.offer([state.labels.clone()]);
            self.ask_of(search, objective, (value, turns.gain + gain_at(value)), turns.open);
            if round == 1 {
                value = self.seek_better_labels((search, reach), state, objective, turn)?;
            }
            let goes_on = reach.go_on_with(search)?;
            let is_better =
                |labels: &&Vec<Label>| **labels != state.labels && objective.value(labels) > value;
            if let Some(labels) = search.labellings().next().filter(is_better) {
                (value, state.labels) = (objective.value(labels), labels.clone());
                turn.observer.reached(value, labels);
            }
            self.hold_for_the_checkpoint(search, sharing);
            if !goes_on {
                break;
            }
            if search.work - bounded_at > WORK_A_COMPONENT_BETWEEN_BOUNDS * turns.bounds.len() as f64 {
                (turns.bounds[state.number], bounded_at) = (search.bound().min(state.bound), search.work);
                self.context
                    .incumbent
                    .tighten(self.bound_of_the_whole(turns.bounds.iter().copied()), BoundBy::Branch);
            }
            turn.observer.progress(search.share_done());
            if value >= turn.target {
                break;
            }
        }
        turns.gain += gain_at(value);
        Ok(value)
    }

    /// The root shows what a proof will take, and so what better labels are worth. Each gain lowers that, so local
    /// search gets its work in growing turns. Returns the last value.
    fn seek_better_labels(
        &self,
        (search, reach): (&mut Branching<'_>, Reach<'_>),
        state: &mut State,
        objective: &Objective,
        turn: &Effort<'_>,
    ) -> Result<f64> {
        let (mut value, mut spent) = (objective.value(&state.labels), 0.0);
        let mut work = search.work.max(set_up_work(objective, self.context.settings)?);
        while value < turn.target {
            let worth = reach.worth_of_better_labels(search);
            work = (effort::HEAD_START_GROWTH * work).min(worth - spent);
            if work <= spent / effort::HEAD_START_GROWTH {
                break;
            }
            let improved = self.head_start(state, objective, turn, work);
            spent += work;
            if improved > value {
                value = improved;
                search.offer([state.labels.clone()]);
                search.start_again(reach.stop)?;
            }
        }
        Ok(value)
    }

    /// Returns the value of the labels. Under the tester's stress the search is left to find better ones itself.
    fn head_start(&self, state: &mut State, objective: &Objective, turn: &Effort<'_>, work: f64) -> f64 {
        if self.context.settings.__stress.is_some() {
            return objective.value(&state.labels);
        }
        head_start(state, objective, turn, work)
    }

    /// Gives a component of this `value` its part of the tolerance, and of the user's gap, once the whole has this `gain`.
    fn ask_of(
        &self,
        search: &mut Branching<'_>,
        objective: &Objective,
        (value, gain): (f64, f64),
        open: usize,
    ) {
        let (whole, incumbent) = (self.context.objective, &self.context.incumbent);
        let (score, parts) = (whole.score_of(incumbent.value() + gain), objective.scale * open as f64);
        let room_at = |score: f64| incumbent.widest_bound_for(score).map_or(0.0, |widest| widest - score);
        // The other components may yet bring the score closer to 0, where a gap leaves less room.
        let nearest_to_zero = incumbent.precision.without_constants(0.0).min(incumbent.bound().0).max(score);
        // Where the terms cancel, what the bound allows for their rounding is no small part of the gap.
        let rounding = ROUNDING * whole.scale * whole.magnitude();
        let room = room_at(if open > 1 { nearest_to_zero } else { score }) - rounding;
        let floor = if room > 0.0 { value + room / whole.scale / parts } else { f64::MIN };
        search.settle_for(tolerance_at(self.context, score) / parts, floor);
    }
}

impl State {
    fn take_over_from(&mut self, search: &Branching<'_>) {
        tracing::info!(
            "branch on {} vertices: {} subproblems and {} nodes on the CPU, with {:.0}% of a proof done",
            self.labels.len(),
            search.subproblems(),
            search.nodes,
            100.0 * search.share_done()
        );
        self.is_branched |= search.bound() < self.bound;
        self.bound = self.bound.min(search.bound());
        self.is_solved = search.is_done();
        self.bound_of_the_shard = search.is_done().then(|| search.bound_of_the_shard());
        self.nodes += search.nodes;
        self.work_of_a_proof = Some(search.work + search.work_left());
    }
}

/// A component's values may be evenly spaced though those of the whole are not, which then could not lower its bound.
fn lowered_to_a_step(objective: &Objective, value: f64, bound: f64) -> f64 {
    let lowered = Precision::of_form(objective).lowered(objective.scale * value, objective.scale * bound);
    let roundings = if objective.is_integral() { 0 } else { objective.size() + 8 };
    lowered / objective.scale + roundings as f64 * f64::EPSILON * objective.magnitude()
}
