//! The fixed rule by which `auto` chooses a search.

use super::registry::{Registered, searches};
use crate::model::{Diagnostic, Result};
use crate::search::Role;
use crate::search::cost::{AFFORDABLE, in_words};
use crate::search::task::Task;

/// What `auto` takes, and why.
pub(super) fn choose(task: &Task<'_>) -> Result<(Registered, String)> {
    let settings = task.context.settings;
    let fallback = searches().find(|each| each.search.role() == Role::Fallback);
    let fallback = fallback.ok_or_else(|| Diagnostic::failed("no method fits every problem"))?;
    if settings.samples.is_some() || settings.epsilon.is_some() {
        return Ok((fallback, "a number of samples was asked for".into()));
    }

    let cheapest = |roles: &[Role]| {
        let wanted = searches().filter(|each| roles.contains(&each.search.role()));
        let fitting = wanted.filter_map(|each| Some((each, each.search.estimate(task).ok()?)));
        fitting.min_by(|a, b| a.1.total_cmp(&b.1))
    };
    let allowance = AFFORDABLE * settings.shard.map_or(1, |shard| shard.count()) as f64;
    let is_affordable =
        |&(each, work): &(Registered, f64)| work <= allowance || each.search.role() == Role::Instant;
    let with_cost = |reason: &str, work: f64| format!("{reason} (about {} on one core)", in_words(work));

    let instant = cheapest(&[Role::Instant]);
    let proof = instant.or_else(|| cheapest(&[Role::Proof])).filter(|_| task.is_low_rank());
    if let Some((chosen, work)) = proof.filter(is_affordable) {
        let reason = "the objective has low rank, and this is the cheapest proof of its optimum";
        return Ok((chosen, with_cost(reason, work)));
    }
    let exact = instant.or_else(|| cheapest(&[Role::Proof, Role::Exact]));
    if let Some((chosen, work)) = exact.filter(is_affordable) {
        return Ok((chosen, with_cost("it is the cheapest exact search of the factor's cells", work)));
    }
    let too_dear =
        exact.map(|(each, work)| format!(" ({} would take {} on one core)", each.method, in_words(work)));
    Ok((fallback, format!("no exact method is affordable{}", too_dear.unwrap_or_default())))
}
