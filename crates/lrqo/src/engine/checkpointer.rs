//! Keeps a run's checkpoint up to date, from the search's progress and from the best labels of any step.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::checkpoint::{Checkpoint, StoredIncumbent, StoredSearch};
use super::context::Context;
use super::saver::{Pace, Saver};
use super::stored_proofs::{ProofsByName, StoredProof};
use crate::model::Identity;

pub(crate) struct Checkpointer<'a> {
    saver: &'a Saver<Checkpoint>,
    /// What labels are recognised by.
    problem: Identity,
    state: Mutex<State>,
}

struct State {
    /// Until the run has a search of its own, that of the checkpoint is carried along.
    search: Option<StoredSearch>,
    /// So are the proofs that it does not go on with.
    proofs: ProofsByName,
    is_progress_saved: bool,
    saved_score: f64,
    /// A checkpoint that the search may yet refuse must stay as it is.
    is_open: bool,
    pace: Pace,
}

impl<'a> Checkpointer<'a> {
    pub fn new(saver: &'a Saver<Checkpoint>, problem: Identity, resumed: Option<&Checkpoint>) -> Self {
        let (search, pace) =
            (resumed.and_then(Checkpoint::search).cloned(), Pace::new(Duration::ZERO, saver.wait));
        let proofs = resumed.and_then(Checkpoint::proofs).cloned().unwrap_or_default();
        let state = State {
            search,
            proofs,
            is_progress_saved: true,
            saved_score: f64::NEG_INFINITY,
            is_open: false,
            pace,
        };
        Self { saver, problem, state: state.into() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Allows writes from now on.
    pub fn open(&self) {
        self.state().is_open = true;
    }

    pub fn is_due(&self) -> bool {
        self.state().pace.is_due()
    }

    /// Saves the search's progress now.
    pub fn save_search(&self, context: &Context<'_>, search: StoredSearch) {
        let mut state = self.state();
        (state.search, state.is_progress_saved, state.is_open) = (Some(search), false, true);
        self.write(context, &mut state);
    }

    /// For the next write.
    pub fn hold_proof(&self, name: &str, proof: StoredProof) {
        let mut state = self.state();
        state.is_progress_saved &= state.proofs.get(name) == Some(&proof);
        state.proofs.insert(name.into(), proof);
    }

    /// Forgets the proofs of this run.
    pub fn go_back_to(&self, resumed: Option<&Checkpoint>) {
        let mut state = self.state();
        (state.proofs, state.is_progress_saved) =
            (resumed.and_then(Checkpoint::proofs).cloned().unwrap_or_default(), false);
    }

    /// Saves now, if there is anything new.
    pub fn save(&self, context: &Context<'_>) {
        self.write(context, &mut self.state());
    }

    fn write(&self, context: &Context<'_>, state: &mut State) {
        let seen = context.incumbent.best_seen();
        let score = seen.as_ref().map_or(f64::NEG_INFINITY, |seen| seen.score);
        if !state.is_open || (state.is_progress_saved && score <= state.saved_score) {
            return;
        }
        let write = || {
            let incumbent = seen.map(|seen| {
                StoredIncumbent::new(&self.problem, context.incumbent.for_the_user(seen.score), &seen.labels)
            });
            (self.saver.save)(&Checkpoint::new(context, state.search.clone(), incumbent, &state.proofs))
        };
        if state.pace.write("the checkpoint", write) {
            (state.is_progress_saved, state.saved_score) = (true, score);
        }
    }
}
