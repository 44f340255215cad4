//! NumPy's `.npy`.

use std::io;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, WriterBuilder};

use crate::array::{DenseArray, Number, decode_parts};
use crate::content::Content;
use crate::error::{Error, Result, require};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// A plain array's header is about 100 bytes, with one level of brackets inside its braces.
const LONGEST_HEADER: usize = 4096;

/// The header, and the data that follows it.
pub(crate) fn split(bytes: &[u8]) -> Result<(NpyHeader, &[u8])> {
    require!(bytes.starts_with(MAGIC) && bytes.len() >= 12, "this is not a whole .npy header");
    let length_bytes = if bytes[6] == 1 { &bytes[8..10] } else { &bytes[8..12] };
    let length = length_bytes.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    let text = bytes[8 + length_bytes.len()..]
        .get(..length)
        .ok_or_else(|| Error::new("the .npy header is cut short"))?;
    // The header's parser takes exponential time on nested brackets, and overflows on a huge shape.
    let brackets = text.iter().filter(|byte| b"([{".contains(byte)).count();
    require!(
        length <= LONGEST_HEADER && brackets <= 2,
        "the array has a record dtype, or a header unlike NumPy's own: save a plain numeric array"
    );
    let shape =
        text.split(|&byte| byte == b'(').nth(1).unwrap_or_default().split(|byte| !byte.is_ascii_digit());
    let sizes = shape.filter_map(|digits| fast_float2::parse::<f64, _>(digits).ok());
    require!(
        sizes.map(|size| size.max(1.0)).product::<f64>() < 1e15,
        "the array's shape is far beyond the size limit"
    );

    let (header, data) = bytes.split_at(8 + length_bytes.len() + length);
    // Python 2 wrote sizes as 8L, and sometimes text as u'<f8'.
    let mut header = header.to_vec();
    for at in 8 + length_bytes.len() + 1..header.len().saturating_sub(1) {
        if matches!(header[at - 1..at + 2], [b'0'..=b'9', b'L', _] | [b' ' | b'{', b'u', b'\'']) {
            header[at] = b' ';
        }
    }
    let header = NpyHeader::from_reader(&header[..]).map_err(|error| {
        Error::new(format_args!(
            "the .npy header is damaged: {}",
            error.to_string().lines().next().unwrap_or_default()
        ))
    })?;
    require!(
        !header.uses_pickled_array(),
        "the array holds pickled Python objects, which are never loaded: save a numeric array"
    );
    Ok((header, data))
}

pub(crate) fn parse(bytes: &[u8]) -> Result<DenseArray> {
    let (shape, array) = parse_stack(bytes)?;
    require!(shape.len() <= 2, "the array has {} dimensions, not 1 or 2", shape.len());
    Ok(array)
}

pub(crate) fn content(bytes: &[u8]) -> Result<Content> {
    let (shape, values) = parse_stack(bytes)?;
    Content::dense(shape, values)
}

/// The shape, and the array with all its axes after the first as one.
pub(crate) fn parse_stack(bytes: &[u8]) -> Result<(Vec<usize>, DenseArray)> {
    let (header, data) = split(bytes)?;
    let unsupported = || Error::new(format_args!("the dtype {} is not numeric", header.dtype().descr()));
    let DType::Plain(dtype) = header.dtype() else { return Err(unsupported()) };
    let (number, parts) = match dtype.type_char() {
        TypeChar::Bool | TypeChar::Uint => (Number::Unsigned, 1),
        TypeChar::Int => (Number::Signed, 1),
        TypeChar::Float => (Number::Float, 1),
        TypeChar::Complex => (Number::Float, 2),
        _ => return Err(unsupported()),
    };
    let shape: Vec<usize> = header.shape().iter().map(|&side| side as usize).collect();
    let (rows, columns) = (
        shape.first().copied().unwrap_or(1),
        shape.iter().skip(1).fold(1, |size: usize, &side| size.saturating_mul(side)),
    );
    let width = dtype.size_field() as usize;
    let expected = rows as u128 * columns as u128 * width as u128;
    require!(
        data.len() as u128 == expected,
        "a {rows} × {columns} array of {dtype} needs {expected} bytes, but the file has {}",
        data.len()
    );
    let big_endian = dtype.endianness() == Endianness::Big;
    let (real, imaginary) = decode_parts(data, number, width / parts, big_endian, parts == 2)?;
    Ok((shape, DenseArray { rows, columns, by_columns: header.order() == Order::Fortran, real, imaginary }))
}

pub(crate) fn write<T: npyz::AutoSerialize>(
    out: impl io::Write,
    shape: &[usize],
    values: impl Iterator<Item = T>,
) -> io::Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&side| side as u64).collect();
    let mut writer = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(out).begin_nd()?;
    writer.extend(values)?;
    writer.finish()
}
