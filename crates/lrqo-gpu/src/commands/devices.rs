//! `devices`: what can run a search here.

use std::env::consts::{ARCH, OS};

use lrqo::DeviceInfo;

use crate::failure::{Failure, Result};
use crate::output;

#[derive(clap::Args)]
pub struct DevicesArgs {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    /// Check each device against the reference, and print a report fit for a bug report
    #[arg(long)]
    selftest: bool,
}

pub fn run(args: &DevicesArgs) -> Result<()> {
    let devices = lrqo::devices();
    if args.selftest {
        return self_test(&devices, args.json);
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
        let auto =
            devices.iter().find(|device| device.hardware_gpu && device.available).unwrap_or(&devices[0]);
        writeln!(out, "--device auto takes {}", auto.id)
    })
}

fn self_test(devices: &[DeviceInfo], as_json: bool) -> Result<()> {
    let system = format!("lrqo-gpu {} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"));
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
