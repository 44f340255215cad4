//! Channels, and batches of them beside single solves.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cases::*;
use crate::engine::gpu::open_gpu;
use crate::math::{Roots, complex_gaussian, stream};
use crate::search::bound::search::Bound;
use crate::search::bound::small::{prove_alone, prove_together};
use crate::stop::Stop;
use crate::*;

type Answer = Result<Solution, Unsolved>;

/// Its kind, its size, its rank and whether it has a direct path all vary with the index.
fn channel(index: usize) -> Result<Problem, Error> {
    let (random, r, n) = (&mut stream(0, "batch", index as u64), 1 + index % 3, 5 + index * 7 % 70);
    let kind = ["complex", "complex", "real", "scaled", "all zero"][index % 5];
    let channel = Problem::channel(r, n, factor(kind, r, n, random).entries().to_vec())?;
    if index.is_multiple_of(2) {
        channel.with_direct_path((0..r).map(|_| complex_gaussian(random)))
    } else {
        Ok(channel)
    }
}

fn settings(k: usize, device: &str, threads: usize) -> Settings {
    Settings { k: Some(k), device: device.parse().unwrap(), threads: Some(threads), ..Settings::default() }
}

fn answers(
    size: usize,
    problem: impl Fn(usize) -> Result<Problem, Error> + Sync,
    settings: &Settings,
) -> Vec<Answer> {
    let mut answers = Vec::new();
    solve_batch(size, problem, settings, &Control::default(), |answer| answers.push(answer)).unwrap();
    answers
}

#[test]
fn a_batch_gives_the_scores_of_single_solves_on_any_device() {
    for k in [2, 3, 4, 8] {
        let alone = |index: usize| solve(&channel(index).unwrap(), &settings(k, "cpu", 2)).unwrap();
        let expected: Vec<Solution> = (0..30).map(alone).collect();
        let on_one_thread = answers(30, channel, &settings(k, "cpu", 1));
        for (device, threads) in [("cpu", 5), ("gpu", 2), ("gpu,cpu", 1)] {
            let found = answers(30, channel, &settings(k, device, threads));
            assert_eq!(found.len(), 30);
            // Beside the CPU, the GPU may find no problem left.
            let used_the_gpu = found.iter().flatten().any(|solution| solution.device.starts_with("gpu"));
            assert!(used_the_gpu == (device == "gpu") || device == "gpu,cpu");
            for (index, solution) in found.into_iter().map(Result::unwrap).enumerate() {
                let name = format!("K = {k}, index {index} on {device}");
                assert_eq!((solution.index, solution.status), (Some(index), Status::Optimal), "{name}");
                assert_eq!(solution.score, channel(index).unwrap().score(&solution.labels, k).unwrap());
                // Only Gaussian entries rule out ties, whose scores may differ in the last bits.
                assert_close(
                    solution.score,
                    expected[index].score,
                    if index % 5 < 2 { 0.0 } else { 1e-9 },
                    &name,
                );
                assert!(
                    device != "cpu" || solution.labels == on_one_thread[index].as_ref().unwrap().labels,
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn searches_of_unlike_sizes_share_the_dispatches_of_a_gpu() {
    let (roots, stop) = (Roots::new(4), Stop::default());
    let factors = [3, 200, 64, 65, 17].map(|n| factor("complex", n, 2, &mut stream(0, "together", n as u64)));
    let searches: Vec<Bound<'_>> =
        factors.iter().map(|each| Bound::with_root_regions(each, &roots, 0).unwrap()).collect();
    let together = prove_together(&open_gpu(0).unwrap(), &searches, &stop).unwrap();
    for ((factor, search), found) in factors.iter().zip(&searches).zip(together) {
        let optimum = factor.value(&prove_alone(search, &stop).unwrap().labels, &roots);
        assert_close(factor.value(&found.labels, &roots), optimum, 1e-12, "the score");
        assert_close(found.factor_bound, optimum, 1e-9, "the bound");
    }
}

#[test]
fn the_sweep_of_a_column_agrees_with_bound_at_every_length() {
    for (n, kind) in
        [1, 2, 31, 32, 33, 127, 128, 129, 20_000].into_iter().flat_map(|n| KINDS.map(|kind| (n, kind)))
    {
        let problem = Problem::factor(factor(kind, n, 1, &mut stream(0, "column", n as u64)));
        for k in [2, 3, 4, 7].into_iter().filter(|_| n < 1000 || kind == "complex") {
            let [swept, bound] = [Method::Sweep, Method::Bound]
                .map(|method| solve(&problem, &unpolished(method, k, "cpu")).unwrap());
            assert_close(swept.score, bound.score, 1e-9, &format!("{kind}, n = {n}, K = {k}"));
            assert_eq!(swept.status, Status::Optimal);
        }
    }
}

#[test]
fn one_bad_problem_fails_by_itself_and_bad_settings_fail_the_batch() {
    let problem = |index: usize| Problem::channel(1, 2, [1.0, if index == 1 { f64::NAN } else { 2.0 }]);
    let found = answers(3, problem, &settings(2, "cpu", 2));
    assert!(
        matches!(&found[..], [Ok(_), Err(Unsolved { index: 1, error, .. }), Ok(_)] if error.contains("NaN"))
    );

    let wide_first = |index: usize| {
        Problem::channel(1, if index == 0 { 60 } else { 5 }, vec![1.0; if index == 0 { 60 } else { 5 }])
    };
    let found = answers(3, wide_first, &Settings { method: Method::Eliminate, ..settings(4, "cpu", 2) });
    assert_eq!(found.iter().map(|answer| answer.is_ok()).collect::<Vec<_>>(), [false, true, true]);
    let refusal = |settings: Settings| {
        solve_batch(3, problem, &settings, &Control::default(), |_| panic!()).unwrap_err()
    };
    assert_eq!(
        refusal(Settings { method: Method::Arcs, k: Some(4), ..Settings::default() }).setting(),
        Some("method")
    );
    assert_eq!(refusal(Settings { start: Some(vec![0, 0]), ..Settings::default() }).setting(), Some("start"));
}

#[test]
fn shards_cover_a_batch_once_even_if_some_are_empty() {
    for (size, count) in [(10, 3), (2, 5), (0, 1)] {
        let shard = |index: usize| Settings {
            shard: Some(format!("{index}/{count}").parse().unwrap()),
            ..settings(4, "cpu", 2)
        };
        let all = (0..count).flat_map(|index| answers(size, channel, &shard(index)));
        assert!(all.map(|answer| answer.unwrap().index).eq((0..size).map(Some)));
    }
}

#[test]
fn an_interrupt_keeps_the_first_problems_and_a_time_limit_answers_all() {
    let (flag, mut indices) = (Arc::new(AtomicBool::new(false)), Vec::new());
    let control = Control::default().interrupt_on(flag.clone());
    let deliver = |answer: Answer| {
        indices.push(answer.unwrap().index.unwrap());
        flag.fetch_or(indices.len() == 20, Ordering::Relaxed);
    };
    solve_batch(1 << 30, channel, &settings(4, "cpu", 3), &control, deliver).unwrap();
    assert!(indices.len() >= 20 && indices.iter().copied().eq(0..indices.len()));

    let hurried = answers(30, channel, &Settings { time_limit: Some(0.0), ..settings(4, "cpu", 2) });
    assert!(
        hurried.len() == 30 && hurried.iter().flatten().any(|solution| solution.status == Status::Partial)
    );
    for (quick, proven) in
        hurried.iter().flatten().zip(answers(30, channel, &settings(4, "cpu", 2)).iter().flatten())
    {
        assert!(quick.upper_bound.unwrap() >= proven.score * (1.0 - 1e-14));
    }
}

#[test]
fn detection_finds_the_symbols_that_were_sent() {
    for (k, n, noise) in [(2, 16, 0.3), (4, 8, 0.0), (4, 8, 1e-4), (4, 12, 0.2), (8, 6, 0.05), (4, 40, 0.05)]
    {
        let (random, roots, r) = (&mut stream(0, "detection", n as u64), Roots::new(k), 2 * n);
        let (matrix, sent) = (
            factor("complex", r, n, random),
            factor("complex", n, 1, random).round(&[Complex64::ONE], &roots),
        );
        let phases: Vec<Complex64> = sent.iter().map(|&label| roots[label]).collect();
        let received = (0..r).map(|i| matrix.project(i, &phases) + noise * complex_gaussian(random));
        let problem = Problem::channel(r, n, matrix.entries().to_vec())
            .unwrap()
            .with_direct_path(received.map(|y| -y))
            .unwrap();
        let found = solve(&problem, &Settings { minimize: true, ..settings(k, "cpu", 2) }).unwrap();
        assert_eq!(found.labels, sent, "K = {k}, n = {n}, noise {noise}");
        assert!(found.lower_bound.unwrap() <= found.score);
        assert!(found.status == Status::Optimal || n == 40, "K = {k}, n = {n}, noise {noise}: {found:?}");
    }
}
