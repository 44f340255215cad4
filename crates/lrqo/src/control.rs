//! Watching a solve from outside, and stopping it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::split::Checkpoint;

/// How far one stage of a solve has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// `"search"` or `"polish"`.
    pub stage: &'static str,
    /// From 0 to 1.
    pub fraction: f64,
}

/// Lets a caller watch, interrupt and resume [`solve_with`](crate::solve_with).
#[derive(Clone, Default)]
pub struct Control {
    interrupt: Arc<AtomicBool>,
    on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) saver: Option<Arc<Saver>>,
    pub(crate) resume: Option<Checkpoint>,
}

type Save = dyn Fn(&Checkpoint) -> std::io::Result<()> + Send + Sync;

pub(crate) struct Saver {
    pub interval: Duration,
    pub save: Box<Save>,
}

impl Control {
    /// Once `flag` is set, the solve ends promptly with the best it has.
    #[must_use]
    pub fn interrupt_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = flag;
        self
    }

    /// `report` is called several times a second, from any thread.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(report));
        self
    }

    /// `save` gets a checkpoint about every `interval`, and when the search ends or is stopped. If it
    /// fails, a warning is logged and the search goes on.
    #[must_use]
    pub fn on_checkpoint(
        mut self,
        interval: Duration,
        save: impl Fn(&Checkpoint) -> std::io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.saver = Some(Arc::new(Saver { interval, save: Box::new(save) }));
        self
    }

    /// Goes on from a checkpoint, on any device. One of another problem or setting is an error.
    #[must_use]
    pub fn resume_from(mut self, checkpoint: Checkpoint) -> Self {
        self.resume = Some(checkpoint);
        self
    }

    pub(crate) fn report(&self, stage: &'static str, fraction: f64) {
        if let Some(report) = &self.on_progress {
            report(Progress { stage, fraction: fraction.clamp(0.0, 1.0) });
        }
    }

    /// A stop that comes with an interrupt, or `seconds` from now.
    pub(crate) fn stop_after(&self, seconds: Option<f64>) -> Stop {
        Stop { interrupt: self.interrupt.clone(), deadline: None }.within(seconds)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    interrupt: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

impl Stop {
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    pub fn is_due(&self) -> bool {
        self.is_interrupted() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub fn seconds_left(&self) -> Option<f64> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    /// A stop that comes once `share` of the time left has passed.
    pub fn after_share(&self, share: f64) -> Self {
        self.within(self.seconds_left().map(|left| left * share))
    }

    /// A stop that comes `seconds` from now, if this one has not by then.
    pub fn within(&self, seconds: Option<f64>) -> Self {
        let sooner = seconds
            .and_then(|seconds| Instant::now().checked_add(Duration::try_from_secs_f64(seconds).ok()?));
        Self { interrupt: self.interrupt.clone(), deadline: self.deadline.into_iter().chain(sooner).min() }
    }
}
