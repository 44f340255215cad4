use super::cases::*;
use crate::engine::{Decompositions, Findings, NO_FLOOR, Search, Worker};
use crate::math::stream;
use crate::model::Objective;
use crate::search::enumerate::arrangement::Arrangement;
use crate::search::enumerate::cpu::VertexWorker;
use crate::search::enumerate::search::Enumerate;
use crate::search::reference::best_cell;
use crate::stop::Stop;
use crate::*;

fn reaches_brute_force(device: &str) {
    for (index, case) in low_rank_cases().iter().enumerate() {
        let settings =
            Settings { rank: Some(case.factor.columns()), ..unpolished(Method::Enumerate, case.k, device) };
        let optimum = case.optimum();
        let problems = [case.as_factor(), case.as_matrix()];
        // Compiling the matrix kernels for every K and rank would double the GPU's time.
        for problem in &problems[..if device == "cpu" || index % 7 == 0 { 2 } else { 1 }] {
            let solution = solve(problem, &settings).unwrap();
            assert!(solution.device.starts_with(device) && solution.devices.len() == 1, "{}", case.name);
            assert_close(solution.score, optimum, 1e-6, &case.name);
            assert!(solution.upper_bound.unwrap() >= optimum * (1.0 - 1e-14), "{}", case.name);
        }
    }
}

#[test]
fn the_cpu_reaches_brute_force() {
    reaches_brute_force("cpu");
}

#[test]
fn the_gpu_reaches_brute_force() {
    reaches_brute_force("gpu");
}

#[test]
fn the_reference_reaches_brute_force() {
    for case in low_rank_cases() {
        let (best, _) =
            best_cell(&case.factor, case.k, |labels| low_rank_value(&case.factor, labels, case.k));
        assert_close(best, case.optimum(), 1e-9, &case.name);
    }
}

#[test]
fn full_objectives_find_the_best_cell_of_the_reference() {
    for (index, (k, r, n)) in
        [(2, 2, 14), (3, 1, 30), (3, 2, 16), (4, 2, 12), (5, 2, 9), (3, 3, 9), (11, 2, 5)]
            .into_iter()
            .enumerate()
    {
        let mut random = stream(index as u64, "full", 0);
        let factor = factor("complex", n, r, &mut random);
        let graphs = WEIGHTS.map(|weights| graph(weights, n, 4 * n, &mut random));
        for problem in graphs.into_iter().chain([matrix(n, &mut random)]) {
            let (expected, _) = best_cell(&factor, k, |labels| problem.score(labels, k).unwrap());
            for device in ["cpu", "gpu"] {
                let settings =
                    Settings { factor: Some(factor.clone()), ..unpolished(Method::Enumerate, k, device) };
                let solution = solve(&problem, &settings).unwrap();
                let tolerance = if expected.fract() == 0.0 { 0.0 } else { 1e-6 };
                assert!(solution.device.starts_with(device) && solution.devices.len() == 1);
                assert_close(solution.score, expected, tolerance, &format!("{device}, K = {k}, r = {r}"));
            }
        }
    }
}

#[test]
fn large_alphabets_reach_brute_force() {
    for (k, n, r) in [(7, 5, 2), (16, 4, 2), (100, 3, 2), (MAX_K, 2, 2)] {
        let case = Case {
            name: format!("K = {k}"),
            k,
            factor: factor("complex", n, r, &mut stream(k as u64, "wide", 0)),
        };
        for device in ["cpu", "gpu"] {
            let solution = solve(&case.as_factor(), &unpolished(Method::Enumerate, k, device)).unwrap();
            assert_eq!(solution.devices.len(), 1);
            assert_close(solution.score, case.optimum(), 1e-6, &case.name);
        }
    }
}

#[test]
fn low_rank_scoring_maximises_the_truncation_and_reports_the_full_score() {
    let mut random = stream(1, "truncation", 0);
    let (problem, factor) = (graph("signed", 8, 20, &mut random), factor("complex", 8, 2, &mut random));
    let mut settings = Settings { factor: Some(factor.clone()), ..unpolished(Method::Enumerate, 3, "cpu") };
    settings.scoring = Scoring::LowRank;
    let solution = solve(&problem, &settings).unwrap();
    let best = brute_force(8, 3, |labels| low_rank_value(&factor, labels, 3));
    assert_close(low_rank_value(&factor, &solution.labels, 3), best, 1e-6, "the truncation");
    assert_eq!(solution.score, problem.score(&solution.labels, 3).unwrap());
    assert_eq!(solution.status, Status::Exhaustive);
}

#[test]
fn labels_do_not_depend_on_the_thread_count() {
    let problem = graph("unit", 60, 150, &mut stream(2, "threads", 0));
    let on = |threads| {
        solve(&problem, &Settings { threads: Some(threads), ..unpolished(Method::Enumerate, 3, "cpu") })
            .unwrap()
    };
    let (one, five) = (on(1), on(5));
    assert_eq!((one.labels, one.candidates), (five.labels, five.candidates));
}

#[test]
fn walking_finds_the_same_best_as_scoring_each_vertex_afresh() {
    let shapes =
        [(2, 2, 30), (2, 3, 16), (3, 2, 40), (4, 2, 25), (5, 2, 18), (6, 2, 14), (3, 3, 13), (4, 3, 11)];
    for (seed, (k, r, n)) in shapes.into_iter().cycle().take(40).enumerate() {
        let mut random = stream(seed as u64, "walk", 0);
        let objective = Objective::new(&graph(WEIGHTS[seed % 5], n, 3 * n, &mut random), k, false).unwrap();
        let mut rows = factor("complex", n, r, &mut random).entries().to_vec();
        rows[..if k > 2 { r } else { 0 }].fill(Complex64::ZERO);
        let search = Enumerate::new(&objective, &Factor::new(n, r, rows).unwrap()).unwrap();
        let run = |walk_from: usize, batch: usize| {
            let (mut worker, mut findings) = (VertexWorker::new(&search), Findings::default());
            worker.walk_from = walk_from;
            for start in (0..search.units() as usize).step_by(batch).rev() {
                let units = start as u128..search.units().min((start + batch) as u128);
                findings.absorb(worker.run(units, findings.floor(NO_FLOOR), &Stop::default()).unwrap());
            }
            findings
        };
        let (walked, afresh) = (run(0, 1 << 30), run(usize::MAX, 1 << 30));
        assert_eq!(walked, run(0, 37));
        assert!(walked.scored.abs_diff(afresh.scored) <= 2 && search.confirms(walked.best.as_ref().unwrap()));
        assert_eq!(walked.best.unwrap().key, afresh.best.unwrap().key, "K = {k}, r = {r}");
    }
}

#[test]
fn an_arbitrary_basis_is_stored_for_the_checkpoint() {
    let dft = Factor::from_fn(8, 2, |i, j| Complex64::cis(std::f64::consts::TAU * (i * j) as f64 / 8.0));
    for (factor, stored) in [(dft, 1), (factor("complex", 8, 2, &mut stream(0, "basis", 0)), 0)] {
        let decompositions = Decompositions::new(Default::default());
        let first = Arrangement::new(&factor, 4, &decompositions).unwrap();
        let resumed = Arrangement::new(&factor, 4, &Decompositions::new(decompositions.entries())).unwrap();
        assert_eq!((decompositions.entries().len(), first.rows.entries), (stored, resumed.rows.entries));
    }
}
