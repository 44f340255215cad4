//! `run`: read, solve, report.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Instant;

use lrqo::Problem;

use crate::args::{FactorArgs, OutputArgs, ReadArgs, SearchArgs};
use crate::failure::{Failure, Result};
use crate::{generate, output, terminal};

#[derive(clap::Args)]
pub struct RunArgs {
    /// A graph, a matrix or a factor; `-` is standard input [default: a built-in example]
    input: Option<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    factor: FactorArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &RunArgs) -> Result<()> {
    let start = Instant::now();
    let inputs = [&args.input, &args.factor.factor].into_iter().filter_map(|path| path.as_deref());
    output::check_outputs(&[args.output.output.as_deref(), args.output.csv.as_deref()], inputs)?;
    let mut settings = args.factor.settings()?;
    args.search.apply(&mut settings);
    settings.validate()?;
    let problem = args.input.as_deref().map_or_else(example, |path| Ok(args.read.read(path)?.problem))?;
    if let Some(path) = &args.search.start {
        settings.start = Some(lrqo_io::read_labels(path, &problem)?.labels);
    }
    let read = start.elapsed().as_secs_f64();
    settings.time_limit = settings.time_limit.map(|limit| (limit - read).max(0.0));

    let (control, interrupted) = terminal::control()?;
    let solved = lrqo::solve_with(&problem, &settings, &control);
    terminal::clear_bar();
    let mut solution = solved?;
    solution.seconds.read = read;
    solution.seconds.total = start.elapsed().as_secs_f64();
    output::deliver(&solution, &args.output)?;
    if interrupted.load(Ordering::Relaxed) { Err(Failure::Interrupted) } else { Ok(()) }
}

fn example() -> Result<Problem> {
    tracing::info!(target: lrqo::NOTICE, "no INPUT, so this is the built-in example: a 5-regular graph on 200 vertices");
    let edges = generate::graphs::regular(200, 5, &mut generate::random(0))?;
    Ok(Problem::graph(200, edges.into_iter().map(|(i, j)| (i as usize, j as usize, 1.0)))?)
}
