//! Reading back what a run wrote, or a plain list of labels.

use std::path::Path;

use lrqo::Label;
use serde::Deserialize;

use crate::error::{Error, Result, require};
use crate::source::with_bytes;

/// Labels from a file, and whatever the file claims about them.
#[derive(Clone, Debug, Default, Deserialize)]
#[non_exhaustive]
pub struct Labelling {
    /// One for each vertex, in the problem's order.
    pub labels: Vec<Label>,
    /// The number of labels, if the file is a result.
    pub k: Option<usize>,
    /// The recorded score, if the file is a result.
    pub score: Option<f64>,
    /// What the score means, if the file is a result.
    pub objective: Option<lrqo::ObjectiveKind>,
    format_version: Option<u32>,
}

/// Reads a result, or whole numbers apart by white space or commas.
pub fn read_labels(path: &Path) -> Result<Labelling> {
    with_bytes(path, |bytes| {
        if bytes.trim_ascii_start().starts_with(b"{") {
            let labelling: Labelling =
                serde_json::from_slice(bytes).map_err(|error| Error::at(error.line(), error))?;
            require!(
                labelling.format_version.is_none_or(|version| version == 1),
                "the format version is not 1"
            );
            return Ok(labelling);
        }
        let mut labels = Vec::new();
        for (text, line) in String::from_utf8_lossy(bytes).lines().zip(1..) {
            for field in text.split([' ', '\t', ',', '[', ']']).filter(|field| !field.is_empty()) {
                labels.push(
                    field.parse().map_err(|_| Error::at(line, format_args!("{field:?} is not a label")))?,
                );
            }
        }
        Ok(Labelling { labels, ..Labelling::default() })
    })
}
