//! SIMD through pulp, which picks the widest instruction set that the processor has, at run time.

use std::ops::BitAnd;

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

/// The same, for the instruction set of `simd`.
#[inline(always)]
pub(crate) fn vectorized_for<R>(simd: impl pulp::Simd, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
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

/// Begins to bring both ends of a short row into the cache, without waiting for them.
#[inline(always)]
pub(crate) fn prefetch<T>(row: &[T]) {
    prefetch_at(row, 0);
    prefetch_at(row, row.len().wrapping_sub(1));
}

/// The same for one entry. An index that is out of range does no harm.
#[inline(always)]
pub(crate) fn prefetch_at<T>(entries: &[T], index: usize) {
    branches::prefetch_read_data::<T, 0>(entries.as_ptr().wrapping_add(index));
}

/// From bytes that are 0 or 1.
#[inline(always)]
pub(crate) fn as_bits(flags: [u8; 32]) -> u32 {
    // The product gathers the lowest bit of each of eight bytes in its highest byte.
    let gathered =
        |bytes: [u8; 8]| (u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    u32::from_le_bytes(bytemuck::cast::<_, [[u8; 8]; 4]>(flags).map(gathered))
}

/// A signed integer for SIMD lanes. Its users keep their sums in range, so the arithmetic wraps: a check for overflow
/// would keep loops from being vectorised.
pub(crate) trait Integer:
    Pod + Default + Ord + Send + Sync + From<i8> + Into<i64> + BitAnd<Output = Self>
{
    const LARGEST: i64;

    fn truncated(value: i64) -> Self;

    /// For a value that is not negative. One that is too large gives the largest integer.
    fn rounded_down(value: f32) -> Self;

    fn plus(self, other: Self) -> Self;

    fn minus(self, other: Self) -> Self;
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Integer for $type {
            const LARGEST: i64 = Self::MAX as i64;

            #[inline(always)]
            fn truncated(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn rounded_down(value: f32) -> Self {
                if Self::BITS > 16 {
                    return value as Self;
                }
                // Adding 2²³ leaves the nearest integer in the low bits. Unlike a cast, that is vectorised.
                ((value - 0.5).clamp(0.0, Self::MAX as f32) + 8_388_608.0).to_bits() as Self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }
        }
    )*};
}

integers!(i8, i16, i32, i64);
