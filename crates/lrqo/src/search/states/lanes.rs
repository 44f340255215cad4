//! Numbers in SIMD lanes, in as many registers as the processor needs. The compiler does not find these loops' best
//! form by itself. No product is fused with a sum, so every instruction set rounds alike.

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;
use pulp::Simd;

use crate::math::{part, part_mut};

pub(crate) const LANES: usize = 8;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Reals(pub [f64; LANES]);

macro_rules! operations {
    ($($name:ident: $operation:ident),*) => {$(
        #[inline(always)]
        pub fn $name<S: Simd>(mut self, simd: S, other: Self) -> Self {
            for index in 0..LANES / S::F64_LANES {
                *part_mut(&mut self, index) = simd.$operation(part(&self, index), part(&other, index));
            }
            self
        }
    )*};
}

impl Reals {
    operations! { plus: add_f64s, minus: sub_f64s, times: mul_f64s, min: min_f64s, max: max_f64s, and: and_f64s, or: or_f64s }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// *Keys*: these numbers with their places in the bits of `mask`, so that the least also says where it is.
    #[inline(always)]
    pub fn keys<S: Simd>(self, simd: S, first_place: usize, mask: u64) -> Self {
        let lanes = bytemuck::cast::<_, Self>([0u64, 1, 2, 3, 4, 5, 6, 7]);
        let places = lanes.or(simd, Self::splat(f64::from_bits(first_place as u64)));
        self.min(simd, Self::splat(f64::MAX)).and(simd, Self::splat(f64::from_bits(!mask))).or(simd, places)
    }

    /// Infinite in the lanes where `tested` is not above `floor`.
    #[inline(always)]
    pub fn where_above<S: Simd>(mut self, simd: S, tested: Self, floor: f64) -> Self {
        for index in 0..LANES / S::F64_LANES {
            let is_above = simd.less_than_f64s(simd.splat_f64s(floor), part(&tested, index));
            *part_mut(&mut self, index) =
                simd.select_f64s(is_above, part(&self, index), simd.splat_f64s(f64::INFINITY));
        }
        self
    }

    #[inline(always)]
    pub fn least<S: Simd>(self, simd: S) -> f64 {
        let mut least = part(&self, 0);
        for index in 1..LANES / S::F64_LANES {
            least = simd.min_f64s(least, part(&self, index));
        }
        simd.reduce_min_f64s(least)
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Lanes {
    pub re: Reals,
    pub im: Reals,
}

impl Lanes {
    #[inline(always)]
    pub fn plus_times<S: Simd>(self, simd: S, other: &Self, factor: Complex64) -> Self {
        let (re, im) = (Reals::splat(factor.re), Reals::splat(factor.im));
        Self {
            re: self.re.plus(simd, other.re.times(simd, re).minus(simd, other.im.times(simd, im))),
            im: self.im.plus(simd, other.re.times(simd, im).plus(simd, other.im.times(simd, re))),
        }
    }

    #[inline(always)]
    pub fn scaled<S: Simd>(self, simd: S, factor: f64) -> Self {
        Self { re: self.re.times(simd, Reals::splat(factor)), im: self.im.times(simd, Reals::splat(factor)) }
    }

    /// The product of the two as vectors of the plane.
    #[inline(always)]
    pub fn dot<S: Simd>(self, simd: S, other: Self) -> Reals {
        self.re.times(simd, other.re).plus(simd, self.im.times(simd, other.im))
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Complex64 {
        Complex64::new(self.re.0[at % LANES], self.im.0[at % LANES])
    }

    #[inline(always)]
    pub fn set(&mut self, at: usize, value: Complex64) {
        (self.re.0[at % LANES], self.im.0[at % LANES]) = (value.re, value.im);
    }
}

#[inline(always)]
pub(crate) fn get(row: &[Lanes], at: usize) -> Complex64 {
    row[at / LANES].get(at)
}

/// The bits that hold a place below `count`.
#[inline(always)]
pub(crate) fn mask_for(count: usize) -> u64 {
    count.next_power_of_two().max(LANES) as u64 - 1
}
