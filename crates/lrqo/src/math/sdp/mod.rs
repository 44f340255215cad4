//! The semidefinite relaxation, which the `sdp` method rounds and the `sdp` bound takes its dual from.

mod dual;
mod relaxation;

pub(crate) use dual::{Dual, lower_bound};
pub(crate) use relaxation::{INNER_STEPS, Relaxation, SdpEffort, full_width, real_inner};
