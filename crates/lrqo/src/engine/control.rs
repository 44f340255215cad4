//! Watching a solve from outside, and stopping it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::checkpoint::Checkpoint;
use super::saver::Saver;
use crate::model::Solution;
use crate::stop::Stop;

/// How far one stage of a solve has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// `"search"` or `"polish"`, or for a batch `"batch"`. [`Control::on_any_stage`] also hears of `"factor"` and `"bound"`.
    pub stage: &'static str,
    /// From 0 to 1.
    pub fraction: f64,
    /// The best score so far, once there is one.
    pub score: Option<f64>,
    /// The tightest bound so far: an upper one, or a lower one when minimising.
    pub bound: Option<f64>,
}

/// Lets a caller watch, interrupt and resume [`solve_with`](crate::solve_with).
#[derive(Clone, Default)]
pub struct Control {
    interrupt: Arc<AtomicBool>,
    on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) saver: Option<Arc<Saver<Checkpoint>>>,
    pub(crate) partial_saver: Option<Arc<Saver<Solution>>>,
    pub(crate) resume: Option<Checkpoint>,
    /// The solve then keeps to the threads that it is called on, and makes no notes.
    pub(crate) is_within_a_batch: bool,
    /// The caller is after the factor itself, and not a solution.
    pub(crate) wants_the_factor: bool,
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
    pub fn on_progress(self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.on_any_stage(move |progress| {
            if matches!(progress.stage, "search" | "polish" | "batch") {
                report(progress);
            }
        })
    }

    /// In place of [`Self::on_progress`], this also tells when any other stage begins. Later releases may add stages.
    #[must_use]
    pub fn on_any_stage(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.on_progress = Some(Arc::new(report));
        self
    }

    /// `save` gets a checkpoint about every `interval`, and when the search and the run end or are stopped. It holds the
    /// search's progress and the best labels so far. If `save` fails, a warning is logged and the run goes on.
    #[must_use]
    pub fn on_checkpoint(
        mut self,
        interval: Duration,
        save: impl Fn(&Checkpoint) -> std::io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.saver = Some(Arc::new(Saver { wait: interval, save: Box::new(save) }));
        self
    }

    /// Once a solve has lasted for `delay`, `save` gets its best solution so far, as [`Status::Partial`](crate::Status::Partial),
    /// and then each better one, at most about once a second. If it fails, a warning is logged and the run goes on.
    #[must_use]
    pub fn on_partial(
        mut self,
        delay: Duration,
        save: impl Fn(&Solution) -> std::io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.partial_saver = Some(Arc::new(Saver { wait: delay, save: Box::new(save) }));
        self
    }

    /// Goes on from a checkpoint, on any device. One of another problem or setting is an error.
    #[must_use]
    pub fn resume_from(mut self, checkpoint: Checkpoint) -> Self {
        self.resume = Some(checkpoint);
        self
    }

    /// For one problem of a batch.
    pub(crate) fn within_a_batch(interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, is_within_a_batch: true, ..Self::default() }
    }

    pub(crate) fn for_the_factor() -> Self {
        Self { wants_the_factor: true, ..Self::default() }
    }

    pub(crate) fn has_checkpoints(&self) -> bool {
        self.saver.is_some() || self.resume.is_some()
    }

    /// Whether the best labels are wanted while a step is still running.
    pub(crate) fn saves_labels(&self) -> bool {
        self.saver.is_some() || self.partial_saver.is_some()
    }

    pub(crate) fn report(&self, progress: Progress) {
        if let Some(report) = &self.on_progress {
            report(progress);
        }
    }

    /// A stop that comes with an interrupt, or `seconds` from now.
    pub(crate) fn stop_after(&self, seconds: Option<f64>) -> Stop {
        let stop = Stop::on(self.interrupt.clone());
        if seconds.is_some() { stop.within(seconds) } else { stop }
    }
}
