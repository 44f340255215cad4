//! One module for each subcommand.

pub mod devices;
pub mod eval;
pub mod factor;
pub mod generate;
pub mod inspect;
pub mod merge;
pub mod run;
