//! What the comments above a list of numbers declare about it.

use crate::content::{Content, Layout};
use crate::error::{Error, Result};
use crate::text::{SAMPLE_LINES, Text, is_comment, plain_number};

#[derive(Default)]
pub(super) struct Headers {
    /// From dimod's `# vartype=SPIN`.
    pub vartype: Option<Layout>,
    offset: f64,
    /// Whether the offset is QOBLIB's `# ObjectiveOffset`.
    pub is_qoblib: bool,
    /// Whether networkx has dated the file, as it does an adjacency list.
    pub is_dated: bool,
}

/// The layout of a model with dimod's or bqpjson's type of variable.
pub(super) fn layout_of(vartype: &str) -> Result<Layout> {
    match vartype.to_lowercase().trim_start_matches("vartype.") {
        "spin" => Ok(Layout::Ising),
        "binary" | "boolean" => Ok(Layout::Qubo),
        _ => Err(Error::new(format_args!(
            "the variables are {vartype:?}, and only spins and binary ones are solved"
        ))),
    }
}

impl Headers {
    pub fn of(text: &Text<'_>) -> Result<Self> {
        let mut headers = Self::default();
        let is_above_the_data = |line: &str| {
            line.is_empty() || is_comment(line.trim_start_matches('"')) || line.starts_with("c ")
        };
        for (number, line) in
            (1..).zip(text.lines()).take(50 * SAMPLE_LINES).take_while(|line| is_above_the_data(line.1))
        {
            let comment =
                line.trim_start_matches(['"', '#', '%', '/']).trim_start_matches("c ").to_lowercase();
            let words: Vec<&str> = comment
                .split([' ', '\t', '=', ':', ';', '"'])
                .map(|word| word.trim_matches(','))
                .filter(|word| !word.is_empty())
                .collect();
            let on_this_line = |error: Error| error.on_line(Some(number));
            for (at, pair) in words.windows(2).enumerate() {
                // A sentence may hold the word too, so a key must start its comment or be followed by a sign.
                let is_key =
                    at == 0 || ["=", ":"].iter().any(|sign| comment.contains(&format!("{}{sign}", pair[0])));
                let offset = || {
                    plain_number(&pair[1].replace(',', ".").replace('\u{2212}', "-")).map_err(on_this_line)
                };
                match pair[0] {
                    "vartype" if is_key => headers.vartype = Some(layout_of(pair[1]).map_err(on_this_line)?),
                    "objectiveoffset" => (headers.offset, headers.is_qoblib) = (offset()?, true),
                    "offset" | "constant" if is_key && (words.len() <= 3 || comment.contains('=')) => {
                        headers.offset = offset().unwrap_or(headers.offset)
                    }
                    "gmt" if at == 0 => headers.is_dated = true,
                    _ => {}
                }
            }
        }
        Ok(headers)
    }

    pub fn apply(&self, content: Content) -> Content {
        match self.vartype.filter(|_| content.layout != Layout::SymmetricQubo) {
            Some(layout) => Content { layout, offset: self.offset, minimize: Some(true), ..content },
            None => Content { offset: self.offset, ..content },
        }
    }
}
