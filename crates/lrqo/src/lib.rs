//! Maximises z†Qz over the K-th roots of unity by exploiting low rank in Q.
//!
//! ```
//! use lrqo::{Problem, Settings, Status};
//!
//! // A cycle of five vertices can be coloured with three labels, so every edge is cut.
//! let cycle = Problem::graph(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)))?;
//! let solution = lrqo::solve(&cycle, &Settings::default())?;
//! assert_eq!((solution.score, solution.status), (5.0, Status::Optimal));
//! # Ok::<(), lrqo::Error>(())
//! ```
//!
//! Data goes one way: problem → factor → search → polish → solution. Logs go through `tracing`.

mod baseline;
mod context;
mod control;
mod cpu;
mod devices;
mod eigen;
mod embed;
mod error;
mod gpu;
mod inspect;
mod landscape;
mod linalg;
mod objective;
mod outcome;
mod polish;
mod problem;
mod random;
mod reference;
mod roots;
mod scoring;
mod search;
mod self_test;
mod settings;
mod solution;
mod solve;
mod sparse;
mod split;

pub use num_complex::Complex64;

pub use control::{Control, Progress};
pub use devices::{Device, DeviceInfo, devices};
pub use error::Error;
pub use inspect::{Inspection, MethodCost, factorize, inspect};
pub use problem::{Factor, Problem};
pub use self_test::{Check, self_test};
pub use settings::{ArcsForm, Embedding, Method, Polish, Sampler, Scoring, Settings};
pub use solution::{DeviceShare, Guarantee, ObjectiveKind, Seconds, Solution, Status};
pub use solve::{solve, solve_with};
pub use split::{Checkpoint, Shard, ShardRecord, merge};

/// The label `l` stands for the root e^(2πi·l/K).
pub type Label = u16;

/// The most labels.
pub const MAX_K: usize = 1024;

/// The most vertices or variables.
pub const MAX_SIZE: usize = 50_000_000;

/// The `tracing` target of the few messages that every user should see, such as what `auto` chose.
pub const NOTICE: &str = "lrqo::notice";

#[cfg(test)]
mod tests;
