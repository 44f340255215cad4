//! `--method eliminate`: every component is planned, and then either all are solved or the problem is refused.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::effort::{ELIMINATION, ORDERING_SECONDS, ORDERING_SECONDS_AN_ENTRY};
use crate::eliminate::{Component, Depth, Exact, Limits, Listener, Obstacle, Reduction, Solved};
use crate::engine::Context;
use crate::engine::cost::{in_words, warn_if_long};
use crate::math::Label;
use crate::model::{BoundBy, Diagnostic, Method, Outcome, Result, Status, message};
use crate::stop::Stop;

/// A component's passes are watched if it takes this long for each entry of the whole, which each look goes over.
const SECONDS_AN_ENTRY_TO_WATCH: f64 = 1e-6;

/// An order of elimination for each component, with its cost.
pub(super) struct Orders<'a>(Vec<Exact<'a>>);

impl<'a> Orders<'a> {
    /// Refuses a problem that needs more work or memory than the settings allow.
    pub fn new(context: &Context<'_>, reduction: &'a Reduction<'_>, stop: &Stop) -> Result<Self> {
        let (work, total) = (ELIMINATION.core_seconds(0.0, context.settings.time_limit), reduction.size());
        let order = |component: &'a Component| {
            let planning = component.size() * (ORDERING_SECONDS / total + ORDERING_SECONDS_AN_ENTRY);
            let limits = Limits { work, planning, bytes: context.settings.table_bytes() };
            Exact::plan(&component.objective, limits, stop).map_err(|obstacle| refusal(component, obstacle))
        };
        let orders = reduction.components.par_iter().map(order).collect::<Vec<_>>();
        let orders = Self(orders.into_iter().collect::<Result<_>>()?);
        if let Some(limit) = ELIMINATION.limit_for(orders.work()).filter(|_| orders.work() > work) {
            let cost = orders.described();
            let cause = message! { "eliminate would take {cost}; allow that with " (time_limit = limit) ", or use " (polish = "anneal") };
            return Err(Diagnostic::invalid(cause).about_setting("method"));
        }
        Ok(orders)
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

fn refusal(component: &Component, obstacle: Obstacle) -> Diagnostic {
    let (n, k) = (component.objective.n(), component.objective.k());
    let cause = match obstacle {
        Obstacle::Width(width) => message! {
            "the problem is too wide to eliminate: a component of {n} vertices needs tables of about {k}^{width} entries or more in the orders that were tried; use " (polish = "anneal")
        },
        Obstacle::Bytes(bytes) => {
            let gigabytes = (bytes / 1e9 * 1.5).ceil();
            message! { "a component of {n} vertices needs more memory to eliminate than is allowed; try " (memory_limit = gigabytes) }
        }
        Obstacle::Size => message! {
            "the problem is too wide to eliminate: no narrow order turned up for a component of {n} vertices; use " (polish = "anneal")
        },
    };
    Diagnostic::invalid(cause).about_setting("method")
}

pub(super) fn eliminate_all(context: &Context<'_>, depth: Depth, stop: &Stop) -> Result<Outcome> {
    let (objective, reduction) = (context.objective, Reduction::of(context.objective, depth, stop));
    let orders = match Orders::new(context, &reduction, stop) {
        // Planning that was cut short says nothing about the width.
        Err(_) if stop.is_due() => return Ok(Outcome::never_begun(Method::Eliminate, objective.n())),
        orders => orders?,
    };
    context.note(format_args!("method eliminate: {}", orders.described()));
    warn_if_long(Method::Eliminate, orders.work(), context.settings);

    let solved = solve_in_turn(context, &reduction, &orders, stop);
    let passes = solved.iter().map(|each| each.passes).sum();
    let is_complete = solved.iter().all(|each| each.bound.is_some());
    let own = || reduction.components.iter().map(|component| &component.objective);
    let bounds = own().zip(&solved).map(|(own, each)| each.bound.unwrap_or_else(|| own.ceiling()));
    context.incumbent.tighten(objective.bound_of(reduction.bound(bounds)), BoundBy::Elimination);
    let labels = joined(&reduction, solved.iter().map(|each| each.labels.as_deref()), objective.n());
    let outcome = Outcome::on_the_cpu(Method::Eliminate, labels, Status::Exhaustive, passes);
    Ok(Outcome { is_complete, ..outcome })
}

/// Small components go side by side. Those that come after the user's goal is met stay unsolved.
fn solve_in_turn(
    context: &Context<'_>,
    reduction: &Reduction<'_>,
    orders: &Orders<'_>,
    stop: &Stop,
) -> Vec<Solved> {
    let Context { objective, incumbent, .. } = context;
    let (total, mut done, is_goal_met) = (orders.work(), 0.0, AtomicBool::new(false));
    let mut solved: Vec<Solved> = Vec::new();
    for group in orders.0.chunk_by(|a, b| a.is_small() && b.is_small()) {
        let work: f64 = group.iter().map(|exact| exact.plan.work).sum();
        let progress = |fraction: f64| context.report("search", (done + fraction * work) / total);
        let found = |own: &[Label]| {
            let earlier = solved.iter().map(|each| each.labels.as_deref());
            let labels = joined(reduction, earlier.chain([Some(own)]), objective.n());
            let value = objective.value(&labels);
            incumbent.show(value, &labels);
            let is_met = incumbent.is_goal_met_by(value);
            is_goal_met.fetch_or(is_met, Ordering::Relaxed);
            is_met
        };
        let is_watched = group.len() == 1 && work > SECONDS_AN_ENTRY_TO_WATCH * reduction.size();
        let listener =
            if is_watched { Listener { progress: &progress, found: &found } } else { Listener::DEAF };
        let solve = |exact: &Exact<'_>| match is_goal_met.load(Ordering::Relaxed) {
            true => Solved::default(),
            false => exact.solve(stop, &listener),
        };
        let of_the_group: Vec<Solved> = group.par_iter().map(solve).collect();
        solved.extend(of_the_group);
        done += work;
    }
    solved
}

/// The labels of the whole from those of its first components. A component that has none gets label 0 throughout.
fn joined<'a>(
    reduction: &Reduction<'_>,
    found: impl Iterator<Item = Option<&'a [Label]>>,
    n: usize,
) -> Vec<Label> {
    let (mut labels, all) =
        (vec![0; n], reduction.components.iter().zip(found.chain(std::iter::repeat(None))));
    let own =
        all.map(|(component, own)| own.map_or_else(|| vec![0; component.objective.n()], <[Label]>::to_vec));
    reduction.restore(own, &mut labels);
    labels
}
