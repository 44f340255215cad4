//! The subproblems that make up one shard. Every shard must come to the same split by itself.
//!
//! So it is made from Q rounded to integers, and not from a relaxation, which depends on the processor's instructions and
//! on the best labels so far. Its arithmetic is + − × ÷ and √ in a fixed order, which IEEE 754 defines to the last bit.

use num_complex::Complex64;
use sha2::Digest;

use super::form::DenseForm;
use super::subproblem::Fixed;
use crate::engine::{add_numbers, digest};
use crate::math::{Label, Scalar, mix};
use crate::model::Shard;
use crate::stop::Stop;

/// Subproblems differ widely in their work, so each shard has at least so many.
const PARTS_A_SHARD: u64 = 8;
/// The integer that the largest entry becomes.
const LARGEST: f64 = 4096.0;
/// Halves and other simple fractions are common, so the rounding goes up from a point that is far from them.
const ROUNDING_POINT: f64 = 0.618_033_988_75;
/// The vectors have so many coordinates beside those of the labels.
const SPARE_COORDINATES: usize = 10;
/// Sweeps over the vectors before the first choice of a variable, and before each later one.
const FIRST_SWEEPS: usize = 30;
const LATER_SWEEPS: usize = 6;

/// Changing anything in how the parts are made needs a new name here, so that unlike shards are not merged.
const NAME: &str = "undecided vectors";

pub(super) struct Split<'a, T> {
    form: &'a DenseForm<T>,
    /// Q, row by row.
    entries: Vec<T>,
}

/// A unit vector for each variable, as in the semidefinite relaxation. Those of the fixed variables are their points.
#[derive(Clone)]
struct Vectors<T> {
    coordinates: Vec<Vec<T>>,
    fixed: Fixed,
}

fn rounded<T: Scalar>(entry: T, largest: f64) -> T {
    let whole = |part: f64| (part / largest * LARGEST + 1.0 - ROUNDING_POINT).floor();
    T::from_complex(Complex64::new(whole(entry.complex().re), whole(entry.complex().im)))
}

fn length<T: Scalar>(vector: &[T]) -> f64 {
    vector.iter().map(|each| each.real_product(*each)).sum::<f64>().sqrt()
}

fn as_a_unit<T: Scalar>(vector: &[T]) -> Vec<T> {
    let scale = length(vector).recip();
    vector.iter().map(|&each| each * scale).collect()
}

impl<'a, T: Scalar> Split<'a, T> {
    pub fn of(form: &'a DenseForm<T>) -> Self {
        let all = || form.matrix.row_iter().flat_map(|row| row.iter().copied());
        let largest = all().map(|entry| entry.complex().l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
        Self { form, entries: all().map(|entry| rounded(entry, largest)).collect() }
    }

    /// Of all that the parts are made from.
    pub fn digest(&self) -> String {
        digest(|hash| {
            hash.update(format!("{NAME} {:?} {} {}", self.form.alphabet, self.form.k(), self.form.renames));
            add_numbers(hash, self.entries.iter().flat_map(|entry| [entry.complex().re, entry.complex().im]));
        })
    }

    /// The labels that each of the shard's subproblems fixes. `None` if `stop` comes first.
    pub fn parts_of(&self, shard: Shard, stop: &Stop) -> Option<Vec<Fixed>> {
        let (root, count) = (self.root(), shard.count() as u64);
        let (last_label, free) = (self.form.last_label(&root.fixed), self.form.n() - root.fixed.len());
        let levels = (0..free)
            .find(|&levels| self.leaves(levels, last_label) >= PARTS_A_SHARD * count)
            .unwrap_or(free);
        // A shard has one leaf of each block, and not the same one of each, since some labels may be dearer than others.
        let leaves = self.leaves(levels, last_label);
        let own = (0..leaves.div_ceil(count))
            .map(|block| block * count + (mix(block) % count + shard.index() as u64) % count);
        let own: Vec<u64> = own.filter(|&leaf| leaf < leaves).collect();
        let mut parts = Vec::new();
        self.descend(root, (levels, FIRST_SWEEPS), (&own, 0), stop, &mut parts)?;
        Some(parts)
    }

    fn row(&self, variable: usize) -> &[T] {
        &self.entries[variable * self.form.n()..][..self.form.n()]
    }

    fn root(&self) -> Vectors<T> {
        let (n, width) = (self.form.n(), self.form.points.ncols() + SPARE_COORDINATES);
        let drawn = |nth: usize| T::from((mix(nth as u64) % 2048) as f64 - 1023.5);
        let vector = |i: usize| as_a_unit(&(i * width..(i + 1) * width).map(drawn).collect::<Vec<_>>());
        let root = Vectors { coordinates: (0..n).map(vector).collect(), fixed: Vec::new() };
        let pinned = self.form.pinned_by(|variable| length(self.row(variable)));
        pinned.into_iter().fold(root, |root, variable| self.with_a_label(root, variable, 0))
    }

    fn with_a_label(&self, mut vectors: Vectors<T>, variable: usize, label: Label) -> Vectors<T> {
        let mut point: Vec<T> =
            self.form.points.row(label.into()).iter().map(|&each| rounded(each, 1.0)).collect();
        point.resize(point.len() + SPARE_COORDINATES, T::default());
        vectors.coordinates[variable] = as_a_unit(&point);
        vectors.fixed.push((variable, label));
        vectors
    }

    /// The ways to label so many more variables, whichever they are, if the first needs no label above `last_label`.
    fn leaves(&self, levels: usize, last_label: Label) -> u64 {
        match levels.checked_sub(1) {
            _ if usize::from(last_label) + 1 == self.form.k() => (self.form.k() as u64).pow(levels as u32),
            Some(rest) => {
                u64::from(last_label) * self.leaves(rest, last_label) + self.leaves(rest, last_label + 1)
            }
            None => 1,
        }
    }

    /// Adds the `wanted` leaves, which lie below this subproblem and are numbered from its `first`.
    fn descend(
        &self,
        mut vectors: Vectors<T>,
        (levels, sweeps): (usize, usize),
        (mut wanted, mut first): (&[u64], u64),
        stop: &Stop,
        parts: &mut Vec<Fixed>,
    ) -> Option<()> {
        if levels == 0 || wanted.is_empty() {
            parts.extend(wanted.first().map(|_| vectors.fixed));
            return Some(());
        }
        let variable = self.variable_to_split(&mut vectors, sweeps, stop)?;
        for label in 0..=self.form.last_label(&vectors.fixed) {
            let child = self.with_a_label(vectors.clone(), variable, label);
            let end = first + self.leaves(levels - 1, self.form.last_label(&child.fixed));
            let own;
            (own, wanted) = wanted.split_at(wanted.partition_point(|&leaf| leaf < end));
            self.descend(child, (levels - 1, LATER_SWEEPS), (own, first), stop, parts)?;
            first = end;
        }
        Some(())
    }

    /// Turns each free vector towards the pull of the others, and then takes one that is both heavy and undecided.
    fn variable_to_split(&self, vectors: &mut Vectors<T>, sweeps: usize, stop: &Stop) -> Option<usize> {
        let Vectors { coordinates, fixed } = vectors;
        let free: Vec<usize> = (0..self.form.n()).filter(|&i| fixed.iter().all(|each| each.0 != i)).collect();
        let mut strengths = vec![0.0; self.form.n()];
        for &i in free.iter().cycle().take(sweeps * free.len()) {
            let mut pull = vec![T::default(); coordinates[i].len()];
            for (&entry, other) in self.row(i).iter().zip(&*coordinates) {
                pull.iter_mut().zip(other).for_each(|(sum, &each)| *sum += entry * each);
            }
            strengths[i] = length(&pull);
            if strengths[i] > f64::EPSILON {
                coordinates[i] = as_a_unit(&pull);
            }
            if stop.is_due() {
                return None;
            }
        }
        let merit = |i: usize| {
            let overlap = |&(j, _): &(usize, Label)| {
                let terms = coordinates[i].iter().zip(&coordinates[j]);
                terms.fold(Complex64::ZERO, |sum, (a, b)| sum + a.complex().conj() * b.complex()).norm_sqr()
            };
            strengths[i] * (1.0 - fixed.iter().map(overlap).fold(0.0, f64::max)).max(0.0).sqrt()
        };
        free.into_iter().map(|i| (merit(i), i)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }
}
