//! End-to-end tests: they run the real binary, as a user would.

mod bad_input;
mod batches;
mod bench;
mod bounds;
mod branch;
mod branch_shared;
mod compatibility;
mod files;
mod generate;
mod goals;
mod interface;
mod large_inputs;
mod long_searches;
mod models;
mod plain;
mod plan;
mod run;
mod signals;
mod states;
mod support;
