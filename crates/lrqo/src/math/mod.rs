//! Sparse and dense algebra, the eigensolver, SIMD and random numbers.

mod dense;
pub(crate) mod eigen;
mod random;
pub(crate) mod roots;
mod simd;
mod sparse;

pub(crate) use dense::{NoConvergence, Scalar, eigen_descending, eigenvalues_ascending, near_one};
pub(crate) use random::{Random, complex_gaussian, gaussian, mix, random_labels, stream, stream_key};
pub(crate) use roots::{Label, Roots, turn};
pub(crate) use simd::{Integer, instruction_set, part, part_mut, vectorized, vectorized_for};
pub(crate) use sparse::{Components, Rows, Sparse, mirrored};
