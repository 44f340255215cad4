//! Sixteen 32-bit lanes, in as many registers as the processor needs. The compiler does not find these loops' best
//! form by itself.

use bytemuck::{Pod, Zeroable, cast};
use pulp::Simd;

use crate::math::{part, part_mut};

pub(super) const LANES: usize = 16;

/// Each lane is an integer, a pair of 16-bit ones, or a float.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [i32; LANES]);

macro_rules! operations {
    ($($name:ident: $operation:ident of $register:ident),* $(,)?) => {$(
        #[inline(always)]
        pub fn $name<S: Simd>(mut self, simd: S, other: Self) -> Self {
            for index in 0..size_of::<Self>() / size_of::<S::$register>() {
                *part_mut(&mut self, index) = simd.$operation(part(&self, index), part(&other, index));
            }
            self
        }
    )*};
}

impl Lanes {
    operations! {
        plus: add_i32s of i32s, minus: sub_i32s of i32s, min: min_i32s of i32s, max: max_i32s of i32s,
        and: and_u32s of u32s, or: or_u32s of u32s,
        pairs_plus: add_i16s of i16s, pairs_max: max_i16s of i16s,
        floats_plus: add_f32s of f32s, floats_times: mul_f32s of f32s, floats_max: max_f32s of f32s,
        floats_minus: sub_f32s of f32s, floats_over: div_f32s of f32s, floats_min: min_f32s of f32s,
    }

    /// Of floats.
    #[inline(always)]
    pub fn plus_product<S: Simd>(mut self, simd: S, a: Self, b: Self) -> Self {
        for index in 0..LANES / S::F32_LANES {
            *part_mut(&mut self, index) =
                simd.mul_add_e_f32s(part(&a, index), part(&b, index), part(&self, index));
        }
        self
    }

    /// Of floats.
    #[inline(always)]
    pub fn sizes<S: Simd>(self, simd: S) -> Self {
        self.and(simd, Self::splat(i32::MAX))
    }

    /// All ones in the lanes where this float is the lower. Neither is negative, so their bits order them.
    #[inline(always)]
    pub fn is_below<S: Simd>(self, simd: S, other: Self) -> Self {
        self.minus(simd, other).shifted(31)
    }

    /// A bit for each lane that is all ones.
    #[inline(always)]
    pub fn bits<S: Simd>(self, simd: S) -> u32 {
        self.and(simd, Self(std::array::from_fn(|lane| 1 << lane))).sum() as u32
    }

    #[inline(always)]
    pub fn splat(value: i32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn splat_float(value: f32) -> Self {
        cast([value; LANES])
    }

    #[inline(always)]
    pub fn floats(self) -> [f32; LANES] {
        cast(self)
    }

    #[inline(always)]
    pub fn map(mut self, change: impl Fn(i32) -> i32) -> Self {
        for lane in &mut self.0 {
            *lane = change(*lane);
        }
        self
    }

    /// Each lane over 2^`shift`, rounded down.
    #[inline(always)]
    pub fn shifted(self, shift: u32) -> Self {
        self.map(|lane| lane >> (shift & 31))
    }

    /// The low 16 bits of each lane of both, as pairs.
    #[inline(always)]
    pub fn paired<S: Simd>(self, simd: S, high: Self) -> Self {
        self.and(simd, Self::splat(0xffff)).or(simd, high.map(|lane| lane << 16))
    }

    #[inline(always)]
    pub fn sums_of_pairs<S: Simd>(self, simd: S) -> Self {
        self.shifted(16).plus(simd, self.map(|lane| lane << 16 >> 16))
    }

    #[inline(always)]
    pub fn sum(self) -> i32 {
        self.0.into_iter().fold(0, i32::wrapping_add)
    }
}
