//! Counter-based random streams: each depends on a seed, a purpose and a number, never on scheduling.

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::roots::Label;

pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) fn stream(seed: u64, purpose: &str, counter: u64) -> Random {
    Random::seed_from_u64(mix(stream_key(seed, purpose) ^ counter))
}

/// What the streams of one seed and purpose share.
pub(crate) fn stream_key(seed: u64, purpose: &str) -> u64 {
    mix(mix(seed) ^ purpose.bytes().fold(0, |hash, byte| mix(hash ^ u64::from(byte))))
}

/// SplitMix64's step, a bijection that scrambles well.
pub(crate) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

pub(crate) fn gaussian(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

pub(crate) fn complex_gaussian(random: &mut Random) -> Complex64 {
    Complex64::new(gaussian(random), gaussian(random))
}

pub(crate) fn random_labels(n: usize, k: usize, random: &mut Random) -> Vec<Label> {
    (0..n).map(|_| random.random_range(0..k as Label)).collect()
}

/// As [`mix`] does, with the 32 bits that every GPU has.
pub(crate) fn scramble(value: u32) -> u32 {
    let once = (value ^ value >> 16).wrapping_mul(0x7feb_352d);
    let twice = (once ^ once >> 15).wrapping_mul(0x846c_a68b);
    twice ^ twice >> 16
}
