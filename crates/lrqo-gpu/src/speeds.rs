//! `devices --benchmark`: each kernel's rate on each device, from a solve in which it takes nearly all of the time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lrqo::{ArcsForm, Complex64, Control, DeviceInfo, Factor, Method, Polish, Problem, Settings};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::generate::{random, regular_problem};
use crate::output::{self, rounded};

/// The share of each run that goes to a first one, which compiles the kernels.
const WARM_UP: f64 = 0.1;
const LONGEST_WARM_UP: f64 = 5.0;

/// A rate, or why there is none.
type Rate = std::result::Result<f64, String>;

struct Case {
    name: &'static str,
    kernels: &'static str,
    /// What its rate counts.
    unit: &'static str,
    problem: Problem,
    settings: Settings,
}

#[derive(Serialize)]
struct Row {
    case: &'static str,
    kernels: &'static str,
    unit: &'static str,
    /// One for each device.
    #[serde(serialize_with = "numbers_or_causes")]
    rates: Vec<Rate>,
}

fn numbers_or_causes<S: serde::Serializer>(rates: &[Rate], out: S) -> std::result::Result<S::Ok, S::Error> {
    out.collect_seq(rates.iter().cloned().map(|rate| rate.map_or_else(serde_json::Value::from, Into::into)))
}

fn gaussians(count: usize, seed: u64) -> impl Iterator<Item = Complex64> {
    let mut random = random(seed);
    (0..count).map(move |_| Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal)))
}

fn complete_graph(n: usize) -> Result<Problem> {
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (j, i)));
    Ok(Problem::graph(n, pairs.zip(gaussians(n * n, 4)).map(|((i, j), weight)| (i, j, weight.re)))?)
}

fn cases() -> Result<Vec<Case>> {
    let factor = |n: usize, rank: usize| Factor::new(n, rank, gaussians(n * rank, 1));
    let dense = Problem::matrix(
        300,
        gaussians(300 * 300, 2).enumerate().map(|(at, entry)| (at / 300, at % 300, entry)),
    )?;
    let real = Factor::new(10_000, 2, gaussians(20_000, 3).map(|entry| entry.re))?;
    let case = |(name, kernels, unit), problem: Problem, (method, k), factor: Option<Factor>| {
        let mut settings = Settings::default();
        (settings.method, settings.polish, settings.k, settings.factor) =
            (method, Polish::None, Some(k), factor);
        settings.samples = (method == Method::Sample).then_some(u64::MAX / 2);
        settings.arcs = if method == Method::Arcs { ArcsForm::Table } else { ArcsForm::Auto };
        Case { name, kernels, unit, problem, settings }
    };
    let (enumerate, sample) = ((Method::Enumerate, 3), (Method::Sample, 3));
    Ok(vec![
        case(
            ("enumerate, r = 2, n = 2,000", "null_vectors, assign, score_cut", "vertices"),
            regular_problem(2000, 5)?,
            enumerate,
            Some(factor(2000, 2)?),
        ),
        case(
            ("enumerate, r = 3, n = 200", "shortlist, gains, cells", "vertices"),
            regular_problem(200, 5)?,
            enumerate,
            Some(factor(200, 3)?),
        ),
        case(
            ("sample, dense, n = 300", "score_hermitian", "draws"),
            dense.clone(),
            sample,
            Some(factor(300, 2)?),
        ),
        case(
            ("sample, factor, n = 1,000", "draws, score_low_rank", "draws"),
            Problem::factor(factor(1000, 2)?),
            sample,
            None,
        ),
        case(
            ("arcs table, n = 10,000", "build_tiles, min_plus", "triples"),
            regular_problem(10_000, 5)?,
            (Method::Arcs, 3),
            Some(real),
        ),
        case(
            ("bound, r = 6, n = 400", "support, split_regions", "regions"),
            Problem::factor(factor(400, 6)?),
            (Method::Bound, 4),
            None,
        ),
        case(
            ("branch, K = 2, n = 140", "expand_nodes, place_nodes", "nodes"),
            complete_graph(140)?,
            (Method::Branch, 2),
            None,
        ),
        case(
            ("anneal, K = 2, n = 2,000", "anneal_sliced", "moves"),
            regular_problem(2000, 20)?,
            (Method::Anneal, 2),
            None,
        ),
        case(
            ("anneal, K = 3, n = 2,000", "anneal_sliced", "moves"),
            regular_problem(2000, 20)?,
            (Method::Anneal, 3),
            None,
        ),
        case(
            ("anneal, dense, n = 300", "anneal_gains, anneal_moves", "moves"),
            dense,
            (Method::Anneal, 4),
            None,
        ),
        case(
            ("anneal, K = 2, n = 200,000", "anneal_colour", "moves"),
            regular_problem(200_000, 5)?,
            (Method::Anneal, 2),
            None,
        ),
    ])
}

fn rate(case: &Case, device: &DeviceInfo, seconds: f64) -> Rate {
    let solve = |seconds: f64| {
        let mut settings = case.settings.clone();
        (settings.device, settings.time_limit) = (device.id.parse()?, Some(seconds));
        // An interrupt once the search is over spares the time of the bounds.
        let interrupt = Arc::new(AtomicBool::new(false));
        let control = Control::default().interrupt_on(interrupt.clone());
        let control =
            control.on_progress(move |at| _ = interrupt.fetch_or(at.stage == "polish", Ordering::Relaxed));
        lrqo::solve_with(&case.problem, &settings, &control)
    };
    let measure = |seconds: f64| {
        let solution = solve(seconds).map_err(|error| error.to_string())?;
        match solution.devices.iter().find(|share| share.device.starts_with(&device.id)) {
            Some(share) if share.dropped => Err("dropped".into()),
            share => Rate::Ok(share.map_or(0.0, |share| share.candidates_per_second)),
        }
    };
    // A driver may compile a kernel only when it first runs.
    let mut warm_up = WARM_UP * seconds;
    while measure(warm_up)? == 0.0 && warm_up < LONGEST_WARM_UP {
        warm_up = 2.0 * warm_up.max(0.05);
    }
    measure((1.0 - WARM_UP) * seconds)
}

/// Prints a Markdown table, each row as soon as it is measured.
pub fn report(system: &str, devices: &[DeviceInfo], time: Duration, as_json: bool) -> Result<()> {
    let (cases, devices): (_, Vec<_>) =
        (cases()?, devices.iter().filter(|device| device.available).collect());
    let seconds = time.as_secs_f64() / (cases.len() * devices.len()) as f64;
    let say = |text: String| output::print(|out| if as_json { Ok(()) } else { writeln!(out, "{text}") });
    let listed: String = devices
        .iter()
        .map(|device| format!("- {} {}: {}\n", device.id, device.name, device.details))
        .collect();
    let columns: String = devices.iter().map(|device| format!(" {} |", device.id)).collect();
    say(format!(
        "{system}\n\n{listed}\n| Case | Kernels | A second |{columns}\n|{}",
        "---|".repeat(3 + devices.len())
    ))?;
    let mut rows = Vec::new();
    for case in &cases {
        let rates: Vec<_> = devices.iter().map(|device| rate(case, device, seconds)).collect();
        let cell = |(nth, rate): (usize, &Rate)| match (rate, &rates[0]) {
            (Ok(rate), Ok(cpu)) if nth > 0 && *cpu > 0.0 => {
                format!(" {rate:.2e} ({}× cpu) |", rounded(rate / cpu, 2))
            }
            (Ok(rate), _) => format!(" {rate:.2e} |"),
            (Err(cause), _) => format!(" FAILED: {cause} |"),
        };
        let cells: String = rates.iter().enumerate().map(cell).collect();
        say(format!("| {} | {} | {} |{cells}", case.name, case.kernels, case.unit))?;
        rows.push(Row { case: case.name, kernels: case.kernels, unit: case.unit, rates });
    }
    if as_json {
        output::print(|out| {
            output::json(out, &serde_json::json!({ "system": system, "devices": devices, "rows": rows }))
        })?;
    }
    let failed = rows.iter().flat_map(|row| &row.rates).filter(|rate| rate.is_err()).count();
    if failed == 0 { Ok(()) } else { Err(Failure::Other(format!("{failed} runs failed"))) }
}
