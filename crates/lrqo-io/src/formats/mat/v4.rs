//! Version 4: for each array, five integers, its name and its numbers.

use super::{Listed, Wanted, by_columns, pick, read};
use crate::array::{DenseArray, Number, decode};
use crate::content::{Content, Layout};
use crate::error::{Error, Result, require};

const TEXT: usize = 1;
const SPARSE: usize = 2;

struct Array<'a> {
    class: usize,
    number: (Number, usize),
    big_endian: bool,
    is_complex: bool,
    data: &'a [u8],
}

/// The array that `bytes` start with. Its data runs to their end.
fn header(bytes: &[u8]) -> Option<Listed<Array<'_>>> {
    let (words, rest) = bytes.split_first_chunk::<20>()?;
    let words = words.as_chunks::<4>().0;
    let big_endian = u32::from_le_bytes(words[0]) > 99;
    let word =
        |nth: usize| if big_endian { u32::from_be_bytes } else { u32::from_le_bytes }(words[nth]) as usize;
    let code = word(0).checked_sub(1000 * usize::from(big_endian))?;
    let (float, signed, unsigned) = (Number::Float, Number::Signed, Number::Unsigned);
    let number =
        *[(float, 8), (float, 4), (signed, 4), (signed, 2), (unsigned, 2), (unsigned, 1)].get(code / 10)?;
    let (name, data) = rest.split_at_checked(word(4))?;
    let name =
        name.strip_suffix(b"\0").filter(|name| !name.is_empty() && name.iter().all(u8::is_ascii_graphic))?;
    let place = Array { class: code % 10, number, big_endian, is_complex: word(3) == 1, data };
    let name = String::from_utf8_lossy(name).into_owned();
    (code % 10 <= SPARSE && word(3) <= 1).then(|| Listed::array(name, vec![word(1), word(2)], place))
}

pub(super) fn is_version_4(bytes: &[u8]) -> bool {
    header(bytes).is_some()
}

pub(super) fn parse(mut bytes: &[u8], wanted: Wanted<'_>) -> Result<(String, Content)> {
    let (mut listed, cut_short) = (Vec::new(), || Error::new("the .mat file is cut short or damaged"));
    while !bytes.is_empty() {
        let mut array = header(bytes).ok_or_else(cut_short)?;
        let width = array.place.number.1 << usize::from(array.place.is_complex);
        let length = array.shape.iter().fold(width, |length, &side| length.saturating_mul(side));
        (array.place.data, bytes) = array.place.data.split_at_checked(length).ok_or_else(cut_short)?;
        listed.extend((array.place.class != TEXT).then_some(array));
    }
    let at = pick(&listed, wanted)?;
    read(listed, at, content_of)
}

fn content_of(Listed { shape, place, .. }: Listed<Array<'_>>) -> Result<Content> {
    let Array { class, number, big_endian, is_complex, data } = place;
    let mut real = decode(data, number.0, number.1, big_endian)?;
    let imaginary = real.split_off(real.len() >> usize::from(is_complex));
    let array = by_columns(&shape, real, imaginary)?;
    if class == SPARSE { from_triplets(&array) } else { Content::dense(shape, array) }
}

/// Rows of `i j real [imaginary]`, counted from 1. The last holds the sizes.
fn from_triplets(table: &DenseArray) -> Result<Content> {
    require!(
        table.rows > 0 && matches!(table.columns, 3 | 4),
        "the sparse array is not a table of its entries"
    );
    let column = |j: usize| table.real.get(j * table.rows..(j + 1) * table.rows).unwrap_or_default().to_vec();
    let indices = |j: usize| DenseArray { real: column(j), ..DenseArray::default() }.indices();
    let (rows, columns, last) = (indices(0)?, indices(1)?, table.rows - 1);
    let values = by_columns(&[table.rows, 1], column(2), column(3))?;
    let mut content = Content::sized(rows[last], columns[last], Layout::Sparse)?;
    for at in 0..last {
        content.push_checked(rows[at].wrapping_sub(1), columns[at].wrapping_sub(1), values.at(at))?;
    }
    Ok(content)
}
