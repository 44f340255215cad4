//! An ellipsoid as tables of f32 for the walk, with a proven allowance for all of the walk's rounding.
//!
//! Variables are fixed from the last place to the first. A node holds the *centres* of the free ones, which are the
//! values that would cost nothing, and the cost so far. Costs are in units of the first radius.

use bytemuck::{Pod, Zeroable};

use super::ellipsoid::Ellipsoid;
use super::form::{Alphabet, DenseForm, corner_scale};
use super::lookahead::Stage;
use crate::math::{Label, Scalar};

/// The lanes of the widest register.
pub(super) const LANES: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line([f32; LANES]);

/// Padded with zeros.
fn lines(count: usize, value: impl Fn(usize) -> f64) -> Vec<Line> {
    let mut lines = vec![Line::zeroed(); count.div_ceil(LANES)];
    let numbers: &mut [f32] = bytemuck::cast_slice_mut(&mut lines);
    numbers[..count].iter_mut().enumerate().for_each(|(i, number)| *number = value(i) as f32);
    lines
}

/// What it takes to fix the variable at one place. Its *error* is its label's point less its centre.
pub(super) struct Place {
    /// The cost of a squared error of 1.
    pub pivot: f32,
    /// What a node's bound has charged for its least squared error, and what may be charged besides.
    pub weight: f32,
    pub spare_pivot: f32,
    /// How far an error of 1 moves the earlier centres, in real and imaginary parts.
    pub moves: [Vec<Line>; 2],
    /// The weights of the earlier places in the bound of a child.
    pub weights: Vec<Line>,
    /// Its label need not be below this, nor below that of the twin at this later place.
    pub least_label: Label,
    pub twin: Option<usize>,
}

pub(super) struct Tree {
    pub alphabet: Alphabet,
    pub k: usize,
    /// The coordinates of each label's point in turn.
    pub points: Vec<f32>,
    pub places: Vec<Place>,
    /// The root's centres, for each real coordinate.
    pub centres: Vec<Vec<Line>>,
    /// The highest label that the first variable needs. It rises by one each time that it is used, up to the last of all.
    pub last_label: Label,
    /// The radius that costs are measured by.
    unit: f64,
    /// Rounding moves a point by at most this much, and this share of its distance from the centre.
    drift: (f64, f64),
    /// It then raises a bound by at most this much, and this share.
    excess: (f64, f64),
}

impl Tree {
    /// `variables` has the one at each place. `None` if f32 is too coarse for the ellipsoid.
    pub fn new<T: Scalar>(
        form: &DenseForm<T>,
        (variables, fixed): (&[usize], &[(usize, Label)]),
        (ellipsoid, stages): (&Ellipsoid<T>, &[Stage]),
        radius: f64,
    ) -> Option<Self> {
        let (n, k, inverse) = (variables.len(), form.k(), ellipsoid.inverse());
        // Corners are walked as the vectors of the standard basis, which they are a scaled shift of.
        let (scale, shift) =
            if form.alphabet == Alphabet::Corners { (corner_scale(k), 1.0 / k as f64) } else { (1.0, 0.0) };
        let cost = |squared: f64| squared * scale * scale / radius;
        let stage =
            |free: usize| stages.iter().rfind(|stage| stage.weights.len() >= free).unwrap_or(&stages[0]);
        let place = |at: usize| {
            let (root, for_children) = (ellipsoid.factor[(at, at)].complex().re, &stage(at).weights);
            let moved = |i: usize| inverse[(i, at)].complex() * root;
            Place {
                pivot: cost(root * root) as f32,
                weight: cost(stage(at + 1).weights[at]) as f32,
                spare_pivot: cost(stage(at + 1).pivots[at]) as f32,
                moves: [lines(at, |i| moved(i).re), lines(if T::IS_REAL { 0 } else { at }, |i| moved(i).im)],
                weights: lines(at, |i| cost(for_children[i])),
                least_label: form.least_label(variables[at], fixed),
                twin: (at + 1..n).find(|&later| form.twins[variables[later]] == form.twins[variables[at]]),
            }
        };
        let coordinate = |axis: usize| match T::IS_REAL {
            true => lines(n, |i| ellipsoid.centre[(i, axis)].complex().re / scale + shift),
            false => lines(n, |i| {
                [ellipsoid.centre[(i, 0)].complex().re, ellipsoid.centre[(i, 0)].complex().im][axis]
            }),
        };
        let centres: Vec<_> = (0..if T::IS_REAL { form.points.ncols() } else { 2 }).map(coordinate).collect();

        let point = |label: usize, axis: usize| match form.alphabet {
            Alphabet::Corners => f32::from(label == axis),
            _ => [form.points[(label, 0)].complex().re, form.points[(label, 0)].complex().im][axis] as f32,
        };
        let points =
            (0..k * centres.len()).map(|nth| point(nth / centres.len(), nth % centres.len())).collect();

        let epsilon = f64::from(f32::EPSILON);
        // A distance to a corner or a root is a difference of terms that are about 4 in all, so its error is absolute.
        let heaviest = stages.iter().map(|stage| cost(stage.weights.iter().sum())).fold(0.0, f64::max);
        let cancelled =
            if form.alphabet == Alphabet::Signs { 0.0 } else { 8.0 * (centres.len() + 8) as f64 * heaviest };
        let excess = (epsilon * cancelled + 1e-20, epsilon * (2 * n + 4 * centres.len() + 64) as f64);
        let drift = drift(ellipsoid, radius);
        let (alphabet, last_label) = (form.alphabet, form.last_label(fixed));
        let places: Vec<Place> = (0..n).map(place).collect();
        let is_in_range = places.iter().all(|place| place.pivot < 1e20);
        (drift.1 < 0.25 && is_in_range).then_some(Self {
            alphabet,
            k,
            points,
            places,
            centres,
            last_label,
            unit: radius,
            drift,
            excess,
        })
    }

    /// No node on the way to a labelling that costs at most `radius` gets a computed bound above this.
    pub fn limit(&self, radius: f64) -> f32 {
        self.widened(radius / self.unit, 1.0)
    }

    /// The same for this share of the first radius. WGSL may round towards 0, which errs twice as much.
    pub fn limit_on_a_gpu(&self, share: f64) -> f32 {
        self.widened(share, 2.0)
    }

    fn widened(&self, share: f64, roundings: f64) -> f32 {
        let distance = (share.max(0.0).sqrt() + roundings * self.drift.0) / (1.0 - roundings * self.drift.1);
        ((distance * distance * (1.0 + roundings * self.excess.1) + roundings * self.excess.0) as f32)
            .next_up()
    }

    /// What a core takes for a node whose parent has so many free variables.
    pub fn nanoseconds_a_node(&self, free: usize) -> f64 {
        2.0 + 2.0 * self.k as f64 + 1.6 * (self.centres.len() * free.div_ceil(LANES)) as f64
    }
}

/// The walk's errors are exact for a point that is moved a little in each variable: by a rounding of its centre for each
/// later place. A centre is within 1 + σ·distance of the origin, where σ² is its variance, and so are the moves' sums.
fn drift<T: Scalar>(ellipsoid: &Ellipsoid<T>, radius: f64) -> (f64, f64) {
    let (n, inverse) = (ellipsoid.matrix.nrows(), ellipsoid.inverse());
    let mut variances = vec![0.0; n];
    for j in 0..n {
        variances
            .iter_mut()
            .zip(inverse.col_as_slice(j))
            .for_each(|(sum, entry)| *sum += entry.real_product(*entry));
    }
    let at_rest: Vec<f64> =
        (0..n).map(|i| f64::from(f32::EPSILON) * (1.25 * (n - i) as f64 + 10.0)).collect();
    let with_distance: Vec<f64> =
        at_rest.iter().zip(&variances).map(|(error, variance)| error * variance.sqrt()).collect();
    // The most that moves of these sizes can measure by S.
    let length = |moves: &[f64]| {
        let column = |j: usize| {
            let entries = ellipsoid.matrix.col_as_slice(j).iter().zip(moves);
            entries.map(|(entry, size)| entry.complex().l1_norm() * size).sum::<f64>()
        };
        (0..n).map(|j| moves[j] * column(j)).sum::<f64>().sqrt()
    };
    // The inverse is itself computed, and its residual enters both a cost and a lookahead.
    let residual = ellipsoid.inverse_error();
    (1.01 * length(&at_rest) / radius.sqrt(), 1.01 * length(&with_distance) + 3.0 * residual)
}
