//! The plain command on sparse problems that are too large for any proof.

use std::f64::consts::TAU;

use rand::RngExt;

use super::cases::*;
use crate::math::{gaussian, stream};
use crate::*;

/// Just past the size at which a graph leaves the cache.
const N: usize = 32_000;

fn plain(k: usize, threads: usize) -> Settings {
    Settings { k: Some(k), threads: Some(threads), device: Device::CPU, ..Settings::default() }
}

#[test]
fn an_expander_is_annealed_with_no_factor_to_its_planted_cut_on_any_number_of_threads_or_a_gpu() {
    for (k, heaviest) in [(2, 1), (3, 1000)] {
        let random = &mut stream(k as u64, "planted", 0);
        // A few edges within the parts leave nothing to prove, and the first vertices are hubs.
        let mut edges = Vec::new();
        for nth in 0..9 * N {
            let (i, j) = (
                random.random_range(
                    0..if nth < 15_000 {
                        1
                    } else if nth < 18_000 {
                        5
                    } else {
                        N
                    },
                ),
                random.random_range(0..N),
            );
            if i % k != j % k || random.random_bool(0.02) {
                edges.push((i, j, f64::from(random.random_range(1..=heaviest))));
            }
        }
        let problem = Problem::graph(N, edges).unwrap();
        let planted = problem.score(&(0..N).map(|i| (i % k) as _).collect::<Vec<_>>(), k).unwrap();
        let [one, two] = [1, 2].map(|threads| solve(&problem, &plain(k, threads)).unwrap());
        assert!(one.score >= planted && one.labels == two.labels, "K = {k}: {} of {planted}", one.score);
        assert_eq!((one.method, one.embedding), (Method::Anneal, None));
        let on_a_gpu = solve(&problem, &unpolished(Method::Anneal, k, "gpu")).unwrap();
        assert!(on_a_gpu.score >= planted && !on_a_gpu.devices[0].dropped, "K = {k}: {}", on_a_gpu.score);
    }
}

fn random_edges(ends: [std::ops::Range<usize>; 2], count: usize, weight: f64) -> Vec<(usize, usize, f64)> {
    let random = &mut stream(count as u64, "edges", 0);
    let mut end = |side: usize| random.random_range(ends[side].clone());
    (0..count).map(|_| (end(0), end(1), weight)).collect()
}

#[test]
fn neither_a_light_region_nor_a_few_huge_weights_keep_the_rest_from_being_annealed() {
    for (n, k) in [(N, 3), (N / 8, 2)] {
        let cut = |more: &[_]| {
            let (usual, all) = (random_edges([0..n, 0..n], 5 * n, 1.0), n + n / 3);
            let problem = Problem::graph(all, usual.iter().chain(more).copied()).unwrap();
            let labels = solve(&problem, &plain(k, 2)).unwrap().labels;
            Problem::graph(all, usual).unwrap().score(&labels, k).unwrap()
        };
        let alone = cut(&[]);
        let light = random_edges([n..n + n / 3, 0..n + n / 3], 3 * n, 1e-3);
        for more in [light, random_edges([0..8, 0..8], 30, 1e6)] {
            assert!(cut(&more) > 0.997 * alone, "n = {n}, with weights of {}", more[0].2);
        }
    }
}

#[test]
fn spare_labels_do_not_lower_the_cut_of_a_signed_graph() {
    for n in [N, N / 8] {
        let problem = graph("signed", n, 4 * n, &mut stream(0, "spare", 0));
        let [few, many] = [8, 300].map(|k| solve(&problem, &plain(k, 2)).unwrap().score);
        assert!(many > 0.997 * few, "n = {n}: {many} against {few}");
    }
}

#[test]
fn sparse_clusters_each_get_a_label_though_few_would_colour_them() {
    let (clusters, size, random) = (24, 60, &mut stream(0, "clusters", 0));
    let n = clusters * size;
    let mut edges = Vec::new();
    for i in 0..n {
        let inside = [0; 4].map(|_| random.random_range(0..size) * clusters + i % clusters);
        for j in inside.into_iter().chain([0; 2].map(|_| random.random_range(0..n))) {
            edges.push((i, j, if i % clusters == j % clusters { -1.0 } else { 1.0 }));
        }
    }
    let problem = Problem::graph(n, edges).unwrap();
    let planted = problem.score(&(0..n).map(|i| (i % clusters) as _).collect::<Vec<_>>(), 32).unwrap();
    let score = solve(&problem, &plain(32, 2)).unwrap().score;
    assert!(score > 0.98 * planted, "{score} of {planted}");
}

#[test]
fn a_torus_and_a_run_that_gives_a_rank_still_search_a_factor() {
    let right = (0..N).map(|i| (i, i / 200 * 200 + (i + 1) % 200, 1.0));
    let torus = Problem::graph(N, right.chain((0..N).map(|i| (i, (i + 200) % N, 1.0)))).unwrap();
    let solution = solve(&torus, &plain(2, 2)).unwrap();
    assert_eq!((solution.search_score, solution.status), (2.0 * N as f64, Status::Optimal));

    let expander = graph("unit", N, 3 * N, &mut stream(0, "ranked", 0));
    let solution = solve(&expander, &Settings { rank: Some(1), ..plain(2, 2) }).unwrap();
    assert_eq!((solution.method, solution.embedding), (Method::Sweep, Some(Embedding::Normalized)));
}

#[test]
fn a_long_thin_graph_of_angles_scores_at_least_its_rounded_headings() {
    let (n, k, random) = (1500, 64, &mut stream(0, "poses", 0));
    let turns: Vec<f64> = (0..n).map(|_| random.random()).collect();
    let truth: Vec<_> = turns.iter().map(|turn| ((turn * k as f64).round() % k as f64) as _).collect();
    let heading = |i: usize| TAU * turns[i];
    // One stretch is measured far more often, which is where the matrix's own top eigenvector sits.
    let links = |i: usize| if (700..730).contains(&i) { 1..12 } else { 1..4 };
    let pairs = (0..n).flat_map(|i| links(i).map(move |step| (i, (i + step) % n)));
    let measured =
        pairs.map(|(i, j)| (i, j, Complex64::cis(heading(i) - heading(j) + 0.05 * gaussian(random))));
    let problem = Problem::matrix(n, measured).unwrap();
    let score = solve(&problem, &plain(k, 2)).unwrap().score;
    assert!(score >= problem.score(&truth, k).unwrap() - 1e-9, "{score}");
}
