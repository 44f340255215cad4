//! One epoch: a population is made, and then improved by whichever operators are gaining.

use std::sync::Mutex;

use rand::RngExt;

use super::coarsen::Clusters;
use super::crossover::{aligned, mixed};
use super::operators::{Operator, Operators};
use super::population::{Member, Population};
use super::recombine::{Recombiner, Ties};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, random_labels};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

/// When this share of an epoch has passed, the earlier epochs' best labellings join in.
const CHAMPIONS_JOIN: f64 = 0.8;
const MOST_CHAMPIONS: usize = 8;
/// The share of an epoch for which an operator goes on making exact moves.
const TURN: f64 = 0.01;

pub(crate) struct Epoch {
    pub seconds: f64,
    pub members: usize,
    /// The run that makes the members, and the length of those that follow a crossing.
    pub first: Run,
    pub later_sweeps: usize,
    /// How far apart members are kept at first, as a share of their mean distance. It falls to 0 by the end.
    pub spacing: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Reached {
    /// The epoch's best value, before the champions joined.
    pub value: f64,
    /// The range of the middle half of the first members' values.
    pub scatter: f64,
}

pub(crate) struct Breeder<'a, 'b, L> {
    pub landscape: L,
    pub terms: usize,
    pub explorer: &'a mut dyn Explorer,
    pub recombiner: Option<&'a Recombiner<'a>>,
    pub clusters: Option<&'a Clusters<'a>>,
    /// The best labellings of the epochs that have ended.
    pub champions: &'a Mutex<Vec<Member>>,
    pub population: Population,
    /// The seconds that exploring has taken, and was estimated to take.
    pub explored: (f64, f64),
    pub attempt: &'a mut Attempt<'b>,
}

impl<L: Landscape> Breeder<'_, '_, L> {
    pub fn breed(&mut self, epoch: Epoch, operators: &mut Operators) -> Reached {
        let began = self.attempt.spent();
        let (n, k, random) = (self.attempt.best.len(), self.landscape.k(), &mut self.attempt.random);
        let mut starts: Vec<Vec<Label>> = (0..epoch.members).map(|_| random_labels(n, k, random)).collect();
        if self.population.members.is_empty() {
            starts[0].clone_from(&self.attempt.best);
        }
        self.population.members.clear();
        self.explore(starts, epoch.first);
        let spacing = epoch.spacing * self.population.spread();
        let first_values = self.population.values();
        let scatter = first_values[first_values.len() / 4] - first_values[first_values.len() * 3 / 4];
        let mut go_on_until = |end: f64, breeder: &mut Self| {
            while !breeder.attempt.is_over() && !breeder.population.is_level(breeder.landscape.noise()) {
                let done = (breeder.attempt.spent() - began) / epoch.seconds;
                if done >= end {
                    return;
                }
                let (operator, count) = (operators.next(), breeder.population.members.len());
                let (before, start) = (breeder.population.values(), breeder.attempt.spent());
                breeder.apply(operator, &epoch, scatter);
                breeder.population.select(count, spacing * (1.0 - done), breeder.attempt);
                let gain = breeder.population.gain_since(&before);
                operators.record(operator, gain, breeder.attempt.spent() - start);
            }
        };
        go_on_until(CHAMPIONS_JOIN, self);
        let own_value = self.population.best().value;
        self.admit_champions();
        go_on_until(1.0, self);
        if let Ok(mut champions) = self.champions.lock() {
            champions.push(self.population.best().clone());
            champions.sort_by(|a, b| b.value.total_cmp(&a.value));
            champions.dedup_by(|a, b| a.distance(b) == 0);
            champions.truncate(MOST_CHAMPIONS);
        }
        Reached { value: own_value, scatter }
    }

    /// The seconds of one sweep of one batch, corrected by how good the estimates have been.
    pub fn sweep_seconds(&self) -> f64 {
        let (taken, estimated) = self.explored;
        self.explorer.sweep_work() * if estimated > 0.0 && taken > 0.0 { taken / estimated } else { 1.0 }
    }

    /// The labels that the attempt began with are a champion too.
    fn admit_champions(&mut self) {
        let count = self.population.members.len().max(MOST_CHAMPIONS / 2);
        self.population.members.extend(self.champions.lock().iter().flat_map(|all| all.iter().cloned()));
        if self.attempt.best_value > self.population.best().value + self.landscape.noise() {
            let best = self.finished(&self.attempt.best.clone());
            self.population.members.push(best);
        }
        self.population.select(count, 0.0, self.attempt);
    }

    /// A move that gains more than `scatter` earns another at once.
    fn apply(&mut self, operator: Operator, epoch: &Epoch, scatter: f64) {
        let count = self.population.members.len();
        if let Operator::Cross(heat) = operator {
            let children = (0..count).map(|base| self.crossed(base)).collect();
            return self.explore(children, Run::new(heat, epoch.later_sweeps));
        }
        let end = self.attempt.spent() + TURN * epoch.seconds;
        for _ in 0..count {
            // A move cannot be cut short and still be of use.
            let left = self.attempt.left();
            let clusters = self.clusters.filter(|clusters| clusters.work() < left);
            let recombiner = self.recombiner.filter(|recombiner| recombiner.move_work() < left);
            let proposal = match operator {
                Operator::Coarsen => clusters.map(|clusters| self.coarsen(clusters)),
                _ => recombiner.map(|recombiner| self.move_exactly(recombiner, operator)),
            };
            let Some((place, labels)) = proposal else { return };
            let moved = self.finished(&labels);
            let gain = moved.value - self.population.members[place].value;
            self.population.members[place] = moved;
            if self.attempt.is_over() || (self.attempt.spent() >= end && gain <= scatter) {
                return;
            }
        }
    }

    /// The place of a member, and better labels for it.
    fn coarsen(&mut self, clusters: &Clusters<'_>) -> (usize, Vec<Label>) {
        let chosen = self.attempt.random.random_range(0..self.population.members.len());
        let mut labels = self.population.members[chosen].labels.clone();
        clusters.improve(&mut labels, self.attempt);
        (chosen, labels)
    }

    /// The place of the best of a few members, and better labels for it.
    fn move_exactly(&mut self, recombiner: &Recombiner<'_>, operator: Operator) -> (usize, Vec<Label>) {
        let (parents, ties) = match operator {
            Operator::Recombine => (3..=5, Ties::Agreed),
            Operator::ClusterMove => (1..=3, Ties::Firm),
            _ => (1..=1, Ties::None),
        };
        let (members, random) = (&self.population.members, &mut self.attempt.random);
        let count = random.random_range(parents);
        let mut parents: Vec<usize> = (0..count).map(|_| random.random_range(0..members.len())).collect();
        parents.sort_by(|&a, &b| members[b].value.total_cmp(&members[a].value));
        let mut labels = members[parents[0]].labels.clone();
        let donor = |&parent: &usize| aligned(&members[parent].labels, &labels, &self.landscape);
        let donors: Vec<_> = parents[1..].iter().map(donor).collect();
        recombiner.improve(&mut labels, &donors, ties, self.attempt);
        (parents[0], labels)
    }

    fn crossed(&mut self, base: usize) -> Vec<Label> {
        let (members, random) = (&self.population.members, &mut self.attempt.random);
        let (base, donor) = (&members[base].labels, &members[random.random_range(0..members.len())].labels);
        mixed(base, aligned(donor, base, &self.landscape), random)
    }

    /// Adds what comes of exploring from each start.
    fn explore(&mut self, mut starts: Vec<Vec<Label>>, run: Run) {
        for batch in starts.chunks_mut(self.explorer.batch()) {
            let (start, work) = (self.attempt.spent(), self.attempt.work);
            self.explorer.explore(batch, run, self.attempt);
            self.explored =
                (self.explored.0 + self.attempt.spent() - start, self.explored.1 + self.attempt.work - work);
            for labels in batch {
                let member = self.finished(labels);
                self.population.members.push(member);
                if self.attempt.must_stop() {
                    return;
                }
            }
            if self.attempt.is_over() {
                return;
            }
        }
    }

    /// The member that a climb from `labels` gives.
    fn finished(&mut self, labels: &[Label]) -> Member {
        self.attempt.finish(&mut self.landscape, labels);
        self.attempt.spend((200 + 15 * labels.len() + 4 * self.terms) as f64 * NANOSECOND);
        self.population.member(&self.landscape)
    }
}
