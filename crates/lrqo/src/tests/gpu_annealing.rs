//! Annealing on a GPU: its kernels against their twin, and whole runs.

use rand::RngExt;

use super::cases::*;
use super::hardware::like_a_card;
use super::kernels::lowered;
use crate::engine::gpu::open_gpu;
use crate::math::stream;
use crate::polish::anneal::by_colour;
use crate::polish::anneal::gpu::plan::Width;
use crate::polish::anneal::gpu::twin;
use crate::search::trial::random_edges;
use crate::*;

#[test]
fn every_replica_moves_as_on_the_cpu_at_any_k_and_on_any_kind_of_device() {
    let (own, card, small) = (open_gpu(0).unwrap(), like_a_card(), lowered(1 << 20));
    for k in (2..=9).chain([16, 37]) {
        let (random, gpu) = (&mut stream(0, "twin", k as u64), [&own, &card, &small][k % 3]);
        let n = [300, 300, 100][k % 3];
        let problem = Problem::graph(n, random_edges(n, [1.4, 300.0][k % 2], random)).unwrap();
        twin::check(gpu, &problem, k, [Width::Helpful, Width::Harmful][k / 2 % 2], random)
            .unwrap_or_else(|error| panic!("K = {k}: {error}"));
    }
    for (name, make) in twin::CHECKS {
        let random = &mut stream(1, name, 0);
        let (problem, k) = make(random).unwrap();
        twin::check(&card, &problem, k, Width::Needed, random)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
    }
}

#[test]
fn hubs_past_the_loop_limit_keep_their_labels_and_still_count() {
    let (n, random) = (70_000, &mut stream(0, "hub", 0));
    let spokes = (1..n).map(|i| (0, i, 1.0)).chain((2..8000).map(|i| (1, i, -1.0)));
    twin::check(&open_gpu(0).unwrap(), &Problem::graph(n, spokes).unwrap(), 2, Width::Harmful, random)
        .unwrap();
}

#[test]
fn one_labelling_moves_as_on_the_cpu_at_any_k_and_on_any_kind_of_device() {
    let (own, card) = (open_gpu(0).unwrap(), like_a_card());
    for (nth, size) in
        [(90_000, 2), (2000, 2), (2000, 3), (2000, 8), (2000, 9), (2000, 256)].into_iter().enumerate()
    {
        by_colour::check([&own, &card][nth % 2], size, &mut stream(0, "colours", nth as u64))
            .unwrap_or_else(|error| panic!("{size:?}: {error}"));
    }
}

/// Every edge can give its best, but the graph is far too wide to eliminate.
fn planted(n: usize, k: usize, weight: impl Fn(f64) -> f64) -> (Problem, f64) {
    let random = &mut stream(0, "planted", k as u64);
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|(i, j)| i % k != j % k);
    let edges: Vec<_> = pairs
        .map(|pair| (pair, random.random::<f64>() / 0.4))
        .filter(|edge| edge.1 < 1.0)
        .map(|((i, j), share)| (i, j, weight(share)))
        .collect();
    let total = edges.iter().map(|edge| edge.2).sum();
    (Problem::graph(n, edges).unwrap(), total)
}

#[test]
fn a_gpu_alone_finds_what_was_planted() {
    let mut cases = vec![(planted(120, 5, |_| 1.0), 5), (planted(160, 8, |share| 0.5 + share), 8)];
    let turn = |i: usize| Complex64::cis(std::f64::consts::TAU * (i * i % 4) as f64 / 4.0);
    let phases =
        Problem::matrix(60, (0..3600).map(|at| (at / 60, at % 60, turn(at / 60) * turn(at % 60).conj())))
            .unwrap();
    cases.push(((phases, 3600.0), 4));
    for ((problem, optimum), k) in cases {
        assert_close(
            solve(&problem, &unpolished(Method::Anneal, k, "gpu")).unwrap().score,
            optimum,
            1e-9,
            "planted",
        );
    }
}

#[test]
fn the_result_names_the_devices_and_the_threads_change_no_label() {
    let problem = graph("signed", 150, 900, &mut stream(0, "named", 0));
    let kinds = |shares: &[DeviceShare]| {
        shares.iter().map(|share| share.device[..3].to_owned()).collect::<Vec<_>>().join(" ")
    };
    let on_the_cpu = solve(&problem, &unpolished(Method::Anneal, 3, "cpu")).unwrap();
    for (device, expected) in [("gpu", "gpu"), ("gpu,cpu", "gpu cpu")] {
        let with_threads = |threads| {
            solve(&problem, &Settings { threads, ..unpolished(Method::Anneal, 3, device) }).unwrap()
        };
        let (one, three) = (with_threads(Some(1)), with_threads(Some(3)));
        assert_eq!((kinds(&one.devices), &one.labels), (expected.into(), &three.labels));
        assert!(one.devices.iter().all(|share| share.share > 0.0) && one.score >= 0.99 * on_the_cpu.score);
    }
    for (polish, expected) in [(Polish::Anneal, "gpu"), (Polish::Auto, "gpu"), (Polish::Tabu, "")] {
        let polished = solve(&problem, &Settings { polish, ..unpolished(Method::Random, 3, "gpu") }).unwrap();
        assert_eq!(
            (kinds(&polished.devices), kinds(&polished.polish_devices)),
            ("cpu".into(), expected.into())
        );
    }
}
