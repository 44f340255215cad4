//! The best labels and the least bound so far. Every step hands its finds to it, and it alone says what is proven.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::math::Label;
use crate::model::{BoundBy, Goal, OPTIMALITY_GAP, Objective, Precision, Problem};

/// Its scores and bounds are the objective's, unless a name says that they are the user's.
pub(crate) struct Incumbent<'a> {
    pub objective: &'a Objective,
    pub precision: Precision,
    /// `None` for a component of a problem, whose scores mean nothing to the user.
    problem: Option<(&'a Problem, f64)>,
    /// The bound that needs no search, which a refuted one gives way to.
    of_terms: f64,
    /// Logs count their seconds from here.
    pub began: Instant,
    /// What the user would settle for, short of a proof.
    pub goal: Goal,
    state: Mutex<State>,
}

/// Labels with their score.
#[derive(Clone)]
pub(crate) struct Seen {
    pub score: f64,
    pub labels: Arc<[Label]>,
}

struct State {
    /// Empty until the first offer.
    labels: Arc<[Label]>,
    /// The labels' value in the objective's form, and their score from the problem as it was given.
    value: f64,
    score: f64,
    /// The best score that a step has announced, whose labels may still be with that step.
    announced: f64,
    /// The seconds after which it was first reached.
    announced_after: f64,
    /// The best labels that any step has shown, which are the ones to save. What a running step has shown depends on the
    /// clock, so they never take the place of `labels`.
    seen: Option<Seen>,
    /// The score of labels that a later step is sure to offer.
    promised: f64,
    bound: f64,
    bound_by: BoundBy,
    /// A bound that holds only within one shard's part of a search. It is infinite for any other run.
    of_the_shard: f64,
}

impl<'a> Incumbent<'a> {
    /// `problem` comes with the sign that turns its scores into ones to maximise.
    pub fn new(objective: &'a Objective, problem: Option<(&'a Problem, f64)>) -> Self {
        let (precision, of_terms) = match problem {
            Some((problem, sign)) => {
                (Precision::of(problem, objective, sign), problem.best_of_terms(objective, sign))
            }
            None => (Precision::of_form(objective), objective.score_of(objective.ceiling())),
        };
        let ([value, score, announced, promised], labels) = ([f64::NEG_INFINITY; 4], Arc::default());
        let (bound, bound_by, of_the_shard) = (of_terms, BoundBy::Terms, f64::INFINITY);
        let state = State {
            labels,
            value,
            score,
            announced,
            announced_after: 0.0,
            seen: None,
            promised,
            bound,
            bound_by,
            of_the_shard,
        }
        .into();
        Self { objective, precision, problem, of_terms, began: Instant::now(), goal: Goal::default(), state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps the labels unless better ones are known.
    pub fn offer(&self, labels: &[Label]) {
        let Objective { rounding, scale, .. } = self.objective;
        let value = self.objective.value(labels);
        if value < self.value() - 2.0 * rounding / scale {
            return;
        }
        // The problem's own terms decide, since the form may have rounded the small ones away.
        let score = self.score_at(labels, value);
        let is_a_tie = (score - self.score()).abs() <= self.precision.last_bits(score);
        let is_kept = if is_a_tie { value >= self.value() } else { score > self.score() };
        if is_kept {
            self.keep(labels, value, score);
        }
    }

    /// For labels that score at least as well by the problem's own terms, which the objective's form may round away.
    pub fn replace(&self, labels: &[Label]) {
        let value = self.objective.value(labels);
        self.keep(labels, value, self.score_at(labels, value));
    }

    /// The labels' score from the problem as it was given.
    pub fn score_of(&self, labels: &[Label]) -> f64 {
        let Objective { roots, .. } = self.objective;
        let Some((problem, sign)) = self.problem else {
            return self.objective.score_of(self.objective.value(labels));
        };
        sign * problem.score_without_constants(&problem.labels_for_user(labels, roots.k()), roots)
    }

    fn score_at(&self, labels: &[Label], value: f64) -> f64 {
        // A graph is its own objective, so its value need not be summed again.
        let is_graph = self.problem.is_none_or(|(problem, _)| problem.edges().is_some());
        if is_graph { self.objective.score_of(value) } else { self.score_of(labels) }
    }

    fn keep(&self, labels: &[Label], value: f64, score: f64) {
        let labels: Arc<[Label]> = labels.into();
        self.announce(value);
        self.hold(value, || Arc::clone(&labels));
        let mut state = self.state();
        (state.labels, state.value, state.score) = (labels, value, score);
        self.drop_if_refuted(&mut state);
    }

    /// Announces labels of this value that a running step has reached, and holds them.
    pub fn show(&self, value: f64, labels: &[Label]) {
        self.announce(value);
        self.hold(value, || labels.into());
    }

    /// Shows labels that a later step will offer, so that they count towards the user's goal from now on.
    pub fn count_on(&self, labels: &[Label]) {
        self.show(self.objective.value(labels), labels);
        self.state().promised = self.score_of(labels);
    }

    /// Holds labels of this value for saving, if they are the best so far.
    pub fn hold(&self, value: f64, labels: impl FnOnce() -> Arc<[Label]>) {
        let (score, mut state) = (self.objective.score_of(value), self.state());
        if state.seen.as_ref().is_none_or(|seen| score > seen.score) {
            state.seen = Some(Seen { score, labels: labels() });
        }
    }

    pub fn best_seen(&self) -> Option<Seen> {
        self.state().seen.clone()
    }

    fn assured_score(&self) -> f64 {
        let state = self.state();
        state.score.max(state.promised)
    }

    /// Logs a value that a step has reached, if it is the best so far.
    pub fn announce(&self, value: f64) {
        let (score, mut state) = (self.objective.score_of(value), self.state());
        if score > state.announced && self.problem.is_some() {
            let seconds = self.began.elapsed().as_secs_f64();
            // Steps sum the same labels in different orders.
            if score - state.announced > self.precision.last_bits(score) {
                state.announced_after = seconds;
            }
            state.announced = score;
            tracing::info!("score {} after {seconds:.4} s", self.for_the_user(score));
        }
    }

    /// Takes a bound on the objective's form, if it is the least so far.
    pub fn tighten(&self, bound: f64, by: BoundBy) {
        self.tighten_on_the_problem(bound + self.objective.rounding, by);
    }

    /// The same for a bound on the problem's own terms, which owes nothing to the rounding of the form.
    pub fn tighten_on_the_problem(&self, bound: f64, by: BoundBy) {
        let mut state = self.state();
        if bound < state.bound {
            if self.problem.is_some() {
                tracing::info!("the {by} bound is {}", self.for_the_user(bound));
            }
            (state.bound, state.bound_by) = (bound, by);
            self.drop_if_refuted(&mut state);
        }
    }

    /// Goes back to the bound that needs no search.
    pub fn forget_the_bound(&self) {
        let mut state = self.state();
        (state.bound, state.bound_by) = (self.of_terms, BoundBy::Terms);
    }

    /// A shard proves nothing by itself, but it stops where the whole search would if its labels were to win.
    pub fn bound_the_shard(&self, bound: f64) {
        self.state().of_the_shard = bound;
    }

    pub fn bound_of_the_shard(&self) -> f64 {
        self.state().of_the_shard
    }

    /// Takes a proof in exact arithmetic that no labelling beats the present one.
    pub fn close_the_gap(&self, by: BoundBy) {
        let mut state = self.state();
        (state.bound, state.bound_by) = (state.score, by);
    }

    /// A bound that labels clearly pass is false, and would otherwise prove anything.
    fn drop_if_refuted(&self, state: &mut State) {
        let size = self.of_terms.abs() + self.objective.offset.abs() + self.objective.constant.abs();
        if state.score > state.bound + OPTIMALITY_GAP * size && state.bound < self.of_terms {
            let by = state.bound_by;
            tracing::warn!(
                "the answer scores above the {by} bound, so that bound is dropped: please report this"
            );
            (state.bound, state.bound_by) = (self.of_terms, BoundBy::Terms);
        }
    }

    pub fn labels(&self) -> Arc<[Label]> {
        Arc::clone(&self.state().labels)
    }

    pub fn value(&self) -> f64 {
        self.state().value
    }

    pub fn score(&self) -> f64 {
        self.state().score
    }

    /// The seconds after which the best score was first reached.
    pub fn reached_after(&self) -> f64 {
        self.state().announced_after
    }

    pub fn bound(&self) -> (f64, BoundBy) {
        let state = self.state();
        (state.bound, state.bound_by)
    }

    /// Whether the run may end, since the labels are proven or meet the user's goal.
    pub fn is_enough(&self) -> bool {
        self.is_enough_with(f64::INFINITY)
    }

    /// Whether it could if this bound on the objective's form were known too.
    pub fn is_enough_with(&self, bound: f64) -> bool {
        self.is_proven_by(bound) || self.meets_the_goal(self.assured_score(), 0.0, bound)
    }

    /// Whether the user's goal would be met if labels of this value were offered.
    pub fn is_goal_met_by(&self, value: f64) -> bool {
        // What bounds allow for underflow is far more than any score, so it would meet every target.
        let rounding = if self.objective.may_underflow() { 0.0 } else { self.objective.rounding };
        self.meets_the_goal(self.assured_score(), 0.0, f64::INFINITY)
            || self.meets_the_goal(self.objective.score_of(value), rounding, f64::INFINITY)
    }

    /// A score that may be off by `rounding` must close a gap all the same, which matters where it is near 0.
    fn meets_the_goal(&self, score: f64, rounding: f64, other_bound: f64) -> bool {
        let (precision, bound) = (&self.precision, self.bound().0.min(other_bound + self.objective.rounding));
        let [whole_score, whole_bound] =
            [score, precision.lowered(score, bound)].map(|part| precision.with_constants(part));
        score.is_finite()
            && self.goal.is_met(whole_score - rounding, whole_bound, precision.last_bits(score) + rounding)
    }

    /// The score that would meet the user's goal under the bound so far. Any does, if that goal is met already.
    pub fn score_for_the_goal(&self) -> f64 {
        let least = self.goal.least_score(self.precision.with_constants(self.bound().0));
        if self.is_goal_met_by(f64::NEG_INFINITY) {
            f64::NEG_INFINITY
        } else {
            self.precision.without_constants(least)
        }
    }

    /// The highest bound on the objective's form that would leave the user's gap, if these labels were offered.
    pub fn widest_bound_with(&self, labels: &[Label]) -> Option<f64> {
        self.widest_bound_for(self.goal.gap.map(|_| self.assured_score().max(self.score_of(labels)))?)
    }

    /// The same for labels of this score.
    pub fn widest_bound_for(&self, score: f64) -> Option<f64> {
        let widest = self.goal.widest_bound(self.precision.with_constants(score))?;
        Some(self.precision.without_constants(widest) - self.objective.rounding)
    }

    /// Whether the labels would be proven if this bound on the objective's form were known too.
    pub fn is_proven_by(&self, bound: f64) -> bool {
        let state = self.state();
        state.score.is_finite()
            && self.precision.proves(state.score, state.bound.min(bound + self.objective.rounding))
    }

    /// The value at which a search can stop, given the bounds so far and the user's goal. `value` is any that is reached.
    pub fn enough_value(&self, value: f64) -> f64 {
        let (precision, score) = (&self.precision, self.objective.score_of(value));
        let bound = precision.lowered(score, self.bound().0.min(self.bound_of_the_shard()));
        let for_the_goal =
            precision.without_constants(self.goal.least_score(precision.with_constants(bound)));
        let enough = precision.enough(score, bound).min(for_the_goal - precision.last_bits(score) / 2.0);
        (enough - self.objective.offset) / self.objective.scale
    }

    /// The bound to show the user, if this one on the objective's form were known too.
    pub fn bound_for_the_user(&self, bound: f64) -> f64 {
        let state = self.state();
        let least = state.bound.min(bound + self.objective.rounding);
        let score = if state.score.is_finite() { state.score } else { state.announced };
        self.for_the_user(if score.is_finite() { self.precision.lowered(score, least) } else { least })
    }

    /// The best score so far as the user counts it, once there is one.
    pub fn score_for_the_user(&self) -> Option<f64> {
        Some(self.for_the_user(self.state().announced)).filter(|score| score.is_finite())
    }

    pub fn for_the_user(&self, score: f64) -> f64 {
        self.problem.map_or(1.0, |(_, sign)| sign) * self.precision.with_constants(score)
    }
}
