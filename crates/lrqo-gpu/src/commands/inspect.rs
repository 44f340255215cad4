//! `inspect`: what was read, its spectrum, what each method would cost, and the plan of a run.

use std::io::{self, Write};
use std::path::PathBuf;

use lrqo::{Inspection, Shard};
use lrqo_io::{Format, Kind, Reading};

use crate::args::{FactorArgs, ReadArgs, SearchArgs};
use crate::failure::Result;
use crate::output;

#[derive(clap::Args)]
pub struct InspectArgs {
    /// A graph, a model, a matrix, a factor or a channel; `-` is standard input
    input: PathBuf,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    factor: FactorArgs,
    #[command(flatten)]
    search: SearchArgs,
    /// Plan for part I of N of the search
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

pub fn run(args: &InspectArgs) -> Result<()> {
    let mut settings = args.factor.settings()?;
    args.search.apply(&mut settings);
    settings.shard = args.shard;
    let (problem, format, kind, description, warnings) = match args.read.read_any(&args.input)? {
        Reading::One(input) => {
            settings.minimize = args.factor.minimizes(&input);
            (input.problem, input.format, input.kind, input.description, input.warnings)
        }
        Reading::Many(batch) => {
            let description = format!("{}; the rest is about its first problem", batch.description);
            (batch.problem(0)?, batch.format, batch.kind, description, batch.warnings)
        }
    };
    settings.start = args.search.start_for(&problem)?;
    let (inspection, description) = (lrqo::inspect(&problem, &settings)?, &description);
    let report = Report { format, kind, description, warnings: &warnings, inspection: &inspection };
    output::print(|out| {
        if args.json { output::json(out, &report) } else { describe(out, description, &inspection) }
    })
}

#[derive(serde::Serialize)]
struct Report<'a> {
    format: Format,
    kind: Kind,
    description: &'a str,
    warnings: &'a [String],
    #[serde(flatten)]
    inspection: &'a Inspection,
}

fn describe(out: &mut dyn Write, description: &str, found: &Inspection) -> io::Result<()> {
    let short = |value: f64| output::rounded(value, 6);
    let eigenvalues: Vec<String> = found.eigenvalues.iter().map(|&value| short(value)).collect();
    writeln!(out, "input             {description}")?;
    writeln!(
        out,
        "problem           n = {}, K = {}, rank {}, {} objective",
        found.n, found.k, found.rank, found.objective
    )?;
    writeln!(out, "top eigenvalues   {} (residual {:.0e})", eigenvalues.join(", "), found.residual)?;
    writeln!(out, "energy captured   {:.2}%", 100.0 * found.energy_captured)?;
    writeln!(out, "eigengap          {}", short(found.eigengap))?;
    writeln!(
        out,
        "incoherence       {:.2} (1 is even, {:.0} the most)",
        found.incoherence,
        (found.n as f64).sqrt()
    )?;
    writeln!(out, "truncation error  up to about {} in z†Qz", short(found.truncation_error_bound))?;
    writeln!(out, "\n{}\n", found.verdict)?;
    for cost in &found.methods {
        writeln!(out, "{:<10} {}", cost.method, cost.note)?;
    }
    writeln!(out, "{:<10} takes {}: {}", "auto", found.auto, found.auto_reason)?;
    if !found.bounds.is_empty() {
        writeln!(out, "\nBounds after the polish:")?;
    }
    found.bounds.iter().try_for_each(|cost| writeln!(out, "{:<19} {}", cost.bound_by, cost.note))?;
    writeln!(out, "\nThe plan, which ends once the answer is proven:")?;
    found.plan.iter().try_for_each(|step| writeln!(out, "{step}"))
}
