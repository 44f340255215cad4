//! Algorithm 2 as plainly as it can be written, in f64 with faer. The fast paths are checked against it.
//!
//! It shares no code with them. A direction c ∈ Cʳ gives y = Vc, and coordinate i takes the label of
//! the root nearest to yᵢ. That label changes where yᵢ crosses a ray at the angle θₘ = (2m+1)π/K.
//! With c̃ = (Re c, Im c), each ray's line is a hyperplane of R²ʳ. Every cell of these hyperplanes has
//! a corner where 2r−1 of them meet, so scoring the cells around each corner scores them all.

use std::f64::consts::{PI, TAU};

use faer::{Col, Mat};
use num_complex::Complex64;

use crate::math::{Label, complex_gaussian, stream};
use crate::model::Factor;

const PERTURBATION: f64 = 1e-6;

/// A row of Ṽ: the coordinate i and the boundary m.
pub(crate) type Row = (usize, usize);

/// The best of `score` over the cells of `factor`, and the labels that reach it.
pub(crate) fn best_cell(factor: &Factor, k: usize, score: impl Fn(&[Label]) -> f64) -> (f64, Vec<Label>) {
    let v = general_position(factor);
    // For even K, opposite rays share a line.
    let lines = if k.is_multiple_of(2) { k / 2 } else { k };
    let rows: Vec<Row> = (0..v.nrows()).flat_map(|i| (0..lines).map(move |m| (i, m))).collect();
    let mut best = (f64::NEG_INFINITY, Vec::new());
    for_each_index_set(&rows, 2 * v.ncols() - 1, &mut Vec::new(), &mut |set| {
        for_each_adjacent_cell(&v, k, set, &mut |labels| {
            let labels = &labels[..factor.rows()];
            let value = score(labels);
            if value > best.0 {
                best = (value, labels.to_vec());
            }
        });
    });
    best
}

/// Unit rows moved slightly at random, with spare rows added if there are too few to form a corner.
fn general_position(factor: &Factor) -> Mat<Complex64> {
    let mut random = stream(0, "reference", 0);
    Mat::from_fn(factor.rows().max(2 * factor.columns() - 1), factor.columns(), |i, j| {
        let norm = if i < factor.rows() { factor.view().row(i).norm_l2() } else { 0.0 };
        let noise = complex_gaussian(&mut random);
        if norm > 0.0 { factor.view()[(i, j)] / norm + PERTURBATION * noise } else { noise }
    })
}

/// Every choice of `size` rows that holds, of each coordinate, at most one row or else its first two.
/// Any two rows of a coordinate say the same thing, that yᵢ = 0.
fn for_each_index_set(rows: &[Row], size: usize, set: &mut Vec<Row>, visit: &mut impl FnMut(&[Row])) {
    if set.len() == size {
        return visit(set);
    }
    for (index, &(i, m)) in rows.iter().enumerate() {
        if set.last().is_none_or(|&last| last.0 != i || (last.1, m) == (0, 1)) {
            set.push((i, m));
            for_each_index_set(&rows[index + 1..], size, set, visit);
            set.pop();
        }
    }
}

/// e^(−iθₘ), which turns ray m onto the positive real axis.
fn unturn(m: usize, k: usize) -> Complex64 {
    Complex64::cis(-PI * (2 * m + 1) as f64 / k as f64)
}

/// The unit c with Im(e^(−iθₘ)yᵢ) = 0 for each row of the set. That row of Ṽ is
/// [Im(e^(−iθₘ)Vᵢ), Re(e^(−iθₘ)Vᵢ)].
pub(crate) fn null_vector(v: &Mat<Complex64>, k: usize, set: &[Row]) -> Col<Complex64> {
    let r = v.ncols();
    let transposed = Mat::from_fn(2 * r, set.len(), |component, row| {
        let (i, m) = set[row];
        let turned = unturn(m, k) * v[(i, component % r)];
        if component < r { turned.im } else { turned.re }
    });
    // The last column of a full Q is orthogonal to all the rows.
    let q = transposed.qr().compute_Q();
    Col::from_fn(r, |j| Complex64::new(q[(j, 2 * r - 1)], q[(r + j, 2 * r - 1)]))
}

pub(crate) fn decision_rule(y: &Col<Complex64>, k: usize) -> Vec<Label> {
    y.iter().map(|y| (y.arg() * k as f64 / TAU).round().rem_euclid(k as f64) as Label).collect()
}

/// Visits the labels of every cell at the set's corner. A set that is no corner has none.
pub(crate) fn for_each_adjacent_cell(
    v: &Mat<Complex64>,
    k: usize,
    set: &[Row],
    visit: &mut impl FnMut(&[Label]),
) {
    let rows_of = |i: usize| set.iter().filter(|row| row.0 == i).count();
    let singles: Vec<Row> = set.iter().copied().filter(|&(i, _)| rows_of(i) == 1).collect();
    // Turning c by 2π/K only renames the labels, so one single may as well lie on ray 0.
    let Some(&(anchor, 0)) = singles.last() else { return };
    let mut y = v * null_vector(v, k, set);
    if (unturn(0, k) * y[anchor]).re < 0.0 {
        y = -y;
    }

    let mut open: Vec<(usize, Vec<usize>)> = Vec::new();
    for &(i, m) in &singles {
        let on_own_ray = (unturn(m, k) * y[i]).re > 0.0;
        if !on_own_ray && !k.is_multiple_of(2) {
            return;
        }
        let ray = if on_own_ray { m } else { m + k / 2 };
        open.push((i, vec![ray, (ray + 1) % k]));
    }
    open.extend(set.iter().filter(|&&(i, m)| m == 0 && rows_of(i) == 2).map(|&(i, _)| (i, (0..k).collect())));

    let mut labels = decision_rule(&y, k);
    for mut cell in 0..open.iter().map(|(_, options)| options.len()).product() {
        for (i, options) in &open {
            labels[*i] = options[cell % options.len()] as Label;
            cell /= options.len();
        }
        visit(&labels);
    }
}
