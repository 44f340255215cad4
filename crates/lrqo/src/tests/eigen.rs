//! The sparse eigensolver against dense faer and closed forms, and the embeddings built on it.

use std::f64::consts::TAU;

use faer::Mat;
use rand::RngExt;

use super::cases::*;
use crate::math::eigen::{Operator, Request, top_eigenpairs};
use crate::math::{Scalar, complex_gaussian, mirrored, stream};
use crate::stop::Stop;
use crate::*;

fn agrees_with_faer<T: Scalar>(n: usize, entries: &[(u32, u32, T)], diagonal: Vec<f64>, count: usize) {
    let operator = Operator {
        off_diagonal: mirrored(n, entries, |entry| T::from_complex(entry.complex().conj())),
        diagonal,
    };
    let (dense, stop) = (operator.to_dense(), Stop::default());
    let expected = dense.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
    let request = Request::new(count, operator.entries(), None, 0, &stop);
    let pairs = top_eigenpairs(operator, &request).unwrap();
    let norm = expected[0].abs().max(expected[n - 1].abs());
    for (found, expected) in pairs.values.iter().zip(expected.iter().rev()) {
        assert!((found - expected).abs() <= 1e-9 * norm, "{found} ≠ {expected}");
    }
    let scaled = Mat::from_fn(n, count, |i, j| pairs.vectors[(i, j)] * pairs.values[j]);
    assert!((&dense * &pairs.vectors - scaled).norm_l2() <= 1e-9 * norm && pairs.residual <= 1e-10);
    assert!((pairs.vectors.adjoint() * &pairs.vectors - Mat::<T>::identity(count, count)).norm_l2() < 1e-10);
}

#[test]
fn eigenpairs_agree_with_dense_faer() {
    for (seed, (n, edges, count, scale)) in
        [(200, 600, 2, 1.0), (300, 150, 3, 1e-12), (250, 5000, 16, 1e12), (150, 0, 2, 1.0)]
            .into_iter()
            .enumerate()
    {
        let mut random = stream(seed as u64, "eigen", 0);
        let mut entry = |_| {
            let i = random.random_range(1..n as u32);
            (i, random.random_range(0..i), complex_gaussian(&mut random) * scale)
        };
        let entries: Vec<_> = (0..edges).map(&mut entry).collect();
        // The largest eigenvalues in size are negative, and must not be taken.
        let diagonal: Vec<f64> = (0..n).map(|i| -scale * (i % 5 * 4) as f64).collect();
        agrees_with_faer(n, &entries, diagonal.clone(), count);
        agrees_with_faer(
            n,
            &entries.iter().map(|&(i, j, entry)| (i, j, entry.re)).collect::<Vec<_>>(),
            diagonal,
            count,
        );
    }
    // A star's Laplacian: one huge eigenvalue, then a cluster far wider than the block.
    let spokes: Vec<_> = (1..300).map(|i| (0, i, -1.0)).collect();
    agrees_with_faer(300, &spokes, (0..300).map(|i| if i == 0 { 299.0 } else { 1.0 }).collect(), 3);
}

fn torus(rows: usize, columns: usize) -> Problem {
    let at = move |row: usize, column: usize| row % rows * columns + column % columns;
    let edges = (0..rows * columns)
        .flat_map(|i| [(i, at(i / columns + 1, i), 1.0), (i, at(i / columns, i + 1), 1.0)]);
    Problem::graph(rows * columns, edges).unwrap()
}

#[test]
fn every_copy_of_a_repeated_eigenvalue_is_found_on_cycles_and_tori() {
    let cycle_values = |n: usize| (0..n).map(move |j| 2.0 - 2.0 * (TAU * j as f64 / n as f64).cos());
    for (rows, columns) in [(1, 1001), (1, 600), (30, 30), (25, 41)] {
        let mut expected: Vec<f64> =
            cycle_values(rows).flat_map(|a| cycle_values(columns).map(move |b| a + b)).collect();
        expected.sort_by(|a, b| b.total_cmp(a));
        let found = inspect(&torus(rows, columns), &Settings::default()).unwrap();
        assert_eq!(found.eigenvalues.len(), 6);
        found
            .eigenvalues
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_close(found, expected, 1e-10, "torus"));
    }
}

#[test]
fn factors_depend_on_the_seed_alone() {
    let problem = graph("signed", 20_000, 30_000, &mut stream(0, "repeat", 0));
    let on = |threads| {
        factorize(
            &problem,
            &Settings { threads: Some(threads), tolerance: Some(1e-2), ..Settings::default() },
        )
        .unwrap()
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn a_small_bipartite_component_does_not_take_the_embedding() {
    let mut random = stream(0, "components", 0);
    let large: Vec<_> =
        (0..1500).map(|_| (random.random_range(0..300), random.random_range(0..300), 1.0)).collect();
    let alone = Problem::graph(300, large.clone()).unwrap();
    let with_more =
        Problem::graph(310, large.into_iter().chain([(300, 301, 1.0), (302, 303, 1.0), (303, 304, 1.0)]))
            .unwrap();
    for embedding in [Embedding::Normalized, Embedding::Relaxed] {
        let settings = Settings { embedding: Some(embedding), ..unpolished(Method::Arcs, 3, "cpu") };
        assert_eq!(
            solve(&with_more, &settings).unwrap().score,
            solve(&alone, &settings).unwrap().score + 3.0
        );
    }
}

#[test]
fn the_embeddings_improve_in_turn_on_an_irregular_graph() {
    let problem = graph("unit", 500, 3000, &mut stream(0, "irregular", 0));
    let cuts = [Embedding::Spectral, Embedding::Normalized, Embedding::Relaxed].map(|embedding| {
        solve(&problem, &Settings { embedding: Some(embedding), ..unpolished(Method::Auto, 3, "cpu") })
            .unwrap()
            .score
    });
    assert!(cuts[0] < cuts[1] && cuts[1] < cuts[2], "{cuts:?}");
}

#[test]
fn a_long_even_torus_is_cut_completely_without_convergence() {
    let solution =
        solve(&torus(4, 30_000), &Settings { tolerance: Some(0.01), ..unpolished(Method::Auto, 3, "cpu") })
            .unwrap();
    assert_eq!((solution.score, solution.status), (240_000.0, Status::Optimal));
}

#[test]
fn diagnostics_match_a_matrix_with_a_known_spectrum() {
    let diagonal = [8.0, 6.0, 1.0, 1.0];
    let found =
        inspect(&Problem::matrix(4, (0..4).map(|i| (i, i, diagonal[i]))).unwrap(), &Settings::default())
            .unwrap();
    assert_eq!(found.eigenvalues, diagonal);
    assert_eq!((found.energy_captured, found.eigengap, found.truncation_error_bound), (0.875, 5.0, 4.0));
    assert_close(found.incoherence, (4.0 * 8.0 / 14.0f64).sqrt(), 1e-12, "μ");
}
