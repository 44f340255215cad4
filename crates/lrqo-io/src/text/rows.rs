//! Splits text into rows of fields, without copying it.

use std::borrow::Cow;

use crate::error::{Error, Result};

/// A bracket that is never closed must not cost a pass over its whole line for each field.
const LONGEST_BRACKETS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    /// Any run of spaces and tabs.
    Spaces,
    Byte(u8),
}

/// A cursor over the rows. Lines end in LF, CRLF or CR.
#[derive(Clone, Debug)]
pub(crate) struct Rows<'a> {
    text: &'a str,
    at: usize,
    next_line: usize,
    separator: Separator,
    /// Whether a separator within brackets belongs to its field, as in the name `(0, 1)`.
    heeds_brackets: bool,
    /// The empty fields that ended the current row.
    empty_at_end: usize,
    /// Where the current row starts, from 1.
    pub line: usize,
    /// Trimmed, with their quotes still on. Empty fields at the end are left out.
    pub fields: Vec<&'a str>,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self {
            text,
            at: 0,
            next_line: 1,
            separator,
            heeds_brackets: false,
            empty_at_end: 0,
            line: 0,
            fields: Vec::new(),
        }
    }

    pub fn heeding_brackets(self, heeds_brackets: bool) -> Self {
        Self { heeds_brackets, ..self }
    }

    /// The error for an empty cell among the first `width` of the current row, if it has one.
    pub fn empty_cell(&self, width: usize) -> Option<Error> {
        let is_empty =
            |&column: &usize| self.fields.get(column).is_none_or(|field| matches!(*field, "" | "\"\""));
        let column = (0..width.min(self.fields.len() + self.empty_at_end)).find(is_empty)?;
        Some(self.error(format_args!("the cell in column {} is empty", column + 1)))
    }

    /// The rows of data after this one.
    pub fn count_left(&self) -> usize {
        let mut rows = self.clone();
        std::iter::from_fn(|| rows.advance().is_ok_and(|has_row| has_row).then_some(())).count()
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::at(self.line, cause)
    }

    /// The current row from this field on, with its separators.
    pub fn text_from(&self, first: usize) -> &'a str {
        let offset = |field: &str| field.as_ptr() as usize - self.text.as_ptr() as usize;
        let ends = self.fields.get(first).zip(self.fields.last());
        ends.map_or("", |(first, last)| &self.text[offset(first)..offset(last) + last.len()])
    }

    /// The text after the current row.
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// A rough count of the rows left, to size a buffer by.
    pub fn most_rows(&self) -> usize {
        (self.text.len() - self.at) / 8
    }

    /// The next line as it stands.
    pub fn next_line(&mut self) -> Option<&'a str> {
        let rest = self.text.get(self.at..).filter(|rest| !rest.is_empty())?;
        let length = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        self.line = self.next_line;
        self.end_line(self.at + length);
        Some(&rest[..length])
    }

    #[inline(always)]
    fn end_line(&mut self, at: usize) {
        let rest = &self.text.as_bytes()[at..];
        // CR CR LF comes from converting CRLF twice.
        let length = match rest {
            [b'\r', b'\n', ..] => 2,
            [b'\r', b'\r', b'\n', ..] => 3,
            _ => rest.len().min(1),
        };
        (self.at, self.next_line) = (at + length, self.next_line + 1);
    }

    /// Moves to the next row that is neither blank nor a comment. False at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        while self.advance_to_any()? {
            if self.fields.first().is_some_and(|first| !is_comment(first)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next row, even a blank one. A line that starts with `# ` or `% ` is one field.
    #[inline]
    pub fn advance_to_any(&mut self) -> Result<bool> {
        self.fields.clear();
        self.line = self.next_line;
        match (&self.text.as_bytes()[self.at..], self.separator) {
            ([], _) => return Ok(false),
            ([b'#' | b'%', b' ' | b'\t' | b'#' | b'%', ..], _) => {
                let line = self.next_line();
                self.fields.extend(line);
            }
            (_, Separator::Spaces) => self.split_at_spaces(),
            (_, Separator::Byte(separator)) => self.split_at(separator)?,
        }
        Ok(true)
    }

    #[inline(always)]
    fn split_at_spaces(&mut self) {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        loop {
            let start = at;
            match bytes.get(at) {
                Some(b' ' | b'\t') => {
                    at += 1;
                    continue;
                }
                None | Some(b'\n' | b'\r') => break,
                Some(b'"') => at = self.closing_quote(at, false).unwrap_or(at),
                Some(b'#') if !self.fields.is_empty() && matches!(bytes.get(at + 1), Some(b' ')) => {
                    at += memchr::memchr2(b'\n', b'\r', &bytes[at..]).unwrap_or(bytes.len() - at);
                    break;
                }
                _ if self.heeds_brackets => at = past_brackets(bytes, at, b" \t"),
                _ => {}
            }
            while bytes
                .get(at)
                .is_some_and(|&byte| byte > b' ' || !matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))
            {
                at += 1;
            }
            let field = &self.text[start..at];
            if bytes[start].is_ascii() && bytes[at - 1].is_ascii() {
                self.fields.push(field);
            } else {
                self.fields.extend(Some(trim(field)).filter(|field| !field.is_empty()));
            }
        }
        self.end_line(at);
    }

    fn split_at(&mut self, separator: u8) -> Result<()> {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        loop {
            let start = at;
            at += bytes[at..].iter().take_while(|&&byte| byte == b' ').count();
            if bytes.get(at) == Some(&b'"') {
                at = self
                    .closing_quote(at, true)
                    .ok_or_else(|| self.error("a quote is opened and never closed"))?;
            } else if self.heeds_brackets {
                at = past_brackets(bytes, at, &[separator]);
            }
            at += bytes[at..]
                .iter()
                .take_while(|&&byte| byte != separator && byte != b'\n' && byte != b'\r')
                .count();
            self.fields.push(trim(&self.text[start..at]));
            if bytes.get(at) != Some(&separator) {
                break;
            }
            at += 1;
        }
        self.empty_at_end =
            std::iter::from_fn(|| self.fields.pop_if(|field| matches!(*field, "" | "\"\""))).count();
        self.end_line(at);
        Ok(())
    }

    /// The place after the quote that closes the one at `open`. A doubled quote stands for itself.
    fn closing_quote(&mut self, open: usize, spans_lines: bool) -> Option<usize> {
        let (bytes, mut at) = (self.text.as_bytes(), open + 1);
        loop {
            at += memchr::memchr3(b'"', b'\n', b'\r', &bytes[at..])?;
            match (bytes[at], bytes.get(at + 1)) {
                (b'"', Some(b'"')) => at += 1,
                (b'"', _) => return Some(at + 1),
                _ if !spans_lines => return None,
                (byte, next) => self.next_line += usize::from(byte == b'\n' || next != Some(&b'\n')),
            }
            at += 1;
        }
    }
}

/// The place after the last pair of brackets in the field that starts at `start`, or `start` if it has none.
pub(super) fn past_brackets(bytes: &[u8], start: usize, separators: &[u8]) -> usize {
    let (mut depth, mut end) = (0usize, start);
    for (at, byte) in bytes.iter().enumerate().skip(start).take(LONGEST_BRACKETS) {
        match byte {
            b'(' | b'[' => depth += 1,
            b')' | b']' if depth > 0 => (depth, end) = (depth - 1, if depth == 1 { at + 1 } else { end }),
            b'\n' | b'\r' => break,
            _ if depth == 0 && separators.contains(byte) => break,
            _ => {}
        }
    }
    end
}

/// What a spreadsheet writes for a formula that failed.
pub(crate) fn is_spreadsheet_error(field: &str) -> bool {
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"].iter().any(|error| {
        field
            .strip_prefix(error)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '\t', ',', ';', '|']))
    })
}

fn trim(field: &str) -> &str {
    field.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

#[inline(always)]
pub(crate) fn is_comment(first_field: &str) -> bool {
    matches!(first_field.as_bytes(), [b'#' | b'%', ..] | [b'/', b'/', ..])
        && !is_spreadsheet_error(first_field)
}

pub(crate) fn unquote(field: &str) -> Cow<'_, str> {
    match field.strip_prefix('"').and_then(|field| field.strip_suffix('"')) {
        Some(inner) if inner.contains('"') => inner.replace("\"\"", "\"").into(),
        Some(inner) => inner.into(),
        None => field.into(),
    }
}
