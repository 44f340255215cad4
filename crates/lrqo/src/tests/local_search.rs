//! The polishes, the reductions and the simple baselines.

use rand::RngExt;

use super::cases::*;
use crate::math::{Random, gaussian, stream};
use crate::*;

fn small_problems(n: usize, seed: u64) -> Vec<Problem> {
    let mut random = stream(seed, "local", 0);
    let mut problems: Vec<Problem> = WEIGHTS
        .iter()
        .zip([1, 2, 3, 4, 5])
        .map(|(weights, degree)| graph(weights, n, degree * n, &mut random))
        .collect();
    problems.extend([matrix(n, &mut random), Problem::factor(factor("complex", n, 4, &mut random))]);
    problems
}

/// So little memory leaves the small moves to do all the work.
fn without_elimination(method: Method, k: usize) -> Settings {
    Settings { memory_limit: Some(1e-9), ..unpolished(method, k, "cpu") }
}

#[test]
fn annealing_and_tabu_search_reach_brute_force_on_every_form() {
    for (k, n) in [(2, 13), (3, 9), (4, 7), (9, 5)] {
        for problem in small_problems(n, k as u64) {
            let optimum = brute_force(n, k, |labels| problem.score(labels, k).unwrap());
            for method in [Method::Anneal, Method::Tabu] {
                let solution = solve(&problem, &without_elimination(method, k)).unwrap();
                assert_close(solution.score, optimum, 1e-12, &format!("{method} at K = {k}"));
                assert_eq!((solution.method, solution.rank), (method, 0));
            }
        }
    }
}

#[test]
fn greedy_ends_where_no_single_move_gains() {
    for k in [2, 3, 5] {
        for problem in small_problems(40, 1) {
            let Solution { labels, score, .. } =
                solve(&problem, &unpolished(Method::Greedy, k, "cpu")).unwrap();
            for (i, label) in (0..40).flat_map(|i| (0..k as Label).map(move |label| (i, label))) {
                let mut moved = labels.clone();
                moved[i] = label;
                assert!(problem.score(&moved, k).unwrap() <= score + 1e-12 * score.abs());
            }
        }
    }
}

#[test]
fn a_polish_never_returns_less_than_its_start_even_with_no_time() {
    for problem in small_problems(30, 2) {
        let best = solve(&problem, &unpolished(Method::Anneal, 3, "cpu")).unwrap();
        for (polish, time_limit) in [
            (Polish::Greedy, None),
            (Polish::Anneal, Some(0.0)),
            (Polish::Anneal, Some(0.01)),
            (Polish::Tabu, Some(0.01)),
        ] {
            let solution = solve(
                &problem,
                &Settings { polish, time_limit, start: Some(best.labels.clone()), ..Settings::default() },
            )
            .unwrap();
            assert!(solution.score >= best.score && solution.search_score == best.score);
        }
    }
}

#[test]
fn fixed_effort_is_repeatable_at_any_thread_count_and_any_scale_of_weights() {
    let mut random = stream(0, "scale", 0);
    let edges: Vec<_> = (0..200)
        .map(|_| {
            (random.random_range(0..60), random.random_range(0..60), f64::from(random.random_range(-2..4)))
        })
        .collect();
    let scaled =
        |scale: f64| Problem::graph(60, edges.iter().map(|&(i, j, weight)| (i, j, weight * scale))).unwrap();
    for method in [Method::Greedy, Method::Anneal, Method::Tabu, Method::Genetic, Method::Random] {
        let on = |scale: f64, threads| {
            solve(&scaled(scale), &Settings { threads: Some(threads), ..unpolished(method, 3, "cpu") })
                .unwrap()
        };
        let plain = on(1.0, 1);
        assert_eq!(plain.labels, on(1.0, 3).labels, "{method}");
        for scale in [1e-9, 1e9].into_iter().filter(|_| method != Method::Genetic) {
            assert_close(on(scale, 2).score, plain.score * scale, 1e-12, &format!("{method} at {scale}"));
        }
    }
}

/// Triangles in a chain, beside a clique and lone vertices.
fn peelable(random: &mut Random) -> Vec<(usize, usize, f64)> {
    let chain = (2..3000).flat_map(|i| [(i, i - 1), (i, i - 2)]);
    let clique = (3000..3004).flat_map(|i| (3000..i).map(move |j| (i, j, 1.0)));
    chain.map(|(i, j)| (i, j, f64::from(random.random_range(1..9)))).chain(clique).collect()
}

#[test]
fn peeling_solves_what_local_moves_cannot_and_a_met_bound_ends_the_polish() {
    let edges = peelable(&mut stream(0, "peel", 0));
    let total: f64 = edges.iter().map(|edge| edge.2).sum();
    let problem = Problem::graph(3010, edges).unwrap();
    assert_eq!(solve(&problem, &unpolished(Method::Greedy, 3, "cpu")).unwrap().score, total - 1.0);
    // This would run for a day if the bound did not end it.
    let solution =
        solve(&problem, &Settings { time_limit: Some(1e5), ..unpolished(Method::Anneal, 4, "cpu") }).unwrap();
    assert_eq!((solution.score, solution.status), (total, Status::Optimal));

    let torus = (0..400).flat_map(|i| [(i, (i + 20) % 400, 1.0), (i, i / 20 * 20 + (i + 1) % 20, 1.0)]);
    for method in [Method::Anneal, Method::Tabu] {
        let settings = Settings { time_limit: Some(1e5), ..unpolished(method, 3, "cpu") };
        assert_eq!(
            solve(&Problem::graph(400, torus.clone()).unwrap(), &settings).unwrap().status,
            Status::Optimal
        );
    }
}

#[test]
fn many_components_each_reach_their_own_optimum() {
    let mut random = stream(0, "pieces", 0);
    let pieces: Vec<Vec<_>> = (0..40)
        .map(|_| {
            (0..7)
                .flat_map(|i| (0..i).map(move |j| (i, j)))
                .map(|(i, j)| (i, j, gaussian(&mut random)))
                .collect()
        })
        .collect();
    let optimum_of = |edges: &Vec<(usize, usize, f64)>| {
        let piece = Problem::graph(7, edges.clone()).unwrap();
        brute_force(7, 3, |labels| piece.score(labels, 3).unwrap())
    };
    let interleaved = pieces.iter().enumerate().flat_map(|(piece, edges)| {
        edges.iter().map(move |&(i, j, weight)| (40 * i + piece, 40 * j + piece, weight))
    });
    let solution =
        solve(&Problem::graph(280, interleaved).unwrap(), &unpolished(Method::Anneal, 3, "cpu")).unwrap();
    assert_close(solution.score, pieces.iter().map(optimum_of).sum(), 1e-12, "the sum");
}

#[test]
fn the_baselines_rank_as_expected() {
    let problem = graph("unit", 100, 600, &mut stream(0, "ranking", 0));
    let [random, genetic, sdp, anneal] = [Method::Random, Method::Genetic, Method::Sdp, Method::Anneal]
        .map(|method| solve(&problem, &unpolished(method, 3, "cpu")).unwrap());
    assert_eq!((random.candidates, random.status), (101, Status::Heuristic));
    assert!(
        random.score + 30.0 < genetic.score.min(sdp.score) && genetic.score.max(sdp.score) <= anneal.score
    );
    assert!(anneal.score <= sdp.upper_bound.unwrap() && sdp.upper_bound <= anneal.upper_bound);
}

#[test]
fn a_qubo_is_answered_in_its_own_variables_in_both_directions() {
    for seed in 0..12 {
        let (n, minimize, mut random) = (1 + seed, seed % 2 == 0, stream(seed as u64, "qubo", 0));
        let terms: Vec<_> = (0..4 * n)
            .map(|_| {
                (random.random_range(0..n), random.random_range(0..n), f64::from(random.random_range(-9..=9)))
            })
            .collect();
        let value =
            |x: &[Label]| terms.iter().map(|&(i, j, term)| term * f64::from(x[i] * x[j])).sum::<f64>();
        let sign = if minimize { -1.0 } else { 1.0 };
        let optimum = sign * brute_force(n + 1, 2, |labels| sign * value(&labels[1..]));
        let settings = Settings { minimize, polish: Polish::Tabu, ..Settings::default() };
        let solution = solve(&Problem::qubo(n, terms.clone()).unwrap(), &settings).unwrap();
        assert_eq!(
            (solution.score, value(&solution.labels), solution.k, solution.labels.len()),
            (optimum, optimum, 2, n)
        );
        assert!(sign * solution.upper_bound.or(solution.lower_bound).unwrap() >= sign * optimum);
    }
}

#[test]
fn greedy_ends_on_a_factor_whose_products_underflow() {
    for seed in 0..300 {
        let entries = factor("gaussian integer", 6, 2, &mut stream(seed, "underflow", 0));
        let tiny = Factor::new(6, 2, entries.entries().iter().map(|entry| entry * 1e-160)).unwrap();
        let solution = solve(&Problem::factor(tiny), &unpolished(Method::Greedy, 8, "cpu")).unwrap();
        assert_eq!(solution.status, Status::Heuristic);
    }
}
