//! Local search on any form of objective. It never returns less than it was given.

mod anneal;
mod attempt;
mod coarsen;
mod cooling;
mod crossover;
mod greedy;
mod population;
mod reduce;
pub(crate) mod restarts;
mod tabu;
mod tournament;

use std::sync::atomic::AtomicUsize;
use std::time::Instant;

use rayon::prelude::*;

use crate::engine::Context;
use crate::math::{Label, stream};
use crate::model::{OPTIMALITY_GAP, Objective, Polish};
use crate::scoring::{Landscape, with_landscapes};
use crate::stop::Stop;
use anneal::anneal;
use attempt::Attempt;
use crossover::cross;
use greedy::climb;
use reduce::{Part, Reduction};
use tabu::tabu;

/// Without a time limit, the number of attempts is fixed, so that the thread count changes nothing.
const FIXED_ATTEMPTS: usize = 8;
/// A part with this share of the problem gets every core. Smaller ones run side by side.
const LARGE_SHARE: f64 = 0.05;

pub(crate) struct LocalSearch<'a> {
    pub context: &'a Context<'a>,
    pub algorithm: Polish,
    pub stop: &'a Stop,
    /// `"search"` or `"polish"`.
    pub stage: &'static str,
}

impl LocalSearch<'_> {
    /// Improves `labels`, ending early if their score reaches `bound`. Returns the moves looked at.
    pub fn run(&self, labels: &mut [Label], bound: f64) -> u64 {
        let objective = &self.context.objective;
        if self.algorithm == Polish::None {
            return 0;
        }
        let given = (labels.to_vec(), objective.value(labels));
        if self.context.meets(objective.score_of(given.1), bound) {
            return 0;
        }
        let reduction = Reduction::of(objective, self.algorithm != Polish::Greedy);
        reduction.complete(objective, labels);
        let most = (bound - objective.offset) / objective.scale;
        let enough = if objective.is_integral() {
            most.floor()
        } else {
            most - 0.5 * OPTIMALITY_GAP * bound.abs() / objective.scale
        };
        let headroom = enough - objective.value(labels);

        let size = |part: &Part| (part.members.len() + part.objective.terms()) as f64;
        let total: f64 = reduction.parts.iter().map(size).sum();
        let (large, small): (Vec<_>, Vec<_>) =
            reduction.parts.iter().zip(0..).partition(|(part, _)| size(part) >= LARGE_SHARE * total);
        let (seconds, threads) = (self.stop.seconds_left(), rayon::current_num_threads());
        let solve = |&(part, number): &(&Part, u64), attempts: usize, stop: Stop| {
            let start: Vec<Label> = part.members.iter().map(|&i| labels[i as usize]).collect();
            let shortfall = if part.objective.is_integral() { 0.0 } else { 0.5 * OPTIMALITY_GAP };
            let ceiling = part.objective.ceiling() * (1.0 - shortfall);
            let target = ceiling.min(part.objective.value(&start) + headroom);
            self.improve_part(
                &part.objective,
                &start,
                Effort { attempts, stop, share: size(part) / total, target, number },
            )
        };
        let own_time = |part: &Part| {
            let share_of_a_core = (threads as f64 * size(part) / total).min(0.5);
            self.stop.within(seconds.map(|seconds| seconds * share_of_a_core))
        };
        let mut found: Vec<_> = small.par_iter().map(|each| solve(each, 1, own_time(each.0))).collect();
        for (index, each) in large.iter().enumerate() {
            let share_of_rest = size(each.0) / large[index..].iter().map(|rest| size(rest.0)).sum::<f64>();
            found.push(solve(
                each,
                if seconds.is_some() { threads } else { FIXED_ATTEMPTS },
                self.stop.after_share(share_of_rest),
            ));
        }

        for ((part, _), (part_labels, _)) in small.iter().chain(&large).zip(&found) {
            part.members.iter().zip(part_labels).for_each(|(&i, &label)| labels[i as usize] = label);
        }
        reduction.complete(objective, labels);
        // Gains that are mere rounding could otherwise leave the recomputed score a hair lower.
        if objective.value(labels) < given.1 {
            labels.copy_from_slice(&given.0);
        }
        found.iter().map(|(_, tried)| tried).sum()
    }

    fn improve_part(&self, objective: &Objective, start: &[Label], effort: Effort) -> (Vec<Label>, u64) {
        let (began, seconds) = (Instant::now(), effort.stop.seconds_left());
        let report = |fraction: f64| {
            if effort.share >= LARGE_SHARE {
                self.context.control.report(
                    self.stage,
                    seconds.map_or(fraction, |seconds| began.elapsed().as_secs_f64() / seconds),
                );
            }
        };
        with_landscapes!(objective, |new_landscape| {
            let mut first = new_landscape();
            first.reset(start);
            let mut tried = climb(&mut first);
            let (target, first_to_finish) =
                (effort.target / first.unit() - 1e-6 * first.noise(), AtomicUsize::new(usize::MAX));
            if self.algorithm == Polish::Greedy || first.value() >= target {
                return (first.labels().to_vec(), tried);
            }
            let attempt = |index: usize| {
                let mut attempt = Attempt {
                    index,
                    random: stream(
                        self.context.settings.seed,
                        self.stage,
                        effort.number << 32 | index as u64,
                    ),
                    stop: &effort.stop,
                    target,
                    first_to_finish: &first_to_finish,
                    share: effort.share,
                    report: &report,
                    best: first.labels().to_vec(),
                    best_value: first.value(),
                    tried: 0,
                };
                match (self.algorithm, attempt.is_over()) {
                    (_, true) => {}
                    (Polish::Tabu, _) => tabu(&mut first.clone(), &mut attempt),
                    _ => anneal(&first, objective.terms(), &mut attempt),
                }
                attempt
            };
            let mut attempts: Vec<Attempt<'_>> =
                (0..effort.attempts).into_par_iter().with_max_len(1).map(attempt).collect();
            tried += attempts.iter().map(|attempt| attempt.tried).sum::<u64>();
            attempts.sort_by(|a, b| b.best_value.min(target).total_cmp(&a.best_value.min(target)));
            let mut best = std::mem::take(&mut attempts[0].best);
            if let Some(weights) = first.cut_weights().filter(|_| attempts[0].best_value < target) {
                attempts[1..].iter().for_each(|other| cross(weights, objective.k(), &mut best, &other.best));
            }
            (best, tried)
        })
    }
}

struct Effort {
    attempts: usize,
    stop: Stop,
    share: f64,
    /// The part's value at which to stop.
    target: f64,
    /// Tells the parts' random streams apart.
    number: u64,
}
