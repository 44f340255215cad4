//! Upper bounds on the largest eigenvalue that hold in floating point.
//!
//! A Ritz value lies below the eigenvalue, so it only says what to try. The proof is a Cholesky factorisation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};

use crate::math::dense::Scalar;

/// A computed Hermitian matrix, and a bound on the norm of its distance from the one that is meant.
pub(crate) struct Rounded<T> {
    pub matrix: Mat<T>,
    pub error: f64,
}

impl<T: Scalar> Rounded<T> {
    /// Whether every eigenvalue is surely at most `limit`, once the first `skipped` rows and columns are left out.
    pub fn is_at_most(&self, limit: f64, skipped: usize) -> bool {
        let (n, shift) = (self.matrix.nrows() - skipped, limit - self.allowance(limit));
        let part = self.matrix.submatrix(skipped, skipped, n, n);
        let mut negated = Mat::from_fn(n, n, |i, j| if i < j { T::default() } else { part[(i, j)] * -1.0 });
        (0..n).for_each(|i| negated[(i, i)] = (shift - part[(i, i)].complex().re).into());
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<T>(n, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        let ended =
            cholesky_in_place(negated.as_mut(), Default::default(), Par::Seq, stack, Default::default());
        ended.is_ok() && negated.diagonal().column_vector().is_all_finite()
    }

    /// The first of the `guesses` that is proven, each raised by what the proof needs.
    pub fn first_proven(&self, guesses: impl IntoIterator<Item = f64>) -> Option<f64> {
        let mut limits = guesses.into_iter().map(|guess| guess + 3.0 * self.allowance(guess));
        limits.find(|&limit| self.is_at_most(limit, 0))
    }

    /// If Cholesky ends in floating point, its matrix is within about (n + 1)·ε/2·trace of a semidefinite one
    /// (Demmel). Four times that covers complex products and the diagonal's own rounding, and the last term
    /// covers underflow in a matrix whose entries are scaled to about 1.
    fn allowance(&self, limit: f64) -> f64 {
        let diagonal = self.matrix.diagonal().column_vector();
        let trace: f64 = diagonal.iter().map(|entry| entry.size() + limit.abs()).sum();
        2.0 * (diagonal.nrows() + 4) as f64 * f64::EPSILON * trace + self.error + 1e-200
    }
}
