//! Simulated annealing: of a single labelling, of a dense or a large one, of 64 in SIMD lanes, or of thousands on a GPU.

mod bit_counts;
pub(crate) mod by_colour;
pub(super) mod colouring;
pub(super) mod cooling;
pub(super) mod dense;
pub(crate) mod gpu;
pub(super) mod in_lanes;
mod lanes;
mod resampling;
mod rounded;
pub(super) mod single;
