//! A plain genetic algorithm: the better half survives, and breeds by uniform crossover and mutation.

use rand::RngExt;
use rayon::prelude::*;

use crate::engine::Context;
use crate::math::{Label, random_labels, stream};
use crate::model::{Method, Outcome, Result, Status};
use crate::stop::Stop;

const POPULATION: usize = 64;
const SURVIVORS: usize = POPULATION / 2;
/// Without a time limit, the vertices and terms that all evaluations together go over.
const FIXED_WORK: usize = 1_000_000_000;

pub(crate) fn evolve(context: &Context<'_>, stop: &Stop) -> Result<Outcome> {
    let (objective, seed) = (context.objective, context.settings.seed);
    let (n, k) = (objective.n(), objective.k() as Label);
    let scored = |labels: Vec<Label>| (objective.value(&labels), labels);
    let founder =
        |number: usize| scored(random_labels(n, k.into(), &mut stream(seed, "founders", number as u64)));
    let mut population: Vec<(f64, Vec<Label>)> = (0..POPULATION).into_par_iter().map(founder).collect();

    let generations = (FIXED_WORK / (SURVIVORS * (4 * n + objective.terms()))).clamp(10, 100 + 20 * n);
    let (seconds, mut born) = (stop.seconds_left(), POPULATION);
    for generation in 0.. {
        population.sort_by(|a, b| b.0.total_cmp(&a.0));
        let left = match seconds.zip(stop.seconds_left()) {
            Some((all, left)) => left / all,
            None => 1.0 - f64::from(generation) / generations as f64,
        };
        let best = population[0].0;
        context.incumbent.show(best, &population[0].1);
        if left <= 0.0 || stop.is_due() || best >= context.incumbent.enough_value(best) {
            break;
        }
        context.report("search", 1.0 - left);
        let child = |number: usize| {
            let mut random = stream(seed, "children", number as u64);
            let [mother, father] = [(); 2].map(|()| &population[random.random_range(0..SURVIVORS)].1);
            let mut labels: Vec<Label> =
                mother.iter().zip(father).map(|(&a, &b)| if random.random() { a } else { b }).collect();
            for _ in 0..random.random_range(1..=3) {
                labels[random.random_range(0..n)] = random.random_range(0..k);
            }
            scored(labels)
        };
        let mut next: Vec<_> = (born..born + POPULATION - SURVIVORS).into_par_iter().map(child).collect();
        born += next.len();
        // Children come first, so that they win ties and the population drifts over plateaus.
        next.extend(population.drain(..SURVIVORS));
        population = next;
    }
    Ok(Outcome::on_the_cpu(Method::Genetic, population.swap_remove(0).1, Status::Heuristic, born as u64))
}
