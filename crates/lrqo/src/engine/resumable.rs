//! Runs a search, or one shard of it, on the chosen devices, from and to a checkpoint.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::checkpoint::Checkpoint;
use super::context::Context;
use super::control::Saver;
use super::queue::{IsEnough, SearchProgress, WorkQueue};
use super::range_set::RangeSet;
use super::scheduler::Job;
use super::work::{Findings, Search};
use crate::model::{DeviceShare, Identity, NOTICE, Objective, Result, Shard, require};
use crate::stop::Stop;

/// Checkpoints are spaced out so that writing them takes at most one part in this many of the time.
const TIME_PER_WRITE_TIME: u32 = 20;
/// Work is uneven along a search's numbering, so each shard takes stripes from all over it.
const MOST_STRIPES: u128 = 256;

/// What one run did of a search.
pub(crate) struct Searched {
    pub progress: SearchProgress,
    pub devices: Vec<DeviceShare>,
    /// Whether all of its own part is done, which for a shard is not the whole search.
    pub is_finished: bool,
}

/// The units that belong to a shard.
fn units_of(shard: Shard, search: &dyn Search) -> RangeSet {
    let (units, count) = (search.units(), shard.count() as u128);
    let stripes = count * (units / count / search.shortest_stripe()).clamp(1, MOST_STRIPES);
    let stripe = |number: u128| units * number / stripes..units * (number + 1) / stripes;
    RangeSet::of((shard.index() as u128..stripes).step_by(shard.count()).map(stripe))
}

/// Without an `identity`, checkpoints are neither read nor written.
pub(crate) fn run_resumable(
    context: &Context<'_>,
    objective: &Objective,
    search: &dyn Search,
    identity: Option<&Identity>,
    stop: &Stop,
) -> Result<Searched> {
    let (control, shard) = (context.control, context.settings.shard);
    let todo = shard.map_or_else(|| RangeSet::all(search.units()), |shard| units_of(shard, search));
    let devices = context.settings.device.open()?;
    let best_value = BestValue::default();
    let is_enough = |findings: &Findings| context.incumbent.is_goal_met_by(best_value.of(context, findings));
    let is_enough = context.incumbent.goal.is_set().then_some(&is_enough as IsEnough<'_>);
    let job = Job { search, objective, todo, stop, is_enough, spare_gpu: devices.spare };

    let read = |(checkpoint, identity): (&Checkpoint, &Identity)| -> Result<SearchProgress> {
        let progress = checkpoint.progress(identity, shard)?;
        let is_sound = progress.findings.best.as_ref().is_none_or(|best| job.is_valid(best));
        require!(is_sound, "the checkpoint is damaged: its best labels fail rescoring");
        Ok(progress)
    };
    let stored = control.resume.as_ref().zip(identity).map(read).transpose();
    let stored = stored.map_err(|error| error.about_setting("checkpoint"))?;
    let (is_resumed, start) = (stored.is_some(), search.start(stored));
    if is_resumed {
        let share = 100.0 * start.done.len() as f64 / job.todo.len().max(1) as f64;
        tracing::info!(target: NOTICE, "resuming from the checkpoint, with {share:.1}% of the search done");
    }
    let (saving, next) = (control.saver.as_ref().zip(identity), Instant::now());
    let mut writer = saving.map(|(saver, identity)| CheckpointWriter {
        saver,
        context,
        identity,
        next,
        has_failed: false,
    });

    let (already, wanted) = (start.done.len(), job.todo.len());
    let mut logged_key = None;
    let watch = |queue: &WorkQueue<'_>| {
        let (done, best) = {
            let SearchProgress { done, findings } = &queue.state().progress;
            (done.len(), findings.best.as_ref().filter(|best| Some(best.key) > logged_key).cloned())
        };
        // A truncation's best so far may well score above the one that it ends on.
        if let Some(best) = best.filter(|_| std::ptr::eq(objective, context.objective)) {
            logged_key = Some(best.key);
            context.incumbent.announce(objective.value(&best.labels));
        }
        let (new, all) = (done.saturating_sub(already), wanted.saturating_sub(already).max(1));
        context.report("search", new as f64 / all as f64);
        if let Some(writer) = writer.as_mut().filter(|writer| Instant::now() >= writer.next) {
            let progress = queue.state().progress.clone();
            writer.save(&progress);
        }
    };
    let (progress, devices) = job.run(job.pools(&devices)?, start, watch)?;
    writer.iter_mut().for_each(|writer| writer.save(&progress));
    Ok(Searched { is_finished: progress.done.len() == wanted, progress, devices })
}

/// The objective's value for a search's best labels, with their key and number, so that they are scored only once.
#[derive(Default)]
struct BestValue(Mutex<Option<((i64, u128), f64)>>);

impl BestValue {
    fn of(&self, context: &Context<'_>, findings: &Findings) -> f64 {
        let Some(best) = &findings.best else { return f64::NEG_INFINITY };
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.take_if(|known| known.0 != (best.key, best.id));
        known.get_or_insert_with(|| ((best.key, best.id), context.objective.value(&best.labels))).1
    }
}

struct CheckpointWriter<'a> {
    saver: &'a Saver,
    context: &'a Context<'a>,
    identity: &'a Identity,
    next: Instant,
    has_failed: bool,
}

impl CheckpointWriter<'_> {
    /// A failed write must not end the search: the work is still in memory, and the next write may succeed.
    fn save(&mut self, progress: &SearchProgress) {
        let start = Instant::now();
        let outcome = (self.saver.save)(&Checkpoint::new(self.identity, self.context, progress));
        if let Some(error) = outcome.as_ref().err().filter(|_| !self.has_failed) {
            tracing::warn!(
                "cannot write the checkpoint, so the last good one stays and the search goes on: {error}"
            );
        }
        self.has_failed = outcome.is_err();
        let pause = self.saver.interval.max(start.elapsed() * TIME_PER_WRITE_TIME);
        // A longer pause could overflow the clock.
        self.next = Instant::now() + pause.min(Duration::from_secs(1 << 30));
    }
}
