//! The work queue of a running search: what is left, what is done and by whom, and the best so far.

use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::range_set::RangeSet;
use super::work::{Candidate, Findings, NO_FLOOR};
use crate::stop::Stop;

/// How often a waiting thread looks at the clock.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// With a goal, each round adds this share to the work so far, and at least so many units.
const ROUND_DIVISOR: u128 = 8;
const SHORTEST_ROUND: u128 = 16;

/// Whether a search may end with these findings.
pub(crate) type IsEnough<'a> = &'a (dyn Fn(&Findings) -> bool + Sync);

/// Everything needed to go on with a search later.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SearchProgress {
    pub done: RangeSet,
    pub findings: Findings,
}

impl SearchProgress {
    pub fn with_best(self, best: Option<Candidate>) -> Self {
        Self { findings: Findings { best, ..self.findings }, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DeviceProgress {
    pub name: String,
    pub done: RangeSet,
    pub scored: u64,
    /// The candidates of ranges that it did not finish.
    pub scored_in_vain: u64,
    pub dropped: bool,
}

#[derive(Debug, Default)]
pub(crate) struct QueueState {
    pub progress: SearchProgress,
    /// What is left of this round, and the later rounds.
    pub todo: RangeSet,
    later: RangeSet,
    /// One for each device.
    pub devices: Vec<DeviceProgress>,
    in_flight: usize,
    closed: bool,
}

impl QueueState {
    pub fn units_left(&self) -> u128 {
        self.todo.len() + self.later.len()
    }

    fn begin_a_round(&mut self) {
        let size = (self.progress.done.len() / ROUND_DIVISOR).max(SHORTEST_ROUND);
        while self.todo.len() < size
            && let Some(range) = self.later.take(size - self.todo.len())
        {
            self.todo.insert(range);
        }
    }
}

pub(crate) struct WorkQueue<'a> {
    is_enough: Option<IsEnough<'a>>,
    state: Mutex<QueueState>,
    changed: Condvar,
    closing: Condvar,
}

impl<'a> WorkQueue<'a> {
    /// With `is_enough`, the work goes out in rounds, and the search may end after any of them. The rounds are the
    /// same on every run, so where it ends does not depend on the threads.
    pub fn new(mut left: RangeSet, progress: SearchProgress, is_enough: Option<IsEnough<'a>>) -> Self {
        progress.done.ranges().for_each(|range| left.remove(range));
        let mut state = QueueState { progress, ..QueueState::default() };
        *if is_enough.is_some() { &mut state.later } else { &mut state.todo } = left;
        let queue = Self { is_enough, state: state.into(), changed: Condvar::new(), closing: Condvar::new() };
        queue.go_on_after_a_round(&mut queue.state());
        queue
    }

    fn go_on_after_a_round(&self, state: &mut QueueState) {
        let has_ended = state.in_flight == 0 && state.todo.is_empty() && !state.later.is_empty();
        if has_ended && self.is_enough.is_some_and(|is_enough| !is_enough(&state.progress.findings)) {
            state.begin_a_round();
        }
    }

    pub fn state(&self) -> MutexGuard<'_, QueueState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add_device(&self, name: &str) -> usize {
        let devices = &mut self.state().devices;
        devices.push(DeviceProgress { name: name.into(), ..DeviceProgress::default() });
        devices.len() - 1
    }

    /// The next range and the current floor. While other ranges are out it waits, as they may come back.
    pub fn take(
        &self,
        device: usize,
        size: impl Fn(u128) -> u128,
        stop: &Stop,
    ) -> Option<(Range<u128>, i64)> {
        let mut state = self.state();
        while !stop.is_due() && !state.devices[device].dropped {
            let most = size(state.todo.len());
            if let Some(range) = state.todo.take(most) {
                state.in_flight += 1;
                return Some((range, state.progress.findings.floor(NO_FLOOR)));
            }
            if state.in_flight == 0 {
                break;
            }
            state = self.changed.wait_timeout(state, POLL_INTERVAL).unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }

    pub fn finish(&self, device: usize, range: Range<u128>, mut findings: Findings) {
        let mut state = self.state();
        if findings.abandoned || state.devices[device].dropped {
            state.devices[device].scored_in_vain += std::mem::take(&mut findings.scored);
            state.todo.insert(range);
        } else {
            state.devices[device].scored += findings.scored;
            state.devices[device].done.insert(range.clone());
            state.progress.done.insert(range);
        }
        state.progress.findings.absorb(findings);
        state.in_flight -= 1;
        self.go_on_after_a_round(&mut state);
        self.changed.notify_all();
    }

    /// Takes `range` back and gives the device no more. With `distrust`, its earlier work is redone too.
    /// True if the device was still in use.
    pub fn drop_device(&self, device: usize, range: Range<u128>, distrust: bool) -> bool {
        let mut state = self.state();
        state.todo.insert(range);
        if distrust {
            for range in std::mem::take(&mut state.devices[device].done).ranges() {
                state.progress.done.remove(range.clone());
                state.todo.insert(range);
            }
            state.progress.findings.scored -= std::mem::take(&mut state.devices[device].scored);
        }
        state.in_flight -= 1;
        self.changed.notify_all();
        !std::mem::replace(&mut state.devices[device].dropped, true)
    }

    /// Waits a moment, and tells whether the search is still going.
    pub fn wait_while_open(&self) -> bool {
        let waited = self.closing.wait_timeout_while(self.state(), POLL_INTERVAL, |state| !state.closed);
        !waited.unwrap_or_else(PoisonError::into_inner).0.closed
    }

    pub fn close(&self) {
        self.state().closed = true;
        self.closing.notify_all();
    }
}
