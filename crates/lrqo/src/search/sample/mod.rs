//! The best of many random directions.

mod cpu;
pub(crate) mod gpu;
pub(crate) mod search;

use std::f64::consts::PI;

use super::cost::candidate_cost;
use super::task::Task;
use super::trial::{Expected, NamedTrial, Trial, random_edges, random_factor};
use super::{Role, SearchMethod};
use crate::math::Random;
use crate::model::{Guarantee, Method, Outcome, Problem, Result, Sampler, Settings, Status, require};
use search::Sample;

/// The range of the count, when none is given.
const USUAL_SAMPLES: (u64, u64) = (1024, 100_000);
const USUAL_DELTA: f64 = 0.01;

pub(crate) struct SampleMethod;

impl SearchMethod for SampleMethod {
    fn role(&self) -> Role {
        Role::Fallback
    }

    fn estimate(&self, task: &Task<'_>) -> Result<f64> {
        Ok(sample_count(task)? as f64 * candidate_cost(task.objective(), task.dimension()))
    }

    fn run(&self, method: Method, task: &Task<'_>) -> Result<Outcome> {
        let Settings { sampler, seed, .. } = *task.context.settings;
        let search = Sample::new(task.objective(), task.factor(), sampler, sample_count(task)?, seed);
        let (outcome, _) = task.run_on_devices(method, &search)?;
        Ok(Outcome { complete_status: Status::Heuristic, guarantee: guarantee(task), ..outcome })
    }

    fn trials(&self) -> &'static [NamedTrial] {
        &[
            ("sample, long loops at n = 20,000", |random| {
                Ok(against_the_cpu(Problem::graph(20_000, random_edges(20_000, 1.0, random))?, 600, random))
            }),
            ("sample, a two-dimensional grid", |random| Ok(against_the_cpu(long_path()?, 256, random))),
        ]
    }
}

fn sample_count(task: &Task<'_>) -> Result<u64> {
    let (settings, rank) = (task.context.settings, task.factor().columns());
    match (settings.samples, settings.epsilon) {
        (Some(count), _) => Ok(count),
        (_, Some(epsilon)) => samples_for(epsilon, settings.delta.unwrap_or(USUAL_DELTA), rank),
        _ => {
            let affordable = task.work.sampling / candidate_cost(task.objective(), 2 * rank);
            Ok((affordable as u64).clamp(USUAL_SAMPLES.0, USUAL_SAMPLES.1))
        }
    }
}

/// The paper's bound: ln(1/δ) / ε^(r−1) draws.
fn samples_for(epsilon: f64, delta: f64, rank: usize) -> Result<u64> {
    let count = (-delta.ln() / epsilon.powi(rank as i32 - 1)).ceil().max(1.0);
    require!(
        count < 1e18,
        [(epsilon = epsilon) " at rank {rank} needs {count:.1e} samples: raise it, or lower " (rank)]
    );
    Ok(count as u64)
}

/// What an ε promises, where the promise holds.
fn guarantee(task: &Task<'_>) -> Option<Guarantee> {
    let (settings, k) = (task.context.settings, task.objective().k());
    let (epsilon, delta) = (settings.epsilon?, settings.delta.unwrap_or(USUAL_DELTA));
    let obstacles = [
        (k == 2, "it is empty at K = 2"),
        (settings.sampler != Sampler::Sphere, "it is proven only for --sampler sphere"),
        (!task.is_low_rank(), "it is about the rank-r objective, which --score low-rank compares by"),
    ];
    if let Some((_, reason)) = obstacles.into_iter().find(|&(applies, _)| applies) {
        task.context.note(format_args!("the sampling guarantee does not hold here: {reason}"));
        return None;
    }
    Some(Guarantee { ratio: (PI / k as f64).cos().powi(2) * (1.0 - epsilon), probability: 1.0 - delta })
}

/// So many vertices that labelling 256 directions takes more than one row of workgroups, on any device. Only
/// the last ones have edges, so that a later row decides the score.
pub(crate) fn long_path() -> Result<Problem> {
    let n = 250_000;
    Ok(Problem::graph(n, (n - 2000..n).map(|i| (i - 1, i, 1.0)))?)
}

fn against_the_cpu(problem: Problem, samples: u64, random: &mut Random) -> Trial {
    let factor = Some(random_factor(problem.n(), random));
    let settings = Settings { samples: Some(samples), factor, ..Settings::default() };
    // Rounding may move a few of the labels, which the host's exact rescoring of the winner does not mind.
    Trial { problem, expected: Expected::OnTheCpu(Box::new(settings.clone())), settings, tolerance: 0.01 }
}
