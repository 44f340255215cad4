//! `eval`: an independent check of a result.

use std::path::PathBuf;

use crate::args::ReadArgs;
use crate::failure::{Failure, Result};
use crate::output::{self, number};

/// How far a recorded score that is not a whole number may be off, relatively.
const TOLERANCE: f64 = 1e-9;

#[derive(clap::Args)]
pub struct EvalArgs {
    /// The problem that was solved
    input: PathBuf,
    /// A result, or a file of labels
    result: PathBuf,
    /// The number of labels [default: the result's own, else 3, or 2 for a QUBO]
    #[arg(short)]
    k: Option<usize>,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &EvalArgs) -> Result<()> {
    let problem = args.read.read(&args.input)?.problem;
    let claimed = lrqo_io::read_labels(&args.result, &problem)?;
    let file = args.result.display();
    if let Some(objective) = claimed.objective.filter(|&objective| objective != problem.objective()) {
        let read_as = problem.objective();
        return Err(Failure::Usage(format!(
            "{file} has a {objective} score, but the input was read for a {read_as} one: use --as"
        )));
    }
    let k = args.k.or(claimed.k).unwrap_or(problem.default_k());
    let score =
        problem.score(&claimed.labels, k).map_err(|error| Failure::Usage(format!("{file}: {error}")))?;
    let is_right = |recorded: f64| {
        let whole = recorded.fract() == 0.0 && score.fract() == 0.0 && score.abs() <= 2f64.powi(53);
        (recorded - score).abs() <= if whole { 0.0 } else { TOLERANCE * score.abs() }
    };
    let confirmed = claimed.score.map(is_right);
    output::print(|out| match (args.json, confirmed) {
        (true, _) => output::json(
            out,
            &serde_json::json!({ "score": score, "recorded_score": claimed.score, "confirmed": confirmed }),
        ),
        (_, Some(true)) => writeln!(out, "score {}, as recorded", number(score)),
        _ => writeln!(out, "score {}", number(score)),
    })?;
    match claimed.score.filter(|_| confirmed == Some(false)) {
        Some(recorded) => Err(Failure::Other(format!(
            "{file} records {}, but its labels score {}",
            number(recorded),
            number(score)
        ))),
        None => Ok(()),
    }
}
