//! Populations of labellings, and the operators that breed better ones from them.

pub(super) mod agreement;
pub(super) mod breeder;
pub(super) mod coarsen;
pub(super) mod crossover;
pub(super) mod epochs;
mod operators;
pub(super) mod population;
pub(super) mod recombine;
