//! Adapters, kernels and their buffers, through wgpu.

mod adapter;
mod buffers;
mod kernel;
mod profile;
mod slurm;
mod submit;

#[cfg(test)]
pub(crate) use adapter::of_one_back_end;
pub(crate) use adapter::{Gpu, adapters, catch_crash, is_hardware, open_gpu};
pub(crate) use buffers::Buffers;
pub(crate) use kernel::Stage;
#[cfg(test)]
pub(crate) use profile::Profile;
pub(crate) use slurm::{available_adapters, has_assignment};
pub(crate) use submit::{Grid, Read, records};

/// The host prepares one batch while the device runs the other.
pub(crate) const BATCHES_IN_FLIGHT: usize = 2;
/// lavapipe ends an invocation's loops after 65,535 steps in all.
pub(crate) const LOOP_BUDGET: u64 = 60_000;
