//! The fast way through a long list of `i j [value]` lines, on every core.
//!
//! It takes only the plainest spelling. On anything else it gives up, and the careful reader, which can
//! name the fault, goes through the same lines.

use rayon::prelude::*;

use super::pieces::{count_lines, pieces, take_line_end, take_number};
use crate::content::Entry;
use crate::threads::with_threads;

/// All the entries of `text`, if there are exactly `count`, counted from 1 and within `shape`.
pub(super) fn plain_triplets(
    text: &str,
    count: usize,
    shape: [usize; 2],
    has_values: bool,
) -> Option<Vec<Entry>> {
    if count > text.len() / 3 {
        return None;
    }
    let pieces = pieces(text);
    with_threads(pieces.len(), || parse_pieces(pieces, count, shape, has_values))?
}

fn parse_pieces(pieces: Vec<&[u8]>, count: usize, shape: [usize; 2], has_values: bool) -> Option<Vec<Entry>> {
    let lines: Vec<usize> = pieces.par_iter().map(|piece| count_lines(piece)).collect();
    if lines.iter().sum::<usize>() != count {
        return None;
    }
    let mut entries = vec![(0, 0, 1.0); count];
    let mut room = entries.as_mut_slice();
    let parts: Vec<&mut [Entry]> =
        lines.iter().map(|&lines| room.split_off_mut(..lines)).collect::<Option<_>>()?;
    pieces.into_par_iter().zip(parts).try_for_each(|(piece, part)| fill(piece, part, shape, has_values))?;
    Some(entries)
}

fn fill(mut bytes: &[u8], entries: &mut [Entry], shape: [usize; 2], has_values: bool) -> Option<()> {
    for entry in entries {
        (entry.0, entry.1) = (index(&mut bytes, shape[0])?, index(&mut bytes, shape[1])?);
        if has_values {
            entry.2 = take_number(&mut bytes)?;
        }
        take_line_end(&mut bytes)?;
    }
    Some(())
}

/// Also passes the one space or tab after it.
#[inline(always)]
fn index(bytes: &mut &[u8], size: usize) -> Option<u32> {
    let mut value = 0usize;
    while let [digit @ b'0'..=b'9', rest @ ..] = *bytes {
        (value, *bytes) = ((10 * value + usize::from(digit - b'0')).min(size + 1), rest);
    }
    match *bytes {
        [b' ' | b'\t', rest @ ..] => *bytes = rest,
        [] | [b'\r' | b'\n', ..] => {}
        _ => return None,
    }
    (1..=size).contains(&value).then(|| value as u32 - 1)
}
