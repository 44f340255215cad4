//! Upper bounds on the largest eigenvalue that hold in floating point.
//!
//! A Ritz value lies below the eigenvalue, so it only says what to try. The proof is a Cholesky factorisation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::math::dense::Scalar;
use crate::stop::Stop;

/// The columns that are factorised between two looks at the clock.
const PANEL: usize = 192;

/// A computed Hermitian matrix, and a bound on the norm of its distance from the one that is meant.
#[derive(Clone)]
pub(crate) struct Rounded<T> {
    pub matrix: Mat<T>,
    pub error: f64,
}

impl<T: Scalar> Rounded<T> {
    /// Whether every eigenvalue is surely at most `limit`, once the first `skipped` rows and columns are left out.
    pub fn proves_at_most(mut self, limit: f64, skipped: usize, stop: &Stop) -> bool {
        let (n, shift) = (self.matrix.nrows() - skipped, limit - self.allowance(limit));
        let mut negated = self.matrix.submatrix_mut(skipped, skipped, n, n);
        for j in 0..n {
            negated.as_mut().col_mut(j).iter_mut().skip(j + 1).for_each(|entry| *entry = *entry * -1.0);
            negated[(j, j)] = (shift - negated[(j, j)].complex().re).into();
        }
        factorise(negated.as_mut(), &stop.in_overtime()) && negated.diagonal().column_vector().is_all_finite()
    }

    /// `guess`, raised by what the proof needs, if no eigenvalue is above that.
    pub fn prove(self, guess: f64, stop: &Stop) -> Option<f64> {
        let limit = guess + 3.0 * self.allowance(guess);
        self.proves_at_most(limit, 0, stop).then_some(limit)
    }

    fn allowance(&self, limit: f64) -> f64 {
        cholesky_error(self.matrix.as_ref(), limit) + self.error
    }
}

/// If Cholesky ends in floating point, its matrix is within about (n + 1)·ε/2·trace of the product of its factors
/// (Demmel). Four times that covers complex products and the diagonal's own rounding, and the last term
/// covers underflow in a matrix whose entries are scaled to about 1. The diagonal may be moved by `shift` first.
pub(crate) fn cholesky_error<T: Scalar>(matrix: MatRef<'_, T>, shift: f64) -> f64 {
    let diagonal = matrix.diagonal().column_vector();
    let trace: f64 = diagonal.iter().map(|entry| entry.size() + shift.abs()).sum();
    2.0 * (diagonal.nrows() + 4) as f64 * f64::EPSILON * trace + 1e-200
}

/// The Cholesky factor, in the lower triangle, of the matrix less `lowered(i)` on its diagonal. `None` if there is none.
pub(crate) fn lowered_cholesky<T: Scalar>(
    matrix: MatRef<'_, T>,
    lowered: impl Fn(usize) -> f64,
    stop: &Stop,
) -> Option<Mat<T>> {
    let mut factor = matrix.to_owned();
    (0..factor.nrows()).for_each(|i| factor[(i, i)] = (matrix[(i, i)].complex().re - lowered(i)).into());
    (factorise(factor.as_mut(), stop) && factor.diagonal().column_vector().is_all_finite()).then_some(factor)
}

/// Whether Cholesky's factorisation of the lower triangle ends before `stop` cuts it short.
fn factorise<T: Scalar>(mut matrix: MatMut<'_, T>, stop: &Stop) -> bool {
    let n = matrix.nrows();
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<T>(n.min(PANEL), Par::Seq, Default::default()));
    (0..n).step_by(PANEL).all(|first| {
        let width = PANEL.min(n - first);
        let (done, mut panel) =
            matrix.rb_mut().submatrix_mut(first, 0, n - first, first + width).split_at_col_mut(first);
        matmul(
            panel.rb_mut(),
            Accum::Add,
            done.rb(),
            done.rb().subrows(0, width).adjoint(),
            T::from(-1.0),
            Par::Seq,
        );
        let (mut corner, below) = panel.split_at_row_mut(width);
        let stack = MemStack::new(&mut scratch);
        let has_ended =
            cholesky_in_place(corner.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
                .is_ok();
        if has_ended {
            solve_lower_triangular_in_place(corner.rb().conjugate(), below.transpose_mut(), Par::Seq);
        }
        has_ended && (first + width == n || !stop.cuts_short(n * n))
    })
}
