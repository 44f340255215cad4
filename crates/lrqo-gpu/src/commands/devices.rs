//! `devices`: what can run a search here.

use crate::failure::Result;
use crate::output;

#[derive(clap::Args)]
pub struct DevicesArgs {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &DevicesArgs) -> Result<()> {
    let devices = lrqo::devices();
    if args.json {
        return output::print(|out| output::json(out, &devices));
    }
    output::print(|out| {
        for device in &devices {
            writeln!(out, "{:<6} {}: {}", device.id, device.name, device.details)?;
        }
        if devices.len() == 1 {
            writeln!(
                out,
                "No GPU adapter was found: install your card's Vulkan driver, or mesa-vulkan-drivers."
            )?;
        }
        let auto = devices.iter().find(|device| device.hardware_gpu).unwrap_or(&devices[0]);
        writeln!(out, "--device auto takes {}", auto.id)
    })
}
