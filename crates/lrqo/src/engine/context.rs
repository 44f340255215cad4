//! What every stage of a solve can see.

use std::time::Instant;

use super::checkpointer::Checkpointer;
use super::control::{Control, Progress};
use super::decompositions::Decompositions;
use super::fingerprint::identity_of_labels;
use super::incumbent::Incumbent;
use crate::math::Label;
use crate::model::{
    Alternative, Diagnostic, Form, Goal, Linked, NOTICE, Objective, Polish, Problem, Result, Settings,
};
use crate::stop::Stop;

/// The form in which a run takes its problem.
pub(crate) struct Prepared {
    /// What is solved in the place of a problem with many isolated vertices.
    pub linked: Option<Linked>,
    pub objective: Objective,
}

impl Prepared {
    /// Whether it differs from the form that checkpoints below version 3 go by.
    pub fn is_reshaped(&self) -> bool {
        self.linked.is_some() || matches!(self.objective.form, Form::NegatedLowRank(_))
    }
}

pub(crate) struct Context<'a> {
    /// The problem as it was given, and what the objective is made from.
    pub given: &'a Problem,
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub control: &'a Control,
    pub prepared: &'a Prepared,
    pub objective: &'a Objective,
    /// Never [`Polish::Default`].
    pub polish: Polish,
    pub decompositions: Decompositions,
    pub incumbent: Incumbent<'a>,
    pub checkpointer: Option<Checkpointer<'a>>,
    /// The best labels of the checkpoint that the run resumes from.
    pub resumed: Option<&'a [Label]>,
    /// When the whole solve must end. The plan gives each step a stop of its own.
    pub stop: Stop,
}

impl<'a> Context<'a> {
    /// Refuses a checkpoint that is damaged or of another problem.
    pub fn new(
        (given, prepared): (&'a Problem, &'a Prepared),
        settings: &'a Settings,
        control: &'a Control,
        (began, stop): (Instant, Stop),
    ) -> Result<Self> {
        let (problem, objective) =
            (prepared.linked.as_ref().map_or(given, |linked| &linked.problem), &prepared.objective);
        let identity = control.has_checkpoints().then(|| identity_of_labels(objective, settings.minimize));
        let resumed = match control.resume.as_ref().zip(identity.as_ref()) {
            Some((checkpoint, identity)) => {
                checkpoint.check().and_then(|()| checkpoint.labels(identity, objective))
            }
            None => Ok(None),
        };
        let resumed = resumed.map_err(|error| error.about_setting("checkpoint"))?;
        let saving = control.saver.as_ref().zip(identity);
        let checkpointer =
            saving.map(|(saver, identity)| Checkpointer::new(saver, identity, control.resume.as_ref()));
        let decompositions = match &control.resume {
            Some(checkpoint) => checkpoint.decompositions(),
            None if control.has_checkpoints() => Decompositions::new(Default::default()),
            None => Decompositions::default(),
        };
        let mut incumbent =
            Incumbent::new(objective, Some((problem, if settings.minimize { -1.0 } else { 1.0 })));
        (incumbent.began, incumbent.goal) = (began, Goal::of(settings));
        resumed.into_iter().for_each(|labels| incumbent.count_on(labels));
        let polish = settings.polish_to_use(settings.shard.is_some() || control.has_checkpoints());
        Ok(Self {
            given,
            problem,
            settings,
            control,
            objective,
            prepared,
            polish,
            decompositions,
            incumbent,
            checkpointer,
            resumed,
            stop,
        })
    }

    pub fn labels_for_solver(&self, given: &[Label]) -> Vec<Label> {
        let own = self.prepared.linked.as_ref().map(|linked| linked.labels_from(given));
        self.problem.labels_for_solver(own.as_deref().unwrap_or(given))
    }

    /// Labels of the objective as those of the given problem, with their score recomputed from that problem's terms.
    pub fn answer_for(&self, labels: &[Label]) -> Result<Alternative> {
        let own = self.problem.labels_for_user(labels, self.objective.k());
        let score = self.problem.score(&own, self.objective.k())?;
        let Some(linked) = &self.prepared.linked else { return Ok(Alternative { score, labels: own }) };
        let mut labels = self.settings.start.clone().unwrap_or_else(|| vec![0; self.given.n()]);
        linked.put_back(&own, &mut labels);
        Ok(Alternative { score, labels })
    }

    /// Whether this is a shard, or a search with checkpoints.
    pub fn is_sharded_or_saved(&self) -> bool {
        self.settings.shard.is_some() || self.control.has_checkpoints()
    }

    /// Tells every user, unless a batch would say it for each of its problems.
    pub fn note(&self, text: std::fmt::Arguments<'_>) {
        if !self.control.is_within_a_batch {
            tracing::info!(target: NOTICE, "{text}");
        }
    }

    /// Tells the caller how far a stage has come.
    pub fn report(&self, stage: &'static str, fraction: f64) {
        let (score, bound) =
            (self.incumbent.score_for_the_user(), self.incumbent.bound_for_the_user(f64::INFINITY));
        let fraction = fraction.clamp(0.0, 1.0);
        self.control.report(Progress { stage, fraction, score, bound: Some(bound) });
    }
}

/// By default with a thread for each core.
pub(crate) fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(Diagnostic::no_threads)
}
