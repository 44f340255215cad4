//! `merge`: join the results of shards.

use std::path::PathBuf;

use crate::args::OutputArgs;
use crate::failure::Result;
use crate::output;
use crate::summary::Asked;

#[derive(clap::Args)]
pub struct MergeArgs {
    /// Results of `run --shard`, or of an earlier merge
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &MergeArgs) -> Result<()> {
    args.output.check_streams()?;
    // The output may be one of the results, since a merge keeps all that they hold.
    output::check_outputs(&[args.output.output.as_deref()], [])?;
    output::check_outputs(
        &[args.output.csv.as_deref()],
        args.results.iter().chain(&args.output.output).map(PathBuf::as_path),
    )?;
    let read = |path: &PathBuf| Ok((path.display().to_string(), lrqo_io::read_solution(path)?));
    let parts = args.results.iter().map(read).collect::<Result<Vec<_>>>()?;
    let merged = lrqo::merge(parts.iter().map(|(name, solution)| (name.as_str(), solution)))?;
    if let Some(missing) =
        merged.shard.as_ref().map(lrqo::ShardRecord::missing).filter(|missing| !missing.is_empty())
    {
        let span = |run: &[usize]| {
            if run.len() > 1 { format!("{}-{}", run[0], run[run.len() - 1]) } else { run[0].to_string() }
        };
        let spans: Vec<String> = missing.chunk_by(|a, b| a + 1 == *b).map(span).collect();
        tracing::warn!("the result is partial; missing or unfinished shards: {}", spans.join(","));
    }
    output::deliver(&merged, Asked::default(), &args.output)
}
