//! The fast way through a long list of `i j [value]` lines, on every core.
//!
//! It takes only the plainest spelling. On anything else it gives up, and the careful reader, which can
//! name the fault, goes through the same lines.

use rayon::prelude::*;

use crate::content::Entry;
use crate::threads::with_threads;

const PIECE_BYTES: usize = 1 << 20;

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
    let (mut pieces, mut rest) = (Vec::new(), text.as_bytes());
    while !rest.is_empty() {
        let from = PIECE_BYTES.min(rest.len() - 1);
        let piece;
        (piece, rest) =
            rest.split_at(memchr::memchr(b'\n', &rest[from..]).map_or(rest.len(), |end| from + end + 1));
        pieces.push(piece);
    }
    with_threads(pieces.len(), || parse_pieces(pieces, count, shape, has_values))?
}

fn parse_pieces(pieces: Vec<&[u8]>, count: usize, shape: [usize; 2], has_values: bool) -> Option<Vec<Entry>> {
    let lines: Vec<usize> = pieces
        .par_iter()
        .map(|piece| memchr::memchr_iter(b'\n', &piece[..piece.len() - 1]).count() + 1)
        .collect();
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
            let (value, length) =
                fast_float2::parse_partial::<f64, _>(bytes).ok().filter(|(value, _)| value.abs() < 1e15)?;
            (entry.2, bytes) = (value, &bytes[length..]);
        }
        while let [b' ' | b'\t' | b'\r', rest @ ..] = bytes {
            bytes = rest;
        }
        bytes = if bytes.is_empty() { bytes } else { bytes.strip_prefix(b"\n")? };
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
