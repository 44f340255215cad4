//! MATLAB's and Octave's files: numeric arrays, dense or sparse, also inside structs and cells.

mod octave;
mod v4;
mod v5;
mod v73;
pub(crate) mod write;

use std::collections::HashMap;

use super::named::{Wanted, choose, with_companions};
use crate::array::{DenseArray, compressed_lines};
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::options::ReadOptions;
use crate::text::Text;

pub(crate) use octave::is_octave_text;

const HEADER_BYTES: usize = 128;

pub(crate) fn is_mat(bytes: &[u8]) -> bool {
    has_header(bytes) || v4::is_version_4(bytes)
}

fn has_header(bytes: &[u8]) -> bool {
    let ending = bytes.get(HEADER_BYTES - 4..HEADER_BYTES).unwrap_or_default();
    matches!(ending, b"\0\x01IM" | b"\x01\0MI")
        || bytes.starts_with(b"MATLAB ") && bytes.iter().take(HEADER_BYTES).any(|&byte| byte <= 1)
}

pub(crate) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Content> {
    with_companions(options, |wanted| {
        if bytes.starts_with(b"MATLAB 7.3") {
            v73::parse(bytes, wanted)
        } else if v4::is_version_4(bytes) && !has_header(bytes) {
            v4::parse(bytes, wanted)
        } else {
            v5::parse(bytes, wanted)
        }
    })
}

pub(crate) fn parse_text(text: &Text<'_>) -> Result<Content> {
    with_companions(text.options, |wanted| octave::parse(text, wanted))
}

/// A numeric array or a cell by its full name, such as `Problem.A` or `H{2}`, and where to find it.
struct Listed<T> {
    name: String,
    shape: Vec<usize>,
    is_cell: bool,
    place: T,
}

impl<T> Listed<T> {
    fn array(name: String, mut shape: Vec<usize>, place: T) -> Self {
        shape.resize(shape.len().max(2), 1);
        Self { name, shape, is_cell: false, place }
    }

    /// `count` is that of the elements that the file really has.
    fn cell(name: String, count: usize, place: T) -> Self {
        Self { name, shape: vec![count], is_cell: true, place }
    }

    /// The cell that this is an element of, and its place there from 0.
    fn in_a_cell(&self) -> Option<(&str, usize)> {
        let (cell, number) = self.name.strip_suffix('}')?.rsplit_once('{')?;
        Some((cell, number.parse::<usize>().ok()?.checked_sub(1)?))
    }
}

/// The place in the list of what the user named, or else of SuiteSparse's matrix, or else of the only array or cell.
fn pick<T>(all: &[Listed<T>], mut wanted: Wanted<'_>) -> Result<usize> {
    let is_filled = |array: &&Listed<T>| !array.is_cell && !array.shape.contains(&0);
    // Scalars beside a matrix, such as its size, are not worth asking about.
    let is_large = |array: &Listed<T>| array.shape.iter().any(|&side| side > 1);
    let has_large = all.iter().filter(is_filled).any(is_large);
    let counts = |array: &Listed<T>| is_filled(&array) && (is_large(array) || !has_large);
    let mut elements = HashMap::<&str, usize>::new();
    for (cell, _) in all.iter().filter(|array| counts(array)).filter_map(Listed::in_a_cell) {
        *elements.entry(cell).or_default() += 1;
    }
    let is_a_batch = |cell: &str| elements.get(cell).is_some_and(|&count| count > 1);
    let is_offered = |each: &Listed<T>| match each.is_cell {
        true => is_a_batch(&each.name),
        false => counts(each) && !each.in_a_cell().is_some_and(|(cell, _)| is_a_batch(cell)),
    };
    let places: Vec<usize> =
        (0..all.len()).filter(|&at| is_offered(&all[at]) || Some(&*all[at].name) == wanted.name).collect();
    require!(!places.is_empty(), "the file holds no numeric array");
    let names: Vec<String> = places.iter().map(|&at| all[at].name.clone()).collect();
    wanted.name = wanted.name.or(names.iter().any(|name| name == "Problem.A").then_some("Problem.A"));
    Ok(places[choose(&names, wanted)?])
}

/// The name and the content of the array or the cell at this place in the list.
fn read<T>(
    mut all: Vec<Listed<T>>,
    at: usize,
    content_of: impl Fn(Listed<T>) -> Result<Content>,
) -> Result<(String, Content)> {
    let chosen = all.swap_remove(at);
    if !chosen.is_cell {
        return Ok((chosen.name.clone(), content_of(chosen)?));
    }
    let place = |each: &Listed<T>| {
        each.in_a_cell().filter(|found| found.0 == chosen.name && !each.is_cell).map(|found| found.1)
    };
    let mut elements: HashMap<usize, Listed<T>> =
        all.into_iter().filter_map(|each| Some((place(&each)?, each))).collect();
    let element = |nth: usize| {
        let missing =
            || Error::new(format_args!("{} is no numeric array", element_name(&chosen.name, nth, true)));
        elements.remove(&nth).ok_or_else(missing).and_then(&content_of)
    };
    let content = Content::cell((0..chosen.shape[0]).map(element));
    Ok((chosen.name, content))
}

/// From values that go down the columns. `imaginary` is empty for a real array.
fn by_columns(shape: &[usize], real: Vec<f64>, imaginary: Vec<f64>) -> Result<DenseArray> {
    require!(
        imaginary.is_empty() || imaginary.len() == real.len(),
        "the array's real and imaginary parts differ in length"
    );
    let columns = shape[1..].iter().fold(1, |count: usize, &side| count.saturating_mul(side));
    Ok(DenseArray { rows: shape[0], columns, by_columns: true, real, imaginary })
}

/// From each value's row, and where each column starts.
fn sparse(values: &DenseArray, rows: &[usize], starts: &[usize]) -> Result<Content> {
    let mut content = Content::sized(values.rows, values.columns, Layout::Sparse)?;
    // MATLAB may store more room than it uses.
    let count = starts.last().copied().unwrap_or(0);
    require!(
        count <= rows.len().min(values.real.len()),
        "the sparse array has fewer entries than it declares"
    );
    for (at, j) in compressed_lines(starts, values.columns, count)?.into_iter().enumerate() {
        content.push_checked(rows[at], j, values.at(at))?;
    }
    Ok(content)
}

/// The name of an element, from 0, of a cell or of an array of structs.
fn element_name(name: &str, nth: usize, is_cell: bool) -> String {
    if is_cell { format!("{name}{{{}}}", nth + 1) } else { format!("{name}({})", nth + 1) }
}
