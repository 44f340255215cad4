//! SIMD through pulp, which picks the widest instruction set that the processor has, at run time.

use bytemuck::Pod;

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

/// One register's worth of a value that has more lanes than a register.
#[inline(always)]
pub(crate) fn part<Lanes: Pod, Register: Pod>(lanes: &Lanes, index: usize) -> Register {
    bytemuck::cast_slice(std::slice::from_ref(lanes))[index]
}

#[inline(always)]
pub(crate) fn part_mut<Lanes: Pod, Register: Pod>(lanes: &mut Lanes, index: usize) -> &mut Register {
    &mut bytemuck::cast_slice_mut(std::slice::from_mut(lanes))[index]
}
