//! The top eigenvectors of D^(−½)·Q·D^(−½) without Q's diagonal, where D holds the rows' absolute sums.
//!
//! The diagonal changes no labelling's rank, but it pins a Laplacian's top eigenvectors to a few hubs.

use num_complex::Complex64;
use rayon::prelude::*;

use crate::math::eigen::{Operator, Request, top_eigenpairs};
use crate::math::{Components, Rows, Scalar, Sparse};
use crate::model::{Factor, Result};

/// Multiplications that [`relax`] may spend, and the range of its sweeps.
const RELAX_WORK: usize = 400_000_000;
const RELAX_SWEEPS: (usize, usize) = (20, 300);

/// The factor and the eigensolver's residual. Each connected component is embedded by itself, since
/// any small bipartite one would otherwise take the top eigenvalue.
pub(crate) fn normalized<T: Scalar>(operator: Operator<T>, request: &Request<'_>) -> Result<(Factor, f64)> {
    let (n, columns) = (operator.n(), request.count.min(operator.n()));
    let weights: Vec<f64> = (0..n).map(|i| operator.radius(i).sqrt()).collect();
    let mut scaled = operator.off_diagonal;
    for (i, mut row) in scaled.outer_iterator_mut().enumerate() {
        row.iter_mut().for_each(|(j, entry)| {
            *entry = *entry * (weights[i] * weights[j]).max(f64::MIN_POSITIVE).recip()
        });
    }
    let components = Components::of(&scaled);
    let solve = |members: &[u32], off_diagonal: Sparse<T>| {
        let weights: Vec<f64> = members.iter().map(|&i| weights[i as usize]).collect();
        let operator = Operator { off_diagonal, diagonal: vec![0.0; members.len()] };
        top_eigenpairs(operator, &Request { row_weights: Some(&weights), ..*request })
    };
    let linked: Vec<&[u32]> = components.iter().filter(|members| members.len() > 1).collect();
    let solve_within = |members: &&[u32]| solve(members, components.restrict(&scaled, members));
    let solved = match linked[..] {
        [all] if all.len() == n => vec![solve(all, scaled)?],
        _ => linked.par_iter().map(solve_within).collect::<Result<_, _>>()?,
    };

    // With these scales, VV† is the truncation of D + Q, which for positive weights is the Laplacian.
    let mut entries = vec![Complex64::ZERO; n * columns];
    for (members, pairs) in linked.iter().zip(&solved) {
        for (j, value) in pairs.values.iter().enumerate() {
            let size = if 1.0 + value > 1e-12 { (1.0 + value).sqrt() } else { 0.0 };
            for (local, &i) in members.iter().enumerate() {
                entries[i as usize * columns + j] =
                    pairs.vectors[(local, j)].complex() * size * weights[i as usize];
            }
        }
    }
    let residual = solved.iter().map(|pairs| pairs.residual).fold(0.0, f64::max);
    Ok((Factor::from_entries(columns, entries), residual))
}

/// Ascends Σ Qᵢⱼ⟨Vᵢ, Vⱼ⟩ over unit rows, one row at a time.
pub(super) fn relax<T: Scalar>(off_diagonal: &Sparse<T>, start: &Factor, request: &Request<'_>) -> Factor {
    /// How far past its best place a row is moved. This speeds up slow, smooth modes.
    const MOMENTUM: f64 = 0.6;
    let columns = start.columns();
    let mut rows: Vec<T> = start.unit_rows().entries().iter().map(|&entry| T::from_complex(entry)).collect();
    let normalise = |row: &mut [T]| {
        let length = faer::ColRef::from_slice(row).norm_l2().max(f64::MIN_POSITIVE);
        row.iter_mut().for_each(|entry| *entry = *entry * length.recip());
    };
    let sweeps = (RELAX_WORK / ((off_diagonal.nnz() + 8 * start.rows()) * columns))
        .clamp(RELAX_SWEEPS.0, RELAX_SWEEPS.1);
    let mut field = vec![T::default(); columns];
    for _ in (0..sweeps).take_while(|_| !request.stop.is_due()) {
        for i in 0..start.rows() {
            field.fill(T::default());
            for (j, entry) in off_diagonal.row_entries(i) {
                field.iter_mut().zip(&rows[j * columns..]).for_each(|(sum, &other)| *sum += entry * other);
            }
            normalise(&mut field);
            let row = &mut rows[i * columns..][..columns];
            if field.iter().any(|entry| entry.size() > 0.0) {
                row.iter_mut()
                    .zip(&field)
                    .for_each(|(own, &best)| *own = best * (1.0 + MOMENTUM) - *own * MOMENTUM);
                normalise(row);
            }
        }
    }
    Factor::from_entries(columns, rows.into_iter().map(Scalar::complex).collect())
}
