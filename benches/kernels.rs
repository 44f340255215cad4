//! The hot kernels, each through a solve in which it takes nearly all of the time.
//!
//! The CPU runs on one thread, and `gpu` is the first adapter. Each rate is of candidates, as the result counts them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use divan::Bencher;
use divan::counter::{BytesCount, ItemsCount};
use lrqo::{ArcsForm, Complex64, Control, Factor, Method, Polish, Problem, Settings};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const DEVICES: [&str; 2] = ["cpu", "gpu"];

fn main() {
    divan::Divan::default().sample_count(10).config_with_args().main();
}

fn edges(n: usize, degree: usize) -> Vec<(usize, usize, f64)> {
    let mut random = Random::seed_from_u64(0);
    (0..n * degree / 2).map(|_| (random.random_range(0..n), random.random_range(0..n), 1.0)).collect()
}

fn graph(n: usize, degree: usize) -> Problem {
    Problem::graph(n, edges(n, degree)).unwrap()
}

fn gaussians(count: usize) -> impl Iterator<Item = Complex64> {
    let mut random = Random::seed_from_u64(1);
    (0..count).map(move |_| Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal)))
}

fn factor(n: usize, rank: usize) -> Factor {
    Factor::new(n, rank, gaussians(n * rank)).unwrap()
}

fn settings(method: Method, device: &str, factor: Option<Factor>) -> Settings {
    let mut settings = Settings::default();
    settings.method = method;
    settings.polish = Polish::None;
    settings.device = device.parse().unwrap();
    settings.threads = Some(1);
    settings.factor = factor;
    settings
}

fn solve(bencher: Bencher<'_, '_>, problem: &Problem, settings: &Settings) {
    // An interrupt once the search is over keeps the bounds out of the time.
    let search = || {
        let interrupt = Arc::new(AtomicBool::new(false));
        let control = Control::default().interrupt_on(interrupt.clone());
        let control =
            control.on_progress(move |at| _ = interrupt.fetch_or(at.stage == "polish", Ordering::Relaxed));
        lrqo::solve_with(problem, settings, &control).unwrap()
    };
    // The first solve also compiles the GPU's kernels.
    bencher.counter(ItemsCount::new(search().candidates)).bench_local(search);
}

fn sample(bencher: Bencher<'_, '_>, problem: &Problem, device: &str, draws: u64) {
    let mut settings = settings(Method::Sample, device, Some(factor(problem.n(), 2)));
    settings.samples = Some(draws);
    solve(bencher, problem, &settings);
}

fn arcs(bencher: Bencher<'_, '_>, n: usize, form: ArcsForm, device: &str) {
    let real = Factor::new(n, 2, gaussians(2 * n).map(|entry| entry.re)).unwrap();
    let mut settings = settings(Method::Arcs, device, Some(real));
    settings.arcs = form;
    solve(bencher, &graph(n, 5), &settings);
}

#[divan::bench(args = DEVICES)]
fn assign_and_score_cut(bencher: Bencher<'_, '_>, device: &str) {
    sample(bencher, &graph(5000, 10), device, 16_384);
}

#[divan::bench(args = DEVICES)]
fn score_hermitian(bencher: Bencher<'_, '_>, device: &str) {
    let entries = gaussians(200 * 200).enumerate().map(|(at, entry)| (at / 200, at % 200, entry));
    sample(bencher, &Problem::matrix(200, entries).unwrap(), device, 8192);
}

#[divan::bench(args = DEVICES)]
fn score_low_rank(bencher: Bencher<'_, '_>, device: &str) {
    sample(bencher, &Problem::factor(factor(5000, 2)), device, 8192);
}

#[divan::bench(args = DEVICES)]
fn null_vectors_and_cells(bencher: Bencher<'_, '_>, device: &str) {
    solve(bencher, &graph(18, 5), &settings(Method::Enumerate, device, Some(factor(18, 3))));
}

#[divan::bench(args = DEVICES)]
fn enumerate_rank_2(bencher: Bencher<'_, '_>, device: &str) {
    solve(bencher, &graph(120, 5), &settings(Method::Enumerate, device, Some(factor(120, 2))));
}

#[divan::bench(args = DEVICES)]
fn min_plus(bencher: Bencher<'_, '_>, device: &str) {
    arcs(bencher, 2000, ArcsForm::Table, device);
}

#[divan::bench]
fn table_free_arcs(bencher: Bencher<'_, '_>) {
    arcs(bencher, 50_000, ArcsForm::TableFree, "cpu");
}

#[divan::bench(args = DEVICES)]
fn support(bencher: Bencher<'_, '_>, device: &str) {
    solve(bencher, &Problem::factor(factor(100, 4)), &settings(Method::Bound, device, None));
}

#[divan::bench]
fn anneal(bencher: Bencher<'_, '_>) {
    solve(bencher, &graph(60, 10), &settings(Method::Anneal, "cpu", None));
}

#[divan::bench]
fn eliminate(bencher: Bencher<'_, '_>) {
    solve(bencher, &graph(36, 5), &settings(Method::Eliminate, "cpu", None));
}

#[divan::bench]
fn eigensolver(bencher: Bencher<'_, '_>) {
    let (problem, settings) = (graph(5000, 10), settings(Method::Auto, "cpu", None));
    bencher.bench_local(|| lrqo::factorize(&problem, &settings).unwrap());
}

#[divan::bench]
fn read_triplets(bencher: Bencher<'_, '_>) {
    let lines: Vec<String> =
        edges(100_000, 10).iter().map(|(i, j, _)| format!("{} {} 1\n", i + 1, j + 1)).collect();
    let file = format!("100000 {}\n{}", lines.len(), lines.concat());
    let read = || lrqo_io::read_bytes("graph", file.as_bytes(), &Default::default()).unwrap();
    bencher.counter(BytesCount::of_str(&file)).bench_local(read);
}
