//! Annealing by moves that keep counts: two vertices of a group swap their labels.
//!
//! Single moves are offered too, since they settle the counts themselves, and the vertices that are in no group.

use rand::RngExt;

use super::counts::Counts;
use super::greedy::climb;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, Sparse, stream, weight_between};
use crate::polish::anneal::cooling::{Schedule, Sweeper, Temperatures, exponentials};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;
use crate::stop::Stop;

/// Single moves get over a penalty of up to so many times the temperature, and they are far quicker.
const PASSABLE_PENALTY: f64 = 2.0;
/// The temperatures come from the swaps of so many vertices.
const MOST_SAMPLES: usize = 512;
const VARIATES: usize = 1 << 14;
/// A sweep's estimate allows for this share of the vertices to move, and an offer takes as long as a move takes for so
/// many edges.
const MOVING_SHARE: f64 = 0.05;
const EDGES_AN_OFFER: f64 = 5.0;
const NO_GROUP: u32 = u32::MAX;

#[derive(Clone)]
pub(crate) struct Swaps<'a, L> {
    landscape: L,
    weights: &'a Sparse<i64>,
    counts: &'a Counts,
    group_of: Vec<u32>,
    /// For each group and label, the vertices that have it, and each vertex's place among them.
    holders: Vec<Vec<u32>>,
    places: Vec<u32>,
    temperatures: Temperatures,
    variates: Vec<f32>,
    /// The partners that a sweep offers each vertex.
    offers: usize,
}

impl<'a, L: Landscape> Swaps<'a, L> {
    /// `None` if single moves get over the penalty until the end of a run. `landscape` must be at a local optimum.
    pub fn if_useful(landscape: &'a L, counts: &'a Counts, stop: &Stop) -> Option<Self> {
        let (n, random) = (landscape.labels().len(), &mut stream(0, "swaps", 0));
        let mut group_of = vec![NO_GROUP; n];
        for (members, group) in counts.groups.iter().zip(0..) {
            members.iter().for_each(|&i| group_of[i as usize] = group);
        }
        let mut swaps = Self {
            landscape: landscape.clone(),
            weights: landscape.cut_weights()?,
            counts,
            group_of,
            holders: vec![Vec::new(); counts.groups.len() * landscape.k()],
            places: vec![0; n],
            temperatures: Temperatures::default(),
            variates: exponentials(VARIATES, random),
            offers: 1,
        };
        swaps.list_the_holders();
        swaps.climb_by_swaps(stop);
        swaps.temperatures = swaps.own_temperatures(random);
        (counts.penalty > PASSABLE_PENALTY * swaps.temperatures.cold).then_some(swaps)
    }

    /// Whether single moves are stuck from the start of a run.
    pub fn are_needed(&self) -> bool {
        self.counts.penalty > PASSABLE_PENALTY * self.temperatures.hot
    }

    fn own_temperatures(&self, random: &mut Random) -> Temperatures {
        let n = self.group_of.len();
        let sampled = || (0..n).step_by(n.div_ceil(MOST_SAMPLES));
        let loss = |i: usize, j: usize| Some(-self.gain(i, j)).filter(|&loss| loss > 0.0);
        let any: Vec<f64> =
            sampled().filter_map(|i| loss(i, self.any_partner(i, random.random())?)).collect();
        let least = |i: usize| self.partners(i).filter_map(|j| loss(i, j)).min_by(f64::total_cmp);
        // Each swap takes a vertex that lacks its group's commonest label.
        let lists = self.holders.chunks(self.landscape.k()).map(|lists| lists.iter().map(Vec::len));
        let rare: usize = lists.map(|sizes| sizes.clone().sum::<usize>() - sizes.max().unwrap_or(0)).sum();
        let share = (2.0 * rare.max(1) as f64 / n as f64).min(1.0);
        Temperatures::for_a_share_that_can_move(share, &any, &sampled().filter_map(least).collect::<Vec<_>>())
    }

    /// Where the holders of vertex `i`'s label are listed, if it is in a group.
    fn own_list(&self, i: usize) -> Option<usize> {
        let group = Some(self.group_of[i]).filter(|&group| group != NO_GROUP)?;
        Some(group as usize * self.landscape.k() + usize::from(self.landscape.labels()[i]))
    }

    /// The holders of each other label in its group.
    fn other_lists(&self, i: usize) -> impl Iterator<Item = &Vec<u32>> {
        let (own, k) = (self.own_list(i), self.landscape.k());
        let lists = own.map_or(0..0, |_| self.group_of[i] as usize * k..(self.group_of[i] as usize + 1) * k);
        lists.filter(move |&list| Some(list) != own).map(|list| &self.holders[list])
    }

    fn partners(&self, i: usize) -> impl Iterator<Item = usize> {
        self.other_lists(i).flatten().map(|&j| j as usize)
    }

    fn any_partner(&self, i: usize, draw: u32) -> Option<usize> {
        let count: usize = self.other_lists(i).map(Vec::len).sum();
        let mut nth = ((u64::from(draw) * count as u64) >> 32) as usize;
        self.other_lists(i).find_map(|list| {
            let partner = list.get(nth).map(|&j| j as usize);
            nth = nth.saturating_sub(list.len());
            partner
        })
    }

    /// The first of a few partners from `first` on whose swap `passes`, given its turn and its gain.
    fn willing_partner(&self, i: usize, first: usize, passes: impl Fn(usize, f64) -> bool) -> Option<usize> {
        let (own, others) = (&self.holders[self.own_list(i)?], &self.holders[self.own_list(first)?]);
        let (before, after) = others.split_at(self.places[first] as usize);
        let offered = after.iter().chain(before).take(self.offers).map(|&j| j as usize);
        // The rows of the rarer label stay in the cache.
        let gain = |j: usize| if others.len() < own.len() { self.gain(j, i) } else { self.gain(i, j) };
        offered.enumerate().find(|&(nth, j)| passes(nth, gain(j))).map(|(_, j)| j)
    }

    /// The edge between the two stays cut, though either move alone would lose it.
    fn gain(&self, i: usize, j: usize) -> f64 {
        let labels = self.landscape.labels();
        self.landscape.gain(i, labels[j])
            + self.landscape.gain(j, labels[i])
            + 2.0 * weight_between(self.weights, i, j) as f64
    }

    fn list_the_holders(&mut self) {
        self.holders.iter_mut().for_each(Vec::clear);
        self.counts.groups.iter().flatten().for_each(|&i| self.enter(i as usize));
    }

    fn enter(&mut self, i: usize) {
        if let Some(list) = self.own_list(i) {
            self.places[i] = self.holders[list].len() as u32;
            self.holders[list].push(i as u32);
        }
    }

    fn relabel(&mut self, i: usize, to: Label) {
        if let Some(list) = self.own_list(i) {
            let (holders, place) = (&mut self.holders[list], self.places[i]);
            holders.swap_remove(place as usize);
            holders.get(place as usize).into_iter().for_each(|&moved| self.places[moved as usize] = place);
        }
        self.landscape.apply(i, to);
        self.enter(i);
    }

    fn swap(&mut self, i: usize, j: usize) {
        let (own, other) = (self.landscape.labels()[i], self.landscape.labels()[j]);
        self.relabel(i, other);
        self.relabel(j, own);
    }

    /// Gives each vertex its best swap, until none gains. Returns the number of swaps looked at.
    fn climb_by_swaps(&mut self, stop: &Stop) -> u64 {
        let (n, mut tried, mut since_a_gain) = (self.group_of.len(), 0, 0);
        let mut highest = self.landscape.value();
        for i in (0..n).cycle() {
            if since_a_gain == n || (i % 64 == 0 && stop.is_due()) {
                break;
            }
            let gains = self.partners(i).map(|j| (self.gain(i, j), j)).inspect(|_| tried += 1);
            since_a_gain += 1;
            if let Some((_, j)) = gains.filter(|gain| gain.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)) {
                // A gain may be mere rounding, so only a value that is the highest yet keeps the climb going.
                self.swap(i, j);
                if self.landscape.value() > highest {
                    (highest, since_a_gain) = (self.landscape.value(), 0);
                }
            }
        }
        tried
    }
}

impl<L: Landscape> Sweeper for Swaps<'_, L> {
    fn landscape(&self) -> &impl Landscape {
        &self.landscape
    }

    fn sweep(&mut self, temperature: f64, random: &mut Random) {
        let (k, first) = (self.landscape.k() as Label, random.random_range(0..VARIATES));
        let step = random.random_range(1..k);
        let (n, mut moves) = (self.group_of.len(), 0.0);
        for i in 0..n {
            let passes = |nth: usize, gain: f64| {
                gain >= -temperature * f64::from(self.variates[(first + i * self.offers + nth) % VARIATES])
            };
            let to = self.landscape.labels()[i] + step;
            let to = if to >= k { to - k } else { to };
            if passes(0, self.landscape.gain(i, to)) {
                self.relabel(i, to);
                moves += 1.0;
            } else if let Some(first) = self.any_partner(i, random.random())
                && let Some(j) = self.willing_partner(i, first, passes)
            {
                self.swap(i, j);
                moves += 2.0;
            }
        }
        // Once few swaps pass, the time that moves no longer take goes to finding them.
        let (degree, spare) = ((self.weights.nnz() / n) as f64, MOVING_SHARE - moves / n as f64);
        self.offers = 1 + (spare * degree / EDGES_AN_OFFER) as usize;
    }
}

impl<L: Landscape> Explorer for Swaps<'_, L> {
    fn sweep_work(&self) -> f64 {
        (25.0 * self.weights.rows() as f64 + MOVING_SHARE * self.weights.nnz() as f64) * NANOSECOND
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.landscape.reset(labels);
            attempt.tried += climb(&mut self.landscape);
            self.list_the_holders();
            self.offers = 1;
            Schedule::new(self.temperatures, run, self.sweep_work(), attempt).cool(self, attempt);
            let tried = self.climb_by_swaps(attempt.stop);
            attempt.tried += tried;
            attempt.spend(5.0 * tried as f64 * NANOSECOND);
            labels.copy_from_slice(self.landscape.labels());
        }
    }
}
