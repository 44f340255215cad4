//! What a proof is expected to cost. The figures are fitted to Gaussian factors, whose flat landscape is the hard case.

use super::screen::Screen;
use crate::engine::cost::NANOSECOND;

/// How many times quicker a proof is where the screen takes it.
const GAIN_OF_THE_SCREEN: f64 = 5.0;
/// With more rows, the screen leaves much of the work to f64.
const MOST_ROWS_TO_GAIN: usize = 4096;

pub(crate) fn proof_cost(n: usize, dimension: usize, k: usize) -> f64 {
    cost_in_f64(n, dimension, k)
        / if n <= MOST_ROWS_TO_GAIN && Screen::is_quicker(n, k) { GAIN_OF_THE_SCREEN } else { 1.0 }
}

/// Without the screen. Shards and checkpoints go by this, so that `auto` chooses for them what format version 1 did.
pub(super) fn cost_in_f64(n: usize, dimension: usize, k: usize) -> f64 {
    expected_regions(n, dimension) * evaluation_cost(n, dimension, k)
}

pub(super) fn expected_regions(n: usize, dimension: usize) -> f64 {
    75.0 * (1.55 * (n as f64).powf(0.2)).powf(dimension as f64 - 1.0)
}

/// The share of the regions that is left to see if the bound may stay a `gap` above the score. A region can then be
/// dropped once its squared width is below the gap plus what a typical direction falls short by.
pub(super) fn share_within(gap: f64, n: usize, dimension: usize) -> f64 {
    (1.0 + 0.5 * gap * (n as f64).powf(0.4)).powf((1.0 - dimension as f64) / 2.0)
}

pub(super) fn evaluation_cost(n: usize, dimension: usize, k: usize) -> f64 {
    let per_row = 0.04 * dimension as f64 + if k > 4 { 0.15 * f64::from(k.ilog2()) } else { 0.0 };
    (60.0 + per_row * n as f64) * NANOSECOND
}
