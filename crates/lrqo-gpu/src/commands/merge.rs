//! `merge`: join the results of shards.

use std::path::PathBuf;
use std::time::Instant;

use crate::args::OutputArgs;
use crate::failure::{Failure, Result};
use crate::summary::Asked;
use crate::{batch, output};

#[derive(clap::Args)]
pub struct MergeArgs {
    /// Results of `run --shard`, of a batch, or of an earlier merge
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &MergeArgs) -> Result<()> {
    let began = Instant::now();
    args.output.check_streams()?;
    // The output may be one of the results, since a merge keeps all that they hold.
    output::check_outputs(&[args.output.output.as_deref()], [])?;
    output::check_outputs(
        &[args.output.csv.as_deref(), args.output.arrays.as_deref()],
        args.results.iter().chain(&args.output.output).map(PathBuf::as_path),
    )?;
    let (names, mut parts): (Vec<String>, _) =
        (args.results.iter().map(|path| path.display().to_string()).collect(), Vec::new());
    let mut empty = None;
    for (path, name) in args.results.iter().zip(&names) {
        let before = parts.len();
        lrqo_io::read_results(path, |answer| parts.push((name.as_str(), answer)))?;
        empty = empty.or((parts.len() == before).then_some(name));
    }
    if parts.iter().any(|(_, answer)| batch::merge::place_of(answer).is_some()) {
        return batch::merge::merge(parts, &args.output, began);
    }
    if let Some(name) = empty {
        return Err(Failure::Usage(format!("{name}: the file is empty")));
    }
    let merged = lrqo::merge(parts.iter().filter_map(|(name, answer)| Some((*name, answer.as_ref().ok()?))))?;
    if let Some(missing) =
        merged.shard.as_ref().map(lrqo::ShardRecord::missing).filter(|missing| !missing.is_empty())
    {
        let runs = missing.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len());
        tracing::warn!("the result is partial; missing or unfinished shards: {}", output::spans(runs));
    }
    output::deliver(&merged, Asked::default(), &args.output, None)
}
