//! Edge weights as integers, so that sums are exact and the same on every device.

use crate::math::{Sparse, vectorized};
use crate::model::{are_exact_integers, gcd};

const ALL_BITS: i32 = f64::MANTISSA_DIGITS as i32 - 1;

/// The weights are about `unit` times these integers; exactly so where they were integers.
#[derive(Clone, Debug)]
pub(crate) struct Quantized {
    pub weights: Sparse<i64>,
    pub unit: f64,
}

impl Quantized {
    /// Weights with no common unit keep `bits` bits of the largest.
    pub fn new(weights: &Sparse<f64>, bits: i32) -> Self {
        let (integers, unit) = integers(weights.data(), bits);
        let (starts, columns) = (weights.indptr().raw_storage().to_vec(), weights.indices().to_vec());
        Self { weights: Sparse::new(weights.shape(), starts, columns, integers), unit }
    }

    /// With all the bits that f64 has.
    pub fn precise(weights: &Sparse<f64>) -> Self {
        Self::new(weights, ALL_BITS)
    }
}

/// The values over a common unit, with all the bits that f64 has, and that unit.
pub(crate) fn precise_integers(values: &[f64]) -> (Vec<i64>, f64) {
    integers(values, ALL_BITS)
}

fn integers(values: &[f64], bits: i32) -> (Vec<i64>, f64) {
    let unit = common_unit(values, bits);
    // Without the wider instruction sets, rounding is a call into the C library.
    let mut integers = vec![0; values.len()];
    vectorized(
        #[inline(always)]
        || {
            integers
                .iter_mut()
                .zip(values)
                .for_each(|(integer, value)| *integer = (value / unit).round() as i64)
        },
    );
    let common =
        |divisor: i64, integer: &i64| Some(gcd(divisor, integer.abs())).filter(|&divisor| divisor != 1);
    let divisor = integers.iter().try_fold(0, common).unwrap_or(1).max(1);
    if divisor > 1 {
        integers.iter_mut().for_each(|integer| *integer /= divisor);
    }
    (integers, unit * divisor as f64)
}

fn common_unit(weights: &[f64], bits: i32) -> f64 {
    if are_exact_integers(weights) {
        return 1.0;
    }
    let sizes = || weights.iter().map(|weight| weight.abs());
    let add = |(least, most, sum): (f64, f64, f64), size: f64| {
        (if size < least { size } else { least }, if size > most { size } else { most }, sum + size)
    };
    let (smallest, largest, total) = sizes().fold((f64::INFINITY, 0.0, 0.0), add);
    // The second term leaves room to add a few sums of all the weights.
    let finest = (largest / 2f64.powi(bits)).max(total / 2f64.powi(58));
    let finest = 2f64.powf(finest.log2().ceil()).max(f64::MIN_POSITIVE);
    let is_multiple =
        |size: f64| ((size / smallest).round() * smallest - size).abs() <= 4.0 * f64::EPSILON * size;
    if smallest >= finest && sizes().all(is_multiple) { smallest } else { finest }
}
