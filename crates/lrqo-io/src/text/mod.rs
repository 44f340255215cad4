//! What all text formats share: the encoding, the separator, and numbers.

mod decode;
mod grid;
mod numbers;
mod pieces;
mod rows;
mod triplets;

use std::borrow::Cow;

pub(crate) use numbers::{Numbers, digits, is_numeric, plain_number, whole, without_numpy_type};
pub(crate) use rows::{Rows, Separator, is_comment, is_spreadsheet_error, unquote};

use crate::content::Entry;
use crate::error::{Result, require};
use crate::options::ReadOptions;

/// Lines that are looked at to tell a file's layout.
pub(crate) const SAMPLE_LINES: usize = 200;
/// Fewer lines show the separator if they are very long.
const SAMPLE_BYTES: usize = 1 << 20;
/// Title rows above the data.
pub(crate) const MOST_TITLES: usize = 20;

pub(crate) struct Text<'a> {
    body: Cow<'a, str>,
    pub separator: Separator,
    pub options: &'a ReadOptions,
    /// The text is not UTF-8, and was read as Windows-1252.
    pub guessed_encoding: bool,
    has_brackets: bool,
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8], options: &'a ReadOptions) -> Result<Self> {
        let (body, guessed_encoding) = decode::decode(bytes, options.encoding.as_deref())?;
        let mut text =
            Self { body, separator: Separator::Spaces, options, guessed_encoding, has_brackets: false };
        require!(text.lines().any(|line| !line.is_empty()), "the file is empty");
        let (lines, mut bytes) = (text.data_lines().filter(|line| !line.starts_with("c ")), 0);
        let has_room = |line: &&str| {
            bytes += line.len();
            bytes - line.len() < SAMPLE_BYTES
        };
        let sample: Vec<&str> = lines.take(SAMPLE_LINES).take_while(has_room).collect();
        let separator = match options.separator {
            None => separator_of(&sample),
            Some(crate::Separator::Space) => Separator::Spaces,
            Some(crate::Separator::Tab) => Separator::Byte(b'\t'),
            Some(crate::Separator::Comma) => Separator::Byte(b','),
            Some(crate::Separator::Semicolon) => Separator::Byte(b';'),
        };
        // Names with brackets may begin anywhere, but a file that starts with numbers alone is spared the search.
        let has_words =
            sample.iter().any(|line| line.contains(|c: char| c.is_alphabetic() || "([".contains(c)));
        text.has_brackets = has_words
            && options.separator != Some(crate::Separator::Comma)
            && memchr::memchr2(b'(', b'[', text.body.as_bytes()).is_some();
        text.separator = separator;
        Ok(text)
    }

    pub fn as_str(&self) -> &str {
        // DOS ends a file with Ctrl-Z.
        self.body.trim_end_matches('\x1a')
    }

    /// Trimmed.
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        let mut rows = self.table_rows();
        std::iter::from_fn(move || rows.next_line().map(str::trim))
    }

    /// Rows whose fields may hold spaces.
    pub fn table_rows(&self) -> Rows<'_> {
        Rows::new(self.as_str(), self.separator).heeding_brackets(self.has_brackets)
    }

    /// The same, whatever the separator seems to be.
    pub fn rows_at_spaces(&self) -> Rows<'_> {
        Rows::new(self.as_str(), Separator::Spaces).heeding_brackets(self.has_brackets)
    }

    /// Rows of numbers and keywords, where tabs and spaces are alike.
    pub fn rows(&self) -> Rows<'_> {
        let separator =
            if self.separator == Separator::Byte(b'\t') { Separator::Spaces } else { self.separator };
        Rows::new(self.as_str(), separator)
    }

    /// The lines that are neither blank nor comments.
    pub fn data_lines(&self) -> impl Iterator<Item = &str> {
        self.lines().filter(|line| !line.is_empty() && !is_comment(line))
    }

    /// The text from the first line of data on.
    pub fn after_comments(&self) -> &str {
        let start = self
            .data_lines()
            .next()
            .map_or(0, |line| line.as_ptr() as usize - self.as_str().as_ptr() as usize);
        &self.as_str()[start..]
    }

    /// The line, from 1, that holds the byte at `offset`.
    pub fn line_at(&self, offset: usize) -> usize {
        let mut rows = Rows::new(self.as_str(), Separator::Spaces);
        while rows.next_line().is_some() && self.as_str().len() - rows.rest().len() <= offset {}
        rows.line
    }

    /// The rows, at the first that starts with a number. What stands above it is a title.
    pub fn rows_past_titles(&self) -> Result<Option<Rows<'_>>> {
        let mut rows = self.rows();
        for _ in 0..=MOST_TITLES {
            if !rows.advance()? {
                break;
            }
            if rows.fields.iter().take(2).all(|field| is_numeric(field)) {
                return Ok(Some(rows));
            }
        }
        Ok(None)
    }

    /// The `count` entries after `rows`, if they are all that is left and are plainly spelled.
    pub fn plain_triplets(
        &self,
        rows: &Rows<'_>,
        count: usize,
        shape: [usize; 2],
        has_values: bool,
    ) -> Option<Vec<Entry>> {
        self.options
            .decimal
            .is_none()
            .then(|| triplets::plain_triplets(rows.rest().trim_ascii_end(), count, shape, has_values))?
    }

    /// The rows after `rows`, if they are all that is left and are plainly spelled. Semicolons go with decimal commas.
    pub fn plain_grid(&self, rows: &Rows<'_>, width: usize) -> Option<Vec<f64>> {
        let is_plain = self.options.decimal.is_none() && self.separator != Separator::Byte(b';');
        is_plain
            .then(|| grid::plain_grid(rows.rest().trim_end_matches(['\n', '\r']), self.separator, width))?
    }

    pub fn numbers(&self) -> Numbers {
        Numbers::new(self.options.decimal, self.separator == Separator::Byte(b';'))
    }
}

/// The separator that most lines have outside quotes.
fn separator_of(lines: &[&str]) -> Separator {
    let separates = |line: &str, separator: char| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let all_numeric = words.len() > 1 && words.iter().all(|word| is_numeric(word));
        let ends_in_fraction =
            words.len() > 2 && line.matches(',').count() == 1 && is_numeric(words[words.len() - 1]);
        let has_inner_comma =
            |word: &&str| word.contains(',') && !word.starts_with(',') && !word.ends_with(',');
        line.contains(separator)
            && match separator {
                ',' if words.len() == 3 && words[..2].iter().all(has_inner_comma) && is_numeric(words[2]) => {
                    false
                }
                ',' => !(all_numeric || ends_in_fraction && words[words.len() - 1].contains(',')),
                '\t' => !all_numeric || words.len() <= line.split('\t').count(),
                _ => true,
            }
    };
    // networkx's attributes hold commas of their own.
    let joined = lines
        .iter()
        .map(|line| line.find('{').filter(|_| line.ends_with('}')).map_or(*line, |brace| &line[..=brace]))
        .map(without_brackets)
        .collect::<Vec<_>>()
        .join("\n");
    let outside = joined
        .split('"')
        .step_by(1 + usize::from(joined.matches('"').count().is_multiple_of(2)))
        .collect::<Vec<_>>()
        .join("_");
    // Titles come first, so the later half of a short file tells best.
    let lines: Vec<&str> = outside.lines().skip((outside.lines().count() / 2).min(MOST_TITLES)).collect();
    let is_common =
        |&separator: &char| 2 * lines.iter().filter(|line| separates(line, separator)).count() > lines.len();
    let common = [';', '\t', ',', '|'].into_iter().find(is_common);
    common.map_or(Separator::Spaces, |separator| Separator::Byte(separator as u8))
}

/// Each pair of brackets, with all that it holds, becomes one letter.
fn without_brackets(mut line: &str) -> String {
    let mut outside = String::new();
    while let Some(open) = line.find(['(', '[']) {
        outside.extend([&line[..open], "x"]);
        line = &line[rows::past_brackets(line.as_bytes(), open, b" \t,;|").max(open + 1)..];
    }
    outside + line
}
