//! Formats that hold a QUBO or an Ising model with the names of its variables.

pub(super) mod bqpjson;
pub(super) mod dimod;
pub(super) mod lp;
mod lp_tokens;
pub(super) mod qplib;

const CONSTRAINED: &str = "the problem has constraints, and only unconstrained ones are solved: turn them into penalties, \
                           for instance with dimod.cqm_to_bqm";
