//! Edge weights as integers, so that sums are exact and the same on every device.

use crate::math::Sparse;
use crate::model::{are_exact_integers, gcd};

/// The weights are about `unit` times these integers; exactly so where they were integers.
#[derive(Clone, Debug)]
pub(crate) struct Quantized {
    pub weights: Sparse<i64>,
    pub unit: f64,
}

impl Quantized {
    /// Weights with no common unit keep `bits` bits of the largest.
    pub fn new(weights: &Sparse<f64>, bits: i32) -> Self {
        let unit = common_unit(weights.data(), bits);
        let mut weights = weights.map(|weight| (weight / unit).round() as i64);
        let divisor = weights.data().iter().fold(0, |divisor, weight| gcd(divisor, weight.abs())).max(1);
        if divisor > 1 {
            weights.map_inplace(|weight| weight / divisor);
        }
        Self { weights, unit: unit * divisor as f64 }
    }

    /// With all the bits that f64 has.
    pub fn precise(weights: &Sparse<f64>) -> Self {
        Self::new(weights, f64::MANTISSA_DIGITS as i32 - 1)
    }
}

fn common_unit(weights: &[f64], bits: i32) -> f64 {
    if are_exact_integers(weights) {
        return 1.0;
    }
    let sizes = || weights.iter().map(|weight| weight.abs());
    // The second term leaves room to add a few sums of all the weights.
    let finest = (sizes().fold(0.0, f64::max) / 2f64.powi(bits)).max(sizes().sum::<f64>() / 2f64.powi(58));
    let finest = 2f64.powf(finest.log2().ceil()).max(f64::MIN_POSITIVE);
    let smallest = sizes().fold(f64::INFINITY, f64::min);
    let is_multiple =
        |size: f64| ((size / smallest).round() * smallest - size).abs() <= 4.0 * f64::EPSILON * size;
    if smallest >= finest && sizes().all(is_multiple) { smallest } else { finest }
}
