//! Local search by itself, from a random start or from the user's.

use crate::engine::Context;
use crate::math::{random_labels, stream};
use crate::model::{BoundBy, Method, Outcome, Polish, Result, Status};
use crate::polish::{LocalSearch, Polished};

pub(crate) fn greedy_alone(context: &Context<'_>, bound: f64) -> Result<Outcome> {
    Ok(improve_a_start(context, Method::Greedy, Polish::Greedy, bound))
}

pub(crate) fn anneal_alone(context: &Context<'_>, bound: f64) -> Result<Outcome> {
    Ok(improve_a_start(context, Method::Anneal, Polish::Anneal, bound))
}

pub(crate) fn tabu_alone(context: &Context<'_>, bound: f64) -> Result<Outcome> {
    Ok(improve_a_start(context, Method::Tabu, Polish::Tabu, bound))
}

fn improve_a_start(context: &Context<'_>, method: Method, algorithm: Polish, bound: f64) -> Outcome {
    let random = || {
        random_labels(
            context.objective.n(),
            context.objective.k(),
            &mut stream(context.settings.seed, "start", 0),
        )
    };
    let mut labels = context.start_labels().unwrap_or_else(random);
    // The greedy baseline is single moves and nothing more.
    let eliminates = algorithm != Polish::Greedy;
    let search = LocalSearch { context, algorithm, eliminates, stop: &context.search_stop, stage: "search" };
    let Polished { tried, bound, open_part, devices } = search.run(&mut labels, bound);
    let outcome = Outcome::on_the_cpu(method, labels, Status::Heuristic, tried);
    Outcome {
        bound,
        bound_by: BoundBy::Elimination,
        has_eliminated: eliminates,
        open_part,
        devices,
        ..outcome
    }
}
