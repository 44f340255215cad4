//! Tests that reach inside the library. Those of the command line are in the top-level `tests`.

mod arcs;
mod batches;
mod bounds;
mod branch;
pub(crate) mod cases;
mod eigen;
mod elimination;
mod enumerate;
mod faults;
mod gpu_annealing;
pub(crate) mod hardware;
mod kernels;
mod large_graphs;
mod layers;
mod local_search;
mod long_sums;
mod moves;
mod near;
mod pieces;
mod proofs;
mod sample;
mod sdp;
