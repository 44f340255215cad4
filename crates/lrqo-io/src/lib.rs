//! Reads problems for [`lrqo`] from files, and writes its answers.

mod array;
mod error;
mod formats;
mod output;
mod results;
mod source;

use std::io;
use std::path::Path;

use lrqo::{Factor, Problem};

pub use error::Error;
pub use output::{check_writable, write_file};
pub use results::{Labelling, read_labels};

use error::{Result, require};

/// What a file stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A graph to cut.
    Graph,
    /// The matrix Q.
    Matrix,
    /// A factor V of Q = VV†.
    Factor,
}

/// Reads a problem from `path`, or from standard input for `-`.
pub fn read(path: &Path, kind: Option<Kind>) -> Result<Problem> {
    source::with_bytes(path, |bytes| {
        if !bytes.starts_with(formats::npy::MAGIC) {
            require!(kind.is_none_or(|kind| kind == Kind::Graph), "a GSet file holds a graph");
            return formats::gset::parse(bytes);
        }
        let array = formats::npy::parse(bytes)?;
        let (rows, columns) = (array.rows, array.columns);
        if kind == Some(Kind::Factor) || (kind.is_none() && rows > columns) {
            return Ok(Problem::factor(array.to_factor()?));
        }
        require!(rows == columns, "Q must be square, not {rows} × {columns}; for a factor, use --as factor");
        Ok(match kind {
            Some(Kind::Graph) => {
                Problem::graph(rows, array.entries().filter(|e| e.0 < e.1).map(|(i, j, w)| (i, j, w.re)))?
            }
            _ => Problem::matrix(rows, array.entries())?,
        })
    })
}

/// Reads a factor V.
pub fn read_factor(path: &Path) -> Result<Factor> {
    source::with_bytes(path, |bytes| formats::npy::parse(bytes)?.to_factor())
}

/// Writes a factor as `.npy`: float64 if it is real, else complex128.
pub fn write_factor(out: impl io::Write, factor: &Factor) -> io::Result<()> {
    formats::npy::write(out, factor)
}
