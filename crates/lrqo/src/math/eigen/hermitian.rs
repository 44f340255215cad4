//! A Hermitian matrix kept as a sparse part plus a few outer products.

use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColRef, Mat, Par};

use super::enclosure::Rounded;
use super::operator::Operator;
use crate::math::dense::Scalar;
use crate::math::sparse::Rows;

/// `sparse + left · right†`. The product must be Hermitian by itself.
#[derive(Clone)]
pub(crate) struct Hermitian<T> {
    pub sparse: Operator<T>,
    pub left: Mat<T>,
    pub right: Mat<T>,
}

impl<T: Scalar> Hermitian<T> {
    pub fn from_sparse(sparse: Operator<T>) -> Self {
        let none = Mat::zeros(sparse.n(), 0);
        Self { sparse, left: none.clone(), right: none }
    }

    pub fn n(&self) -> usize {
        self.sparse.n()
    }

    pub fn times(&self, vector: ColRef<'_, T>) -> Col<T> {
        let source: Vec<[T; 1]> = vector.iter().map(|&entry| [entry]).collect();
        let mut target = vec![[T::default()]; self.n()];
        self.sparse.apply(&source, &mut target, 1.0, 0.0, 0.0);
        ColRef::from_slice(target.as_flattened()) + &self.left * (self.right.adjoint() * vector)
    }

    /// At least the sum of the sizes of all the terms that make its entries.
    pub fn size(&self) -> f64 {
        let sparse: f64 = self.sparse_row_sizes().sum();
        let total = |column: ColRef<'_, T>| column.iter().map(|entry| entry.size()).sum::<f64>();
        sparse
            + self.left.col_iter().zip(self.right.col_iter()).map(|(a, b)| total(a) * total(b)).sum::<f64>()
    }

    /// Each sparse row's sum of |re| + |im|, which is far quicker than a modulus and never less.
    fn sparse_row_sizes(&self) -> impl Iterator<Item = f64> {
        self.sparse.diagonal.iter().enumerate().map(|(i, own)| {
            let entries = self.sparse.off_diagonal.row_slices(i).1;
            own.abs() + entries.iter().map(|entry| entry.complex().l1_norm()).sum::<f64>()
        })
    }

    pub fn to_dense(&self) -> Rounded<T> {
        let mut matrix = self.sparse.to_dense();
        matmul(&mut matrix, Accum::Add, &self.left, self.right.adjoint(), T::from(1.0), Par::Seq);
        let products =
            self.left.col_iter().zip(self.right.col_iter()).map(|(a, b)| a.norm_l2() * b.norm_l2());
        let norm_of_sizes = self.sparse_row_sizes().fold(0.0, f64::max) + products.sum::<f64>();
        Rounded { matrix, error: 4.0 * (self.left.ncols() + 2) as f64 * f64::EPSILON * norm_of_sizes }
    }
}
