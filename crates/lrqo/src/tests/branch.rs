//! `branch` at middle sizes, against other exact methods and known optima. The brute-force tester has the small cases.

use pulp::Arch;
use rand::RngExt;

use super::cases::{assert_close, factor, graph, instruction_sets, matrix, unpolished};
use crate::math::{Label, Random, gaussian, stream};
use crate::model::{Method, Objective, Problem, Settings, Solution, Status, Stress};
use crate::polish::moves::nearby::best_nearby;
use crate::search::branch::{Branching, Request};
use crate::stop::Stop;

const STRESSES: [Option<Stress>; 3] = [
    None,
    Some(Stress { largest_tree: 300_000, forces_cuts: false }),
    Some(Stress { largest_tree: 300_000, forces_cuts: true }),
];

fn begin(objective: &Objective, count: usize, stress: Option<Stress>) -> Branching<'_> {
    let request = Request { count, most_work: 5.0, most_work_on_cuts: 0.5, stress };
    Branching::new(objective, request, &Stop::default()).unwrap().unwrap()
}

/// The values of the best labellings.
fn finish(search: &mut Branching<'_>, objective: &Objective) -> Vec<f64> {
    while !search.is_done() {
        search.advance(&Stop::default()).unwrap();
        assert!(search.work < 5.0, "it has stalled after {} subproblems", search.subproblems());
    }
    search.labellings().map(|labels| objective.value(labels)).collect()
}

fn proven_by(method: Method, problem: &Problem, k: usize, keep: usize) -> Solution {
    let solution = crate::solve(problem, &Settings { keep, ..unpolished(method, k, "cpu") }).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{method}");
    solution
}

/// It starts from the runner-up, so that it has to find the optimum at the very edge of its ellipsoids.
#[track_caller]
fn assert_it_finds(exact: &Solution, problem: &Problem, arch: Arch, stress: Option<Stress>) {
    let objective = Objective::new(problem, exact.k, false).unwrap();
    let mut search = begin(&objective, 1, stress);
    search.arch = arch;
    let mut start = exact.labels.clone();
    start[0] = (start[0] + 1) % exact.k as Label;
    search.offer([exact.alternatives.get(1).map_or(start, |second| second.labels.clone())]);
    search.settle_for(1e-13 * exact.score.abs(), f64::MIN);
    let (found, what) =
        (finish(&mut search, &objective)[0], format!("K = {}, {arch:?}, {stress:?}", exact.k));
    let optimum = objective.value(&exact.labels);
    assert_close(found, optimum, 1e-12, &what);
    assert!((optimum..optimum + 1e-8 * optimum.abs()).contains(&search.bound()), "{what}");
}

/// Each vertex is joined to the `width` before it, which elimination finds easy.
fn band(n: usize, width: usize, mut weight: impl FnMut() -> f64) -> Problem {
    let pairs = (0..n).flat_map(|i| (i.saturating_sub(width)..i).map(move |j| (j, i)));
    Problem::graph(n, pairs.map(|(j, i)| (j, i, weight()))).unwrap()
}

/// A square lattice that is six vertices around.
fn cylinder(n: usize, mut weight: impl FnMut() -> f64) -> Problem {
    let edges = (0..n).flat_map(|i| [(i, i / 6 * 6 + (i + 1) % 6), (i, i + 6)]);
    Problem::graph(n, edges.filter(|edge| edge.1 < n).map(|(i, j)| (i, j, weight()))).unwrap()
}

fn sign(random: &mut Random) -> f64 {
    [-1.0, 1.0][random.random_range(0..2)]
}

#[test]
fn every_instruction_set_agrees_with_elimination() {
    let random = &mut stream(1, "branch", 0);
    let problems = [
        (2, band(70, 10, || gaussian(random))),
        (2, band(50, 8, || sign(random))),
        (2, graph("huge", 24, 150, random)),
        (3, band(36, 6, || gaussian(random))),
        (4, band(24, 6, || gaussian(random))),
        (6, band(14, 5, || gaussian(random))),
        (3, matrix(14, random)),
        (4, matrix(11, random)),
        (7, matrix(8, random)),
    ];
    for (k, problem) in &problems {
        let exact = proven_by(Method::Eliminate, problem, *k, 2);
        for (arch, stress) in
            instruction_sets().into_iter().flat_map(|arch| STRESSES.map(|each| (arch, each)))
        {
            assert_it_finds(&exact, problem, arch, stress);
        }
    }
}

#[test]
fn it_agrees_with_bound_on_factors() {
    for (number, kind) in ["complex", "real", "gaussian integer", "repeated"].into_iter().enumerate() {
        for (k, n) in [(2, 130), (3, 36), (4, 40), (8, 20)] {
            let problem = Problem::factor(factor(kind, n, 3, &mut stream(number as u64, "branch", k as u64)));
            assert_it_finds(&proven_by(Method::Bound, &problem, k, 1), &problem, Arch::new(), None);
        }
    }
}

#[test]
fn a_lead_that_f32_cannot_see_is_found() {
    for (seed, (k, n)) in [(2, 40), (3, 22), (4, 15)].repeat(4).into_iter().enumerate() {
        let random = &mut stream(seed as u64, "near ties", 0);
        let problem = band(n, 6, || sign(random) + 1e-8 * gaussian(random));
        let exact = proven_by(Method::Eliminate, &problem, k, 2);
        STRESSES.into_iter().for_each(|stress| assert_it_finds(&exact, &problem, Arch::new(), stress));
    }
}

#[test]
fn it_ranks_as_elimination_does() {
    let random = &mut stream(2, "branch", 0);
    for (k, problem) in
        [(2, band(40, 8, || sign(random))), (3, band(20, 6, || gaussian(random))), (5, matrix(9, random))]
    {
        let (exact, objective) =
            (proven_by(Method::Eliminate, &problem, k, 30), Objective::new(&problem, k, false).unwrap());
        let mut search = begin(&objective, 30, STRESSES[1]);
        // With a full ranking of poorer labellings it has a threshold from the start.
        search.offer(best_nearby(&objective, &exact.alternatives[29].labels, 30, &Stop::default()));
        let found = finish(&mut search, &objective);
        assert_eq!(found.len(), 30);
        for (value, other) in found.into_iter().zip(&exact.alternatives) {
            assert_close(value, objective.value(&other.labels), 1e-12, &format!("K = {k}"));
        }
    }
}

#[test]
fn very_many_tied_optima_do_not_stall_it() {
    // Every balanced labelling of a clique is best, and with a tenth as the weight no sum is exact.
    for (k, n, weight) in
        [(2, 61, 1.0), (2, 100, 0.1), (3, 61, 1.0), (4, 50, std::f64::consts::PI), (7, 45, 1.0)]
    {
        let objective = Objective::new(&band(n, n, || weight), k, false).unwrap();
        let uncut: usize = (0..k).map(|label| (n + label) / k).map(|size| size * (size - 1) / 2).sum();
        let expected = weight * (n * (n - 1) / 2 - uncut) as f64;
        let balanced: Vec<Label> = (0..n).map(|i| (i % k) as Label).collect();
        let swapped = |i: usize| {
            let mut labels = balanced.clone();
            labels.swap(0, 1 + k * i);
            labels
        };
        for count in [1, 5] {
            let mut search = begin(&objective, count, None);
            search.offer((0..count).map(swapped));
            assert_close(
                objective.score_of(finish(&mut search, &objective)[count - 1]),
                expected,
                1e-12,
                "a clique",
            );
        }
    }
}

#[test]
fn merged_clusters_hide_no_better_cut_of_a_signed_lattice() {
    let mut closed_at_the_root = 0;
    for seed in 0..24 {
        let (random, k) = (&mut stream(seed, "lattice", 0), 3 + seed as usize % 3);
        let (n, weight) = (72, || match seed % 4 {
            0 => (3.0 * gaussian(random)).round(),
            1 => (30.0 * gaussian(random)).round() + 1e-7 * gaussian(random),
            _ => gaussian(random),
        });
        let problem = cylinder(n, weight);
        let (exact, objective) =
            (proven_by(Method::Eliminate, &problem, k, 1), Objective::new(&problem, k, false).unwrap());
        let optimum = objective.value(&exact.labels);
        // It starts from the least loss that one move can make, which leaves the optimum at the ellipsoid's edge.
        let moved = (0..n * k).map(|nth| {
            let mut labels = exact.labels.clone();
            labels[nth / k] = (nth % k) as Label;
            (objective.value(&labels), labels)
        });
        let start = moved.filter(|each| each.0 < optimum - 1e-9).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        let mut search = begin(&objective, 1, Some(Stress { largest_tree: 0, forces_cuts: true }));
        search.offer([start.1]);
        search.settle_for(1e-11 * optimum, f64::MIN);
        assert_close(finish(&mut search, &objective)[0], optimum, 1e-11, &format!("seed {seed}"));
        assert!((optimum..optimum + 1e-8 * optimum).contains(&search.bound()), "seed {seed}");
        closed_at_the_root += usize::from(search.subproblems() == 1);
    }
    // With no tree allowed, only elimination can have found the optimum there.
    assert!(closed_at_the_root >= 12, "{closed_at_the_root}");
}

#[test]
fn cuts_that_poor_labels_ruled_out_are_tried_again_after_better_ones() {
    let (random, never) = (&mut stream(4, "branch", 0), Stop::default());
    let problem = cylinder(96, || gaussian(random));
    let (exact, objective) =
        (proven_by(Method::Eliminate, &problem, 3, 1), Objective::new(&problem, 3, false).unwrap());
    let mut search = begin(&objective, 1, None);
    search.offer([vec![0; 96]]);
    search.settle_for(1e-11 * exact.score, f64::MIN);
    search.advance(&never).unwrap();
    assert!(!search.uses_cuts());
    search.offer([exact.labels]);
    search.start_again(&never).unwrap();
    assert!(search.is_done() || search.uses_cuts());
}

#[test]
fn the_relaxation_of_a_long_band_does_not_break_down() {
    for (seed, (k, width)) in [(3, 3), (4, 3), (3, 4)].into_iter().enumerate() {
        let random = &mut stream(seed as u64, "long band", 0);
        let problem = band(100, width, || sign(random));
        let [branched, eliminated] = [Method::Branch, Method::Eliminate].map(|method| {
            let settings = Settings { time_limit: Some(100.0), ..unpolished(method, k, "cpu") };
            crate::solve(&problem, &settings).unwrap()
        });
        assert!(branched.optimal() && branched.score == eliminated.score, "K = {k}");
    }
}

#[test]
fn the_bound_falls_and_never_passes_the_optimum() {
    let (random, never) = (&mut stream(3, "branch", 0), Stop::default());
    let problem = band(60, 14, || sign(random));
    let (exact, objective) =
        (proven_by(Method::Eliminate, &problem, 2, 1), Objective::new(&problem, 2, false).unwrap());
    let (optimum, mut search) = (objective.value(&exact.labels), begin(&objective, 1, STRESSES[1]));
    search.offer([vec![0; 60]]);
    search.advance(&never).unwrap();
    let mut bounds = vec![search.bound()];
    while !search.is_done() {
        search.lower_the_bound(&never).unwrap();
        bounds.push(search.bound());
    }
    bounds.dedup();
    assert!(bounds.len() > 2 && bounds.is_sorted_by(|a, b| a > b), "{bounds:?}");
    assert_eq!(bounds.last(), Some(&optimum));
}

#[test]
fn all_the_walks_together_keep_to_the_work_that_is_allowed() {
    let problem = graph("signed", 110, 6000, &mut stream(0, "allowance", 0));
    let (objective, never) = (Objective::new(&problem, 2, false).unwrap(), Stop::default());
    let labels = crate::solve(&problem, &unpolished(Method::Greedy, 2, "cpu")).unwrap().labels;
    // Every tree counts as small enough to walk, so only the allowance can end a walk.
    let stress = Some(Stress { largest_tree: u32::MAX, forces_cuts: false });
    let request = Request { count: 1, most_work: 0.2, most_work_on_cuts: 0.0, stress };
    let mut search = Branching::new(&objective, request, &never).unwrap().unwrap();
    search.offer([labels]);
    while search.work < 0.15 {
        assert!(!search.is_done());
        search.advance(&never).unwrap();
    }
    assert!(search.nodes > 0 && search.work < 0.25, "{} nodes took {}", search.nodes, search.work);
}

#[test]
fn the_estimate_is_near_the_work() {
    for seed in 0..4 {
        let problem = graph("signed", 75, 2500, &mut stream(seed, "estimate", 0));
        let objective = Objective::new(&problem, 2, false).unwrap();
        let mut first = begin(&objective, 1, None);
        first.offer([crate::solve(&problem, &unpolished(Method::Tabu, 2, "cpu")).unwrap().labels]);
        first.advance(&Stop::default()).unwrap();
        let estimate = first.work + first.work_left();
        finish(&mut first, &objective);
        assert!((0.2..5.0).contains(&(estimate / first.work)), "{estimate} for {}", first.work);
    }
}

#[test]
fn a_gap_is_kept_where_the_terms_cancel() {
    for small in [0.165_379_574_690_996_7, 0.031_7, 0.009_13] {
        let problem = Problem::channel(1, 7, [-1.0, 0.0, -1.0, -1.0 - small, 2.0, 0.0, 0.0]).unwrap();
        for gap in [0.01, 0.001] {
            let settings =
                Settings { minimize: true, gap: Some(gap), ..unpolished(Method::Branch, 2, "cpu") };
            let found = crate::solve(&problem, &settings).unwrap().gap;
            assert!(found <= gap, "{found} in place of {gap}");
        }
    }
}
