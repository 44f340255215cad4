//! Searches of a channel whose labels stand for any states. They run on the CPU, and know nothing of allowances.

pub(crate) mod anneal;
pub(crate) mod directions;
pub(crate) mod hull;
pub(crate) mod lanes;
pub(crate) mod sphere;
mod standing;
pub(crate) mod sweep;

pub(crate) use standing::Standing;

/// A search calls this between its slices with the core-seconds that it has taken, and goes on if it returns true.
pub(crate) type GoesOn<'a> = &'a mut dyn FnMut(&Standing<'_>, f64) -> bool;
