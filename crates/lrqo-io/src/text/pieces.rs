//! A long text in pieces of whole lines, for the readers that work on every core.

const PIECE_BYTES: usize = 1 << 20;

pub(super) fn pieces(text: &str) -> Vec<&[u8]> {
    let (mut pieces, mut rest) = (Vec::new(), text.as_bytes());
    while !rest.is_empty() {
        let from = PIECE_BYTES.min(rest.len() - 1);
        let piece;
        (piece, rest) =
            rest.split_at(memchr::memchr(b'\n', &rest[from..]).map_or(rest.len(), |end| from + end + 1));
        pieces.push(piece);
    }
    pieces
}

pub(super) fn count_lines(piece: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', &piece[..piece.len() - 1]).count() + 1
}

/// Takes a number that is plainly spelled, and small enough that no integer is rounded.
#[inline(always)]
pub(super) fn take_number(bytes: &mut &[u8]) -> Option<f64> {
    let (value, length) =
        fast_float2::parse_partial::<f64, _>(*bytes).ok().filter(|(value, _)| value.abs() < 1e15)?;
    *bytes = &bytes[length..];
    Some(value)
}

/// Passes blanks and then the end of the line, or of the text.
#[inline(always)]
pub(super) fn take_line_end(bytes: &mut &[u8]) -> Option<()> {
    while let [b' ' | b'\t' | b'\r', rest @ ..] = *bytes {
        *bytes = rest;
    }
    *bytes = if bytes.is_empty() { bytes } else { bytes.strip_prefix(b"\n")? };
    Some(())
}
