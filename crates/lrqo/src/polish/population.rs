//! Anneals 32 labellings of a graph at once, one in each SIMD lane, for about the price of two.
//! As they cool, copies of the better ones replace the worse.

use rand::RngExt;

use super::attempt::Attempt;
use super::cooling::{Schedule, Temperatures, exponentials};
use crate::math::{Label, Random, Rows, Sparse, vectorized};

const LANES: usize = 32;
/// Places in the tables of random numbers.
const PLACES: usize = 1 << 14;
/// With fewer sweeps than this to spend, one quick chain does better than many slower ones.
const FEWEST_SWEEPS: f64 = 2000.0;
/// Past this n the chains leave the cache, and it takes ten times as many.
const CACHED_VERTICES: usize = 30_000;
/// The labellings that a run hands back.
const RETURNED_CHAINS: usize = 8;

/// The narrowest integer that holds a vertex's total weight.
pub(super) trait Lane: Copy + Default + Ord + Into<i32> + TryFrom<i64> {
    fn saturating(value: f32) -> Self;

    // Nothing can overflow, and a check for it would keep the loops from being vectorised.
    fn plus(self, other: Self) -> Self;

    fn minus(self, other: Self) -> Self;
}

macro_rules! lanes {
    ($($type:ty),*) => {$(
        impl Lane for $type {
            #[inline(always)]
            fn saturating(value: f32) -> Self {
                value as Self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }
        }
    )*};
}

lanes!(i8, i16);

pub(super) enum Population {
    Narrow(Chains<i8>),
    Wide(Chains<i16>),
}

impl Population {
    /// `None` where the weights do not fit in a lane, or too few `sweeps` are affordable.
    pub fn new(weights: &Sparse<i64>, k: usize, sweeps: f64, random: &mut Random) -> Option<Self> {
        if sweeps < FEWEST_SWEEPS * if weights.rows() > CACHED_VERTICES { 10.0 } else { 1.0 } {
            return None;
        }
        let heaviest = (0..weights.rows())
            .map(|i| weights.row_entries(i).map(|(_, weight)| weight.abs()).sum())
            .max()?;
        let largest = i64::max(heaviest, 2 * k as i64);
        Chains::new(weights, k, largest, random)
            .map(Self::Narrow)
            .or_else(|| Chains::new(weights, k, largest, random).map(Self::Wide))
    }

    pub fn cool(
        &mut self,
        start: &[Label],
        temperatures: Temperatures,
        schedule: Schedule,
        attempt: &mut Attempt<'_>,
    ) -> Vec<Vec<Label>> {
        match self {
            Self::Narrow(chains) => chains.cool(start, temperatures, schedule, attempt),
            Self::Wide(chains) => chains.cool(start, temperatures, schedule, attempt),
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Lanes<T>([T; LANES]);

pub(super) struct Chains<T> {
    weights: Sparse<T>,
    k: T,
    labels: Vec<Lanes<T>>,
    variates: Vec<f32>,
    /// The largest loss that a move may have, and how far it turns the label.
    allowances: Vec<T>,
    steps: Vec<T>,
}

fn lane<T: Lane>(value: i64) -> T {
    T::try_from(value).unwrap_or_default()
}

impl<T: Lane> Chains<T> {
    fn new(weights: &Sparse<i64>, k: usize, largest: i64, random: &mut Random) -> Option<Self> {
        T::try_from(largest).ok()?;
        Some(Self {
            weights: weights.map(|&weight| lane(weight)),
            k: lane(k as i64),
            labels: Vec::new(),
            variates: exponentials(PLACES + LANES, random),
            allowances: vec![T::default(); PLACES + LANES],
            steps: (0..PLACES + LANES).map(|_| lane(random.random_range(1..k as i64))).collect(),
        })
    }

    fn cool(
        &mut self,
        start: &[Label],
        temperatures: Temperatures,
        mut schedule: Schedule,
        attempt: &mut Attempt<'_>,
    ) -> Vec<Vec<Label>> {
        self.labels = start.iter().map(|&label| Lanes([lane(label.into()); LANES])).collect();
        let mut previous = f64::INFINITY;
        let mut cuts = [0; LANES];
        while let Some((fraction, sweeps)) = schedule.next_stage(attempt) {
            let temperature = temperatures.at(fraction);
            if previous.is_finite() {
                self.resample(&cuts, temperature.recip() - previous.recip(), &mut attempt.random);
            }
            previous = temperature;
            cuts = vectorized(
                #[inline(always)]
                || {
                    let allowances = self.allowances.iter_mut().zip(&self.variates);
                    allowances.for_each(|(allowance, variate)| {
                        *allowance = T::saturating(variate * temperature as f32)
                    });
                    for _ in 0..sweeps {
                        self.sweep(attempt.random.random());
                    }
                    self.cuts()
                },
            );
            attempt.tried += (sweeps * start.len() * LANES) as u64;
            if cuts.iter().any(|&cut| cut as f64 >= attempt.target) {
                break;
            }
        }
        let mut ranked: Vec<usize> = (0..LANES).collect();
        ranked.sort_by_key(|&chain| -cuts[chain]);
        let labels_of =
            |&chain: &usize| self.labels.iter().map(|lanes| lanes.0[chain].into() as Label).collect();
        ranked[..RETURNED_CHAINS].iter().map(labels_of).collect()
    }

    #[inline(always)]
    fn sweep(&mut self, mut state: u64) {
        let (zero, k) = (T::default(), self.k);
        let window = |table: &[T], place: u64| -> [T; LANES] {
            *table[place as usize % PLACES..].first_chunk().unwrap_or(&[zero; LANES])
        };
        for i in 0..self.labels.len() {
            // Knuth's linear congruential generator; its high bits choose the places.
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            let (steps, allowed) = (window(&self.steps, state >> 36), window(&self.allowances, state >> 50));
            let mut current = self.labels[i].0;
            let mut proposed = [zero; LANES];
            for chain in 0..LANES {
                let label = current[chain].plus(steps[chain]);
                proposed[chain] = if label >= k { label.minus(k) } else { label };
            }
            let mut loss = [zero; LANES];
            for (j, weight) in self.weights.row_entries(i) {
                let other = &self.labels[j].0;
                for chain in 0..LANES {
                    let lost = if other[chain] == proposed[chain] { weight } else { zero };
                    let freed = if other[chain] == current[chain] { weight } else { zero };
                    loss[chain] = loss[chain].plus(lost.minus(freed));
                }
            }
            for chain in 0..LANES {
                current[chain] = if loss[chain] <= allowed[chain] { proposed[chain] } else { current[chain] };
            }
            self.labels[i].0 = current;
        }
    }

    #[inline(always)]
    fn cuts(&self) -> [i64; LANES] {
        let mut cuts = [0; LANES];
        for (i, own) in self.labels.iter().enumerate() {
            let mut row = [T::default(); LANES];
            for (j, weight) in self.weights.row_entries(i) {
                for ((sum, own), other) in row.iter_mut().zip(own.0).zip(self.labels[j].0) {
                    *sum = sum.plus(if own == other { T::default() } else { weight });
                }
            }
            cuts.iter_mut().zip(row).for_each(|(cut, row)| *cut += i64::from(row.into()));
        }
        cuts.map(|twice| twice / 2)
    }

    /// Population annealing's step: each chain gets copies in proportion to e^(Δβ·cut).
    fn resample(&mut self, cuts: &[i64; LANES], beta_step: f64, random: &mut Random) {
        let best = cuts.iter().fold(i64::MIN, |best, &cut| best.max(cut));
        let fitness = cuts.map(|cut| ((cut - best) as f64 * beta_step.min(1e3)).exp());
        let (total, offset) = (fitness.iter().sum::<f64>(), random.random::<f64>());
        let (mut reached, mut dead, mut spare) = (offset, Vec::new(), Vec::new());
        for (chain, fitness) in fitness.into_iter().enumerate() {
            let before = reached as usize;
            reached += fitness / total * LANES as f64;
            match reached as usize - before {
                0 => dead.push(chain),
                copies => spare.extend(std::iter::repeat_n(chain, copies - 1)),
            }
        }
        for lanes in &mut self.labels {
            dead.iter().zip(&spare).for_each(|(&to, &from)| lanes.0[to] = lanes.0[from]);
        }
    }
}
