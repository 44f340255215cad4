//! Labelling and scoring directions on a GPU.

mod batch;
mod layout;

pub(crate) use batch::{ScoringBatch, upload_problem, upload_roots};
pub(crate) use layout::{Layout, MOST_BATCHES, Source, VertexKind};
