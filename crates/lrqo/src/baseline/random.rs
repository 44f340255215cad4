//! The best of many random labellings.

use rayon::prelude::*;

use crate::engine::Context;
use crate::engine::cost::warn_if_long;
use crate::math::{Label, random_labels, stream};
use crate::model::{Method, Outcome, Result, Status};
use crate::stop::Stop;

pub(crate) fn best_random(context: &Context<'_>, stop: &Stop) -> Result<Outcome> {
    let (settings, objective) = (context.settings, context.objective);
    let count = settings.samples.unwrap_or(objective.n() as u64 + 1);
    warn_if_long(Method::Random, count as f64 * (objective.n() + objective.terms()) as f64 * 3e-9, settings);
    let (labels, drawn) = best_of(context, count, stop, |number| {
        random_labels(objective.n(), objective.k(), &mut stream(settings.seed, "random", number))
    });
    let outcome = Outcome::on_the_cpu(Method::Random, labels, Status::Heuristic, drawn);
    Ok(Outcome { is_complete: drawn == count, ..outcome })
}

/// The first best of `count` labellings, and how many were drawn before the stop or the user's goal.
pub(super) fn best_of(
    context: &Context<'_>,
    count: u64,
    stop: &Stop,
    draw: impl Fn(u64) -> Vec<Label> + Sync,
) -> (Vec<Label>, u64) {
    let objective = context.objective;
    let batch = (4_000_000 / (objective.n() + objective.terms())).max(rayon::current_num_threads()) as u64;
    let (mut best, mut drawn) = ((f64::NEG_INFINITY, 0), 0);
    while drawn < count && (drawn == 0 || !stop.is_due()) {
        let (first, numbers) = (drawn, drawn..count.min(drawn + batch));
        let values: Vec<f64> =
            numbers.clone().into_par_iter().map(|number| objective.value(&draw(number))).collect();
        drawn = numbers.end;
        for (value, number) in values.into_iter().zip(numbers) {
            if value > best.0 && context.incumbent.is_goal_met_by(value) {
                return (draw(number), number + 1);
            }
            best = if value > best.0 { (value, number) } else { best };
        }
        if best.1 >= first {
            context.incumbent.show(best.0, &draw(best.1));
        }
        context.report("search", drawn as f64 / count as f64);
    }
    (draw(best.1), drawn)
}
