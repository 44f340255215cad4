//! `bound` for an objective that is only near low rank.
//!
//! Such an objective is ‖W†z‖² − z†Sz, with a narrow W and S ⪰ 0. While W†z stays within a small region, both terms
//! lie below planes, so the bound is a sum of one maximum for each element. A region that it does not close leaves few
//! labels free, and those are listed or handed to `branch`. docs/mathematics.md has the reasoning.
//!
//! `form` holds W and S, `search` the open regions, `tangent` the planes, and `leftover` the free labels.

mod form;
mod leftover;
mod search;
mod tangent;

pub(crate) use form::{NearForm, Rest};
pub(crate) use search::{NearProof, Terms, prove_near, regions_work};
