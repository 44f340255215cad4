//! Versions 5 to 7: tagged elements, each of which may be compressed.

use super::{HEADER_BYTES, Listed, Wanted, by_columns, element_name, pick, read, sparse};
use crate::array::{DenseArray, Number, decode};
use crate::content::Content;
use crate::error::{Error, Result, require};
use crate::limits::MAX_STRUCT_DEPTH;
use crate::source::without_zlib;

pub(super) const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const CELL_CLASS: usize = 1;
const STRUCT_CLASS: usize = 2;
const SPARSE_CLASS: usize = 5;
const NUMERIC_CLASSES: std::ops::RangeInclusive<usize> = SPARSE_CLASS..=15;
pub(super) const LOGICAL_FLAG: usize = 0x200;
pub(super) const COMPLEX_FLAG: usize = 0x800;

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

/// An array with its flags and its data.
type Variable<'a> = Listed<(usize, Elements<'a>)>;

pub(super) fn parse(bytes: &[u8], wanted: Wanted<'_>) -> Result<(String, Content)> {
    let version = bytes.get(HEADER_BYTES - 4..HEADER_BYTES).unwrap_or_default();
    require!(
        version == b"\0\x01IM" || version == b"\x01\0MI",
        "the .mat header is cut short or not of version 5"
    );
    let mut elements = Elements { bytes: &bytes[HEADER_BYTES..], big_endian: version.ends_with(b"MI") };

    // Only one variable is unpacked at a time, so the chosen one is unpacked twice.
    let mut listed = Vec::new();
    while !elements.bytes.is_empty() {
        let outermost = elements;
        with_variables(&mut elements, |variables| {
            let placed = |(nth, Listed { name, shape, is_cell, .. })| Listed {
                name,
                shape,
                is_cell,
                place: (outermost, nth),
            };
            listed.extend(variables.into_iter().enumerate().map(placed));
            Ok(())
        })?;
    }
    let (mut outermost, nth) = listed[pick(&listed, wanted)?].place;
    with_variables(&mut outermost, |variables| read(variables, nth, content_of))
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
    if !NUMERIC_CLASSES.contains(&class) && class != STRUCT_CLASS && class != CELL_CLASS {
        return Ok(());
    }
    let text = |bytes: &[u8]| {
        String::from_utf8_lossy(&bytes[..bytes.len().min(64)]).trim_end_matches('\0').to_owned()
    };
    let (shape, name) = (body.indices()?, format!("{prefix}{}", text(body.next()?.1.bytes)));
    // The block with no name holds MATLAB's own objects, such as strings and tables.
    if name.is_empty() {
        return Ok(());
    }
    if NUMERIC_CLASSES.contains(&class) {
        variables.push(Listed::array(name, shape, (flags, body)));
        return Ok(());
    }
    let fields: Vec<String> = if class == STRUCT_CLASS {
        let name_length = body.indices()?.first().copied().unwrap_or(0).max(1);
        body.next()?.1.bytes.chunks(name_length).map(|field| format!(".{}", text(field))).collect()
    } else {
        vec![String::new()]
    };
    let mut count = 0;
    for (at, field) in fields.iter().cycle().enumerate().take_while(|_| depth < MAX_STRUCT_DEPTH) {
        if body.bytes.is_empty() {
            break;
        }
        let is_lone_struct = class == STRUCT_CLASS && shape == [1, 1];
        let element = if is_lone_struct {
            name.clone()
        } else {
            element_name(&name, at / fields.len(), class == CELL_CLASS)
        };
        collect(body.next()?.1, &format!("{element}{field}"), depth + 1, variables)?;
        count += 1;
    }
    variables.extend((class == CELL_CLASS).then(|| Listed::cell(name, count, (flags, body))));
    Ok(())
}

fn content_of(Listed { shape, place: (flags, mut data), .. }: Variable<'_>) -> Result<Content> {
    // Octave gives a sparse logical array the class of a dense one, so only its further elements show what it is.
    let has_several_elements = |mut rest: Elements<'_>| rest.next().is_ok() && !rest.bytes.is_empty();
    let is_sparse = flags & 0xff == SPARSE_CLASS || flags & LOGICAL_FLAG != 0 && has_several_elements(data);
    let places = if is_sparse { Some((data.indices()?, data.indices()?)) } else { None };
    let real = match &places {
        // MATLAB writes these as bytes and tags them as doubles.
        Some((rows, _)) if flags & LOGICAL_FLAG != 0 && { data }.next()?.1.bytes.len() <= rows.len() => {
            data.next()?.1.bytes.iter().map(|&byte| f64::from(byte.min(1))).collect()
        }
        _ => data.numbers()?,
    };
    let values =
        by_columns(&shape, real, if flags & COMPLEX_FLAG != 0 { data.numbers()? } else { Vec::new() })?;
    match places {
        Some((rows, starts)) => sparse(&values, &rows, &starts),
        None => Content::dense(shape, values),
    }
}
