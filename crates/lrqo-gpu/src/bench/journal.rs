//! The sweep's JSON Lines files. Each result is on disk before the next cell starts.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use lrqo::{Shard, Solution};
use serde::{Deserialize, Serialize};

use super::plan::Cell;
use crate::failure::{Failure, Result};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    format_version: u32,
    pub version: String,
    pub cell: Cell,
    pub error: Option<String>,
    pub result: Option<Solution>,
    /// The seconds and the score, whenever a report of progress showed a better one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub improvements: Vec<(f64, f64)>,
}

impl Record {
    pub fn new(cell: Cell, outcome: Result<Solution>, improvements: Vec<(f64, f64)>) -> Self {
        let error = outcome.as_ref().err().map(ToString::to_string);
        Self {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").into(),
            cell,
            error,
            result: outcome.ok(),
            improvements,
        }
    }
}

pub struct Journal {
    path: PathBuf,
    file: File,
}

fn failed(path: &Path, error: impl std::fmt::Display) -> Failure {
    Failure::Other(format!("{}: {error}", path.display()))
}

/// Up to the last line end. What follows it is a line that a kill or a full disk cut short.
fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1)]
}

impl Journal {
    /// Each shard has a file of its own, so that machines need not agree on who appends.
    pub fn open(folder: &Path, shard: Option<Shard>) -> Result<Self> {
        let path = folder.join(shard.map_or("results.jsonl".into(), |shard| {
            format!("results-{}-of-{}.jsonl", shard.index(), shard.count())
        }));
        let open = || {
            fs::create_dir_all(folder)
                .and_then(|()| File::options().read(true).append(true).create(true).open(&path))
        };
        let mut file = open().map_err(|error| failed(&path, error))?;
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(Failure::Usage(format!("{}: another sweep is writing it", path.display())));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|error| failed(&path, error))?;
        parse(&path, whole_lines(&bytes))?;
        let tail = &bytes[whole_lines(&bytes).len()..];
        // An editor may have taken only the line end.
        let mended = if serde_json::from_slice::<Record>(tail).is_ok() {
            file.write_all(b"\n")
        } else {
            file.set_len((bytes.len() - tail.len()) as u64)
        };
        mended.map_err(|error| failed(&path, error))?;
        Ok(Self { path, file })
    }

    pub fn append(&mut self, record: &Record) -> Result<()> {
        let mut line = Vec::new();
        let written = crate::output::json(&mut line, record).and_then(|()| self.file.write_all(&line));
        written.and_then(|()| self.file.sync_data()).map_err(|error| failed(&self.path, error))
    }
}

/// The records of every shard's file, without their labels.
pub fn read_all(folder: &Path) -> Result<Vec<Record>> {
    let is_journal = |name: &str| name.starts_with("results") && name.ends_with(".jsonl");
    let mut paths: Vec<PathBuf> = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| is_journal(&entry.file_name().to_string_lossy()))
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    let read =
        |path: &PathBuf| parse(path, whole_lines(&fs::read(path).map_err(|error| failed(path, error))?));
    Ok(paths.iter().map(read).collect::<Result<Vec<_>>>()?.concat())
}

fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Record>> {
    let lines = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).split(|&byte| byte == b'\n').zip(1..);
    let record = |(line, number): (&[u8], usize)| {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::Usage(format!("{}, line {number}: {cause}", path.display()))
        };
        let mut record: Record = serde_json::from_slice(line)
            .map_err(|error| refuse(&format_args!("this is no record of a sweep: {error}")))?;
        if record.format_version != FORMAT_VERSION {
            return Err(refuse(&format_args!(
                "the format version is {}: upgrade this program",
                record.format_version
            )));
        }
        record.result.iter_mut().for_each(|result| (result.labels, result.names) = (Vec::new(), None));
        Ok(record)
    };
    lines.filter(|(line, _)| !line.trim_ascii().is_empty()).map(record).collect()
}
