//! Maximises z†Qz over the K-th roots of unity by exploiting low rank in Q.
//!
//! ```
//! use lrqo::{Problem, Settings};
//!
//! // A cycle of five vertices can be coloured with three labels, so every edge is cut.
//! let cycle = Problem::graph(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)))?;
//! let solution = lrqo::solve(&cycle, &Settings::default())?;
//! assert_eq!((solution.score, solution.optimal()), (5.0, true));
//! # Ok::<(), lrqo::Error>(())
//! ```
//!
//! Data goes one way: problem → plan → incumbent → solution. Logs go through `tracing`.

// The layers, from the top. Each uses only those below it, and `tests/layers.rs` keeps it so.
mod solve;

mod baseline;

mod certify;

mod polish;

mod eliminate;

mod embed;

mod search;

mod scoring;

mod legacy;

mod engine;

mod model;

mod math;

mod stop;

pub use num_complex::Complex64;

pub use engine::checkpoint::Checkpoint;
pub use engine::control::{Control, Progress};
pub use engine::devices::{DeviceInfo, devices};
pub use math::roots::Label;
pub use model::NOTICE;
pub use model::batch::{BatchRecord, Unsolved};
pub use model::device::Device;
pub use model::error::{Diagnostic, Error};
pub use model::factor::Factor;
#[doc(hidden)]
pub use model::matrix::for_each_pair as __for_each_pair;
#[doc(hidden)]
pub use model::memory as __memory;
pub use model::message::{Message, Setting};
#[doc(hidden)]
pub use model::problem::MAX_MAGNITUDE as __MAX_MAGNITUDE;
pub use model::problem::{MAX_K, MAX_SIZE, Problem};
#[doc(hidden)]
pub use model::settings::Stress as __Stress;
pub use model::settings::{ArcsForm, Embedding, Method, Polish, Sampler, Scoring, Settings};
pub use model::shard::{Shard, ShardRecord};
pub use model::solution::{
    Alternative, BoundBy, DeviceShare, Guarantee, ObjectiveKind, Seconds, Solution, Status,
};
pub use model::states::States;
pub use solve::batch::{resume_batch, solve_batch};
pub use solve::inspect::{BoundCost, Inspection, MethodCost, factorize, inspect};
pub use solve::merge::merge;
pub use solve::self_test::{Check, self_test};
pub use solve::step::PlannedStep;
pub use solve::{solve, solve_diagnosed, solve_with};

#[cfg(test)]
mod tests;
