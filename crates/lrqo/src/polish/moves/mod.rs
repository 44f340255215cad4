//! Searches that move one labelling without cooling it as a whole, or that keep to a structure of the problem.

pub(super) mod counts;
pub(super) mod exchange;
pub(super) mod greedy;
pub(crate) mod nearby;
pub(super) mod one_hot;
pub(crate) mod restarts;
pub(super) mod swap;
pub(super) mod tabu;
mod tournament;
