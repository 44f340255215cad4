//! The whole way: problem → factor → search → polish → solution.

use std::time::Instant;

use crate::control::{Control, Stop};
use crate::error::{Error, Result, require};
use crate::objective::{Form, Objective};
use crate::outcome::Outcome;
use crate::polish::Improvement;
use crate::problem::Problem;
use crate::search::{self, plan::Plan};
use crate::settings::{Method, Polish, Settings};
use crate::solution::{DeviceShare, FORMAT_VERSION, Seconds, Solution, Status};
use crate::{baseline, embed};

/// A score this close to a bound, relatively, meets it.
pub(crate) const OPTIMALITY_GAP: f64 = 1e-9;
/// The share of a time limit that the factor and the search may take when annealing or tabu search follows.
const SEARCH_SHARE: f64 = 0.15;
/// Local search on a cut keeps a weight for each vertex and label.
const MAX_VERTEX_LABELS: usize = 1 << 30;

/// Maximises the problem's objective.
///
/// A time limit that runs out is no error: the solution then has [`Status::Partial`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    solve_with(problem, settings, &Control::default())
}

/// [`solve`], with progress reports and a way to interrupt.
pub fn solve_with(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution> {
    with_context(problem, settings, control, |context| context.solve())
}

/// What every stage of a solve can see.
pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub control: &'a Control,
    pub objective: Objective,
    pub stop: Stop,
    /// Comes sooner, if the polish is to get most of a time limit.
    pub search_stop: Stop,
    /// Comes sooner still, so that the search has time to use the factor.
    pub factor_stop: Stop,
    start: Instant,
}

/// Validates the settings, and runs `work` on a pool of the threads that they ask for.
pub(crate) fn with_context<T: Send>(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    work: impl FnOnce(&Context<'_>) -> Result<T> + Send,
) -> Result<T> {
    settings.validate()?;
    let (start, stop) = (Instant::now(), control.stop_after(settings.time_limit));
    let objective = Objective::new(problem, settings.k.unwrap_or(problem.default_k()), settings.minimize)?;
    let (n, k) = (objective.n(), objective.k());
    require!(
        n * k <= MAX_VERTEX_LABELS || !matches!(objective.form, Form::Cut(_)),
        "n·K can be at most {MAX_VERTEX_LABELS} for a cut, not {}",
        n * k
    );
    let search_stop = stop.after_share(match (settings.method, settings.polish) {
        (_, Polish::None | Polish::Greedy) => 1.0,
        (Method::Anneal | Method::Tabu | Method::Genetic | Method::Sdp, _) => 0.5,
        _ => SEARCH_SHARE,
    });
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
    let pool = pool.map_err(|error| Error::Failed(format!("cannot start threads: {error}")))?;
    pool.install(|| {
        work(&Context {
            problem,
            settings,
            control,
            objective,
            factor_stop: search_stop.after_share(0.7),
            search_stop,
            stop,
            start,
        })
    })
}

impl Context<'_> {
    /// Whether `score` is proven optimal by `bound`. Both are negated when minimising.
    pub fn meets(&self, score: f64, bound: f64) -> bool {
        let objective = &self.objective;
        // An integer cut can be one short of a huge bound, yet within the relative gap.
        let is_close = bound - score <= OPTIMALITY_GAP * bound.abs() && bound.is_finite();
        if objective.is_integral() {
            bound - score < 0.999 * objective.scale || (is_close && objective.is_quadratic)
        } else {
            is_close
        }
    }

    pub fn start_labels(&self) -> Option<Vec<crate::Label>> {
        self.settings.start.as_ref().map(|start| self.problem.labels_for_solver(start))
    }

    fn search(&self, bound: f64, seconds: &mut Seconds) -> Result<(Outcome, Option<embed::Embedded>)> {
        if let Some(outcome) = timed(&mut seconds.search, || baseline::run(self, bound))? {
            return Ok((outcome, None));
        }
        let embedded = timed(&mut seconds.factor, || embed::embed(self))?;
        let outcome = timed(&mut seconds.search, || search::run(&Plan::new(self, &embedded)))?;
        Ok((Outcome { rank: embedded.rank, ..outcome }, Some(embedded)))
    }

    fn solve(&self) -> Result<Solution> {
        let (problem, settings, objective) = (self.problem, self.settings, &self.objective);
        if let Some(start) = &settings.start {
            problem
                .check_labels(start, objective.k())
                .map_err(|error| Error::Invalid(format!("--start: {error}")))?;
        }
        if settings.device.names_gpus() {
            // A missing adapter should not be found out after a long eigensolve.
            settings.device.open()?;
        }
        let mut seconds = Seconds::default();
        let mut bound = objective.score_of(objective.ceiling());
        if settings.sdp_bound && settings.method != Method::Sdp {
            bound = bound.min(timed(&mut seconds.bound, || baseline::sdp::bound(self))?);
        }
        let (outcome, embedded) = self.search(bound, &mut seconds)?;
        let Outcome { method, mut labels, status, candidates, mut devices, guarantee, rank, .. } = outcome;
        bound = bound.min(outcome.bound);
        if devices.is_empty() {
            if settings.device.names_gpus() {
                tracing::info!(target: crate::NOTICE, "this form of {method} has no GPU kernel: it ran on the CPU");
            }
            let candidates_per_second = candidates as f64 / seconds.search.max(1e-9);
            devices.push(DeviceShare {
                device: "cpu".into(),
                share: 1.0,
                candidates_per_second,
                dropped: false,
            });
        }

        let search_score = problem.score(&problem.labels_for_user(&labels), objective.k())?;
        if let Some(start) =
            self.start_labels().filter(|start| objective.value(start) > objective.value(&labels))
        {
            labels = start;
        }
        let polish =
            Improvement { context: self, algorithm: settings.polish, stop: &self.stop, stage: "polish" };
        timed(&mut seconds.polish, || polish.run(&mut labels, bound));

        let labels = problem.labels_for_user(&labels);
        let score = problem.score(&labels, objective.k())?;
        let reached = if settings.minimize { -score } else { score };
        let is_optimal = self.meets(reached, bound);
        // Between two integer cuts there is nothing to allow for.
        let bound = if objective.is_integral() && bound - reached < 0.999 * objective.scale {
            reached
        } else {
            bound.max(reached)
        };
        let status = match (is_optimal, self.stop.is_interrupted()) {
            (true, _) => Status::Optimal,
            (_, true) if status == Status::Heuristic => Status::Partial,
            _ => status,
        };
        seconds.total = self.start.elapsed().as_secs_f64();
        Ok(Solution {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").into(),
            n: problem.n(),
            edges: problem.edges(),
            k: objective.k(),
            rank,
            seed: settings.seed,
            objective: problem.objective(),
            minimize: settings.minimize,
            method,
            polish: settings.polish,
            embedding: embedded.as_ref().and_then(|embedded| embedded.embedding),
            residual: embedded.and_then(|embedded| embedded.residual),
            scoring: settings.scoring,
            device: devices.iter().map(|share| share.device.as_str()).collect::<Vec<_>>().join(", "),
            devices,
            score,
            search_score,
            upper_bound: (!settings.minimize).then_some(bound),
            lower_bound: settings.minimize.then_some(0.0 - bound),
            gap: (bound - reached) / bound.abs().max(reached.abs()).max(f64::MIN_POSITIVE),
            status,
            candidates,
            guarantee,
            seconds,
            labels,
            names: problem.names().map(<[String]>::to_vec),
        })
    }
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds = start.elapsed().as_secs_f64();
    result
}
