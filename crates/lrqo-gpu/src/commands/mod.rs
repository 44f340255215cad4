//! The list of subcommands, and one module for each.

pub mod bench;
pub mod devices;
pub mod eval;
pub mod factor;
pub mod generate;
pub mod inspect;
pub mod manual;
pub mod merge;
pub mod run;

use clap::{ArgAction, Parser, Subcommand};

/// Maximises z†Qz over the K-th roots of unity by exploiting low rank in Q: Max-Cut, Max-3-Cut, discrete phases.
#[derive(Parser)]
#[command(name = "lrqo-gpu", version, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Log what is going on; twice for more
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// Show no notes and no progress bar, only warnings and errors
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a problem
    Run(Box<run::RunArgs>),
    /// Rescore a result or a file of labels; fails if a recorded score is wrong
    Eval(eval::EvalArgs),
    /// Show what was read, its spectrum, and what each method would cost
    Inspect(inspect::InspectArgs),
    /// Write the factor V as .npy
    Factor(factor::FactorCommandArgs),
    /// Write a seeded instance
    Gen(generate::GenArgs),
    /// List the devices
    Devices(devices::DevicesArgs),
    /// Join the results of shards
    Merge(merge::MergeArgs),
    /// Run a sweep over instances, methods and seeds
    Bench(bench::BenchArgs),
    /// Print the completions for a shell
    Completions(manual::CompletionsArgs),
    /// Print the man page
    Man,
}
