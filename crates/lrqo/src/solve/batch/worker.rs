//! One worker of a batch, which solves a run of problems at a time.

use std::sync::Arc;
use std::time::Instant;

use rayon::ThreadPool;

use super::Problems;
use super::queue::{Answers, Queue, Run};
use super::quick::{self, Quick, factor_of};
use crate::engine::Control;
use crate::engine::gpu::{Gpu, catch_crash};
use crate::math::Roots;
use crate::model::{Device, Factor, Goal, Precision, Problem, Result, Settings, Solution, States};
use crate::search::bound::search::Bound;
use crate::search::bound::small::{prove_alone, prove_together};
use crate::search::states::sphere::Decoder;
use crate::search::sweep::sweep_column;
use crate::solve::effort::SAVED_TIME_SHARE;
use crate::solve::solve_diagnosed;
use crate::solve::states::{decode_quickly, is_a_detection, restated, solve_with};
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
    /// Those of the last problem, and the same as states.
    roots: Roots,
    ideal_states: States,
    decoder: Decoder,
    /// When it began, and the problems that it has begun since.
    began: Instant,
    begun: usize,
}

/// A problem, and what is solved in its place if it has two states.
struct Posed {
    given: Problem,
    binary: Option<Box<Problem>>,
}

/// Whether the decoder has the first try, on one thread.
pub(super) fn is_for_the_decoder(problem: &Problem, settings: &Settings) -> bool {
    is_a_detection(problem, settings) || (settings.minimize && problem.states().is_some())
}

impl Posed {
    fn at(shared: &Shared<'_>, index: usize) -> Result<Self> {
        let given = (shared.problems)(index)?;
        Ok(Self { binary: given.on_two_roots()?.map(Box::new), given })
    }

    fn problem(&self) -> &Problem {
        self.binary.as_deref().unwrap_or(&self.given)
    }

    fn answer(&self, solution: Box<Solution>) -> Result<Box<Solution>> {
        if self.binary.is_some() { restated(&self.given, *solution).map(Box::new) } else { Ok(solution) }
    }
}

impl<'a> Worker<'a> {
    pub fn new(shared: &'a Shared<'a>, gpu: Option<Arc<Gpu>>) -> Self {
        let settings = Settings { shard: None, ..shared.settings.clone() };
        let roots = Roots::new(settings.k.unwrap_or(Problem::USUAL_K));
        let (ideal_states, decoder) = (States::of_roots(&roots), Decoder::default());
        Self { shared, gpu, settings, roots, ideal_states, decoder, began: Instant::now(), begun: 0 }
    }

    /// States set K, so it may differ from one problem to the next.
    fn take_the_k_of(&mut self, problem: &Problem) -> Result<()> {
        let k = self.settings.k.unwrap_or(problem.default_k());
        problem.check_k(k)?;
        if k != self.roots.k() {
            self.roots = Roots::new(k);
            self.ideal_states = States::of_roots(&self.roots);
        }
        Ok(())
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
        let shared = self.shared;
        let (problems, left) =
            (run.indices.clone().map(|index| Posed::at(shared, index)), (1..=run.own_left).rev());
        if self.gpu.is_none() {
            return problems.zip(left).map(|(posed, left)| self.solve(&posed?, left, None)).collect();
        }
        let problems: Vec<_> = problems.collect();
        let proven = self.prove_on_the_gpu(&problems);
        let answer = |((posed, proven), left): ((Result<Posed>, Option<Box<Solution>>), usize)| match proven {
            Some(solution) => posed?.answer(solution),
            None => self.solve(&posed?, left, None),
        };
        problems.into_iter().zip(proven).zip(left).map(answer).collect()
    }

    /// For a caller that is in no pool. The decoder runs on its thread, and all else in `pool`.
    pub fn solve_from_outside(
        &mut self,
        pool: &ThreadPool,
        index: usize,
        left: usize,
    ) -> Result<Box<Solution>> {
        self.solve(&Posed::at(self.shared, index)?, left, Some(pool))
    }

    /// `left` counts the problems that share what is left of a time limit.
    fn solve(&mut self, posed: &Posed, left: usize, pool: Option<&ThreadPool>) -> Result<Box<Solution>> {
        let (problem, Shared { control, stop, .. }) = (posed.problem(), self.shared);
        self.take_the_k_of(problem)?;
        self.begun += 1;
        let (seconds, is_decoded) = (stop.seconds_left(), is_for_the_decoder(problem, &self.settings));
        self.settings.time_limit = seconds.map(|seconds| self.share_of(seconds, left, is_decoded));
        if is_decoded {
            let Self { settings, ideal_states, decoder, .. } = self;
            let decoded = match problem.states() {
                Some(states) => Some(solve_with((problem, states), settings, control, decoder)?),
                None => decode_quickly((problem, ideal_states), settings, control, decoder),
            };
            if let Some(solution) = decoded {
                return posed.answer(solution);
            }
            let spent = seconds.zip(stop.seconds_left()).map_or(0.0, |(before, now)| before - now);
            settings.time_limit = settings.time_limit.map(|limit| (limit - spent).max(0.0));
        }
        let mut solve = || match (self.solve_quickly(problem), problem.states()) {
            (Some(solution), _) => Ok(solution),
            (None, Some(states)) => solve_with((problem, states), &self.settings, control, &mut self.decoder),
            (None, None) => solve_diagnosed(problem, &self.settings, control).map(Box::new),
        };
        posed.answer(match pool {
            Some(pool) => pool.install(solve),
            None => solve(),
        }?)
    }

    /// A few detections take far longer than the rest, so they get what the others are not likely to need.
    fn share_of(&self, seconds: f64, left: usize, is_detection: bool) -> f64 {
        let equal = seconds / left as f64;
        if !is_detection {
            return equal;
        }
        let usual = (self.began.elapsed().as_secs_f64() + equal) / self.begun as f64;
        let spare = (seconds - usual * left as f64).min(SAVED_TIME_SHARE * seconds);
        equal.max(spare)
    }

    fn solve_quickly(&self, problem: &Problem) -> Option<Box<Solution>> {
        let (quick, roots) = (Quick::of(problem, &self.settings)?, &self.roots);
        let (start, factor, stop) = (Instant::now(), factor_of(problem)?, &self.shared.stop);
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
    fn prove_on_the_gpu(&mut self, problems: &[Result<Posed>]) -> Vec<Option<Box<Solution>>> {
        let (start, stop, mut solutions) = (Instant::now(), &self.shared.stop, vec![None; problems.len()]);
        let Some(gpu) = self.gpu.clone().filter(|_| !stop.is_due()) else { return solutions };
        // A problem that has the wrong K fails when its turn comes.
        _ = problems.iter().flatten().next().map(|first| self.take_the_k_of(first.problem()));
        let (settings, roots) = (&self.settings, &self.roots);
        let has_this_k = |problem: &&Problem| {
            settings.k.unwrap_or(problem.default_k()) == roots.k() && problem.check_k(roots.k()).is_ok()
        };
        let small = problems.iter().enumerate().filter_map(|(at, problem)| {
            let problem = Some(problem.as_ref().ok()?.problem()).filter(has_this_k)?;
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
