//! Annealing by moves that keep one-hot groups satisfied.
//!
//! A move turns one variable on, and off whichever were on in its groups. If that empties two other groups, the
//! variable that they share goes on too. In a tour or an assignment, this exchanges two items.

use std::collections::HashMap;

use rand::RngExt;

use super::greedy::climb;
use super::one_hot::{Groups, NO_GROUP};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, Sparse};
use crate::polish::anneal::cooling::{Schedule, Sweeper, Temperatures, exponentials};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

/// Up to this many vertices, weights are looked up in a dense table.
const MOST_DENSE_VERTICES: usize = 1500;
const VARIATES: usize = 1 << 14;

/// The variables that one move flips.
#[derive(Default)]
struct Flips {
    vertices: [usize; 4],
    count: usize,
}

impl Flips {
    fn push(&mut self, vertex: usize) {
        self.vertices[self.count] = vertex;
        self.count += 1;
    }

    fn all(&self) -> &[usize] {
        &self.vertices[..self.count]
    }
}

pub(crate) struct Exchanges<'a, L> {
    landscape: L,
    weights: &'a Sparse<i64>,
    dense: Vec<i64>,
    groups: &'a Groups,
    /// The variable that two groups share, lower group first.
    crossings: HashMap<[u32; 2], u32>,
    /// For each group, the variable that was last turned on. It may have gone off since.
    chosen: Vec<usize>,
    temperatures: Temperatures,
    variates: Vec<f32>,
}

impl<'a, L: Landscape> Exchanges<'a, L> {
    /// `landscape` must be at a local optimum.
    pub fn new(landscape: L, weights: &'a Sparse<i64>, groups: &'a Groups, random: &mut Random) -> Self {
        let n = weights.rows();
        let mut dense = vec![0; if n <= MOST_DENSE_VERTICES { n * n } else { 0 }];
        if !dense.is_empty() {
            weights.iter().for_each(|(&weight, (i, j))| dense[i as usize * n + j as usize] = weight);
        }
        let memberships = groups.groups_of.iter().copied().zip(0..);
        let mut exchanges = Self {
            temperatures: Temperatures::default(),
            landscape,
            weights,
            dense,
            groups,
            crossings: memberships.filter(|(own, _)| own[1] != NO_GROUP).collect(),
            chosen: Vec::new(),
            variates: exponentials(VARIATES, random),
        };
        exchanges.find_chosen();
        for _ in 0..10 {
            exchanges.sweep(0.0, random);
        }
        exchanges.temperatures = exchanges.own_temperatures();
        exchanges
    }

    /// From the losses of exchanges, which are far below those of single flips.
    fn own_temperatures(&self) -> Temperatures {
        let loss = |i: usize| -self.gain(&self.flips_for(i));
        let losses = |members: &[u32]| -> Vec<f64> {
            let off = members.iter().map(|&i| i as usize).filter(|&i| !self.is_on(i));
            off.map(loss).filter(|&loss| loss > 0.0).collect()
        };
        let by_group: Vec<Vec<f64>> = self.groups.members.iter().map(|members| losses(members)).collect();
        let least = by_group.iter().filter_map(|losses| losses.iter().copied().min_by(f64::total_cmp));
        Temperatures::for_losses(&by_group.concat(), &least.collect::<Vec<_>>())
    }

    fn is_on(&self, i: usize) -> bool {
        self.groups.is_on(self.landscape.labels(), i)
    }

    fn find_chosen(&mut self) {
        let first_on =
            |members: &Vec<u32>| *members.iter().find(|&&i| self.is_on(i as usize)).unwrap_or(&members[0]);
        self.chosen = self.groups.members.iter().map(|members| first_on(members) as usize).collect();
    }

    fn flips_for(&self, i: usize) -> Flips {
        let (mut flips, own, mut emptied) = (Flips::default(), self.groups.groups_of[i], [NO_GROUP; 2]);
        flips.push(i);
        if self.is_on(i) {
            return flips;
        }
        for (&group, emptied) in own.iter().zip(&mut emptied).filter(|(group, _)| **group != NO_GROUP) {
            let rival = self.chosen[group as usize];
            if self.is_on(rival) && !flips.all().contains(&rival) {
                flips.push(rival);
                let rivals_groups = self.groups.groups_of[rival];
                *emptied = rivals_groups.into_iter().find(|&other| other != group).unwrap_or(NO_GROUP);
            }
        }
        emptied.sort_unstable();
        if emptied[1] != NO_GROUP
            && let Some(&shared) = self.crossings.get(&emptied)
            && !self.is_on(shared as usize)
            && shared as usize != i
        {
            flips.push(shared as usize);
        }
        flips
    }

    fn gain(&self, flips: &Flips) -> f64 {
        let (labels, mut gain) = (self.landscape.labels(), 0.0);
        for (nth, &i) in flips.all().iter().enumerate() {
            gain += self.landscape.gain(i, 1 - labels[i]);
            // An edge between two flipped vertices stays as it is, though each flip alone would change it.
            for &j in &flips.all()[..nth] {
                let weight = self.dense.get(i * labels.len() + j).or_else(|| self.weights.get(i, j));
                gain += *weight.unwrap_or(&0) as f64 * if labels[i] == labels[j] { -2.0 } else { 2.0 };
            }
        }
        gain
    }
}

impl<L: Landscape> Sweeper for Exchanges<'_, L> {
    fn landscape(&self) -> &impl Landscape {
        &self.landscape
    }

    fn sweep(&mut self, temperature: f64, random: &mut Random) {
        let first = random.random_range(0..VARIATES);
        for i in (0..self.groups.groups_of.len()).filter(|&i| i != self.groups.reference) {
            let flips = self.flips_for(i);
            if self.gain(&flips) < -temperature * f64::from(self.variates[(first + i) % VARIATES]) {
                continue;
            }
            for &vertex in flips.all() {
                self.landscape.apply(vertex, 1 - self.landscape.labels()[vertex]);
                if self.is_on(vertex) {
                    let own = self.groups.groups_of[vertex].into_iter().filter(|&group| group != NO_GROUP);
                    own.for_each(|group| self.chosen[group as usize] = vertex);
                }
            }
        }
    }
}

impl<L: Landscape> Explorer for Exchanges<'_, L> {
    fn sweep_work(&self) -> f64 {
        (60.0 * self.weights.rows() as f64 + 0.2 * self.weights.nnz() as f64) * NANOSECOND
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.landscape.reset(labels);
            attempt.tried += climb(&mut self.landscape);
            self.find_chosen();
            Schedule::new(self.temperatures, run, self.sweep_work(), attempt).cool(self, attempt);
            labels.copy_from_slice(self.landscape.labels());
        }
    }
}
