//! `run`: read, solve, report.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use lrqo::{Control, Diagnostic, Problem, Setting, Shard};

use crate::args::{FactorArgs, OutputArgs, ReadArgs, SearchArgs};
use crate::failure::{Failure, Result};
use crate::summary::Asked;
use crate::{generate, output, terminal};

#[derive(clap::Args)]
pub struct RunArgs {
    /// A graph, a model, a matrix or a factor; `-` is standard input [default: a built-in example]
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
    /// Search only part I of N, from 0; `merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Keep the search's progress in this file, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// How often the checkpoint is written
    #[arg(long, value_name = "SECONDS", default_value = "1", requires = "checkpoint", value_parser = seconds)]
    checkpoint_every: Duration,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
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
    let inputs = [&args.input, &args.factor.factor].into_iter().filter_map(|path| path.as_deref());
    output::check_outputs(
        &[args.output.output.as_deref(), args.output.csv.as_deref(), args.split.checkpoint.as_deref()],
        inputs,
    )?;
    let mut settings = args.factor.settings()?;
    args.search.apply(&mut settings);
    settings.shard = args.split.shard;
    settings.validate()?;
    let problem = match args.input.as_deref().map(|path| args.read.read(path)).transpose()? {
        Some(input) => {
            settings.minimize = args.factor.minimizes(&input);
            input.problem
        }
        None => example()?,
    };
    if let Some(path) = &args.search.start {
        settings.start = Some(lrqo_io::read_labels(path, &problem)?.labels);
    }
    let read = start.elapsed().as_secs_f64();
    let time_limit = settings.time_limit;
    settings.time_limit = time_limit.map(|limit| (limit - read).max(0.0));

    let (control, interrupted) = terminal::control()?;
    let solved = lrqo::solve_diagnosed(&problem, &settings, &args.split.with_checkpoints(control)?);
    terminal::clear_bar();
    let mut solution = solved.map_err(|error| args.split.name_the_file(&error))?;
    solution.seconds.read = read;
    solution.seconds.total = start.elapsed().as_secs_f64();
    let asked = Asked {
        time_limit,
        sdp_bound: settings.sdp_bound,
        has_checkpoint: args.split.checkpoint.as_ref().is_some_and(|path| path.is_file()),
        was_interrupted: interrupted.load(Ordering::Relaxed),
    };
    output::deliver(&solution, asked, &args.output)?;
    if asked.was_interrupted { Err(Failure::Interrupted) } else { Ok(()) }
}

fn example() -> Result<Problem> {
    tracing::info!(target: lrqo::NOTICE, "no INPUT, so this is the built-in example: a 5-regular graph on 200 vertices");
    let edges = generate::graphs::regular(200, 5, &mut generate::random(0))?;
    Ok(Problem::graph(200, edges.into_iter().map(|(i, j)| (i as usize, j as usize, 1.0)))?)
}
