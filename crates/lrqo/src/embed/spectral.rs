//! The paper's embedding: the top eigenvectors of Q, each scaled by the root of its eigenvalue.

use num_complex::Complex64;

use super::excess::excess;
use crate::math::Scalar;
use crate::math::eigen::{Eigenpairs, Operator, Request, top_eigenpairs};
use crate::model::{Factor, Objective, Result};

/// Eigenvalues below this share of the norm are rounding noise.
const NOISE: f64 = 1e-12;

pub(crate) struct Spectrum {
    /// The eigenvalues, largest first.
    pub values: Vec<f64>,
    pub vectors: Factor,
    pub lowest: f64,
    pub residual: f64,
}

impl Spectrum {
    pub fn of<T: Scalar>(request: &Request<'_>, operator: Operator<T>) -> Result<Self> {
        let Eigenpairs { values, vectors, lowest, residual } = top_eigenpairs(operator, request)?;
        let vectors = Factor::from_fn(vectors.nrows(), values.len(), |i, j| vectors[(i, j)].complex());
        Ok(Self { values, vectors, lowest, residual })
    }

    /// The factor of the positive part of Q − `shift`, with at least one column.
    pub fn positive_part(&self, shift: f64) -> Factor {
        let noise = NOISE * self.values[0].abs().max(self.lowest.abs());
        let shifted = self.values.iter().map(|value| value - shift);
        let sizes: Vec<f64> = shifted.filter(|&value| value > noise).map(f64::sqrt).collect();
        if sizes.is_empty() {
            Factor::from_fn(self.vectors.rows(), 1, |_, _| Complex64::ZERO)
        } else {
            self.vectors.scaled_columns(&sizes)
        }
    }

    /// Adding a constant to the diagonal changes neither the eigenvectors nor the best labels. So where
    /// negative eigenvalues would waste columns, and `may_shift`, the spectrum is lifted first.
    pub fn factor(&self, objective: &Objective, may_shift: bool) -> Factor {
        let positive = self.positive_part(0.0);
        let wastes_columns = positive.columns() < self.values.len() || self.values[0] <= 0.0;
        if may_shift && wastes_columns && self.lowest < 0.0 && excess(objective, &positive).is_infinite() {
            return self.positive_part(self.lowest);
        }
        positive
    }
}
