//! The certificate at the answer, which can prove it optimal whatever the rank of Q.
//!
//! Turn each coordinate by its label, A = diag(z̄)·Q·diag(z), so that the answer is the vector of ones. If A has real
//! row sums and S = diag(A·1) − A is semidefinite, no labelling x passes it, since x†Ax = 1†A1 − x†Sx.
//!
//! Imaginary row sums ρ are first moved into a matrix N whose every term is largest at equal labels. With p and m the
//! positive and negative parts of ρ, and B = (mpᵀ − pmᵀ)/Σp, that is N = |B|·cot(π/K) − iB.

use std::f64::consts::PI;

use faer::{Col, Mat};
use num_complex::Complex64;

use super::budget::{Budget, LANCZOS_STEPS, cholesky_cost, lanczos_step_cost};
use super::quadratic::{Quadratic, check_over_roots, real_or_complex};
use super::{Claim, Costs, DualBound};
use crate::engine::Incumbent;
use crate::math::eigen::{Hermitian, RitzRequest, top_ritz_pairs};
use crate::math::{Label, ROUNDING, Roots, Scalar};
use crate::model::{BoundBy, Objective, Result};

pub(super) struct Certificate;

impl DualBound for Certificate {
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        let cost = check_over_roots(objective).and(budget.eigenvalue_cost(objective, objective.k() == 2));
        vec![(BoundBy::Certificate, cost)]
    }

    fn find(&self, incumbent: &Incumbent<'_>, to_beat: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        real_or_complex!(incumbent.objective.k() == 2, |T| certify::<T>(incumbent, to_beat, budget))
    }
}

fn certify<T: Scalar>(incumbent: &Incumbent<'_>, to_beat: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
    let (objective, is_real) = (incumbent.objective, T::IS_REAL);
    let step = lanczos_step_cost(objective, is_real);
    if budget.left() <= 10.0 * step {
        return Ok(Vec::new());
    }
    let Quadratic { matrix, slope, .. } = Quadratic::<T>::of(objective);
    let (matrix, slack) =
        negated_laplacian(turned(matrix, &incumbent.labels(), &objective.roots), objective.k());
    let (score, score_error) =
        (objective.score_of(incumbent.value()), ROUNDING * objective.offset.abs() / 100.0);
    let form = Quadratic { matrix, constant: score + slope * slack + score_error, slope };

    let most_steps = ((budget.left() / step / 2.0) as usize).min(LANCZOS_STEPS);
    let request =
        RitzRequest { count: 1, most_steps, tolerance: 1e-6, useless_above: form.eigenvalue_for(to_beat) };
    let ritz = top_ritz_pairs(&form.matrix, &request, &budget.stop.after_share(0.3))?;
    budget.spend((ritz.steps + 10) as f64 * step);

    // The ones are a null vector of S, which Cholesky cannot prove. But the first label may as well stay as it
    // is, and then S without its first row and column is all that must be semidefinite.
    let seems_optimal = ritz.values[0] * objective.n() as f64 <= slack;
    let has_time = budget.stop.has_time_for(cholesky_cost(objective.n(), is_real));
    Ok(vec![match seems_optimal && has_time && form.matrix.to_dense().proves_at_most(0.0, 1, &budget.stop) {
        true => Claim::proven(form.constant, BoundBy::Certificate),
        false => Claim::of_eigenvalue(form, ritz.guesses, BoundBy::Certificate),
    }])
}

fn turned<T: Scalar>(mut matrix: Hermitian<T>, labels: &[Label], roots: &Roots) -> Hermitian<T> {
    for (i, mut row) in matrix.sparse.off_diagonal.outer_iterator_mut().enumerate() {
        for (j, entry) in row.iter_mut() {
            *entry *= T::from_complex(roots[roots.turn(labels[i], labels[j])]);
        }
    }
    let turn_rows = |factor: &Mat<T>| {
        Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| {
            factor[(i, j)] * T::from_complex(roots[labels[i]].conj())
        })
    };
    Hermitian { left: turn_rows(&matrix.left), right: turn_rows(&matrix.right), ..matrix }
}

/// −S, and the most that rounding and the row sums that are left can add to x†Ax − 1†A1 + x†Sx.
fn negated_laplacian<T: Scalar>(mut matrix: Hermitian<T>, k: usize) -> (Hermitian<T>, f64) {
    let n = matrix.n();
    let row_sums = |matrix: &Hermitian<T>| -> Vec<Complex64> {
        matrix.times(Col::from_fn(n, |_| T::from(1.0)).as_ref()).iter().map(|sum| sum.complex()).collect()
    };
    let mut sums = row_sums(&matrix);
    let positive_total: f64 = sums.iter().map(|sum| sum.im.max(0.0)).sum();
    if positive_total > 1e-100 {
        // −N = (i − cot)·mpᵀ/Σp, plus its adjoint.
        let weight = Complex64::new(-(PI / k as f64).tan().recip(), 1.0) / positive_total;
        let part = |i: usize, sign: f64| (sign * sums[i].im).max(0.0);
        let left = Mat::from_fn(n, 2, |i, j| {
            T::from_complex([weight * part(i, -1.0), weight.conj() * part(i, 1.0)][j])
        });
        let right = Mat::from_fn(n, 2, |i, j| T::from([part(i, 1.0), part(i, -1.0)][j]));
        matrix.left = faer::concat![[matrix.left, left]];
        matrix.right = faer::concat![[matrix.right, right]];
        sums = row_sums(&matrix);
    }
    let operations = (n + matrix.left.ncols() + 16) as f64;
    let imaginary: f64 = sums.iter().map(|sum| sum.im.abs()).sum();
    let slack = 8.0 * operations * f64::EPSILON * matrix.size() + 4.0 * imaginary;
    matrix.sparse.diagonal.iter_mut().zip(sums).for_each(|(entry, sum)| *entry -= sum.re);
    (matrix, slack)
}
