//! Writes version 5, which MATLAB, Octave and SciPy all read.

use std::io::{self, Write};

use super::HEADER_BYTES;
use super::v5::{COMPLEX_FLAG, LOGICAL_FLAG, MATRIX};

/// MATLAB takes no larger variable from this version.
pub(crate) const MOST_BYTES: usize = (1 << 31) - 256;

const DOUBLE_CLASS: usize = 6;
const BYTE_CLASS: usize = 9;
/// The types of the elements that hold data.
const TEXT: usize = 1;
const BYTES: usize = 2;
const INTEGERS: usize = 5;
const FLAGS: usize = 6;
const DOUBLES: usize = 9;

type Entry<'a, T> = &'a dyn Fn(usize, usize) -> T;

pub(crate) enum Values<'a> {
    Real(Entry<'a, f64>),
    Complex(Entry<'a, lrqo::Complex64>),
    Logical(Entry<'a, bool>),
}

pub(crate) fn header(out: &mut impl Write) -> io::Result<()> {
    write!(out, "{:1$}", "MATLAB 5.0 MAT-file, written by lrqo-gpu", HEADER_BYTES - 12)?;
    out.write_all(b"\0\0\0\0\0\0\0\0\0\x01IM")
}

pub(crate) fn array(
    out: &mut impl Write,
    name: &str,
    shape: [usize; 2],
    values: Values<'_>,
) -> io::Result<()> {
    let (flags, parts, width) = match values {
        Values::Real(_) => (DOUBLE_CLASS, 1, 8),
        Values::Complex(_) => (DOUBLE_CLASS | COMPLEX_FLAG, 2, 8),
        Values::Logical(_) => (BYTE_CLASS | LOGICAL_FLAG, 1, 1),
    };
    let padded = |bytes: usize| 8 + bytes.next_multiple_of(8);
    let length = 32 + padded(name.len()) + parts * padded(shape[0] * shape[1] * width);
    words(out, &[MATRIX, length, FLAGS, 8, flags, 0, INTEGERS, 8, shape[0], shape[1]])?;
    element(out, TEXT, [name.len(), 1], |i, _| [name.as_bytes()[i]])?;
    match values {
        Values::Real(entry) => element(out, DOUBLES, shape, |i, j| entry(i, j).to_le_bytes()),
        Values::Complex(entry) => {
            element(out, DOUBLES, shape, |i, j| entry(i, j).re.to_le_bytes())?;
            element(out, DOUBLES, shape, |i, j| entry(i, j).im.to_le_bytes())
        }
        Values::Logical(entry) => element(out, BYTES, shape, |i, j| [u8::from(entry(i, j))]),
    }
}

fn words(out: &mut impl Write, words: &[usize]) -> io::Result<()> {
    words
        .iter()
        .try_for_each(|&word| out.write_all(&u32::try_from(word).map_err(io::Error::other)?.to_le_bytes()))
}

/// Column by column.
fn element<const WIDTH: usize>(
    out: &mut impl Write,
    kind: usize,
    [rows, columns]: [usize; 2],
    entry: impl Fn(usize, usize) -> [u8; WIDTH],
) -> io::Result<()> {
    let length = rows * columns * WIDTH;
    words(out, &[kind, length])?;
    (0..columns).try_for_each(|j| (0..rows).try_for_each(|i| out.write_all(&entry(i, j))))?;
    out.write_all(&[0; 8][..length.next_multiple_of(8) - length])
}
