//! Problems, settings, solutions and errors: plain data.

mod axes;
pub(crate) mod batch;
mod channel;
mod choice;
pub(crate) mod device;
pub(crate) mod error;
pub(crate) mod factor;
mod goal;
mod linked;
pub(crate) mod matrix;
pub mod memory;
pub(crate) mod message;
mod objective;
mod outcome;
mod precision;
pub(crate) mod problem;
pub(crate) mod settings;
pub(crate) mod shard;
pub(crate) mod solution;
mod spacing;
pub(crate) mod states;
mod term_sizes;

pub(crate) use axes::{principal_axes, true_rank};
pub(crate) use batch::{BatchRecord, Unsolved};
pub(crate) use channel::Channel;
pub(crate) use device::{Device, DeviceChoice};
pub(crate) use error::{Diagnostic, Error, Result, require};
pub(crate) use factor::Factor;
pub(crate) use goal::{Goal, relative_gap};
pub(crate) use linked::Linked;
pub(crate) use message::{Message, message};
pub(crate) use objective::{
    Form, MAX_EXPANDED_ROWS, Objective, are_exact_integers, bytes_written_out, sum_and_error,
};
pub(crate) use outcome::{Embedded, Outcome};
pub(crate) use precision::{OPTIMALITY_GAP, Precision, WIDEST_MARGIN};
pub(crate) use problem::{Data, MAX_K, MAX_SIZE, Problem};
pub(crate) use settings::{
    ArcsForm, Embedding, MAX_KEPT, Method, Polish, Sampler, Scoring, Settings, Stress,
};
pub(crate) use shard::{
    Claims, Fingerprint, Identity, SearchSettings, Shard, ShardRecord, check_same_search,
    flags_of_the_objective,
};
pub(crate) use solution::{
    Advice, Alternative, BoundBy, DeviceShare, FORMAT_VERSION, Guarantee, ObjectiveKind, Seconds, Solution,
    Status,
};
pub(crate) use spacing::gcd;
pub(crate) use states::States;

/// The `tracing` target of the few messages that every user should see, such as what `auto` chose.
pub const NOTICE: &str = "lrqo::notice";
