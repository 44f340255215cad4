//! Sparse and dense algebra, the eigensolver, the SDP, SIMD and random numbers.

mod dense;
pub(crate) mod eigen;
mod expansion;
mod random;
pub(crate) mod roots;
pub(crate) mod sdp;
mod simd;
mod sparse;

pub(crate) use dense::{
    NoConvergence, Scalar, eigen_descending, eigenvalues_ascending, near_one, quick_norm, row_lengths,
};
pub(crate) use expansion::{balls, is_a_wide_expander, is_an_expander};
pub(crate) use random::{
    Random, complex_gaussian, gaussian, mix, random_labels, scramble, stream, stream_key,
};
pub(crate) use roots::{Label, Roots, turn};
pub(crate) use simd::{
    Integer, as_bits, instruction_set, part, part_mut, prefetch, prefetch_at, vectorized, vectorized_for,
};
pub(crate) use sparse::{Components, LONG_ROW, Rows, Sparse, from_every_pair, mirrored, weight_between};

/// Covers the rounding of a long f64 sum, so that a computed bound is still a bound.
pub(crate) const ROUNDING: f64 = 1e-11;
