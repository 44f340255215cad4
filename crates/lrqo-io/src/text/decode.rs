//! From bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, message};

/// The text, and whether its code page had to be guessed.
pub(crate) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, bool)> {
    let named = label.map(|label| {
        Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Error::naming(message!("unknown " (encoding) " {label:?}")))
    });
    // In UTF-16, every other byte of plain text is zero.
    let is_mostly_zero = |offset: usize| {
        let zeros = bytes.iter().skip(offset).step_by(2).take(32).filter(|&&byte| byte == 0).count();
        bytes.len() >= 4 && 2 * zeros > (bytes.len() / 2).min(32)
    };
    let (encoding, body) = match (Encoding::for_bom(bytes), named.transpose()?) {
        _ if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") => {
            return Err(Error::new("the text is UTF-32: save it as UTF-8"));
        }
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        (_, Some(encoding)) => (encoding, bytes),
        _ if is_mostly_zero(1) && !is_mostly_zero(0) => (UTF_16LE, bytes),
        _ if is_mostly_zero(0) && !is_mostly_zero(1) => (UTF_16BE, bytes),
        _ => (UTF_8, bytes),
    };
    let (text, guessed) = match encoding.decode_without_bom_handling_and_without_replacement(body) {
        Some(text) => (text, false),
        None if encoding == UTF_8 && label.is_none() => {
            (WINDOWS_1252.decode_without_bom_handling(body).0, true)
        }
        None => {
            return Err(Error::new(format_args!(
                "the text is cut short, or is not valid {}",
                encoding.name()
            )));
        }
    };
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let line = 1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..at]).count();
        return Err(Error::at(
            line,
            "a zero byte: this is neither text nor a binary format that is read here; save it as CSV, .npy or .mat",
        ));
    }
    Ok((text, guessed))
}
