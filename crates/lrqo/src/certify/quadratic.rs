//! Any objective as a Hermitian form, with entries of about 1.

use faer::Mat;
use num_complex::Complex64;

use crate::math::eigen::{Hermitian, Operator};
use crate::math::{ROUNDING, Scalar, mirrored};
use crate::model::{Factor, Form, Objective};

/// A score is at most `constant + slope · z†Hz`, and within rounding of it.
///
/// For a cut at K ≥ 4, z stands for the corners of a simplex, and not for roots of unity.
pub(super) struct Quadratic<T> {
    pub matrix: Hermitian<T>,
    pub constant: f64,
    pub slope: f64,
}

/// Whether the objective is a Hermitian form of the roots of unity.
pub(super) fn is_over_roots(objective: &Objective) -> bool {
    objective.k() <= 3 || !matches!(objective.form, Form::Cut(_))
}

pub(super) fn is_real_type<T>() -> bool {
    size_of::<T>() == size_of::<f64>()
}

/// A power of two, so that scaling by it is exact.
fn unit_of(sizes: impl Iterator<Item = f64>) -> f64 {
    let (total, count) = sizes.fold((0.0, 0.0), |(total, count), size| (total + size, count + 1.0));
    if total > 0.0 { 2f64.powi((total / count).log2().round().max(-1000.0) as i32) } else { 1.0 }
}

/// V divided by the unit that is returned with it. A real type gets a complex V as [Re V, Im V], which has the
/// same ‖V†z‖ for real z.
pub(super) fn scaled_factor<T: Scalar>(factor: &Factor) -> (Mat<T>, f64) {
    let (unit, columns) = (unit_of(factor.entries().iter().map(Complex64::l1_norm)), factor.columns());
    let parts = if is_real_type::<T>() && !factor.is_real() { 2 } else { 1 };
    let entry = |i: usize, j: usize| {
        if j < columns { factor.row(i)[j] } else { factor.row(i)[j - columns].im.into() }
    };
    (Mat::from_fn(factor.rows(), parts * columns, |i, j| T::from_complex(entry(i, j) / unit)), unit)
}

impl<T: Scalar> Quadratic<T> {
    /// A real type keeps the real part, which is all that counts at K = 2.
    pub fn of(objective: &Objective) -> Self {
        let n = objective.n();
        let (off_diagonal, unit, constant, slope) = match &objective.form {
            Form::Cut(weights) => {
                // Unequal labels have the product −1/(K−1), so an edge is cut by (K−1)/K · (1 − product).
                let slope = objective.scale * (objective.k() - 1) as f64 / (2 * objective.k()) as f64;
                let unit = unit_of(weights.data().iter().map(|weight| weight.abs()));
                let constant = objective.offset + slope * weights.data().iter().sum::<f64>();
                (weights.map(|weight| T::from(-weight / unit)), unit, constant, slope)
            }
            Form::Hermitian(entries) => {
                let unit = unit_of(entries.data().iter().map(Complex64::l1_norm));
                (entries.map(|entry| T::from_complex(entry / unit)), unit, objective.offset, 1.0)
            }
            Form::LowRank(factor) => {
                let (left, unit) = scaled_factor(factor);
                let sparse =
                    Operator { off_diagonal: mirrored(n, &[], |entry| entry), diagonal: vec![0.0; n] };
                return Self {
                    matrix: Hermitian { sparse, right: left.clone(), left },
                    constant: 0.0,
                    slope: unit * unit,
                };
            }
        };
        let (diagonal, slope): (Vec<f64>, _) =
            (objective.diagonal.iter().map(|entry| entry / unit).collect(), slope * unit);
        let trace: f64 = diagonal.iter().sum();
        let matrix = Hermitian::from_sparse(Operator { off_diagonal, diagonal });
        let rounding = ROUNDING * (objective.offset.abs() + slope * matrix.size());
        Self { matrix, constant: constant - slope * trace + rounding, slope }
    }

    /// The bound if H's largest eigenvalue is `eigenvalue`.
    pub fn bound_at(&self, eigenvalue: f64) -> f64 {
        let bound = self.slope * self.matrix.n() as f64 * eigenvalue;
        self.constant + bound + ROUNDING * bound.abs()
    }

    /// The eigenvalue that gives `bound`.
    pub fn eigenvalue_for(&self, bound: f64) -> f64 {
        (bound - self.constant) / (self.slope * self.matrix.n() as f64)
    }
}
