//! The whole way: problem → factor → search → polish → solution.

use std::time::Instant;

use crate::control::{Control, Stop};
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::outcome::Outcome;
use crate::problem::Problem;
use crate::search::{self, plan::Plan};
use crate::settings::{Polish, Settings};
use crate::solution::{DeviceShare, FORMAT_VERSION, Seconds, Solution, Status};
use crate::{embed, polish};

/// A score this close to a bound, relatively, meets it.
const OPTIMALITY_GAP: f64 = 1e-9;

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
    let objective = Objective::new(problem, settings.k.unwrap_or(3), settings.minimize)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
    let pool = pool.map_err(|error| Error::Failed(format!("cannot start threads: {error}")))?;
    pool.install(|| {
        work(&Context { problem, settings, control, objective, search_stop: stop.clone(), stop, start })
    })
}

impl Context<'_> {
    fn solve(&self) -> Result<Solution> {
        let (problem, settings, objective) = (self.problem, self.settings, &self.objective);
        if settings.device.names_gpus() {
            // A missing adapter should not be found out after a long eigensolve.
            settings.device.open()?;
        }
        let mut seconds = Seconds::default();
        let embedded = timed(&mut seconds.factor, || embed::embed(self))?;
        let Outcome { method, labels, status, bound, candidates, devices, guarantee } =
            timed(&mut seconds.search, || search::run(&Plan::new(self, &embedded)))?;

        let bound = bound.min(objective.score_of(objective.ceiling()));
        let search_score = problem.score(&labels, objective.k())?;
        let labels = timed(&mut seconds.polish, || match settings.polish {
            Polish::None => labels,
            Polish::Greedy => polish::greedy(objective, &labels),
        });

        let score = problem.score(&labels, objective.k())?;
        let sign = if settings.minimize { -1.0 } else { 1.0 };
        let bound = bound.max(sign * score);
        // An integer score can be one short of a huge bound, yet within the relative gap.
        let gap = if objective.is_integral() && !objective.is_quadratic {
            0.0
        } else {
            OPTIMALITY_GAP * bound.abs()
        };
        let alone = || {
            vec![DeviceShare {
                device: "cpu".into(),
                share: 1.0,
                candidates_per_second: candidates as f64 / seconds.search.max(1e-9),
                dropped: false,
            }]
        };
        let devices = if devices.is_empty() { alone() } else { devices };
        seconds.total = self.start.elapsed().as_secs_f64();
        Ok(Solution {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").into(),
            n: problem.n(),
            edges: problem.edges(),
            k: objective.k(),
            rank: embedded.rank,
            seed: settings.seed,
            objective: problem.objective(),
            minimize: settings.minimize,
            method,
            polish: settings.polish,
            embedding: embedded.embedding,
            residual: embedded.residual,
            scoring: settings.scoring,
            device: devices.iter().map(|share| share.device.as_str()).collect::<Vec<_>>().join(", "),
            devices,
            score,
            search_score,
            upper_bound: (!settings.minimize).then_some(bound),
            lower_bound: settings.minimize.then_some(0.0 - bound),
            status: if bound - sign * score <= gap { Status::Optimal } else { status },
            candidates,
            guarantee,
            seconds,
            labels,
        })
    }
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds = start.elapsed().as_secs_f64();
    result
}
