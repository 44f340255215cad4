//! Shares the work and the time of one local search among the parts of a problem.

use rayon::prelude::*;

use super::LocalSearch;
use super::anneal::gpu::Gpus;
use super::attempt::Observer;
use super::local_search::{CACHED_VERTICES, Effort, improve};
use super::proofs::{CHEAP, plan_proofs};
use super::watch::Watch;
use crate::eliminate::{Exact, Part, Reduction};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, stream};
use crate::model::{OPTIMALITY_GAP, Polish};
use crate::stop::Stop;

/// Without a time limit, the attempts and their estimated seconds are fixed, so that the threads change nothing.
const FIXED_ATTEMPTS: usize = 8;
const FIXED_WORK: f64 = 0.3;
/// The same for the automatic polish, which halves both on a part that leaves the cache.
const MODEST_ATTEMPTS: usize = 4;
const MODEST_WORK: f64 = 0.25;
/// What each of those takes at least for each vertex and edge, which is about twenty sweeps.
const LEAST_WORK_AN_ENTRY: f64 = 35.0 * NANOSECOND;
/// A small part gets at most this many sweeps for each of its vertices.
const MOST_SWEEPS_A_VERTEX: f64 = 400.0;
/// A part with this share of the problem gets every core. Smaller ones run side by side.
const LARGE_SHARE: f64 = 0.05;
/// Before a long proof, local search gets this share of its time, and may meet a bound by itself.
const HEAD_START: f64 = 0.1;

/// One part, and what is known of it so far.
pub(super) struct Job<'a> {
    pub number: usize,
    pub part: &'a Part,
    exact: Option<Exact<'a>>,
    pub labels: Vec<Label>,
    /// The part's share of the problem.
    share: f64,
    /// The value at which to stop.
    target: f64,
    pub bound: f64,
    /// Whether elimination has given the bound.
    pub is_proven: bool,
    /// Whether it is proven or at its target.
    pub is_settled: bool,
    pub tried: u64,
}

pub(super) struct Jobs<'a> {
    search: &'a LocalSearch<'a>,
    pub all: Vec<Job<'a>>,
    pub gpus: Gpus<'a>,
    watch: Watch<'a>,
}

impl<'a> Jobs<'a> {
    pub fn new(
        search: &'a LocalSearch<'a>,
        reduction: &'a Reduction<'a>,
        labels: &[Label],
        bound: f64,
    ) -> Self {
        let (context, parts) = (search.context, &reduction.parts);
        let total: f64 = parts.iter().map(Part::size).sum();
        let mut plans = match search.eliminates {
            true => plan_proofs(context, parts, search.algorithm, search.stop).into_iter(),
            false => Vec::new().into_iter(),
        };
        let job = |(number, part): (usize, &'a Part)| {
            let shortfall = if part.objective.is_integral() { 0.0 } else { 0.5 * OPTIMALITY_GAP };
            let bound = part.objective.ceiling();
            Job {
                number,
                part,
                exact: plans.next().flatten(),
                labels: part.labels_from(labels),
                share: part.size() / total,
                target: bound * (1.0 - shortfall),
                bound,
                is_proven: false,
                is_settled: false,
                tried: 0,
            }
        };
        let all: Vec<Job<'a>> = parts.iter().enumerate().map(job).collect();
        // The vertices that are in no part may gain at once.
        let mut completed = labels.to_vec();
        reduction.restore(all.iter().map(|job| job.labels.clone()), &mut completed);
        let gpus = Gpus::new(&context.settings.device);
        let mut jobs = Self { search, all, gpus, watch: Watch::new(context, search.stage, 0.0, Vec::new()) };
        jobs.aim_at(context.objective.value(&completed), bound);
        jobs
    }

    /// Takes up `labels`, which the parts gave and something else may have improved.
    pub fn go_on_from(&mut self, labels: &[Label], bound: f64) {
        self.all
            .iter_mut()
            .filter(|job| !job.is_settled)
            .for_each(|job| job.labels = job.part.labels_from(labels));
        self.aim_at(self.search.context.objective.value(labels), bound);
    }

    /// No part need gain more than the whole lacks, at `value`, to meet `bound`.
    fn aim_at(&mut self, value: f64, bound: f64) {
        let (context, objective) = (self.search.context, &self.search.context.objective);
        let most = (bound - objective.offset) / objective.scale;
        let enough = match objective.is_integral() {
            true => most.floor(),
            false => most - 0.5 * OPTIMALITY_GAP * bound.abs() / objective.scale,
        };
        let values: Vec<f64> = self.all.iter().map(|job| job.part.objective.value(&job.labels)).collect();
        for (job, own) in self.all.iter_mut().zip(&values) {
            job.target = job.target.min(own + (enough - value) / job.part.objective.scale);
        }
        context.log_improvement(value);
        self.watch = Watch::new(context, self.search.stage, value, values);
    }

    /// Solves the parts that have a plan.
    pub fn prove(&mut self) {
        let search = self.search;
        self.share_out(
            |job| job.exact.is_some(),
            |job, turn| {
                let Some(exact) = job.exact.take() else { return };
                let (objective, observer) = (&job.part.objective, turn.observer);
                let algorithm = if exact.plan.work > CHEAP { search.algorithm } else { Polish::Greedy };
                let work = HEAD_START * exact.plan.work / turn.attempts as f64;
                let stop = turn.stop.within(turn.stop.seconds_left().and(Some(work)));
                job.improve(search, algorithm, Turn { stop, work, gpus: None, ..turn });
                let value = objective.value(&job.labels);
                if value >= job.target {
                    job.is_settled = true;
                    return;
                }
                let solved = exact.solve(search.stop, &|fraction| observer.progress(fraction));
                if let Some(labels) = solved.labels.filter(|labels| objective.value(labels) > value) {
                    observer.reached(objective.value(&labels));
                    job.labels = labels;
                }
                if let Some(bound) = solved.bound {
                    (job.bound, job.is_proven, job.is_settled) = (job.bound.min(bound), true, true);
                }
            },
        );
    }

    /// Local search on the parts that are still open.
    pub fn improve(&mut self, algorithm: Polish) {
        let search = self.search;
        self.share_out(|job| !job.is_settled, |job, turn| job.improve(search, algorithm, turn));
    }

    /// Gives each of the chosen jobs a turn.
    fn share_out(
        &mut self,
        is_chosen: impl Fn(&Job<'a>) -> bool,
        work: impl Fn(&mut Job<'a>, Turn<'_>) + Sync,
    ) {
        let Self { search, all, gpus, watch } = self;
        let (seconds, threads) = (search.stop.seconds_left(), rayon::current_num_threads());
        let is_large = |job: &Job<'_>| {
            job.share >= LARGE_SHARE || job.exact.as_ref().is_some_and(|exact| !exact.is_small())
        };
        let (large, small): (Vec<_>, Vec<_>) =
            all.iter_mut().filter(|job| is_chosen(job)).partition(|job| is_large(job));
        small.into_par_iter().for_each(|job| {
            let share_of_a_core = (threads as f64 * job.share).min(0.5);
            let stop = search.stop.within(seconds.map(|seconds| seconds * share_of_a_core));
            let observer = &watch.of_part(job.number, job.part, false);
            work(
                job,
                Turn { attempts: 1, work: job.fixed_effort(search.algorithm).1, stop, observer, gpus: None },
            );
        });
        let mut share_left: f64 = large.iter().map(|job| job.share).sum();
        for job in large {
            let (fixed_attempts, fixed_work) = job.fixed_effort(search.algorithm);
            let attempts = if seconds.is_some() { threads } else { fixed_attempts };
            let (stop, observer) =
                (search.stop.after_share(job.share / share_left), &watch.of_part(job.number, job.part, true));
            work(job, Turn { attempts, work: fixed_work, stop, observer, gpus: Some(gpus) });
            share_left -= job.share;
        }
    }
}

/// What one job may use.
struct Turn<'a> {
    attempts: usize,
    /// Each attempt's estimated seconds, if there is no time limit.
    work: f64,
    stop: Stop,
    observer: &'a dyn Observer,
    gpus: Option<&'a Gpus<'a>>,
}

impl Job<'_> {
    /// The attempts to make without a time limit, and the estimated seconds of each.
    fn fixed_effort(&self, algorithm: Polish) -> (usize, f64) {
        let (n, size) = (self.part.objective.n(), self.part.size());
        let cut = if n > CACHED_VERTICES { 2 } else { 1 };
        let (attempts, work) = match algorithm {
            Polish::Auto => (
                MODEST_ATTEMPTS / cut,
                (MODEST_WORK * self.share / cut as f64).max(LEAST_WORK_AN_ENTRY * size),
            ),
            _ => (FIXED_ATTEMPTS, FIXED_WORK * self.share),
        };
        (attempts, work.min(MOST_SWEEPS_A_VERTEX * n as f64 * size * NANOSECOND))
    }

    fn improve(
        &mut self,
        search: &LocalSearch<'_>,
        algorithm: Polish,
        Turn { attempts, work, stop, observer, gpus }: Turn<'_>,
    ) {
        let (settings, number) = (search.context.settings, self.number as u64);
        let effort = Effort {
            algorithm,
            attempts,
            stop,
            work,
            most_bytes: settings.table_bytes() / attempts.max(FIXED_ATTEMPTS) as f64,
            target: self.target,
            random: &|index| stream(settings.seed, search.stage, number << 32 | index as u64),
            observer,
            gpus,
        };
        self.tried += improve(&self.part.objective, &mut self.labels, &effort);
    }
}
