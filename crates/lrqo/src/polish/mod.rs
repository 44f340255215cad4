//! Local search on any form of objective. It never returns less than it was given.

mod anneal;
mod attempt;
mod attempts;
mod bit_counts;
mod breeder;
mod chains;
mod coarsen;
mod cooling;
mod crossover;
mod epochs;
mod exchange;
mod explorer;
mod greedy;
mod lanes;
mod one_hot;
mod operators;
mod pool;
mod proofs;
mod recombine;
pub(crate) mod restarts;
mod tabu;
mod tournament;
mod watch;

use rayon::prelude::*;

use crate::eliminate::{Depth, Exact, Part, Reduction};
use crate::engine::Context;
use crate::math::{Label, stream};
use crate::model::{OPTIMALITY_GAP, OpenPart, Polish};
use crate::search::cost::NANOSECOND;
use crate::stop::Stop;
use attempt::Observer;
use attempts::{Effort, improve};
use proofs::{CHEAP, plan_proofs};
use watch::Watch;

/// Without a time limit, the attempts and their estimated seconds are fixed, so that the threads change nothing.
const FIXED_ATTEMPTS: usize = 8;
const FIXED_WORK: f64 = 0.3;
/// A small part gets at most this many sweeps for each of its vertices.
const MOST_SWEEPS_A_VERTEX: f64 = 400.0;
/// A part with this share of the problem gets every core. Smaller ones run side by side.
const LARGE_SHARE: f64 = 0.05;
/// Beyond this n, merging vertices would cost a greedy polish more than all else. With fewer seconds a vertex than
/// this, even splitting takes time that any polish would use better.
const MANY_VERTICES: usize = 100_000;
const HURRIED: f64 = 20e-6;
/// A part with more of the problem than this has much the same bounds as the whole.
const LARGEST_OPEN_SHARE: f64 = 0.95;
/// Before a long proof, local search gets this share of its time, and may meet a bound by itself.
const HEAD_START: f64 = 0.1;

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
}

/// One part, and what is known of it so far.
struct Job<'a> {
    number: usize,
    part: &'a Part,
    exact: Option<Exact<'a>>,
    labels: Vec<Label>,
    /// The part's share of the problem.
    share: f64,
    /// The value at which to stop.
    target: f64,
    bound: f64,
    is_proven: bool,
    tried: u64,
}

impl<'c> LocalSearch<'c> {
    /// Single moves alone.
    pub fn climb(context: &'c Context<'c>, stop: &'c Stop) -> Self {
        Self { context, algorithm: Polish::Greedy, eliminates: false, stop, stage: "polish" }
    }

    /// Improves `labels`, ending early if their score reaches `bound`.
    pub fn run(&self, labels: &mut [Label], bound: f64) -> Polished {
        let objective = &self.context.objective;
        let given = (labels.to_vec(), objective.value(labels));
        if self.algorithm == Polish::None || self.context.meets(objective.score_of(given.1), bound) {
            return Polished { tried: 0, bound: f64::INFINITY, open_part: None };
        }
        let reduction = Reduction::of(objective, self.depth());
        let starts: Vec<_> = reduction.parts.iter().map(|part| part.labels_from(labels)).collect();
        reduction.restore(starts.clone(), labels);
        let values: Vec<f64> =
            reduction.parts.iter().zip(&starts).map(|(part, start)| part.objective.value(start)).collect();
        let value = objective.value(labels);
        let mut jobs = self.jobs(&reduction.parts, starts, &values, self.enough_for(bound) - value);
        self.context.log_improvement(value);
        self.do_all(&mut jobs, &Watch::new(self.context, self.stage, value, values));

        let tried = jobs.iter().map(|job| job.tried).sum();
        let bound = objective.bound_of(reduction.bound(jobs.iter().map(|job| job.bound)));
        let (open_part, has_proofs) =
            (self.open_part(&reduction, &jobs), jobs.iter().any(|job| job.is_proven));
        reduction.restore(jobs.into_iter().map(|job| job.labels), labels);
        // Gains that are mere rounding could otherwise leave the recomputed score a hair lower.
        if objective.value(labels) < given.1 {
            labels.copy_from_slice(&given.0);
        }
        // With nothing solved, it would be the terms' own bound under another name.
        let is_lower =
            has_proofs || bound < objective.score_of(objective.ceiling()) - OPTIMALITY_GAP * bound.abs();
        Polished { tried, bound: if self.eliminates && is_lower { bound } else { f64::INFINITY }, open_part }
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

    /// The value whose score meets `bound`.
    fn enough_for(&self, bound: f64) -> f64 {
        let objective = &self.context.objective;
        let most = (bound - objective.offset) / objective.scale;
        if objective.is_integral() {
            most.floor()
        } else {
            most - 0.5 * OPTIMALITY_GAP * bound.abs() / objective.scale
        }
    }

    /// `headroom` is what the whole has left to gain.
    fn jobs<'a>(
        &self,
        parts: &'a [Part],
        starts: Vec<Vec<Label>>,
        values: &[f64],
        headroom: f64,
    ) -> Vec<Job<'a>> {
        let total: f64 = parts.iter().map(Part::size).sum();
        let mut plans = match self.eliminates {
            true => plan_proofs(self.context, parts, self.algorithm, self.stop).into_iter(),
            false => Vec::new().into_iter(),
        };
        let job = |(number, (part, labels)): (usize, (&'a Part, Vec<Label>))| {
            let shortfall = if part.objective.is_integral() { 0.0 } else { 0.5 * OPTIMALITY_GAP };
            let bound = part.objective.ceiling();
            let target = (bound * (1.0 - shortfall)).min(values[number] + headroom / part.objective.scale);
            let (exact, share) = (plans.next().flatten(), part.size() / total);
            Job { number, part, exact, labels, share, target, bound, is_proven: false, tried: 0 }
        };
        parts.iter().zip(starts).enumerate().map(job).collect()
    }

    fn do_all(&self, jobs: &mut [Job<'_>], watch: &Watch<'_>) {
        let (seconds, threads) = (self.stop.seconds_left(), rayon::current_num_threads());
        let is_large = |job: &Job<'_>| {
            job.share >= LARGE_SHARE || job.exact.as_ref().is_some_and(|exact| !exact.is_small())
        };
        let (mut large, small): (Vec<_>, Vec<_>) = jobs.iter_mut().partition(|job| is_large(job));
        small.into_par_iter().for_each(|job| {
            let share_of_a_core = (threads as f64 * job.share).min(0.5);
            let stop = self.stop.within(seconds.map(|seconds| seconds * share_of_a_core));
            self.do_one(job, 1, stop, &watch.of_part(job.number, job.part, false));
        });
        // What a proof leaves of its time goes to the parts that have none.
        large.sort_by_key(|job| job.exact.is_none());
        let mut share_left: f64 = large.iter().map(|job| job.share).sum();
        for job in large {
            let attempts = if seconds.is_some() { threads } else { FIXED_ATTEMPTS };
            let stop = self.stop.after_share(job.share / share_left);
            self.do_one(job, attempts, stop, &watch.of_part(job.number, job.part, true));
            share_left -= job.share;
        }
    }

    fn do_one(&self, job: &mut Job<'_>, attempts: usize, stop: Stop, observer: &dyn Observer) {
        let (objective, number) = (&job.part.objective, job.number as u64);
        let most_work = MOST_SWEEPS_A_VERTEX * objective.n() as f64 * job.part.size() * NANOSECOND;
        let effort = Effort {
            algorithm: self.algorithm,
            attempts,
            stop,
            work: (FIXED_WORK * job.share).min(most_work),
            most_bytes: self.context.settings.table_bytes() / attempts.max(FIXED_ATTEMPTS) as f64,
            target: job.target,
            random: &|index| stream(self.context.settings.seed, self.stage, number << 32 | index as u64),
            observer,
        };
        if let Some(exact) = &job.exact {
            let work = HEAD_START * exact.plan.work / attempts as f64;
            let algorithm = if exact.plan.work > CHEAP { self.algorithm } else { Polish::Greedy };
            let stop = effort.stop.within(effort.stop.seconds_left().and(Some(work)));
            job.tried += improve(objective, &mut job.labels, &Effort { algorithm, stop, work, ..effort });
            let value = objective.value(&job.labels);
            if value >= job.target {
                return;
            }
            let solved = exact.solve(self.stop, &|fraction| observer.progress(fraction));
            if let Some(labels) = solved.labels.filter(|labels| objective.value(labels) > value) {
                observer.reached(objective.value(&labels));
                job.labels = labels;
            }
            if let Some(bound) = solved.bound {
                (job.bound, job.is_proven) = (job.bound.min(bound), true);
                return;
            }
        }
        job.tried += improve(objective, &mut job.labels, &effort);
    }
}
