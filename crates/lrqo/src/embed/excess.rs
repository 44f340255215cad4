//! How far the objective is from the factor's ‖V†z‖². Only a small excess lets a proof about V speak of Q.

use num_complex::Complex64;
use rayon::prelude::*;

use crate::math::Rows;
use crate::model::{Factor, Form, Objective};

/// A matrix this close to VV†, relative to the sum of its entries' sizes, counts as having its rank.
/// It admits matrices that were stored as f32.
pub(super) const CLOSE: f64 = 1e-6;

/// A bound on |z†Qz − ‖V†z‖²| for every z, or infinity if the two are not close.
pub(super) fn excess(objective: &Objective, factor: &Factor) -> f64 {
    let n = objective.n();
    let diagonal_miss: f64 =
        (0..n).map(|i| (objective.diagonal[i] - factor.product_entry(i, i).re).abs()).sum();
    let trace: f64 = objective.diagonal.iter().sum();
    if !objective.is_quadratic || diagonal_miss > 10.0 * CLOSE * trace {
        return f64::INFINITY;
    }
    let off_diagonal_miss = match &objective.form {
        Form::Cut(weights) => {
            entrywise(factor, |i| weights.row_entries(i).map(|(j, weight)| (j, (-weight).into())))
        }
        Form::Hermitian(entries) => entrywise(factor, |i| entries.row_entries(i)),
        Form::NegatedLowRank(_) => return f64::INFINITY,
        Form::LowRank(own) if own.as_ref() == factor => return 0.0,
        Form::LowRank(own) => return between_factors(own, factor),
    };
    close_or_infinite(diagonal_miss + off_diagonal_miss, factor)
}

fn close_or_infinite(miss: f64, factor: &Factor) -> f64 {
    if miss <= CLOSE * factor.row_norm_sum().powi(2) { miss } else { f64::INFINITY }
}

/// Σ|Qᵢⱼ − (VV†)ᵢⱼ| off the diagonal, in time that follows Q's stored entries: where Q has none, the
/// entry of VV† is bounded by the two rows' norms.
fn entrywise<I: Iterator<Item = (usize, Complex64)>>(
    factor: &Factor,
    row_of: impl Fn(usize) -> I + Sync,
) -> f64 {
    const MOST_CHECKED: usize = 4096;
    let n = factor.rows();
    let norms: Vec<f64> = (0..n).map(|i| factor.row_norm(i)).collect();
    let norm_sum: f64 = norms.iter().sum();
    let row_miss = |i: usize| -> f64 {
        if n <= MOST_CHECKED {
            let mut stored = row_of(i).peekable();
            let mut entry =
                |j: usize| stored.next_if(|entry| entry.0 == j).map_or(Complex64::ZERO, |entry| entry.1);
            return (0..n).filter(|&j| j != i).map(|j| (entry(j) - factor.product_entry(i, j)).norm()).sum();
        }
        let (miss, covered) = row_of(i).fold((0.0, norms[i]), |(miss, covered), (j, entry)| {
            (miss + (entry - factor.product_entry(i, j)).norm(), covered + norms[j])
        });
        miss + norms[i] * (norm_sum - covered).abs()
    };
    (0..n).into_par_iter().map(row_miss).collect::<Vec<f64>>().iter().sum()
}

/// With [A, B] = UR, the matrix AA† − BB† has the norm of the small R·diag(1, −1)·R†.
fn between_factors(a: &Factor, b: &Factor) -> f64 {
    let r = faer::concat![[a.view(), b.view()]].qr().thin_R().to_owned();
    let (left, right) = r.as_ref().split_at_col(a.columns());
    close_or_infinite(a.rows() as f64 * (left * left.adjoint() - right * right.adjoint()).norm_l2(), b)
}
