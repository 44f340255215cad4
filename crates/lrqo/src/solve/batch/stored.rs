//! The answers that an earlier run of a batch has delivered. They are checked, and give way only to better ones.

use std::ops::Range;

use super::{Answer, Problems};
use crate::model::{
    BatchRecord, Error, Goal, Method, NOTICE, Result, Settings, Solution, relative_gap, require,
};

/// How far a score may be from the one that was stored, since another processor may sum it differently.
const TOLERANCE: f64 = 1e-9;

pub(super) type Stored<'a> = &'a mut dyn Iterator<Item = Result<Answer, Error>>;

/// An answer that was cut short is solved again if it can now have this many times as long.
const MORE_TIME: f64 = 2.0;

/// What a resumed batch has left to do.
pub(super) struct Resumed<'a> {
    settings: &'a Settings,
    /// A problem's share of the time limit.
    seconds_each: Option<f64>,
    /// They begin at the first answer that this run may improve on.
    pub indices: Range<usize>,
    /// The stored answers from there on.
    held: Vec<Answer>,
}

impl<'a> Resumed<'a> {
    /// Delivers the stored answers that come before the first problem to solve.
    pub fn new(
        stored: Stored<'_>,
        (batch, indices): (BatchRecord, Range<usize>),
        (problems, settings): (Problems<'_>, &'a Settings),
        deliver: &mut dyn FnMut(Answer),
    ) -> Result<Self> {
        let all = indices.len();
        let threads =
            settings.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let seconds_each = settings.time_limit.map(|limit| limit * threads.min(all) as f64 / all as f64);
        let mut resumed = Self { settings, seconds_each, indices: indices.clone(), held: Vec::new() };
        let (mut done, mut again) = (0, 0);
        for (index, answer) in (indices.start..).zip(stored) {
            let answer = answer?;
            check_the_place(
                &answer,
                batch,
                Some(index).filter(|index| indices.contains(index)),
                index - indices.start + 1,
            )?;
            answer.iter().try_for_each(|solution| check(solution, index, problems, settings))?;
            *if resumed.falls_short(&answer) { &mut again } else { &mut done } += 1;
            if again == 0 {
                resumed.indices.start += 1;
                deliver(answer);
            } else {
                resumed.held.push(answer);
            }
        }
        if done > 0 {
            tracing::info!(target: NOTICE, "resuming from the checkpoint, with {done} of {all} problems done");
        }
        if again > 0 {
            tracing::info!(target: NOTICE, "{again} of the checkpoint's answers were cut short, so their problems are solved again");
        }
        Ok(resumed)
    }

    fn stored_at(&self, index: usize) -> Option<&Answer> {
        self.held.get(index - self.indices.start)
    }

    /// Whether the problem needs no solving.
    pub fn has_settled(&self, index: usize) -> bool {
        self.stored_at(index).is_some_and(|stored| !self.falls_short(stored))
    }

    /// The answer to deliver for a problem that this run has come to.
    pub fn best_of(&self, index: usize, new: Answer) -> Answer {
        let (new, stored) = match (new, self.stored_at(index).cloned()) {
            (Err(unsolved), stored) => return stored.unwrap_or(Err(unsolved)),
            (Ok(new), stored) => (new, stored.and_then(Result::ok)),
        };
        let seconds = new.seconds.total;
        let mut best = stored.into_iter().fold(new, better);
        let allowed = if self.is_good_enough(&best) { Some(seconds) } else { self.seconds_each };
        best.seconds.allowed = allowed.filter(|_| !best.optimal());
        Ok(best)
    }

    /// The stored answers that an interrupt has kept this run from coming to, after so many others.
    pub fn after(self, delivered: usize) -> impl Iterator<Item = Answer> {
        self.held.into_iter().skip(delivered)
    }

    fn is_good_enough(&self, solution: &Solution) -> bool {
        let sign = sign_of(solution);
        Goal::of(self.settings).is_met(sign * solution.score, sign * solution.bound(), 0.0)
    }

    /// Whether a time limit, a target or a gap has ended its search sooner than this run's would.
    fn falls_short(&self, stored: &Answer) -> bool {
        let has_more_time =
            |allowed: f64| self.seconds_each.is_none_or(|seconds| seconds > MORE_TIME * allowed);
        stored.as_ref().is_ok_and(|stored| {
            stored.seconds.allowed.is_some_and(has_more_time) && !self.is_good_enough(stored)
        })
    }
}

fn sign_of(solution: &Solution) -> f64 {
    if solution.minimize { -1.0 } else { 1.0 }
}

/// The one with the better score, and the tighter of the two bounds.
fn better(new: Solution, stored: Solution) -> Solution {
    let sign = sign_of(&new);
    let is_new_better = new.optimal() || sign * new.score >= sign * stored.score;
    let (mut best, other) = if is_new_better { (new, stored) } else { (stored, new) };
    if !best.optimal() && (sign * best.score..sign * best.bound()).contains(&(sign * other.bound())) {
        best.set_bound(other.bound());
        best.bound_by = other.bound_by;
    }
    best
}

/// `index` is the one that belongs on this `line`, if any does.
fn check_the_place(answer: &Answer, batch: BatchRecord, index: Option<usize>, line: usize) -> Result<()> {
    let (own_batch, own_index) = match answer {
        Ok(solution) => (solution.batch, solution.index),
        Err(unsolved) => (Some(unsolved.batch), Some(unsolved.index)),
    };
    require!(
        own_batch.is_some_and(|batch| batch.fingerprint.is_some()),
        "these results are from a run with no checkpoint, so nothing shows that they are of this batch"
    );
    require!(own_batch == Some(batch), "the checkpoint is of another batch, K or direction than this run");
    require!(
        index.is_some() && own_index == index,
        "the checkpoint is of another shard, or its answer {line} is out of order"
    );
    Ok(())
}

fn check(stored: &Solution, index: usize, problems: Problems<'_>, settings: &Settings) -> Result<()> {
    let Solution { seed, method, .. } = stored;
    require!(*seed == settings.seed, ["the checkpoint is of other settings than this run (" (seed = seed) " against " (seed = settings.seed) ")"]);
    let is_same_method = [Method::Auto, *method].contains(&settings.method);
    require!(is_same_method, ["the checkpoint is of other settings than this run (" (method = method) " against " (method = settings.method) ")"]);
    let score = problems(index).and_then(|problem| problem.score(&stored.labels, stored.k));
    let is_sound = score.is_ok_and(|score| relative_gap(score, stored.score) <= TOLERANCE)
        && stored.gap == relative_gap(stored.score, stored.bound());
    require!(is_sound, "the checkpoint is damaged: the answer at index {index} fails rescoring");
    Ok(())
}
