//! MATLAB's `.mat` of versions 5 to 7: numeric arrays, dense or sparse, also inside a struct.

use super::choose;
use crate::array::{DenseArray, Number, compressed_lines, decode};
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};
use crate::source::without_zlib;

const HEADER_BYTES: usize = 128;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const STRUCT_CLASS: usize = 2;
const SPARSE_CLASS: usize = 5;
const NUMERIC_CLASSES: std::ops::RangeInclusive<usize> = SPARSE_CLASS..=15;
const COMPLEX_FLAG: usize = 0x800;
const DEEPEST_STRUCT: usize = 4;

pub(crate) fn is_mat(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x89HDF")
        || bytes.starts_with(b"MATLAB ")
            && bytes.iter().take(HEADER_BYTES).any(|&byte| byte == 0 || byte == 1)
}

/// A run of tagged elements.
#[derive(Clone, Copy)]
struct Elements<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl<'a> Elements<'a> {
    /// The next element's type and body.
    fn next(&mut self) -> Result<(usize, Self)> {
        let cut_short = || Error::new("the .mat file is cut short or damaged");
        let word = |at: usize| {
            let word = *self.bytes.get(at..).and_then(|rest| rest.first_chunk()).ok_or_else(cut_short)?;
            Result::Ok(
                if self.big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) } as usize
            )
        };
        // An element of up to four bytes keeps its length in its tag.
        let tag = word(0)?;
        let (kind, start, length) =
            if tag >> 16 != 0 { (tag & 0xffff, 4, tag >> 16) } else { (tag, 8, word(4)?) };
        let body = self.bytes.get(start..start + length).ok_or_else(cut_short)?;
        let end = if kind == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Ok((kind, Self { bytes: body, ..*self }))
    }

    fn numbers(&mut self) -> Result<Vec<f64>> {
        let (kind, body) = self.next()?;
        let (number, width) = match kind {
            1..=6 => (if kind % 2 == 1 { Number::Signed } else { Number::Unsigned }, 1 << ((kind - 1) / 2)),
            7 => (Number::Float, 4),
            9 => (Number::Float, 8),
            12 => (Number::Signed, 8),
            13 => (Number::Unsigned, 8),
            _ => {
                return Err(Error::new(format_args!(
                    "the .mat file is damaged: an element of type {kind} stands where numbers should"
                )));
            }
        };
        decode(body.bytes, number, width, self.big_endian)
    }

    fn indices(&mut self) -> Result<Vec<usize>> {
        DenseArray { real: self.numbers()?, ..DenseArray::default() }.indices()
    }
}

struct Variable<'a> {
    name: String,
    flags: usize,
    shape: Vec<usize>,
    data: Elements<'a>,
}

pub(crate) fn parse(bytes: &[u8], select: Option<&str>) -> Result<Content> {
    let version = bytes.get(HEADER_BYTES - 4..HEADER_BYTES).unwrap_or_default();
    let is_hdf5 = bytes.starts_with(b"\x89HDF") || bytes.starts_with(b"MATLAB 7.3") || version == b"\0\x02IM";
    require!(!is_hdf5, "this is HDF5 (MATLAB 7.3), which is not read: save it again with save(..., '-v7')");
    require!(
        version == b"\0\x01IM" || version == b"\x01\0MI",
        "the .mat header is cut short or not of version 5"
    );
    let mut elements = Elements { bytes: &bytes[HEADER_BYTES..], big_endian: version.ends_with(b"MI") };

    // Only one variable is unpacked at a time, so the chosen one is unpacked twice.
    let (mut names, mut places) = (Vec::new(), Vec::new());
    while !elements.bytes.is_empty() {
        let place = elements;
        with_variables(&mut elements, |variables| {
            // Scalars beside a matrix, such as its size, are not worth asking about.
            let worth_choosing =
                |variable: &&Variable<'_>| select.is_some() || variable.shape.iter().any(|&side| side > 1);
            variables.iter().filter(worth_choosing).for_each(|variable| names.push(variable.name.clone()));
            places.resize(names.len(), place);
            Ok(())
        })?;
    }
    require!(!names.is_empty(), "the .mat file holds no numeric array");
    let chosen = choose(&names, select)?;
    let mut content = with_variables(&mut places[chosen], |variables| {
        variables
            .into_iter()
            .find(|variable| variable.name == names[chosen])
            .map_or_else(|| Ok(Content::default()), content_of)
    })?;
    content.remarks.push(format!("array {:?}", names[chosen]));
    Ok(content)
}

fn with_variables<T>(
    elements: &mut Elements<'_>,
    visit: impl FnOnce(Vec<Variable<'_>>) -> Result<T>,
) -> Result<T> {
    let (kind, body) = elements.next()?;
    let unpacked = if kind == COMPRESSED { without_zlib(body.bytes)? } else { Vec::new() };
    let (kind, body) =
        if kind == COMPRESSED { Elements { bytes: &unpacked, ..body }.next()? } else { (kind, body) };
    let mut variables = Vec::new();
    if kind == MATRIX {
        collect(body, "", 0, &mut variables)?;
    }
    visit(variables)
}

fn collect<'a>(
    mut body: Elements<'a>,
    prefix: &str,
    depth: usize,
    variables: &mut Vec<Variable<'a>>,
) -> Result<()> {
    let flags = if body.bytes.is_empty() { 0 } else { body.indices()?.first().copied().unwrap_or(0) };
    let class = flags & 0xff;
    if !NUMERIC_CLASSES.contains(&class) && class != STRUCT_CLASS {
        return Ok(());
    }
    let text = |bytes: &[u8]| {
        String::from_utf8_lossy(&bytes[..bytes.len().min(64)]).trim_end_matches('\0').to_owned()
    };
    let (shape, name) = (body.indices()?, format!("{prefix}{}", text(body.next()?.1.bytes)));
    if class != STRUCT_CLASS {
        variables.push(Variable { name, flags, shape, data: body });
    } else if shape == [1, 1] && depth < DEEPEST_STRUCT {
        let name_length = body.indices()?.first().copied().unwrap_or(0).max(1);
        for field in body.next()?.1.bytes.chunks(name_length) {
            collect(body.next()?.1, &format!("{name}.{}", text(field)), depth + 1, variables)?;
        }
    }
    Ok(())
}

fn content_of(Variable { flags, shape, mut data, .. }: Variable<'_>) -> Result<Content> {
    require!(shape.len() == 2, "the array has {} dimensions, not 2", shape.len());
    let places = if flags & 0xff == SPARSE_CLASS { Some((data.indices()?, data.indices()?)) } else { None };
    let real = data.numbers()?;
    let imaginary = if flags & COMPLEX_FLAG != 0 { data.numbers()? } else { Vec::new() };
    require!(
        imaginary.is_empty() || imaginary.len() == real.len(),
        "the array's real and imaginary parts differ in length"
    );
    let array = DenseArray { rows: shape[0], columns: shape[1], by_columns: true, real, imaginary };
    let mut content = Content::sized(array.rows, array.columns, Layout::Sparse)?;
    let Some((rows, starts)) = places else {
        require!(
            array.rows * array.columns == array.real.len(),
            "a {} × {} array has {} numbers",
            array.rows,
            array.columns,
            array.real.len()
        );
        return Content::from_array(&array);
    };
    // MATLAB may store more room than it uses.
    let count = starts.last().copied().unwrap_or(0);
    require!(
        count <= rows.len().min(array.real.len()),
        "the sparse array has fewer entries than it declares"
    );
    for (at, j) in compressed_lines(&starts, array.columns, count)?.into_iter().enumerate() {
        content.push_checked(rows[at], j, array.at(at))?;
    }
    Ok(content)
}
