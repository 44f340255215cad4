//! Takes the steps of a channel's plan, and turns what they have found into a solution.

use std::time::{Duration, Instant};

use super::plan::{Action, Step};
use crate::certify::{bound_by_the_response, bound_within_discs};
use crate::engine::{Control, Pace, Progress};
use crate::math::stream;
use crate::model::{
    Advice, Alternative, BoundBy, Channel, Diagnostic, Factor, Goal, Method, Problem, Result, Seconds,
    Settings, Solution, Status, message,
};
use crate::search::states::Standing;
use crate::search::states::anneal::{anneal, climb, list_nearby};
use crate::search::states::directions::Directions;
use crate::search::states::sphere::Decoder;
use crate::search::states::sweep::sweep;
use crate::solve::advice::longer_limit;
use crate::solve::effort::DOUBT_OF_A_FORECAST;
use crate::solve::saving::BETWEEN_PARTIAL_RESULTS;
use crate::stop::Stop;

const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

pub(super) struct Run<'a> {
    pub standing: Standing<'a>,
    watch: Watch<'a>,
    stop: Stop,
}

/// What a solution needs beside the standing, and whom to tell of it while the run goes on.
struct Watch<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    control: &'a Control,
    began: Instant,
    /// The method that has last improved the labels or the bound, and the rank that it has searched.
    method: Method,
    rank: usize,
    /// The best value that it has been told of, and after how many seconds.
    reached: (f64, f64),
    /// Those of the reports and of the partial results, once a step has lasted.
    paces: Option<[Pace; 2]>,
}

impl<'a> Run<'a> {
    pub fn new(
        (problem, channel): (&'a Problem, &'a Channel<'a>),
        settings: &'a Settings,
        control: &'a Control,
        began: Instant,
    ) -> Self {
        let mut standing = Standing::new(channel, Goal::of(settings), settings.keep);
        settings.start.iter().for_each(|labels| standing.offer(labels));
        let watch = Watch {
            problem,
            settings,
            control,
            began,
            method: Method::Greedy,
            rank: 0,
            reached: (f64::NEG_INFINITY, 0.0),
            paces: None,
        };
        let limit = settings.time_limit.map(|limit| (limit - began.elapsed().as_secs_f64()).max(0.0));
        Self { standing, watch, stop: control.stop_after(limit) }
    }

    pub fn follow(&mut self, steps: &[Step], narrow: Option<&Factor>, decoder: &mut Decoder) -> Result<()> {
        decoder.forget();
        for step in steps {
            let standing = &self.standing;
            let is_needless = match step.action {
                Action::Nearby => standing.is_list_proven(),
                _ if standing.best().is_none() => false,
                _ if standing.is_enough() => true,
                Action::Branch => self.stop.is_due(),
                _ if standing.is_proven() => true,
                Action::Sweep | Action::Climb | Action::Bounds(_) => false,
                Action::Bound | Action::Anneal => self.stop.is_due(),
            };
            if !is_needless {
                self.take(step, narrow, decoder)?;
            }
            if self.standing.is_list_proven() {
                break;
            }
            self.watch.tell(&self.standing, 0.0);
        }
        Ok(())
    }

    fn take(&mut self, step: &Step, narrow: Option<&Factor>, decoder: &mut Decoder) -> Result<()> {
        let (Self { standing, watch, stop }, Step { action, work, share }) = (self, *step);
        let sooner = stop.seconds_left().map(|_| stop.after_share(share));
        let (stop, channel, seed) = (sooner.as_ref().unwrap_or(stop), standing.channel, watch.settings.seed);
        if !watch.control.is_within_a_batch {
            tracing::info!("step {}", step.described(watch.settings.time_limit));
        }
        let (before, candidates) = (standing.value(), standing.candidates);
        let random = || stream(seed, "states", candidates);
        let mut goes_on = |standing: &Standing<'_>, spent: f64| {
            watch.tell(standing, spent / work);
            let is_done = if action == Action::Nearby { false } else { standing.is_enough() };
            (spent < work || matches!(action, Action::Bound | Action::Climb)) && !stop.is_due() && !is_done
        };
        match (action, narrow) {
            (Action::Sweep, Some(column)) => sweep(standing, column),
            (Action::Bound, Some(factor)) => Directions::new(
                channel,
                factor,
                work.min(stop.seconds_left().unwrap_or(work)),
            )
            .prove(standing, stop, &mut goes_on),
            (Action::Sweep | Action::Bound, None) => {
                return Err(Diagnostic::failed("the plan has no factor"));
            }
            (Action::Climb, _) => climb(standing, work, &mut random(), &mut goes_on),
            (Action::Anneal, _) => anneal(standing, work, &mut random(), &mut goes_on),
            (Action::Nearby, _) => list_nearby(standing, &mut goes_on),
            (Action::Branch, _) => decoder.prove(standing, &mut |standing, spent, forecast| {
                goes_on(standing, spent) && forecast <= DOUBT_OF_A_FORECAST * work
            }),
            (Action::Bounds(may_branch), _) => {
                match standing.best().filter(|_| channel.sign < 0.0) {
                    Some(best) => {
                        standing.tighten(bound_by_the_response(channel, best), BoundBy::Certificate)
                    }
                    None => standing.tighten(bound_within_discs(channel, work, stop)?, BoundBy::FactorDual),
                }
                match narrow {
                    _ if stop.is_due() => {}
                    Some(factor) => {
                        Directions::new(channel, factor, work).descend(standing, (work, stop), &mut goes_on)
                    }
                    None if may_branch => decoder.descend(standing, &mut goes_on),
                    None => {}
                }
            }
        }
        if let Some(method) = step.method().filter(|_| standing.value() > before || standing.is_enough()) {
            let is_low_rank = matches!(action, Action::Sweep | Action::Bound);
            (watch.method, watch.rank) = (method, narrow.filter(|_| is_low_rank).map_or(0, Factor::columns));
        }
        Ok(())
    }

    pub fn solution(&self) -> Result<Box<Solution>> {
        let Self { standing, watch, stop } = self;
        let is_exact = matches!(watch.settings.method, Method::Bound | Method::Branch);
        let status = match standing.is_proven() {
            true => Status::Optimal,
            false if !standing.is_goal_met() && (is_exact || stop.is_interrupted()) => Status::Partial,
            false => Status::Heuristic,
        };
        let mut solution = watch.solution(standing, status)?;
        if status != Status::Optimal && !standing.is_goal_met() {
            let longer = longer_limit(watch.settings.time_limit, solution.seconds.total);
            solution.advice = Advice(Some(
                message!((time_limit = longer) ", to look longer for a better score or a proof"),
            ));
        }
        if !watch.control.is_within_a_batch {
            watch.report(standing, 1.0);
        }
        Ok(solution)
    }
}

impl Watch<'_> {
    /// Reports the progress and saves the partial result, where either is due.
    fn tell(&mut self, standing: &Standing<'_>, fraction: f64) {
        self.reached = self.reached_by(standing, || self.began.elapsed().as_secs_f64());
        if self.control.is_within_a_batch || standing.best().is_none() {
            return;
        }
        let saver = self.control.partial_saver.as_ref();
        let [mut reports, mut saves] = self.paces.take().unwrap_or_else(|| {
            let delay = saver.map_or(Duration::ZERO, |saver| saver.wait.saturating_sub(self.began.elapsed()));
            [Pace::new(Duration::ZERO, BETWEEN_REPORTS), Pace::new(delay, BETWEEN_PARTIAL_RESULTS)]
        });
        if reports.is_due() {
            reports.take(|| self.report(standing, fraction));
        }
        if let Some(saver) = saver.filter(|_| saves.is_due()) {
            let partial = || self.solution(standing, Status::Partial).map_err(std::io::Error::other);
            saves.write("the partial result", || (saver.save)(&*partial()?));
        }
        self.paces = Some([reports, saves]);
    }

    fn reached_by(&self, standing: &Standing<'_>, seconds: impl FnOnce() -> f64) -> (f64, f64) {
        if standing.value() > self.reached.0 { (standing.value(), seconds()) } else { self.reached }
    }

    fn for_the_user(standing: &Standing<'_>, value: f64) -> f64 {
        standing.channel.sign * standing.channel.precision.with_constants(value) + 0.0
    }

    fn report(&self, standing: &Standing<'_>, fraction: f64) {
        let [score, bound] =
            [standing.value(), standing.bound()].map(|each| Some(Self::for_the_user(standing, each)));
        self.control.report(Progress { stage: "search", fraction: fraction.clamp(0.0, 1.0), score, bound });
    }

    /// The standing has scored each of its entries from the channel as it was given.
    fn solution(&self, standing: &Standing<'_>, status: Status) -> Result<Box<Solution>> {
        let Self { problem, settings, began, .. } = *self;
        let labels = standing.best().ok_or_else(|| Diagnostic::failed("the plan ran no method"))?.to_vec();
        let method = if settings.method == Method::Auto { self.method } else { settings.method };
        let mut solution = Box::new(Solution::new(
            problem,
            settings,
            method,
            labels,
            Self::for_the_user(standing, standing.value()),
        ));
        (solution.rank, solution.polish) = (self.rank, settings.polish_to_use(false).algorithm());
        (solution.status, solution.bound_by) = (status, Some(standing.bound_by));
        solution.candidates = standing.candidates;
        solution.z = problem.chosen_states(&solution.labels)?;
        if settings.keep > 1 {
            let alternatives = standing.entries().map(|entry| Alternative {
                score: Self::for_the_user(standing, entry.value),
                labels: entry.labels.clone(),
            });
            solution.alternatives = alternatives.collect();
            solution.alternatives_proven = Some(standing.is_list_proven());
        }
        let total = began.elapsed().as_secs_f64();
        let best = self.reached_by(standing, || total).1;
        solution.seconds = Seconds { search: total, total, best: Some(best), ..Seconds::default() };
        solution.set_bound(Self::for_the_user(standing, standing.bound()));
        solution.set_device("cpu".into());
        Ok(solution)
    }
}
