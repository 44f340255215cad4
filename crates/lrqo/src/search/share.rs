//! Runs a search, or one shard of it, on the chosen devices, from and to a checkpoint.

use std::time::{Duration, Instant};

use num_complex::Complex64;

use super::plan::Plan;
use super::queue::{SearchProgress, WorkQueue};
use super::range_set::RangeSet;
use super::schedule::Job;
use super::{Findings, Search};
use crate::control::Saver;
use crate::error::{Result, require};
use crate::outcome::{Outcome, ShardOutcome};
use crate::settings::Method;
use crate::solution::Status;
use crate::split::{Checkpoint, Fingerprint};

/// Checkpoints are spaced out so that writing them takes at most one part in this many of the time.
const TIME_PER_WRITE_TIME: u32 = 20;

/// The outcome is exhaustive, or else partial.
pub(super) fn share_out(
    plan: &Plan<'_>,
    method: Method,
    search: &dyn Search,
) -> Result<(Outcome, SearchProgress)> {
    let (context, objective, units) = (plan.context, plan.objective(), search.units());
    let (control, shard) = (context.control, context.settings.shard);
    let todo =
        shard.map_or_else(|| RangeSet::all(units), |shard| shard.cover(units, search.shortest_stripe()));
    let job = Job { search, objective, todo, stop: &context.search_stop };
    let fingerprint =
        context.is_split().then(|| Fingerprint::of(plan, method, &format!("{units} {}", search.numbering())));

    // An interrupt may have cut the factor short, so no checkpoint can be matched with this search.
    let is_sound = !plan.embedded.was_interrupted;
    let mut stored = None;
    if let (Some(checkpoint), Some(fingerprint), true) = (&control.resume, &fingerprint, is_sound) {
        let start = checkpoint.progress(fingerprint, shard)?;
        require!(
            start.findings.best.as_ref().is_none_or(|best| job.is_valid(best)),
            "the checkpoint is damaged: its best labels fail rescoring"
        );
        let share = 100.0 * start.done.len() as f64 / job.todo.len().max(1) as f64;
        tracing::info!(target: crate::NOTICE, "resuming from the checkpoint, with {share:.1}% of the search done");
        stored = Some(start);
    }
    let start = search.start(stored);
    let saver = control.saver.as_ref().zip(fingerprint.as_ref()).filter(|_| is_sound);
    let mut writer = saver.map(|(saver, fingerprint)| CheckpointWriter {
        saver,
        plan,
        fingerprint,
        next: Instant::now(),
        has_failed: false,
    });

    let devices = context.settings.device.open()?;
    let (already, wanted) = (start.done.len(), job.todo.len());
    let watch = |queue: &WorkQueue| {
        let done = queue.state().progress.done.len();
        control.report(
            "search",
            done.saturating_sub(already) as f64 / wanted.saturating_sub(already).max(1) as f64,
        );
        if let Some(writer) = writer.as_mut().filter(|writer| Instant::now() >= writer.next) {
            let progress = queue.state().progress.clone();
            writer.save(&progress);
        }
    };
    let (progress, devices) = job.run(job.pools(&devices)?, start, watch)?;
    writer.iter_mut().for_each(|writer| writer.save(&progress));

    let SearchProgress { done, findings: Findings { best, scored, .. } } = progress.clone();
    let shard_outcome = shard.zip(fingerprint).map(|(shard, fingerprint)| ShardOutcome {
        shard,
        is_finished: done.len() == wanted && is_sound,
        fingerprint,
        winner: best.as_ref().map(|best| (best.key.to_string(), best.id.to_string())),
    });
    let labels = best
        .map_or_else(|| plan.embedded.factor.round(&[Complex64::ONE], &objective.roots), |best| best.labels);
    let mut outcome =
        Outcome { devices, shard_outcome, ..Outcome::on_the_cpu(method, labels, Status::Exhaustive, scored) };
    outcome.is_complete = done.len() == units;
    Ok((outcome, progress))
}

struct CheckpointWriter<'a> {
    saver: &'a Saver,
    plan: &'a Plan<'a>,
    fingerprint: &'a Fingerprint,
    next: Instant,
    has_failed: bool,
}

impl CheckpointWriter<'_> {
    /// A failed write must not end the search: the work is still in memory, and the next write may succeed.
    fn save(&mut self, progress: &SearchProgress) {
        let start = Instant::now();
        let outcome = (self.saver.save)(&Checkpoint::new(
            self.fingerprint,
            self.plan.context.settings.shard,
            progress,
            &self.plan.context.memo,
        ));
        if let Some(error) = outcome.as_ref().err().filter(|_| !self.has_failed) {
            tracing::warn!(
                "cannot write the checkpoint, so the last good one stays and the search goes on: {error}"
            );
        }
        self.has_failed = outcome.is_err();
        self.next = Instant::now()
            + self
                .saver
                .interval
                .max(start.elapsed() * TIME_PER_WRITE_TIME)
                .min(Duration::from_secs(1 << 30));
    }
}
