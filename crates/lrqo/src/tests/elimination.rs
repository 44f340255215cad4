//! Elimination as a method and as a proof in the polish. The brute-force tester has the small cases full of ties.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::RngExt;

use super::cases::*;
use crate::eliminate::{Depth, Reduction};
use crate::math::{Random, complex_gaussian, gaussian, random_labels, stream};
use crate::model::Objective;
use crate::stop::Stop;
use crate::*;

fn eliminating(k: usize) -> Settings {
    unpolished(Method::Eliminate, k, "cpu")
}

fn clique(n: usize, first: usize, mut weight: impl FnMut() -> f64) -> Vec<(usize, usize, f64)> {
    (0..n).flat_map(|i| (0..i).map(move |j| (first + i, first + j))).map(|(i, j)| (i, j, weight())).collect()
}

#[track_caller]
fn assert_proven(solution: &Solution, optimum: f64, what: &str) {
    assert_close(solution.score, optimum, 1e-12, what);
    assert_eq!(solution.status, Status::Optimal, "{what}: {solution:?}");
}

#[test]
fn it_equals_brute_force_at_every_density_and_memory_limit() {
    for (k, n) in [(2, 17), (3, 11), (4, 9), (5, 8), (17, 5), (70, 3)] {
        let random = &mut stream(k as u64, "eliminate", 0);
        let graphs = WEIGHTS.iter().flat_map(|weights| [2, 3, 9].map(|degree| (weights, degree)));
        let mut problems: Vec<_> =
            graphs.map(|(weights, degree)| graph(weights, n, degree * n, random)).collect();
        let entries = (0..2 * n).map(|at| (at % n, random.random_range(0..n), complex_gaussian(random)));
        problems.push(Problem::matrix(n, entries).unwrap());
        problems.extend([matrix(n, random), Problem::factor(factor("complex", n, 5, random))]);
        for (number, problem) in problems.iter().enumerate() {
            let optimum = brute_force(n, k, |labels| problem.score(labels, k).unwrap());
            for memory_limit in [None, Some(2.5e-5 + 2e-8 * (k * k) as f64)] {
                let solution = solve(problem, &Settings { memory_limit, ..eliminating(k) }).unwrap();
                assert_proven(
                    &solution,
                    optimum,
                    &format!("problem {number} at K = {k} in {memory_limit:?} GB"),
                );
            }
        }
    }
}

/// Each vertex is joined to the `width` before it.
fn band(n: usize, width: usize, random: &mut Random) -> Vec<(usize, usize, Complex64)> {
    let pairs = (0..n).flat_map(|i| (i.saturating_sub(width)..i).map(move |j| (j, i)));
    pairs.map(|(j, i)| (j, i, complex_gaussian(random))).collect()
}

/// A transfer matrix over the last `width` labels. `term` takes an entry and the labels of its row and column.
fn band_optimum(
    entries: &[(usize, usize, Complex64)],
    width: usize,
    k: usize,
    term: impl Fn(Complex64, usize, usize) -> f64,
) -> f64 {
    let states = k.pow(width as u32);
    let mut best = vec![0.0; states];
    for column in entries.chunk_by(|a, b| a.1 == b.1) {
        let mut next = vec![f64::NEG_INFINITY; states];
        for (state, label) in (0..states).flat_map(|state| (0..k).map(move |label| (state, label))) {
            let earlier = |j: usize, i: usize| state / k.pow((i - j - 1) as u32) % k;
            let gained: f64 = column.iter().map(|&(j, i, entry)| term(entry, earlier(j, i), label)).sum();
            let after = &mut next[(state * k + label) % states];
            *after = after.max(best[state] + gained);
        }
        best = next;
    }
    best.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn long_bands_equal_a_transfer_matrix_and_any_polish_proves_them() {
    for (k, width) in [(2, 9), (3, 5), (4, 4), (8, 2)] {
        let (n, entries) = (200, band(200, width, &mut stream(k as u64, "band", 0)));
        let turn = |from: usize, to: usize| {
            Complex64::cis(std::f64::consts::TAU * (to as f64 - from as f64) / k as f64)
        };
        let cut = Problem::graph(n, entries.iter().map(|&(j, i, entry)| (j, i, entry.re))).unwrap();
        for (problem, optimum) in [
            (
                cut,
                band_optimum(&entries, width, k, |entry, from, to| if from == to { 0.0 } else { entry.re }),
            ),
            (
                Problem::matrix(n, entries.clone()).unwrap(),
                band_optimum(&entries, width, k, |entry, from, to| (entry * turn(from, to)).re),
            ),
        ] {
            assert_proven(&solve(&problem, &eliminating(k)).unwrap(), optimum, "the method");
            for polish in [Polish::Greedy, Polish::Anneal, Polish::Tabu] {
                let solution =
                    solve(&problem, &Settings { polish, ..unpolished(Method::Random, k, "cpu") }).unwrap();
                assert_proven(&solution, optimum, &format!("{polish} at K = {k}"));
                assert_eq!(solution.bound_by, Some(BoundBy::Elimination));
            }
        }
    }
}

/// A torus with a planted cut that satisfies every edge, except that each of a few far-apart edges is weak and wrong.
fn planted_torus(side: usize, random: &mut Random) -> (Problem, f64) {
    let sides: Vec<bool> = (0..side * side).map(|_| random.random()).collect();
    let (mut edges, mut cut) = (Vec::new(), 0.0);
    for i in 0..side * side {
        for (j, is_wrong) in
            [((i + side) % (side * side), i % 29 == 0), (i / side * side + (i + 1) % side, false)]
        {
            let size = if is_wrong { -1.0 } else { f64::from(random.random_range(20..90)) };
            edges.push((i, j, if sides[i] == sides[j] { -size } else { size }));
            cut += if sides[i] == sides[j] { 0.0 } else { size };
        }
    }
    (Problem::graph(side * side, edges).unwrap(), cut)
}

#[test]
fn large_tables_give_the_same_labels_on_any_threads_and_the_same_score_in_little_memory() {
    let (problem, optimum) = planted_torus(12, &mut stream(0, "torus", 0));
    let on = |threads, memory_limit| {
        solve(&problem, &Settings { threads: Some(threads), memory_limit, ..eliminating(2) }).unwrap()
    };
    let (roomy, tight) = (on(3, None), on(3, Some(0.002)));
    assert_proven(&roomy, optimum, "with room");
    assert_proven(&tight, optimum, "in 2 MB");
    assert!(tight.candidates > roomy.candidates, "less memory must take more passes");
    assert_eq!((on(1, None).labels, on(1, Some(0.002)).labels), (roomy.labels, tight.labels));
}

#[test]
fn a_dense_problem_with_2_to_the_30_labellings_is_proven_by_the_plain_command() {
    // The best cut of a clique has equal sides. One weak edge more leaves that so, and defeats the other bounds.
    let mut edges = clique(31, 0, || 100.0);
    edges.push((0, 1, -1.0));
    let solution =
        solve(&Problem::graph(31, edges).unwrap(), &Settings { k: Some(2), ..Settings::default() }).unwrap();
    assert_proven(&solution, 100.0 * 15.0 * 16.0, "the clique");
}

#[test]
fn a_hub_and_parts_that_share_a_vertex_stay_narrow() {
    let random = &mut stream(0, "flower", 0);
    let petals: Vec<_> = (0..300).map(|_| clique(5, 0, || gaussian(random))).collect();
    let optimum_of = |edges: &Vec<(usize, usize, f64)>| {
        let petal = Problem::graph(5, edges.clone()).unwrap();
        brute_force(5, 3, |labels| petal.score(labels, 3).unwrap())
    };
    let placed = petals.iter().enumerate().flat_map(|(petal, edges)| {
        let place = move |i: usize| if i == 2 { 0 } else { 1 + 5 * petal + i };
        edges.iter().map(move |&(i, j, weight)| (place(i), place(j), weight))
    });
    let solution = solve(&Problem::graph(1501, placed).unwrap(), &eliminating(3)).unwrap();
    assert_proven(&solution, petals.iter().map(optimum_of).sum(), "the flower");

    // A QUBO's extra vertex is joined to all the others.
    let entries = band(3000, 4, random);
    let optimum = band_optimum(&entries, 4, 2, |entry, from, to| entry.re * (from * to) as f64);
    let qubo = Problem::qubo(3000, entries.iter().map(|&(j, i, entry)| (j, i, entry.re))).unwrap();
    assert_proven(&solve(&qubo, &eliminating(2)).unwrap(), optimum, "the band");
}

#[test]
fn what_is_too_wide_or_too_large_is_refused_naming_the_setting() {
    let refusal = |problem: &Problem, settings: &Settings| match solve(problem, settings) {
        Err(Error::Invalid(cause)) => cause,
        other => panic!("{other:?}"),
    };
    let random = &mut stream(0, "wide", 0);
    for problem in [graph("unit", 2000, 20_000, random), Problem::factor(factor("complex", 100, 9, random))] {
        assert!(refusal(&problem, &eliminating(3)).contains("too wide"));
        let listed = inspect(&problem, &Settings::default()).unwrap().methods;
        assert!(
            listed.iter().any(|cost| cost.method == Method::Eliminate && cost.estimated_seconds.is_none())
        );
    }
    let dense = Problem::graph(44, clique(44, 0, || gaussian(random))).unwrap();
    assert!(refusal(&dense, &eliminating(2)).contains("--time-limit"));
    let long = Problem::matrix(2000, band(2000, 8, random)).unwrap();
    assert!(
        refusal(&long, &Settings { memory_limit: Some(0.01), ..eliminating(3) }).contains("--memory-limit")
    );
    assert!(refusal(&long, &Settings { memory_limit: Some(0.0), ..eliminating(3) }).contains("above 0"));
}

#[test]
fn an_interrupted_elimination_is_partial_and_keeps_its_best_pass() {
    let random = &mut stream(0, "interrupt", 0);
    let problem = Problem::graph(36, clique(36, 0, || gaussian(random))).unwrap();
    let flag = Arc::new(AtomicBool::new(false));
    let control = Control::default()
        .interrupt_on(flag.clone())
        .on_progress(move |_| flag.store(true, Ordering::SeqCst));
    let solution = solve_with(&problem, &eliminating(2), &control).unwrap();
    let annealed = solve(&problem, &unpolished(Method::Anneal, 2, "cpu")).unwrap();
    assert!(
        solution.status == Status::Partial
            && solution.score > 0.0
            && solution.upper_bound >= Some(annealed.score)
    );
}

#[test]
fn solved_parts_tighten_the_bound_beside_a_part_that_is_too_wide() {
    let random = &mut stream(0, "parts", 0);
    let core = clique(60, 0, || f64::from(random.random_range(-1..=1)));
    // With more memory, `branch` would prove the core.
    let settings = Settings { k: Some(2), memory_limit: Some(2e-4), ..Settings::default() };
    let bound_of = |n: usize, edges: Vec<(usize, usize, f64)>| {
        let solution = solve(&Problem::graph(n, edges).unwrap(), &settings).unwrap();
        (solution.upper_bound.unwrap(), solution.bound_by)
    };
    // A clique of five has 10 edges and a best cut of 6, for which the relaxation gives 6.25.
    let chain = (0..200).flat_map(|nth| clique(5, 59 + 4 * nth, || 1.0));
    let (alone, (with_chain, by)) =
        (bound_of(60, core.clone()).0, bound_of(860, core.into_iter().chain(chain).collect()));
    assert_eq!((with_chain, by), (alone + 1200.0, Some(BoundBy::Elimination)));
}

#[test]
fn planning_that_is_cut_short_is_partial_and_no_refusal() {
    let problem = graph("unit", 20_000, 60_000, &mut stream(0, "planning", 0));
    let control = Control::default().interrupt_on(Arc::new(AtomicBool::new(true)));
    assert_eq!(solve_with(&problem, &eliminating(3), &control).unwrap().status, Status::Partial);
}

#[test]
fn a_polish_keeps_a_proof_that_is_a_hair_below_the_terms() {
    // A heavy square with one light diagonal, which cannot be cut with it.
    let square = (0..4).map(|i| (i, (i + 1) % 4, 1e13));
    let tied = clique(5, 3, || 1.0);
    let problem = Problem::graph(8, square.chain([(0, 2, 1.0)]).chain(tied)).unwrap();
    let settings = Settings { polish: Polish::Greedy, ..unpolished(Method::Random, 2, "cpu") };
    let solution = solve(&problem, &settings).unwrap();
    assert_eq!((solution.score, solution.upper_bound), (4e13 + 6.0, Some(4e13 + 6.0)));
}

#[test]
fn an_optimum_that_is_zero_or_small_beside_the_terms_is_proven() {
    let random = &mut stream(0, "small optimum", 0);
    let lone = [(0, 1, 0.37), (0, 2, -1.21), (0, 3, -0.93), (1, 2, -1.57), (1, 3, -0.71), (2, 3, 0.11)];
    let tied = [(0, 1, 0.1), (0, 2, 0.2), (0, 3, -0.3), (1, 2, -0.7), (1, 3, -0.7), (2, 3, -0.7)];
    let mut linked = clique(12, 0, || gaussian(random));
    linked.extend([(0, 1, -1e9), (2, 7, -1e9)]);
    let costly = clique(10, 0, || 0.1 * gaussian(random)).into_iter().chain((0..10).map(|i| (i, i, 2.1)));
    let cases = [
        (Problem::graph(4, lone).unwrap(), 2, false),
        (Problem::graph(4, tied).unwrap(), 3, false),
        (Problem::graph(12, linked).unwrap(), 2, false),
        (Problem::qubo(10, costly).unwrap(), 2, true),
        (Problem::factor(factor("real", 14, 1, random)), 2, true),
        (Problem::factor(factor("complex", 9, 1, random)), 4, true),
    ];
    for (number, (problem, k, minimize)) in cases.into_iter().enumerate() {
        let (n, sign) = (problem.n(), if minimize { -1.0 } else { 1.0 });
        // One label more, since a QUBO's first is not free to be 0.
        let optimum = sign * brute_force(n + 1, k, |labels| sign * problem.score(&labels[1..], k).unwrap());
        for settings in [eliminating(k), Settings { k: Some(k), ..Settings::default() }] {
            let solution = solve(&problem, &Settings { minimize, ..settings }).unwrap();
            assert!((solution.score - optimum).abs() < 1e-14, "case {number}: {optimum}, {solution:?}");
            assert!(solution.status == Status::Optimal && solution.gap < 1e-9, "case {number}: {solution:?}");
        }
    }
}

#[test]
fn a_lead_that_rounding_could_hide_is_no_proof() {
    // Beside the heavy edges, the tables cannot tell the two light ones apart.
    let heavy = clique(4, 0, || -1e15).into_iter().chain(clique(4, 4, || -1e15));
    let problem = Problem::graph(8, heavy.chain([(0, 4, 0.02), (1, 5, -0.01)])).unwrap();
    let solution = solve(&problem, &eliminating(2)).unwrap();
    assert!(solution.status != Status::Optimal && solution.upper_bound >= Some(0.01), "{solution:?}");
}

fn vertices_left(reduction: &Reduction<'_>) -> usize {
    reduction.components.iter().map(|component| component.objective.n()).sum()
}

#[test]
fn contracting_dominating_edges_keeps_the_optimum() {
    for (k, n, unit) in [(2, 10, 1.0), (2, 10, 0.1), (3, 7, 1.0), (3, 7, 0.1), (4, 6, 1.0)] {
        let (random, mut shrunk) = (&mut stream(k as u64, "contract", 0), 0);
        for number in 0..150 {
            // In a clique no other rule applies, and powers of two often add up to an exact tie.
            let weight =
                || [-unit, unit][random.random_range(0..2)] * f64::from(1 << random.random_range(0..8));
            let problem = Problem::graph(n, clique(n, 0, weight)).unwrap();
            let optimum = brute_force(n, k, |labels| problem.score(labels, k).unwrap());
            let whole = Objective::new(&problem, k, false).unwrap();
            let reduction = Reduction::of(&whole, Depth::Merge, &Stop::default());
            let own = reduction.components.iter().map(|component| &component.objective);
            let bound = reduction.bound(own.map(|own| brute_force(own.n(), k, |labels| own.value(labels))));
            let what = format!("clique {number} at K = {k} in units of {unit}");
            assert!((whole.score_of(bound) - optimum).abs() < 1e-10, "{what}: {bound} for {optimum}");
            let solution = solve(&problem, &eliminating(k)).unwrap();
            assert!((solution.score - optimum).abs() < 1e-10, "{what}: {solution:?}");
            shrunk += usize::from(vertices_left(&reduction) < n);
        }
        assert!(shrunk > 50, "only {shrunk} cliques shrank at K = {k}");
    }
}

#[test]
fn an_edge_is_contracted_only_if_it_surely_dominates() {
    // The other edges of vertex 0 add up to 1 and a little, which their sum in f64 loses.
    let hair = f64::EPSILON / 4.0;
    for (k, heavy, light, is_contracted) in [
        (2, 4.0, 1.0, true),
        (2, -4.0, 1.0, true),
        (2, 3.0, 1.0, false),
        (3, -4.0, 1.0, true),
        (3, 40.0, 1.0, false),
        (2, 1.0, hair, false),
    ] {
        let star = [heavy, 1.0, light, -light, light].into_iter().zip(1..).map(|(weight, j)| (0, j, weight));
        let problem = Problem::graph(6, star.chain(clique(5, 1, || 100.0))).unwrap();
        let whole = Objective::new(&problem, k, false).unwrap();
        let left = vertices_left(&Reduction::of(&whole, Depth::Merge, &Stop::default()));
        assert_eq!(left, 6 - usize::from(is_contracted), "{heavy} at K = {k}");
    }
}

/// It would take hours if every vertex of the path took over the hub's edges.
#[test]
fn a_hub_is_not_handed_down_a_long_path() {
    let m = 100_000;
    let ring = (0..m).flat_map(|i| [1, 2].map(|step| (i, (i + step) % m, 3.0)));
    let spokes = (0..m).flat_map(|i| [(i, m, 1.0), (i, m + i, 1.0), ((i + 7) % m, m + i, -1.0)]);
    let path = (m + 1..2 * m).map(|i| (i - 1, i, if i % 3 == 0 { 1e7 } else { -1e7 }));
    let problem = Problem::graph(2 * m, ring.chain(spokes).chain(path)).unwrap();
    let whole = Objective::new(&problem, 2, false).unwrap();
    let reduction = Reduction::of(&whole, Depth::Merge, &Stop::default());
    assert!(vertices_left(&reduction) < 2 * m && reduction.components.len() == 1);
    let (rest, mut labels) = (&reduction.components[0].objective, vec![0; 2 * m]);
    let drawn = random_labels(rest.n(), 2, &mut stream(0, "hub", 0));
    let promised = reduction.bound([rest.value(&drawn)]);
    reduction.restore([drawn], &mut labels);
    assert_eq!(problem.score(&labels, 2).unwrap(), promised);
}
