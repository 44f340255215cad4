//! `sweep`, `bound` and `auto`: what they claim must be true.

use super::cases::*;
use crate::engine::gpu::open_gpu;
use crate::engine::{Findings, Incumbent, NO_FLOOR, RangeSet, Search, SearchProgress};
use crate::math::{Roots, stream};
use crate::model::Objective;
use crate::search::bound::search::Bound;
use crate::search::reference::best_cell;
use crate::stop::Stop;
use crate::*;

#[track_caller]
fn assert_proven(solution: &Solution, optimum: f64, name: &str) {
    assert_close(solution.score, optimum, 1e-9, name);
    assert_eq!(solution.status, Status::Optimal, "{name}");
    assert!(solution.upper_bound.unwrap() >= optimum * (1.0 - 1e-14), "{name}");
}

#[test]
fn bound_sweep_arcs_and_auto_prove_the_brute_force_optimum() {
    for case in low_rank_cases() {
        let (optimum, rank) = (case.optimum(), case.factor.columns());
        let fitting = [
            (Method::Auto, true),
            (Method::Bound, true),
            (Method::Sweep, search_fits_sweep(&case)),
            (Method::Arcs, case.k == 3 && rank == 2 && case.factor.is_real()),
        ];
        for (method, _) in fitting.into_iter().filter(|fit| fit.1) {
            for problem in [case.as_factor(), case.as_matrix()] {
                let solution =
                    solve(&problem, &Settings { rank: Some(rank), ..unpolished(method, case.k, "cpu") })
                        .unwrap();
                // A search is only as fine as the rounding of the whole score, of which one huge row can be nearly all.
                let trace: f64 = case.factor.entries().iter().map(Complex64::norm_sqr).sum();
                if case.name.contains("scaled") && optimum - trace < 1e-2 * trace {
                    assert_close(solution.upper_bound.unwrap(), optimum, 1e-11, &case.name);
                    assert_close(solution.score, optimum, 1e-11, &case.name);
                } else {
                    assert_proven(&solution, optimum, &format!("{method} on {}", case.name));
                }
                assert_ne!(solution.method, Method::Auto);
            }
        }
    }
}

fn search_fits_sweep(case: &Case) -> bool {
    case.factor.columns() == 1 || (case.factor.columns() == 2 && case.k == 2 && case.factor.is_real())
}

/// With one root region a face and no beam, the workers must do all the finding themselves.
#[test]
fn workers_on_both_devices_find_the_optimum_and_bounds_hold_at_every_stage() {
    let gpu = open_gpu(0).unwrap();
    let mut improved = 0;
    for case in low_rank_cases().iter().step_by(3) {
        let (optimum, search) =
            (case.optimum(), Bound::with_root_regions(&case.factor, &Roots::new(case.k), 0).unwrap());
        for mut worker in [search.cpu_worker(), search.gpu_workers(&gpu).unwrap().remove(0)] {
            let mut findings = Findings { best: search.incumbent(), ..Findings::default() };
            for unit in 0..=search.units() {
                let bound = search.upper_bound(&RangeSet::all(unit), &findings);
                assert!(bound >= optimum * (1.0 - 1e-14), "{}", case.name);
                findings.absorb(
                    worker.run(unit..search.units().min(unit + 1), NO_FLOOR, &Stop::default()).unwrap(),
                );
            }
            improved += usize::from(findings.best.as_ref().unwrap().key > search.incumbent().unwrap().key);
            assert_close(
                low_rank_value(&case.factor, &findings.best.unwrap().labels, case.k),
                optimum,
                1e-9,
                &case.name,
            );
        }
    }
    assert!(improved > 20);
}

#[test]
fn bound_agrees_with_enumerate_beyond_brute_force_and_at_high_rank_and_large_k() {
    for (n, r, k) in [
        (80, 2, 3),
        (60, 2, 4),
        (25, 3, 2),
        (14, 3, 5),
        (20, 2, 16),
        (6, 2, 200),
        (8, 5, 3),
        (7, 6, 4),
        (12, 6, 2),
    ] {
        let case = Case {
            name: format!("n = {n}, r = {r}, K = {k}"),
            k,
            factor: factor("complex", n, r, &mut stream(1, "more", n as u64)),
        };
        let expected = if r > 4 {
            case.optimum()
        } else {
            solve(&case.as_factor(), &unpolished(Method::Enumerate, k, "cpu")).unwrap().score
        };
        for device in ["cpu", "gpu"] {
            let solution = solve(&case.as_factor(), &unpolished(Method::Bound, k, device)).unwrap();
            assert!(
                solution.status == Status::Optimal
                    && solution.score >= expected * (1.0 - 1e-9)
                    && solution.devices.len() == 1
            );
            assert_close(solution.score, expected, 1e-6, &case.name);
        }
    }
}

#[test]
fn bound_stopped_early_gives_a_valid_bound_and_ties_do_not_depend_on_threads() {
    let problem = Problem::factor(factor("gaussian integer", 120, 3, &mut stream(0, "early", 0)));
    let settings = unpolished(Method::Bound, 4, "cpu");
    let on = |threads| solve(&problem, &Settings { threads: Some(threads), ..settings.clone() }).unwrap();
    let (proven, early) =
        (on(1), solve(&problem, &Settings { time_limit: Some(0.0), ..settings.clone() }).unwrap());
    assert_eq!(proven.labels, on(3).labels);
    assert_eq!((proven.status, early.status), (Status::Optimal, Status::Partial));
    assert!(early.score <= proven.score * (1.0 + 1e-9) && early.upper_bound.unwrap() >= proven.score);
}

#[test]
fn a_proof_about_a_truncation_is_not_one_about_the_whole() {
    for seed in 0..20 {
        let mut random = stream(seed, "truncated", 0);
        for problem in [
            matrix(7, &mut random),
            graph("real", 7, 18, &mut random),
            Problem::factor(factor("complex", 7, 4, &mut random)),
        ] {
            let optimum = brute_force(7, 3, |labels| problem.score(labels, 3).unwrap());
            for (method, rank) in [(Method::Bound, 2), (Method::Sweep, 1)] {
                let settings =
                    Settings { rank: Some(rank), scoring: Scoring::LowRank, ..unpolished(method, 3, "cpu") };
                let solution = solve(&problem, &settings).unwrap();
                assert!(solution.upper_bound.unwrap() >= optimum - 1e-12);
                assert!(solution.status == Status::Exhaustive || solution.score >= optimum - 1e-12);
            }
            let refusal = solve(&problem, &Settings { rank: Some(2), ..unpolished(Method::Bound, 3, "cpu") })
                .unwrap_err();
            assert!(refusal.to_string().contains("--score low-rank"));
        }
    }
}

#[test]
fn sweep_finds_the_best_cell_of_the_reference_on_any_objective() {
    for (seed, k) in (2..=6).cycle().take(20).enumerate() {
        let mut random = stream(seed as u64, "sweep", 0);
        let factor = factor("complex", 40, 1, &mut random);
        for problem in [graph(WEIGHTS[seed / 4], 40, 120, &mut random), matrix(40, &mut random)] {
            let (expected, _) = best_cell(&factor, k, |labels| problem.score(labels, k).unwrap());
            let settings = Settings { factor: Some(factor.clone()), ..unpolished(Method::Sweep, k, "cpu") };
            assert_close(solve(&problem, &settings).unwrap().score, expected, 1e-12, "sweep");
        }
    }
}

#[test]
fn auto_takes_the_cheapest_exact_method_or_else_samples() {
    let mut random = stream(0, "auto", 0);
    let (cut, channel) =
        (graph("unit", 300, 900, &mut random), Problem::factor(factor("complex", 300, 2, &mut random)));
    let expected = [
        (&cut, 3, 1, Method::Sweep),
        (&cut, 2, 2, Method::Sweep),
        (&cut, 3, 2, Method::Arcs),
        (&cut, 4, 2, Method::Arcs),
        (&cut, 2, 3, Method::Enumerate),
        (&cut, 3, 4, Method::Sample),
        (&channel, 4, 2, Method::Bound),
    ];
    for (problem, k, rank, method) in expected {
        let found =
            inspect(problem, &Settings { rank: Some(rank), ..unpolished(Method::Auto, k, "cpu") }).unwrap();
        assert_eq!(found.auto, method, "K = {k}, rank {rank}");
        assert!(found.methods.iter().any(|cost| cost.method == method && cost.estimated_seconds.is_some()));
    }
}

#[test]
fn labels_that_fall_short_of_what_was_pruned_against_show_as_a_gap() {
    let case = Case { name: "slip".into(), k: 4, factor: factor("complex", 8, 3, &mut stream(0, "slip", 0)) };
    let search = Bound::with_root_regions(&case.factor, &Roots::new(4), 0).unwrap();
    let mut findings = search.cpu_worker().run(0..search.units(), NO_FLOOR, &Stop::default()).unwrap();
    findings.best = None;
    assert_close(
        search.upper_bound(&RangeSet::all(search.units()), &findings),
        case.optimum(),
        1e-9,
        "the bound",
    );
}

#[test]
fn a_merge_takes_the_weakest_proof_of_its_shards() {
    let problem = Problem::factor(factor("complex", 80, 3, &mut stream(0, "weakest", 0)));
    let mut shards = ["0/2", "1/2"].map(|shard| {
        let shard = Some(shard.parse().unwrap());
        solve(&problem, &Settings { shard, ..unpolished(Method::Bound, 4, "cpu") }).unwrap()
    });
    let proven = merge(shards.iter().map(|shard| ("", shard))).unwrap();
    assert_eq!(proven.status, Status::Optimal);

    // This shard pruned against a score that its labels do not reach.
    let mut record = shards[0].shard.take().unwrap();
    (record.if_complete.status, record.if_complete.bound) = (Status::Exhaustive, proven.score * 1.0001);
    record.checksum = shards[0].shard_checksum(&record);
    shards[0].shard = Some(record);
    let merged = merge(shards.iter().map(|shard| ("", shard))).unwrap();
    assert_eq!((merged.status, merged.upper_bound), (Status::Exhaustive, Some(proven.score * 1.0001)));
}

#[test]
fn a_bound_below_a_score_is_dropped_and_not_raised() {
    let objective = Objective::new(&graph("unit", 10, 30, &mut stream(0, "refuted", 0)), 3, false).unwrap();
    for (above_the_score, is_kept) in [(-1.0, false), (1.0, true)] {
        let incumbent = Incumbent::new(&objective, None);
        incumbent.offer(&[0, 0, 0, 0, 0, 1, 1, 1, 1, 1]);
        let bound = incumbent.score() + above_the_score;
        incumbent.tighten(bound, BoundBy::Sdp);
        assert_eq!(incumbent.bound().0, if is_kept { bound } else { objective.ceiling() });
    }
}

#[test]
fn digits_that_the_solver_loses_are_not_proven_away() {
    // As a cut, the linear term vanishes beside the pair's, and both of x = (0, 0) and (1, 0) score 0.
    let qubo = Problem::qubo(2, [(0, 0, 0.01), (0, 1, -1e15)]).unwrap();
    assert!(solve(&qubo, &Settings::default()).unwrap().upper_bound.unwrap() >= 0.01);
    // Every score underflows to 0.
    let tiny = Problem::factor(Factor::new(2, 1, [1e-200, -1e-200]).unwrap());
    assert_ne!(solve(&tiny, &unpolished(Method::Random, 2, "cpu")).unwrap().status, Status::Optimal);
}

#[test]
fn version_1_progress_is_kept_unless_the_factor_can_tie() {
    let kept = |kind: &str, n: usize, pruned_at: Option<i64>| {
        let factor = factor(kind, n, 4, &mut stream(0, "version 1", 0));
        let search = Bound::with_root_regions(&factor, &Roots::new(4), 16).unwrap();
        let findings = Findings { best: search.incumbent(), pruned_at, ..Findings::default() };
        search.start(Some(SearchProgress { done: RangeSet::all(3), findings })).done.len()
    };
    assert_eq!([kept("complex", 200, None), kept("gaussian integer", 200, Some(0))], [3, 3]);
    assert_eq!(
        [kept("gaussian integer", 200, None), kept("real", 200, None), kept("complex", 5, None)],
        [0; 3]
    );
}

#[test]
fn a_factor_that_is_minimised_to_zero_is_proven() {
    let problem = Problem::factor(Factor::new(3, 1, [0.2, -0.2, 0.0]).unwrap());
    let solution = solve(&problem, &Settings { minimize: true, k: Some(2), ..Settings::default() }).unwrap();
    assert_eq!((solution.score, solution.lower_bound, solution.status), (0.0, Some(0.0), Status::Optimal));
}

#[test]
fn a_target_is_not_taken_as_met_because_the_scores_underflow() {
    let problem = Problem::factor(Factor::new(2, 1, [1e-160, 2e-160]).unwrap());
    let settings = Settings { minimize: true, target: Some(5e-321), ..unpolished(Method::Random, 2, "cpu") };
    assert_eq!(solve(&problem, &settings).unwrap().status, Status::Heuristic);
}

#[test]
fn merged_shards_keep_no_answer_twice_whose_turns_are_rounded_differently() {
    let entries = [Complex64::new(-0.1, 0.0), Complex64::new(-0.1, 0.3)].map(|entry| entry * 1e-160);
    let problem = Problem::factor(Factor::new(2, 1, entries).unwrap());
    let part = |shard: &str| {
        let shard = Some(shard.parse().unwrap());
        solve(&problem, &Settings { shard, keep: 7, ..unpolished(Method::Branch, 5, "cpu") }).unwrap()
    };
    let kept = merge([("0", &part("0/2")), ("1", &part("1/2"))]).unwrap().alternatives;
    let mut turns: Vec<_> = kept.iter().map(|each| (5 + each.labels[0] - each.labels[1]) % 5).collect();
    turns.sort_unstable();
    assert_eq!(turns, [0, 1, 2, 3, 4]);
}
