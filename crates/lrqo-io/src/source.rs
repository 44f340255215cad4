//! Getting a file's bytes, and unpacking them within the limits.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::{MultiGzDecoder, ZlibDecoder};

use crate::error::{Error, Result, require};
use crate::limits::{FREE_BYTES, MAX_BYTES, MAX_RATIO};

/// Data that unpacks to more than this is measured first, and only then kept.
const KEPT_AT_ONCE: u64 = 8 << 20;

pub(crate) fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// Reads `path`, or standard input for `-`, and hands the bytes to `parse`. Errors get the file's name.
pub(crate) fn with_bytes<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    load(path).and_then(|bytes| parse(&bytes)).map_err(|error| error.in_file(&display_name(path)))
}

fn load(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        let file = std::fs::File::open(path).map_err(Error::new)?;
        let length = file.metadata().map_err(Error::new)?.len();
        check_length(length)?;
        reserve(&mut bytes, length + 1)?;
        Box::new(file)
    };
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(Error::new)?;
    check_length(bytes.len() as u64)?;
    Ok(bytes)
}

fn check_length(length: u64) -> Result<()> {
    require!(length <= MAX_BYTES, "the data is larger than the limit of {} GiB", MAX_BYTES >> 30);
    Ok(())
}

fn reserve(bytes: &mut Vec<u8>, length: u64) -> Result<()> {
    bytes
        .try_reserve_exact(length as usize)
        .map_err(|_| Error::new(format_args!("there is no memory for its {length} bytes")))
}

pub(crate) fn without_gzip(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes.into());
    }
    Ok(unpack(|| MultiGzDecoder::new(bytes), |decoder| bytes.len() - decoder.get_ref().len())?.into())
}

pub(crate) fn without_zlib(bytes: &[u8]) -> Result<Vec<u8>> {
    unpack(|| ZlibDecoder::new(bytes), |decoder| bytes.len() - decoder.get_ref().len())
}

pub(crate) fn check_unpacked(unpacked: u64, packed: u64) -> Result<()> {
    require!(
        unpacked <= FREE_BYTES.max(packed.saturating_mul(MAX_RATIO)),
        "it unpacks past the limit, which is {} MiB or {MAX_RATIO} times its packed size; if it is genuine, unpack it first",
        FREE_BYTES >> 20
    );
    check_length(unpacked)
}

pub(crate) fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format_args!("the compressed data is cut short or damaged: {error}"))
}

fn unpack<D: Read>(open: impl Fn() -> D, consumed: impl Fn(&D) -> usize) -> Result<Vec<u8>> {
    let (mut decoder, mut bytes) = (open(), Vec::new());
    let mut length = decoder.by_ref().take(KEPT_AT_ONCE).read_to_end(&mut bytes).map_err(damaged)? as u64;
    check_unpacked(length, consumed(&decoder) as u64)?;
    if length < KEPT_AT_ONCE {
        return Ok(bytes);
    }
    while let more @ 1.. = decoder.read(&mut bytes[..1 << 18]).map_err(damaged)? {
        length += more as u64;
        check_unpacked(length, consumed(&decoder) as u64)?;
    }
    bytes.clear();
    reserve(&mut bytes, length + 1)?;
    open().read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}
