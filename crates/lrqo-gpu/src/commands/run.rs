//! `run`: read, solve, report.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use lrqo::{Control, Diagnostic, Problem, Setting, Settings, Shard};
use lrqo_io::{Batch, Kind, Reading};

use crate::args::{FactorArgs, OutputArgs, ReadArgs, SearchArgs, seconds};
use crate::batch::checkpoint::Checkpoint;
use crate::failure::{Failure, Result};
use crate::partial::Partial;
use crate::summary::Asked;
use crate::{batch, generate, output, terminal};

#[derive(clap::Args)]
pub struct RunArgs {
    /// A graph, a model, a matrix, a factor, a channel or a stack of channels; `-` is standard input [default: a built-in example]
    input: Option<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    factor: FactorArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    split: SplitArgs,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Long searches")]
struct SplitArgs {
    /// Search only part I of N, from 0, or solve only that part of a batch; `merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Keep the progress and the best labels in this file, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// How often the checkpoint is written
    #[arg(long, value_name = "SECONDS", default_value = "1", requires = "checkpoint", value_parser = seconds)]
    checkpoint_every: Duration,
}

impl SplitArgs {
    fn with_checkpoints(&self, mut control: Control) -> Result<Control> {
        let Some(path) = self.checkpoint.clone() else { return Ok(control) };
        if path.is_file() {
            control = control.resume_from(lrqo_io::read_checkpoint(&path)?);
        }
        Ok(control.on_checkpoint(self.checkpoint_every, move |checkpoint| {
            lrqo_io::write_file(&path, |out| output::json(out, checkpoint))
        }))
    }

    /// The library does not know the checkpoint's file.
    fn name_the_file(&self, diagnostic: &Diagnostic) -> Failure {
        match self.checkpoint.as_ref().filter(|_| diagnostic.setting() == Some("checkpoint")) {
            Some(path) => Failure::Usage(format!("{}: {diagnostic}; it is left as it is", path.display())),
            None => diagnostic.spell(Setting::flag).into(),
        }
    }
}

pub fn run(args: &RunArgs) -> Result<()> {
    let start = Instant::now();
    args.output.check_streams()?;
    let [direct, states] = args.read.companion_files();
    let inputs = [args.input.as_deref(), args.factor.factor.as_deref(), direct, states];
    let outputs = [&args.output.output, &args.output.csv, &args.output.arrays, &args.split.checkpoint];
    output::check_outputs(&outputs.map(Option::as_deref), inputs.into_iter().flatten())?;
    let in_use = inputs.into_iter().chain(outputs.map(Option::as_deref)).flatten();
    let partial = args.output.output.as_deref().and_then(|output| Partial::beside(output, in_use));
    let mut settings = args.factor.settings()?;
    args.search.apply(&mut settings);
    settings.shard = args.split.shard;
    settings.validate()?;
    partial.iter().try_for_each(|partial| {
        partial.set_aside(args.search.start.as_deref(), args.split.checkpoint.as_deref())
    })?;
    let (problem, kind) = match args.input.as_deref().map(|path| args.read.read_any(path)).transpose()? {
        Some(Reading::One(input)) => {
            settings.minimize = args.factor.minimizes(&input);
            (input.problem, input.kind)
        }
        Some(Reading::Many(problems)) => {
            return run_batch((args, partial.as_ref()), &problems, settings, start);
        }
        None => (example()?, Kind::Graph),
    };
    if settings.k.is_none() {
        note_the_default_k(&problem, kind);
    }
    settings.start = args.search.start_for(&problem)?;
    let read = start.elapsed().as_secs_f64();
    settings.time_limit = settings.time_limit.map(|limit| (limit - read).max(0.0));

    let (control, interrupted) = terminal::control()?;
    let control = partial.iter().fold(control, |control, partial| partial.kept_by(control, start.elapsed()));
    let solved = lrqo::solve_diagnosed(&problem, &settings, &args.split.with_checkpoints(control)?);
    terminal::clear_bar();
    let mut solution = solved.map_err(|error| args.split.name_the_file(&error))?;
    solution.seconds.add_reading(read);
    let asked = Asked {
        was_interrupted: interrupted.load(Ordering::Relaxed),
        formula: formula(args, kind),
        ..Asked::default()
    };
    output::deliver(&solution, asked, &args.output, partial.as_ref())?;
    if asked.was_interrupted { Err(Failure::Interrupted) } else { Ok(()) }
}

fn run_batch(
    (args, partial): (&RunArgs, Option<&Partial>),
    problems: &Batch,
    mut settings: Settings,
    start: Instant,
) -> Result<()> {
    if settings.k.is_none()
        && let Some(first) = (0..problems.size()).find_map(|index| problems.problem(index).ok())
    {
        note_the_default_k(&first, problems.kind);
    }
    let shards = settings.shard.map_or(1, Shard::count);
    args.output.check_arrays(problems.size().div_ceil(shards) * problems.largest_n())?;
    // The library refuses a start, so its file need not be read.
    settings.start = args.search.start.as_ref().map(|_| Vec::new());
    settings.time_limit = settings.time_limit.map(|limit| (limit - start.elapsed().as_secs_f64()).max(0.0));
    let (control, interrupted) = terminal::control()?;
    let has_a_goal = settings.target.or(settings.gap).is_some();
    let asked = Asked { formula: formula(args, problems.kind), has_a_goal, ..Asked::default() };
    let open = |path| Checkpoint::open(path, args.split.checkpoint_every);
    let checkpoint = args.split.checkpoint.as_deref().map(open).transpose()?;
    batch::deliver((&args.output, partial), (asked, start, &interrupted), |take| {
        let (size, problem) = (problems.size(), |index| problems.problem(index));
        let solved = match checkpoint {
            None => lrqo::solve_batch(size, problem, &settings, &control, take),
            Some((mut checkpoint, stored)) => {
                let solved = lrqo::resume_batch(size, problem, &settings, &control, stored, |answer| {
                    // What an interrupt may have cut short is to be solved again.
                    if !interrupted.load(Ordering::Relaxed) {
                        checkpoint.add(&answer);
                    }
                    take(answer);
                });
                solved.inspect(|()| checkpoint.finish())
            }
        };
        terminal::clear_bar();
        solved.map_err(|error| args.split.name_the_file(&error))
    })
}

/// A model's variables are binary and states set K, so only another problem has a K to choose.
fn note_the_default_k(problem: &Problem, kind: Kind) {
    let k = problem.default_k();
    match kind {
        _ if k == 2 || problem.states().is_some() => {}
        Kind::Channel => {
            tracing::warn!("K = {k} is only the default: give -k 2 for 1-bit phases, or -k 4 for 2-bit ones")
        }
        _ => {
            tracing::info!(target: lrqo::NOTICE, "K = {k} is the default: give -k for another number of labels")
        }
    }
}

fn formula(args: &RunArgs, kind: Kind) -> Option<&'static str> {
    let with_and_without = match kind {
        Kind::Channel => ["‖Hz + d‖²", "‖Hz‖²"],
        Kind::Factor => ["‖V†z + d‖²", "‖V†z‖²"],
        _ => return None,
    };
    Some(with_and_without[usize::from(args.read.options().direct.is_none())])
}

fn example() -> Result<Problem> {
    tracing::info!(target: lrqo::NOTICE, "no INPUT, so this is the built-in example: a 5-regular graph on 200 vertices");
    generate::regular_problem(200, 5)
}
