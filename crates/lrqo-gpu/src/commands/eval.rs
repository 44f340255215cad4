//! `eval`: an independent check of a result.

use std::path::PathBuf;

use lrqo_io::{Input, Labelling, Reading};

use crate::args::{ReadArgs, announce};
use crate::failure::{Failure, Result};
use crate::output::{self, number};
use crate::rescore::{agree, confirm, rescore};
use crate::{batch, legacy};

#[derive(clap::Args)]
pub struct EvalArgs {
    /// The problem that was solved
    input: PathBuf,
    /// A result, or a file of labels
    result: PathBuf,
    /// The number of labels [default: the result's own, else 3, or 2 for a model]
    #[arg(short)]
    k: Option<usize>,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
}

/// A result's claims beside the score of its labels.
struct Check {
    input: Input,
    claimed: Labelling,
    score: f64,
}

impl Check {
    fn new(args: &EvalArgs, input: Input) -> Result<Self> {
        let file = args.result.display().to_string();
        let claimed = lrqo_io::read_labels(&args.result, &input.problem)?;
        let read_as = input.problem.objective();
        if let Some(objective) = claimed.objective.filter(|&objective| objective != read_as) {
            return Err(Failure::Usage(format!(
                "{file} has the objective {objective}, but the input was read for {read_as}: use --as"
            )));
        }
        let offset = if legacy::omits_the_offset(&claimed) { 0.0 } else { input.problem.offset() };
        let problem = input.problem.clone().with_offset(offset)?;
        let score = rescore(&problem, &claimed, args.k, &file)?;
        Ok(Self { input, claimed, score })
    }

    fn is_confirmed(&self) -> Option<bool> {
        self.claimed.score.map(|recorded| agree(recorded, self.score))
    }

    fn as_first_released(args: &EvalArgs) -> Option<Self> {
        let readings = legacy::first_release_readings(&args.input, &args.result, &args.read.options());
        let check = |options| Self::new(args, lrqo_io::read(&args.input, options).ok()?).ok();
        readings.iter().filter_map(check).find(|check| check.is_confirmed() == Some(true))
    }
}

pub fn run(args: &EvalArgs) -> Result<()> {
    let mut check = match Reading::of_file(&args.input, &args.read.options()) {
        Ok(Reading::One(input)) => Check::new(args, input),
        Ok(Reading::Many(problems)) => {
            announce(&problems.description, &problems.warnings);
            return batch::eval::eval(&problems, &args.result, args.k, args.json);
        }
        Err(error) => Err(error.into()),
    };
    let file = args.result.display();
    if !check.as_ref().is_ok_and(|check| check.is_confirmed() != Some(false))
        && let Some(earlier) = Check::as_first_released(args)
    {
        tracing::warn!(
            "{file} is checked against the input as an earlier release read it, which a run no longer does by itself"
        );
        check = Ok(earlier);
    }
    let check = check?;
    let (confirmed, Check { input, claimed, score }) = (check.is_confirmed(), check);
    announce(&input.description, &input.warnings);
    if input.problem.offset() != 0.0 && legacy::omits_the_offset(&claimed) {
        tracing::warn!("{file} is from a release that left the model's offset out, so this score does too");
    }
    output::print(|out| match (args.json, confirmed) {
        (true, _) => output::json(
            out,
            &serde_json::json!({ "score": score, "recorded_score": claimed.score, "confirmed": confirmed }),
        ),
        (_, Some(true)) => writeln!(out, "score {}, as recorded", number(score)),
        _ => writeln!(out, "score {}", number(score)),
    })?;
    confirm(&claimed, score, &file)
}
