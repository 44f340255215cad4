//! Random factors and matrices, some with a planted answer.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use lrqo::{Complex64, Factor, Label};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::Random;
use super::graphs::Edge;
use crate::failure::Result;

/// Of variance 1.
fn gaussian(real: bool, random: &mut Random) -> Complex64 {
    let mut part = || random.sample::<f64, _>(StandardNormal);
    if real { part().into() } else { Complex64::new(part(), part()) * FRAC_1_SQRT_2 }
}

pub fn channel(n: usize, rank: usize, real: bool, random: &mut Random) -> Result<Factor> {
    Ok(Factor::new(n, rank, (0..n * rank).map(|_| gaussian(real, random)))?)
}

/// Labels, and the roots that they stand for.
pub fn hidden_phases(n: usize, k: usize, random: &mut Random) -> (Vec<Label>, Vec<Complex64>) {
    let root = |label: usize| (label as Label, Complex64::cis(TAU * label as f64 / k as f64));
    (0..n).map(|_| root(random.random_range(0..k))).unzip()
}

/// VV† plus noise that is not Hermitian. Row i of V is z[i] times positive numbers, so without the noise
/// z makes every term positive and is the optimum.
pub fn planted(z: &[Complex64], rank: usize, noise: f64, random: &mut Random) -> Result<Factor> {
    let n = z.len();
    let sizes: Vec<f64> =
        (0..n * rank).map(|_| random.random_range(0.2..1.8) / (rank as f64).sqrt()).collect();
    let product = |i: usize, j: usize| {
        (0..rank).map(|column| sizes[i * rank + column] * sizes[j * rank + column]).sum::<f64>()
    };
    let entry =
        |at: usize| z[at / n] * z[at % n].conj() * product(at / n, at % n) + noise * gaussian(false, random);
    Ok(Factor::new(n, n, (0..n * n).map(entry))?)
}

/// For each pair (i, j), a noisy measurement of the entry (j, i) of zz†.
pub fn measurements(z: &[Complex64], pairs: &[Edge], noise: f64, random: &mut Random) -> Vec<Complex64> {
    pairs
        .iter()
        .map(|&(i, j)| z[j as usize] * z[i as usize].conj() + noise * gaussian(false, random))
        .collect()
}
