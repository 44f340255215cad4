//! Cuts a run of sweeps into submissions that a device's watchdog allows. It changes no label.

use std::time::Instant;

use crate::engine::gpu::Gpu;
use crate::model::Result;

pub(in crate::polish::anneal) struct Pace {
    /// How many sweeps have lately fitted in a submission.
    at_once: usize,
    submission_seconds: f64,
}

impl Pace {
    pub fn of(gpu: &Gpu) -> Self {
        Self { at_once: 1, submission_seconds: gpu.profile.submission_seconds }
    }

    /// `submit` makes so many sweeps in one submission.
    pub fn submit(&mut self, mut sweeps: usize, submit: impl Fn(usize) -> Result<()>) -> Result<()> {
        while sweeps > 0 {
            let (count, start) = (sweeps.min(self.at_once), Instant::now());
            submit(count)?;
            self.at_once =
                ((count as f64 * self.submission_seconds / start.elapsed().as_secs_f64()) as usize).max(1);
            sweeps -= count;
        }
        Ok(())
    }
}
