//! The shape of a text table: where its data starts, how wide it is, and what its header says.

use std::collections::HashMap;

use crate::error::{Error, Result, require};
use crate::text::{MOST_TITLES, Rows, SAMPLE_LINES, Text, digits, is_comment, is_numeric, unquote};

const SOURCES: &[&str] = &[
    "source",
    "src",
    "from",
    "u",
    "i",
    "row",
    "node1",
    "id1",
    "vertex1",
    "nodea",
    "start",
    "tail",
    "origin",
    "fromnodeid",
    "srcnid",
    "sourceid",
    "fromid",
    "fromnode",
    "sourcenode",
];
const TARGETS: &[&str] = &[
    "target",
    "dst",
    "to",
    "v",
    "j",
    "col",
    "node2",
    "id2",
    "vertex2",
    "nodeb",
    "end",
    "head",
    "destination",
    "tonodeid",
    "dstnid",
    "targetid",
    "toid",
    "tonode",
    "targetnode",
    "dest",
    "tgt",
    "column",
];
pub(super) const WEIGHTS: &[&str] = &[
    "weight",
    "weights",
    "w",
    "wt",
    "edgeweight",
    "value",
    "val",
    "cost",
    "capacity",
    "strength",
    "coupling",
];

pub(crate) struct Table<'a> {
    /// Just before the first row of data.
    pub start: Rows<'a>,
    pub width: usize,
    pub header: Option<Vec<String>>,
    /// The first rows of data.
    pub sample: Vec<Vec<&'a str>>,
    pub titles: usize,
    has_text_ids: bool,
}

pub(super) fn column_named(header: &[impl AsRef<str>], names: &[&str]) -> Option<usize> {
    let simplified =
        |name: &str| name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase();
    // Every name starts with a letter, which spares the thousands of numbers in a wide row.
    let has_letter = |field: &str| field.bytes().any(|byte| byte.is_ascii_alphabetic());
    let words = header.iter().map(AsRef::as_ref).enumerate().filter(|(_, field)| has_letter(field));
    let words: Vec<(usize, String)> = words.map(|(column, field)| (column, simplified(field))).collect();
    names.iter().find_map(|&name| Some(words.iter().find(|word| word.1 == name)?.0))
}

impl<'a> Table<'a> {
    pub fn new(text: &'a Text<'_>) -> Result<Self> {
        let (mut rows, mut found) = (text.table_rows(), Vec::new());
        while found.len() < SAMPLE_LINES {
            let before = rows.clone();
            if !rows.advance_to_any()? {
                break;
            }
            if !rows.fields.is_empty() && (!is_comment(rows.fields[0]) || rows.fields.len() > 1) {
                found.push((before, without_attributes(&rows.fields).to_vec()));
            }
        }
        let body = || found.iter().map(|row| &row.1).filter(|fields| !is_comment(fields[0]));
        let mut widths = HashMap::new();
        body().enumerate().for_each(|(place, fields)| *widths.entry(fields.len()).or_insert(0) += place + 1);
        let width = widths.into_iter().max_by_key(|&(width, votes)| (votes, width)).map_or(2, |most| most.0);
        let later: Vec<&Vec<&str>> = body().skip((body().count() / 2).min(MOST_TITLES + 1)).collect();
        let is_number_column = |column: usize| {
            !later.is_empty()
                && later.iter().all(|fields| {
                    fields.get(column).is_none_or(|field| field.is_empty() || is_numeric(field))
                })
        };
        let number_columns: Vec<bool> = (0..width).map(is_number_column).collect();
        let has_text_ids = number_columns.iter().take(2).any(|&is_number| !is_number);
        found.retain(|(_, fields)| !is_comment(fields[0]) || has_text_ids && fields.len() == width);

        // Above the data stand titles, which do not fit the columns, and a header, which has words over numbers.
        let names_ends = |fields: &[&str]| {
            column_named(fields, SOURCES).is_some() && column_named(fields, TARGETS).is_some()
        };
        let has_words_over_numbers = |fields: &[&str]| {
            fields
                .iter()
                .zip(&number_columns)
                .any(|(field, &is_number)| is_number && !field.is_empty() && !is_numeric(field))
        };
        // A title or a header does not come back as a vertex.
        let recurs = |name: &str| {
            !name.is_empty()
                && found.iter().filter(|row| row.1.iter().take(2).any(|&field| field == name)).count() > 1
        };
        let first_column: Vec<&str> = found.iter().skip(1).map(|row| row.1[0]).collect();
        let is_data = |fields: &[&str]| {
            if fields.len() > 1
                && (has_text_ids && recurs(fields[0]) || fields[..2].iter().all(|field| is_numeric(field)))
            {
                return true;
            }
            let has_numbers =
                fields.iter().zip(&number_columns).any(|(field, &is_number)| is_number && is_numeric(field));
            let fits = fields.len() == width && !fields[0].is_empty();
            let is_numbered = is_numeric(fields[0]) && (fits || fields.iter().all(|field| is_numeric(field)));
            let heads_numbered_columns = corner_numbers(fields, &first_column) != Corner::Data;
            is_numbered
                || has_numbers && fields.len() == width && !heads_numbered_columns
                || fits && !has_words_over_numbers(fields)
        };
        let named = found.iter().take(MOST_TITLES).position(|(_, fields)| {
            names_ends(fields)
                && !fields.iter().any(|field| is_numeric(field))
                && (has_words_over_numbers(fields) || !fields.iter().any(|field| recurs(field)))
        });
        let first_like_data = found.iter().take(MOST_TITLES + 2).position(|(_, fields)| is_data(fields));
        let mut first = first_like_data
            .ok_or_else(|| Error::new("there are no rows of data in any format that is read here"))?;
        let declines = text.options.header == Some(false);
        let mut header = match named
            .filter(|&named| !declines && (named <= first || found[first].1.len() < found[named].1.len()))
        {
            Some(named) => Some(named),
            None => first.checked_sub(1).filter(|&above| !declines && found[above].1.len() >= width),
        };
        if let Some(above) = header.filter(|_| text.options.header.is_none()) {
            require!(
                corner_numbers(&found[above].1, &first_column) != Corner::Either,
                at found[above].0.line + 1,
                ["the first cell is empty, and the numbers beside it could be labels or data: if they are labels, give " (header = "yes")]
            );
        }
        if declines && first > 0 && found[first - 1].1[0].is_empty() {
            first -= 1;
        }
        if text.options.header == Some(true) {
            header = header.or(Some(first));
        }
        first = header.map_or(first, |header| header + 1);
        let start = found
            .get(first)
            .ok_or_else(|| Error::new("there are no rows of data under the header"))?
            .0
            .clone();
        Ok(Self {
            start,
            width: header.map_or(width, |header| found[header].1.len()),
            titles: header.unwrap_or(first),
            header: header
                .map(|header| found[header].1.iter().map(|field| unquote(field).trim().into()).collect()),
            sample: found.drain(first..).map(|row| row.1).collect(),
            has_text_ids,
        })
    }

    /// The columns that the header names as an edge's ends.
    pub fn named_ends(&self) -> Option<[usize; 2]> {
        let header = self.header.as_ref()?;
        Some([column_named(header, SOURCES)?, column_named(header, TARGETS)?])
    }

    /// The last comment above the data, if it names each column and starts with the ends. NumPy writes a header so.
    pub fn header_in_a_comment(&self, text: &Text<'_>) -> Option<Vec<String>> {
        let comment =
            text.lines().filter(|line| !line.is_empty()).take_while(|line| is_comment(line)).last()?;
        let words = comment.split(['#', '%', ',', ';', '\t', ' ']).filter(|word| !word.is_empty());
        let names: Vec<String> = words.map(String::from).collect();
        let ends = [SOURCES, TARGETS].map(|each| column_named(&names, each));
        (names.len() == self.width && ends == [Some(0), Some(1)]).then_some(names)
    }

    /// The named ends, or else the first two columns that hold no row labels, weights or arrows.
    pub fn ends(&self) -> [usize; 2] {
        let is_arrow = |field: &str| ["->", "--", "-", "<->", "=>", "→"].contains(&field);
        let is_free = |&column: &usize| {
            Some(column) != self.named_weight().filter(|_| self.width > 2) && !self.all(column, is_arrow)
        };
        let mut free = (usize::from(self.has_index_column())..).filter(is_free);
        self.named_ends().unwrap_or_else(|| [(); 2].map(|()| free.next().unwrap_or(0)))
    }

    pub fn title_warning(&self) -> Option<String> {
        (self.titles > 0).then(|| format!("skipped {} title rows above the data", self.titles))
    }

    pub fn named_weight(&self) -> Option<usize> {
        column_named(self.header.as_ref()?, WEIGHTS)
    }

    /// Whether the header names the columns of data as real and imaginary parts in turn.
    pub fn has_complex_pairs(&self) -> bool {
        let Some(header) = &self.header else { return false };
        let names = &header[usize::from(self.has_index_column())..];
        let is_pair = |pair: &[String]| {
            let [real, imaginary] = [0, 1].map(|nth| pair[nth].to_lowercase());
            let words = [("re", "im"), ("real", "imag"), ("real", "imaginary")];
            let differs_by = |(one, other): &(&str, &str)| {
                real.match_indices(one)
                    .any(|(at, _)| format!("{}{other}{}", &real[..at], &real[at + one.len()..]) == imaginary)
            };
            words.iter().any(differs_by) || (real == "i" && imaginary == "q")
        };
        !names.is_empty() && names.len() % 2 == 0 && names.chunks(2).all(is_pair)
    }

    /// Whether the first column labels the rows, as pandas and R write it.
    pub fn has_index_column(&self) -> bool {
        self.header.as_ref().is_some_and(|header| header[0].is_empty()) || self.has_row_names_as_header()
    }

    pub fn has_row_names_as_header(&self) -> bool {
        let labels = || self.sample.iter().map(|fields| unquote(fields[0]));
        self.header.as_ref().is_some_and(|header| {
            header.len() > 2 && labels().eq(header[1..].iter().map(String::as_str).take(self.sample.len()))
        })
    }

    pub fn all(&self, column: usize, holds: impl Fn(&str) -> bool) -> bool {
        self.sample.iter().all(|fields| fields.get(column).is_some_and(|field| holds(field)))
    }

    pub fn for_each_row(&self, mut visit: impl FnMut(&Rows<'a>) -> Result<()>) -> Result<()> {
        let mut rows = self.start.clone();
        while rows.advance_to_any()? {
            // A name may start with #, as a hashtag does.
            let is_data =
                |first: &&str| !is_comment(first) || self.has_text_ids && rows.fields.len() == self.width;
            if rows.fields.first().is_some_and(is_data) {
                visit(&rows)?;
            }
        }
        Ok(())
    }
}

/// What the numbers beside an empty first cell are.
#[derive(PartialEq)]
enum Corner {
    Labels,
    Either,
    Data,
}

/// pandas heads a matrix with an empty cell and its columns' labels. The first column of any symmetric matrix repeats
/// its first row, so that alone shows nothing.
fn corner_numbers(fields: &[&str], first_column: &[&str]) -> Corner {
    let numbers = fields
        .get(1..)
        .filter(|_| fields[0].is_empty())
        .unwrap_or(&[""])
        .iter()
        .map(|field| digits(&unquote(field)));
    let Some(numbers) = numbers.collect::<Option<Vec<u64>>>() else { return Corner::Data };
    let mut sorted = numbers.clone();
    sorted.sort_unstable();
    let is_repeated_below = fields[1..].iter().zip(first_column).all(|(field, below)| field == below);
    let counts_from = |first: u64| sorted.iter().copied().eq(first..first + sorted.len() as u64);
    match () {
        _ if numbers == sorted && counts_from(0) => Corner::Labels,
        _ if !is_repeated_below || !sorted.is_sorted_by(|a, b| a < b) => Corner::Data,
        _ if counts_from(0) || counts_from(1) || numbers == sorted && numbers.len() >= 5 => Corner::Labels,
        _ => Corner::Either,
    }
}

/// networkx ends a row with its attributes in braces.
pub(crate) fn without_attributes<'r, 'a>(fields: &'r [&'a str]) -> &'r [&'a str] {
    if fields.get(2).is_some_and(|third| third.trim_start_matches('"').starts_with('{'))
        && fields[fields.len() - 1].trim_end_matches('"').ends_with('}')
    {
        &fields[..2]
    } else {
        fields
    }
}
