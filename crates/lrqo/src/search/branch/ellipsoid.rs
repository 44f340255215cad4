//! The proof behind every bound of `branch`: a form that is nowhere below the subproblem's, written as a square.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par, RowRef};

use super::form::DenseForm;
use super::moments::{add_product, conjugate};
use crate::math::eigen::{cholesky_error, lowered_cholesky};
use crate::math::{Label, Scalar, quick_norm};
use crate::stop::Stop;

/// `constant − z†Sz + 2·Re z†H` over the free variables.
#[derive(Clone)]
pub(super) struct Concave<T> {
    matrix: Mat<T>,
    field: Mat<T>,
    constant: f64,
    /// The sum of the sizes of all the terms that went into it, and the most of them in any one sum.
    size: f64,
    longest_sum: usize,
}

fn inner<T: Scalar>(a: RowRef<'_, T>, b: RowRef<'_, T>) -> f64 {
    a.iter().zip(b.iter()).map(|(a, &b)| a.real_product(b)).sum()
}

impl<T: Scalar> Concave<T> {
    /// z†Qz itself, which the shifts are yet to make concave.
    pub fn of(form: &DenseForm<T>, free: &[usize], fixed: &[(usize, Label)]) -> Self {
        let (q, axes) = (&form.matrix, form.points.ncols());
        let field_at = |i: usize, axis: usize| {
            fixed
                .iter()
                .fold(T::default(), |sum, &(j, label)| sum + q[(i, j)] * form.points[(label.into(), axis)])
        };
        let among_the_fixed = |&(i, label): &(usize, Label)| {
            (0..axes)
                .map(|axis| form.points[(label.into(), axis)].real_product(field_at(i, axis)))
                .sum::<f64>()
        };
        Self {
            matrix: Mat::from_fn(free.len(), free.len(), |i, j| q[(free[i], free[j])] * -1.0),
            field: Mat::from_fn(free.len(), axes, |i, axis| field_at(free[i], axis)),
            constant: fixed.iter().map(among_the_fixed).sum(),
            size: q.norm_l1(),
            longest_sum: 2 * form.n() + axes + 16,
        }
    }

    pub fn n(&self) -> usize {
        self.matrix.nrows()
    }

    /// Adds `shift · (1 − |zᵢ|²)`, which is 0.
    pub fn shift(&mut self, i: usize, shift: f64) {
        self.matrix[(i, i)] += T::from(shift);
        (self.constant, self.size) = (self.constant + shift, self.size + 2.0 * shift.abs());
    }

    /// Adds `weight · (|Σ aᵢzᵢ|² − floor)`, with each |aᵢ| = 1. A variable past the free ones stands at its `point`.
    pub fn add_cut<'p>(
        &mut self,
        terms: &[(usize, T)],
        point: impl Fn(usize) -> RowRef<'p, T>,
        floor: f64,
        weight: f64,
    ) {
        let n = self.n();
        let free = || terms.iter().filter(move |term| term.0 < n);
        for &(i, a) in free() {
            free().for_each(|&(j, b)| self.matrix[(i, j)] += conjugate(a) * b * -weight);
        }
        let mut squared = 0.0;
        for axis in 0..self.field.ncols() {
            let fixed = terms
                .iter()
                .filter(|term| term.0 >= n)
                .fold(T::default(), |sum, &(i, a)| sum + a * point(i)[axis]);
            free().for_each(|&(i, a)| self.field[(i, axis)] += conjugate(a) * fixed * weight);
            squared += fixed.real_product(fixed);
        }
        self.constant += weight * (squared - floor);
        self.size += weight * ((terms.len() * terms.len()) as f64 + floor);
        self.longest_sum += 1;
    }

    pub fn in_order(self, order: &[usize]) -> Self {
        if order.is_sorted() {
            return self;
        }
        let matrix = Mat::from_fn(order.len(), order.len(), |i, j| self.matrix[(order[i], order[j])]);
        let field = Mat::from_fn(order.len(), self.field.ncols(), |i, axis| self.field[(order[i], axis)]);
        Self { matrix, field, ..self }
    }

    /// The most that rounding has moved its value anywhere within `reach` of the origin in each variable.
    fn error(&self, reach: f64) -> f64 {
        2.0 * self.longest_sum as f64 * f64::EPSILON * self.size * reach * reach + 1e-200
    }

    /// Its value with every term at its best.
    pub fn best_of_terms(&self, points: &Mat<T>) -> f64 {
        let best = |field: RowRef<'_, T>| {
            points.row_iter().map(|point| inner(point, field)).fold(f64::MIN, f64::max)
        };
        self.constant
            + 2.0 * self.field.row_iter().map(best).sum::<f64>()
            + self.matrix.norm_l1()
            + self.error(2.0)
    }
}

/// No labelling of the subproblem has a z†Qz above `bound − ‖L†(z − centre)‖²`.
pub(super) struct Ellipsoid<T> {
    pub bound: f64,
    pub centre: Mat<T>,
    /// L, in the lower triangle.
    pub factor: Mat<T>,
    /// S, which is at least LL†, and at most `2 · slack` more in any direction.
    pub matrix: Mat<T>,
    pub slack: f64,
    /// The computed inverse of L†, once it is wanted.
    inverse: std::cell::OnceCell<Mat<T>>,
}

impl<T: Scalar> Ellipsoid<T> {
    /// `None` unless S is surely positive definite.
    pub fn of(form: Concave<T>, stop: &Stop) -> Option<Self> {
        let slack = cholesky_error(form.matrix.as_ref(), 0.0);
        let factor = lowered_cholesky(form.matrix.as_ref(), |_| slack, stop)?;
        let mut centre = form.field.clone();
        solve_lower_triangular_in_place(factor.as_ref(), centre.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factor.adjoint(), centre.as_mut(), Par::Seq);

        // With r = H − Sc, the form is constant + Re c†H + Re (2z − c)†r − (z − c)†S(z − c), for any c.
        let residual = &form.field - &form.matrix * &centre;
        let length = |row: RowRef<'_, T>| {
            row.iter().map(|entry| quick_norm(entry.complex()).powi(2)).sum::<f64>().sqrt()
        };
        let at = |i: usize| {
            inner(centre.row(i), form.field.row(i)) + (2.0 + length(centre.row(i))) * length(residual.row(i))
        };
        let reach = 2.0 + centre.row_iter().map(length).fold(0.0, f64::max);
        let bound = form.constant + (0..form.n()).map(at).sum::<f64>() + form.error(reach);
        bound.is_finite().then(|| Self {
            bound,
            centre,
            factor,
            matrix: form.matrix,
            slack,
            inverse: Default::default(),
        })
    }

    /// It is upper triangular.
    pub fn inverse(&self) -> &Mat<T> {
        self.inverse.get_or_init(|| {
            let mut inverse = Mat::identity(self.factor.nrows(), self.factor.nrows());
            solve_upper_triangular_in_place(self.factor.adjoint(), inverse.as_mut(), Par::Seq);
            inverse
        })
    }

    /// L† times that computed inverse is within this of the identity, in norm.
    pub fn inverse_error(&self) -> f64 {
        let n = self.matrix.nrows();
        let trace: f64 = (0..n).map(|i| quick_norm(self.matrix[(i, i)].complex())).sum();
        4.0 * (n + 4) as f64 * f64::EPSILON * trace.sqrt() * self.inverse().norm_l2()
    }

    /// S⁻¹, in the lower triangle.
    pub fn covariance(&self) -> Mat<T> {
        let mut covariance = Mat::zeros(self.factor.nrows(), self.factor.nrows());
        add_product(covariance.as_mut(), self.inverse().as_ref(), self.inverse().as_ref());
        covariance
    }
}
