//! Greedy climbs from many of a factor's cells.
//!
//! Near low rank, good labellings differ by a turn of the direction, which moves many labels at once and which single
//! moves cannot make. So this climbs from the best of many directions, and then from small turns of the best results.

use num_complex::Complex64;
use rand::RngExt;
use rayon::prelude::*;

use super::greedy::climb;
use crate::engine::Context;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, Roots, complex_gaussian, stream};
use crate::model::{Factor, Form};
use crate::scoring::{Landscape, with_landscapes};
use crate::stop::Stop;

const GENERATION: usize = 16;
const MOST_GENERATIONS: usize = 32;
/// The best labellings, from which the next generation starts.
const PARENTS: usize = 8;
const MOST_DIRECTIONS: usize = 1024;
const MOST_ASCENT_STEPS: usize = 30;
/// The range of a turn's angle.
const ANGLES: (f64, f64) = (0.03, 0.7);

/// Offers the incumbent the best that `work` core-seconds find, unless that buys not even one generation. The result
/// depends on the seed alone, unless the time runs out.
pub(crate) fn climb_from_directions(context: &Context<'_>, factor: &Factor, work: f64, stop: &Stop) {
    let (objective, n) = (context.objective, context.objective.n());
    let climb_cost = match objective.form {
        Form::LowRank(_) | Form::NegatedLowRank(_) => 80.0 * objective.terms() as f64,
        _ => 1.5 * objective.terms() as f64 + 200.0 * n as f64,
    };
    let generations =
        ((work / (GENERATION as f64 * climb_cost * NANOSECOND)) as usize).min(MOST_GENERATIONS).min(n / 4);
    if generations == 0 {
        return;
    }
    let starts = best_cells(context, factor, work / 4.0, stop);
    let best = with_landscapes!(objective, |new_landscape| {
        let climbed = |labels: &Vec<Label>| {
            let mut landscape = new_landscape();
            landscape.reset(labels);
            climb(&mut landscape);
            landscape
        };
        let mut parents = vec![climbed(&context.incumbent.labels().to_vec())];
        parents.par_extend(starts.par_iter().filter(|_| !stop.is_due()).map(climbed));
        keep_the_best(&mut parents);
        for generation in (0..generations).take_while(|_| !stop.is_due()) {
            let best = parents[0].value() * parents[0].unit();
            context.incumbent.show(best, parents[0].labels());
            if context.incumbent.is_goal_met_by(best) {
                break;
            }
            let child = |index: usize| {
                let random =
                    &mut stream(context.settings.seed, "turns", (generation * GENERATION + index) as u64);
                turn_and_climb(&parents[index % parents.len()], factor, &objective.roots, random)
            };
            let children: Vec<_> =
                (0..GENERATION).into_par_iter().filter(|_| !stop.is_due()).map(child).collect();
            parents.extend(children);
            keep_the_best(&mut parents);
        }
        parents[0].labels().to_vec()
    });
    if objective.value(&best) > context.incumbent.value() {
        context.incumbent.offer(&best);
    }
}

fn keep_the_best<L: Landscape>(landscapes: &mut Vec<L>) {
    landscapes.sort_by(|a, b| b.value().total_cmp(&a.value()));
    landscapes.dedup_by(|a, b| b.value() - a.value() <= 100.0 * a.noise());
    landscapes.truncate(PARENTS);
}

/// The distinct cells with the highest ‖V†z‖ that an ascent reaches from random directions.
fn best_cells(context: &Context<'_>, factor: &Factor, work: f64, stop: &Stop) -> Vec<Vec<Label>> {
    let roots = &context.objective.roots;
    let ascent_cost =
        MOST_ASCENT_STEPS as f64 * (3 * factor.entries().len() + 10 * factor.rows()) as f64 * NANOSECOND;
    let count = ((work / ascent_cost) as usize).min(MOST_DIRECTIONS).min(4 * factor.rows());
    let ascend = |number: usize| {
        let mut random = stream(context.settings.seed, "directions", number as u64);
        let mut direction: Vec<Complex64> =
            (0..factor.columns()).map(|_| complex_gaussian(&mut random)).collect();
        for _ in 0..MOST_ASCENT_STEPS {
            let next = factor.response(&factor.round(&direction, roots), roots);
            if std::mem::replace(&mut direction, next) == direction {
                break;
            }
        }
        (length(&direction), direction)
    };
    let mut ends: Vec<_> = (0..count).into_par_iter().filter(|_| !stop.is_due()).map(ascend).collect();
    ends.sort_by(|a, b| b.0.total_cmp(&a.0));
    ends.dedup_by(|a, b| b.0 - a.0 <= 1e-12 * b.0);
    ends.iter().take(2 * GENERATION).map(|(_, direction)| factor.round(direction, roots)).collect()
}

/// Relabels only the coordinates whose nearest root the turn changes, so that the rest keep what the climbs taught.
fn turn_and_climb<L: Landscape>(parent: &L, factor: &Factor, roots: &Roots, random: &mut Random) -> L {
    let direction = factor.response(parent.labels(), roots);
    let angle = ANGLES.0 * (ANGLES.1 / ANGLES.0).powf(random.random());
    let step = angle * length(&direction) / (2.0 * direction.len() as f64).sqrt();
    let turned: Vec<Complex64> =
        direction.iter().map(|entry| entry + step * complex_gaussian(random)).collect();
    let mut child = parent.clone();
    let roundings = factor.round(&direction, roots).into_iter().zip(factor.round(&turned, roots));
    for (i, (before, after)) in roundings.enumerate() {
        if before != after && child.labels()[i] != after {
            child.apply(i, after);
        }
    }
    climb(&mut child);
    child
}

fn length(direction: &[Complex64]) -> f64 {
    faer::ColRef::from_slice(direction).norm_l2()
}
