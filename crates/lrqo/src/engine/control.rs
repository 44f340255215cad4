//! Watching a solve from outside, and stopping it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::checkpoint::Checkpoint;
use crate::stop::Stop;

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
        Stop::on(self.interrupt.clone()).within(seconds)
    }
}
