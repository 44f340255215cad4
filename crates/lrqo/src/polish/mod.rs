//! Local search on any form of objective. It never returns less than it was given.

pub(crate) mod anneal;
mod attempt;
mod evolve;
mod explorer;
mod jobs;
mod local_search;
pub(crate) mod moves;
mod proofs;
mod watch;

use std::time::Instant;

use crate::eliminate::{Depth, Reduction};
use crate::engine::Context;
use crate::math::Label;
use crate::model::{DeviceShare, OPTIMALITY_GAP, OpenPart, Polish};
use crate::stop::Stop;
use jobs::{Job, Jobs};
pub(crate) use proofs::{FEW_LABELLINGS, plan_whole};

/// Beyond this n, merging vertices would cost a greedy polish more than all else. With fewer seconds a vertex than
/// this, even splitting takes time that any polish would use better.
const MANY_VERTICES: usize = 100_000;
const HURRIED: f64 = 20e-6;
/// A part with more of the problem than this has much the same bounds as the whole.
const LARGEST_OPEN_SHARE: f64 = 0.95;

pub(crate) struct LocalSearch<'a> {
    pub context: &'a Context<'a>,
    pub algorithm: Polish,
    /// Whether to solve the parts exactly where that is cheap.
    pub eliminates: bool,
    pub stop: &'a Stop,
    /// `"search"` or `"polish"`.
    pub stage: &'static str,
}

pub(crate) struct Polished {
    /// Moves looked at.
    pub tried: u64,
    /// The bound that the exact parts give with the best terms of the others.
    pub bound: f64,
    pub open_part: Option<OpenPart>,
    /// Each device's share of the moves, if a GPU took part.
    pub devices: Vec<DeviceShare>,
}

/// Gets what the proofs and a greedy climb have given. It may improve the labels, and returns a new bound.
pub(crate) type Pause<'a> = &'a mut dyn FnMut(&mut Vec<Label>, Polished) -> f64;

impl<'c> LocalSearch<'c> {
    /// Single moves alone.
    pub fn climb(context: &'c Context<'c>, stop: &'c Stop) -> Self {
        Self { context, algorithm: Polish::Greedy, eliminates: false, stop, stage: "polish" }
    }

    /// Improves `labels`, ending early if their score reaches `bound`.
    pub fn run(&self, labels: &mut Vec<Label>, bound: f64) -> Polished {
        self.run_with_pause(labels, bound, None)
    }

    /// The same, with a pause before the long part of the work.
    pub fn run_with_pause(&self, labels: &mut Vec<Label>, bound: f64, pause: Option<Pause<'_>>) -> Polished {
        if self.algorithm == Polish::None || self.meets(labels, bound) {
            return Polished { tried: 0, bound: f64::INFINITY, open_part: None, devices: Vec::new() };
        }
        let (start, reduction) = (Instant::now(), Reduction::of(&self.context.objective, self.depth()));
        let mut jobs = Jobs::new(self, &reduction, labels, bound);
        jobs.prove();
        if let Some(pause) = pause.filter(|_| jobs.all.iter().any(|job| !job.is_settled)) {
            jobs.improve(Polish::Greedy);
            let so_far = self.gather(&reduction, &jobs.all, labels);
            let bound = pause(labels, so_far);
            if self.meets(labels, bound) {
                return self.gather(&reduction, &jobs.all, labels);
            }
            jobs.go_on_from(labels, bound);
        }
        jobs.improve(self.algorithm);
        let polished = self.gather(&reduction, &jobs.all, labels);
        Polished { devices: jobs.gpus.shares(polished.tried, start.elapsed().as_secs_f64()), ..polished }
    }

    fn meets(&self, labels: &[Label], bound: f64) -> bool {
        let objective = &self.context.objective;
        self.context.meets(objective.score_of(objective.value(labels)), bound)
    }

    /// Puts the parts' labels and bounds together.
    fn gather(&self, reduction: &Reduction<'_>, jobs: &[Job<'_>], labels: &mut Vec<Label>) -> Polished {
        let (objective, mut joined) = (&self.context.objective, labels.clone());
        reduction.restore(jobs.iter().map(|job| job.labels.clone()), &mut joined);
        // Gains that are mere rounding could otherwise leave the recomputed score a hair lower.
        if objective.value(&joined) >= objective.value(labels) {
            *labels = joined;
        }
        self.context.log_improvement(objective.value(labels));
        let bound = objective.bound_of(reduction.bound(jobs.iter().map(|job| job.bound)));
        // With nothing solved, it would be the terms' own bound under another name.
        let is_lower = jobs.iter().any(|job| job.is_proven)
            || bound < objective.score_of(objective.ceiling()) - OPTIMALITY_GAP * bound.abs();
        Polished {
            tried: jobs.iter().map(|job| job.tried).sum(),
            bound: if self.eliminates && is_lower { bound } else { f64::INFINITY },
            open_part: self.open_part(reduction, jobs),
            devices: Vec::new(),
        }
    }

    /// The part with the widest gap. `None` unless the rest of the problem is large enough, or solved well
    /// enough, to make a difference.
    fn open_part(&self, reduction: &Reduction<'_>, jobs: &[Job<'_>]) -> Option<OpenPart> {
        let gap =
            |job: &Job<'_>| job.part.objective.scale * (job.bound - job.part.objective.value(&job.labels));
        let gaps = jobs.iter().filter(|job| self.eliminates && !job.is_proven).map(|job| (job, gap(job)));
        let (open, _) = gaps.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let has_proven_others = jobs.iter().any(|job| job.is_proven);
        let whole = (self.context.objective.n() + self.context.objective.terms()) as f64;
        let differs = open.part.size() < LARGEST_OPEN_SHARE * whole || has_proven_others;
        differs.then(|| OpenPart {
            objective: open.part.objective.clone(),
            labels: open.labels.clone(),
            has_proven_others,
            others: reduction
                .bound(jobs.iter().map(|job| if job.number == open.number { 0.0 } else { job.bound })),
        })
    }

    fn depth(&self) -> Depth {
        let n = self.context.objective.n();
        let is_hurried = self.stop.seconds_left().is_some_and(|seconds| seconds < HURRIED * n as f64);
        match self.algorithm {
            Polish::Greedy if !self.eliminates => Depth::Peel,
            _ if n > MANY_VERTICES && is_hurried => Depth::Peel,
            Polish::Greedy if n > MANY_VERTICES => Depth::Split,
            _ => Depth::Merge,
        }
    }
}
