//! Multiple-operator search, after Ma and Hao (2017).
//!
//! Descend by the best single moves (O1) and double moves along an edge (O2). Diversify by tabu single
//! moves (O3) and double moves into two random parts (O4). When stuck, move vertices at random (O5).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::tournament::Tournament;
use crate::engine::cost::NANOSECOND;
use crate::math::Label;
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

const DIVERSIFYING_MOVES: usize = 500;
const ROUNDS_BEFORE_SHAKING: usize = 1000;
/// The vertices that O2 and O4 look through, from a random one on.
const PAIR_WINDOW: usize = 64;
const PART_WINDOW: usize = 256;
/// The estimated seconds of looking at one move.
const MOVE_WORK: f64 = 45.0 * NANOSECOND;
/// The moves looked at for each vertex that count as a sweep.
const SWEEP: usize = 10;

pub(crate) struct Tabu<L> {
    landscape: L,
    move_work: f64,
}

impl<L: Landscape> Tabu<L> {
    /// It looks at `factor` times as many moves for the same work.
    pub fn new(landscape: L, factor: f64) -> Self {
        Self { landscape, move_work: MOVE_WORK / factor }
    }

    /// The estimated seconds of so many moves for each vertex, if every move touches them all.
    pub fn work_of(&self, moves: f64) -> f64 {
        moves * (self.landscape.labels().len() as f64).powi(2) * self.move_work
    }
}

impl<L: Landscape> Explorer for Tabu<L> {
    fn sweep_work(&self) -> f64 {
        (SWEEP * self.landscape.labels().len()) as f64 * self.move_work
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.landscape.reset(labels);
            let n = labels.len();
            let mut search = Search {
                landscape: &mut self.landscape,
                move_work: self.move_work,
                last_move: attempt.tried + (run.sweeps * SWEEP * n) as u64,
                attempt,
                moves: Tournament::new(n),
                free_from: vec![0; n],
                releases: BinaryHeap::new(),
                clock: 0,
                neighbours: Vec::new(),
            };
            search.run(labels);
        }
    }
}

struct Search<'a, 'b, L> {
    landscape: &'a mut L,
    move_work: f64,
    attempt: &'a mut Attempt<'b>,
    /// The best move of each vertex that is not tabu.
    moves: Tournament,
    free_from: Vec<u64>,
    releases: BinaryHeap<Reverse<(u64, usize)>>,
    clock: u64,
    neighbours: Vec<usize>,
    /// The count of moves looked at that ends the run.
    last_move: u64,
}

impl<L: Landscape> Search<'_, '_, L> {
    /// Leaves the best labels that it passes in `best`.
    fn run(&mut self, best: &mut [Label]) {
        let (mut best_value, mut stale_rounds, mut counted) = (f64::NEG_INFINITY, 0, self.attempt.tried);
        self.refresh_all();
        loop {
            self.descend();
            stale_rounds += 1;
            if self.landscape.value() > best_value + self.landscape.noise() {
                (best_value, stale_rounds) = (self.landscape.value(), 0);
                best.copy_from_slice(self.landscape.labels());
                self.attempt.consider(self.landscape);
            }
            self.attempt.spend((self.attempt.tried - counted) as f64 * self.move_work);
            counted = self.attempt.tried;
            if self.is_over() {
                return;
            } else if stale_rounds > ROUNDS_BEFORE_SHAKING {
                self.perturb_at_random();
                stale_rounds = 0;
            } else {
                self.diversify();
            }
        }
    }

    fn n(&self) -> usize {
        self.free_from.len()
    }

    fn is_over(&self) -> bool {
        self.attempt.tried >= self.last_move || self.attempt.must_stop()
    }

    fn refresh(&mut self, i: usize) {
        let is_tabu = self.free_from[i] > self.clock;
        let gain = if is_tabu { f64::NEG_INFINITY } else { self.landscape.best_move(i).1 };
        self.moves.set(i, gain, self.attempt.random.random());
        self.attempt.tried += 1;
    }

    fn refresh_all(&mut self) {
        self.moves.set_all(|i| {
            let is_tabu = self.free_from[i] > self.clock;
            let gain = if is_tabu { f64::NEG_INFINITY } else { self.landscape.best_move(i).1 };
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

    /// Makes the best move into `part` within a window of vertices, which is half of O4.
    fn move_best_into(&mut self, part: Label) {
        let window = self.window(PART_WINDOW);
        let movable =
            window.filter(|&i| self.landscape.labels()[i] != part && self.free_from[i] <= self.clock);
        let best = movable.map(|i| (self.landscape.gain(i, part), i)).max_by(|a, b| a.0.total_cmp(&b.0));
        self.attempt.tried += PART_WINDOW.min(self.n()) as u64 / 4 + 1;
        if let Some((_, i)) = best {
            self.make_tabu(i, part);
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
