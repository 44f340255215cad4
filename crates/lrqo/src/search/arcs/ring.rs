//! The order of the vertices around the origin.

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

    /// The labels, by place, of the arcs between three cut positions in any order.
    pub fn labels_by_place(&self, cuts: [usize; 3]) -> Vec<Label> {
        (0..self.n()).map(|place| cuts.iter().filter(|&&cut| cut <= place).count() as Label % 3).collect()
    }

    pub fn labels(&self, cuts: [usize; 3]) -> Vec<Label> {
        let by_place = self.labels_by_place(cuts);
        self.places.iter().map(|&place| by_place[place as usize]).collect()
    }
}
