//! The native twins of the GPU kernels. pulp picks the widest SIMD that the processor has, at run time.

mod assign;
mod block;
mod cells;
mod min_plus;
mod null_vectors;
mod score_cut;
mod score_quadratic;
mod support;
mod vertices;
mod walk;

pub(crate) use block::{BLOCK, Block};
pub(crate) use min_plus::MinPlus;
pub(crate) use support::{Folds, OpenRows};
pub(crate) use vertices::VertexWorker;

/// The instruction set that the CPU path uses here.
pub(crate) fn instruction_set() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "baseline",
    }
}

/// Compiles `work` for each instruction set and runs the best. Mark the closure `#[inline(always)]`.
///
/// Asking for `FnOnce` matters: any other closure is called through a shim that stays baseline code.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
