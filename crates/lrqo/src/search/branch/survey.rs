//! Tightens a subproblem's relaxation for as long as that pays, and then makes its tree and estimates its size.

use std::sync::Arc;

use super::contraction::Contraction;
use super::form::DenseForm;
use super::lookahead::stages;
use super::moments::cost_of;
use super::order::order;
use super::relaxation::Relaxation;
use super::subproblem::Multipliers;
use super::tree::Tree;
use super::visit::Terms;
use super::walk::Walk;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Scalar};
use crate::stop::Stop;

/// Tightening ends once a turn moves the radius by less than this share. A turn is a sweep, or new cuts and some sweeps.
const LEAST_GAIN: f64 = 0.003;
const LEAST_GAIN_OF_CUTS: f64 = 0.02;
const SWEEPS_AFTER_CUTS: usize = 4;
const MOST_TURNS: usize = 100;
/// Cuts also end once the tree takes this share of their work. It is looked at when they have taken so many surveys' work.
const SMALL_TREE_SHARE: f64 = 0.5;
const SURVEYS_BETWEEN_SURVEYS: f64 = 3.0;

/// The root's trial of cuts gets this share of its tree's work, and is of no use unless that is so many visits.
const TRIAL_SHARE: f64 = 0.15;
const VISITS_A_TRIAL: f64 = 10.0;
/// Cuts are kept if they shrink the tree so many times. A smaller gain may be the estimate's noise, and visits cost more.
const LEAST_SHRINKING: f64 = 5.0;

/// A visit that starts from its parent's multipliers takes about this share of the root's work.
const WARM_SHARE: f64 = 0.5;

/// A tree that is ready to be walked.
pub(super) struct Survey {
    pub tree: Arc<Tree>,
    /// The one at each place.
    pub variables: Vec<usize>,
    /// The ellipsoid's.
    pub bound: f64,
    pub estimate: f64,
}

fn estimate_of(survey: &Option<Survey>) -> f64 {
    survey.as_ref().map_or(f64::INFINITY, |survey| survey.estimate)
}

/// Its bound and its threshold are in the units of z†Qz.
pub(super) struct Surveyor<'a, T> {
    pub form: &'a DenseForm<T>,
    pub fixed: &'a [(usize, Label)],
    pub terms: Terms<'a>,
    pub threshold: f64,
    pub relaxation: Relaxation<'a, T>,
    /// The least that has been proven.
    pub bound: f64,
    pub stop: &'a Stop,
}

impl<'a, T: Scalar> Surveyor<'a, T> {
    pub fn new(
        form: &'a DenseForm<T>,
        fixed: &'a [(usize, Label)],
        terms: Terms<'a>,
        stop: &'a Stop,
    ) -> Self {
        let threshold = form.form_at_most(terms.threshold);
        let relaxation = Relaxation::new(form, fixed, threshold, stop);
        Self { form, fixed, terms, threshold, bound: relaxation.best_of_terms(), relaxation, stop }
    }

    pub fn is_closed(&self) -> bool {
        self.bound <= self.threshold
    }

    /// The smallest tree that was found, and what a child's visit is likely to take. `None` if there is no relaxation.
    pub fn survey_from(&mut self, start: Option<&Multipliers>) -> Option<(Option<Survey>, f64)> {
        if self.is_closed() {
            return None;
        }
        self.relaxation.start_from(start)?;
        let survey = match start {
            None => return Some(self.choose_on_cuts()),
            Some(start) if start.uses_cuts => self.survey_with_cuts(self.terms.most_work_on_cuts),
            Some(_) => self.survey_without_cuts(),
        };
        Some((survey, self.relaxation.work()))
    }

    /// Cuts shrink the tree of a lattice by orders of magnitude, but may enlarge that of a dense graph. So the root
    /// tries both.
    fn choose_on_cuts(&mut self) -> (Option<Survey>, f64) {
        let (plain, plain_work) = (self.survey_without_cuts(), self.relaxation.work());
        let is_forced = self.terms.stress.is_some_and(|stress| stress.forces_cuts);
        let own_work = estimate_of(&plain) / self.terms.shards as f64;
        let trial = if is_forced { f64::INFINITY } else { TRIAL_SHARE * own_work };
        if !self.is_closed() && !self.stop.is_due() && trial >= VISITS_A_TRIAL * WARM_SHARE * plain_work {
            let without_cuts = self.relaxation.multipliers.clone();
            self.relaxation.multipliers.uses_cuts = true;
            let survey = self.survey_with_cuts(plain_work + trial.min(self.terms.most_work_on_cuts));
            let (with, without) = (estimate_of(&survey), estimate_of(&plain));
            tracing::debug!("the root's tree takes {without:.1e} s without cuts, and {with:.1e} s with them");
            if is_forced || self.is_closed() || LEAST_SHRINKING * with < without {
                return (survey, WARM_SHARE * self.relaxation.work());
            }
            self.relaxation.start_from(Some(&without_cuts));
        }
        (plain, WARM_SHARE * plain_work)
    }

    pub fn survey_without_cuts(&mut self) -> Option<Survey> {
        for _ in 0..MOST_TURNS {
            if !self.gains(LEAST_GAIN, |surveyor| surveyor.relaxation.sweep(0.0)) {
                break;
            }
        }
        self.survey()
    }

    fn survey_with_cuts(&mut self, most_work: f64) -> Option<Survey> {
        let (mut best, mut next_radius, mut next_work) = (None, self.relaxation.radius / 2.0, 0.0);
        for turn in 1..=MOST_TURNS {
            let has_gained = self.gains(LEAST_GAIN_OF_CUTS, Self::add_cuts);
            let (work, radius) = (self.relaxation.work(), self.relaxation.radius);
            let is_last = !has_gained || work >= most_work || turn == MOST_TURNS;
            if is_last || (work >= next_work && radius <= next_radius) {
                let survey = self.survey();
                best = if estimate_of(&survey) < estimate_of(&best) { survey } else { best };
                let after = self.relaxation.work();
                (next_radius, next_work) = (radius / 2.0, after + SURVEYS_BETWEEN_SURVEYS * (after - work));
                if is_last || self.is_closed() || estimate_of(&best) < SMALL_TREE_SHARE * work {
                    break;
                }
            }
        }
        best
    }

    fn is_worth_going_on(&self) -> bool {
        self.relaxation.radius > 0.0 && !self.stop.is_due()
    }

    /// Takes a `turn` if there is any use in one, and says whether that has moved the radius by this share.
    fn gains(&mut self, share: f64, turn: impl FnOnce(&mut Self)) -> bool {
        let before = self.relaxation.radius;
        if self.is_worth_going_on() {
            turn(self);
        }
        (before - self.relaxation.radius).abs() > share * before.abs()
    }

    fn add_cuts(&mut self) {
        self.relaxation.renew_the_cuts();
        // Steps shrink with the barrier. If that went to 0 with the radius, the bound would never pass the threshold.
        let beyond = self.terms.lead / self.form.slope / 3.0;
        for _ in 0..SWEEPS_AFTER_CUTS {
            if self.is_worth_going_on() {
                self.relaxation.sweep(beyond);
            }
        }
    }

    /// Proves the bound of the present multipliers. `None` if that closes the subproblem, or if there is no tree.
    fn survey(&mut self) -> Option<Survey> {
        let free = self.relaxation.free().len();
        let places = match self.is_worth_going_on() {
            true => {
                self.relaxation.spend((free * free) as f64 * (8.0 + 0.06 * free as f64) * cost_of::<T>());
                order(self.relaxation.covariance(), self.relaxation.diagonal(), self.stop)
            }
            false => (0..free).collect(),
        };
        let ellipsoid = self.relaxation.ellipsoid(&places)?;
        self.bound = self.bound.min(ellipsoid.bound);
        if self.is_closed() || self.stop.is_due() {
            return None;
        }
        let variables: Vec<usize> = places.iter().map(|&place| self.relaxation.free()[place]).collect();
        let (stages, work) = stages(&ellipsoid, self.relaxation.multipliers.barrier, self.stop);
        let tree = Tree::new(
            self.form,
            (&variables, self.fixed),
            (&ellipsoid, &stages),
            ellipsoid.bound - self.threshold,
        )?;
        let sampled = self.walk_of(&tree, ellipsoid.bound).sample();
        self.relaxation.spend(work + sampled.work + 4.0 * (free * free) as f64 * cost_of::<T>());
        Some(Survey { tree: Arc::new(tree), variables, bound: ellipsoid.bound, estimate: sampled.estimate })
    }

    /// The clusters that every labelling above the threshold keeps whole.
    pub fn contraction(&mut self) -> Option<Contraction> {
        let free = self.relaxation.free().len();
        let ellipsoid = self.relaxation.ellipsoid(&(0..free).collect::<Vec<_>>())?;
        self.relaxation.spend((free * (free + self.terms.objective.terms())) as f64 * cost_of::<T>());
        Contraction::within(
            (&ellipsoid, ellipsoid.bound - self.threshold),
            (self.form, self.terms.objective),
            (self.relaxation.free(), self.fixed),
        )
    }

    /// For the tree of an ellipsoid with this bound.
    pub fn walk_of<'t>(&self, tree: &'t Tree, bound: f64) -> Walk<'t>
    where
        'a: 't,
    {
        let point_work =
            (100.0 + 10.0 * self.form.n() as f64 + 2.0 * self.terms.objective.terms() as f64) * NANOSECOND;
        Walk { tree, radius: bound - self.threshold, point_work, stop: self.stop }
    }
}
