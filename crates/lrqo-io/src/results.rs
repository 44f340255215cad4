//! Labels in and out: results, CSV by vertex name, and plain lists.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use lrqo::{Label, Problem, Solution, Unsolved};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::archive::ZIP_MAGIC;
use crate::error::{Error, Result, require};
use crate::options::ReadOptions;
use crate::source::{uncompressed, with_bytes};
use crate::text::{Rows, Separator, Text, digits, unquote};

/// The newest format versions.
pub(crate) const RESULT_VERSION: u32 = 1;
const CHECKPOINT_VERSION: u32 = 3;

/// Labels from a file, and whatever the file claims about them.
#[derive(Clone, Debug, Default, Deserialize)]
#[non_exhaustive]
pub struct Labelling {
    /// One for each vertex, in the problem's order.
    pub labels: Vec<Label>,
    /// The problem's place in its batch, if the result is one of a batch's.
    pub index: Option<usize>,
    /// That batch.
    pub batch: Option<lrqo::BatchRecord>,
    /// The number of labels, if the file is a result.
    pub k: Option<usize>,
    /// The recorded score, if the file is a result.
    pub score: Option<f64>,
    /// What the score means, if the file is a result.
    pub objective: Option<lrqo::ObjectiveKind>,
    /// The offset that the score includes, if the file is a result. Those of the first release give none.
    pub offset: Option<f64>,
    /// The answers that a result keeps beside its own.
    #[serde(default)]
    pub alternatives: Vec<lrqo::Alternative>,
    /// The states that the labels choose, if the file is a result of a channel that has its own.
    #[serde(default)]
    pub z: Vec<[f64; 2]>,
    names: Option<Vec<String>>,
}

/// Reads a result, a CSV file of `vertex,label`, or plain labels in order. Named labels are put in the
/// order of the problem's vertices.
pub fn read_labels(path: &Path, problem: &Problem) -> Result<Labelling> {
    with_bytes(path, |bytes| {
        let (bytes, options) = (without_arrays(bytes)?, ReadOptions::default());
        let text = Text::new(&bytes, &options)?;
        let mut labelling = if text.as_str().trim_start().starts_with('{') {
            from_json(text.as_str(), RESULT_VERSION)?
        } else {
            from_rows(&text)?
        };
        if let Some(names) = labelling.names.take() {
            for labels in labelling
                .alternatives
                .iter_mut()
                .map(|answer| &mut answer.labels)
                .chain([&mut labelling.labels])
            {
                *labels = in_problem_order(&names, labels, problem)?;
            }
        }
        Ok(labelling)
    })
}

/// Reads a result that `lrqo` wrote.
pub fn read_solution(path: &Path) -> Result<Solution> {
    read_json(path, RESULT_VERSION)
}

/// Reads a file of one result, or of a batch's, each as a [`Solution`] or a [`Labelling`]. `visit` gets them in order.
pub fn read_results<T: DeserializeOwned>(
    path: &Path,
    mut visit: impl FnMut(std::result::Result<T, Unsolved>),
) -> Result<()> {
    with_bytes(path, |bytes| {
        let (bytes, options) = (without_arrays(bytes)?, ReadOptions::default());
        // A shard may have no problem at all.
        if bytes.is_empty() {
            return Ok(());
        }
        let (text, mut start) = (Text::new(&bytes, &options)?, 0);
        let mut values = serde_json::Deserializer::from_str(text.as_str()).into_iter::<Head>();
        while let Some(value) = values.next() {
            let (head, end) = (value.map_err(damaged)?, values.byte_offset());
            let one = text.as_str()[start..end].trim_start();
            let answer = match head.error {
                Some(_) => head.parse(one, RESULT_VERSION).map(Err),
                None => head.parse(one, RESULT_VERSION).map(Ok),
            };
            visit(answer.map_err(|error| error.on_line(Some(text.line_at(end - one.len()))))?);
            start = end;
        }
        Ok(())
    })
}

/// Reads a checkpoint that was stored as JSON.
pub fn read_checkpoint(path: &Path) -> Result<lrqo::Checkpoint> {
    read_json(path, CHECKPOINT_VERSION)
}

fn read_json<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    with_bytes(path, |bytes| {
        from_json(Text::new(&uncompressed(bytes)?, &ReadOptions::default())?.as_str(), newest)
    })
}

fn damaged(error: serde_json::Error) -> Error {
    Error::at(
        error.line(),
        format_args!("this is not the kind of file that is wanted here, or not all of one: {error}"),
    )
}

/// What tells how the rest of a stored record is to be read.
#[derive(Deserialize)]
struct Head {
    format_version: Option<u32>,
    error: Option<IgnoredAny>,
}

impl Head {
    fn parse<T: DeserializeOwned>(&self, text: &str, newest: u32) -> Result<T> {
        let version = self.format_version.unwrap_or(1);
        require!(
            (1..=newest).contains(&version),
            "the format version is {version}, and this release reads up to version {newest}: upgrade it"
        );
        serde_json::from_str(text).map_err(damaged)
    }
}

fn from_json<T: DeserializeOwned>(text: &str, newest: u32) -> Result<T> {
    serde_json::from_str::<Head>(text).map_err(damaged)?.parse(text, newest)
}

/// The file unpacked, unless it is one that `--arrays` wrote.
fn without_arrays(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    let are_arrays = bytes.starts_with(b"MATLAB ")
        || bytes.starts_with(ZIP_MAGIC) && memchr::memmem::find(bytes, b"labels.npy").is_some();
    require!(
        !are_arrays,
        "this is a file of arrays, but what is wanted is a result as JSON, or labels as text"
    );
    uncompressed(bytes)
}

fn is_label_heading(field: &str) -> bool {
    unquote(field).to_lowercase().starts_with("label")
}

/// The vertex and label columns of a header. With only two, the vertex column may have any name.
fn columns(header: &[&str]) -> Option<(usize, usize)> {
    let label = header.iter().rposition(|field| is_label_heading(field))?;
    if header.len() == 2 {
        return Some((1 - label, label));
    }
    let named = |name: &str| header.iter().position(|field| unquote(field).eq_ignore_ascii_case(name));
    named("vertex").zip(named("label"))
}

fn from_rows(text: &Text<'_>) -> Result<Labelling> {
    let label = |rows: &Rows<'_>, field: &str| {
        rows.index(field, 0, lrqo::MAX_K)
            .map(|label| label as Label)
            .map_err(|_| rows.error(format_args!("{field:?} is not a label")))
    };
    let (mut labelling, mut rows) = (Labelling::default(), text.table_rows());
    let is_header = |fields: &[&str]| fields.last().is_some_and(|last| is_label_heading(last));
    if rows.advance()?
        && let Some((vertex_column, label_column)) = columns(&rows.fields)
    {
        let (names, width) = (labelling.names.insert(Vec::new()), rows.fields.len());
        while rows.advance_to_any()? {
            if !rows.fields.is_empty() {
                rows.expect_fields(width, "as in the header")?;
                let name = unquote(rows.fields[vertex_column]);
                names.push(name.strip_prefix('\'').unwrap_or(&name).into());
                labelling.labels.push(label(&rows, rows.fields[label_column])?);
            }
        }
        return Ok(labelling);
    }
    let mut rows = Rows::new(text.as_str(), Separator::Spaces);
    while rows.advance()? {
        let fields = rows
            .fields
            .iter()
            .flat_map(|field| field.split([',', ';', '[', ']', ' ', '\t']))
            .filter(|field| !field.is_empty());
        for field in
            fields.filter(|_| !(labelling.labels.is_empty() && is_header(&rows.fields))).collect::<Vec<_>>()
        {
            labelling.labels.push(label(&rows, field)?);
        }
    }
    Ok(labelling)
}

fn in_problem_order(names: &[String], labels: &[Label], problem: &Problem) -> Result<Vec<Label>> {
    let n = problem.n();
    require!(
        labels.len() == n && names.len() == n,
        "there are {} labels, but the problem has n = {n}",
        labels.len()
    );
    if problem.names() == Some(names) {
        return Ok(labels.to_vec());
    }
    let by_name: HashMap<&str, Label> =
        names.iter().map(String::as_str).zip(labels.iter().copied()).collect();
    let label_of = |name: Cow<'_, str>| {
        by_name
            .get(&*name)
            .copied()
            .ok_or_else(|| Error::new(format_args!("there is no label for the vertex {name:?}")))
    };
    (0..n).map(|i| label_of(vertex_name(problem.names(), i))).collect()
}

/// Vertices with no names of their own count from 1.
fn vertex_name(names: Option<&[String]>, i: usize) -> Cow<'_, str> {
    names.and_then(|names| names.get(i)).map_or_else(|| (i + 1).to_string().into(), Cow::from)
}

/// Writes `vertex,label` rows, under the input's own names or else counted from 1.
pub fn write_labels(mut out: impl Write, solution: &Solution) -> io::Result<()> {
    writeln!(out, "vertex,label")?;
    let mut labels = solution.labels.iter().enumerate();
    labels.try_for_each(|(i, label)| {
        writeln!(out, "{},{label}", csv_text(&vertex_name(solution.names.as_deref(), i)))
    })
}

/// Text as a CSV field. An apostrophe goes before anything that a spreadsheet would run as a formula.
///
/// ```
/// assert_eq!(lrqo_io::csv_text("=1+1"), "\"'=1+1\"");
/// ```
pub fn csv_text(text: &str) -> String {
    let is_negative_number = text.strip_prefix('-').and_then(digits).is_some();
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(char::is_control);
    match (is_formula && !is_negative_number, text.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c)))
    {
        (false, true) if !text.is_empty() => text.into(),
        (guard, _) => format!("\"{}{}\"", if guard { "'" } else { "" }, text.replace('"', "\"\"")),
    }
}
