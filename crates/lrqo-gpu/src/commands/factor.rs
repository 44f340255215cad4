//! `factor`: write the V that `run` would search.

use std::path::PathBuf;

use crate::args::{FactorArgs, ReadArgs};
use crate::failure::Result;
use crate::output;

#[derive(clap::Args)]
pub struct FactorCommandArgs {
    /// A graph, a model, a matrix, a factor or a channel; `-` is standard input
    input: PathBuf,
    /// Where to write V
    #[arg(short, long, value_name = "V.npy", default_value = "-")]
    output: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    factor: FactorArgs,
}

pub fn run(args: &FactorCommandArgs) -> Result<()> {
    output::check_outputs(
        &[Some(&args.output)],
        args.read.companion_files().into_iter().flatten().chain([args.input.as_path()]),
    )?;
    output::check_binary_output(&args.output)?;
    let input = args.read.read(&args.input)?;
    let factor = lrqo::factorize(&input.problem, &args.factor.settings_for(&input)?)?;
    output::save(&args.output, |out| lrqo_io::write_factor(out, &factor))
}
