//! A graph's weights in the coarsest unit that annealing cannot tell from exact, so that they fit narrow integers.

use crate::math::{Rows, Sparse};

/// The roundings at a vertex add up to about the last temperature over this.
const FINENESS: f64 = 25.0;

#[derive(Clone, Copy)]
pub(super) struct Rounded<'a> {
    pub weights: &'a Sparse<i64>,
    pub unit: i64,
}

impl<'a> Rounded<'a> {
    /// For a run that ends at the temperature `cold`.
    pub fn new(weights: &'a Sparse<i64>, cold: f64) -> Self {
        // A rounding has a twelfth of the unit's square as its variance.
        let deviation = (weights.nnz() as f64 / weights.rows() as f64 / 12.0).sqrt();
        Self { weights, unit: ((cold / FINENESS / deviation) as i64).max(1) }
    }

    #[inline(always)]
    pub fn round(&self, weight: i64) -> i64 {
        match self.unit {
            1 => weight,
            unit => (weight + weight.signum() * (unit / 2)) / unit,
        }
    }

    pub fn row(&self, i: u32) -> impl Iterator<Item = (usize, i64)> {
        self.weights.row_entries(i as usize).map(|(j, weight)| (j, self.round(weight)))
    }

    pub fn degree(&self, i: u32) -> usize {
        self.weights.row_slices(i as usize).0.len()
    }

    /// No sum over some of a vertex's edges is larger.
    pub fn total(&self, i: u32) -> i64 {
        self.row(i).map(|edge| edge.1.abs()).sum()
    }
}
