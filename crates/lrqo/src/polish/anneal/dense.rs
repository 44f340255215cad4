//! Metropolis annealing of one labelling of a dense graph. Its rows are full, and of narrow integers, so a move is a
//! few SIMD passes that stay in the cache.

use std::sync::Arc;

use rand::RngExt;

use super::cooling::{Schedule, Temperatures, exponentials};
use super::lanes::{LANES, Sums};
use super::rounded::Rounded;
use crate::engine::cost::NANOSECOND;
use crate::math::{Integer, Label, stream, vectorized};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

/// A sweep reads its draws from one of so many places.
const STARTS: usize = 1 << 13;

/// An entry for each vertex, in whole blocks.
type Row<T> = Vec<Sums<T>>;

/// Makes an annealer for each attempt. They share the rows.
pub(in crate::polish) type Annealers = Box<dyn Fn() -> Box<dyn Explorer> + Sync>;

/// `W` holds a weight, and `S` any sum of a row's.
#[derive(Clone)]
struct DenseAnnealer<W, S> {
    k: usize,
    rows: Arc<[Row<W>]>,
    /// For each label, the weight of each vertex's neighbours with that label. At K = 2 there is one plane: the weight
    /// towards label 1, less that towards 0.
    planes: Vec<Row<S>>,
    temperatures: Temperatures,
    /// The weights here are the graph's over this.
    unit: f64,
    /// The largest loss that a move may have, over the temperature, and how far it turns the label.
    draws: Vec<(f32, Label)>,
}

/// `None` unless `first` is a cut with at least a quarter of all edges, whose weights fit in two bytes.
pub(in crate::polish) fn annealers(first: &impl Landscape) -> Option<Annealers> {
    let weights = first.cut_weights().filter(|weights| 4 * weights.nnz() >= weights.rows().pow(2))?;
    let (k, temperatures) = (first.k(), Temperatures::of(first, &mut stream(0, "dense", 0)));
    let graph = Rounded::new(weights, temperatures.cold);
    let heaviest = graph.round(weights.data().iter().map(|weight| weight.abs()).max()?);
    let fits = |weight: i64, sum: i64| heaviest <= weight.min(sum / weights.rows() as i64);
    if fits(i8::LARGEST, i16::LARGEST) {
        Some(DenseAnnealer::<i8, i16>::new(graph, k, temperatures).for_each_attempt())
    } else if fits(i8::LARGEST, i32::LARGEST) {
        Some(DenseAnnealer::<i8, i32>::new(graph, k, temperatures).for_each_attempt())
    } else {
        fits(i16::LARGEST, i32::LARGEST)
            .then(|| DenseAnnealer::<i16, i32>::new(graph, k, temperatures).for_each_attempt())
    }
}

impl<W: Integer, S: Integer + From<W>> DenseAnnealer<W, S> {
    fn new(graph: Rounded<'_>, k: usize, temperatures: Temperatures) -> Self {
        let (n, random) = (graph.weights.rows(), &mut stream(0, "dense", 1));
        let row = |i: u32| {
            let mut row = zeros(n);
            graph.row(i).for_each(|(j, weight)| row[j / LANES].0[j % LANES] = W::truncated(weight));
            row
        };
        let variates = exponentials(STARTS + n, random).into_iter();
        Self {
            k,
            rows: (0..n as u32).map(row).collect(),
            planes: vec![zeros(n); if k == 2 { 1 } else { k }],
            temperatures,
            unit: graph.unit as f64,
            draws: variates.map(|variate| (variate, random.random_range(1..k as Label))).collect(),
        }
    }

    fn for_each_attempt(self) -> Annealers {
        Box::new(move || Box::new(self.clone()))
    }

    fn load(&mut self, labels: &[Label]) {
        self.planes.fill(zeros(labels.len()));
        vectorized(
            #[inline(always)]
            || {
                for (row, &label) in self.rows.iter().zip(labels) {
                    match &mut self.planes[..] {
                        [plane] if label == 0 => combine(plane, row, S::minus),
                        [plane] => combine(plane, row, S::plus),
                        planes => combine(&mut planes[usize::from(label)], row, S::plus),
                    }
                }
            },
        );
    }

    /// Offers each vertex one move, with the draws from `start` on.
    fn sweep(&mut self, labels: &mut [Label], temperature: f32, start: usize) {
        let (offers, rows) = (labels.iter_mut().zip(&self.draws[start..]).enumerate(), &self.rows[..]);
        let sum = |plane: &[Sums<S>], i: usize| Into::<i64>::into(plane[i / LANES].0[i % LANES]);
        vectorized(
            #[inline(always)]
            || match &mut self.planes[..] {
                [plane] => {
                    for (i, (own, &(variate, _))) in offers {
                        // A product, since a branch on the label would be mispredicted half of the time.
                        if (sum(plane, i) * (1 - 2 * i64::from(*own))) as f32 <= variate * temperature {
                            match own {
                                0 => combine(plane, &rows[i], |sum, weight| sum.plus(weight).plus(weight)),
                                _ => combine(plane, &rows[i], |sum, weight| sum.minus(weight).minus(weight)),
                            }
                            *own ^= 1;
                        }
                    }
                }
                planes => {
                    for (i, (own, &(variate, turn))) in offers {
                        let (from, to) = (usize::from(*own), usize::from(*own + turn));
                        let to = to.min(to.wrapping_sub(self.k));
                        if (sum(&planes[to], i) - sum(&planes[from], i)) as f32 <= variate * temperature {
                            combine(&mut planes[from], &rows[i], S::minus);
                            combine(&mut planes[to], &rows[i], S::plus);
                            *own = to as Label;
                        }
                    }
                }
            },
        );
    }
}

fn zeros<T: Integer>(n: usize) -> Row<T> {
    vec![Sums([T::default(); LANES]); n.div_ceil(LANES)]
}

#[inline(always)]
fn combine<W: Copy, S: Copy + From<W>>(
    plane: &mut [Sums<S>],
    row: &[Sums<W>],
    operation: impl Fn(S, S) -> S,
) {
    for (sums, weights) in plane.iter_mut().zip(row) {
        let mut next = sums.0;
        next.iter_mut().zip(&weights.0).for_each(|(sum, &weight)| *sum = operation(*sum, weight.into()));
        sums.0 = next;
    }
}

impl<W: Integer, S: Integer + From<W>> Explorer for DenseAnnealer<W, S> {
    fn sweep_work(&self) -> f64 {
        let (n, bytes) = (self.rows.len() as f64, (size_of::<W>() + size_of::<S>()) as f64);
        (2.0 * n + if self.k == 2 { 0.001 } else { 0.002 } * bytes * n * n) * NANOSECOND
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.load(labels);
            let mut schedule = Schedule::new(self.temperatures, run, self.sweep_work(), attempt);
            while let Some((temperature, sweeps)) = schedule.next_stage(attempt) {
                for _ in 0..sweeps {
                    let start = attempt.random.random_range(0..STARTS);
                    self.sweep(labels, (temperature / self.unit) as f32, start);
                }
                attempt.tried += (sweeps * labels.len()) as u64;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Rows, mirrored, random_labels};

    fn sweeps_as_a_plain_loop_does<W: Integer, S: Integer + From<W>>(k: usize, unit: i64) {
        let (n, random) = (200, &mut stream(0, "dense", k as u64));
        let pairs = (0..n as u32).flat_map(|j| (0..j).map(move |i| (i, j))).step_by(2);
        let heaviest = unit * W::LARGEST;
        let edges: Vec<_> = pairs.map(|(i, j)| (i, j, random.random_range(-heaviest..=heaviest))).collect();
        let graph = Rounded { weights: &mirrored(n, &edges, |weight| weight), unit };
        let mut annealer = DenseAnnealer::<W, S>::new(graph, k, Temperatures::default());
        let (mut labels, temperature) = (random_labels(n, k, random), 2.0 * W::LARGEST as f32);
        let mut swept = labels.clone();
        annealer.load(&swept);
        for start in [5, 300, 4000] {
            for (i, &(variate, turn)) in (0..n).zip(&annealer.draws[start..]) {
                let to = (labels[i] + turn) % k as Label;
                let sign = |j: usize| i64::from(labels[j] == to) - i64::from(labels[j] == labels[i]);
                let term = |(j, weight): (usize, i64)| (weight as f64 / unit as f64).round() as i64 * sign(j);
                let loss: i64 = graph.weights.row_entries(i).map(term).sum();
                labels[i] = if loss as f32 <= variate * temperature { to } else { labels[i] };
            }
            annealer.sweep(&mut swept, temperature, start);
            assert_eq!(swept, labels, "K = {k}");
        }
    }

    #[test]
    fn a_sweep_makes_the_moves_of_a_plain_loop_over_the_vertices() {
        for k in [2, 3, 7] {
            sweeps_as_a_plain_loop_does::<i8, i16>(k, 1);
            sweeps_as_a_plain_loop_does::<i8, i32>(k, 1000);
            sweeps_as_a_plain_loop_does::<i16, i32>(k, 1);
        }
    }
}
