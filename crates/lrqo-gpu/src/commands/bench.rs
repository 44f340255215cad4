//! `bench`: run a plan's cells, going on from where an earlier run stopped.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Instant;

use lrqo::{Control, Shard, Solution};
use lrqo_io::{Input, Kind, ReadOptions};

use crate::bench::improvements::Improvements;
use crate::bench::journal::{self, Journal, Record};
use crate::bench::plan::{Cell, Plan, Source, recipe};
use crate::bench::summary::{self, Published, describe};
use crate::bench::{plots, tables};
use crate::failure::{Failure, Result};
use crate::generate::Family;
use crate::{legacy, output, terminal};

#[derive(clap::Args)]
pub struct BenchArgs {
    /// Instances × methods × ranks × K × seeds × devices
    #[arg(value_name = "PLAN.toml")]
    plan: PathBuf,
    /// The folder for results and reports [default: results/PLAN]
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Run only every N-th cell, from the I-th; the shards may share one folder
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Run the cells that failed before again
    #[arg(long)]
    retry_failed: bool,
    /// Check the plan and list the cells that are left, but run nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let plan = Plan::read(&args.plan)?;
    let published = summary::read_published(&plan.published)?;
    let folder = args
        .output
        .clone()
        .unwrap_or_else(|| Path::new("results").join(args.plan.file_stem().unwrap_or_default()));
    let journal = (!args.dry_run).then(|| Journal::open(&folder, args.shard)).transpose()?;
    let earlier = latest_records(&plan, &folder)?;
    let is_left = |cell: &&Cell| {
        earlier.get(&cell.key()).is_none_or(|record| args.retry_failed && record.error.is_some())
    };
    let (first, step) = args.shard.map_or((0, 1), |shard| (shard.index(), shard.count()));
    let cells: Vec<&Cell> = plan.cells.iter().skip(first).step_by(step).filter(is_left).collect();
    let Some(mut journal) = journal else {
        return output::print(|out| cells.iter().try_for_each(|cell| writeln!(out, "{}", title(cell))));
    };

    let (control, interrupted) = terminal::control()?;
    let mut loaded: Option<(&Source, Result<(Input, f64)>)> = None;
    for (done, &cell) in cells.iter().enumerate() {
        loaded.take_if(|(source, _)| **source != cell.source);
        let (_, instance) = loaded.get_or_insert_with(|| (&cell.source, load(&cell.source, &plan.folder)));
        let improvements = Improvements::default();
        let mut outcome = instance
            .clone()
            .and_then(|(input, read)| solve(cell, &input, read, &improvements.watch(&control, read)));
        terminal::clear_bar();
        if interrupted.load(Ordering::Relaxed) {
            break;
        }
        match &mut outcome {
            Ok(solution) => {
                let (score, seconds) = (output::number(solution.score), solution.seconds.total);
                tracing::info!(target: lrqo::NOTICE, "[{}/{}] {}: {score} in {seconds:.2} s", done + 1, cells.len(), title(cell));
                if !plan.keep_labels {
                    (solution.labels, solution.names) = (Vec::new(), None);
                }
            }
            Err(cause) => tracing::warn!("{} failed: {cause}", title(cell)),
        }
        journal.append(&Record::new(cell.clone(), outcome, improvements.take()))?;
    }
    report(&plan, &published, &folder)?;
    if interrupted.load(Ordering::Relaxed) { Err(Failure::Interrupted) } else { Ok(()) }
}

fn title(cell: &Cell) -> String {
    let seed = cell.settings.get("seed").map_or(String::new(), |seed| format!(" seed={seed}"));
    format!("{}: {}{seed}", cell.source.name(), describe(cell, &[]))
}

/// By cell. A success stands, whichever file a failure of the same cell is in.
fn latest_records(plan: &Plan, folder: &Path) -> Result<HashMap<String, Record>> {
    let mut records = journal::read_all(folder)?;
    records.sort_by_key(|record| record.result.is_some());
    let mut by_cell: HashMap<_, _> = records.into_iter().map(|record| (record.cell.key(), record)).collect();
    for cell in &plan.cells {
        if let Some(stored) = legacy::record_without_the_cpu(cell, |key| by_cell.get(key)).cloned() {
            by_cell.entry(cell.key()).or_insert(stored);
        }
    }
    Ok(by_cell)
}

/// The problem, and the seconds that reading it took.
fn load(source: &Source, folder: &Path) -> Result<(Input, f64)> {
    let mut start = Instant::now();
    let input = match source {
        Source::File(path, options) => {
            let mut options = options.clone();
            for name in [&mut options.direct, &mut options.states].into_iter().flatten() {
                let beside = folder.join(&name);
                if beside.is_file() {
                    *name = beside.display().to_string();
                }
            }
            lrqo_io::read(&folder.join(path), &options)?
        }
        Source::Generated(line, seed) => {
            let (mut recipe, mut bytes, mut options) = (recipe(line)?, Vec::new(), ReadOptions::default());
            recipe.seed = *seed;
            recipe.generate()?.0.write(&mut bytes).map_err(|error| Failure::Other(error.to_string()))?;
            options.kind = (recipe.family == Family::Channel).then_some(Kind::Factor);
            start = Instant::now();
            lrqo_io::read_bytes(line, &bytes, &options)?
        }
    };
    input.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok((input, start.elapsed().as_secs_f64()))
}

fn solve(cell: &Cell, input: &Input, read: f64, control: &Control) -> Result<Solution> {
    let mut settings = cell.to_settings(input.minimize == Some(true))?;
    settings.time_limit = settings.time_limit.map(|limit| (limit - read).max(0.0));
    let solved = catch_unwind(AssertUnwindSafe(|| lrqo::solve_with(&input.problem, &settings, control)));
    let mut solution = solved.map_err(|_| Failure::Other("the solver crashed".into()))??;
    solution.seconds.add_reading(read);
    Ok(solution)
}

fn report(plan: &Plan, published: &[Published], folder: &Path) -> Result<()> {
    let mut by_cell = latest_records(plan, folder)?;
    let records: Vec<Record> = plan.cells.iter().filter_map(|cell| by_cell.remove(&cell.key())).collect();
    let rows = summary::rows(&records);
    let plots = plots::plots(&rows);
    for plot in &plots {
        let mut svg = String::new();
        plot.draw(&mut svg).map_err(|error| Failure::Other(format!("cannot draw {}: {error}", plot.file)))?;
        output::save(&folder.join(plot.file), |out| out.write_all(svg.as_bytes()))?;
    }
    output::save(&folder.join("results.csv"), |out| tables::write_csv(out, &records))?;
    let (planned, plots) = (plan.cells.len(), &plots.iter().map(|plot| plot.file).collect::<Vec<_>>());
    let report =
        tables::Report { title: &plan.title, records: &records, rows: &rows, published, planned, plots };
    output::save(&folder.join("report.md"), |out| report.write(out))?;
    let failed = records.iter().filter(|record| record.error.is_some()).count();
    output::print(|out| {
        writeln!(
            out,
            "{} of {planned} cells are done, {failed} of them failed: see {}",
            records.len(),
            folder.join("report.md").display()
        )
    })
}
