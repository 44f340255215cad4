//! One step of a plan, as data.

use std::fmt;

use serde::Serialize;

use super::auto::{Choice, WHY_DECODE, WHY_NO_FACTOR, WHY_NO_SEARCH};
use super::effort::{
    Allowance, LONGEST_SET_UP_AFTER_AN_INTERRUPT, NEGLIGIBLE_SET_UP_SECONDS, OVERTIME_SHARE, SET_UP,
};
use super::near::{NearChoice, WHY_NEAR};
use super::registry::Baseline;
use crate::certify;
use crate::eliminate::Depth;
use crate::engine::Context;
use crate::engine::cost::in_words;
use crate::model::{Diagnostic, Method, Polish};
use crate::stop::Stop;

pub(super) struct Step {
    pub action: Action,
    pub stage: Stage,
    /// The work that it may take, where it has a choice.
    pub allowance: Option<Allowance>,
    pub deadline: Deadline,
}

/// [`Step::described`] says what each is for.
pub(super) enum Action {
    Refuse(Diagnostic),
    Warn(String),
    /// It names the method if that only improves labels, which then has its first outcome.
    Start(Option<Method>),
    Resume,
    /// It has its core-seconds.
    Decode(f64),
    /// Starts from random labels, and leaves all the work to the polish.
    SkipTheFactor,
    Factor,
    FirstColumn,
    Search(Choice),
    NearProof(NearChoice),
    Baseline(Method, Baseline),
    EliminateAll(Depth),
    Restarts,
    Presolve(Depth),
    /// It has the local search that follows, which may get a head start, and perhaps a larger allowance to go by.
    Eliminate(Polish, Option<Allowance>),
    /// It has its core-seconds, which are infinite if the user has asked for it.
    Branch(f64),
    Improve(Polish),
    /// Proofs that have been prepared by the step's deadline may go on until this one.
    Bounds(Deadline),
    FullSdp,
    Alternatives,
    MarginProof,
}

/// What a step's time counts towards in a result, and its name in reports of progress.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Factor,
    Search,
    Polish,
    Bound,
}

impl Stage {
    pub fn name(self) -> &'static str {
        ["factor", "search", "polish", "bound"][self as usize]
    }
}

/// When a step must end under a time limit.
#[derive(Clone, Copy)]
pub(super) enum Deadline {
    /// Only an interrupt ends it.
    Never,
    /// It gets this share of the time that is left once these seconds are kept back for later steps.
    Share(f64, f64),
    /// It gets these seconds.
    After(f64),
}

impl Deadline {
    /// For a step that begins now.
    pub fn stop(self, context: &Context<'_>) -> Stop {
        let overtime = OVERTIME_SHARE * context.settings.time_limit.unwrap_or(0.0);
        context
            .control
            .stop_after(self.most_seconds(context.stop.seconds_left()))
            .with_overtime(&context.stop, overtime)
    }

    /// For a step that begins with `left` seconds of a limit.
    pub fn most_seconds(self, left: Option<f64>) -> Option<f64> {
        match self {
            Self::Never => None,
            Self::Share(share, kept_back) => Some(share * (left? - kept_back).max(0.0)),
            Self::After(seconds) => Some(seconds.min(left?)),
        }
    }
}

/// The seconds that a step takes to begin, or 0 if they are too few to plan for.
pub(super) fn set_up_seconds(context: &Context<'_>) -> f64 {
    let seconds = SET_UP.core_seconds(context.objective.size() as f64, None);
    if seconds < NEGLIGIBLE_SET_UP_SECONDS { 0.0 } else { seconds }
}

impl Step {
    /// Whether it would do no more than set itself up before its `stop`. That is no reason to leave out a step that the
    /// others build on, or a stored search. The climb that every polish ends with gives way only to an interrupt.
    pub fn is_too_late(&self, context: &Context<'_>, stop: &Stop) -> bool {
        let seconds = set_up_seconds(context);
        let is_optional = match self.action {
            Action::Presolve(_) | Action::Improve(Polish::Greedy) => {
                return stop.is_interrupted() && seconds > LONGEST_SET_UP_AFTER_AN_INTERRUPT;
            }
            Action::Search(_) => !context.is_sharded_or_saved(),
            Action::NearProof(choice) => !choice.is_the_method,
            Action::FirstColumn | Action::Restarts | Action::Eliminate(..) | Action::Improve(_) => true,
            Action::Branch(work) => work.is_finite(),
            Action::Bounds(_) | Action::MarginProof => true,
            _ => false,
        };
        is_optional && seconds > 0.0 && !stop.has_time_for(seconds)
    }

    /// A shard of `branch` must say which split it is of, even if its first labels are optimal.
    pub fn is_needed_after_a_proof(&self, context: &Context<'_>) -> bool {
        match self.action {
            Action::Presolve(_) | Action::Branch(_) => {
                self.stage == Stage::Search && context.settings.shard.is_some()
            }
            _ => matches!(self.action, Action::Resume | Action::Alternatives),
        }
    }

    pub fn makes_the_factor(&self) -> bool {
        matches!(self.action, Action::Factor)
    }

    /// The method that it begins, if any.
    pub fn method(&self) -> Option<Method> {
        match &self.action {
            Action::Start(method) => *method,
            Action::SkipTheFactor => Some(Method::Anneal),
            Action::Decode(_) => Some(Method::Branch),
            Action::FirstColumn => Some(Method::Sweep),
            Action::Search(choice) => Some(choice.search.method),
            Action::NearProof(_) => Some(Method::Bound),
            Action::Baseline(method, _) => Some(*method),
            Action::EliminateAll(_) => Some(Method::Eliminate),
            _ => None,
        }
    }

    /// Its allowance for the whole problem.
    pub fn core_seconds(&self, context: &Context<'_>) -> Option<f64> {
        let entries = match self.action {
            Action::Branch(work) | Action::Decode(work) => return work.is_finite().then_some(work),
            Action::NearProof(choice) => return Some(choice.work),
            Action::Bounds(_) => certify::entries(context.objective),
            _ => context.objective.size(),
        };
        Some(self.allowance?.core_seconds(entries as f64, context.settings.time_limit))
    }

    pub fn described(&self, context: &Context<'_>) -> PlannedStep {
        let (step, reason): (&dyn ToString, &str) = match &self.action {
            Action::Refuse(error) => (&"error", &error.to_string()),
            Action::Warn(warning) => (&"warning", warning),
            Action::Start(_) => (&"start", "take the labels that were given, or else random ones"),
            Action::SkipTheFactor => (&"start", WHY_NO_FACTOR),
            Action::Resume => (&"resume", "take the checkpoint's labels, if they are better"),
            Action::Decode(_) => (&"branch", WHY_DECODE),
            Action::Factor => (&"factor", "make the factor to search"),
            Action::FirstColumn => (&"rank 1", "see whether the first column is already good enough"),
            Action::Search(choice) => (&choice.search.method, &choice.reason),
            Action::NearProof(_) => (&Method::Bound, WHY_NEAR),
            Action::Baseline(method, _) => (method, "it was asked for"),
            Action::EliminateAll(Depth::Peel) => (&"eliminate", WHY_NO_SEARCH),
            Action::EliminateAll(_) => (&"eliminate", "solve every component exactly"),
            Action::Restarts => (&"restarts", "climb from many other directions of the factor"),
            Action::Presolve(Depth::Peel) => (&"presolve", "remove easy vertices"),
            Action::Presolve(_) => (&"presolve", "remove easy vertices, and split the rest into components"),
            Action::Eliminate(..) => (&"eliminate", "solve the small or narrow components exactly"),
            Action::Branch(work) if work.is_finite() => {
                (&"branch", "prove the open components, if that turns out to be in reach")
            }
            Action::Branch(_) => (&"branch", "prove every component, starting from a short local search"),
            Action::Improve(Polish::Greedy) => (&"greedy", "make single moves until none gains"),
            Action::Improve(polish) => (&polish.algorithm(), "improve the components that are still open"),
            Action::Bounds(_) => (&"bounds", "try the bounds that have not been tried on these labels"),
            Action::FullSdp => (&"sdp", "solve the relaxation in full, for a tighter bound"),
            Action::Alternatives => (&"keep", "rank the best answers, or else find some nearby"),
            Action::MarginProof => (&"margin", "close a gap that only rounding has left"),
        };
        let (core_seconds, most_seconds) =
            (self.core_seconds(context), self.deadline.most_seconds(context.settings.time_limit));
        PlannedStep { step: step.to_string(), core_seconds, most_seconds, reason: reason.into() }
    }
}

/// One step of the plan that a run follows until its labels are proven optimal. It prints as one line.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedStep {
    /// Its name, for people. Later releases may add, drop or rename steps.
    pub step: String,
    /// The estimated work that it may take, where it has a choice.
    pub core_seconds: Option<f64>,
    /// Under a time limit, the seconds that it gets at most.
    pub most_seconds: Option<f64>,
    /// What it is for.
    pub reason: String,
}

impl fmt::Display for PlannedStep {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:<10} {}", self.step, self.reason)?;
        self.core_seconds.map_or(Ok(()), |work| write!(out, "; up to {} of work", in_words(work)))?;
        self.most_seconds.map_or(Ok(()), |seconds| write!(out, "; ends within {}", in_words(seconds)))
    }
}
