//! Labelling and scoring directions on a GPU.

mod batch;
mod layout;

pub(crate) use batch::{ScoringBatch, upload_problem};
pub(crate) use layout::{Layout, VertexKind};
