//! What every stage of a solve can see.

use std::time::Instant;

use super::control::Control;
use super::decompositions::Decompositions;
use super::reporting::BestSoFar;
use crate::math::Label;
use crate::model::{
    Data, Diagnostic, Form, OPTIMALITY_GAP, Objective, Polish, Problem, Result, Settings, Spacing,
    UpperBound, message, require,
};
use crate::stop::Stop;

/// The factor's share of the time that it and the search may take.
const FACTOR_SHARE: f64 = 0.7;
/// Local search on a cut keeps a weight for each vertex and label.
const MAX_VERTEX_LABELS: usize = 1 << 30;
/// In all the answers that are kept.
const MAX_KEPT_LABELS: usize = 1 << 27;

pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub control: &'a Control,
    pub objective: Objective,
    /// Never [`Polish::Default`].
    pub polish: Polish,
    pub decompositions: Decompositions,
    spacing: Option<Spacing>,
    /// A score and a bound that are both within this of 0 meet.
    negligible: f64,
    /// `None` for a part of the problem, whose scores mean nothing to the user.
    pub(super) best: Option<BestSoFar>,
    /// When the whole solve must end, and when its earlier stages must, so that the later ones get their share.
    pub stop: Stop,
    pub polish_stop: Stop,
    pub search_stop: Stop,
    pub factor_stop: Stop,
}

/// Validates the settings, and runs `work` on a pool of the threads that they ask for.
pub(crate) fn with_context<T: Send>(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    work: impl FnOnce(&mut Context<'_>) -> Result<T> + Send,
) -> Result<T> {
    settings.check()?;
    let (began, stop) = (Instant::now(), control.stop_after(settings.time_limit));
    let objective = Objective::new(problem, settings.k.unwrap_or(problem.default_k()), settings.minimize)?;
    let vertex_labels =
        if matches!(objective.form, Form::Cut(_)) { objective.n() * objective.k() } else { 0 };
    if vertex_labels > MAX_VERTEX_LABELS {
        let cause = format!("n·K can be at most {MAX_VERTEX_LABELS} for a cut, not {vertex_labels}");
        return Err(Diagnostic::invalid(cause).about_setting("k"));
    }
    let most_kept = (MAX_KEPT_LABELS / problem.n()).max(1);
    require!(settings.keep <= most_kept, [(keep) " can be at most {most_kept} for a problem of this size"]);
    if let Some(start) = &settings.start {
        problem
            .check_labels(start, objective.k())
            .map_err(|error| Diagnostic::invalid(message!((start) ": {error}")))?;
    }
    let decompositions = match (&control.resume, &control.saver) {
        (Some(checkpoint), _) => {
            checkpoint.decompositions().map_err(|error| error.about_setting("checkpoint"))?
        }
        (None, Some(_)) => Decompositions::new(Default::default()),
        (None, None) => Decompositions::default(),
    };
    let (spacing, [polish_stop, search_stop, factor_stop]) =
        (Spacing::of(&objective), [(); 3].map(|()| stop.clone()));
    let is_exact = objective.is_integral() && objective.rounding == 0.0;
    let negligible = if is_exact { 0.0 } else { problem.term_sizes().negligible };
    let mut context = Context {
        problem,
        settings,
        control,
        objective,
        polish: settings.polish,
        decompositions,
        spacing,
        negligible,
        best: Some(BestSoFar::since(began)),
        stop,
        polish_stop,
        search_stop,
        factor_stop,
    };
    context.polish = settings.polish_to_use(context.is_sharded_or_saved());
    if control.is_within_a_batch {
        return work(&mut context);
    }
    thread_pool(settings.threads)?.install(|| work(&mut context))
}

/// By default with a thread for each core.
pub(crate) fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| Diagnostic::failed(format!("cannot start threads: {error}")))
}

impl Context<'_> {
    /// For work on a part of the problem, which must end at `stop`.
    pub fn for_part(&self, objective: Objective, stop: Stop) -> Self {
        let [polish_stop, search_stop, factor_stop] = [(); 3].map(|()| stop.clone());
        let (spacing, decompositions) = (Spacing::of(&objective), Decompositions::default());
        Self {
            objective,
            spacing,
            negligible: 0.0,
            decompositions,
            stop,
            polish_stop,
            search_stop,
            factor_stop,
            best: None,
            ..*self
        }
    }

    /// Keeps `reserve` seconds of a time limit for the bounds. The factor and the search get `search_share` of the rest.
    pub fn divide_time(&mut self, reserve: f64, search_share: f64) {
        self.polish_stop = self.stop.within(self.stop.seconds_left().map(|left| (left - reserve).max(0.0)));
        self.search_stop = self.polish_stop.after_share(search_share);
        // Every part of a split search needs the very same factor.
        self.factor_stop = if self.is_sharded_or_saved() {
            self.control.stop_after(None)
        } else {
            self.search_stop.after_share(FACTOR_SHARE)
        };
    }

    /// Gives the search `share` of what is now left for it and the polish.
    pub fn give_the_search(&mut self, share: f64) {
        self.search_stop = self.polish_stop.after_share(share);
    }

    /// The labellings that differ by more than a turn of all labels.
    pub fn labellings(&self) -> f64 {
        (self.objective.k() as f64).powi(self.problem.free_labels() as i32)
    }

    /// What turns the user's score into one to maximise, and back.
    pub fn sign(&self) -> f64 {
        if self.settings.minimize { -1.0 } else { 1.0 }
    }

    /// Whether this is a shard, or a search with checkpoints.
    pub fn is_sharded_or_saved(&self) -> bool {
        self.settings.shard.is_some() || self.control.saver.is_some() || self.control.resume.is_some()
    }

    /// The bound to report beside `score`, given one on the objective's form. Both are negated when minimising.
    pub fn reported_bound(&self, score: f64, bound: f64) -> f64 {
        let rounding = self.objective.rounding;
        let is_adjacent =
            bound + rounding - score < 0.999 * self.objective.scale && self.objective.is_integral();
        let widened = match self.spacing {
            // No integer cut lies between the two.
            _ if is_adjacent => score + 2.0 * rounding,
            Some(spacing) if bound.is_finite() && rounding == 0.0 => spacing.lower(score, bound),
            _ => bound + rounding,
        };
        // ‖V†z‖² is never negative, though a score of 0 says nothing if it may have underflowed.
        let is_squared_norm = self.settings.minimize && matches!(self.problem.data, Data::Factor(_));
        let widened =
            if is_squared_norm && !self.objective.may_underflow() { widened.min(0.0) } else { widened };
        let are_zero =
            |offset: f64| (score + offset).abs() <= self.negligible && widened + offset <= self.negligible;
        if are_zero(0.0) || are_zero(self.sign() * self.problem.offset()) {
            score
        } else {
            score.max(widened)
        }
    }

    /// Whether `bound` proves `score` optimal.
    pub fn meets(&self, score: f64, bound: f64) -> bool {
        // An integer cut can be one short of a huge bound, yet within the relative gap.
        let (gap, bound) =
            (if self.objective.is_exact() { 0.0 } else { OPTIMALITY_GAP }, self.reported_bound(score, bound));
        // An offset may cancel most of the score, and a huge one must not make a gap look small.
        let size = bound.abs().min((bound + self.sign() * self.problem.offset()).abs());
        bound.is_finite() && bound - score <= gap * size
    }

    /// `bound`, unless a labelling scores clearly above it. Raising such a bound to the score would prove
    /// anything, so it gives way to the one that needs no search.
    pub fn unless_refuted(&self, score: f64, bound: UpperBound) -> UpperBound {
        let (objective, of_terms) = (&self.objective, UpperBound::of_terms(&self.objective));
        let noise = OPTIMALITY_GAP * (of_terms.value.abs() + objective.offset.abs()) + objective.rounding;
        if score <= bound.value + noise || bound.value >= of_terms.value {
            return bound;
        }
        tracing::warn!(
            "the answer scores above the {} bound, so that bound is dropped: please report this",
            bound.by
        );
        of_terms
    }

    pub fn start_labels(&self) -> Option<Vec<Label>> {
        self.settings.start.as_ref().map(|start| self.problem.labels_for_solver(start))
    }
}
