//! A dense array of numbers, as the binary formats hold it.

use lrqo::Complex64;

use crate::error::{Result, require};
use crate::limits::EXACT_INTEGERS;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct DenseArray {
    pub rows: usize,
    pub columns: usize,
    pub by_columns: bool,
    pub real: Vec<f64>,
    /// Empty for a real array.
    pub imaginary: Vec<f64>,
}

impl DenseArray {
    /// In the order of storage.
    pub fn at(&self, at: usize) -> Complex64 {
        Complex64::new(self.real[at], self.imaginary.get(at).copied().unwrap_or(0.0))
    }

    fn get(&self, i: usize, j: usize) -> Complex64 {
        self.at(if self.by_columns { j * self.rows + i } else { i * self.columns + j })
    }

    /// Row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Complex64)> {
        (0..self.rows).flat_map(move |i| (0..self.columns).map(move |j| (i, j, self.get(i, j))))
    }

    pub fn indices(&self) -> Result<Vec<usize>> {
        let odd = self.real.iter().find(|&&value| !(0.0..1e15).contains(&value) || value.fract() != 0.0);
        require!(odd.is_none(), "{} is not a valid size or index", odd.unwrap_or(&0.0));
        Ok(self.real.iter().map(|&value| value as usize).collect())
    }
}

/// The row or column of each of `count` entries, from where each of the `lines` starts.
pub(crate) fn compressed_lines(starts: &[usize], lines: usize, count: usize) -> Result<Vec<usize>> {
    let is_sound =
        starts.len() == lines + 1 && starts[0] == 0 && starts[lines] == count && starts.is_sorted();
    require!(is_sound, "the sparse matrix's index pointers do not fit its shape and its data");
    Ok((0..lines).flat_map(|line| std::iter::repeat_n(line, starts[line + 1] - starts[line])).collect())
}

/// How the numbers of a binary array are stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Number {
    Unsigned,
    Signed,
    Float,
}

/// Decodes numbers of `width` bytes each.
pub(crate) fn decode(bytes: &[u8], number: Number, width: usize, big_endian: bool) -> Result<Vec<f64>> {
    decode_every(bytes, number, (width, width), big_endian)
}

/// The real parts, and if the numbers are complex the imaginary ones that stand between them.
pub(crate) fn decode_parts(
    bytes: &[u8],
    number: Number,
    width: usize,
    big_endian: bool,
    is_complex: bool,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let part = |first: usize| {
        decode_every(
            bytes.get(first..).unwrap_or_default(),
            number,
            (width, width << usize::from(is_complex)),
            big_endian,
        )
    };
    Ok((part(0)?, if is_complex { part(width)? } else { Vec::new() }))
}

fn decode_every(
    bytes: &[u8],
    number: Number,
    (width, step): (usize, usize),
    big_endian: bool,
) -> Result<Vec<f64>> {
    let widths: &[usize] = if matches!(number, Number::Float) { &[2, 4, 8] } else { &[1, 2, 4, 8] };
    require!(
        widths.contains(&width),
        "numbers of {width} bytes are not supported: save the array as float64 or complex128"
    );
    let items = bytes.chunks(step).filter_map(|item| item.get(..width));
    let count = bytes.len().div_ceil(step);
    lrqo::__memory::check(8.0 * count as f64, format_args!("an array of {count} numbers"))?;
    let mut values = Vec::with_capacity(count);
    if matches!(number, Number::Float) && width == 8 && !big_endian {
        values.extend(items.filter_map(|item| item.try_into().ok()).map(f64::from_le_bytes));
        return Ok(values);
    }
    let spare_bits = 64 - 8 * width as u32;
    for item in items {
        let mut word = [0; 8];
        word[..width].copy_from_slice(item);
        let bits = if big_endian { u64::from_be_bytes(word) >> spare_bits } else { u64::from_le_bytes(word) };
        let integer = match (number, width) {
            (Number::Float, _) => {
                values.push(float(bits, width));
                continue;
            }
            (Number::Unsigned, _) => i128::from(bits),
            (Number::Signed, _) => i128::from((bits << spare_bits) as i64 >> spare_bits),
        };
        require!(
            integer.unsigned_abs() <= EXACT_INTEGERS,
            "the integer {integer} is beyond 2^53 and would be rounded"
        );
        values.push(integer as f64);
    }
    Ok(values)
}

fn float(bits: u64, width: usize) -> f64 {
    match width {
        2 => half::f16::from_bits(bits as u16).into(),
        4 => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    }
}
