//! A quick check of one device against the f64 reference, for hardware that the test suite has never met.

use std::time::Instant;

use serde::Serialize;

use super::registry::SEARCHES;
use super::solve;
use crate::math::{Random, stream};
use crate::model::{Device, DeviceChoice, Diagnostic, Method, Polish, Problem, Result, Settings};
use crate::polish::anneal::by_colour;
use crate::polish::anneal::gpu::plan::Width;
use crate::polish::anneal::gpu::twin;
use crate::search::branch;
use crate::search::trial::{Expected, Trial};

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
    // The trials are short, so `auto` would leave its GPU closed.
    let spare = device.open().ok().and_then(|devices| devices.spare);
    let device = &spare
        .map_or_else(|| device.clone(), |gpu| Device(DeviceChoice::Listed { gpus: vec![gpu], cpu: false }));
    let check = |name: &'static str, run: &dyn Fn(&mut Random) -> Result<()>| {
        let start = Instant::now();
        let failure = run(&mut stream(0, name, 0)).err().map(|error| error.to_string());
        Check { name, failure, seconds: start.elapsed().as_secs_f64() }
    };
    let trials = SEARCHES
        .into_iter()
        .flat_map(|each| each.search.trials().iter().map(move |trial| (each.method, trial)));
    let mut checks: Vec<Check> = trials
        .map(|(method, &(name, make))| check(name, &|random| run_trial(make(random)?, method, device)))
        .collect();
    // The CPU is what annealing and the trees of `branch` on a GPU are checked against.
    for gpu in device.open().iter().flat_map(|devices| &devices.gpus) {
        let anneal = |(problem, k): (Problem, usize), random: &mut Random| {
            twin::check(gpu, &problem, k, Width::Helpful, random)
        };
        checks.extend(twin::CHECKS.map(|(name, make)| check(name, &|random| anneal(make(random)?, random))));
        for (name, k) in [("anneal, one labelling, K = 2", 2), ("anneal, one labelling, K = 11", 11)] {
            checks.push(check(name, &|random| by_colour::check(gpu, (3000, k), random)));
        }
        let walk = |(problem, k): (Problem, usize)| branch::try_out(gpu, &problem, k);
        checks.extend(branch::TRIALS.map(|(name, make)| check(name, &|random| walk(make(random)?))));
    }
    checks
}

fn run_trial(trial: Trial, method: Method, device: &Device) -> Result<()> {
    let solve_on = |settings: Settings, device: Device| {
        solve(&trial.problem, &Settings { method, device, polish: Polish::None, ..settings })
    };
    let expected = match trial.expected {
        Expected::Score(score) => score,
        Expected::OnTheCpu(settings) => solve_on(*settings, "cpu".parse()?)?.score,
    };
    let solution = solve_on(trial.settings, device.clone())?;
    if solution.devices.iter().any(|share| share.dropped) {
        return Err(Diagnostic::device("the device was dropped: see the warning"));
    }
    if (solution.score - expected).abs() > trial.tolerance * expected.abs() {
        return Err(Diagnostic::device(format!("it scored {}, where {expected} is right", solution.score)));
    }
    Ok(())
}
