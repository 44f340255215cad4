//! Getting a file's bytes, and unpacking them within the limits.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use lzma_rust2::XzReader;

use crate::error::{Error, Result, require};
use crate::limits::{FREE_BYTES, MAX_BYTES, MAX_RATIO, MAX_XZ_KIB};

/// Data that unpacks to more than this is measured first, and only then kept.
const KEPT_AT_ONCE: u64 = 8 << 20;

pub(crate) fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// Reads `path`, or standard input for `-`, and hands the bytes to `parse`. Errors get the file's name.
pub(crate) fn with_bytes<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    load(path).and_then(|bytes| parse(&bytes)).map_err(|error| error.in_file(&display_name(path)))
}

pub(crate) fn load(path: &Path) -> Result<Vec<u8>> {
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
    lrqo::__memory::check(length as f64, "its content")?;
    bytes.reserve_exact(length as usize);
    Ok(())
}

/// What gzip, xz or bzip2 data holds, or `None` for other data. `packed` is the size of the outermost file.
pub(crate) fn decompress(bytes: &[u8], packed: usize) -> Result<Option<Vec<u8>>> {
    let consumed = |rest: &[u8]| (bytes.len() - rest.len()).min(packed);
    Ok(Some(match bytes {
        [0x1f, 0x8b, ..] => unpack(|| MultiGzDecoder::new(bytes), |decoder| consumed(decoder.get_ref()))?,
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            unpack(|| XzReader::new_mem_limit(bytes, true, MAX_XZ_KIB), |decoder| consumed(decoder.inner()))?
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
            unpack(|| MultiBzDecoder::new(bytes), |decoder| consumed(decoder.get_ref()))?
        }
        _ => return Ok(None),
    }))
}

pub(crate) fn uncompressed(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    Ok(decompress(bytes, bytes.len())?.map_or(bytes.into(), Cow::from))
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

pub(crate) fn damaged(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::OutOfMemory | io::ErrorKind::Unsupported => Error::new(format_args!(
            "the data is packed in a way that is not read here ({error}): unpack it first"
        )),
        _ => Error::new(format_args!("the packed data is cut short or damaged: {error}")),
    }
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
