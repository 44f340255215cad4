//! Gives out runs of problems, and brings their answers back in order.

use std::ops::Range;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::model::{Result, Solution};
use crate::stop::Stop;

/// How many runs each worker may get ahead of a slow one. It bounds the answers that wait in memory.
const RUNS_AHEAD: usize = 32;

pub(super) type Answers = Vec<Result<Solution>>;

#[derive(Clone)]
pub(super) struct Queue {
    left: Arc<Mutex<Range<usize>>>,
    order: SyncSender<Receiver<Answers>>,
    workers: usize,
    interrupt: Stop,
}

pub(super) struct Run {
    pub indices: Range<usize>,
    /// About how many problems its worker has left to solve, these included.
    pub own_left: usize,
    pub answers: SyncSender<Answers>,
}

pub(super) struct Delivery {
    order: Receiver<Receiver<Answers>>,
    awaited: Option<Receiver<Answers>>,
}

impl Queue {
    pub fn new(indices: Range<usize>, workers: usize, interrupt: Stop) -> (Self, Delivery) {
        let (sender, order) = sync_channel(RUNS_AHEAD * workers);
        let left = Arc::new(Mutex::new(indices));
        (Self { left, order: sender, workers, interrupt }, Delivery { order, awaited: None })
    }

    /// Up to `wanted` problems, and fewer near the end, so that no worker is left with a long run.
    pub fn take(&self, wanted: usize) -> Option<Run> {
        let mut left =
            self.left.lock().ok().filter(|left| !left.is_empty() && !self.interrupt.is_interrupted())?;
        let own_left = left.len().div_ceil(self.workers);
        let indices = left.start..left.start + wanted.min(own_left);
        left.start = indices.end;
        let (answers, receiver) = sync_channel(1);
        self.order.send(receiver).ok()?;
        Some(Run { indices, own_left, answers })
    }
}

impl Delivery {
    /// The next run's answers, or none yet after this long. `None` once there will be no more.
    pub fn next_within(&mut self, patience: Duration) -> Option<Answers> {
        let awaited = self.awaited.take().or_else(|| self.order.recv().ok())?;
        match awaited.recv_timeout(patience) {
            Err(RecvTimeoutError::Timeout) => {
                self.awaited = Some(awaited);
                Some(Vec::new())
            }
            answers => answers.ok(),
        }
    }
}
