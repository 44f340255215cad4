//! Benchmark sweeps: a plan becomes cells, cells become records, and records become reports.

pub mod figure;
pub mod improvements;
pub mod journal;
pub mod plan;
pub mod plots;
pub mod summary;
pub mod tables;
