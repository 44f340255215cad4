//! The methods that use no factor: the paper's rivals.

pub(crate) mod genetic;
pub(crate) mod paper_greedy;
pub(crate) mod random;
pub(crate) mod sdp;
