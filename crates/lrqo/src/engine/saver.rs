//! Writes that are repeated while a run goes on, at a pace that keeps them cheap.

use std::io;
use std::time::{Duration, Instant};

/// Writes are spaced out so that they take at most one part in this many of the time.
const TIME_PER_WRITE_TIME: u32 = 20;
/// A longer pause could overflow the clock.
const LONGEST_PAUSE: Duration = Duration::from_secs(1 << 30);

type Save<T> = dyn Fn(&T) -> io::Result<()> + Send + Sync;

/// The caller's way to store a `T`, and how long to wait for it.
pub(crate) struct Saver<T> {
    pub wait: Duration,
    pub save: Box<Save<T>>,
}

/// When the next write is due.
pub(crate) struct Pace {
    interval: Duration,
    next: Instant,
    has_failed: bool,
}

impl Pace {
    pub fn new(delay: Duration, interval: Duration) -> Self {
        Self { interval, next: Instant::now() + delay.min(LONGEST_PAUSE), has_failed: false }
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.next
    }

    /// Does `work` now, and puts off the next time.
    pub fn take<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (start, outcome) = (Instant::now(), work());
        self.next =
            Instant::now() + self.interval.max(start.elapsed() * TIME_PER_WRITE_TIME).min(LONGEST_PAUSE);
        outcome
    }

    /// A failed write must not end the run: the work is still in memory, and the next write may succeed. Returns
    /// whether this one did.
    pub fn write(&mut self, what: &str, write: impl FnOnce() -> io::Result<()>) -> bool {
        let outcome = self.take(write);
        if let Some(error) = outcome.as_ref().err().filter(|_| !self.has_failed) {
            tracing::warn!("cannot write {what}, so the last good one stays and the run goes on: {error}");
        }
        self.has_failed = outcome.is_err();
        outcome.is_ok()
    }
}
