//! The fast way through a long table of numbers, on every core.
//!
//! It takes only the plainest spelling. On anything else it gives up, and the careful reader, which can name the
//! fault, goes through the same lines.

use rayon::prelude::*;

use super::Separator;
use super::pieces::{count_lines, pieces, take_line_end, take_number};
use crate::threads::with_threads;

/// All the numbers of `text`, row by row, if every line has exactly `width` of them and there is memory for them.
pub(super) fn plain_grid(text: &str, separator: Separator, width: usize) -> Option<Vec<f64>> {
    let pieces = pieces(text);
    with_threads(pieces.len(), || {
        let counts: Vec<usize> = pieces.par_iter().map(|piece| count_lines(piece) * width).collect();
        let count = Some(counts.iter().sum()).filter(|&count| count <= text.len() / 2 + 1)?;
        lrqo::__memory::check(8.0 * count as f64, "the table").ok()?;
        let mut values = vec![0.0; count];
        let mut room = values.as_mut_slice();
        let parts: Vec<&mut [f64]> =
            counts.iter().map(|&count| room.split_off_mut(..count)).collect::<Option<_>>()?;
        pieces.par_iter().zip(parts).try_for_each(|(piece, part)| fill(piece, part, separator, width))?;
        Some(values)
    })?
}

fn fill(mut bytes: &[u8], values: &mut [f64], separator: Separator, width: usize) -> Option<()> {
    for row in values.chunks_exact_mut(width) {
        for (column, value) in row.iter_mut().enumerate() {
            bytes = match (separator, bytes) {
                _ if column == 0 => bytes,
                (Separator::Spaces, [b' ' | b'\t', rest @ ..]) => rest,
                (Separator::Byte(wanted), [found, rest @ ..]) if *found == wanted => rest,
                _ => return None,
            };
            while let [b' ', rest @ ..] = bytes {
                bytes = rest;
            }
            *value = take_number(&mut bytes)?;
        }
        take_line_end(&mut bytes)?;
    }
    Some(())
}
