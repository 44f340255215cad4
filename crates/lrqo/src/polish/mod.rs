//! Local search on any form of objective. It never returns less than it was given.

pub(crate) mod anneal;
mod attempt;
mod evolve;
mod explorer;
mod fewer_labels;
mod local_search;
pub(crate) mod moves;

pub(crate) use attempt::{Observer, Unobserved};
pub(crate) use evolve::agreement::Patience;
pub(crate) use fewer_labels::with_fewer_labels;
pub(crate) use local_search::{
    CACHED_DENSE_VERTICES, CACHED_VERTICES, Effort, anneal_briefly, climb, improve,
};
