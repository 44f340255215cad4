//! One module for each subcommand.

pub mod devices;
pub mod eval;
pub mod run;
