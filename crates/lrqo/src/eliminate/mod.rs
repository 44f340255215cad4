//! Exact elimination. Vertices go one by one, and each leaves a table of its best score over its remaining neighbours.
//!
//! With at most w neighbours left, the *width*, that costs n·K^(w+1). It proves narrow or small problems, and on
//! wider ones it makes the polish's large moves.

mod blocks;
mod bucket;
mod exact;
mod key_queue;
mod large_move;
mod margin;
mod network;
mod order;
mod peel;
mod plan;
mod ranking;
mod reduce;
mod tables;
mod tree;

pub(crate) use exact::{Exact, Listener, Solved};
pub(crate) use margin::wins_by_a_margin;
pub(crate) use network::Network;
pub(crate) use peel::peels_away;
pub(crate) use plan::{Limits, Obstacle};
pub(crate) use reduce::{Component, Depth, Reduction};
