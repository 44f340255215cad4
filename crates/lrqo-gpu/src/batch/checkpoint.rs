//! A batch's checkpoint, which is its results so far, one on each line.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use lrqo::Error;

use super::journal::{Journal, open_locked};
use super::{Answer, line_of};
use crate::failure::{Failure, Result};

/// How every line begins. Nothing else is taken for a line that a kill has cut short.
const OPENING: &[u8] = br#"{"format_version":1,"index":"#;

pub struct Checkpoint {
    path: PathBuf,
    /// `None` once a write has failed.
    journal: Option<Journal>,
    /// The answers that are in the file already, and have yet to come by again.
    stored: usize,
}

impl Checkpoint {
    /// Also returns the answers that the file holds. It changes only once a new one is added.
    pub fn open(
        path: &Path,
        sync_interval: Duration,
    ) -> Result<(Self, impl Iterator<Item = std::result::Result<Answer, Error>> + use<>)> {
        let open = || {
            let file = open_locked(path)?;
            let (stored, length) = whole_lines(&file)?;
            let lines = BufReader::new(File::open(path)?.take(length)).split(b'\n');
            let journal = Some(Journal::new(file, length, sync_interval)?);
            io::Result::Ok((Self { path: path.into(), journal, stored }, lines.zip(1..).map(parse)))
        };
        open().map_err(|error| Failure::Usage(format!("{}: {error}; it is left as it is", path.display())))
    }

    /// Takes every answer of the batch in turn, the stored ones too.
    pub fn add(&mut self, answer: &Answer) {
        if self.stored > 0 {
            self.stored -= 1;
        } else if let Some(Err(error)) =
            self.journal.as_mut().map(|journal| journal.write_all(&line_of(answer)))
        {
            self.journal = None;
            warn(&self.path, &error);
        }
    }

    pub fn finish(self) {
        self.journal
            .and_then(|journal| journal.finish().err())
            .iter()
            .for_each(|error| warn(&self.path, error));
    }
}

fn warn(path: &Path, error: &io::Error) {
    tracing::warn!(
        "cannot write the checkpoint {}, so it keeps only the earlier answers: {error}",
        path.display()
    );
}

/// The number of lines that have their end, and their bytes.
fn whole_lines(mut file: &File) -> io::Result<(usize, u64)> {
    file.rewind()?;
    let (mut reader, mut line, mut count, mut length) = (BufReader::new(file), Vec::new(), 0, 0);
    while reader.read_until(b'\n', &mut line)? > 0 {
        if !line.starts_with(OPENING) && (line.ends_with(b"\n") || !OPENING.starts_with(&line)) {
            let cause = format!(
                "line {} is not a batch's result in format version 1, so this is no checkpoint of a batch",
                count + 1
            );
            return Err(io::Error::other(cause));
        }
        if line.ends_with(b"\n") {
            (count, length) = (count + 1, length + line.len() as u64);
        }
        line.clear();
    }
    Ok((count, length))
}

fn parse((line, number): (io::Result<Vec<u8>>, usize)) -> std::result::Result<Answer, Error> {
    let answer = line.and_then(|line| match serde_json::from_slice(&line) {
        Ok(solution) => Ok(Ok(solution)),
        Err(error) => Ok(Err(serde_json::from_slice(&line).map_err(|_| error)?)),
    });
    answer.map_err(|error| Error::Invalid(format!("the checkpoint is damaged on line {number}: {error}")))
}
