//! MATLAB's and Octave's files: numeric arrays, dense or sparse, also inside structs and cells.

mod octave;
mod v4;
mod v5;
mod v73;

use super::named::{choose, with_companions};
use crate::array::{DenseArray, compressed_lines};
use crate::content::{Content, Layout};
use crate::error::{Result, require};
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
    with_companions(options, |select| {
        if bytes.starts_with(b"MATLAB 7.3") {
            v73::parse(bytes, select)
        } else if v4::is_version_4(bytes) && !has_header(bytes) {
            v4::parse(bytes, select)
        } else {
            v5::parse(bytes, select)
        }
    })
}

pub(crate) fn parse_text(text: &Text<'_>) -> Result<Content> {
    with_companions(text.options, |select| octave::parse(text, select))
}

/// A numeric array by its full name, such as `Problem.A` or `H{2}`, and where to find it.
struct Listed<T> {
    name: String,
    shape: Vec<usize>,
    place: T,
}

/// The array that the user named, or else SuiteSparse's matrix, or else the only one.
fn pick<T>(mut all: Vec<Listed<T>>, select: Option<&str>) -> Result<Listed<T>> {
    // Scalars beside a matrix, such as its size, are not worth asking about.
    all.retain(|array| {
        select.is_some() || !array.shape.contains(&0) && array.shape.iter().any(|&side| side > 1)
    });
    require!(!all.is_empty(), "the file holds no numeric array");
    let names: Vec<String> = all.iter().map(|array| array.name.clone()).collect();
    let usual = names.iter().map(String::as_str).find(|&name| name == "Problem.A");
    let chosen = all.swap_remove(choose(&names, select.or(usual))?);
    require!(
        chosen.shape.len() == 2,
        "the array {:?} has {} dimensions, not 2",
        chosen.name,
        chosen.shape.len()
    );
    Ok(chosen)
}

/// From values that go down the columns. `imaginary` is empty for a real array.
fn by_columns(shape: &[usize], real: Vec<f64>, imaginary: Vec<f64>) -> Result<DenseArray> {
    require!(
        imaginary.is_empty() || imaginary.len() == real.len(),
        "the array's real and imaginary parts differ in length"
    );
    Ok(DenseArray { rows: shape[0], columns: shape[1], by_columns: true, real, imaginary })
}

fn dense(array: &DenseArray) -> Result<Content> {
    let DenseArray { rows, columns, real, .. } = array;
    require!(
        rows.checked_mul(*columns) == Some(real.len()),
        "a {rows} × {columns} array has {} numbers",
        real.len()
    );
    Content::from_array(array)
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
