//! `gen`: write a seeded instance.

use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::generate::{Instance, Recipe};
use crate::output;

#[derive(clap::Args)]
pub struct GenArgs {
    #[command(flatten)]
    recipe: Recipe,
    /// Where to write the instance
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Where to write the planted labels
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
}

pub fn run(args: &GenArgs) -> Result<()> {
    output::check_outputs(&[Some(&args.output), args.labels.as_deref()], [])?;
    let (instance, planted) = args.recipe.generate()?;
    if matches!(instance, Instance::Array(_)) {
        output::check_binary_output(&args.output)?;
    }
    if let Some(path) = &args.labels {
        let planted = planted.ok_or_else(|| Failure::Usage("only planted and sync have --labels".into()))?;
        output::save(path, |out| planted.iter().try_for_each(|label| writeln!(out, "{label}")))?;
    }
    output::save(&args.output, |out| instance.write(out))
}
