//! One worker of a batch, which solves a run of problems at a time.

use std::sync::Arc;
use std::time::Instant;

use super::Problems;
use super::queue::{Answers, Queue, Run};
use super::quick::{self, Quick, factor_of};
use crate::engine::Control;
use crate::engine::gpu::{Gpu, catch_crash};
use crate::math::Roots;
use crate::model::{Device, Factor, Goal, Precision, Problem, Result, Settings, Solution};
use crate::search::bound::search::Bound;
use crate::search::bound::small::{prove_alone, prove_together};
use crate::search::sweep::sweep_column;
use crate::solve::solve_diagnosed;
use crate::stop::Stop;

/// Runs are sized to take this long: on a GPU enough to fill its dispatches, and on the CPU so little that their
/// answers stay in the cache.
const GPU_RUN_SECONDS: f64 = 0.1;
const CPU_RUN_SECONDS: f64 = 0.001;
const SHORTEST_GPU_RUN: usize = 32;
const LONGEST_RUN: usize = 1024;

pub(super) struct Shared<'a> {
    pub problems: Problems<'a>,
    pub settings: &'a Settings,
    pub control: Control,
    pub stop: Stop,
}

pub(super) struct Worker<'a> {
    shared: &'a Shared<'a>,
    gpu: Option<Arc<Gpu>>,
    /// For one problem.
    settings: Settings,
    roots: Roots,
}

impl<'a> Worker<'a> {
    pub fn new(shared: &'a Shared<'a>, gpu: Option<Arc<Gpu>>) -> Self {
        let settings = Settings { shard: None, ..shared.settings.clone() };
        Self { shared, gpu, roots: Roots::new(settings.k.unwrap_or(Problem::USUAL_K)), settings }
    }

    pub fn work(mut self, queue: &Queue) {
        let (seconds, shortest) =
            if self.gpu.is_some() { (GPU_RUN_SECONDS, SHORTEST_GPU_RUN) } else { (CPU_RUN_SECONDS, 1) };
        let mut length = shortest;
        while let Some(run) = queue.take(length) {
            let start = Instant::now();
            let answers = self.solve_run(&run);
            let rate = run.indices.len() as f64 / start.elapsed().as_secs_f64().max(1e-9);
            length = ((rate * seconds) as usize).clamp(shortest, (4 * length).min(LONGEST_RUN));
            if run.answers.send(answers).is_err() {
                return;
            }
        }
    }

    fn solve_run(&mut self, run: &Run) -> Answers {
        let problems = run.indices.clone().map(self.shared.problems);
        let left = (1..=run.own_left).rev();
        if self.gpu.is_none() {
            return problems.zip(left).map(|(problem, left)| self.solve(&problem?, left)).collect();
        }
        let problems: Vec<_> = problems.collect();
        let proven = self.prove_on_the_gpu(&problems);
        let answer = |((problem, proven), left): ((Result<Problem, _>, Option<Solution>), usize)| {
            proven.map_or_else(|| self.solve(&problem?, left), Ok)
        };
        problems.into_iter().zip(proven).zip(left).map(answer).collect()
    }

    /// `left` counts the problems that share what is left of a time limit.
    fn solve(&mut self, problem: &Problem, left: usize) -> Result<Solution> {
        if let Some(solution) = self.solve_quickly(problem) {
            return Ok(solution);
        }
        self.settings.time_limit = self.shared.stop.seconds_left().map(|seconds| seconds / left as f64);
        solve_diagnosed(problem, &self.settings, &self.shared.control)
    }

    fn solve_quickly(&self, problem: &Problem) -> Option<Solution> {
        let (start, factor, stop) = (Instant::now(), factor_of(problem)?, &self.shared.stop);
        let (quick, roots) = (Quick::of(problem, &self.settings)?, &self.roots);
        let precision = Precision::of_factor(factor, roots.k());
        let outcome = match quick {
            Quick::Sweep => sweep_column(factor.entries(), roots, &precision),
            Quick::Bound => prove_alone(&self.small_proof(factor, &precision)?, stop).ok()?,
        };
        let spent = ("cpu".into(), start.elapsed().as_secs_f64());
        quick::solution(problem, (&self.settings, roots), (outcome, precision), spent)
    }

    fn small_proof<'f>(&self, factor: &'f Factor, precision: &Precision) -> Option<Bound<'f>> {
        let (stop, goal) = (&self.shared.stop, Goal::of(&self.settings));
        let search = Bound::new(factor, &self.roots, goal, stop).ok()?.fine_enough_for(Some(precision), stop);
        Some(search.within_a_gap(|labels| goal.widest_bound(factor.value(labels, &self.roots))))
    }

    /// The solutions of those problems that are small proofs.
    fn prove_on_the_gpu<E>(&mut self, problems: &[Result<Problem, E>]) -> Vec<Option<Solution>> {
        let (start, stop, mut solutions) = (Instant::now(), &self.shared.stop, vec![None; problems.len()]);
        let Some(gpu) = self.gpu.clone().filter(|_| !stop.is_due()) else { return solutions };
        let (settings, roots) = (&self.settings, &self.roots);
        let small = problems.iter().enumerate().filter_map(|(at, problem)| {
            let problem = problem.as_ref().ok()?;
            let factor = factor_of(problem).filter(|_| Quick::of(problem, settings) == Some(Quick::Bound))?;
            let precision = Precision::of_factor(factor, roots.k());
            let search =
                self.small_proof(factor, &precision).filter(|search| !search.has_met_its_target())?;
            Some(((at, problem, precision), search))
        });
        let mut small: Vec<_> = small.collect();
        small.sort_by_key(|(_, search)| search.dimension);
        let (places, searches): (Vec<_>, Vec<_>) = small.into_iter().unzip();
        let groups = searches.chunk_by(|a, b| a.dimension == b.dimension);
        let prove_all = || groups.map(|alike| prove_together(&gpu, alike, stop)).collect::<Result<Vec<_>>>();
        match catch_crash(prove_all) {
            Ok(outcomes) => {
                let seconds = start.elapsed().as_secs_f64() / searches.len().max(1) as f64;
                for (outcome, (at, problem, precision)) in outcomes.into_iter().flatten().zip(places) {
                    let spent = (gpu.name(), seconds);
                    solutions[at] = quick::solution(problem, (settings, roots), (outcome, precision), spent);
                }
            }
            Err(cause) => {
                tracing::warn!("{} is dropped and its work is redone on the CPU: {cause}", gpu.name());
                (self.gpu, self.settings.device) = (None, Device::CPU);
            }
        }
        solutions
    }
}
