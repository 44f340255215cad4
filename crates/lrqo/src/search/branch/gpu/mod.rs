//! Trees on GPUs. The host's cores relax the subproblems, and hand the large trees to the `walkers`, which are threads that
//! each keep `stacks` of nodes on a device. `layout` says how a tree and its nodes lie there, and `twin` checks them.

mod layout;
mod stacks;
mod trial;
mod twin;
mod walkers;

pub(super) use stacks::Listing;
pub(crate) use trial::{TRIALS, try_out};
pub(super) use walkers::Ticket;
pub(crate) use walkers::Walkers;

#[cfg(test)]
mod tests;
