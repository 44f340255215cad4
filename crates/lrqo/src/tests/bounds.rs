//! The bounds of the certify stage, at sizes beyond brute force. `tests/claims` sets them against brute force.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use faer::{Mat, Side};
use rand::RngExt;

use super::cases::assert_close;
use super::cases::brute_force;
use super::cases::factor;
use super::cases::graph;
use super::cases::low_rank_value;
use crate::math::eigen::Rounded;
use crate::math::{complex_gaussian, stream};
use crate::*;

fn defaults(k: usize, rank: usize) -> Settings {
    Settings { k: Some(k), rank: Some(rank), device: "cpu".parse().unwrap(), ..Settings::default() }
}

/// VV† plus Hermitian noise with entries of size `sigma`.
fn noisy(factor: &Factor, sigma: f64) -> Mat<Complex64> {
    let (n, mut random) = (factor.rows(), stream(0, "noise", 0));
    let noise = Mat::from_fn(n, n, |_, _| complex_gaussian(&mut random));
    let scale = sigma * FRAC_1_SQRT_2 * n as f64 / noise.norm_l2();
    Mat::from_fn(n, n, |i, j| factor.product_entry(i, j) + scale * (noise[(i, j)] + noise[(j, i)].conj()))
}

fn problem_of(matrix: &Mat<Complex64>) -> Problem {
    let n = matrix.nrows();
    Problem::matrix(n, (0..n * n).map(|at| (at / n, at % n, matrix[(at / n, at % n)]))).unwrap()
}

fn planted(n: usize, k: usize) -> (Vec<Label>, Factor) {
    let mut random = stream(1, "planted", 0);
    let labels: Vec<Label> = (0..n).map(|_| random.random_range(0..k) as Label).collect();
    let phases = labels.iter().map(|&label| Complex64::cis(TAU * f64::from(label) / k as f64));
    (labels.clone(), Factor::new(n, 1, phases).unwrap())
}

#[test]
fn near_low_rank_the_bound_is_no_wider_than_the_plain_shifted_truncation() {
    for (k, rank, sigma) in
        [(2, 2, 0.1), (2, 2, 1.0), (2, 2, 0.5), (3, 3, 0.01), (4, 2, 0.01), (4, 2, 1.0), (8, 2, 0.1)]
    {
        let n = 70;
        let matrix = noisy(&factor("complex", n, rank, &mut stream(k as u64, "factor", 0)), sigma);
        let eigen = matrix.self_adjoint_eigen(Side::Lower).unwrap();
        let value = |from_top: usize| eigen.S()[n - 1 - from_top].re;
        let top =
            Factor::from_fn(n, rank, |i, j| eigen.U()[(i, n - 1 - j)] * (value(j) - value(rank)).sqrt());
        let plain = n as f64 * value(rank) + solve(&Problem::factor(top), &defaults(k, rank)).unwrap().score;

        let found = solve(&problem_of(&matrix), &defaults(k, rank)).unwrap();
        assert!(found.upper_bound.unwrap() <= plain * (1.0 + 1e-7), "K = {k}: {found:?} against {plain}");
        if rank == 2 {
            let settings = Settings { method: Method::Enumerate, ..defaults(k, rank) };
            let enumerated = solve(&problem_of(&matrix), &settings).unwrap().score;
            assert!(found.score >= enumerated * (1.0 - 1e-12), "K = {k}, σ = {sigma}");
            assert_eq!(found.method, Method::Bound);
        }
    }
}

#[test]
fn planted_phases_are_proven_optimal_in_both_directions() {
    for (k, sigma) in [(2, 3.0), (3, 3.0), (4, 2.0), (8, 1.5)] {
        let (labels, phases) = planted(200, k);
        let matrix = noisy(&phases, sigma);
        let planted_score = problem_of(&matrix).score(&labels, k).unwrap();
        let highest = solve(&problem_of(&matrix), &defaults(k, 1)).unwrap();
        let lowest = solve(&problem_of(&-&matrix), &Settings { minimize: true, ..defaults(k, 1) }).unwrap();
        for found in [highest, lowest] {
            assert_eq!(
                (found.status, found.bound_by),
                (Status::Optimal, Some(BoundBy::Certificate)),
                "K = {k}"
            );
            assert_close(found.score.abs(), planted_score, 1e-12, "the planted score");
        }
    }
}

#[test]
fn an_answer_one_label_short_of_the_optimum_gets_no_proof() {
    for k in [2, 3, 4, 8] {
        let (mut labels, phases) = planted(60, k);
        let problem = problem_of(&noisy(&phases, 0.3));
        let optimum = problem.score(&labels, k).unwrap();
        labels[0] = (labels[0] + 1) % k as Label;
        let settings = Settings { start: Some(labels), polish: Polish::None, ..defaults(k, 1) };
        let found = solve(&problem, &Settings { method: Method::Random, ..settings }).unwrap();
        assert!(found.score < optimum && found.status != Status::Optimal, "K = {k}");
        assert!(found.upper_bound.unwrap() >= optimum, "K = {k}");
    }
}

#[test]
fn a_factor_of_high_rank_gets_a_bound_near_its_optimum() {
    let wide = factor("complex", 14, 12, &mut stream(0, "wide", 0));
    let found = solve(&Problem::factor(wide.clone()), &defaults(2, 12)).unwrap();
    let optimum = brute_force(14, 2, |labels| low_rank_value(&wide, labels, 2));
    assert!((optimum..1.15 * optimum).contains(&found.upper_bound.unwrap()), "{found:?}");

    let tall = factor("complex", 150, 16, &mut stream(0, "tall", 0));
    // So little memory keeps `branch` out, whose bound would be the least.
    let found =
        solve(&Problem::factor(tall), &Settings { memory_limit: Some(1e-4), ..defaults(4, 16) }).unwrap();
    assert!(found.gap < 0.25 && found.bound_by == Some(BoundBy::Sdp), "{found:?}");
}

#[test]
fn an_integer_problem_has_an_integer_bound() {
    for (weights, k, minimize) in
        [("unit", 2, false), ("unit", 3, false), ("signed", 2, true), ("integer", 4, false)]
    {
        let problem = graph(weights, 80, 900, &mut stream(0, "whole", 0));
        let found = solve(&problem, &Settings { minimize, ..defaults(k, 2) }).unwrap();
        assert_ne!(found.bound_by, Some(BoundBy::Terms));
        assert_eq!(found.bound().fract(), 0.0, "{weights}, K = {k}");
    }
}

#[test]
fn a_factor_wider_than_it_is_tall_gets_the_dual_bound() {
    let wide = Problem::factor(factor("complex", 300, 700, &mut stream(0, "wider", 0)));
    assert!(solve(&wide, &defaults(8, 1)).unwrap().gap < 0.25);
}

#[test]
fn a_search_by_the_truncation_is_kept_when_it_is_asked_for() {
    let problem = problem_of(&noisy(&planted(100, 4).1, 0.5));
    let settings = Settings { scoring: Scoring::LowRank, ..defaults(4, 7) };
    let found = solve(&problem, &settings).unwrap();
    assert_eq!((found.rank, found.scoring), (7, Scoring::LowRank));
}

#[test]
fn with_no_time_only_the_bound_of_the_terms_is_given() {
    let problem = problem_of(&noisy(&planted(100, 4).1, 1.0));
    let found = solve(&problem, &Settings { time_limit: Some(0.0), ..defaults(4, 2) }).unwrap();
    assert_eq!(found.bound_by, Some(BoundBy::Terms));
}

#[test]
fn no_value_below_the_largest_eigenvalue_is_proven() {
    let never = &crate::stop::Stop::default();
    // The matrix of ones has the largest eigenvalue n, exactly.
    for n in [1, 2, 50, 300] {
        let ones = || Rounded { matrix: Mat::from_fn(n, n, |_, _| 1.0), error: 0.0 };
        let largest = n as f64;
        assert!(
            !ones().proves_at_most(largest.next_down(), 0, never)
                && ones().proves_at_most(largest * (1.0 + 1e-9), 0, never)
        );
        assert_eq!(ones().prove(0.99 * largest, never), None);
        let proven = ones().prove(largest, never).unwrap();
        assert!((largest..largest * (1.0 + 1e-9)).contains(&proven));
    }
}

#[test]
fn a_complex_matrix_of_several_panels_is_proven_just_above_its_largest_eigenvalue_and_not_below() {
    let (never, mut random) = (&crate::stop::Stop::default(), stream(0, "panels", 0));
    let drawn = Mat::from_fn(450, 450, |_, _| crate::math::complex_gaussian(&mut random));
    let matrix = &drawn + drawn.adjoint();
    let largest = crate::math::eigenvalues_ascending(matrix.as_ref())[449];
    let proves =
        |share: f64| Rounded { matrix: matrix.clone(), error: 0.0 }.proves_at_most(share * largest, 0, never);
    assert!(proves(1.0 + 1e-8) && !proves(1.0 - 1e-8));
}
