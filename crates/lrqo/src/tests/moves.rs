//! Large moves, recombination, and the moves for penalties.

use rand::RngExt;

use super::cases::*;
use crate::eliminate::Network;
use crate::math::{Random, gaussian, stream, weight_between};
use crate::model::Objective;
use crate::stop::Stop;
use crate::*;

fn random_labels(n: usize, k: usize, random: &mut Random) -> Vec<Label> {
    (0..n).map(|_| random.random_range(0..k as Label)).collect()
}

#[test]
fn a_large_move_never_loses_and_is_exact_where_it_holds_nothing() {
    for (k, n) in [(2, 11), (3, 7), (5, 5)] {
        let random = &mut stream(k as u64, "move", 0);
        for problem in [graph("signed", n, 3 * n, random), graph("real", n, 9 * n, random), matrix(n, random)]
        {
            let objective = Objective::new(&problem, k, false).unwrap();
            let (network, mut labels) = (Network::of(&objective).unwrap().0, random_labels(n, k, random));
            for entries in [1, 9, 9, 30, 30, 4096] {
                let before = objective.value(&labels);
                network.make_large_move(&mut labels, entries, 1 << 20, random, &Stop::default());
                assert!(objective.value(&labels) >= before - 1e-12);
            }
            assert_close(
                objective.value(&labels),
                brute_force(n, k, |each| objective.value(each)),
                1e-12,
                "widest",
            );
        }
    }
}

#[test]
fn eliminating_a_contracted_network_finds_the_best_turns_of_its_clusters() {
    for k in 2..6 {
        let random = &mut stream(k as u64, "contract", 0);
        for problem in [graph("signed", 30, 400, random), matrix(30, random)] {
            let objective = Objective::new(&problem, k, false).unwrap();
            let (network, labels) = (Network::of(&objective).unwrap().0, random_labels(30, k, random));
            let (clusters, cluster_of) = network.contracted(&labels, |i, j, _| i % 4 == j % 4);
            let value = |turns: &[Label]| {
                let turned = labels
                    .iter()
                    .zip(&cluster_of)
                    .map(|(label, &at)| (label + turns[at as usize]) % k as Label);
                objective.value(&turned.collect::<Vec<_>>())
            };
            let mut turns = vec![0; clusters.n()];
            clusters.make_large_move(&mut turns, 1 << 16, 1 << 20, random, &Stop::default());
            assert_close(value(&turns), brute_force(clusters.n(), k, value), 1e-12, "the turns");
        }
    }
}

/// Too little memory for a proof, and enough for the moves.
fn without_proofs(method: Method, k: usize, gigabytes: f64) -> Settings {
    Settings { memory_limit: Some(gigabytes), ..unpolished(method, k, "cpu") }
}

#[test]
fn the_moves_reach_the_optimum_of_a_long_spin_glass() {
    for (k, width, length) in [(2, 8, 150), (3, 5, 60), (4, 4, 60)] {
        let (n, random) = (width * length, &mut stream(k as u64, "strip", 0));
        let pairs = (0..n).flat_map(|i| [(i, (i + width) % n), (i, i / width * width + (i + 1) % width)]);
        let problem = Problem::graph(n, pairs.map(|(i, j)| (i, j, gaussian(random)))).unwrap();
        let optimum = solve(&problem, &unpolished(Method::Eliminate, k, "cpu")).unwrap().score;
        for method in [Method::Anneal].into_iter().chain((k == 4).then_some(Method::Tabu)) {
            let solution = solve(&problem, &without_proofs(method, k, 6e-7 * (n * k) as f64)).unwrap();
            assert_eq!(solution.status, Status::Heuristic, "it must be the moves that find it");
            assert_close(solution.score, optimum, 1e-12, &format!("{method} at K = {k}"));
        }
    }
}

/// Variable `item * size + place` is on if the item is in that place. Every row and column has one that is on.
fn with_one_hot_penalties(
    size: usize,
    penalty: f64,
    costs: Vec<(usize, usize, f64)>,
) -> Vec<(usize, usize, f64)> {
    let pairs = (0..size * size).flat_map(|i| (0..=i).map(move |j| (j, i)));
    let rivals = pairs.filter(|(j, i)| i / size == j / size || i % size == j % size);
    rivals.map(|(j, i)| (j, i, if i == j { -2.0 * penalty } else { 2.0 * penalty })).chain(costs).collect()
}

#[test]
fn one_hot_penalties_are_found_in_any_order_and_either_way_round() {
    // Cities on a line: the best tour goes out and back. Single flips do not find it at this size and penalty.
    let (cities, penalty, random) = (16, 1e5, &mut stream(0, "tour", 0));
    let n = cities * cities;
    let places: Vec<f64> = (0..cities).map(|_| f64::from(random.random_range(0..100))).collect();
    let legs = (0..n).flat_map(|i| (0..cities).map(move |next| (i, next * cities + (i + 1) % cities)));
    let costs = legs.map(|(i, j)| (i, j, (places[i / cities] - places[j / cities]).abs())).collect();
    let span = places.iter().copied().fold(0.0, f64::max) - places.iter().copied().fold(100.0, f64::min);
    let lowest = 2.0 * span - 2.0 * penalty * cities as f64;

    let shuffled = |i: usize| i * 77 % n;
    let terms = with_one_hot_penalties(cities, penalty, costs)
        .into_iter()
        .map(|(i, j, term)| (shuffled(i), shuffled(j), term));
    let terms: Vec<_> = terms.collect();
    // With y = 1 − x, a term x·x′ becomes 1 − y − y′ + y·y′.
    let inverted = terms.iter().flat_map(|&(i, j, term)| [(i, i, -term), (j, j, -term), (i, j, term)]);
    let constant: f64 = terms.iter().map(|term| term.2).sum();
    for (terms, lowest, method) in
        [(inverted.collect(), lowest - constant, Method::Tabu), (terms.clone(), lowest, Method::Anneal)]
    {
        let settings = Settings { minimize: true, ..unpolished(method, 2, "cpu") };
        assert_eq!(solve(&Problem::qubo(n, terms).unwrap(), &settings).unwrap().score, lowest, "{method}");
    }
}

#[test]
fn an_assignment_reaches_its_planted_optimum() {
    let (size, random) = (20, &mut stream(0, "assignment", 0));
    // Prices for the rows and columns add the same to every assignment, and hide the planted one.
    let prices: Vec<f64> = (0..2 * size).map(|_| f64::from(random.random_range(0..50))).collect();
    let cost = |i: usize| {
        let excess = if i % size == i / size * 7 % size { 0 } else { random.random_range(1..20) };
        (i, i, prices[i / size] + prices[size + i % size] + f64::from(excess))
    };
    let terms = with_one_hot_penalties(size, 1e4, (0..size * size).map(cost).collect());
    let settings = Settings { minimize: true, ..unpolished(Method::Anneal, 2, "cpu") };
    let solution = solve(&Problem::qubo(size * size, terms).unwrap(), &settings).unwrap();
    assert_eq!(solution.score, prices.iter().sum::<f64>() - 2e4 * size as f64);
}

/// The terms of `penalty`·(Σ xᵢ − `count`)² over `members`, without its constant.
fn count_penalty(members: &[usize], count: usize, penalty: f64) -> Vec<(usize, usize, f64)> {
    let pairs = members.iter().flat_map(|&i| members.iter().map(move |&j| (i, j)));
    pairs.map(|(i, j)| (i, j, if i == j { penalty * (1.0 - 2.0 * count as f64) } else { penalty })).collect()
}

#[test]
fn a_model_that_chooses_so_many_reaches_its_planted_optimum_at_any_penalty() {
    for (groups, count, penalty) in [(1, 30, 1e6), (1, 120, 100.0), (6, 5, 1e4)] {
        let (n, random) = (240, &mut stream(count as u64, "choose", 0));
        // Only the planted choice costs nothing: every other has a variable with a price, or two that clash.
        let is_planted = |i: usize| i * 77 % n / groups < count;
        let mut terms = Vec::new();
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let is_costly = !(is_planted(i) && is_planted(j)) && (i == j || random.random_bool(0.05));
            terms.extend(is_costly.then(|| (i, j, f64::from(random.random_range(1..5)))));
        }
        for group in 0..groups {
            let members: Vec<usize> = (0..n).filter(|i| i * 77 % n % groups == group).collect();
            terms.extend(count_penalty(&members, count, penalty));
        }
        let settings = Settings { minimize: true, ..unpolished(Method::Anneal, 2, "cpu") };
        let lowest = -penalty * (groups * count * count) as f64;
        let score = solve(&Problem::qubo(n, terms).unwrap(), &settings).unwrap().score;
        assert_eq!(score, lowest, "{count} of each of {groups} groups, with a penalty of {penalty}");
    }
}

#[test]
fn a_penalty_on_the_balance_does_not_hide_planted_parts() {
    for k in [2, 5] {
        let (n, penalty, random) = (240, 1e4, &mut stream(k as u64, "balance", 0));
        let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (j, i)));
        // The graph's own edges lie within the planted parts, and a cut loses each that it parts.
        let weighted =
            pairs.map(|(j, i)| (j, i, penalty - f64::from(i % k == j % k && random.random_bool(0.3))));
        let problem = Problem::graph(n, weighted).unwrap();
        let best = penalty * (n * (n - n / k) / 2) as f64;
        assert_eq!(solve(&problem, &unpolished(Method::Anneal, k, "cpu")).unwrap().score, best, "K = {k}");
    }
}

#[test]
fn a_weight_is_found_in_rows_with_any_number_of_gaps() {
    for edges in [0, 20, 150, 2000] {
        let objective =
            Objective::new(&graph("signed", 20, edges, &mut stream(0, "gaps", 0)), 2, false).unwrap();
        let crate::model::Form::Cut(weights) = &objective.form else { unreachable!() };
        let weights = weights.map(|&weight| weight as i64);
        for (i, j) in (0..400).map(|at| (at / 20, at % 20)) {
            assert_eq!(weight_between(&weights, i, j), weights.get(i, j).copied().unwrap_or(0));
        }
    }
}
