//! `devices`: what can run a search here.

use std::env::consts::{ARCH, OS};
use std::time::Duration;

use lrqo::DeviceInfo;

use crate::args::seconds;
use crate::failure::{Failure, Result};
use crate::{output, speeds};

#[derive(clap::Args)]
pub struct DevicesArgs {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    /// Check each device against the reference, and print a report fit for a bug report
    #[arg(long)]
    selftest: bool,
    /// Time every kernel on each device, beside the CPU, and print a table fit for a report
    #[arg(long, conflicts_with = "selftest")]
    pub benchmark: bool,
    /// About how long the benchmark takes
    #[arg(long, value_name = "SECONDS", default_value = "60", requires = "benchmark", value_parser = seconds)]
    time_limit: Duration,
}

pub fn run(args: &DevicesArgs) -> Result<()> {
    let devices = lrqo::devices();
    if args.selftest {
        return self_test(&devices, args.json);
    }
    if args.benchmark {
        return speeds::report(&system(), &devices, args.time_limit, args.json);
    }
    if args.json {
        return output::print(|out| output::json(out, &devices));
    }
    output::print(|out| {
        for device in &devices {
            let owner = if device.available { "" } else { " (not assigned to this Slurm job)" };
            writeln!(out, "{:<6} {}: {}{owner}", device.id, device.name, device.details)?;
        }
        if devices.len() == 1 {
            writeln!(
                out,
                "No GPU adapter was found: install your card's Vulkan driver, or mesa-vulkan-drivers."
            )?;
        }
        match devices.iter().find(|device| device.hardware_gpu && device.available) {
            Some(gpu) => writeln!(out, "--device auto takes cpu, and {} unless the job is short", gpu.id),
            None => writeln!(out, "--device auto takes cpu"),
        }
    })
}

fn system() -> String {
    format!("lrqo-gpu {} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"))
}

fn self_test(devices: &[DeviceInfo], as_json: bool) -> Result<()> {
    let system = system();
    let say = |line: String| output::print(|out| if as_json { Ok(()) } else { writeln!(out, "{line}") });
    say(system.clone())?;
    let (mut reports, mut failed) = (Vec::new(), 0);
    for device in devices {
        // The name comes first, so that it is there even if the driver takes the program down.
        say(format!("\n{} {}: {}", device.id, device.name, device.details))?;
        let checks = lrqo::self_test(&device.id.parse()?);
        for check in &checks {
            let verdict = check.failure.as_ref().map_or("ok".into(), |failure| format!("FAILED: {failure}"));
            say(format!("  {:<34} {:5.2} s  {verdict}", check.name, check.seconds))?;
        }
        failed += checks.iter().filter(|check| check.failure.is_some()).count();
        reports.push(serde_json::json!({ "device": device, "checks": checks }));
    }
    if as_json {
        output::print(|out| output::json(out, &serde_json::json!({ "system": system, "devices": reports })))?;
    }
    if failed == 0 { Ok(()) } else { Err(Failure::Other(format!("{failed} checks failed"))) }
}
