//! The way from a channel with its own states to its solution. It has a plan of its own, and needs no factor.

mod detection;
mod plan;
mod run;
mod two;

use std::time::Instant;

use super::inspect::{Inspection, MethodCost, inspect};
use super::prepare::check_against;
use crate::engine::cost::in_words;
use crate::engine::{Control, thread_pool};
use crate::model::{Channel, Factor, Method, NOTICE, Problem, Result, Settings, Solution, States};
use crate::search::bound::corners::narrowest;
use crate::search::states::sphere::Decoder;
pub(super) use detection::{decode, decode_quickly, has_better_ways, is_a_detection};
use plan::{Action, plan};
use run::Run;
pub(super) use two::restated;

pub(super) fn solve(
    problem: &Problem,
    states: &States,
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    if let Some(binary) = problem.on_two_roots()? {
        return two::solve(problem, &binary, settings, control);
    }
    settings.check()?;
    settings.device.check()?;
    if settings.device.names_gpus() {
        tracing::info!(target: NOTICE, "there is no GPU kernel for more than two states: this runs on the CPU");
    }
    let solve = || solve_with((problem, states), settings, control, &mut Decoder::default());
    Ok(*thread_pool(settings.threads)?.install(solve)?)
}

/// On the caller's threads, and with a decoder that may have met this H before.
pub(super) fn solve_with(
    (problem, states): (&Problem, &States),
    settings: &Settings,
    control: &Control,
    decoder: &mut Decoder,
) -> Result<Box<Solution>> {
    let began = Instant::now();
    check_against(problem, settings)?;
    let channel = Channel::new(problem, states, settings.minimize)?;
    let narrow = narrow_factor(&channel, settings);
    let steps = plan(&channel, narrow.as_ref(), settings, control)?;
    let mut run = Run::new((problem, &channel), settings, control, began);
    run.follow(&steps, narrow.as_ref(), decoder)?;
    run.solution()
}

fn narrow_factor(channel: &Channel<'_>, settings: &Settings) -> Option<Factor> {
    (!settings.minimize).then(|| narrowest(channel))?
}

/// The spectrum is that of the channel alone, and the methods and the plan are those for its states.
pub(super) fn inspect_with(problem: &Problem, states: &States, settings: &Settings) -> Result<Inspection> {
    if let Some(binary) = problem.on_two_roots()? {
        return Ok(inspect(&binary, settings)?);
    }
    let ideal = inspect(&problem.with_ideal_states(), settings)?;
    let channel = Channel::new(problem, states, settings.minimize)?;
    let narrow = narrow_factor(&channel, settings);
    let plan_for = |method: Method| {
        plan(&channel, narrow.as_ref(), &Settings { method, ..settings.clone() }, &Control::default())
    };
    let cost = |method: Method| {
        let own = plan_for(method).map(|steps| steps.into_iter().find(|step| step.action == Action::Bound));
        let estimated_seconds = own.as_ref().ok().and_then(|step| Some(step.as_ref()?.work));
        let in_words = estimated_seconds.map(|work| format!("about {} on one core", in_words(work)));
        let note = own.map_or_else(|misfit| misfit.to_string(), |_| in_words.unwrap_or("it fits".into()));
        MethodCost { method, estimated_seconds, note }
    };
    let by_auto = plan_for(Method::Auto)?;
    let first = by_auto.iter().find(|step| step.action != Action::Climb && step.method().is_some());
    Ok(Inspection {
        methods: [Method::Sweep, Method::Bound, Method::Branch].map(cost).into(),
        bounds: Vec::new(),
        auto: first.and_then(|step| step.method()).unwrap_or(Method::Greedy),
        auto_reason: "it is the first of the plan for these states".into(),
        plan: plan_for(settings.method)?.iter().map(|step| step.described(settings.time_limit)).collect(),
        ..ideal
    })
}
