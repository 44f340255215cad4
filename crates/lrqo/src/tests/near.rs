//! The proof for an objective that is only near low rank.

use std::collections::HashSet;

use rand::RngExt;

use super::cases::{KINDS, assert_close, factor, graph, matrix, unpolished};
use crate::certify::near_form;
use crate::math::{Random, Scalar, complex_gaussian, stream};
use crate::model::Objective;
use crate::search::bound::near::{Terms, prove_near};
use crate::stop::Stop;
use crate::*;

/// So many strong columns, and then weak ones.
fn stepped(n: usize, (strong, weak): (usize, usize), size: f64, random: &mut Random) -> Factor {
    Factor::from_fn(n, strong + weak, |_, j| complex_gaussian(random) * if j < strong { 1.0 } else { size })
}

/// The labellings that the search shows while it is held to one score to beat, and its bound.
fn shown_above<T: Scalar>(
    objective: &Objective,
    columns: usize,
    to_beat: f64,
    settings: &Settings,
) -> (HashSet<Vec<Label>>, f64) {
    let (stop, mut shown) = (&Stop::default(), HashSet::new());
    let form = near_form::<T>(objective, columns, stop).unwrap().unwrap();
    let terms = Terms { roots: &objective.roots, settings, work: 5.0, stop };
    let proof = prove_near(&form, terms, &mut |labels| {
        shown.insert(objective.roots.canonical(labels, false));
        (to_beat, to_beat)
    });
    (shown, proof.unwrap().bound)
}

/// Finding the optimum is easy at these sizes, so this asks for all the runners-up too.
#[test]
fn every_labelling_above_the_score_to_beat_is_shown() {
    for seed in 0..300 {
        let random = &mut stream(seed, "near", 0);
        let (k, n) = [(2, 11), (3, 7), (4, 6), (5, 5), (8, 5)][seed as usize % 5];
        let problem = match random.random_range(0..5) {
            0 => {
                let (kind, columns) = (KINDS[random.random_range(0..6)], random.random_range(2..=4));
                Problem::factor(factor(kind, n, columns, random))
            }
            1 if k <= 3 => graph("signed", n, n * n, random),
            2 => matrix(n, random),
            _ => Problem::factor(stepped(n, (random.random_range(1..=2), 4), 0.15, random)),
        };
        let objective = Objective::new(&problem, k, false).unwrap();
        let labels_of = |code: usize| (0..n).map(|i| (code * k / k.pow(i as u32) % k) as Label).collect();
        let scored = |labels: Vec<Label>| (objective.score_of(objective.value(&labels)), labels);
        let mut all: Vec<_> = (0..k.pow(n as u32 - 1)).map(labels_of).map(scored).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (columns, to_beat, margin) =
            (random.random_range(1..=2), all[20].0, 1e-9 * objective.magnitude());
        let shown = |settings: &Settings| match k {
            2 => shown_above::<f64>(&objective, columns, to_beat, settings),
            _ => shown_above::<Complex64>(&objective, columns, to_beat, settings),
        };

        let (listed, bound) = shown(&Settings::default());
        assert!(
            bound <= to_beat + margin,
            "seed {seed}: {bound} is above {to_beat}, and the best is {}",
            all[0].0
        );
        for (score, labels) in all.iter().take_while(|each| each.0 > bound) {
            // An idle element keeps one label.
            let is_idle = |i: usize| objective.form.is_factor() && objective.diagonal[i] == 0.0;
            let key = |labels: &[Label]| {
                let own: Vec<Label> = (0..n).filter(|&i| !is_idle(i)).map(|i| labels[i]).collect();
                objective.roots.canonical(&own, false)
            };
            assert!(
                listed.iter().any(|shown| key(shown) == key(labels)),
                "seed {seed}: {labels:?} scores {score}, above {bound}"
            );
        }

        // With no listing allowed, `branch` shows only the best of each region.
        let stress = Some(__Stress { largest_tree: 0, forces_cuts: false });
        let (found, bound) = shown(&Settings { __stress: stress, ..Settings::default() });
        let best = all.iter().find(|each| found.contains(&each.1)).unwrap().0;
        assert!(best.max(to_beat) >= all[0].0 - margin && bound.max(best) >= all[0].0, "seed {seed}");
    }
}

fn noisy_product(top: &Factor, sigma: f64, random: &mut Random) -> Problem {
    let n = top.rows();
    let entry =
        |at: usize| (at / n, at % n, top.product_entry(at / n, at % n) + sigma * complex_gaussian(random));
    Problem::matrix(n, (0..n * n).map(entry)).unwrap()
}

/// The couplings of three patterns of signs, which have lost their diagonal.
fn couplings(n: usize, random: &mut Random) -> Vec<(usize, usize, f64)> {
    let signs: Vec<[f64; 3]> =
        (0..n).map(|_| [0; 3].map(|_| [-1.0, 1.0][random.random_range(0..2)])).collect();
    let product = |i: usize, j: usize| (0..3).map(|at| signs[i][at] * signs[j][at]).sum::<f64>();
    (0..n).flat_map(|j| (0..j).map(move |i| (i, j))).map(|(i, j)| (i, j, -product(i, j))).collect()
}

#[test]
fn it_agrees_with_branch_on_every_kind_of_input() {
    let random = &mut stream(0, "near", 1);
    let direct: Vec<_> = (0..12).map(|_| 3.0 * complex_gaussian(random)).collect();
    let channel = Problem::factor(stepped(40, (1, 11), 0.1, random)).with_direct_path(direct).unwrap();
    let cases = [
        (4, false, channel),
        (2, false, Problem::factor(stepped(60, (2, 20), 0.05, random))),
        (8, false, Problem::factor(stepped(30, (1, 40), 0.05, random))),
        (3, false, noisy_product(&stepped(36, (2, 0), 0.0, random), 0.1, random)),
        (2, true, Problem::ising(60, couplings(60, random)).unwrap()),
        (2, false, Problem::graph(60, couplings(60, random)).unwrap()),
    ];
    for (nth, (k, minimize, problem)) in cases.into_iter().enumerate() {
        let [near, exact] = [Method::Bound, Method::Branch]
            .map(|method| solve(&problem, &Settings { minimize, ..unpolished(method, k, "cpu") }).unwrap());
        assert!(near.optimal() && exact.optimal(), "case {nth}: {near:?}");
        assert_eq!(near.bound_by, Some(BoundBy::ShiftedTruncation), "case {nth}");
        assert_close(near.score, exact.score, 1e-9, &format!("case {nth}"));
    }
}

#[test]
fn the_plain_command_takes_it_where_the_spectrum_has_a_step_and_only_there() {
    let (random, settings) = (&mut stream(0, "near", 2), Settings { k: Some(4), ..Settings::default() });
    let problem = Problem::factor(stepped(400, (2, 30), 0.02, random));
    let (solution, inspection) = (solve(&problem, &settings).unwrap(), inspect(&problem, &settings).unwrap());
    assert!(solution.optimal() && (solution.method, solution.rank) == (Method::Bound, 2));
    assert!(inspection.auto == Method::Bound && inspection.verdict.contains("step after eigenvalue 2"));
    let bound = inspection.methods.iter().find(|each| each.method == Method::Bound).unwrap();
    assert!(bound.estimated_seconds.unwrap() < 1.0);

    let flat = Problem::factor(stepped(400, (32, 0), 0.0, random));
    assert!(inspect(&flat, &settings).unwrap().plan.iter().all(|step| step.step != "bound"));
    assert!(solve(&flat, &unpolished(Method::Bound, 4, "cpu")).is_err());
}

#[test]
fn dead_and_weak_elements_and_a_dear_search_of_the_whole_factor_do_not_stand_in_its_way() {
    let random = &mut stream(0, "near", 5);
    let even = stepped(600, (1, 7), 0.05, random);
    let uneven = Factor::from_fn(600, 8, |i, j| even.row(i)[j] * [0.0, 0.2, 1.0, 0.0, 3.0][i % 5]);
    for method in [Method::Auto, Method::Bound] {
        let settings = Settings { polish: Polish::Greedy, ..unpolished(method, 4, "cpu") };
        let solution = solve(&Problem::factor(uneven.clone()), &settings).unwrap();
        assert!(solution.optimal() && solution.rank == 1, "{method}: {}", solution.gap);
    }
}

#[test]
fn a_step_beyond_the_rank_of_any_search_is_not_called_flat() {
    let random = &mut stream(0, "near", 3);
    let problem = noisy_product(&stepped(120, (14, 0), 0.0, random), 0.05, random);
    let verdict = inspect(&problem, &Settings { k: Some(4), ..Settings::default() }).unwrap().verdict;
    assert!(verdict.contains("step after eigenvalue 14"), "{verdict}");
}

#[test]
fn a_factor_is_searched_at_its_true_rank_even_from_a_file_of_f32() {
    let random = &mut stream(0, "near", 4);
    let (paths, mixing) = (stepped(50, (2, 0), 0.0, random), stepped(70, (2, 0), 0.0, random));
    let entry = |i: usize, j: usize| paths.project(i, mixing.row(j));
    let rounded = |entry: Complex64| Complex64::new(f64::from(entry.re as f32), f64::from(entry.im as f32));
    for wide in [
        Factor::from_fn(50, 20, entry),
        Factor::from_fn(50, 70, entry),
        Factor::from_fn(50, 20, |i, j| rounded(entry(i, j))),
    ] {
        let (columns, problem) = (wide.columns(), Problem::factor(wide));
        let [found, exact] = [Method::Bound, Method::Branch]
            .map(|method| solve(&problem, &unpolished(method, 3, "cpu")).unwrap());
        assert!(found.optimal() && found.rank == 2 && found.bound_by == Some(BoundBy::LowRank), "{found:?}");
        assert_close(found.score, exact.score, 1e-9, "the optimum");
        assert!(columns > 64 || factorize(&problem, &Settings::default()).unwrap().columns() == columns);
    }
}

#[test]
fn labellings_that_tie_within_rounding_are_not_all_rescored() {
    let even = stepped(256, (1, 255), 0.02, &mut stream(0, "near", 6));
    let faint = Factor::from_fn(256, 256, |i, j| even.row(i)[j] * if i < 16 { 1e-13 } else { 1.0 });
    let objective = Objective::new(&Problem::factor(faint), 2, false).unwrap();
    let (stop, settings) = (&Stop::default(), &Settings::default());
    let form = near_form::<f64>(&objective, 2, stop).unwrap().unwrap();
    let (mut offers, mut best) = (0, 0.0f64);
    let proof =
        prove_near(&form, Terms { roots: &objective.roots, settings, work: 5.0, stop }, &mut |labels| {
            (offers, best) = (offers + 1, best.max(objective.score_of(objective.value(labels))));
            (best, best)
        });
    assert!(offers < 1000, "{offers}");
    assert!((best..best * (1.0 + 1e-7)).contains(&proof.unwrap().bound));
}

#[test]
fn a_form_that_rounding_has_lifted_above_the_scores_is_not_split_without_end() {
    let problem = Problem::factor(stepped(6, (2, 0), 0.0, &mut stream(0, "near", 9)));
    let objective = Objective::new(&problem, 4, false).unwrap();
    let stress = Some(__Stress { largest_tree: 0, forces_cuts: false });
    let (stop, settings) = (&Stop::default(), &Settings { __stress: stress, ..Settings::default() });
    let mut form = near_form::<Complex64>(&objective, 2, stop).unwrap().unwrap();
    let (lift, mut best) = (1e-4 * objective.magnitude(), 0.0f64);
    form.constant += lift;
    let proof =
        prove_near(&form, Terms { roots: &objective.roots, settings, work: 5.0, stop }, &mut |labels| {
            best = best.max(objective.score_of(objective.value(labels)));
            (best, best)
        })
        .unwrap();
    let optimum = solve(&problem, &unpolished(Method::Eliminate, 4, "cpu")).unwrap().score;
    assert!(proof.regions < 100_000, "{}", proof.regions);
    assert!((optimum..optimum + 2.0 * lift).contains(&proof.bound), "{} for {optimum}", proof.bound);
}

#[test]
fn zero_rows_of_a_matrix_and_unused_variables_change_neither_the_proof_nor_the_optimum() {
    let random = &mut stream(0, "near", 7);
    let top = stepped(40, (1, 0), 0.0, random);
    let entry =
        |at: usize| (at / 40, at % 40, top.product_entry(at / 40, at % 40) + 0.1 * complex_gaussian(random));
    let entries: Vec<_> = (0..1600).map(entry).collect();
    let terms = couplings(60, random);
    // The other rows are spread out by so many zero ones.
    let problems = |zeros: usize| {
        let at = |i: usize| i + i * zeros / 60;
        let matrix = Problem::matrix(40 + zeros, entries.iter().map(|&(i, j, value)| (at(i), at(j), value)));
        let model = Problem::ising(60 + zeros, terms.iter().map(|&(i, j, value)| (at(i), at(j), value)));
        [(matrix.unwrap(), 4, false), (model.unwrap(), 2, true)]
    };
    for ((padded, k, minimize), (plain, ..)) in problems(100).into_iter().zip(problems(0)) {
        let [near, exact] = [(&padded, Method::Bound), (&plain, Method::Branch)].map(|(problem, method)| {
            solve(problem, &Settings { minimize, ..unpolished(method, k, "cpu") }).unwrap()
        });
        assert!(near.optimal() && near.bound_by == Some(BoundBy::ShiftedTruncation), "K = {k}: {near:?}");
        assert_close(near.score, exact.score, 1e-9, "the optimum");
    }
}

#[test]
fn a_zero_row_whose_eigenvalue_is_among_the_top_ones_leaves_a_semidefinite_rest() {
    let objective =
        Objective::new(&Problem::matrix(3, [(0, 1, -1.0), (1, 0, -1.0)]).unwrap(), 2, false).unwrap();
    assert!(near_form::<f64>(&objective, 2, &Stop::default()).unwrap().is_some());
}

#[test]
fn a_tiny_factor_of_a_high_rank_is_left_to_elimination_with_a_greedy_polish_too() {
    let problem = Problem::factor(stepped(12, (8, 0), 0.0, &mut stream(0, "near", 8)));
    let solution =
        solve(&problem, &Settings { polish: Polish::Greedy, ..unpolished(Method::Auto, 3, "cpu") }).unwrap();
    assert!(solution.optimal() && solution.method == Method::Sample, "{solution:?}");
}
