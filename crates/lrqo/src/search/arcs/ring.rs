//! The order of the vertices around the origin.

use std::ops::Range;

use rayon::prelude::*;

use crate::math::{Label, Rows, Sparse};
use crate::model::Factor;
use crate::scoring::Quantized;

/// The graph with its vertices renumbered by angle.
pub(crate) struct Ring {
    /// The place of each vertex.
    pub places: Vec<u32>,
    pub weights: Sparse<i64>,
    /// What a weight of 1 stands for.
    pub unit: f64,
    /// The weighted degrees of all places before each position.
    pub degrees_before: Vec<i64>,
}

impl Ring {
    pub fn new(weights: &Sparse<f64>, factor: &Factor) -> Self {
        let n = weights.rows();
        // Columns of like size keep nearby angles apart in f64.
        let size = |j: usize| factor.view().col(j).norm_max().max(f64::MIN_POSITIVE);
        let sizes: Vec<f64> = (0..factor.columns()).map(size).collect();
        let angle = |i: usize| {
            let part = |j: usize| factor.row(i).get(j).map_or(0.0, |entry| entry.re / sizes[j] + 0.0);
            part(1).atan2(part(0))
        };
        let mut order: Vec<(f64, u32)> = (0..n).into_par_iter().map(|i| (angle(i), i as u32)).collect();
        order.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let order: Vec<u32> = order.into_iter().map(|(_, i)| i).collect();
        let mut places = vec![0; n];
        order.iter().enumerate().for_each(|(place, &i)| places[i as usize] = place as u32);

        let Quantized { weights, unit } =
            Quantized::precise(&weights.renumbered(&order, |j| Some(places[j])));
        let mut degrees_before = vec![0; n + 1];
        for place in 0..n {
            degrees_before[place + 1] =
                degrees_before[place] + weights.row_slices(place).1.iter().sum::<i64>();
        }
        Self { places, weights, unit, degrees_before }
    }

    pub fn n(&self) -> usize {
        self.places.len()
    }

    pub fn total(&self) -> i64 {
        self.degrees_before[self.n()] / 2
    }

    /// The weight from one place to those of an arc, whose end may lie past n.
    #[inline(always)]
    pub fn weight_to(&self, place: usize, arc: Range<usize>) -> i64 {
        let (start, length, wrapped) =
            (arc.start as u32, arc.len() as u32, arc.end.saturating_sub(self.n()) as u32);
        let (columns, weights) = self.weights.row_slices(place);
        let is_inside = |j: u32| (j.wrapping_sub(start) < length) | (j < wrapped);
        columns.iter().zip(weights).map(|(&j, &weight)| if is_inside(j) { weight } else { 0 }).sum()
    }

    /// The labels of the arcs between cut positions in any order.
    pub fn labels(&self, cuts: &[usize]) -> Vec<Label> {
        let mut cuts = cuts.to_vec();
        cuts.sort_unstable();
        let label = |&place: &u32| (cuts.partition_point(|&cut| cut <= place as usize) % cuts.len()) as Label;
        self.places.iter().map(label).collect()
    }
}
