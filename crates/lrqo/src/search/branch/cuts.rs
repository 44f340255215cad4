//! Inequalities |Σ aᵢzᵢ|² ≥ floor that every labelling obeys.

use std::f64::consts::PI;

use num_complex::Complex64;

/// Adding `weight · (|Σ aᵢzᵢ|² − floor)` to the form lowers no labelling's value.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    /// Each variable with its coefficient, in ascending order.
    pub terms: Vec<(usize, Complex64)>,
    pub floor: f64,
    pub weight: f64,
}

impl Cut {
    /// For coefficients of ±1, over signs or the corners of a simplex. These are the triangle, pentagon and clique
    /// inequalities, and the floor of a K-cut.
    pub fn of_signs(terms: impl Iterator<Item = (usize, i32)>, k: usize) -> Self {
        let mut terms: Vec<(usize, i32)> = terms.collect();
        terms.sort_unstable();
        let (floor, first) = (floor_of_signs(terms.iter().map(|term| term.1).sum(), k), terms[0].1);
        let terms = terms.into_iter().map(|(i, sign)| (i, f64::from(sign * first).into())).collect();
        Self { terms, floor, weight: 0.0 }
    }

    /// The product of two roots lies within their polygon. This is its side after root number `side`.
    pub fn of_a_side(i: usize, j: usize, side: usize, k: usize) -> Self {
        let midway = Complex64::cis(PI * (2 * side + 1) as f64 / k as f64);
        let terms = match i < j {
            true => vec![(i, Complex64::ONE), (j, -midway)],
            false => vec![(j, Complex64::ONE), (i, -midway.conj())],
        };
        Self { terms, floor: (2.0 * (PI / (2 * k) as f64).sin()).powi(2), weight: 0.0 }
    }

    /// The same for equal cuts, up to rounding.
    pub fn key(&self) -> Vec<(usize, i32, i32)> {
        self.terms
            .iter()
            .map(|&(i, a)| (i, (1e4 * a.re).round() as i32, (1e4 * a.im).round() as i32))
            .collect()
    }
}

/// Whole coefficients of this `sum` come closest to cancelling when they are spread evenly over the K labels.
pub(super) fn floor_of_signs(sum: i32, k: usize) -> f64 {
    let left_over = sum.rem_euclid(k as i32) as usize;
    (left_over * (k - left_over)) as f64 / (k - 1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Label;
    use crate::tests::cases::{assert_close, brute_force};

    #[test]
    fn the_floor_of_each_cut_is_its_least_value() {
        for (k, signs) in (2..=5).flat_map(|k| {
            [&[1, 1][..], &[1, 1, -1], &[1, 1, 1, 1], &[1, -1, -1, -1, 1], &[1; 6]].map(|signs| (k, signs))
        }) {
            let product = |a: Label, b: Label| if a == b { 1.0 } else { -1.0 / (k - 1) as f64 };
            let negated = |labels: &[Label]| {
                let terms = || signs.iter().zip(labels);
                -terms()
                    .flat_map(|(s, &a)| terms().map(move |(t, &b)| f64::from(s * t) * product(a, b)))
                    .sum::<f64>()
            };
            let least = -brute_force(signs.len(), k, negated);
            assert!((floor_of_signs(signs.iter().sum(), k) - least).abs() < 1e-12, "{signs:?} at K = {k}");
        }
        for (k, side, (i, j)) in [(3, 0, (0, 1)), (5, 3, (1, 0)), (8, 7, (0, 1))] {
            let cut = Cut::of_a_side(i, j, side, k);
            let root = |label: Label| Complex64::cis(std::f64::consts::TAU * f64::from(label) / k as f64);
            let sum =
                |labels: &[Label]| cut.terms.iter().map(|&(i, a)| a * root(labels[i])).sum::<Complex64>();
            assert_close(cut.floor, -brute_force(2, k, |labels| -sum(labels).norm_sqr()), 1e-12, "a side");
        }
    }
}
