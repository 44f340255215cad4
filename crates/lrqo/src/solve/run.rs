//! What one step of a plan hands on to the next, and the code behind each action.

use std::time::Instant;

use num_complex::Complex64;

use super::alternatives::{Kept, keep_the_best};
use super::auto::{WHY_NO_FACTOR, WHY_NO_SEARCH};
use super::bounds::{prove_by_a_margin, solve_the_full_sdp};
use super::components::Components;
use super::elimination::eliminate_all;
use super::registry::search_of;
use super::states::decode;
use super::step::{Action, Stage, Step};
use crate::eliminate::Depth;
use crate::embed::embed;
use crate::engine::Context;
use crate::math::{random_labels, stream};
use crate::model::{DeviceShare, Embedded, Form, Method, Outcome, Polish, Result, Status};
use crate::polish::climb;
use crate::polish::moves::restarts::climb_from_directions;
use crate::stop::Stop;

/// The best labels and the least bound are not here but with the incumbent.
#[derive(Default)]
pub(super) struct Run<'a> {
    pub embedded: Option<Embedded>,
    /// What the method found.
    pub outcome: Option<Outcome>,
    /// Whether the search has maximised a shifted truncation, and its rank if that has given a bound.
    pub has_truncated: bool,
    pub searched_rank: Option<usize>,
    /// The components of each presolve so far.
    pub presolved: Vec<Components<'a>>,
    /// The incumbent's value when all the usual bounds were last tried.
    pub bounded_at: Option<f64>,
    pub kept: Option<Kept>,
    /// What each device did in the polish, if a GPU took part.
    pub polish_devices: Vec<DeviceShare>,
    /// The time that each [`Stage`] has taken.
    pub seconds: [f64; 4],
}

impl<'a> Run<'a> {
    pub fn take(&mut self, context: &'a Context<'a>, step: &Step) -> Result<()> {
        let (began, stop) = (Instant::now(), &step.deadline.stop(context));
        let work = step.core_seconds(context).unwrap_or(f64::INFINITY);
        // A method reports for itself, once it has something to show for an interrupt.
        if step.stage != Stage::Search {
            context.report(step.stage.name(), 0.0);
        }
        match &step.action {
            _ if step.is_too_late(context, stop) => self.leave_out(context, step)?,
            _ if !self.has_memory_for(context, step)? => {}
            Action::Refuse(error) => return Err(error.clone()),
            Action::Warn(warning) => tracing::warn!("{warning}"),
            Action::Start(improved_by) => self.start(context, *improved_by),
            Action::SkipTheFactor => {
                context.note(format_args!("method anneal: {WHY_NO_FACTOR}"));
                self.start(context, step.method());
            }
            Action::Resume => resume(context),
            Action::Decode(_) => self.outcome = decode(context, work, stop),
            Action::Factor => self.embedded = Some(embed_for_method(context, stop)?),
            Action::FirstColumn => self.try_the_first_column(context, stop)?,
            Action::Search(choice) => self.search(context, choice, stop)?,
            Action::NearProof(choice) => self.prove_near(context, choice, stop)?,
            Action::Baseline(_, baseline) => self.end_the_method(context, (baseline.run)(context, stop)?),
            Action::EliminateAll(depth) => {
                if *depth == Depth::Peel {
                    context.note(format_args!("no search is needed: {WHY_NO_SEARCH}"));
                }
                self.end_the_method(context, eliminate_all(context, *depth, stop)?);
            }
            Action::Restarts => match (&context.objective.form, &self.embedded) {
                (Form::LowRank(own), _) => climb_from_directions(context, own, work, stop),
                (_, Some(embedded)) => climb_from_directions(context, &embedded.factor, work, stop),
                _ => {}
            },
            Action::Presolve(depth) => {
                self.presolved.push(Components::new(context, *depth, stop));
                self.on_the_components(context, step, stop)?;
            }
            Action::Eliminate(..) | Action::Improve(_) => self.on_the_components(context, step, stop)?,
            Action::Branch(_) => self.branch(context, step, stop)?,
            Action::Bounds(for_proofs) => self.try_the_usual_bounds(context, stop, &for_proofs.stop(context)),
            Action::FullSdp => solve_the_full_sdp(context, stop),
            Action::Alternatives => self.kept = Some(keep_the_best(context, work, stop)?),
            Action::MarginProof => prove_by_a_margin(context, work, stop),
        }
        self.seconds[step.stage as usize] += began.elapsed().as_secs_f64();
        Ok(())
    }

    /// Once the method has an answer, a step that does not fit must not cost the user that answer.
    fn has_memory_for(&self, context: &Context<'_>, step: &Step) -> Result<bool> {
        let is_for_the_method = self.outcome.is_none() || step.stage == Stage::Search;
        match step.check_memory(context) {
            Err(shortage) if is_for_the_method && !matches!(step.action, Action::Bounds(_)) => {
                Err(shortage.into())
            }
            checked => {
                Ok(checked.inspect_err(|shortage| tracing::warn!("{shortage}, so it is left out")).is_ok())
            }
        }
    }

    /// A search that is left out still has the factor's first column to round, and a long polish still climbs.
    fn leave_out(&mut self, context: &Context<'_>, step: &Step) -> Result<()> {
        tracing::info!("there is no time for this step");
        match (&step.action, &self.embedded) {
            (Action::Search(choice), Some(Embedded { factor, rank, .. })) => {
                let labels = factor.round(&[Complex64::ONE], &context.objective.roots);
                let outcome =
                    Outcome { labels, rank: *rank, ..Outcome::never_begun(choice.search.method, 0) };
                self.end_the_method(context, outcome);
            }
            (Action::Improve(Polish::Anneal | Polish::Tabu), _) => {
                let climb = Step { action: Action::Improve(Polish::Greedy), ..*step };
                if !climb.is_too_late(context, &context.stop) {
                    self.on_the_components(context, &climb, &context.stop)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, context: &Context<'_>, improved_by: Option<Method>) {
        let Context { settings, objective, incumbent, .. } = context;
        let labels = match &settings.start {
            Some(start) => context.labels_for_solver(start),
            None => random_labels(objective.n(), objective.k(), &mut stream(settings.seed, "start", 0)),
        };
        incumbent.offer(&labels);
        self.outcome = improved_by.map(|method| Outcome {
            is_complete: method != Method::Branch,
            ..Outcome::on_the_cpu(method, labels, Status::Heuristic, 1)
        });
    }

    pub fn end_the_method(&mut self, context: &Context<'_>, outcome: Outcome) {
        context.incumbent.offer(&outcome.labels);
        self.outcome = Some(outcome);
    }

    /// A local search that is the method leaves its labels and its work in the outcome.
    fn on_the_components(&mut self, context: &Context<'_>, step: &Step, stop: &Stop) -> Result<()> {
        let Some(components) = self.presolved.last_mut() else { return Ok(()) };
        components.take(step, stop)?;
        match &mut self.outcome {
            Some(outcome) if step.stage == Stage::Search => {
                outcome.labels = context.incumbent.labels().to_vec();
                (outcome.candidates, outcome.devices) = components.moves_and_devices();
            }
            _ => {
                let (of_moves, of_nodes) =
                    (components.moves_and_devices().1, components.nodes_and_devices().1);
                self.polish_devices = if of_moves.is_empty() { of_nodes } else { of_moves };
            }
        }
        Ok(())
    }

    /// Before a search that was left to `auto`, it becomes the method only if it spares that search.
    fn branch(&mut self, context: &Context<'_>, step: &Step, stop: &Stop) -> Result<()> {
        self.on_the_components(context, step, stop)?;
        let is_the_method = context.settings.method == Method::Branch || context.incumbent.is_enough();
        if let Some(components) =
            self.presolved.last().filter(|_| is_the_method && step.stage == Stage::Search)
        {
            let ((nodes, devices), labels) =
                (components.nodes_and_devices(), context.incumbent.labels().to_vec());
            let shard = context.settings.shard.map(|shard| components.record_of(shard)).transpose()?;
            let is_complete =
                components.are_solved() && shard.iter().all(|record| record.missing().is_empty());
            let status = if context.settings.gap.is_some() { Status::Heuristic } else { Status::Exhaustive };
            self.outcome = Some(Outcome {
                is_complete,
                devices,
                shard,
                ..Outcome::on_the_cpu(Method::Branch, labels, status, nodes)
            });
        }
        Ok(())
    }
}

/// On a tie the run keeps its own labels, which are those of a run that was never stopped.
fn resume(context: &Context<'_>) {
    let (Some(stored), Context { objective, incumbent, .. }) = (context.resumed, context) else { return };
    let mut labels = stored.to_vec();
    if context.polish == Polish::Greedy {
        climb(objective, &mut labels);
    }
    if objective.value(&labels) > incumbent.value() {
        let score = incumbent.for_the_user(incumbent.score_of(stored));
        context.note(format_args!("resuming from the checkpoint's best labels, which score {score}"));
        incumbent.offer(&labels);
    }
}

pub(super) fn embed_for_method(context: &Context<'_>, stop: &Stop) -> Result<Embedded> {
    embed(context, search_of(context.settings.method).and_then(|named| named.search.usual_rank()), stop)
}
