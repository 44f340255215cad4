//! The flags that several commands share, and their translation into the libraries' settings.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lrqo::{ArcsForm, Device, Embedding, Label, Method, Polish, Problem, Sampler, Scoring, Settings};
use lrqo_io::{Decimal, Format, Input, Kind, ReadOptions, Reading, Separator};

use crate::failure::Result;

/// Parses one of a library enum's names, and lists them in the help.
pub fn one_of<T>(names: impl IntoIterator<Item = &'static &'static str>) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: std::error::Error + Send + Sync + 'static> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct ReadArgs {
    /// What the input stands for [default: from its content]
    #[arg(long = "as", value_name = "KIND", value_parser = one_of::<Kind>(Kind::NAMES))]
    kind: Option<Kind>,
    /// The input's layout [default: from its content]
    #[arg(long, value_parser = one_of::<Format>(Format::NAMES))]
    format: Option<Format>,
    /// Which array of an .npz or .mat file, which file of an archive, or which instance of an OR-Library file (from 1)
    #[arg(long, value_name = "NAME")]
    select: Option<String>,
    /// A channel's direct path d, for ‖Hz + d‖²: an array of the same file, or another file
    #[arg(long, value_name = "NAME_OR_FILE")]
    direct: Option<String>,
    /// What a channel's labels stand for, K values or n × K: an array of the same file, another file, qam4, qam16 or qam64
    #[arg(long, value_name = "NAME_OR_FILE")]
    states: Option<String>,
    /// A letter for each axis: n elements, r receivers or a factor's columns, b batch; r and b may repeat, and those of length 1 need none
    #[arg(long, value_name = "LETTERS")]
    axes: Option<String>,
    /// The edges' weight column or attribute: its name, a column's number from 1, or none
    #[arg(long, value_name = "COLUMN")]
    weight_column: Option<String>,
    /// Whether a table's first row names its columns
    #[arg(long, value_parser = PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes"))]
    header: Option<bool>,
    /// What stands between the fields of a row [default: from the content]
    #[arg(long, value_parser = one_of::<Separator>(Separator::NAMES))]
    separator: Option<Separator>,
    /// The decimal mark; the other may then group thousands
    #[arg(long, value_parser = one_of::<Decimal>(Decimal::NAMES))]
    decimal: Option<Decimal>,
    /// The code page of a file that is not Unicode, such as windows-1251
    #[arg(long)]
    encoding: Option<String>,
}

impl ReadArgs {
    /// Reads the file, and tells the user how it was taken.
    pub fn read(&self, path: &Path) -> Result<Input> {
        let input = lrqo_io::read(path, &self.options())?;
        announce(&input.description, &input.warnings);
        Ok(input)
    }

    /// The same, for a file that may hold a batch.
    pub fn read_any(&self, path: &Path) -> Result<Reading> {
        let reading = Reading::of_file(path, &self.options())?;
        match &reading {
            Reading::One(input) => announce(&input.description, &input.warnings),
            Reading::Many(batch) => announce(&batch.description, &batch.warnings),
        }
        Ok(reading)
    }

    /// The direct path and the states, where they name files.
    pub fn companion_files(&self) -> [Option<&Path>; 2] {
        [&self.direct, &self.states].map(|name| name.as_deref().map(Path::new).filter(|path| path.exists()))
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.kind = self.kind;
        options.format = self.format;
        options.select = self.select.clone();
        options.weight_column = self.weight_column.clone();
        options.direct = self.direct.clone();
        options.states = self.states.clone();
        options.axes = self.axes.clone();
        options.header = self.header;
        options.separator = self.separator;
        options.decimal = self.decimal;
        options.encoding = self.encoding.clone();
        options
    }
}

pub fn announce(description: &str, warnings: &[String]) {
    tracing::info!(target: lrqo::NOTICE, "{description}");
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
}

#[derive(Args)]
#[command(next_help_heading = "Problem and factor")]
pub struct FactorArgs {
    /// The number of labels [default: 3, 2 for a QUBO or an Ising model, or that of --states]
    #[arg(short)]
    k: Option<usize>,
    /// The rank to search [default: 2, an input factor's true rank, or all columns of --factor]
    #[arg(long)]
    rank: Option<usize>,
    /// Look for the lowest score [default: as the file says, or for an Ising or dimod model]
    #[arg(long)]
    minimize: bool,
    /// Look for the highest score, whatever the file says
    #[arg(long, conflicts_with = "minimize")]
    maximize: bool,
    /// How the factor is made [default: normalized for graphs and sparse matrices, else spectral]
    #[arg(long, value_parser = one_of::<Embedding>(Embedding::NAMES))]
    embedding: Option<Embedding>,
    /// What candidates are compared by: the full objective, or ‖V†z‖²
    #[arg(long, default_value_t = Scoring::Full, value_parser = one_of::<Scoring>(Scoring::NAMES))]
    score: Scoring,
    /// The eigensolver's relative residual [default: 1e-10 where that is cheap]
    #[arg(long)]
    tolerance: Option<f64>,
    /// Search this factor, and score INPUT
    #[arg(long, value_name = "V.npy", conflicts_with = "embedding")]
    pub factor: Option<PathBuf>,
    /// Fixes every random choice
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// CPU threads; the answer does not depend on it [default: one for each core]
    #[arg(long)]
    threads: Option<usize>,
    /// The memory that elimination or branch may take [default: 2]
    #[arg(long, value_name = "GB", allow_negative_numbers = true)]
    memory_limit: Option<f64>,
}

impl FactorArgs {
    /// The flags overrule the file.
    pub fn minimizes(&self, input: &Input) -> bool {
        self.minimize || (input.minimize == Some(true) && !self.maximize)
    }

    pub fn settings_for(&self, input: &Input) -> Result<Settings> {
        let mut settings = self.settings()?;
        settings.minimize = self.minimizes(input);
        Ok(settings)
    }

    pub fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::default();
        settings.k = self.k;
        settings.rank = self.rank;
        settings.minimize = self.minimize;
        settings.embedding = self.embedding;
        settings.seed = self.seed;
        settings.scoring = self.score;
        settings.tolerance = self.tolerance;
        settings.threads = self.threads;
        settings.memory_limit = self.memory_limit;
        settings.factor = self.factor.as_deref().map(lrqo_io::read_factor).transpose()?;
        Ok(settings)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct SearchArgs {
    /// How candidates are found
    #[arg(long, default_value_t = Method::Auto, value_parser = one_of::<Method>(Method::NAMES))]
    method: Method,
    /// The local search that follows [default: auto; greedy with a named --method, --shard or --checkpoint]
    #[arg(long, value_parser = one_of::<Polish>(Polish::NAMES.iter().filter(|&&name| name != "default")))]
    polish: Option<Polish>,
    /// auto, cpu, gpu, gpu:N, all, or a comma list
    #[arg(long, default_value = "auto")]
    device: Device,
    /// Search for this long, or until the answer is proven or independent runs agree; a greedy polish ends sooner
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// End as soon as the score is this good
    #[arg(long, value_name = "SCORE", allow_hyphen_values = true)]
    target: Option<f64>,
    /// End as soon as the gap to the bound is at most this, such as 0.05 for 5%; exact searches prune by it
    #[arg(long, value_name = "FRACTION", allow_negative_numbers = true)]
    gap: Option<f64>,
    /// The algorithm of --method arcs
    #[arg(long, default_value_t = ArcsForm::Auto, value_parser = one_of::<ArcsForm>(ArcsForm::NAMES))]
    arcs: ArcsForm,
    /// How --method sample draws directions
    #[arg(long, default_value_t = Sampler::Sphere, value_parser = one_of::<Sampler>(Sampler::NAMES))]
    sampler: Sampler,
    /// How many directions to draw [default: 100000, or fewer on a large problem]
    #[arg(long)]
    samples: Option<u64>,
    /// Draw as many as the paper's bound asks for an accuracy of 1 − ε
    #[arg(long)]
    epsilon: Option<f64>,
    /// The chance that this bound fails [default: 0.01]
    #[arg(long)]
    delta: Option<f64>,
    /// Start local search from these labels, or from this result's
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Solve the SDP relaxation in full, even where that is not cheap, for a tighter bound
    #[arg(long)]
    sdp_bound: bool,
    /// Also return the best N distinct answers, under `alternatives`
    #[arg(long, value_name = "N", default_value_t = 1)]
    keep: usize,
}

impl SearchArgs {
    pub fn start_for(&self, problem: &Problem) -> Result<Option<Vec<Label>>> {
        self.start.as_deref().map(|path| Ok(lrqo_io::read_labels(path, problem)?.labels)).transpose()
    }

    pub fn apply(&self, settings: &mut Settings) {
        settings.method = self.method;
        settings.polish = self.polish.unwrap_or(Polish::Default);
        settings.device = self.device.clone();
        settings.time_limit = self.time_limit;
        settings.target = self.target;
        settings.gap = self.gap;
        settings.arcs = self.arcs;
        settings.sampler = self.sampler;
        settings.samples = self.samples;
        settings.epsilon = self.epsilon;
        settings.delta = self.delta;
        settings.sdp_bound = self.sdp_bound;
        settings.keep = self.keep;
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print the result as JSON; a batch has one on each line
    #[arg(long)]
    pub json: bool,
    /// Write the result as JSON to this file; until then, a long run keeps its best in FILE.partial
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write the labels as CSV, under the input's own vertex names; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Write the labels, the phases or states z, the score, the bound and whether it is optimal, as .npz or .mat
    #[arg(long, value_name = "FILE")]
    pub arrays: Option<PathBuf>,
}

pub fn seconds(text: &str) -> std::result::Result<std::time::Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| std::time::Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}
