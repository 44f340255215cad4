//! A labelling that knows the gain of every single move, for each form of objective.

use num_complex::Complex64;
use rayon::prelude::*;

use super::quantize::Quantized;
use crate::math::{LONG_ROW, Label, Roots, Rows, Sparse};
use crate::model::{Factor, Form, Objective};

/// The sums for so many labels fit in registers.
const FEW_LABELS: usize = 3;
/// A graph with so many ends of edges is summed on all the cores.
const ENDS_TO_SHARE: usize = 1 << 21;

/// Runs `$body` with `$new`, a function that makes a landscape of the type that suits the objective.
macro_rules! with_landscapes {
    ($objective:expr, |$new:ident| $body:expr) => {{
        use $crate::model::Form;
        use $crate::scoring::{CutLandscape, FactorFields, MatrixFields, QuadraticLandscape};
        let roots = &$objective.roots;
        match &$objective.form {
            Form::Cut(weights) => {
                let quantized = $crate::scoring::Quantized::precise(weights);
                let $new = || CutLandscape::new(&quantized, roots.k());
                $body
            }
            Form::Hermitian(entries) => {
                let ceiling = $objective.ceiling();
                let $new =
                    || QuadraticLandscape::new(MatrixFields { entries, fields: Vec::new() }, roots, ceiling);
                $body
            }
            Form::LowRank(factor) | Form::NegatedLowRank(factor) => {
                let (sign, noise_scale) = FactorFields::sign_and_scale(&$objective);
                let fields = || FactorFields { factor, sign, response: Vec::new() };
                let $new = || QuadraticLandscape::new(fields(), roots, noise_scale);
                $body
            }
        }
    }};
}

pub(crate) use with_landscapes;

pub(crate) trait Landscape: Clone + Send + Sync {
    fn k(&self) -> usize;

    fn labels(&self) -> &[Label];

    /// Starts again from `labels`, which also clears any rounding drift.
    fn reset(&mut self, labels: &[Label]);

    fn value(&self) -> f64;

    /// Gains up to this may be rounding.
    fn noise(&self) -> f64;

    /// The best label other than the current one, and its gain.
    fn best_move(&self, i: usize) -> (Label, f64);

    fn gain(&self, i: usize, to: Label) -> f64;

    fn apply(&mut self, i: usize, to: Label);

    /// Lists the other coordinates whose gains a move of `i` changes.
    fn neighbours(&self, i: usize, list: &mut Vec<usize>);

    /// The objective's value for a value of 1 here.
    fn unit(&self) -> f64 {
        1.0
    }

    /// The integer weights, if this is a cut.
    fn cut_weights(&self) -> Option<&Sparse<i64>> {
        None
    }
}

#[derive(Clone)]
pub(crate) struct CutLandscape<'a> {
    weights: &'a Sparse<i64>,
    unit: f64,
    k: usize,
    labels: Vec<Label>,
    /// For each vertex and label, the weight of its neighbours with that label.
    towards: Vec<i64>,
    value: i64,
}

impl<'a> CutLandscape<'a> {
    pub fn new(quantized: &'a Quantized, k: usize) -> Self {
        let Quantized { weights, unit } = quantized;
        Self { weights, unit: *unit, k, labels: Vec::new(), towards: Vec::new(), value: 0 }
    }

    #[inline(always)]
    fn exact_gain(&self, i: usize, to: Label) -> i64 {
        self.towards[i * self.k + usize::from(self.labels[i])] - self.towards[i * self.k + usize::from(to)]
    }
}

impl Landscape for CutLandscape<'_> {
    fn k(&self) -> usize {
        self.k
    }

    fn labels(&self) -> &[Label] {
        &self.labels
    }

    fn reset(&mut self, labels: &[Label]) {
        self.labels = labels.to_vec();
        self.towards.clear();
        self.towards.resize(labels.len() * self.k, 0);
        let (k, weights) = (self.k, self.weights);
        let row_cut = |(i, towards): (usize, &mut [i64])| {
            let mut total = 0;
            if k <= FEW_LABELS && weights.row_slices(i).0.len() >= LONG_ROW {
                // Sums in memory would wait for each other.
                let add = |sums: [i64; FEW_LABELS], (j, weight): (usize, i64)| {
                    std::array::from_fn(|label| {
                        sums[label] + (weight & -i64::from(usize::from(labels[j]) == label))
                    })
                };
                let sums = weights.row_entries(i).fold([0; FEW_LABELS], add);
                towards.copy_from_slice(&sums[..k]);
                total = sums.iter().sum();
            } else {
                for (j, weight) in weights.row_entries(i) {
                    towards[usize::from(labels[j])] += weight;
                    total += weight;
                }
            }
            total - towards[usize::from(labels[i])]
        };
        let twice_the_cut: i64 = match weights.nnz() < ENDS_TO_SHARE {
            true => self.towards.chunks_exact_mut(k).enumerate().map(row_cut).sum(),
            false => self.towards.par_chunks_exact_mut(k).enumerate().map(row_cut).sum(),
        };
        self.value = twice_the_cut / 2;
    }

    fn value(&self) -> f64 {
        self.value as f64
    }

    fn noise(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn best_move(&self, i: usize) -> (Label, f64) {
        let (towards, current) = (&self.towards[i * self.k..][..self.k], usize::from(self.labels[i]));
        // Counting on from the current label spreads ties over all the labels.
        let next = |label: usize| if label + 1 == self.k { 0 } else { label + 1 };
        let (mut best, mut label) = (next(current), next(current));
        for _ in 2..self.k {
            label = next(label);
            best = if towards[label] < towards[best] { label } else { best };
        }
        (best as Label, (towards[current] - towards[best]) as f64)
    }

    #[inline(always)]
    fn gain(&self, i: usize, to: Label) -> f64 {
        self.exact_gain(i, to) as f64
    }

    #[inline(always)]
    fn apply(&mut self, i: usize, to: Label) {
        self.value += self.exact_gain(i, to);
        let from = std::mem::replace(&mut self.labels[i], to);
        for (j, weight) in self.weights.row_entries(i) {
            self.towards[j * self.k + usize::from(from)] -= weight;
            self.towards[j * self.k + usize::from(to)] += weight;
        }
    }

    fn neighbours(&self, i: usize, list: &mut Vec<usize>) {
        list.clear();
        list.extend(self.weights.row_entries(i).map(|(j, _)| j));
    }

    fn unit(&self) -> f64 {
        self.unit
    }

    fn cut_weights(&self) -> Option<&Sparse<i64>> {
        Some(self.weights)
    }
}

/// Keeps each coordinate's field, Σⱼ Qᵢⱼzⱼ over j ≠ i, up to date.
pub(crate) trait Fields: Clone + Send + Sync {
    /// Returns the value of `labels`.
    fn reset(&mut self, labels: &[Label], roots: &Roots) -> f64;

    fn at(&self, i: usize, z: Complex64) -> Complex64;

    fn shift(&mut self, i: usize, change: Complex64);

    fn linked(&self, i: usize) -> impl Iterator<Item = usize>;
}

#[derive(Clone)]
pub(crate) struct MatrixFields<'a> {
    pub entries: &'a Sparse<Complex64>,
    pub fields: Vec<Complex64>,
}

impl Fields for MatrixFields<'_> {
    fn reset(&mut self, labels: &[Label], roots: &Roots) -> f64 {
        let field = |i: usize| self.entries.row_entries(i).map(|(j, entry)| entry * roots[labels[j]]).sum();
        self.fields = (0..labels.len()).map(field).collect();
        self.fields.iter().zip(labels).map(|(field, &label)| (roots[label].conj() * field).re).sum()
    }

    fn at(&self, i: usize, _: Complex64) -> Complex64 {
        self.fields[i]
    }

    fn shift(&mut self, i: usize, change: Complex64) {
        self.entries.row_entries(i).for_each(|(j, entry)| self.fields[j] += entry.conj() * change);
    }

    fn linked(&self, i: usize) -> impl Iterator<Item = usize> {
        self.entries.row_entries(i).map(|(j, _)| j)
    }
}

#[derive(Clone)]
pub(crate) struct FactorFields<'a> {
    pub factor: &'a Factor,
    /// The value is ‖V†z‖² times this.
    pub sign: f64,
    /// V†z.
    pub response: Vec<Complex64>,
}

impl FactorFields<'_> {
    /// The sign, and the size of the sums whose rounding could pass for a gain. Near a minimum V†z is about as long as
    /// one row, though its own rounding comes from all of them.
    pub fn sign_and_scale(objective: &Objective) -> (f64, f64) {
        let Form::NegatedLowRank(factor) = &objective.form else { return (1.0, objective.ceiling()) };
        let longest = (0..factor.rows()).map(|i| factor.row_norm(i)).fold(0.0, f64::max);
        (-1.0, longest * factor.row_norm_sum())
    }
}

impl Fields for FactorFields<'_> {
    fn reset(&mut self, labels: &[Label], roots: &Roots) -> f64 {
        self.response = self.factor.response(labels, roots);
        self.sign * self.response.iter().map(Complex64::norm_sqr).sum::<f64>()
    }

    fn at(&self, i: usize, z: Complex64) -> Complex64 {
        self.factor
            .row(i)
            .iter()
            .zip(&self.response)
            .map(|(entry, sum)| entry * sum - entry.norm_sqr() * z)
            .sum::<Complex64>()
            * self.sign
    }

    fn shift(&mut self, i: usize, change: Complex64) {
        self.response
            .iter_mut()
            .zip(self.factor.row(i))
            .for_each(|(sum, entry)| *sum += entry.conj() * change);
    }

    fn linked(&self, i: usize) -> impl Iterator<Item = usize> {
        (0..self.factor.rows()).filter(move |&j| j != i)
    }
}

#[derive(Clone)]
pub(crate) struct QuadraticLandscape<'a, F> {
    fields: F,
    roots: &'a Roots,
    labels: Vec<Label>,
    value: f64,
    noise: f64,
}

impl<'a, F: Fields> QuadraticLandscape<'a, F> {
    pub fn new(fields: F, roots: &'a Roots, ceiling: f64) -> Self {
        // Products that underflow are noise too, and a search that took them for gains might never end.
        let noise = (1e-14 * ceiling).max(f64::MIN_POSITIVE);
        Self { fields, roots, labels: Vec::new(), value: 0.0, noise }
    }
}

impl<F: Fields> Landscape for QuadraticLandscape<'_, F> {
    fn k(&self) -> usize {
        self.roots.k()
    }

    fn labels(&self) -> &[Label] {
        &self.labels
    }

    fn reset(&mut self, labels: &[Label]) {
        self.labels = labels.to_vec();
        self.value = self.fields.reset(labels, self.roots);
    }

    fn value(&self) -> f64 {
        self.value
    }

    fn noise(&self) -> f64 {
        self.noise
    }

    fn best_move(&self, i: usize) -> (Label, f64) {
        let (current, k) = (self.labels[i], self.k() as Label);
        let z = self.roots[current];
        let field = self.fields.at(i, z);
        let mut to = self.roots.nearest(field);
        if to == current {
            to = (current + if (z.conj() * field).im > 0.0 { 1 } else { k - 1 }) % k;
        }
        (to, 2.0 * ((self.roots[to] - z).conj() * field).re)
    }

    fn gain(&self, i: usize, to: Label) -> f64 {
        let z = self.roots[self.labels[i]];
        2.0 * ((self.roots[to] - z).conj() * self.fields.at(i, z)).re
    }

    fn apply(&mut self, i: usize, to: Label) {
        self.value += self.gain(i, to);
        self.fields.shift(i, self.roots[to] - self.roots[self.labels[i]]);
        self.labels[i] = to;
    }

    fn neighbours(&self, i: usize, list: &mut Vec<usize>) {
        list.clear();
        list.extend(self.fields.linked(i));
    }
}
