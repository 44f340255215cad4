//! Runs a search, or one shard of it, on the chosen devices, from and to a checkpoint.

use std::sync::{Mutex, PoisonError};

use super::checkpoint::{Checkpoint, StoredSearch};
use super::context::Context;
use super::queue::{IsEnough, SearchProgress, WorkQueue};
use super::range_set::RangeSet;
use super::scheduler::Job;
use super::work::{Findings, Search};
use crate::model::{DeviceShare, Identity, NOTICE, Objective, Result, Shard, require};
use crate::stop::Stop;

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
    let is_truncation = !std::ptr::eq(objective, context.objective);
    let best_labels = BestLabels { context, is_truncation, last: Mutex::default() };
    let is_enough = |findings: &Findings| context.incumbent.is_goal_met_by(best_labels.value(findings));
    let is_enough = context.incumbent.goal.is_set().then_some(&is_enough as IsEnough<'_>);
    let job = Job { search, objective, todo, stop, is_enough, spare_gpu: devices.spare };

    let read = |(stored, identity): (&StoredSearch, &Identity)| -> Result<SearchProgress> {
        let progress = stored.progress(identity, shard)?;
        let is_sound = progress.findings.best.as_ref().is_none_or(|best| job.is_valid(best));
        require!(is_sound, "the checkpoint is damaged: its best labels fail rescoring");
        Ok(progress)
    };
    let stored = control.resume.as_ref().and_then(Checkpoint::search).zip(identity).map(read).transpose();
    let stored = stored.map_err(|error| error.about_setting("checkpoint"))?;
    let finished = stored.as_ref().filter(|stored| stored.done.len() == job.todo.len());
    let floors =
        finished.and_then(|SearchProgress { findings, .. }| Some((findings.pruned_at?, findings.gap_floor)));
    let (is_resumed, mut start) = (stored.is_some(), search.start(stored));
    // With no work left, this run's gap prunes nothing, and so must not weaken the stored proof.
    if let Some((pruned_at, gap_floor)) = floors.filter(|floors| start.findings.gap_floor > floors.1) {
        (start.findings.pruned_at, start.findings.gap_floor) = (Some(pruned_at), gap_floor);
    }
    if is_resumed {
        let share = 100.0 * start.done.len() as f64 / job.todo.len().max(1) as f64;
        tracing::info!(target: NOTICE, "resuming from the checkpoint, with {share:.1}% of the search done");
    }
    let saving = context.checkpointer.as_ref().zip(identity);
    let (already, wanted) = (start.done.len(), job.todo.len());
    best_labels.show(&start.findings);
    let watch = |queue: &WorkQueue<'_>| {
        let progress = queue.state().progress.clone();
        best_labels.show(&progress.findings);
        let (new, all) = (progress.done.len().saturating_sub(already), wanted.saturating_sub(already).max(1));
        context.report("search", new as f64 / all as f64);
        if let Some((checkpointer, identity)) = saving.filter(|(checkpointer, _)| checkpointer.is_due()) {
            checkpointer.save_search(context, StoredSearch::new(identity, context, &progress));
        }
    };
    let (progress, devices) = job.run(job.pools(&devices)?, start, watch)?;
    if let Some((checkpointer, identity)) = saving {
        checkpointer.save_search(context, StoredSearch::new(identity, context, &progress));
    }
    Ok(Searched { is_finished: progress.done.len() == wanted, progress, devices })
}

/// Scores a search's best labels once each, for the incumbent.
struct BestLabels<'a> {
    context: &'a Context<'a>,
    /// A truncation's best so far may well score above the one that it ends on, so it is only held for saving.
    is_truncation: bool,
    /// The key and the number of the last labels, and their value.
    last: Mutex<Option<((i64, u128), f64)>>,
}

impl BestLabels<'_> {
    fn value(&self, findings: &Findings) -> f64 {
        let Some(best) = &findings.best else { return f64::NEG_INFINITY };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|last| last.0 != (best.key, best.id));
        let score = || {
            let value = self.context.objective.value(&best.labels);
            match self.is_truncation {
                true => self.context.incumbent.hold(value, || best.labels[..].into()),
                false => self.context.incumbent.show(value, &best.labels),
            }
            ((best.key, best.id), value)
        };
        last.get_or_insert_with(score).1
    }

    fn show(&self, findings: &Findings) {
        if !self.is_truncation || self.context.control.saves_labels() {
            self.value(findings);
        }
    }
}
