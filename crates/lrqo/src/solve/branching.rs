//! How long a search by `branch` goes on, and what it does next: the rules that all of its uses share.

use super::effort::{
    BRANCH_HEAD_START, BRANCH_SAMPLE, BRANCH_SET_UP_SHARE, CUTS_SHARE, DESCENT_SHARE, DOUBT_OF_A_GUESS,
    DOUBT_OF_A_SAMPLE, DOUBT_OF_THE_LABELS, LONG_SEARCH_SECONDS, SECOND_HEAD_START_SHARE,
};
use crate::engine::Context;
use crate::model::{Objective, Result};
use crate::search::branch::{Branching, Request, Walkers, set_up_work};
use crate::stop::Stop;

/// The labels are proven within the incumbent's tolerance, of which rounding needs most.
const SHARE_OF_THE_TOLERANCE: f64 = 0.25;

/// What a search may take: without end if the user has asked for `branch`, and otherwise only while a proof is in reach.
#[derive(Clone, Copy)]
pub(super) struct Reach<'a> {
    pub work: f64,
    pub stop: &'a Stop,
    /// Whether other runs will add to its proof, as shards or from a checkpoint.
    pub is_shared: bool,
}

impl<'a> Reach<'a> {
    pub fn new(work: f64, stop: &'a Stop) -> Self {
        Self { work, stop, is_shared: false }
    }

    pub fn is_asked_for(self) -> bool {
        self.work.is_infinite()
    }

    /// The core-seconds that are left to `search`.
    pub fn left_to(self, search: &Branching<'_>) -> f64 {
        let by_the_clock = self.stop.seconds_left().map(|left| left * rayon::current_num_threads() as f64);
        (self.work - search.work).min(by_the_clock.unwrap_or(f64::INFINITY))
    }

    pub fn may_suffice_for(self, search: &Branching<'_>) -> bool {
        let doubt = if search.is_estimate_firm() { DOUBT_OF_A_SAMPLE } else { DOUBT_OF_A_GUESS };
        search.work_left() < doubt * self.left_to(search)
    }

    /// The core-seconds that local search should get in all, once `search` has visited its root.
    pub fn worth_of_better_labels(self, search: &Branching<'_>) -> f64 {
        let (left, seconds) = (self.left_to(search), self.stop.seconds_left());
        // With cuts, better labels can shrink a proof without limit, and local search would get the time anyway.
        let is_cheap_to_redo =
            search.uses_cuts() && seconds.is_some() && search.work < BRANCH_SET_UP_SHARE * self.work;
        let is_hopeless = search.work_left() >= DOUBT_OF_THE_LABELS * left;
        match self.is_asked_for() || is_cheap_to_redo || !is_hopeless {
            true => {
                BRANCH_HEAD_START.core_seconds(0.0, seconds).min(SECOND_HEAD_START_SHARE * search.work_left())
            }
            false => 0.0,
        }
    }

    /// A search for the best `count` labellings. `None` if it is too late for one.
    pub fn begin<'o>(
        self,
        context: &Context<'_>,
        objective: &'o Objective,
        count: usize,
    ) -> Result<Option<Branching<'o>>> {
        set_up_work(objective, context.settings)?;
        let request = Request {
            count,
            most_work: self.work,
            most_work_on_cuts: CUTS_SHARE * self.work,
            stress: context.settings.__stress,
        };
        Branching::new(objective, request, self.stop)
    }

    /// Takes one more round, unless the search is done or should end. Returns whether it has.
    pub fn go_on_with(self, search: &mut Branching<'_>) -> Result<bool> {
        let is_refuted = search.walkers.is_some_and(Walkers::are_refuted);
        if search.is_done()
            || is_refuted
            || self.stop.is_due()
            || !(self.is_asked_for() || self.may_suffice_for(search))
        {
            return Ok(false);
        }
        // A long proof may be interrupted, and one that is out of reach will be cut short, so the bound comes first.
        let sample = BRANCH_SAMPLE.core_seconds(0.0, self.stop.seconds_left());
        let is_long =
            search.work_left() > LONG_SEARCH_SECONDS && (search.is_estimate_firm() || search.work > sample);
        let is_owed = search.work_on_the_bound() < DESCENT_SHARE * search.work_left();
        match self.is_asked_for() && !self.is_shared && is_long && (is_owed || !self.may_suffice_for(search))
        {
            true => search.lower_the_bound(self.stop)?,
            false => search.advance(self.stop)?,
        }
        Ok(true)
    }
}

/// The lead in value that a search of the whole objective may ignore, when its best has this score.
pub(super) fn tolerance_at(context: &Context<'_>, score: f64) -> f64 {
    // What is ignored now stays so, even if a better score lies nearer to 0, where a proof must be finer.
    let least = context.incumbent.precision.least_tolerance(score, context.incumbent.bound().0);
    SHARE_OF_THE_TOLERANCE * least / context.objective.scale
}
