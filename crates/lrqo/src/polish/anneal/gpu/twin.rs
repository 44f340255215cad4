//! The annealing kernels on the CPU, one replica and one edge at a time, and the self-test that compares the two.

use lrqo_shaders::{AnnealParams, Model};
use num_complex::Complex32;
use rand::RngExt;

use super::plan::{Plan, Width};
use super::replicas::Replicas;
use crate::engine::gpu::Gpu;
use crate::math::{Label, Random, Roots, Rows, complex_gaussian, gaussian, random_labels, scramble};
use crate::model::{Diagnostic, Objective, Problem, Result};
use crate::scoring::narrow;
use crate::search::trial::random_edges;

const GOLDEN: u32 = 0x9e37_79b9;
const SWEEPS: usize = 3;
/// A move that f32 rounds the other way sends its replica elsewhere.
const MOST_STRAYS: usize = 2;

fn more_bits(random: u32) -> u32 {
    scramble(random.wrapping_add(GOLDEN))
}

fn variate(random: u32) -> u32 {
    (143 << 8) - ((((random & 0xffff) + 1) as f32).to_bits() >> 15)
}

/// The turn that a replica is offered, and the largest loss that it accepts.
fn draw(plan: &Plan, params: &AnnealParams, clock: u32, place: u32, replica: u32) -> (u32, f32) {
    let (k, bit) = (plan.shape.k as u32, replica >> params.word_bits);
    let index = ((place * plan.planes() as u32) << params.word_bits) + replica % (1 << params.word_bits);
    let random = scramble(scramble(params.seed.wrapping_add(clock)).wrapping_add(index.wrapping_mul(GOLDEN)));
    let (mask, turn_of) = (more_bits(random), |random: u32| 1 + (((random & 0xffff) * (k - 1)) >> 16));
    if !plan.is_sliced() {
        let prefers_near = plan.shape.model == Model::Hermitian && k > 3;
        let near = [1, k - 1].get(mask as usize % 4).filter(|_| prefers_near).copied();
        let allowed = variate(random) as f32 / 256.0 * f32::from_bits(params.temperature);
        return (near.unwrap_or(turn_of(random >> 16)), allowed);
    }
    let half = |both: u32, mask: u32| {
        let masks = [mask, !mask, mask ^ mask << 7, mask ^ mask >> 9];
        if masks[bit as usize / 32] >> (bit % 32) & 1 == 1 { both } else { both >> 16 }
    };
    let (for_turns, allowed) = (more_bits(!random), (variate(half(random, mask)) * params.temperature) >> 16);
    (turn_of(half(if k == 3 { 0xffff_0000 } else { for_turns }, more_bits(for_turns))), allowed as f32)
}

/// The first sweeps of one replica.
fn sweep(plan: &Plan, params: &AnnealParams, sweeps: usize, replica: u32, labels: &mut [Label]) {
    let (k, roots) = (plan.shape.k as u32, Roots::new(plan.shape.k));
    let value = |term: Complex32, own: Label, other: Label| match plan.shape.model {
        Model::Hermitian => 2.0 * (narrow(roots[own]).conj() * term * narrow(roots[other])).re,
        _ => term.re * f32::from(own != other),
    };
    for (clock, step) in (0..).zip(plan.steps.iter().cycle().take(sweeps * plan.steps.len())) {
        for place in step.first..step.first + step.strips * step.length {
            let (i, (turn, allowed)) =
                (plan.order[place as usize] as usize, draw(plan, params, clock, place, replica));
            let (own, next) = (labels[i], ((u32::from(labels[i]) + turn) % k) as Label);
            let row = plan.terms.row_entries(place as usize);
            let others = row.map(|(j, term)| (term, labels[plan.order[j] as usize]));
            let loss: f32 =
                others.map(|(term, other)| value(term, own, other) - value(term, next, other)).sum();
            if loss <= allowed {
                labels[i] = next;
            }
        }
    }
}

/// A check's name, and its problem with its K.
pub(crate) type NamedCheck = (&'static str, fn(&mut Random) -> Result<(Problem, usize)>);

pub(crate) const CHECKS: [NamedCheck; 5] = [
    ("anneal, bit-sliced, K = 2", |random| Ok((Problem::graph(200, random_edges(200, 9.0, random))?, 2))),
    ("anneal, bit-sliced, K = 3", |random| Ok((Problem::graph(200, random_edges(200, 2.0, random))?, 3))),
    ("anneal, bit-sliced, K = 7", |random| Ok((Problem::graph(200, random_edges(200, 2.0, random))?, 7))),
    ("anneal, real weights, K = 4", |random| {
        let edges =
            random_edges(200, 1.0, random).into_iter().map(|(i, j, _)| (i, j, 1e5 * gaussian(random)));
        Ok((Problem::graph(200, edges)?, 4))
    }),
    ("anneal, dense Hermitian, K = 8", |random| {
        Ok((Problem::matrix(70, (0..4900).map(|at| (at / 70, at % 70, complex_gaussian(random))))?, 8))
    }),
];

/// Sweeps, scores and copies replicas on the GPU, and fails unless the CPU agrees.
pub(crate) fn check(gpu: &Gpu, problem: &Problem, k: usize, width: Width, random: &mut Random) -> Result<()> {
    let objective = Objective::new(problem, k, false)?;
    let (n, plan) = (objective.n(), Plan::new(&objective, 1.0, width)?);
    let replicas = gpu.guarded(|| Replicas::new(gpu, &plan, 256 / plan.replicas_a_word()))?;
    let starts: Vec<Vec<Label>> = (0..8).map(|_| random_labels(n, k, random)).collect();
    let mean_term =
        plan.terms.data().iter().map(|term| f64::from(term.l1_norm())).sum::<f64>() / plan.terms.nnz() as f64;
    let params = replicas.params_at(mean_term, random.random());
    replicas.load(&starts)?;
    replicas.sweep(params, SWEEPS)?;
    let (chosen, values): (Vec<u32>, _) = ((0..256).step_by(5).collect(), replicas.values()?);
    replicas.copy(&(0..256).rev().collect::<Vec<u32>>())?;
    let found = replicas.read(&chosen.iter().map(|replica| 255 - replica).collect::<Vec<_>>())?;

    let is_stray = |&(&replica, found): &(&u32, &Vec<Label>)| {
        let mut labels = starts[replica as usize / 32].clone();
        sweep(&plan, &params, SWEEPS, replica, &mut labels);
        labels != *found
    };
    let strays = chosen.iter().zip(&found).filter(is_stray).count();
    if strays > if plan.is_sliced() { 0 } else { MOST_STRAYS } {
        let cause = format!("{strays} of {} replicas moved otherwise than on the CPU", chosen.len());
        return Err(Diagnostic::device(cause));
    }
    let constant = |nth: usize| objective.value(&found[nth]) - plan.unit * values[chosen[nth] as usize];
    let tolerance = if plan.is_sliced() { 0.0 } else { 1e-5 * objective.ceiling() };
    match (1..chosen.len()).all(|nth| (constant(nth) - constant(0)).abs() <= tolerance) {
        true => Ok(()),
        false => Err(Diagnostic::device("it scored a replica wrongly")),
    }
}
