//! A sweep's plan, checked in full and expanded into cells before any work.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use clap::Parser;
use lrqo::{Embedding, Method, Polish, Sampler, Scoring, Settings};
use lrqo_io::ReadOptions;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};
use crate::generate::Recipe;

const MAX_CELLS: usize = 1_000_000;

/// Declares the keys that the plan and each of its `[[sweep]]` tables may have. A sweep inherits the plan's.
macro_rules! keys {
    ($($key:ident: $type:ty),* $(,)?) => {
        #[derive(Clone, Default, Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Sweep { $($key: Option<$type>),* }

        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct PlanFile {
            title: Option<String>,
            #[serde(default)]
            published: Vec<PathBuf>,
            keep_labels: Option<bool>,
            #[serde(default)]
            sweep: Vec<Sweep>,
            $($key: Option<$type>),*
        }

        impl PlanFile {
            fn completed(&self, sweep: &Sweep) -> Sweep {
                Sweep { $($key: sweep.$key.clone().or_else(|| self.$key.clone())),* }
            }
        }
    };
}

keys! {
    instances: Vec<String>, read: ReadOptions, generate: Vec<String>, sizes: Vec<usize>, seeds: Vec<u64>,
    methods: Vec<Method>, ranks: Vec<usize>, k: Vec<usize>, devices: Vec<String>, polishes: Vec<Polish>,
    embeddings: Vec<Embedding>, samples: Vec<u64>, samplers: Vec<Sampler>, time_limits: Vec<f64>,
    score: Scoring, minimize: bool, maximize: bool, sdp_bound: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// A path from the plan's folder, and how to read it.
    File(PathBuf, ReadOptions),
    /// The arguments of `gen`, and the seed.
    Generated(String, u64),
}

/// One run. Its settings are under the names that [`Settings`] deserialises from, with defaults left out,
/// so a cell keeps its identity when a later release adds a setting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub source: Source,
    pub settings: std::collections::BTreeMap<String, serde_json::Value>,
}

pub struct Plan {
    pub title: String,
    pub folder: PathBuf,
    pub published: Vec<PathBuf>,
    pub keep_labels: bool,
    /// Those of one instance are next to each other.
    pub cells: Vec<Cell>,
}

#[derive(Parser)]
#[command(name = "generate", no_binary_name = true, disable_help_flag = true)]
struct RecipeLine {
    #[command(flatten)]
    recipe: Recipe,
}

pub fn recipe(line: &str) -> Result<Recipe> {
    let cause = |error: clap::Error| {
        error.to_string().split("\n\n").next().unwrap_or_default().replace("error: ", "").replace("\n ", "")
    };
    let parsed =
        RecipeLine::try_parse_from(line.split_whitespace()).map_err(|error| Failure::Usage(cause(error)));
    parsed
        .and_then(|line| line.recipe.validate().map(|()| line.recipe))
        .map_err(|cause| Failure::Usage(format!("`generate` has {line:?}: {cause}")))
}

impl Source {
    /// What published values are listed under.
    pub fn name(&self) -> String {
        match self {
            Self::File(path, _) => {
                // The end of `ising2.5-100` or `g05_60.0` is no extension.
                let is_extension =
                    |end: &OsStr| end.as_encoded_bytes().first().is_some_and(u8::is_ascii_alphabetic);
                let name = if path.extension().is_some_and(is_extension) {
                    path.file_stem()
                } else {
                    path.file_name()
                };
                name.unwrap_or_default().to_string_lossy().into()
            }
            Self::Generated(line, _) => line.clone(),
        }
    }

    /// A file may also be listed without all that follows its last dot.
    pub fn is_named(&self, name: &str) -> bool {
        self.name() == name || matches!(self, Self::File(path, _) if path.file_stem() == Some(name.as_ref()))
    }
}

impl Cell {
    pub fn key(&self) -> String {
        serde_json::json!(self).to_string()
    }

    fn word(&self, setting: &str) -> Option<&str> {
        self.settings.get(setting)?.as_str()
    }

    pub fn uses_factor(&self) -> bool {
        self.word("method").unwrap_or("auto").parse().is_ok_and(Method::uses_factor)
    }

    /// `is_minimized` is the instance's own direction, which the cell may overrule.
    pub fn to_settings(&self, is_minimized: bool) -> Result<Settings> {
        let mut given = self.settings.clone();
        let is_maximized = given.remove("maximize").is_some_and(|on| on == true);
        let mut settings: Settings = serde_json::from_value(serde_json::json!(given))
            .map_err(|error| Failure::Usage(error.to_string()))?;
        // Stored sweeps leave out the greedy polish, so a cell without one must go on meaning that.
        if !self.settings.contains_key("polish") {
            settings.polish = Polish::Greedy;
        }
        settings.minimize |= is_minimized && !is_maximized;
        settings.validate()?;
        Ok(settings)
    }
}

impl Plan {
    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::Usage(format!("{}: {}", path.display(), cause.to_string().trim_end()))
        };
        let file: PlanFile = toml::from_str(&lrqo_io::read_text(path)?).map_err(|error| refuse(&error))?;
        let folder = path.parent().unwrap_or(Path::new("")).to_path_buf();
        let sweeps = if file.sweep.is_empty() { &[Sweep::default()][..] } else { &file.sweep };
        let (mut cells, mut seen, mut sources) =
            (Vec::new(), HashSet::new(), std::collections::HashMap::new());
        for sweep in sweeps {
            cells.extend(
                file.completed(sweep)
                    .cells(&folder)
                    .map_err(|cause| refuse(&cause))?
                    .into_iter()
                    .filter(|cell| seen.insert(cell.key())),
            );
        }
        cells.sort_by_cached_key(|cell| {
            let next = sources.len();
            *sources.entry(serde_json::json!(cell.source).to_string()).or_insert(next)
        });
        let title =
            file.title.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into());
        let published = file.published.iter().map(|table| folder.join(table)).collect();
        Ok(Self { title, folder, published, keep_labels: file.keep_labels.unwrap_or(true), cells })
    }
}

impl Sweep {
    fn cells(&self, folder: &Path) -> Result<Vec<Cell>> {
        use serde_json::{Value, json};
        if self.minimize == Some(true) && self.maximize == Some(true) {
            return Err(Failure::Usage("give `minimize` or `maximize`, not both".into()));
        }
        let axes = [
            ("seeds", "seed", json!(self.seeds)),
            ("k", "k", json!(self.k)),
            ("methods", "method", json!(self.methods)),
            ("ranks", "rank", json!(self.ranks)),
            ("embeddings", "embedding", json!(self.embeddings)),
            ("samplers", "sampler", json!(self.samplers)),
            ("samples", "samples", json!(self.samples)),
            ("polishes", "polish", json!(self.polishes)),
            ("time_limits", "time_limit", json!(self.time_limits)),
            ("devices", "device", json!(self.devices)),
            ("score", "score", json!(self.score.map(|score| [score]))),
            ("minimize", "minimize", json!(self.minimize.map(|on| [on]))),
            ("maximize", "maximize", json!(self.maximize.map(|on| [on]))),
            ("sdp_bound", "sdp_bound", json!(self.sdp_bound.map(|on| [on]))),
        ];
        let defaults = json!({ "seed": 0, "method": "auto", "polish": "greedy", "sampler": "sphere", "device": "auto", "score": "full", "minimize": false, "maximize": false, "sdp_bound": false });
        let mut cells: Vec<Cell> = self
            .sources(folder)?
            .into_iter()
            .map(|source| Cell { source, settings: Default::default() })
            .collect();
        for (key, setting, values) in axes {
            let Value::Array(values) = values else { continue };
            let refuse = |cause: &dyn std::fmt::Display| Failure::Usage(format!("`{key}`: {cause}"));
            if values.is_empty() || cells.len() * values.len() > MAX_CELLS {
                return Err(refuse(&format_args!(
                    "a list needs a value, and a sweep can have at most {MAX_CELLS} cells"
                )));
            }
            for value in &values {
                let alone = Cell { settings: [(setting.into(), value.clone())].into(), ..cells[0].clone() };
                if value.is_null() {
                    return Err(refuse(&"a number must be finite"));
                }
                alone.to_settings(false).map_err(|cause| refuse(&cause))?;
            }
            let with = |mut cell: Cell, value: &Value| {
                if let (Source::Generated(line, seed), "seed") = (&mut cell.source, setting) {
                    *seed = if line.contains("--seed") { *seed } else { value.as_u64().unwrap_or(0) };
                }
                if *value != defaults[setting] && applies(setting, &cell) {
                    cell.settings.insert(setting.into(), value.clone());
                }
                cell
            };
            cells =
                cells.iter().flat_map(|cell| values.iter().map(|value| with(cell.clone(), value))).collect();
        }
        Ok(cells)
    }

    fn sources(&self, folder: &Path) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for pattern in self.instances.iter().flatten() {
            let refuse = |cause: &dyn std::fmt::Display| {
                Failure::Usage(format!("`instances` has {pattern:?}: {cause}"))
            };
            let full = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(pattern);
            let mut paths: Vec<PathBuf> =
                glob::glob(&full.to_string_lossy()).map_err(|error| refuse(&error))?.flatten().collect();
            if paths.is_empty() {
                return Err(refuse(&"no file matches it, from the plan's folder"));
            }
            // G2 comes before G10.
            paths.sort_by_key(|path| path.as_os_str().len());
            let base = folder.strip_prefix(".").unwrap_or(folder);
            let relative = |path: &Path| {
                if Path::new(pattern).is_absolute() {
                    path.into()
                } else {
                    path.strip_prefix(".").unwrap_or(path).strip_prefix(base).unwrap_or(path).into()
                }
            };
            sources.extend(
                paths.iter().map(|path| Source::File(relative(path), self.read.clone().unwrap_or_default())),
            );
        }
        for line in self.generate.iter().flatten() {
            let sized = |n: &usize| format!("{line} -n {n}");
            for line in
                self.sizes.as_ref().map_or(vec![line.clone()], |sizes| sizes.iter().map(sized).collect())
            {
                sources.push(Source::Generated(line.clone(), recipe(&line)?.seed));
            }
        }
        if sources.is_empty() {
            Err(Failure::Usage("a sweep needs `instances` or `generate`".into()))
        } else {
            Ok(sources)
        }
    }
}

/// A setting that the cell's method ignores is left out, so that the cell runs once and not for each value.
fn applies(setting: &str, cell: &Cell) -> bool {
    let (method, uses_factor) = (cell.word("method").unwrap_or("auto"), cell.uses_factor());
    match setting {
        "rank" | "embedding" | "score" => uses_factor,
        "device" => {
            uses_factor || method == "anneal" || matches!(cell.word("polish"), Some("anneal" | "auto"))
        }
        "samples" | "sampler" => method == "sample",
        _ => true,
    }
}
