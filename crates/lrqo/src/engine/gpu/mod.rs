//! Adapters, kernels and their buffers, through wgpu.

mod adapter;
mod kernel;
mod slurm;
mod submit;

#[cfg(test)]
pub(crate) use adapter::of_one_back_end;
pub(crate) use adapter::{Gpu, adapters, catch_crash, is_hardware, open_gpu};
pub(crate) use kernel::{Buffers, Stage};
pub(crate) use slurm::{available_adapters, has_assignment};
pub(crate) use submit::Grid;

/// The host prepares one batch while the device runs the other.
pub(crate) const BATCHES_IN_FLIGHT: usize = 2;
