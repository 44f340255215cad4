//! Gives out runs of problems, and brings their answers back in order.

use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Condvar, Mutex};

use crate::model::{Result, Solution};
use crate::stop::Stop;

/// Each worker may get so many runs and so many problems ahead of a slow one. That is seconds of work, so a hard problem
/// leaves no core idle, and it bounds the answers that wait in memory.
const RUNS_AHEAD: usize = 4096;
const PROBLEMS_AHEAD: usize = 1 << 15;

/// A solution is large, and is handed on many times.
pub(super) type Answers = Vec<Result<Box<Solution>>>;

#[derive(Clone)]
pub(super) struct Queue {
    left: Arc<Mutex<Range<usize>>>,
    order: SyncSender<Receiver<Answers>>,
    delivered: Arc<Delivered>,
    workers: usize,
    interrupt: Stop,
}

/// The index of the next answer to be handed on, and the workers that wait for it to grow.
type Delivered = (Mutex<usize>, Condvar);

pub(super) struct Run {
    pub indices: Range<usize>,
    /// About how many problems its worker has left to solve, these included.
    pub own_left: usize,
    pub answers: SyncSender<Answers>,
}

pub(super) struct Delivery {
    order: Receiver<Receiver<Answers>>,
    delivered: Arc<Delivered>,
}

impl Queue {
    pub fn new(indices: Range<usize>, workers: usize, interrupt: Stop) -> (Self, Delivery) {
        let (sender, order) = sync_channel(RUNS_AHEAD * workers);
        let delivered = Arc::new((Mutex::new(indices.start), Condvar::new()));
        let delivery = Delivery { order, delivered: delivered.clone() };
        (Self { left: Arc::new(Mutex::new(indices)), order: sender, delivered, workers, interrupt }, delivery)
    }

    /// Up to `wanted` problems, and fewer near the end, so that no worker is left with a long run.
    pub fn take(&self, wanted: usize) -> Option<Run> {
        let (mut left, (next, waiting)) =
            (self.left.lock().ok().filter(|left| !left.is_empty())?, &*self.delivered);
        let is_far_ahead =
            |next: &mut usize| left.start.saturating_sub(*next) > PROBLEMS_AHEAD * self.workers;
        drop(waiting.wait_while(next.lock().ok()?, is_far_ahead));
        if self.interrupt.is_interrupted() {
            return None;
        }
        let own_left = left.len().div_ceil(self.workers);
        let indices = left.start..left.start + wanted.min(own_left);
        left.start = indices.end;
        let (answers, receiver) = sync_channel(1);
        self.order.send(receiver).ok()?;
        Some(Run { indices, own_left, answers })
    }
}

impl Iterator for Delivery {
    type Item = Answers;

    /// Waits for the next run's answers.
    fn next(&mut self) -> Option<Answers> {
        self.order.recv().ok()?.recv().ok().inspect(|answers| self.make_room_for(answers.len()))
    }
}

impl Delivery {
    fn make_room_for(&self, answers: usize) {
        let (next, waiting) = &*self.delivered;
        next.lock().iter_mut().for_each(|next| **next = next.saturating_add(answers));
        waiting.notify_all();
    }
}

impl Drop for Delivery {
    /// No worker may be left waiting.
    fn drop(&mut self) {
        self.make_room_for(usize::MAX);
    }
}
