//! `eval`: an independent check of a result.

use std::path::PathBuf;

use lrqo::{Alternative, ObjectiveKind, Problem};
use lrqo_io::{Format, Input, Kind, Labelling, Reading, Separator};

use crate::args::{ReadArgs, announce};
use crate::batch;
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
        let offset = if is_before_offsets(&claimed) { 0.0 } else { input.problem.offset() };
        let problem = input.problem.clone().with_offset(offset)?;
        let score = rescore(&problem, &claimed, args.k, &file)?;
        Ok(Self { input, claimed, score })
    }

    fn is_confirmed(&self) -> Option<bool> {
        self.claimed.score.map(|recorded| agree(recorded, self.score))
    }

    /// The first release took some files for what they are not, and its results are right for that reading.
    fn as_first_released(args: &EvalArgs) -> Option<Self> {
        let is_file = |path: &PathBuf| path.is_file();
        let result = lrqo_io::read_solution(
            Some(&args.result).filter(|_| is_file(&args.input) && is_file(&args.result))?,
        )
        .ok()?;
        let kinds: &[Kind] = match result.objective {
            _ if result.bound_by.is_some() => &[],
            ObjectiveKind::Cut => &[Kind::Graph],
            ObjectiveKind::Qubo => &[Kind::Qubo],
            _ => &[Kind::Matrix, Kind::Factor],
        };
        let readings = [
            (None, None),
            (Some(Format::Edges), None),
            (Some(Format::Gset), None),
            (Some(Format::Csv), None),
            (Some(Format::Edges), Some(Separator::Comma)),
        ];
        kinds.iter().flat_map(|&kind| readings.map(|reading| (kind, reading))).find_map(
            |(kind, (format, separator))| {
                let mut options = args.read.options();
                (options.kind, options.format) = (options.kind.or(Some(kind)), options.format.or(format));
                options.separator = options.separator.or(separator);
                // It took the weights of any other format, whatever this said.
                options.weight_column.take_if(|_| format.is_none());
                Self::new(args, lrqo_io::read(&args.input, &options).ok()?)
                    .ok()
                    .filter(|check| check.is_confirmed() == Some(true))
            },
        )
    }
}

fn is_before_offsets(claimed: &Labelling) -> bool {
    claimed.score.is_some() && claimed.offset.is_none()
}

/// The score of the labels, once those of any alternatives are confirmed. `place` is for messages.
pub fn rescore(problem: &Problem, claimed: &Labelling, k: Option<usize>, place: &str) -> Result<f64> {
    let k = k.or(claimed.k).unwrap_or(problem.default_k());
    let score =
        problem.score(&claimed.labels, k).map_err(|error| Failure::Usage(format!("{place}: {error}")))?;
    let is_wrong = |answer: &&Alternative| {
        !problem.score(&answer.labels, k).is_ok_and(|score| agree(answer.score, score))
    };
    match claimed.alternatives.iter().find(is_wrong) {
        Some(wrong) => Err(Failure::Other(format!(
            "{place} has an alternative whose labels do not score {}",
            number(wrong.score)
        ))),
        None => Ok(score),
    }
}

/// Fails if a score is recorded, and is not this one.
pub fn confirm(claimed: &Labelling, score: f64, place: &dyn std::fmt::Display) -> Result<()> {
    claimed.score.filter(|&recorded| !agree(recorded, score)).map_or(Ok(()), |recorded| {
        let (recorded, score) = (number(recorded), number(score));
        Err(Failure::Other(format!("{place} records {recorded}, but its labels score {score}")))
    })
}

fn agree(recorded: f64, score: f64) -> bool {
    let whole = recorded.fract() == 0.0 && score.fract() == 0.0 && score.abs() <= 2f64.powi(53);
    (recorded - score).abs() <= if whole { 0.0 } else { TOLERANCE * score.abs() }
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
    if input.problem.offset() != 0.0 && is_before_offsets(&claimed) {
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
