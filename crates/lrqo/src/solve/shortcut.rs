//! A quick try at a proof before a long search. Where one vector carries the signal, as in synchronisation, its
//! rounding is often optimal already.

use std::sync::Arc;

use super::method::Found;
use super::registry::{Registered, searches};
use crate::certify::Certifier;
use crate::engine::Context;
use crate::model::{Embedded, Factor, Outcome, Result, Scoring, UpperBound};
use crate::polish::LocalSearch;
use crate::search::Role;
use crate::search::task::Task;

/// The estimated work of a search beside which the try costs little.
pub(super) const LONG_SEARCH: f64 = 1.0;

/// The proven optimum, if the factor's first column leads to it.
pub(super) fn prove_from_rank_one(context: &Context<'_>, whole: &Embedded) -> Result<Option<Found>> {
    let (objective, factor) = (&context.objective, &whole.factor);
    let Some(Registered { method, search }) = searches().find(|each| each.search.role() == Role::Instant)
    else {
        return Ok(None);
    };
    // One real column reaches only two labels.
    let column = match factor.is_real() && factor.columns() > 1 && objective.k() > 2 {
        true => factor.packed(),
        false => Factor::from_fn(factor.rows(), 1, |i, _| factor.row(i)[0]),
    };
    let embedded = Embedded { factor: Arc::new(column), rank: 1, excess: f64::INFINITY, ..*whole };
    let outcome = search.run(method, &Task::new(context, &embedded, Scoring::Full))?;

    let (mut labels, bound) = (outcome.labels.clone(), UpperBound::of_terms(objective));
    LocalSearch::climb(context, &context.search_stop).run(&mut labels, bound.value);
    let mut certifier = Certifier::new(context, labels, bound, &context.stop);
    if !certifier.try_to_prove() {
        return Ok(None);
    }
    context.note(format_args!("method {method}: rank 1 already leads to a proven optimum"));
    let Certifier { labels, bound, .. } = certifier;
    let outcome = Outcome { rank: 1, bound: bound.value, bound_by: bound.by, ..outcome };
    Ok(Some(Found { polished: Some(labels), ..Found::new(outcome, Some(embedded), Scoring::Full) }))
}
