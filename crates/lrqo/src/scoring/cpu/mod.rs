//! Labelling and scoring directions on the CPU: the twins of the kernels with the same names.

mod assign;
mod block;
mod score_cut;
mod score_quadratic;

pub(crate) use block::{BLOCK, Block, Floats, LANES};
pub(crate) use score_quadratic::{PIECE, response};
