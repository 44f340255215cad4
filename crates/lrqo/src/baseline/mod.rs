//! The methods that use no factor: the paper's rivals.

pub(crate) mod genetic;
pub(crate) mod local;
pub(crate) mod paper_greedy;
pub(crate) mod random;
pub(crate) mod sdp;

use crate::engine::Context;
use crate::model::{Outcome, Result};

pub(crate) struct Baseline {
    /// It may end early once it reaches the given bound.
    pub run: fn(&Context<'_>, f64) -> Result<Outcome>,
    /// Whether it puts any amount of time to use, and so should get as much of a limit as the polish.
    pub uses_time: bool,
}
