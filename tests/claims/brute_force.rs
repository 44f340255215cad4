//! Scores and optima from the definitions. It shares no arithmetic with the solver.

use std::collections::HashMap;
use std::f64::consts::TAU;

use lrqo::{Complex64, Label};

use crate::case::{Case, Kind};

/// A score, negated when minimising, and how far f64 may be off in computing it.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub value: f64,
    pub error: f64,
}

pub struct BruteForce<'a> {
    case: &'a Case,
    roots: Vec<Complex64>,
    entries: Vec<(usize, usize, Complex64)>,
    factor: Vec<Complex64>,
    /// The sum of the sizes of all terms, for a matrix or a factor.
    pub size: f64,
    /// Whether a cut's or a QUBO's sums are exact.
    pub is_exact: bool,
    /// Whether any two scores are equal or at least a half apart, and are computed to far less than that.
    pub is_integer: bool,
    /// Whether the entries are integers so large that a proof with no gap may be beyond f64.
    pub is_too_fine: bool,
    /// The part of every score that no labelling changes.
    pub constant: f64,
    /// Whether the factor, or the Hermitian part of the matrix, is real.
    is_real: bool,
}

impl<'a> BruteForce<'a> {
    pub fn new(case: &'a Case) -> Self {
        let roots = (0..case.k).map(|label| Complex64::cis(TAU * label as f64 / case.k as f64)).collect();
        let (entries, factor) = match case.kind {
            Kind::Factor | Kind::Channel => (Vec::new(), case.factor().entries().to_vec()),
            _ => (case.entries(), Vec::new()),
        };
        let direct = &factor[..if case.kind == Kind::Channel { case.rows[0].len() } else { 0 }];
        let size = entries.iter().map(|entry| entry.2.norm()).sum::<f64>()
            + factor.iter().chain(direct).map(|entry| entry.norm()).sum::<f64>().powi(2);
        let is_exact = (case.kind == Kind::Graph || case.is_model())
            && case.offset.fract() == 0.0
            && size < 1e15
            && entries.iter().all(|entry| entry.2.re.fract() == 0.0);
        let by_place: HashMap<_, _> = entries.iter().map(|&(i, j, entry)| ((i, j), entry.im / 2.0)).collect();
        let imaginary = |i: usize, j: usize| by_place.get(&(i, j)).copied().unwrap_or(0.0);
        // A factor that is minimised is written out, and then what counts is whether its product is real.
        let rows = || factor.chunks(case.rows[0].len());
        let product =
            |a: &[Complex64], b: &[Complex64]| a.iter().zip(b).map(|(x, y)| x * y.conj()).sum::<Complex64>();
        let has_real_product = case.minimize && rows().all(|a| rows().all(|b| product(a, b).im == 0.0));
        let is_real = (has_real_product || factor.iter().all(|entry| entry.im == 0.0))
            && entries.iter().all(|&(i, j, _)| imaginary(i, j) == imaginary(j, i));
        let numbers = || entries.iter().map(|entry| &entry.2).chain(&factor);
        let has_rational_terms =
            case.k == 2 || case.k == 4 || (case.k == 3 && numbers().all(|entry| entry.im == 0.0));
        let has_integers =
            has_rational_terms && numbers().all(|entry| entry.re.fract() == 0.0 && entry.im.fract() == 0.0);
        let is_integer = has_integers && size + case.offset.abs() < 1e13;
        // The solver's scores are evenly spaced whatever the diagonal, and with halves off it.
        let mut off_diagonal = entries.iter().filter(|entry| entry.0 != entry.1).map(|entry| 2.0 * entry.2);
        let is_whole = |entry: Complex64| entry.re.fract() == 0.0 && (case.k == 2 || entry.im.fract() == 0.0);
        let is_spaced = has_integers || (factor.is_empty() && off_diagonal.all(is_whole));
        let is_too_fine = is_spaced && size > 1e13 && !is_exact;
        let diagonal = entries.iter().filter(|entry| entry.0 == entry.1 && !case.is_model());
        let trace =
            diagonal.map(|entry| entry.2.re).chain(factor.iter().chain(direct).map(Complex64::norm_sqr));
        let constant = case.sign() * (trace.sum::<f64>() + case.offset);
        Self { case, roots, entries, factor, size, is_exact, is_integer, is_too_fine, constant, is_real }
    }

    pub fn score(&self, labels: &[Label]) -> Score {
        let z = |i: usize| self.roots[usize::from(labels[i])];
        let counted = |counts: &dyn Fn(usize, usize) -> bool| {
            let terms = self.entries.iter().filter(|&&(i, j, _)| counts(i, j));
            terms.fold((0.0, 0.0), |(sum, size), term| (sum + term.2.re, size + term.2.re.abs()))
        };
        let (value, size) = match self.case.kind {
            Kind::Graph => counted(&|i, j| labels[i] != labels[j]),
            Kind::Qubo => counted(&|i, j| labels[i] == 1 && labels[j] == 1),
            Kind::Ising => {
                let spin = |i: usize| 1.0 - 2.0 * f64::from(labels[i]);
                let term = |&(i, j, value): &(usize, usize, Complex64)| {
                    value.re * spin(i) * if i == j { 1.0 } else { spin(j) }
                };
                (self.entries.iter().map(term).sum(), self.size)
            }
            Kind::Factor | Kind::Channel => {
                let columns = self.factor.len() / labels.len();
                let column = |j: usize| -> Complex64 {
                    let entries = self.factor.iter().skip(j).step_by(columns).enumerate();
                    match self.case.kind {
                        Kind::Factor => entries.map(|(i, entry)| entry.conj() * z(i)).sum(),
                        _ => entries.map(|(i, entry)| entry * z(i)).sum::<Complex64>() + self.factor[j],
                    }
                };
                ((0..columns).map(|j| column(j).norm_sqr()).sum(), self.size)
            }
            _ => {
                // A large diagonal comes last, so that it does not round each of the other terms.
                let terms =
                    |on_it: bool| self.entries.iter().filter(move |entry| (entry.0 == entry.1) == on_it);
                let sum =
                    |on_it: bool| terms(on_it).map(|&(i, j, q)| (z(i).conj() * q * z(j)).re).sum::<f64>();
                (sum(false) + sum(true), self.size)
            }
        };
        let (value, size) = (value + self.case.offset, size + self.case.offset.abs() / 8.0);
        let roundings = if labels.len() <= 16 { 16 } else { labels.len() + self.entries.len() };
        // The last term is for products that underflow.
        let error = if self.is_exact { 0.0 } else { roundings as f64 * f64::EPSILON * size + 1e-320 };
        Score { value: self.case.sign() * value, error }
    }

    /// The lead over `value` that a proof may ignore.
    pub fn tolerance_at(&self, value: f64) -> f64 {
        if self.is_integer || self.is_exact { 0.0 } else { 1e-9 * (value - self.constant).abs() }
    }

    /// A value that the optimum surely reaches.
    pub fn optimum(&self) -> f64 {
        let mut best = f64::NEG_INFINITY;
        self.for_each(|_, Score { value, error }| best = best.max(value - error));
        best
    }

    /// Visits every labelling, but for turns of all the labels, where they change no score.
    pub fn for_each(&self, mut visit: impl FnMut(&[Label], Score)) {
        let (first_free, mut labels) = (usize::from(!self.case.has_linear_terms()), vec![0; self.case.n()]);
        loop {
            visit(&labels, self.score(&labels));
            let Some(next) = (first_free..labels.len()).find(|&i| usize::from(labels[i]) + 1 < self.case.k)
            else {
                return;
            };
            labels[first_free..next].fill(0);
            labels[next] += 1;
        }
    }

    /// Whether one labelling becomes the other by renaming labels in a way that keeps every score.
    pub fn are_alike(&self, a: &[Label], b: &[Label]) -> bool {
        let (k, pairs) = (self.case.k as Label, || a.iter().zip(b));
        match self.case.kind {
            Kind::Qubo | Kind::Ising => a == b,
            Kind::Channel => a == b || self.is_real && pairs().all(|(x, y)| (x + y) % k == 0),
            Kind::Graph => pairs().all(|(x, y)| pairs().all(|(u, v)| (x == u) == (y == v))),
            _ if pairs().all(|(x, y)| (x + k - y) % k == (a[0] + k - b[0]) % k) => true,
            _ => self.is_real && pairs().all(|(x, y)| (x + y) % k == (a[0] + b[0]) % k),
        }
    }
}
