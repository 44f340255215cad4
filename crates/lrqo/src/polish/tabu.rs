//! Multiple-operator search, after Ma and Hao (2017).
//!
//! Descend by the best single moves (O1) and double moves along an edge (O2). Diversify by tabu single
//! moves (O3) and double moves into two random parts (O4). When stuck, move vertices at random (O5).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::attempt::Attempt;
use super::coarsen::Clusters;
use super::crossover::cross;
use super::tournament::Tournament;
use crate::math::Label;
use crate::scoring::Landscape;

const DIVERSIFYING_MOVES: usize = 500;
const ROUNDS_BETWEEN_CROSSINGS: usize = 4;
const ROUNDS_BETWEEN_CLUSTERS: usize = 32;
const CLUSTER_SWEEPS: usize = 300;
const ROUNDS_BEFORE_SHAKING: usize = 1000;
/// The vertices that O2 and O4 look through, from a random one on.
const PAIR_WINDOW: usize = 64;
const PART_WINDOW: usize = 256;
/// Without a time limit, the moves that one attempt looks at, and at most so many for each vertex.
const FIXED_WORK: f64 = 4e7;
const MOST_WORK_A_VERTEX: f64 = 4e4;

struct Tabu<'a, 'b, L> {
    landscape: &'a mut L,
    attempt: &'a mut Attempt<'b>,
    /// The best move of each vertex that is not tabu.
    moves: Tournament,
    free_from: Vec<u64>,
    releases: BinaryHeap<Reverse<(u64, usize)>>,
    clock: u64,
    neighbours: Vec<usize>,
    work: u64,
}

pub(super) fn tabu(landscape: &mut impl Landscape, attempt: &mut Attempt<'_>) {
    let n = landscape.labels().len();
    let fixed = (FIXED_WORK * attempt.share).min(MOST_WORK_A_VERTEX * n as f64) as u64;
    let work = if attempt.is_timed() { u64::MAX } else { fixed };
    let clusters = Clusters::of(landscape);
    let moves = Tournament::new(n);
    let mut search = Tabu {
        landscape,
        attempt,
        moves,
        free_from: vec![0; n],
        releases: BinaryHeap::new(),
        clock: 0,
        neighbours: Vec::new(),
        work,
    };
    search.refresh_all();
    let mut stale_rounds = 0;
    while !search.is_over() {
        let before = search.attempt.best_value;
        search.descend();
        search.attempt.consider(search.landscape);
        search.attempt.progress(search.attempt.tried as f64 / work as f64);
        stale_rounds = if search.attempt.best_value > before { 0 } else { stale_rounds + 1 };
        if stale_rounds > ROUNDS_BEFORE_SHAKING {
            search.perturb_at_random();
            stale_rounds = 0;
        } else {
            if stale_rounds % ROUNDS_BETWEEN_CROSSINGS == ROUNDS_BETWEEN_CROSSINGS - 1 {
                search.cross_with_best();
            }
            if let Some(clusters) = clusters.as_ref().filter(|_| stale_rounds % ROUNDS_BETWEEN_CLUSTERS == 1)
            {
                let mut best = search.landscape.clone();
                best.reset(&search.attempt.best);
                clusters.improve(&mut best, CLUSTER_SWEEPS, search.attempt);
            }
            search.diversify();
        }
    }
}

impl<L: Landscape> Tabu<'_, '_, L> {
    fn n(&self) -> usize {
        self.free_from.len()
    }

    fn is_over(&self) -> bool {
        self.attempt.tried >= self.work || self.attempt.is_over()
    }

    fn refresh(&mut self, i: usize) {
        let gain =
            if self.free_from[i] > self.clock { f64::NEG_INFINITY } else { self.landscape.best_move(i).1 };
        self.moves.set(i, gain, self.attempt.random.random());
        self.attempt.tried += 1;
    }

    fn refresh_all(&mut self) {
        self.moves.set_all(|i| {
            let gain = if self.free_from[i] > self.clock {
                f64::NEG_INFINITY
            } else {
                self.landscape.best_move(i).1
            };
            (gain, self.attempt.random.random())
        });
        self.attempt.tried += self.n() as u64;
    }

    fn make(&mut self, i: usize, to: Label) {
        self.landscape.apply(i, to);
        self.landscape.neighbours(i, &mut self.neighbours);
        if 2 * self.neighbours.len() > self.n() {
            return self.refresh_all();
        }
        self.refresh(i);
        (0..self.neighbours.len()).for_each(|nth| self.refresh(self.neighbours[nth]));
    }

    fn make_tabu(&mut self, i: usize, to: Label) {
        self.free_from[i] = self.clock + self.attempt.random.random_range(3..=(self.n() as u64 / 10).max(5));
        self.releases.push(Reverse((self.free_from[i], i)));
        self.make(i, to);
    }

    fn advance_clock(&mut self, ticks: u64) {
        self.clock += ticks;
        while let Some(&Reverse((_, i))) = self.releases.peek().filter(|release| release.0.0 <= self.clock) {
            self.releases.pop();
            self.refresh(i);
        }
    }

    fn window(&mut self, size: usize) -> impl Iterator<Item = usize> + use<L> {
        let (n, first) = (self.n(), self.attempt.random.random_range(0..self.free_from.len()));
        (first..n).chain(0..first).take(size)
    }

    fn descend(&mut self) {
        self.advance_clock(self.n() as u64 + 5);
        while !self.attempt.stop.is_due() {
            let (i, gain) = self.moves.leader();
            if gain > self.landscape.noise() {
                self.make(i, self.landscape.best_move(i).0);
            } else if let Some(pair) = self.best_pair() {
                pair.into_iter().for_each(|(i, to)| self.make(i, to));
            } else {
                return;
            }
        }
    }

    /// O2: the best two moves along an edge, if they gain.
    fn best_pair(&mut self) -> Option<[(usize, Label); 2]> {
        let (mut best, mut most) = (None, 4.0 * self.landscape.noise());
        for i in self.window(PAIR_WINDOW) {
            let (from, (to, first_gain)) = (self.landscape.labels()[i], self.landscape.best_move(i));
            self.landscape.apply(i, to);
            self.landscape.neighbours(i, &mut self.neighbours);
            for &j in &self.neighbours {
                let (second, gain) = self.landscape.best_move(j);
                if first_gain + gain > most {
                    (best, most) = (Some([(i, to), (j, second)]), first_gain + gain);
                }
            }
            self.landscape.apply(i, from);
            self.attempt.tried += self.neighbours.len() as u64;
        }
        best
    }

    fn diversify(&mut self) {
        let (to_beat, k) = (self.landscape.value() + self.landscape.noise(), self.landscape.k() as Label);
        for step in 0..DIVERSIFYING_MOVES {
            if self.landscape.value() > to_beat || (step % 32 == 0 && self.is_over()) {
                return;
            }
            self.advance_clock(1);
            let (leader, gain) = self.moves.leader();
            if self.attempt.random.random() && gain.is_finite() {
                self.make_tabu(leader, self.landscape.best_move(leader).0);
            } else {
                let part = self.attempt.random.random_range(0..k);
                let other = (part + self.attempt.random.random_range(1..k)) % k;
                self.move_best_into(part);
                self.move_best_into(other);
            }
        }
    }

    /// Half of O4.
    fn move_best_into(&mut self, part: Label) {
        let movable = self
            .window(PART_WINDOW)
            .filter(|&i| self.landscape.labels()[i] != part && self.free_from[i] <= self.clock);
        let best = movable.map(|i| (self.landscape.gain(i, part), i)).max_by(|a, b| a.0.total_cmp(&b.0));
        self.attempt.tried += PART_WINDOW.min(self.n()) as u64 / 4 + 1;
        if let Some((_, i)) = best {
            self.make_tabu(i, part);
        }
    }

    /// Lets the best labels take what is better in the current ones. The search itself goes on as it was.
    fn cross_with_best(&mut self) {
        let Some(weights) = self.landscape.cut_weights() else { return };
        let (mut labels, mut child) = (self.attempt.best.clone(), self.landscape.clone());
        cross(weights, child.k(), &mut labels, child.labels());
        self.attempt.tried += weights.nnz() as u64;
        if labels != self.attempt.best {
            child.reset(&labels);
            self.attempt.consider(&child);
        }
    }

    fn perturb_at_random(&mut self) {
        let (n, k) = (self.n(), self.landscape.k() as Label);
        let mut labels = self.landscape.labels().to_vec();
        for _ in 0..n.div_ceil(10) {
            let i = self.attempt.random.random_range(0..n);
            labels[i] = (labels[i] + self.attempt.random.random_range(1..k)) % k;
        }
        self.landscape.reset(&labels);
        self.refresh_all();
    }
}
