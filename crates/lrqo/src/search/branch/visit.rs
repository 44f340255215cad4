//! The visit to one subproblem: it is relaxed, and then closed by its bound, walked as a tree, or split.

use std::sync::Arc;

use pulp::Arch;

use super::form::DenseForm;
use super::lookahead::stages;
use super::moments::cost_of;
use super::order::order;
use super::relaxation::Relaxation;
use super::subproblem::{Multipliers, Subproblem};
use super::tree::Tree;
use super::tune;
use super::walk::Walk;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Scalar};
use crate::model::{Objective, Stress};
use crate::stop::Stop;

/// What all the visits of a round go by.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub objective: &'a Objective,
    /// Only labellings of a higher value are wanted.
    pub threshold: f64,
    /// If one labelling is all that is wanted, each find raises the threshold to this much above its value.
    pub lead: Option<f64>,
    /// The most work that cuts may take in one visit.
    pub most_work_on_cuts: f64,
    pub stress: Option<Stress>,
    pub arch: Arch,
}

#[derive(Default)]
pub(super) struct Report {
    /// What is still open of the subproblem. That is itself if the visit was stopped.
    pub open: Vec<Subproblem>,
    /// Labellings above the threshold, or within rounding of it, with their values.
    pub finds: Vec<(f64, Vec<Label>)>,
    pub nodes: u64,
    pub work: f64,
}

pub(super) trait Visit: Send + Sync {
    fn visit(&self, subproblem: &Subproblem, terms: Terms<'_>, stop: &Stop) -> Report;
}

impl<T: Scalar> Visit for DenseForm<T> {
    fn visit(&self, subproblem: &Subproblem, terms: Terms<'_>, stop: &Stop) -> Report {
        let pinned = || self.pinned.iter().map(|&variable| (variable, 0)).collect();
        let fixed: &Vec<_> = &if subproblem.fixed.is_empty() { pinned() } else { subproblem.fixed.clone() };
        let threshold = (terms.threshold - self.constant) / self.slope;
        let threshold =
            threshold - 4.0 * f64::EPSILON * (threshold.abs() + (self.constant / self.slope).abs());
        let relaxation = Relaxation::new(self, fixed, threshold, stop);
        let mut visitor = Visitor {
            form: self,
            fixed,
            terms,
            threshold,
            stop,
            relaxation,
            bound: f64::INFINITY,
            report: Report::default(),
        };
        let split = visitor.settle(subproblem.start.as_deref());
        let Visitor { mut report, relaxation, bound, .. } = visitor;
        report.work = relaxation.work();
        let Some(Split { variable, guess }) = split else { return report };

        let rounding = 4.0 * f64::EPSILON * (self.constant.abs() + (self.slope * bound).abs());
        let bound = subproblem.bound.min(self.constant + self.slope * bound + rounding);
        if stop.is_due() {
            report.open.push(Subproblem { bound, ..subproblem.clone() });
            return report;
        }
        let labels = self.least_label(variable, fixed)..=self.last_label(fixed);
        let (start, guess) = (Some(Arc::new(relaxation.multipliers)), guess / labels.len() as f64);
        let child = |label: Label| Subproblem {
            fixed: [&fixed[..], &[(variable, label)]].concat(),
            start: start.clone(),
            bound,
            guess,
        };
        report.open.extend(labels.map(child));
        report
    }
}

struct Split {
    variable: usize,
    /// The core-seconds of all the children.
    guess: f64,
}

/// A tree that is ready to be walked.
struct Survey {
    tree: Tree,
    variables: Vec<usize>,
    /// The ellipsoid's.
    bound: f64,
    estimate: f64,
}

/// Its bounds and its threshold are in the units of z†Qz.
struct Visitor<'a, T> {
    form: &'a DenseForm<T>,
    fixed: &'a [(usize, Label)],
    terms: Terms<'a>,
    threshold: f64,
    stop: &'a Stop,
    relaxation: Relaxation<'a, T>,
    /// The least that has been proven.
    bound: f64,
    report: Report,
}

impl<T: Scalar> Visitor<'_, T> {
    /// `None` if nothing is left open.
    fn settle(&mut self, start: Option<&Multipliers>) -> Option<Split> {
        self.bound = self.relaxation.best_of_terms();
        let Some(&first) = self.relaxation.free().first() else {
            self.rescore(&[], &[]);
            return None;
        };
        if self.is_closed() {
            return None;
        }
        if self.relaxation.start_from(start).is_none() {
            return Some(Split { variable: first, guess: 0.0 });
        }
        let (survey, usual_work) = if start.is_some() {
            self.tighten(tune("STALL", 0.05));
            let survey = self.survey();
            (survey, self.relaxation.work())
        } else {
            self.choose_on_cuts()
        };
        if self.is_closed() {
            return None;
        }
        // A smaller tree would not repay the visits that a split leads to.
        let mut largest = tune("LEAF", 3.0) * self.form.k() as f64 * usual_work;
        if let Some(stress) = self.terms.stress {
            largest = f64::from(stress.largest_tree) * NANOSECOND;
        }
        let estimate = survey.as_ref().map_or(largest, |survey| survey.estimate);
        let mut walked = 0.0;
        if let Some(survey) = survey.filter(|survey| survey.estimate <= largest) {
            let before = self.relaxation.work();
            let is_whole = self.walk(&survey, tune("OVER", 10.0) * largest);
            walked = self.relaxation.work() - before;
            tracing::debug!(
                "walk {} est {estimate:.2e} took {walked:.2e} usual {usual_work:.2e} whole {is_whole}",
                self.fixed.len()
            );
            if is_whole {
                return None;
            }
        }
        // Cuts tighten each subproblem anew, so there the work grows far more slowly than the tree.
        let growth =
            if self.relaxation.multipliers.uses_cuts { tune("CUTG", 0.25) } else { tune("PLAING", 0.8) };
        let guess = largest * (estimate.max(walked) / largest.max(NANOSECOND)).powf(growth);
        tracing::debug!(
            "split {} est {estimate:.2e} usual {usual_work:.2e} guess {guess:.2e} radius {:.3} cuts {}",
            self.fixed.len(),
            self.relaxation.radius * self.form.slope,
            self.relaxation.multipliers.cuts.len()
        );
        Some(Split { variable: self.variable_to_split(), guess })
    }

    fn is_closed(&self) -> bool {
        self.bound <= self.threshold
    }

    fn is_worth_going_on(&self) -> bool {
        self.relaxation.radius > 0.0 && !self.stop.is_due()
    }

    /// Goes on until a turn takes less than `least_gain` of the radius off it.
    fn tighten(&mut self, least_gain: f64) {
        for _ in 0..100 {
            let before = self.relaxation.radius;
            if !self.is_worth_going_on() {
                break;
            }
            if self.relaxation.multipliers.uses_cuts {
                self.add_cuts();
            } else {
                self.relaxation.sweep(tune("MU", 0.7));
            }
            let is_spent = self.relaxation.multipliers.uses_cuts
                && self.relaxation.work() > self.terms.most_work_on_cuts;
            let least_gain =
                if self.relaxation.multipliers.uses_cuts { least_gain } else { tune("PSTALL", 0.01) };
            if is_spent || (before - self.relaxation.radius).abs() < least_gain * before {
                break;
            }
        }
    }

    fn add_cuts(&mut self) {
        self.relaxation.renew_the_cuts();
        for _ in 0..tune("SWEEPS", 4.0) as usize {
            if self.is_worth_going_on() {
                self.relaxation.sweep(tune("CMU", 0.5));
            }
        }
    }

    /// Cuts shrink the tree of a lattice by orders of magnitude, but may enlarge that of a dense graph. So the root
    /// tries both. It also returns what a visit of the chosen kind is likely to take.
    fn choose_on_cuts(&mut self) -> (Option<Survey>, f64) {
        self.tighten(0.0);
        let before = self.relaxation.work();
        let plain = (self.survey(), 1.5 * (self.relaxation.work() - before));
        let estimate =
            |survey: &Option<Survey>| survey.as_ref().map_or(f64::INFINITY, |survey| survey.estimate);
        let is_forced =
            self.terms.stress.is_some_and(|stress| stress.forces_cuts) || tune("FORCE", 0.0) > 0.0;
        let is_cheap = estimate(&plain.0) < tune("CHEAP", 10.0) * plain.1 || tune("FORCE", 0.0) < 0.0;
        if self.is_closed() || self.stop.is_due() || (is_cheap && !is_forced) {
            return plain;
        }
        let (without_cuts, plain_radius) = (self.relaxation.multipliers.clone(), self.relaxation.radius);
        self.relaxation.multipliers.uses_cuts = true;
        let before = self.relaxation.work();
        self.tighten(tune("TRIAL", 0.05));
        let (survey, usual_work) = (self.survey(), self.relaxation.work() - before);
        tracing::debug!(
            "without cuts the tree takes {:.1e} s, and with them {:.1e} s; radius {:.3} of {:.3}; work {:.1e} {usual_work:.1e}",
            estimate(&plain.0),
            estimate(&survey),
            self.relaxation.radius / plain_radius,
            plain_radius * self.form.slope,
            plain.1
        );
        if is_forced || self.is_closed() || tune("PAYS", 10.0) * estimate(&survey) < estimate(&plain.0) {
            return (survey, usual_work / 2.0);
        }
        self.relaxation.start_from(Some(&without_cuts));
        plain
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
        let radius = ellipsoid.bound - self.threshold;
        let tree = Tree::new(self.form, (&variables, self.fixed), (&ellipsoid, &stages), radius)?;
        let sampled = Walk { tree: &tree, radius, point_work: self.point_work(), stop: self.stop }.sample();
        self.relaxation.spend(work + sampled.work + 4.0 * (free * free) as f64 * cost_of::<T>());
        Some(Survey { tree, variables, bound: ellipsoid.bound, estimate: sampled.estimate })
    }

    fn point_work(&self) -> f64 {
        (50.0 + 5.0 * self.form.n() as f64 + self.terms.objective.terms() as f64) * NANOSECOND
    }

    /// Whether the whole tree was walked.
    fn walk(&mut self, survey: &Survey, most_work: f64) -> bool {
        let walk = Walk {
            tree: &survey.tree,
            radius: survey.bound - self.threshold,
            point_work: self.point_work(),
            stop: self.stop,
        };
        let walked = walk.list(self.terms.arch, most_work, &mut |labels| {
            self.rescore(&survey.variables, labels);
            survey.bound - self.threshold
        });
        self.report.nodes += walked.nodes;
        self.relaxation.spend(walked.work);
        walked.is_whole
    }

    /// A point of the ellipsoid need not be a good labelling, since the relaxed form lies above the true one.
    fn rescore(&mut self, variables: &[usize], labels: &[Label]) {
        let mut all = vec![0; self.form.n()];
        for (variable, label) in
            self.fixed.iter().copied().chain(variables.iter().copied().zip(labels.iter().copied()))
        {
            all[variable] = label;
        }
        let labels = self.form.spelled(&all);
        let value = self.terms.objective.value(&labels);
        let is_best = self.report.finds.last().is_none_or(|last| value > last.0);
        match self.terms.lead {
            Some(lead) if is_best => {
                let raised = (value + lead - self.form.constant) / self.form.slope;
                let raised = raised
                    - 4.0 * f64::EPSILON * (raised.abs() + (self.form.constant / self.form.slope).abs());
                self.threshold = self.threshold.max(raised);
                self.report.finds = vec![(value, labels)];
            }
            None if value > self.terms.threshold => self.report.finds.push((value, labels)),
            _ => {}
        }
    }

    /// The one that is both heavy and undecided.
    fn variable_to_split(&mut self) -> usize {
        let (covariance, diagonal) = (self.relaxation.covariance(), self.relaxation.diagonal());
        let (p, q) = (tune("SPLITV", 1.0), tune("SPLITO", 0.0));
        let merit = |place: usize| {
            let variance = covariance[(place, place)].complex().re;
            let moved: f64 = covariance
                .col_as_slice(place)
                .iter()
                .zip(&diagonal)
                .map(|(entry, weight)| weight * entry.real_product(*entry))
                .sum();
            (diagonal[place] + q * moved / (variance * variance)) * variance.powf(p)
        };
        let best = (0..diagonal.len()).map(|place| (merit(place), place)).max_by(|a, b| a.0.total_cmp(&b.0));
        self.relaxation.free()[best.map_or(0, |best| best.1)]
    }
}
