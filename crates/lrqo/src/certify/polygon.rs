//! The relaxation of a factor, tightened by what the roots allow.
//!
//! Every product zᵢz̄ⱼ lies in the polygon of the roots, which the plain relaxation forgets. With a multiplier μ ≥ 0 on
//! a side of the polygon for some pairs, and M holding each μ times its side's normal, z†Mz ≤ cos(π/K)·Σμ. What is left,
//! VV† − M, is bounded by a diagonal and an eigenvalue. The multipliers come from a penalty on unit rows U.

use std::f64::consts::PI;

use faer::{Mat, MatRef, RowRef, Scale};
use num_complex::Complex64;
use rayon::prelude::*;

use super::Claim;
use super::budget::{Budget, LANCZOS_STEPS, lanczos_step_cost, proof_work};
use super::factor::{relaxed_rows, unit_rows};
use super::quadratic::Quadratic;
use crate::engine::cost::NANOSECOND;
use crate::math::eigen::{Hermitian, Operator, RitzRequest, top_ritz_pairs};
use crate::math::{ROUNDING, eigen_descending, mirrored};
use crate::model::{BoundBy, Objective, Result, require};
use crate::stop::Stop;

const WIDTH: usize = 12;
const OPENING_ROUNDS: usize = 4;
const FEWEST_PASSES: usize = 20;
const MOST_PASSES: usize = 60;
/// A multiplier for each unit that a pair lies outside, in mean entries of a row of VV†U, at K = 3 and 4.
const STIFFNESS: [f64; 2] = [50.0, 350.0];
/// How much each pair that lies outside holds a row back, which keeps the passes stable.
const DAMPING: f64 = 0.8;
const MOMENTUM: f64 = 0.7;
const BLOCK: usize = 64;

/// An entry of M.
type Multiplier = (u32, u32, Complex64);

/// Far more pairs lie outside a triangle than outside a square.
fn pass_cost(objective: &Objective) -> f64 {
    let (n, a_pair) = (objective.n(), if objective.k() == 3 { 5.0 } else { 2.5 });
    (a_pair * (n * n) as f64 + 300.0 * n as f64 + 6.0 * objective.terms() as f64) * NANOSECOND
}

fn passes(objective: &Objective, budget: &Budget) -> usize {
    ((budget.total() / 2.0 / pass_cost(objective)) as usize).min(MOST_PASSES)
}

/// The work of the bound, or why it would not run.
pub(super) fn polygon_work(objective: &Objective, budget: &Budget) -> Result<f64> {
    require!(matches!(objective.k(), 3 | 4), "for a factor, it adds to factor-dual only at K = 3 and 4");
    let is_cheap =
        passes(objective, budget) >= FEWEST_PASSES && budget.eigenvalue_cost(objective, false).is_ok();
    require!(is_cheap, ["it looks at every pair of rows, which a longer " (time_limit) " may allow"]);
    Ok(passes(objective, budget) as f64 * pass_cost(objective) + proof_work(objective, false))
}

pub(super) fn bound_within_polygon(
    objective: &Objective,
    to_beat: f64,
    budget: &mut Budget,
) -> Result<Claim> {
    let (n, k, stop) = (objective.n(), objective.k(), budget.stop.after_share(0.5));
    let Quadratic { matrix: Hermitian { left: factor, .. }, slope, .. } =
        Quadratic::<Complex64>::of(objective);
    let mut rows = starting_rows(factor.as_ref(), &stop)?;
    let stiffness =
        STIFFNESS[k - 3] * (factor.adjoint() * &rows).squared_norm_l2() / (n * n).max(40_000) as f64;
    let (mut previous, mut passes_left) = (rows.clone(), passes(objective, budget).min(n));
    let (multipliers, shift) = loop {
        let multipliers = multipliers(rows.as_ref(), k, stiffness);
        let field = &factor * (factor.adjoint() * &rows) - pull_of(&multipliers, rows.as_ref());
        let hold = hold_on_rows(&multipliers, n, DAMPING * stiffness);
        passes_left -= 1;
        if passes_left == 0 || stop.is_due() {
            let shift: Vec<f64> = (0..n).map(|i| (field.row(i) * rows.row(i).adjoint()).re).collect();
            break (multipliers, shift);
        }
        let next = unit_rows(Mat::from_fn(n, rows.ncols(), |i, j| field[(i, j)] + hold[i] * rows[(i, j)]));
        rows = unit_rows(&next + (&next - previous) * Scale(Complex64::from(MOMENTUM)));
        previous = next;
    };

    // An entry is μ times a normal of length 1, and stands in both triangles.
    let total: f64 = multipliers.iter().map(|pair| 2.0 * pair.2.norm()).sum();
    let sum_of_sizes = total + shift.iter().map(|entry| entry.abs()).sum::<f64>();
    let constant = (PI / k as f64).cos() * total + shift.iter().sum::<f64>() + ROUNDING * sum_of_sizes;
    let negated: Vec<_> = multipliers.iter().map(|&(i, j, entry)| (i, j, -entry)).collect();
    let sparse = Operator {
        off_diagonal: mirrored(n, &negated, |entry: Complex64| entry.conj()),
        diagonal: shift.iter().map(|entry| -entry).collect(),
    };
    let matrix = Hermitian { sparse, left: factor.clone(), right: factor };
    let form = Quadratic { matrix, constant: slope * constant, slope };
    let useless_above = form.eigenvalue_for(to_beat);
    let request = RitzRequest { count: 1, most_steps: LANCZOS_STEPS / 2, tolerance: 1e-4, useless_above };
    let ritz = top_ritz_pairs(&form.matrix, &request, &budget.stop.after_share(0.3))?;
    budget.spend(ritz.steps as f64 * lanczos_step_cost(objective, false));
    Ok(Claim::of_eigenvalue(form, ritz.guesses, BoundBy::Sdp))
}

/// MU.
fn pull_of(multipliers: &[Multiplier], rows: MatRef<'_, Complex64>) -> Mat<Complex64> {
    let padded = |row: RowRef<'_, Complex64>| -> [Complex64; WIDTH] {
        std::array::from_fn(|j| if j < row.ncols() { row[j] } else { Complex64::ZERO })
    };
    let source: Vec<_> = rows.row_iter().map(padded).collect();
    let mut pull = vec![[Complex64::ZERO; WIDTH]; source.len()];
    for &(i, j, entry) in multipliers {
        for (to, from, entry) in [(i, j, entry), (j, i, entry.conj())] {
            let pairs = pull[to as usize].iter_mut().zip(&source[from as usize]);
            pairs.for_each(|(sum, other)| *sum += entry * other);
        }
    }
    Mat::from_fn(rows.nrows(), rows.ncols(), |i, j| pull[i][j])
}

/// How much of each row to keep in a pass. Other pairs may be about to leave, so none is held less than the mean.
fn hold_on_rows(multipliers: &[Multiplier], n: usize, for_each_pair: f64) -> Vec<f64> {
    let mut counts = vec![0.0; n];
    multipliers.iter().flat_map(|&(i, j, _)| [i, j]).for_each(|end| counts[end as usize] += 1.0);
    let mean = 2.0 * multipliers.len() as f64 / n as f64;
    counts.into_iter().map(|count| for_each_pair * mean.max(count)).collect()
}

/// The main axes of rows that are only part of the way to the plain relaxation, as the polygon wants a higher rank.
fn starting_rows(factor: MatRef<'_, Complex64>, stop: &Stop) -> Result<Mat<Complex64>> {
    let rows = unit_rows(relaxed_rows(factor, OPENING_ROUNDS, stop));
    let axes = eigen_descending((rows.adjoint() * &rows).as_ref())?.1;
    Ok(unit_rows(rows * axes.subcols(0, WIDTH.min(axes.ncols()))))
}

/// The upper triangle of M, in order: for each pair whose product lies outside, the side that it is furthest beyond.
fn multipliers(rows: MatRef<'_, Complex64>, k: usize, stiffness: f64) -> Vec<Multiplier> {
    let (n, inradius) = (rows.nrows(), (PI / k as f64).cos());
    let normals: Vec<Complex64> =
        (0..k).map(|side| Complex64::cis((2 * side + 1) as f64 * PI / k as f64)).collect();
    let of_block = |first: usize| {
        let products = rows.subrows(first, n - first) * rows.subrows(first, BLOCK.min(n - first)).adjoint();
        let mut found = Vec::new();
        for offset in 0..products.ncols() {
            let later = products.col_as_slice(offset).iter().enumerate().skip(offset + 1);
            for (below, product) in later {
                // How far the product reaches along the best normal, by the polygon's symmetry.
                let reach = match k {
                    3 => (-product.re).max(0.5 * product.re + normals[0].im * product.im.abs()),
                    _ => inradius * product.l1_norm(),
                };
                if reach > inradius {
                    let along = |normal: &&Complex64| (*normal * product).re;
                    let normal =
                        normals.iter().max_by(|a, b| along(a).total_cmp(&along(b))).unwrap_or(&normals[0]);
                    let (i, j) = ((first + offset) as u32, (first + below) as u32);
                    found.push((i, j, stiffness * (reach - inradius) * normal));
                }
            }
        }
        found
    };
    (0..n).into_par_iter().step_by(BLOCK).flat_map_iter(of_block).collect()
}
