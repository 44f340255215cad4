//! The visit to one subproblem: it is relaxed, and then closed by its bound, walked as a tree, handed to a GPU,
//! eliminated, or split.

use std::sync::Arc;
use std::time::Instant;

use pulp::Arch;

use super::form::{Alphabet, DenseForm};
use super::gpu::{Listing, Ticket};
use super::handed::{Gpus, Handed};
use super::split::Split;
use super::subproblem::{Fixed, Multipliers, Subproblem};
use super::survey::{Survey, Surveyor};
use super::walk::most_bytes;
use crate::eliminate::Limits;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Scalar};
use crate::model::{Objective, Shard, Stress};
use crate::stop::Stop;

/// A tree is walked if it takes at most so many visits for each label, since a split would not repay its own.
const VISITS_A_TREE: f64 = 4.0;
/// It is split after all once it has taken so many times that.
const MOST_OVERRUN: f64 = 10.0;
/// A sample can miss most of a tree, so a walk may pass twice its estimate by only this share of its most work.
const OVERRUN_SHARE: f64 = 0.25;
/// The work on a larger tree grows as this power of it. Cuts tighten each subproblem anew, and then it grows far less.
const GROWTH: f64 = 0.85;
const GROWTH_WITH_CUTS: f64 = 0.3;
/// Elimination is tried if there are at most so many clusters for each free variable.
const MOST_CLUSTERS_A_VARIABLE: f64 = 0.8;
/// Finding its order may take this share of its work.
const PLANNING_SHARE: f64 = 0.02;

/// What all the visits of a round go by.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub objective: &'a Objective,
    /// Only labellings of a higher value are wanted.
    pub threshold: f64,
    /// A visit keeps so many finds. Once it has them all, it wants only values that pass the last by the lead.
    pub most_finds: usize,
    pub lead: f64,
    /// The most work that cuts, and a walk on the host, may take in one visit.
    pub most_work_on_cuts: f64,
    pub most_work_on_a_walk: f64,
    /// So many runs each visit the root, and share the rest.
    pub shards: usize,
    pub stress: Option<Stress>,
    pub arch: Arch,
    pub gpus: Option<Gpus<'a>>,
}

#[derive(Default)]
pub(super) struct Report {
    /// What is still open of the subproblem. That is itself if the visit was stopped.
    pub open: Vec<Subproblem>,
    /// In the place of that, if its tree has gone to a GPU.
    pub handed: Option<Box<Handed>>,
    /// The best labellings that it met, with their values, best first.
    pub finds: Vec<(f64, Vec<Label>)>,
    /// Those on the CPU.
    pub nodes: u64,
    pub work: f64,
}

pub(super) trait Visit: Send + Sync {
    fn visit(&self, subproblem: &Subproblem, terms: Terms<'_>, stop: &Stop) -> Report;

    /// The rest of a visit whose tree a GPU has listed or given up.
    fn finish(&self, handed: Handed, listing: Listing, terms: Terms<'_>, stop: &Stop) -> Report;

    /// The number of variables, and of the labels of each.
    fn size(&self) -> (usize, usize);

    fn digest_of_the_split(&self) -> String;

    fn parts_of(&self, shard: Shard, stop: &Stop) -> Option<Vec<Fixed>>;
}

impl<T: Scalar> Visit for DenseForm<T> {
    fn visit(&self, subproblem: &Subproblem, terms: Terms<'_>, stop: &Stop) -> Report {
        let fixed = &self.fixed_in(subproblem);
        let mut visitor = Visitor::new(self, fixed, terms, stop);
        let unsettled = visitor.settle(subproblem.start.as_deref());
        let Visitor { mut report, surveyor: Surveyor { relaxation, bound, .. } } = visitor;
        report.work = relaxation.work();
        let Some(Unsettled { variable, guess, unless_listed }) = unsettled else { return report };

        let bound = subproblem.bound.min(self.value_at_least(bound));
        if stop.is_due() {
            report.open.push(Subproblem {
                bound,
                guess: guess.max(subproblem.guess).max(report.work),
                ..subproblem.clone()
            });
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
        let children = labels.map(child).collect();
        let Some(OnAGpu { survey, ticket, work, most_work_on_the_host }) = unless_listed else {
            return Report { open: children, ..report };
        };
        let subproblem = Subproblem { fixed: subproblem.fixed.clone(), start, bound, guess: work };
        let handed =
            Handed { subproblem, survey, ticket, since: Instant::now(), most_work_on_the_host, children };
        Report { handed: Some(Box::new(handed)), ..report }
    }

    /// A GPU cannot narrow its walk when it finds better labels, so it gives up a tree with very many points.
    fn finish(&self, handed: Handed, listing: Listing, terms: Terms<'_>, stop: &Stop) -> Report {
        let Handed { subproblem, survey, most_work_on_the_host, children, .. } = handed;
        let fixed = &self.fixed_in(&subproblem);
        let mut visitor = Visitor::new(self, fixed, terms, stop);
        listing.iter().flatten().for_each(|labels| visitor.rescore(&survey.variables, labels));
        let is_whole = listing.is_some() || visitor.walk(&survey, most_work_on_the_host);
        let work = subproblem.guess + visitor.surveyor.relaxation.work();
        Report { open: if is_whole { Vec::new() } else { children }, work, ..visitor.report }
    }

    fn size(&self) -> (usize, usize) {
        (self.n(), self.k())
    }

    fn digest_of_the_split(&self) -> String {
        Split::of(self).digest()
    }

    fn parts_of(&self, shard: Shard, stop: &Stop) -> Option<Vec<Fixed>> {
        Split::of(self).parts_of(shard, stop)
    }
}

impl<T> DenseForm<T> {
    pub fn fixed_in(&self, subproblem: &Subproblem) -> Fixed {
        let pinned = || self.pinned.iter().map(|&variable| (variable, 0)).collect();
        if subproblem.fixed.is_empty() { pinned() } else { subproblem.fixed.clone() }
    }
}

/// How to split a subproblem that its visit has not closed.
struct Unsettled {
    variable: usize,
    /// The core-seconds of all the children.
    guess: f64,
    unless_listed: Option<OnAGpu>,
}

struct OnAGpu {
    survey: Survey,
    ticket: Ticket,
    work: f64,
    most_work_on_the_host: f64,
}

struct Visitor<'a, T> {
    surveyor: Surveyor<'a, T>,
    report: Report,
}

impl<'a, T: Scalar> Visitor<'a, T> {
    fn new(form: &'a DenseForm<T>, fixed: &'a [(usize, Label)], terms: Terms<'a>, stop: &'a Stop) -> Self {
        Self { surveyor: Surveyor::new(form, fixed, terms, stop), report: Report::default() }
    }

    /// `None` if nothing is left open.
    fn settle(&mut self, start: Option<&Multipliers>) -> Option<Unsettled> {
        let Some(&first) = self.surveyor.relaxation.free().first() else {
            self.rescore(&[], &[]);
            return None;
        };
        let surveyed = self.surveyor.survey_from(start);
        let Some((survey, usual_work)) = surveyed.filter(|_| !self.surveyor.is_closed()) else {
            return (!self.surveyor.is_closed()).then_some(Unsettled {
                variable: first,
                guess: 0.0,
                unless_listed: None,
            });
        };
        let of_a_split = VISITS_A_TREE * self.surveyor.form.k() as f64 * usual_work;
        let largest = self
            .surveyor
            .terms
            .stress
            .map_or(of_a_split, |stress| f64::from(stress.largest_tree) * NANOSECOND);
        let mut estimate = survey.as_ref().map_or(largest, |survey| survey.estimate);
        // Elimination goes before all but a small tree, since a sample misses most of a tree's ties.
        if estimate >= largest.min(usual_work) && self.eliminate(of_a_split).is_some() {
            return None;
        }
        let (gpus, uses_cuts) = (self.surveyor.terms.gpus, self.surveyor.relaxation.multipliers.uses_cuts);
        let most_work = self.surveyor.terms.most_work_on_a_walk;
        let affordable = 2.0 * estimate + OVERRUN_SHARE * most_work;
        let hand_over = |(gpus, survey): (Gpus<'_>, &Survey)| {
            let most = Some(gpus.largest_tree(largest, uses_cuts)).filter(|&most| estimate <= most)?;
            Some((
                gpus.walkers.hand_over(
                    &survey.tree,
                    estimate,
                    affordable.min(MOST_OVERRUN * most),
                    self.surveyor.stop,
                )?,
                gpus.cost() * estimate,
            ))
        };
        let most_work_on_the_host = affordable.min(MOST_OVERRUN * largest).min(most_work);
        let mut unless_listed = None;
        match (gpus.zip(survey.as_ref()).and_then(hand_over), survey) {
            (Some((ticket, work)), Some(survey)) => {
                unless_listed = Some(OnAGpu { survey, ticket, work, most_work_on_the_host });
            }
            (_, Some(survey)) if estimate <= largest.min(most_work) => {
                if self.walk(&survey, most_work_on_the_host) {
                    return None;
                }
                estimate = MOST_OVERRUN * largest;
            }
            _ => {}
        }
        let (leaf, cost) = match gpus.filter(|gpus| gpus.are_alone) {
            Some(gpus) => (gpus.largest_tree(largest, uses_cuts), gpus.cost()),
            None => (largest, 1.0),
        };
        let growth = if uses_cuts { GROWTH_WITH_CUTS } else { GROWTH };
        let guess = cost * leaf * (estimate / leaf.max(NANOSECOND)).powf(growth);
        Some(Unsettled { variable: self.variable_to_split(), guess, unless_listed })
    }

    /// `None` unless that closes the subproblem. Only cuts make an ellipsoid tight enough to merge many vertices.
    fn eliminate(&mut self, most_work: f64) -> Option<()> {
        let Surveyor { form, terms, stop, ref relaxation, .. } = self.surveyor;
        if form.alphabet != Alphabet::Corners
            || terms.most_finds > 1
            || !relaxation.multipliers.uses_cuts
            || stop.is_due()
        {
            return None;
        }
        let most_clusters = MOST_CLUSTERS_A_VARIABLE * relaxation.free().len() as f64;
        let contraction =
            self.surveyor.contraction().filter(|each| each.clusters() as f64 <= most_clusters)?;
        let (n, k) = (form.n() as f64, form.k() as f64);
        let limits =
            Limits { work: most_work, planning: PLANNING_SHARE * most_work, bytes: most_bytes(n, k, k) };
        self.surveyor.relaxation.spend(limits.planning);
        let eliminated = contraction.eliminate(limits, stop)?;
        self.surveyor.relaxation.spend(eliminated.work);
        let value = self.keep(eliminated.labels);
        (eliminated.bound <= terms.threshold.max(value + terms.lead)).then_some(())
    }

    /// Whether the whole tree was walked.
    fn walk(&mut self, survey: &Survey, most_work: f64) -> bool {
        let walk = self.surveyor.walk_of(&survey.tree, survey.bound);
        let walked = walk.list(self.surveyor.terms.arch, most_work, &mut |labels| {
            self.rescore(&survey.variables, labels);
            survey.bound - self.surveyor.threshold
        });
        self.report.nodes += walked.nodes;
        self.surveyor.relaxation.spend(walked.work);
        walked.is_whole
    }

    /// A point of the ellipsoid need not be a good labelling, since the relaxed form lies above the true one.
    fn rescore(&mut self, variables: &[usize], labels: &[Label]) {
        let Surveyor { form, fixed, .. } = self.surveyor;
        let mut all = vec![0; form.n()];
        for (variable, label) in
            fixed.iter().copied().chain(variables.iter().copied().zip(labels.iter().copied()))
        {
            all[variable] = label;
        }
        self.keep(form.spelled(&all));
    }

    /// Ranks a labelling among the finds, and returns its value.
    fn keep(&mut self, labels: Vec<Label>) -> f64 {
        let Surveyor { form, terms, ref mut threshold, .. } = self.surveyor;
        let value = terms.objective.value(&labels);
        let finds = &mut self.report.finds;
        finds.insert(finds.partition_point(|find| find.0 >= value), (value, labels));
        finds.truncate(terms.most_finds);
        if let Some(last) = finds.get(terms.most_finds - 1) {
            *threshold = threshold.max(form.form_at_most(last.0 + terms.lead));
        }
        value
    }

    /// The one that is both heavy and undecided.
    fn variable_to_split(&mut self) -> usize {
        let relaxation = &mut self.surveyor.relaxation;
        let (covariance, diagonal) = (relaxation.covariance(), relaxation.diagonal());
        let merit = |place: usize| diagonal[place] * covariance[(place, place)].complex().re.sqrt();
        let best = (0..diagonal.len()).map(|place| (merit(place), place)).max_by(|a, b| a.0.total_cmp(&b.0));
        relaxation.free()[best.map_or(0, |best| best.1)]
    }
}
