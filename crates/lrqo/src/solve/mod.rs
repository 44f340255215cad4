//! The whole way from a problem to its solution: make a plan, and take its steps until the incumbent is good enough.

mod advice;
mod alternatives;
mod assemble;
mod auto;
pub(crate) mod batch;
mod bounds;
mod branching;
mod components;
mod effort;
mod elimination;
mod factor_trial;
mod footprint;
mod forecast;
pub(crate) mod inspect;
pub(crate) mod merge;
mod near;
mod plan;
pub(crate) mod prepare;
mod registry;
mod run;
mod saving;
mod search;
pub(crate) mod self_test;
mod states;
pub(crate) mod step;

use std::time::Instant;

use crate::engine::{Context, Control};
use crate::model::{Advice, Diagnostic, Error, Method, Problem, Result, Settings, Solution};
use plan::plan;
use prepare::with_context;
use run::Run;
use step::{Stage, Step};

/// Maximises the problem's objective.
///
/// A time limit that runs out is no error: the solution then has [`Status::Partial`](crate::Status::Partial).
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    solve_with(problem, settings, &Control::default())
}

/// [`solve`], with progress reports, checkpoints and a way to interrupt.
pub fn solve_with(problem: &Problem, settings: &Settings, control: &Control) -> Result<Solution, Error> {
    Ok(solve_diagnosed(problem, settings, control)?)
}

/// [`solve_with`], with an error that names settings as data and not as flags.
pub fn solve_diagnosed(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, Diagnostic> {
    if let Some(states) = problem.states() {
        return states::solve(problem, states, settings, control);
    }
    let start = Instant::now();
    with_context(problem, settings, control, |context| {
        // A missing adapter should not be found out after a long eigensolve.
        settings.device.check()?;
        let (plan, run) =
            saving::while_saving(context, |name_the_method| follow_the_plan(context, name_the_method))?;
        let branching = run.presolved.iter().rev().find_map(components::Components::work_of_a_proof);
        let mut solution = assemble::assemble(context, run)?;
        solution.seconds.total = start.elapsed().as_secs_f64();
        solution.advice = Advice(advice::advice(context, &plan, branching, &solution));
        Ok(solution)
    })
}

fn follow_the_plan<'a>(
    context: &'a Context<'a>,
    name_the_method: &dyn Fn(Method),
) -> Result<(Vec<Step>, Run<'a>)> {
    let (began, mut steps, mut run, mut taken) = (Instant::now(), plan(context, None), Run::default(), 0);
    // Planning takes time only where it tries a factor on samples.
    run.seconds[Stage::Factor as usize] = began.elapsed().as_secs_f64();
    let searches = steps.iter().any(Step::makes_the_factor);
    while let Some(step) = steps.get(taken) {
        // The search may refuse the checkpoint, and one of a factor that an interrupt has cut short is worth nothing.
        let is_searched =
            run.outcome.is_some() && run.embedded.iter().all(|embedded| !embedded.was_interrupted);
        if let Some(checkpointer) = context.checkpointer.as_ref().filter(|_| !searches || is_searched) {
            checkpointer.open();
        }
        // The method runs even if the user's start is optimal.
        let is_done =
            run.outcome.is_some() && context.incumbent.is_enough_with(context.incumbent.bound_of_the_shard());
        if !is_done || step.is_needed_after_a_proof(context) {
            step.method().into_iter().for_each(name_the_method);
            tracing::info!("step {}", step.described(context));
            run.take(context, step)?;
        }
        if step.makes_the_factor() && run.embedded.is_some() {
            steps = plan(context, run.embedded.as_ref());
        }
        taken += 1;
    }
    // Whoever watches hears of the final score, even if the method has proven it and nothing else has run.
    context.report("polish", 1.0);
    Ok((steps, run))
}
