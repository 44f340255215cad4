//! One module for each subcommand.

pub mod bench;
pub mod devices;
pub mod eval;
pub mod factor;
pub mod generate;
pub mod inspect;
pub mod manual;
pub mod merge;
pub mod run;
