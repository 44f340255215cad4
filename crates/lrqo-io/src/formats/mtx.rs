//! Matrix Market: every field and symmetry, as coordinates or as an array.

use lrqo::Complex64;

use crate::content::{Content, Layout, Symmetry};
use crate::error::{Error, Result, require};
use crate::merge::{merge, triangle_sizes};
use crate::text::{MOST_TITLES, Numbers, Rows, Text, digits};

/// The words after `%%MatrixMarket`, if the line is the banner. Some files have a single `%`.
fn banner(line: &str) -> Option<Vec<String>> {
    let line = line
        .trim_start_matches([' ', '\t', '"'])
        .strip_prefix('%')?
        .trim_start_matches(['%', ' '])
        .to_lowercase();
    let words = line
        .strip_prefix("matrixmarket")?
        .split(|c: char| c.is_whitespace() || ",;\"".contains(c))
        .filter(|word| !word.is_empty());
    Some(words.map(String::from).collect())
}

pub(super) fn has_banner(text: &Text<'_>) -> bool {
    text.lines().filter(|line| !line.is_empty()).take(MOST_TITLES).any(|line| banner(line).is_some())
}

pub(crate) fn parse(text: &Text<'_>) -> Result<Content> {
    let (mut rows, mut numbers) = (text.rows(), text.numbers());
    let words = std::iter::from_fn(|| rows.next_line()).find_map(banner);
    let words = words.ok_or_else(|| Error::new("there is no %%MatrixMarket banner"))?;
    let word = |index: usize, what: &str, known: &[&str]| {
        let found = words.get(index).map_or("", String::as_str);
        let unknown =
            || rows.error(format_args!("the banner's {what} is {found:?}, not one of {}", known.join(", ")));
        known.iter().position(|&word| word == found).ok_or_else(unknown)
    };
    word(0, "object", &["matrix"])?;
    let is_array = word(1, "format", &["coordinate", "array"])? == 1;
    let fields = ["pattern", "real", "double", "integer", "unsigned-integer", "complex"];
    let values = [0, 1, 1, 1, 1, 2][word(2, "field", &fields)?];
    let symmetries = [Symmetry::General, Symmetry::Symmetric, Symmetry::Skew, Symmetry::Hermitian];
    let symmetry = symmetries[word(3, "symmetry", &["general", "symmetric", "skew-symmetric", "hermitian"])?];
    require!(!is_array || values > 0, at rows.line, "an array cannot be a pattern");

    if let Some(at_sizes) = (!is_array).then(|| commented_sizes(&rows)).flatten() {
        rows = at_sizes;
    } else {
        require!(rows.advance()?, at rows.line, "the file ends before its size line");
    }
    rows.expect_fields(
        3 - usize::from(is_array),
        if is_array { "rows and columns" } else { "rows, columns and entries" },
    )?;
    let (height, width) = (rows.size(0, "rows")?, rows.size(1, "columns")?);
    require!(symmetry == Symmetry::General || height == width, at rows.line, "a {height} × {width} matrix cannot have a symmetry");
    let mut content = Content {
        symmetry,
        unweighted: values == 0,
        ..Content::sized(height, width, if is_array { Layout::EveryCell } else { Layout::Sparse })?
    };

    // An array goes down its columns, and with a symmetry holds only the lower triangle.
    // Older SciPy writes the zeros of a skew-symmetric diagonal too.
    let lacks_diagonal =
        symmetry == Symmetry::Skew && !(is_array && rows.count_left() == height * (height + 1) / 2);
    let top_of =
        move |j: usize| if symmetry == Symmetry::General { 0 } else { j + usize::from(lacks_diagonal) };
    let mut places = (0..width).flat_map(|j| (top_of(j)..height).map(move |i| (i as u32, j as u32)));
    let in_array = if symmetry == Symmetry::General {
        height * width
    } else {
        height * (height + 1) / 2 - height * top_of(0)
    };
    let (declared, size_line) = (if is_array { in_array } else { rows.count(2, "entries")? }, rows.line);
    if !is_array
        && values < 2
        && let Some(entries) = text.plain_triplets(&rows, declared, [height, width], values == 1)
    {
        return Ok(with_one_triangle(Content { entries, ..content }));
    }
    content.entries.reserve(declared.min(rows.most_rows()));
    for read in 0..declared {
        require!(rows.advance()?, at size_line, "{declared} entries are declared, but the file ends after {read}");
        let indices = if is_array { 0 } else { 2 };
        rows.expect_fields(indices + values, "as the banner says")?;
        let (i, j) = match is_array {
            true => places.next().unwrap_or_default(),
            false => (rows.index(rows.fields[0], 1, height)?, rows.index(rows.fields[1], 1, width)?),
        };
        let value = value(&rows, &rows.fields[indices..], &mut numbers)?;
        if !is_array || value != Complex64::ZERO {
            content.push(i, j, value);
        }
    }
    require!(!rows.advance()?, at rows.line, "{declared} entries are declared, but there are more");
    numbers.finish()?;
    Ok(with_one_triangle(content))
}

/// The rows at the last comment above the data, if it holds the sizes, as in the Network Repository's files. They may
/// also stand as `entries rows columns`.
fn commented_sizes<'a>(rows: &Rows<'a>) -> Option<Rows<'a>> {
    let (mut ahead, mut at_comment) = (rows.clone(), None);
    while let Some(line) =
        ahead.next_line().map(str::trim).filter(|line| line.is_empty() || line.starts_with('%'))
    {
        at_comment = if line.is_empty() { at_comment } else { Some((line, ahead.clone())) };
    }
    let (line, mut rows) = at_comment?;
    rows.fields = line.trim_start_matches('%').split_whitespace().collect();
    let [first, _, last] = rows.fields.iter().map(|field| digits(field)).collect::<Option<Vec<_>>>()?[..]
    else {
        return None;
    };
    let entries = rows.count_left() as u64;
    if first == entries && last != entries {
        rows.fields.rotate_left(1);
    }
    (first == entries || last == entries).then_some(rows)
}

#[inline(always)]
fn value(rows: &Rows<'_>, fields: &[&str], numbers: &mut Numbers) -> Result<Complex64> {
    Ok(match fields {
        [] => Complex64::ONE,
        [real] => numbers.real(rows, real)?.into(),
        [real, imaginary, ..] => Complex64::new(numbers.real(rows, real)?, numbers.real(rows, imaginary)?),
    })
}

/// A file with a symmetry that lists both triangles anyway would have every pair counted twice.
fn with_one_triangle(mut content: Content) -> Content {
    if content.symmetry != Symmetry::General
        && let (above @ 1.., below @ 1..) = triangle_sizes(&content.entries)
        && 2 * merge(content.rows, &content.entries, false).two_way == above + below
    {
        content.warnings.push(
            "the banner has a symmetry, but both triangles are listed: each is taken as it stands".into(),
        );
        content.symmetry = Symmetry::General;
    }
    content
}
