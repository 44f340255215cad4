//! Reads problems for [`lrqo`] from the files that people have, and writes its answers.
//!
//! ```
//! use lrqo_io::{Format, ReadOptions};
//!
//! let file = b"source,target,weight\nOslo,Bergen,2\nBergen,Bodo,0.5\n";
//! let input = lrqo_io::read_bytes("roads.csv", file, &ReadOptions::default())?;
//! assert_eq!((input.format, input.problem.n(), input.problem.edges()), (Format::Edges, 3, Some(2)));
//! # Ok::<(), lrqo_io::Error>(())
//! ```

mod archive;
mod array;
mod content;
mod error;
mod evidence;
mod formats;
mod interpret;
mod limits;
mod memory;
mod merge;
mod numbering;
mod options;
mod output;
mod results;
mod source;
mod text;
mod threads;

use std::io;
use std::path::Path;

use lrqo::{Factor, Problem};

pub use error::Error;
pub use memory::Array;
pub use options::{Decimal, Format, Kind, ReadOptions, Separator};
pub use output::{check_writable, write_file};
pub use results::{Labelling, csv_text, read_checkpoint, read_labels, read_solution, write_labels};

use content::Content;
use error::Result;

/// A problem, and how its file was taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Input {
    /// What was read.
    pub problem: Problem,
    /// The file's layout.
    pub format: Format,
    /// What it was taken for.
    pub kind: Kind,
    /// Whether it is meant to be minimised, if the file or its kind says. Solving does not look at this: put it in
    /// [`Settings::minimize`](lrqo::Settings::minimize).
    pub minimize: Option<bool>,
    /// One line for people: the file, the kind, the size, and what was merged.
    pub description: String,
    /// What was dropped, or settled by a rule that the user may not expect.
    pub warnings: Vec<String>,
}

impl Input {
    fn new(name: &str, format: Format, mut content: Content, options: &ReadOptions) -> Result<Self> {
        let kind = evidence::weigh(&mut content, format, options.kind)?;
        let (mut problem, size) = interpret::interpret(&mut content, kind)?;
        if let Some(names) = content.names {
            problem = problem.with_names(names)?;
        }
        let remarks: String = content.remarks.iter().map(|remark| format!("; {remark}")).collect();
        let description = format!("{name} is read as {} ({format}): {size}{remarks}", kind.noun());
        let warnings = content.warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
        Ok(Self { problem, format, kind, minimize: content.minimize, description, warnings })
    }
}

/// Reads a problem from `path`, or from standard input for `-`. The content tells the format, and it may be
/// compressed or in an archive.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Input> {
    source::with_bytes(path, |bytes| read_bytes(&source::display_name(path), bytes, options))
}

/// [`read`] for a file in memory. `name` is for messages, and its extension counts where the content leaves a doubt.
pub fn read_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Input> {
    formats::parse(name, bytes, options)
        .and_then(|(format, content)| Input::new(name, format, content, options))
        .map_err(|error| error.in_file(name))
}

/// Reads a factor V from any format that holds a matrix.
pub fn read_factor(path: &Path) -> Result<Factor> {
    source::with_bytes(path, |bytes| read_factor_bytes("", bytes))
}

/// [`read_factor`] for a file in memory. `name` is for messages.
pub fn read_factor_bytes(name: &str, bytes: &[u8]) -> Result<Factor> {
    let options = ReadOptions { kind: Some(Kind::Factor), ..ReadOptions::default() };
    formats::parse(name, bytes, &options)
        .and_then(|(_, content)| interpret::factor(&content))
        .map_err(|error| error.in_file(name))
}

/// Reads a text file in any of the encodings that problems may have, with its lines ending in LF.
pub fn read_text(path: &Path) -> Result<String> {
    source::with_bytes(path, |bytes| {
        Ok(text::Text::new(bytes, &ReadOptions::default())?
            .as_str()
            .replace("\r\n", "\n")
            .replace('\r', "\n"))
    })
}

/// Writes a factor as `.npy`: float64 if it is real, else complex128.
pub fn write_factor(out: impl io::Write, factor: &Factor) -> io::Result<()> {
    formats::npy::write(out, factor)
}

#[cfg(test)]
mod tests;
