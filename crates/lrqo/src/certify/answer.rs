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

use super::Certifier;
use super::budget::{LANCZOS_STEPS, cholesky_cost, has_time_for, lanczos_step_cost};
use super::quadratic::{Quadratic, is_over_roots, is_real_type};
use super::truncation::Pending;
use crate::math::eigen::{Hermitian, RitzRequest, top_ritz_pairs};
use crate::math::{Label, ROUNDING, Roots, Scalar};
use crate::model::{BoundBy, Result};

impl Certifier<'_> {
    pub(super) fn try_certificate<T: Scalar>(&mut self) -> Result<()> {
        let (objective, is_real) = (&self.context.objective, is_real_type::<T>());
        let step = lanczos_step_cost(objective, is_real);
        let is_affordable =
            self.budget.allows_cholesky(objective, is_real) && self.budget.left() > 10.0 * step;
        if self.is_done() || !is_over_roots(objective) || !is_affordable {
            return Ok(());
        }
        let Quadratic { matrix, slope, .. } = Quadratic::<T>::of(objective);
        let (matrix, slack) =
            negated_laplacian(turned(matrix, &self.labels, &objective.roots), objective.k());
        let score_error = ROUNDING * objective.offset.abs() / 100.0;
        let form = Quadratic { matrix, constant: self.score + slope * slack + score_error, slope };

        let useless_above = form.eigenvalue_for(self.to_beat());
        let most_steps = ((self.budget.left() / step / 2.0) as usize).min(LANCZOS_STEPS);
        let ritz = top_ritz_pairs(
            &form.matrix,
            &RitzRequest { count: 1, most_steps, tolerance: 1e-6, useless_above },
            &self.stop.after_share(0.3),
        )?;
        self.budget.spend((ritz.steps + 10) as f64 * step);

        // The ones are a null vector of S, which Cholesky cannot prove. But the first label may as well stay as it
        // is, and then S without its first row and column is all that must be semidefinite.
        let seems_optimal = ritz.values[0] * objective.n() as f64 <= slack;
        let has_time = has_time_for(cholesky_cost(objective.n(), is_real), self.stop);
        if seems_optimal && has_time && form.matrix.to_dense().proves_at_most(0.0, 1) {
            self.accept(form.constant, BoundBy::Certificate);
        } else {
            self.propose(Pending::new(form, ritz.guesses, BoundBy::Certificate));
        }
        Ok(())
    }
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
