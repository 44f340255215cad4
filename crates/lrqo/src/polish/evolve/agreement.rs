//! Ends a timed search early, once independent epochs keep arriving at the best value.

use std::sync::Mutex;

#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// So many epochs in a row must agree, whichever attempts they belong to.
    pub agreeing_epochs: usize,
    /// Short epochs can all miss in the same way. So a search lasts at least this many times the root of its seconds.
    pub times_the_root: f64,
}

pub(crate) struct Agreement {
    /// The best value that any attempt has had, and how many of the latest epochs reached it by themselves.
    state: Mutex<(f64, usize)>,
    patience: Patience,
    noise: f64,
}

impl Agreement {
    pub fn new(patience: Patience, noise: f64) -> Self {
        Self { state: Mutex::new((f64::NEG_INFINITY, 0)), patience, noise }
    }

    /// Counts an epoch that reached `value` from random starts, in an attempt whose best is `best`. Returns whether
    /// the search may end, with `spent` of its `budget` gone.
    pub fn is_reached(&self, value: f64, best: f64, spent: f64, budget: f64) -> bool {
        let Ok(mut state) = self.state.lock() else { return false };
        let (highest, agreeing) = &mut *state;
        if best > *highest + self.noise {
            (*highest, *agreeing) = (best, 0);
        }
        *agreeing = if value >= *highest - self.noise { *agreeing + 1 } else { 0 };
        *agreeing >= self.patience.agreeing_epochs && spent >= self.patience.times_the_root * budget.sqrt()
    }
}
