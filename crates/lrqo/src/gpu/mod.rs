//! The host side of the WGSL kernels.

mod adapter;
mod batch;
mod kernel;
mod layout;
mod min_plus;
mod regions;
mod samples;
mod scoring;
mod slurm;
mod vertices;

pub(crate) use adapter::{Gpu, adapters, is_hardware, open};
pub(crate) use min_plus::MinPlus;
pub(crate) use regions::region_workers;
pub(crate) use samples::sample_workers;
pub(crate) use slurm::{available_adapters, has_assignment};
pub(crate) use vertices::vertex_workers;

/// Batches in flight on one device: the host prepares one while the device runs the other.
const BATCHES_IN_FLIGHT: usize = 2;

#[cfg(test)]
mod tests;
