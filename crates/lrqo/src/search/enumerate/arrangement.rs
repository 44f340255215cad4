//! Ṽ: the hyperplanes on which a coordinate's label changes.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::engine::{Computed, Decompositions, digest_of_inputs};
use crate::math::{gaussian, stream};
use crate::model::{Factor, Result, principal_axes};
use crate::scoring::UnitRows;

/// How far unit rows are moved to reach general position: far above f32's noise, far below a typical cell.
const PERTURBATION: f64 = 1e-4;

#[derive(Debug)]
pub(crate) struct Arrangement {
    pub rows: UnitRows,
    /// The coordinates with a nonzero row. The others have no boundary.
    pub active: Vec<u32>,
    /// Boundary lines of each coordinate.
    pub lines: usize,
    /// Row `a · lines + m` is boundary m of coordinate `active[a]`.
    pub normals: UnitRows,
}

impl Arrangement {
    pub fn new(factor: &Factor, k: usize, decompositions: &Decompositions) -> Result<Self> {
        let mut active: Vec<u32> =
            (0..factor.rows() as u32).filter(|&i| factor.row_norm(i as usize) > 0.0).collect();
        if active.is_empty() {
            active.push(0);
        }

        // Cells depend only on each row's direction and on the column space. An orthonormal basis of it
        // conditions them best, and finds a rank below r. At K = 2 only Re(y) counts: the space is real.
        let basis = orthonormal_basis(factor, k, decompositions)?.unit_rows();
        let parts = if k == 2 { 1 } else { 2 };
        let dimension = (basis.columns() * parts).max(2);
        let mut rows = vec![0.0; factor.rows() * dimension];
        for &i in &active {
            let mut random = stream(0, "perturbation", u64::from(i));
            let given =
                basis.row(i as usize).iter().flat_map(|entry| [entry.re, entry.im].into_iter().take(parts));
            let row = &mut rows[i as usize * dimension..][..dimension];
            for (entry, given) in row.iter_mut().zip(given.chain(std::iter::repeat(0.0))) {
                *entry = given + PERTURBATION * gaussian(&mut random);
            }
        }

        let lines = lrqo_shaders::Shape { k, ..Default::default() }.lines();
        let normal =
            |i: u32, line: usize| boundary_normal(&rows[i as usize * dimension..][..dimension], line, k);
        let normals = active.iter().flat_map(|&i| (0..lines).map(move |line| (i, line)));
        Ok(Self {
            normals: UnitRows::new(dimension, normals.map(|(i, line)| normal(i, line))),
            rows: UnitRows::new(dimension, rows.chunks(dimension).map(|row| row.iter().copied())),
            active,
            lines,
        })
    }

    pub fn dimension(&self) -> usize {
        self.rows.dimension
    }

    pub fn row_count(&self) -> usize {
        self.active.len() * self.lines
    }

    /// The coordinate of a row of Ṽ, and the label on the near side of its boundary.
    pub fn boundary(&self, row: usize) -> (usize, usize) {
        (self.active[row / self.lines] as usize, row % self.lines)
    }
}

/// Axes of equal singular values are arbitrary, so another processor may choose others. Those are stored.
fn orthonormal_basis(factor: &Factor, k: usize, decompositions: &Decompositions) -> Result<Factor> {
    let (sizes, axes) = principal_axes(&factor.unit_rows(), k == 2)?;
    if sizes.windows(2).all(|pair| pair[0] - pair[1] > 1e-6 * sizes[0]) {
        return Ok(axes);
    }
    let own = || Ok(Computed { scalars: [0.0; 2], factor: Some(axes.clone()) });
    let stored = decompositions.get_or_compute("axes", factor.rows(), || digest_of_inputs(factor, k), own)?;
    Ok(stored.factor.unwrap_or(axes))
}

/// The normal of the plane on which a coordinate with this row changes from `label` to the next.
pub(crate) fn boundary_normal(row: &[f64], label: usize, k: usize) -> Vec<f64> {
    if k == 2 {
        return row.to_vec();
    }
    let unturn = unturn(label, k);
    let turned = row.chunks(2).map(|pair| Complex64::new(pair[0], pair[1]) * unturn);
    turned.flat_map(|entry| [entry.im, -entry.re]).collect()
}

/// What turns the boundary after `label` onto the real axis.
pub(crate) fn unturn(label: usize, k: usize) -> Complex64 {
    Complex64::cis(-PI * (2 * label + 1) as f64 / k as f64)
}
