//! Getting a file's bytes.

use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};

/// Reads `path`, or standard input for `-`, and hands the bytes to `parse`. Errors get the file's name.
pub(crate) fn with_bytes<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let from_stdin = path == Path::new("-");
    let name = if from_stdin { "standard input".into() } else { path.display().to_string() };
    let mut bytes = Vec::new();
    let read = if from_stdin {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(Error::new).and_then(|_| parse(&bytes)).map_err(|error| error.in_file(&name))
}
