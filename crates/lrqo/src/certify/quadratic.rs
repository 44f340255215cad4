//! Any objective as a Hermitian form, with entries of about 1.

use faer::Mat;
use num_complex::Complex64;

use crate::math::eigen::{Hermitian, Operator};
use crate::math::{ROUNDING, Scalar, mirrored};
use crate::model::{Factor, Form, Objective, Result, require};

/// A score is at most `constant + slope · z†Hz`, and within rounding of it.
///
/// For a cut at K ≥ 4, z stands for the corners of a simplex, and not for roots of unity.
pub(super) struct Quadratic<T> {
    pub matrix: Hermitian<T>,
    pub constant: f64,
    pub slope: f64,
}

/// Refuses an objective that is no Hermitian form of the roots of unity.
pub(super) fn check_over_roots(objective: &Objective) -> Result<()> {
    let is_over_roots = objective.k() <= 3 || !matches!(objective.form, Form::Cut(_));
    require!(is_over_roots, "a cut is a quadratic form over the roots only up to K = 3");
    Ok(())
}

/// Whether real matrices can bound the objective. At K = 2 only real parts count.
pub(super) fn in_real_numbers(objective: &Objective) -> bool {
    objective.k() == 2 || objective.is_real()
}

/// Runs `$body` with `$scalar` as the real type or the complex one.
macro_rules! real_or_complex {
    ($is_real:expr, |$scalar:ident| $body:expr) => {
        if $is_real {
            type $scalar = f64;
            $body
        } else {
            type $scalar = num_complex::Complex64;
            $body
        }
    };
}
pub(super) use real_or_complex;

/// A power of two, so that scaling by it is exact.
fn unit_of(sizes: impl Iterator<Item = f64>) -> f64 {
    let (total, count) = sizes.fold((0.0, 0.0), |(total, count), size| (total + size, count + 1.0));
    if total > 0.0 { 2f64.powi((total / count).log2().round().max(-1000.0) as i32) } else { 1.0 }
}

/// V divided by the unit that is returned with it. A real type gets a complex V as [Re V, Im V], which has the
/// same ‖V†z‖ for real z.
pub(super) fn scaled_factor<T: Scalar>(factor: &Factor) -> (Mat<T>, f64) {
    let (unit, columns) = (unit_of(factor.entries().iter().map(Complex64::l1_norm)), factor.columns());
    let parts = if T::IS_REAL && !factor.is_real() { 2 } else { 1 };
    let entry = |i: usize, j: usize| {
        if j < columns { factor.row(i)[j] } else { factor.row(i)[j - columns].im.into() }
    };
    (Mat::from_fn(factor.rows(), parts * columns, |i, j| T::from_complex(entry(i, j) / unit)), unit)
}

impl<T: Scalar> Quadratic<T> {
    /// Without Q's diagonal, which no labelling changes, and which could swamp the rest in rounding.
    pub fn of(objective: &Objective) -> Self {
        Self::new(objective, &vec![0.0; objective.n()])
    }

    /// With Q's diagonal, which a matrix of low rank needs to stay one.
    pub fn with_diagonal(objective: &Objective) -> Self {
        Self::new(objective, &objective.diagonal)
    }

    /// A real type keeps the real part, which is all that counts at K = 2.
    fn new(objective: &Objective, diagonal: &[f64]) -> Self {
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
            Form::LowRank(factor) | Form::NegatedLowRank(factor) => {
                let (right, unit) = scaled_factor(factor);
                let sparse =
                    Operator { off_diagonal: mirrored(n, &[], |entry| entry), diagonal: vec![0.0; n] };
                let left = if matches!(objective.form, Form::LowRank(_)) { right.clone() } else { -&right };
                let matrix = Hermitian { sparse, left, right };
                return Self { matrix, constant: 0.0, slope: unit * unit };
            }
        };
        let (diagonal, slope): (Vec<f64>, _) =
            (diagonal.iter().map(|entry| entry / unit).collect(), slope * unit);
        let trace: f64 = diagonal.iter().sum();
        let matrix = Hermitian::from_sparse(Operator { off_diagonal, diagonal });
        let rounding = ROUNDING * (objective.offset.abs() + slope * matrix.size());
        Self { matrix, constant: constant - slope * trace + rounding, slope }
    }

    /// Gives a sparse form another diagonal, which changes no score.
    pub fn set_diagonal(&mut self, diagonal: Vec<f64>) {
        let changes = || diagonal.iter().zip(&self.matrix.sparse.diagonal).map(|(new, old)| new - old);
        self.constant +=
            self.slope * (ROUNDING * changes().map(f64::abs).sum::<f64>() - changes().sum::<f64>());
        self.matrix.sparse.diagonal = diagonal;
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
