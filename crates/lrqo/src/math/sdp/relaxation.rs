//! Minimises Σ Re(cost[i][j]·⟨vᵢ, vⱼ⟩) over pairs, for unit rows vᵢ whose products may have a floor.
//!
//! This is a semidefinite programme in low-rank form (Burer and Monteiro). The floors go into an augmented
//! Lagrangian, which L-BFGS minimises.

use std::collections::VecDeque;

use rayon::prelude::*;

use crate::math::{Rows, Scalar, Sparse, complex_gaussian, mirrored, stream, vectorized};
use crate::stop::Stop;

/// The weight of a violated floor, for costs of about 1.
const PENALTY: f64 = 8.0;
pub(crate) const INNER_STEPS: usize = 25;
const MEMORY: usize = 5;
const TOLERANCE: f64 = 2e-6;
/// Without a time limit: the multiplications to spend, and the range of rounds.
const FIXED_WORK: usize = 20_000_000_000;
const ROUNDS: (usize, usize) = (6, 600);
/// Up to this n, a full solve puts a floor under all pairs.
const ALL_PAIRS: usize = 2000;
/// Sums are made in pieces of this many entries, in a fixed order.
const PIECE: usize = 1 << 14;

/// A pair's cost and the multiplier of its floor.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pair<T> {
    pub cost: T,
    pub multiplier: f64,
}

impl<T: Scalar> std::ops::AddAssign for Pair<T> {
    fn add_assign(&mut self, other: Self) {
        self.cost += other.cost;
        self.multiplier += other.multiplier;
    }
}

pub(crate) struct Relaxation<T> {
    pub pairs: Sparse<Pair<T>>,
    /// No product may go below minus this.
    pub floor: Option<f64>,
    pub width: usize,
    pub rows: Vec<T>,
}

#[inline(always)]
pub(crate) fn real_inner<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let product = |a: T, b: T| a.real_product(b);
    let ((a_groups, a_rest), (b_groups, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_groups.iter().zip(b_groups) {
        (0..8).for_each(|lane| sums[lane] += product(a[lane], b[lane]));
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| product(a, b)).sum::<f64>()
}

fn long_inner<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let piece = |(a, b): (&[T], &[T])| {
        vectorized(
            #[inline(always)]
            || real_inner(a, b),
        )
    };
    a.par_chunks(PIECE).zip(b.par_chunks(PIECE)).map(piece).collect::<Vec<f64>>().iter().sum()
}

fn add_scaled<T: Scalar>(target: &mut [T], source: &[T], scale: f64) {
    let piece = |(target, source): (&mut [T], &[T])| {
        target.iter_mut().zip(source).for_each(|(sum, &entry)| *sum += entry * scale)
    };
    target.par_chunks_mut(PIECE).zip(source.par_chunks(PIECE)).for_each(piece);
}

fn normalise_rows<T: Scalar>(rows: &mut [T], width: usize) {
    for row in rows.chunks_exact_mut(width) {
        let scale = real_inner(row, row).sqrt().recip();
        row.iter_mut().for_each(|entry| *entry = *entry * scale);
    }
}

/// √(2n) columns suffice without floors. Large problems make do with fewer.
pub(crate) fn full_width(n: usize) -> usize {
    ((2 * n).isqrt() + 8).min(96).min((8_000_000 / n).max(8)).next_multiple_of(8)
}

#[derive(Clone, Copy)]
pub(crate) struct SdpEffort {
    /// Updates of the multipliers, each after [`INNER_STEPS`] steps.
    pub rounds: usize,
    /// Whether pairs that are no edge get their floor too, once they break it.
    pub all_pairs: bool,
}

impl<T: Scalar> Relaxation<T> {
    pub fn new(costs: &Sparse<T>, floor: Option<f64>, width: usize, seed: u64) -> Self {
        let n = costs.rows();
        let mut random = stream(seed, "relaxation", 0);
        let mut rows: Vec<T> =
            (0..n * width).map(|_| T::from_complex(complex_gaussian(&mut random))).collect();
        normalise_rows(&mut rows, width);
        Self { pairs: costs.map(|&cost| Pair { cost, multiplier: 0.0 }), floor, width, rows }
    }

    pub fn row(&self, i: usize) -> &[T] {
        &self.rows[i * self.width..][..self.width]
    }

    pub fn full_effort(&self) -> SdpEffort {
        let n = self.pairs.rows();
        let affordable = FIXED_WORK / (INNER_STEPS * self.width * (self.pairs.nnz() + 16 * n));
        SdpEffort { rounds: affordable.clamp(ROUNDS.0, ROUNDS.1), all_pairs: n <= ALL_PAIRS }
    }

    /// After each round, `is_enough` gets the relaxation and the share that is done, and may end the solve.
    pub fn solve(
        &mut self,
        SdpEffort { rounds, all_pairs }: SdpEffort,
        stop: &Stop,
        mut is_enough: impl FnMut(&Self, f64) -> bool,
    ) {
        for round in (0..rounds).take_while(|_| !stop.is_due()) {
            let slope = self.minimise(stop);
            let shift = self.update_multipliers();
            let is_settled = slope.max(shift) < TOLERANCE;
            let added = if all_pairs && (is_settled || round % 4 == 3) { self.add_broken_pairs() } else { 0 };
            tracing::debug!(
                "sdp round {round}: slope {slope:.1e}, multipliers moved {shift:.1e}, {added} pairs added"
            );
            if is_enough(self, (round + 1) as f64 / rounds as f64) || (is_settled && added == 0) {
                return;
            }
        }
    }

    #[inline(always)]
    fn shifted_multiplier(&self, pair: Pair<T>, own: &[T], other: &[T]) -> f64 {
        self.floor
            .map_or(0.0, |floor| (pair.multiplier - PENALTY * (real_inner(own, other) + floor)).max(0.0))
    }

    /// The augmented Lagrangian at `rows`, and its gradient along the spheres.
    fn evaluate(&self, rows: &[T], gradient: &mut [T]) -> f64 {
        let width = self.width;
        let row_value = |(i, gradient): (usize, &mut [T])| {
            vectorized(
                #[inline(always)]
                || {
                    let (own, mut penalty) = (&rows[i * width..][..width], 0.0);
                    gradient.fill(T::default());
                    for (j, pair) in self.pairs.row_entries(i) {
                        let other = &rows[j * width..][..width];
                        let shifted_multiplier = self.shifted_multiplier(pair, own, other);
                        // With the term below, this makes cost·X + shifted_multiplier²/(2·PENALTY).
                        penalty += shifted_multiplier * (pair.multiplier - shifted_multiplier / 2.0)
                            / PENALTY
                            - shifted_multiplier * self.floor.unwrap_or(0.0);
                        let coefficient = pair.cost - T::from(shifted_multiplier);
                        gradient.iter_mut().zip(other).for_each(|(sum, &entry)| *sum += coefficient * entry);
                    }
                    let along = real_inner(own, gradient);
                    gradient.iter_mut().zip(own).for_each(|(sum, &entry)| *sum += entry * -along);
                    (along + penalty) / 2.0
                },
            )
        };
        let row_values = gradient.par_chunks_mut(width).enumerate().with_min_len(64).map(row_value);
        row_values.collect::<Vec<f64>>().iter().sum()
    }

    /// A few L-BFGS steps. Returns the gradient's root mean square over the rows.
    fn minimise(&mut self, stop: &Stop) -> f64 {
        let mut gradient = vec![T::default(); self.rows.len()];
        let mut value = self.evaluate(&self.rows, &mut gradient);
        // Each step, its change of gradient, and their product.
        let mut history: VecDeque<(Vec<T>, Vec<T>, f64)> = VecDeque::new();
        let mut scale = 1.0 / (1.0 + self.pairs.nnz() as f64 / self.pairs.rows() as f64);
        for _ in (0..INNER_STEPS).take_while(|_| !stop.is_due()) {
            let mut ascent = gradient.clone();
            let mut weights = Vec::new();
            for (step, change, product) in history.iter().rev() {
                weights.push(long_inner(step, &ascent) / product);
                add_scaled(&mut ascent, change, -weights[weights.len() - 1]);
            }
            ascent.iter_mut().for_each(|entry| *entry = *entry * scale);
            for ((step, change, product), weight) in history.iter().zip(weights.iter().rev()) {
                let correction = weight - long_inner(change, &ascent) / product;
                add_scaled(&mut ascent, step, correction);
            }

            let (slope, mut new_gradient) =
                (long_inner(&gradient, &ascent), vec![T::default(); gradient.len()]);
            let accepted = (0..12).map(|tries| 0.3f64.powi(tries)).find_map(|length| {
                let mut moved = self.rows.clone();
                add_scaled(&mut moved, &ascent, -length);
                normalise_rows(&mut moved, self.width);
                let new_value = self.evaluate(&moved, &mut new_gradient);
                (new_value < value - 1e-4 * length * slope.abs()).then_some((moved, new_value))
            });
            let Some((moved, new_value)) = accepted else { break };
            let (mut step, mut change) = (moved.clone(), new_gradient.clone());
            add_scaled(&mut step, &self.rows, -1.0);
            add_scaled(&mut change, &gradient, -1.0);
            (self.rows, gradient, value) = (moved, new_gradient, new_value);
            let product = long_inner(&step, &change);
            if product > 0.0 {
                scale = product / long_inner(&change, &change);
                history.push_back((step, change, product));
                history.drain(..history.len().saturating_sub(MEMORY));
            }
        }
        (long_inner(&gradient, &gradient) / self.pairs.rows() as f64).sqrt()
    }

    /// Returns the most that a multiplier moved.
    fn update_multipliers(&mut self) -> f64 {
        let mut shift = 0.0f64;
        self.pairs = self.pairs.filter_map(|i, j, pair| {
            let multiplier = self.shifted_multiplier(pair, self.row(i.min(j)), self.row(i.max(j)));
            shift = shift.max((multiplier - pair.multiplier).abs());
            Some(Pair { multiplier, ..pair })
        });
        shift
    }

    /// Adds, for each row, the few pairs that break their floor the most. Returns how many are new.
    fn add_broken_pairs(&mut self) -> usize {
        const MOST_A_ROW: usize = 4;
        let (Some(floor), n) = (self.floor, self.pairs.rows()) else { return 0 };
        let broken_in_row = |i: usize| {
            let products = (0..i).map(|j| (real_inner(self.row(i), self.row(j)), j as u32));
            let is_new = |j: u32| self.pairs.row_slices(i).0.binary_search(&j).is_err();
            let mut broken: Vec<_> =
                products.filter(|&(product, j)| product < -floor - 1e-5 && is_new(j)).collect();
            broken.sort_by(|a, b| a.0.total_cmp(&b.0));
            broken.into_iter().take(MOST_A_ROW).map(move |(_, j)| (i as u32, j, Pair::default()))
        };
        let mut pairs: Vec<_> = (0..n).into_par_iter().flat_map_iter(broken_in_row).collect();
        let added = pairs.len();
        let is_needed = |pair: &Pair<T>| pair.multiplier > 0.0 || pair.cost.size() > 0.0 || n <= 200;
        let kept = self.pairs.upper_entries().filter(|entry| is_needed(&entry.2));
        pairs.extend(kept.map(|(i, j, pair)| (i as u32, j as u32, pair)));
        // Floors come with real costs only, so no conjugate is needed.
        self.pairs = mirrored(n, &pairs, |pair| pair);
        added
    }
}
