//! The `lrqo-gpu` command line.

mod allocator;
mod args;
mod batch;
mod bench;
mod commands;
mod failure;
mod generate;
mod legacy;
mod output;
mod partial;
mod rescore;
mod signals;
mod speeds;
mod summary;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

use commands::{Cli, Command};

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

fn main() -> ExitCode {
    quiet_headless_mesa();
    signals::survive_a_file_size_limit();
    let cli = Cli::parse();
    // Its searches are endless on purpose, and its table tells of any failure.
    let warns = !matches!(&cli.command, Command::Devices(args) if args.benchmark);
    terminal::start_logging(cli.verbose, cli.quiet, warns);
    let outcome = match &cli.command {
        Command::Run(args) => commands::run::run(args),
        Command::Eval(args) => commands::eval::run(args),
        Command::Inspect(args) => commands::inspect::run(args),
        Command::Factor(args) => commands::factor::run(args),
        Command::Gen(args) => commands::generate::run(args),
        Command::Merge(args) => commands::merge::run(args),
        Command::Bench(args) => commands::bench::run(args),
        Command::Completions(args) => commands::manual::completions(args),
        Command::Man => commands::manual::man(),
        Command::Devices(args) => commands::devices::run(args),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

/// Mesa's device-selection layer prints an error where there is no desktop to ask.
#[allow(unsafe_code)]
fn quiet_headless_mesa() {
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() && std::env::var_os("MESA_VK_DEVICE_SELECT").is_none() {
        // SAFETY: no other thread has been started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
