//! `branch`: an exact search over the labels, at any rank.
//!
//! For any d with S = diag(d) − Q ⪰ 0, z†Qz = Σd − z†Sz. So the labellings that beat a known score lie in an ellipsoid,
//! and a tree lists its points one label at a time, as a sphere decoder does. While that tree is too large, a label is
//! fixed and each subproblem gets an ellipsoid of its own. docs/mathematics.md has the reasoning.
//!
//! From the outside in: `search` holds the best labels, `pass` the open subproblems, and `round` hands some to the
//! workers. `visit` has a `survey` made of one, and then splits it, has `walk` list its `tree`, or
//! eliminates its `contraction`. A tree may instead be `handed` to a `gpu`, and the visit is then finished later.
//! A shard or a resumed run searches only a `part`, which the `split` or the checkpoint gives.

mod contraction;
mod cuts;
mod descent;
mod ellipsoid;
mod expansion;
mod form;
mod geometry;
mod gpu;
mod handed;
mod lookahead;
mod moments;
mod order;
mod part;
mod pass;
mod ranking;
mod relaxation;
mod round;
mod scaled;
mod search;
mod separation;
mod split;
mod subproblem;
mod survey;
mod tree;
mod visit;
mod walk;

pub(crate) use gpu::{TRIALS, Walkers, try_out};
pub(crate) use round::key_of;
pub(crate) use search::{Branching, Request, set_up_work};
