//! Metropolis annealing of one labelling of a dense graph. Its rows are full, and of narrow integers, so a move is a
//! few SIMD passes that stay in the cache.

use rand::RngExt;

use super::cooling::{Schedule, Temperatures, exponentials};
use super::rounded::Rounded;
use crate::engine::cost::NANOSECOND;
use crate::math::{Integer, Label, Random, vectorized};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

/// A sweep reads its draws from one of so many places.
const STARTS: usize = 1 << 13;

struct DenseAnnealer<T> {
    k: usize,
    rows: Vec<Vec<T>>,
    totals: Vec<i32>,
    /// For each label and vertex, the weight of its neighbours with that label. At K = 2, the totals stand in for label 0.
    towards: Vec<Vec<i32>>,
    temperatures: Temperatures,
    /// The weights here are the graph's over this.
    unit: f64,
    /// The largest loss that a move may have, over the temperature, and how far it turns the label.
    draws: Vec<(f32, Label)>,
}

/// `None` unless `first` is a cut with at least a quarter of all edges, whose weights fit in two bytes.
pub(in crate::polish) fn annealer(
    first: &impl Landscape,
    temperatures: Temperatures,
    random: &mut Random,
) -> Option<Box<dyn Explorer>> {
    let weights = first.cut_weights().filter(|weights| 4 * weights.nnz() >= weights.rows().pow(2))?;
    let graph = Rounded::new(weights, temperatures.cold);
    let heaviest = graph.round(weights.data().iter().map(|weight| weight.abs()).max()?);
    match heaviest {
        _ if heaviest > i16::LARGEST.min(i32::LARGEST / weights.rows() as i64) => None,
        ..=i8::LARGEST => Some(Box::new(DenseAnnealer::<i8>::new(graph, first.k(), temperatures, random))),
        _ => Some(Box::new(DenseAnnealer::<i16>::new(graph, first.k(), temperatures, random))),
    }
}

impl<T: Integer + Into<i32>> DenseAnnealer<T> {
    fn new(graph: Rounded<'_>, k: usize, temperatures: Temperatures, random: &mut Random) -> Self {
        let n = graph.weights.rows();
        let row = |i: u32| {
            let mut row = vec![T::default(); n];
            graph.row(i).for_each(|(j, weight)| row[j] = T::truncated(weight));
            row
        };
        let rows: Vec<Vec<T>> = (0..n as u32).map(row).collect();
        let totals =
            rows.iter().map(|row| row.iter().map(|&weight| Into::<i32>::into(weight)).sum()).collect();
        let variates = exponentials(STARTS + n, random);
        let draws =
            variates.into_iter().map(|variate| (variate, random.random_range(1..k as Label))).collect();
        let towards = (0..k).map(|label| vec![0; if k == 2 && label == 0 { 0 } else { n }]).collect();
        Self { k, rows, totals, towards, temperatures, unit: graph.unit as f64, draws }
    }

    fn load(&mut self, labels: &[Label]) {
        self.towards.iter_mut().for_each(|sums| sums.fill(0));
        vectorized(
            #[inline(always)]
            || {
                for (row, &label) in self.rows.iter().zip(labels) {
                    combine(&mut self.towards[usize::from(label)], row, i32::wrapping_add);
                }
            },
        );
    }

    #[inline(always)]
    fn sum(&self, i: usize, label: Label) -> i64 {
        let kept = self.towards[usize::from(label)].get(i).copied();
        kept.unwrap_or_else(|| self.totals[i] - self.towards[1][i]).into()
    }

    /// Offers each vertex one move, with the draws from `start` on.
    fn sweep(&mut self, labels: &mut [Label], temperature: f32, start: usize) {
        vectorized(
            #[inline(always)]
            || {
                for (i, own) in labels.iter_mut().enumerate() {
                    let (variate, turn) = self.draws[start + i];
                    let to = *own + turn;
                    let to = if usize::from(to) >= self.k { to - self.k as Label } else { to };
                    if (self.sum(i, to) - self.sum(i, *own)) as f32 <= variate * temperature {
                        combine(&mut self.towards[usize::from(*own)], &self.rows[i], i32::wrapping_sub);
                        combine(&mut self.towards[usize::from(to)], &self.rows[i], i32::wrapping_add);
                        *own = to;
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn combine<T: Copy + Into<i32>>(sums: &mut [i32], row: &[T], operation: impl Fn(i32, i32) -> i32) {
    for (sum, &weight) in sums.iter_mut().zip(row) {
        *sum = operation(*sum, weight.into());
    }
}

impl<T: Integer + Into<i32>> Explorer for DenseAnnealer<T> {
    fn sweep_work(&self) -> f64 {
        let n = self.rows.len() as f64;
        (4.0 * n + if self.k == 2 { 0.008 } else { 0.016 } * n * n) * NANOSECOND
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.load(labels);
            let mut schedule = Schedule::new(self.temperatures, run, self.sweep_work(), attempt);
            while let Some((temperature, sweeps)) = schedule.next_stage(attempt) {
                for _ in 0..sweeps {
                    self.sweep(
                        labels,
                        (temperature / self.unit) as f32,
                        attempt.random.random_range(0..STARTS),
                    );
                }
                attempt.tried += (sweeps * labels.len()) as u64;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Rows, mirrored, random_labels, stream};

    #[test]
    fn a_sweep_makes_the_moves_of_a_plain_loop_over_the_vertices() {
        for k in [2, 3, 7] {
            let (n, random) = (90, &mut stream(0, "dense", k as u64));
            let pairs = (0..n as u32).flat_map(|j| (0..j).map(move |i| (i, j))).step_by(2);
            let edges: Vec<_> = pairs.map(|(i, j)| (i, j, random.random_range(-30_000..30_000))).collect();
            let graph = Rounded { weights: &mirrored(n, &edges, |weight| weight), unit: 1 };
            let mut annealer = DenseAnnealer::<i16>::new(graph, k, Temperatures::default(), random);
            let mut labels = random_labels(n, k, random);
            let mut swept = labels.clone();
            annealer.load(&swept);
            for start in [5, 300, 4000] {
                for (i, &(variate, turn)) in (0..n).zip(&annealer.draws[start..]) {
                    let to = (labels[i] + turn) % k as Label;
                    let sign = |j: usize| i64::from(labels[j] == to) - i64::from(labels[j] == labels[i]);
                    let loss: i64 = graph.weights.row_entries(i).map(|(j, weight)| weight * sign(j)).sum();
                    labels[i] = if loss as f32 <= variate * 5e4 { to } else { labels[i] };
                }
                annealer.sweep(&mut swept, 5e4, start);
                assert_eq!(swept, labels, "K = {k}");
            }
        }
    }
}
