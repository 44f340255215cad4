//! The methods that use no factor: the paper's rivals.

mod genetic;
pub(crate) mod sdp;

use rand::RngExt;
use rayon::prelude::*;

use crate::Label;
use crate::context::Context;
use crate::error::{Result, require};
use crate::objective::Objective;
use crate::outcome::Outcome;
use crate::polish::LocalSearch;
use crate::random::{Random, stream};
use crate::search::{cost, plan::SEARCHES};
use crate::settings::{Method, Polish};
use crate::solution::Status;

/// `None` if the method searches a factor.
pub(crate) fn run(context: &Context<'_>, bound: f64) -> Result<Option<Outcome>> {
    let (settings, objective) = (context.settings, &context.objective);
    let searches =
        SEARCHES.contains(&settings.method) || settings.method == Method::Auto && settings.start.is_none();
    require!(
        searches || !context.is_split(),
        "--shard and --checkpoint are for enumerate, sample, arcs and bound"
    );
    let local = |algorithm: Polish| {
        let random = || random_labels(objective, &mut stream(settings.seed, "start", 0));
        let mut labels = context.start_labels().unwrap_or_else(random);
        let tried = LocalSearch { context, algorithm, stop: &context.search_stop, stage: "search" }
            .run(&mut labels, bound);
        (labels, tried)
    };
    let (method, (labels, candidates)) = match (settings.method, context.start_labels()) {
        (Method::Greedy, _) => (Method::Greedy, local(Polish::Greedy)),
        (Method::Anneal, _) => (Method::Anneal, local(Polish::Anneal)),
        (Method::Tabu, _) => (Method::Tabu, local(Polish::Tabu)),
        (Method::Genetic, _) => (Method::Genetic, genetic::evolve(context, bound)),
        (Method::Random, _) => return Ok(Some(best_random(context))),
        (Method::Sdp, _) => return sdp::solve_and_round(context).map(Some),
        // The user's labels take the search's place, and the polish is all that runs.
        (Method::Auto, Some(start)) => (settings.polish.to_string().parse()?, (start, 1)),
        _ => return Ok(None),
    };
    Ok(Some(Outcome::on_the_cpu(method, labels, Status::Heuristic, candidates)))
}

fn random_labels(objective: &Objective, random: &mut Random) -> Vec<Label> {
    (0..objective.n()).map(|_| random.random_range(0..objective.k() as Label)).collect()
}

fn best_random(context: &Context<'_>) -> Outcome {
    let (settings, objective) = (context.settings, &context.objective);
    let count = settings.samples.unwrap_or(objective.n() as u64 + 1);
    cost::warn_if_long(
        Method::Random,
        count as f64 * (objective.n() + objective.terms()) as f64 * 3e-9,
        settings,
    );
    let (labels, drawn) = best_of(context, count, |number| {
        random_labels(objective, &mut stream(settings.seed, "random", number))
    });
    Outcome {
        is_complete: drawn == count,
        ..Outcome::on_the_cpu(Method::Random, labels, Status::Heuristic, drawn)
    }
}

/// The first best of `count` labellings, and how many were drawn before the stop.
fn best_of(context: &Context<'_>, count: u64, draw: impl Fn(u64) -> Vec<Label> + Sync) -> (Vec<Label>, u64) {
    let objective = &context.objective;
    let batch = (4_000_000 / (objective.n() + objective.terms())).max(rayon::current_num_threads()) as u64;
    let (mut best, mut drawn) = ((f64::NEG_INFINITY, 0), 0);
    while drawn < count && (drawn == 0 || !context.search_stop.is_due()) {
        let numbers = drawn..count.min(drawn + batch);
        let values: Vec<f64> =
            numbers.clone().into_par_iter().map(|number| objective.value(&draw(number))).collect();
        drawn = numbers.end;
        best = values
            .into_iter()
            .zip(numbers)
            .fold(best, |best, next| if next.0 > best.0 { next } else { best });
        context.control.report("search", drawn as f64 / count as f64);
    }
    (draw(best.1), drawn)
}
