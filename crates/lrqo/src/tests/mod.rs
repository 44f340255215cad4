//! Tests that reach inside the library. Those of the command line are in the top-level `tests`.

pub(crate) mod cases;
mod enumerate;
mod pieces;
