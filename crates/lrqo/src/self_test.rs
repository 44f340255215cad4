//! A quick check of one device against the f64 reference, for hardware that the test suite has never met.

use std::time::Instant;

use rand::RngExt;
use serde::Serialize;

use crate::devices::Device;
use crate::error::{Error, Result};
use crate::problem::{Factor, Problem};
use crate::random::{Random, complex_gaussian, gaussian, stream};
use crate::settings::{ArcsForm, Method, Polish, Settings};
use crate::{reference, solve};

/// One check of [`self_test`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The kernels that it exercises.
    pub name: &'static str,
    /// What went wrong, if anything.
    pub failure: Option<String>,
    /// Wall time, with compilation.
    pub seconds: f64,
}

/// Runs every kernel on `device`, on small seeded problems whose answers come from elsewhere.
pub fn self_test(device: &Device) -> Vec<Check> {
    type Test = fn(&Settings, &mut Random) -> Result<()>;
    let tests: [(&str, Test); 9] = [
        ("enumerate, signed cut, K = 3", |settings, random| {
            against_reference(&graph(14, 9.0, random)?, 3, settings, random)
        }),
        ("enumerate, 64-bit cut, K = 2", |settings, random| {
            against_reference(&graph(14, 1e12, random)?, 2, settings, random)
        }),
        ("enumerate, Hermitian, K = 4", |settings, random| {
            let entries: Vec<_> = (0..144).map(|at| (at / 12, at % 12, complex_gaussian(random))).collect();
            against_reference(&Problem::matrix(12, entries)?, 4, settings, random)
        }),
        ("enumerate, low rank, K = 5", |settings, random| low_rank(5, Method::Enumerate, settings, random)),
        ("bound, K = 3", |settings, random| low_rank(3, Method::Bound, settings, random)),
        ("arcs, 32-bit table", |settings, random| against_table_free(9.0, settings, random)),
        ("arcs, 64-bit table", |settings, random| against_table_free(1e11, settings, random)),
        ("sample, long loops at n = 20,000", |settings, random| {
            against_the_cpu(&graph(20_000, 1.0, random)?, 600, settings, random)
        }),
        ("sample, a two-dimensional grid", |settings, random| {
            against_the_cpu(&long_path()?, 256, settings, random)
        }),
    ];
    let settings = Settings { device: device.clone(), polish: Polish::None, ..Settings::default() };
    let check = |(name, test): (&'static str, Test)| {
        let start = Instant::now();
        let failure = test(&settings, &mut stream(0, name, 0)).err().map(|error| error.to_string());
        Check { name, failure, seconds: start.elapsed().as_secs_f64() }
    };
    tests.map(check).into()
}

fn edges(n: usize, largest: f64, random: &mut Random) -> Vec<(usize, usize, f64)> {
    (0..4 * n)
        .map(|_| {
            (
                random.random_range(0..n),
                random.random_range(0..n),
                (random.random_range(-largest..largest)).round(),
            )
        })
        .collect()
}

fn graph(n: usize, largest: f64, random: &mut Random) -> Result<Problem> {
    Problem::graph(n, edges(n, largest, random))
}

fn expect(problem: &Problem, settings: &Settings, expected: f64, tolerance: f64) -> Result<()> {
    let solution = solve(problem, settings)?;
    if solution.devices.iter().any(|share| share.dropped) {
        return Err(Error::Device("the device was dropped: see the warning".into()));
    }
    if (solution.score - expected).abs() > tolerance * expected.abs() {
        return Err(Error::Device(format!("it scored {}, where {expected} is right", solution.score)));
    }
    Ok(())
}

fn search_cells(
    problem: &Problem,
    factor: Factor,
    k: usize,
    method: Method,
    settings: &Settings,
) -> Result<()> {
    let (expected, _) =
        reference::best_cell(&factor, k, |labels| problem.score(labels, k).unwrap_or(f64::NAN));
    let tolerance = if problem.edges().is_some() { 0.0 } else { 1e-6 };
    expect(
        problem,
        &Settings { method, k: Some(k), factor: Some(factor), ..settings.clone() },
        expected,
        tolerance,
    )
}

fn against_reference(problem: &Problem, k: usize, settings: &Settings, random: &mut Random) -> Result<()> {
    search_cells(
        problem,
        Factor::from_fn(problem.n(), 2, |_, _| complex_gaussian(random)),
        k,
        Method::Enumerate,
        settings,
    )
}

fn low_rank(k: usize, method: Method, settings: &Settings, random: &mut Random) -> Result<()> {
    let factor = Factor::from_fn(20, 2, |_, _| complex_gaussian(random));
    search_cells(&Problem::factor(factor.clone()), factor, k, method, settings)
}

/// So many vertices that labelling 256 directions takes more than one row of workgroups, on any device. Only
/// the last ones have edges, so that a later row decides the score.
pub(crate) fn long_path() -> Result<Problem> {
    let n = 250_000;
    Problem::graph(n, (n - 2000..n).map(|i| (i - 1, i, 1.0)))
}

fn against_the_cpu(problem: &Problem, samples: u64, settings: &Settings, random: &mut Random) -> Result<()> {
    let factor = Some(Factor::from_fn(problem.n(), 2, |_, _| complex_gaussian(random)));
    let settings = Settings { method: Method::Sample, samples: Some(samples), factor, ..settings.clone() };
    let expected = solve(problem, &Settings { device: "cpu".parse()?, ..settings.clone() })?.score;
    // Rounding may move a few of the labels, which the host's exact rescoring of the winner does not mind.
    expect(problem, &settings, expected, 0.01)
}

fn against_table_free(largest: f64, settings: &Settings, random: &mut Random) -> Result<()> {
    let problem = Problem::graph(
        300,
        edges(300, largest, random).into_iter().map(|(i, j, weight)| (i, j, weight.abs())),
    )?;
    let factor = Some(Factor::from_fn(300, 2, |_, _| gaussian(random).into()));
    let table_free = Settings { method: Method::Arcs, factor, device: "cpu".parse()?, ..settings.clone() };
    let expected = solve(&problem, &table_free)?.score;
    expect(
        &problem,
        &Settings { arcs: ArcsForm::Table, device: settings.device.clone(), ..table_free },
        expected,
        0.0,
    )
}
