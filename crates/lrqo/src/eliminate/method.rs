//! `--method eliminate`: every part is planned, and then either all are solved or the problem is refused.

use rayon::prelude::*;

use super::exact::{Exact, Solved};
use super::plan::{Limits, Obstacle};
use super::reduce::{Depth, Part, Reduction};
use crate::engine::Context;
use crate::engine::cost::{AFFORDABLE, in_words, warn_if_long};
use crate::model::{BoundBy, Diagnostic, Method, Outcome, Result, Status, message};

/// Estimated seconds of looking for better orders, so that a refusal comes at once.
const PLANNING: f64 = 0.1;
/// What the first order of each part may take on top of that, for each vertex and edge.
const PLANNING_AN_ENTRY: f64 = 2e-6;
/// The share of a time limit that an estimate may fill. The later stages take some, and estimates err.
const TIME_SHARE: f64 = 0.33;

/// Plans for all the parts.
pub(crate) struct Plans<'a>(Vec<Exact<'a>>);

impl<'a> Plans<'a> {
    /// Refuses a problem that needs more work or memory than the settings allow.
    pub fn new(context: &Context<'_>, reduction: &'a Reduction<'_>) -> Result<Self> {
        let (settings, threads) = (context.settings, rayon::current_num_threads() as f64);
        let work = AFFORDABLE.max(TIME_SHARE * threads * settings.time_limit.unwrap_or(0.0));
        let total: f64 = reduction.parts.iter().map(Part::size).sum();
        let plan = |part: &'a Part| {
            let planning = part.size() * (PLANNING / total + PLANNING_AN_ENTRY);
            let limits = Limits { work, planning, bytes: settings.table_bytes() };
            Exact::plan(&part.objective, limits, &context.search_stop)
                .map_err(|obstacle| refusal(part, obstacle))
        };
        let plans = reduction.parts.par_iter().map(plan).collect::<Vec<_>>();
        let plans = Self(plans.into_iter().collect::<Result<_>>()?);
        if plans.work() > work {
            let (cost, limit) = (plans.described(), (plans.work() / threads / TIME_SHARE).ceil());
            let cause = message! { "eliminate would take {cost}; allow that with " (time_limit = limit) ", or use " (polish = "anneal") };
            return Err(Diagnostic::invalid(cause).about_setting("method"));
        }
        Ok(plans)
    }

    pub fn work(&self) -> f64 {
        self.0.iter().map(|exact| exact.plan.work).sum()
    }

    pub fn described(&self) -> String {
        let plans = || self.0.iter().map(|exact| &exact.plan);
        let width = plans().map(|plan| plan.width).max().unwrap_or(0);
        let megabytes = (plans().map(|plan| plan.bytes()).fold(1.0, f64::max) / 1e6).ceil();
        format!("about {} and {megabytes} MB on one core, at width {width}", in_words(self.work()))
    }
}

fn refusal(part: &Part, obstacle: Obstacle) -> Diagnostic {
    let (n, k) = (part.objective.n(), part.objective.k());
    let cause = match obstacle {
        Obstacle::Width(width) => message! {
            "the problem is too wide to eliminate: a part of {n} vertices needs tables of about {k}^{width} entries or more in the orders that were tried; use " (polish = "anneal")
        },
        Obstacle::Bytes(bytes) => {
            let gigabytes = (bytes / 1e9 * 1.5).ceil();
            message! { "a part of {n} vertices needs more memory to eliminate than is allowed; try " (memory_limit = gigabytes) }
        }
        Obstacle::Size => message! {
            "the problem is too wide to eliminate: no narrow order turned up for a part of {n} vertices; use " (polish = "anneal")
        },
    };
    Diagnostic::invalid(cause).about_setting("method")
}

pub(crate) fn eliminate(context: &Context<'_>, _: f64) -> Result<Outcome> {
    eliminate_after(context, Depth::Merge)
}

pub(crate) fn eliminate_after(context: &Context<'_>, reductions: Depth) -> Result<Outcome> {
    let (objective, reduction) = (&context.objective, Reduction::of(&context.objective, reductions));
    let plans = match Plans::new(context, &reduction) {
        // Planning that was cut short says nothing about the width.
        Err(_) if context.search_stop.is_due() => {
            let unsolved =
                Outcome::on_the_cpu(Method::Eliminate, vec![0; objective.n()], Status::Exhaustive, 0);
            return Ok(Outcome { is_complete: false, ..unsolved });
        }
        plans => plans?,
    };
    context.note(format_args!("method eliminate: {}", plans.described()));
    warn_if_long(Method::Eliminate, plans.work(), context.settings);

    let (total, mut done) = (plans.work(), 0.0);
    let mut solved: Vec<Solved> = Vec::new();
    for group in plans.0.chunk_by(|a, b| a.is_small() && b.is_small()) {
        let work: f64 = group.iter().map(|exact| exact.plan.work).sum();
        let report = |fraction: f64| {
            if group.len() == 1 {
                context.report("search", (done + fraction * work) / total);
            }
        };
        solved.par_extend(group.par_iter().map(|exact| exact.solve(&context.search_stop, &report)));
        done += work;
    }

    let (parts, passes) = (|| reduction.parts.iter(), solved.iter().map(|each| each.passes).sum());
    let is_complete = solved.iter().all(|each| each.bound.is_some());
    let bounds =
        parts().zip(&solved).map(|(part, each)| each.bound.unwrap_or_else(|| part.objective.ceiling()));
    let bound = objective.bound_of(reduction.bound(bounds));
    let mut labels = vec![0; objective.n()];
    let found =
        parts().zip(solved).map(|(part, each)| each.labels.unwrap_or_else(|| vec![0; part.objective.n()]));
    reduction.restore(found, &mut labels);
    let outcome = Outcome::on_the_cpu(Method::Eliminate, labels, Status::Exhaustive, passes);
    Ok(Outcome { bound, bound_by: BoundBy::Elimination, has_eliminated: true, is_complete, ..outcome })
}
