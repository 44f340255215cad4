//! What the comments above a list of numbers declare about it.

use crate::content::{Content, Layout};
use crate::error::{Error, Result, message};
use crate::text::{Text, is_comment, plain_number, without_numpy_type};

/// Words before `offset` or `constant` that leave it the model's own. Any other, as in `index offset`, does not.
const QUALIFIERS: [&str; 7] = ["energy", "objective", "constant", "qubo", "ising", "model", "the"];

#[derive(Default)]
pub(super) struct Headers {
    /// From dimod's `# vartype=SPIN`.
    pub vartype: Option<Layout>,
    offset: f64,
    /// A line that speaks of an offset and gives none that can be taken.
    doubtful_line: Option<usize>,
    /// Whether the offset is QOBLIB's `# ObjectiveOffset`.
    pub is_qoblib: bool,
    /// Whether networkx has dated the file, as it does an adjacency list.
    pub is_dated: bool,
    asks_to_minimize: bool,
    /// About a declaration that cannot be honoured. It matters only to the formats that have such headers.
    fault: Option<Error>,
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
    pub fn of(text: &Text<'_>) -> Self {
        let mut headers = Self::default();
        let is_remark = |line: &str| is_comment(line.trim_start_matches('"')) || line.starts_with("c ");
        // An offset may stand below the data, and a quick search spares most files a pass over their lines.
        let body = text.after_comments().as_bytes();
        let is_searched_whole =
            memchr::memchr2(b'#', b'%', body).is_some() || memchr::memmem::find(body, b"\nc ").is_some();
        let lines = (1..)
            .zip(text.lines())
            .take_while(|line| is_searched_whole || line.1.is_empty() || is_remark(line.1));
        for (number, line) in lines.filter(|line| is_remark(line.1)) {
            let comment =
                line.trim_start_matches(['"', '#', '%', '/']).trim_start_matches("c ").to_lowercase();
            let fault = headers.take(&comment, number, text.options.kind.is_some()).err();
            headers.fault = headers.fault.or(fault.map(|error| error.on_line(Some(number))));
        }
        headers
    }

    fn take(&mut self, comment: &str, line: usize, is_kind_given: bool) -> Result<()> {
        let spaced = comment
            .replace(['=', ':'], " = ")
            .replace(", ", " ; ")
            .replace([';', '"'], " ; ")
            .replace(['_', '{', '}', '\''], " ")
            .replace("constant term", "constant");
        let words: Vec<&str> = spaced.split_whitespace().map(|word| word.trim_matches(',')).collect();
        for (at, &key) in words.iter().enumerate() {
            let has_sign = words.get(at + 1) == Some(&"=");
            let value = words.get(at + 1 + usize::from(has_sign)).copied().unwrap_or_default();
            let starts_a_clause = matches!(words[..at], [] | [.., ";"] | [.., "=", _]);
            let is_own = starts_a_clause || QUALIFIERS.contains(&words[at - 1]);
            match key {
                "vartype" if has_sign || at == 0 => match layout_of(value.trim_matches(['\'', '.'])) {
                    Ok(layout) => self.vartype = Some(layout),
                    // A sentence that starts with the word declares nothing.
                    Err(_) if is_kind_given || !has_sign && words.len() != 2 => {}
                    Err(error) => {
                        return Err(Error::naming(message!("{error}; to read it anyway, give " (as))));
                    }
                },
                "objectiveoffset" => (self.offset, self.is_qoblib) = (offset_in(value)?, true),
                "offset" | "constant" | "const" => match offset_in(value) {
                    Ok(offset) if is_own => self.offset = offset,
                    _ if key == "offset" => self.doubtful_line = Some(line),
                    _ => {}
                },
                "minimize" | "minimise" if at == 0 => self.asks_to_minimize = true,
                "gmt" => {
                    self.is_dated |= line == 2
                        && at == 0
                        && ["mon", "tue", "wed", "thu", "fri", "sat", "sun"].contains(&value)
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn apply(&self, content: Content) -> Result<Content> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let doubtful_offset = self.doubtful_line.filter(|_| self.offset == 0.0);
        let mut content = Content { offset: self.offset, doubtful_offset, ..content };
        if self.asks_to_minimize && self.vartype.is_none() && content.minimize.is_none() {
            content.warnings.push("a comment speaks of minimising, which takes --minimize".into());
        }
        Ok(match self.vartype.filter(|_| content.layout != Layout::SymmetricQubo) {
            Some(layout) => Content { layout, minimize: Some(true), ..content },
            None => content,
        })
    }
}

fn offset_in(word: &str) -> Result<f64> {
    plain_number(&without_numpy_type(word).replace('\u{2212}', "-"))
}
