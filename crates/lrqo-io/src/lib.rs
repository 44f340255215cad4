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

mod angles;
mod answers;
mod archive;
mod array;
mod content;
mod error;
mod evidence;
mod formats;
mod interpret;
mod legacy;
mod limits;
mod memory;
mod merge;
mod numbering;
mod options;
mod output;
mod reading;
mod results;
mod source;
mod square;
mod stack;
mod states;
mod text;
mod threads;

use std::io;
use std::path::Path;

use lrqo::{Factor, States};

pub use answers::{Answers, ArrayFormat};
pub use error::Error;
pub use memory::Array;
pub use options::{Decimal, Format, Kind, ReadOptions, Separator};
pub use output::{check_writable, write_file};
pub use reading::{Input, Reading};
pub use results::{
    Labelling, csv_text, read_checkpoint, read_labels, read_results, read_solution, write_labels,
};
pub use stack::Batch;

use error::Result;

/// Reads a problem from `path`, or from standard input for `-`. The content tells the format, and it may be
/// compressed or in an archive.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Input> {
    Reading::of_file(path, options)?.into_one(&source::display_name(path))
}

/// [`read`] for a file in memory. `name` is for messages, and its extension counts where the content leaves a doubt.
pub fn read_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Input> {
    Reading::of_bytes(name, bytes, options)?.into_one(name)
}

/// Reads a factor V from any format that holds a matrix.
pub fn read_factor(path: &Path) -> Result<Factor> {
    source::with_bytes(path, |bytes| read_factor_bytes("", bytes))
}

/// [`read_factor`] for a file in memory. `name` is for messages.
pub fn read_factor_bytes(name: &str, bytes: &[u8]) -> Result<Factor> {
    let options = ReadOptions { kind: Some(Kind::Factor), ..ReadOptions::default() };
    formats::parse(name, bytes, &options)
        .and_then(|(_, content)| interpret::factor(&content.into_matrix()?))
        .map_err(|error| error.in_file(name))
}

/// The states that [`ReadOptions::states`] names, where they are not in the input: `qam4`, `qam16`, `qam64`, or a file.
pub fn read_states(name: &str) -> Result<States> {
    reading::states(name, None, &ReadOptions::default())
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
    let (shape, entries) = ([factor.rows(), factor.columns()], factor.entries().iter());
    if entries.clone().all(|entry| entry.im == 0.0) {
        formats::npy::write(out, &shape, entries.map(|entry| entry.re))
    } else {
        formats::npy::write(out, &shape, entries.copied())
    }
}

#[cfg(test)]
mod tests;
