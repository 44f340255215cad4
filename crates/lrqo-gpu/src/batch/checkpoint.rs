//! A batch's checkpoint, which is its results so far, one on each line.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use lrqo::Error;

use super::journal::{Journal, open_locked};
use super::{Answer, line_of};
use crate::failure::{Failure, Result};

/// How every line begins. Nothing else is taken for a line that a kill has cut short.
const OPENING: &[u8] = br#"{"format_version":1,"index":"#;

pub struct Checkpoint {
    path: PathBuf,
    sync_interval: Duration,
    /// The stored answer that was read last, with the bytes of its line.
    last_read: Rc<Cell<Option<(Answer, u64)>>>,
    state: State,
}

enum State {
    /// So many bytes of the file have come by again, and it is still as it was.
    Replaying(File, u64),
    Adding(Journal),
    Failed,
}

impl Checkpoint {
    /// Also returns the answers that the file holds. It changes only once a new one is added.
    pub fn open(
        path: &Path,
        sync_interval: Duration,
    ) -> Result<(Self, impl Iterator<Item = std::result::Result<Answer, Error>> + use<>)> {
        let open = || {
            let file = open_locked(path)?;
            let mut reader = file.try_clone()?;
            let length = whole_lines(&reader)?;
            reader.rewind()?;
            io::Result::Ok((file, BufReader::new(reader.take(length)).split(b'\n')))
        };
        let (file, lines) = open()
            .map_err(|error| Failure::Usage(format!("{}: {error}; it is left as it is", path.display())))?;
        let checkpoint = Self {
            path: path.into(),
            sync_interval,
            last_read: Rc::default(),
            state: State::Replaying(file, 0),
        };
        let last_read = Rc::clone(&checkpoint.last_read);
        let answers = lines.zip(1..).map(move |(line, number)| {
            let bytes = line.as_ref().map_or(0, |line| line.len() as u64 + 1);
            parse(line, number).inspect(|answer| last_read.set(Some((answer.clone(), bytes))))
        });
        Ok((checkpoint, answers))
    }

    /// Takes every answer of the batch in turn. The first that is not a stored one replaces the rest of the file.
    pub fn add(&mut self, answer: &Answer) {
        let stored = self.last_read.take().filter(|stored| stored.0 == *answer);
        let append =
            |mut journal: Journal| journal.write_all(&line_of(answer)).map(|()| State::Adding(journal));
        let next = match (std::mem::replace(&mut self.state, State::Failed), stored) {
            (State::Replaying(file, length), Some((_, bytes))) => Ok(State::Replaying(file, length + bytes)),
            (State::Replaying(file, length), None) => {
                Journal::new(file, length, self.sync_interval).and_then(append)
            }
            (State::Adding(journal), _) => append(journal),
            (State::Failed, _) => return,
        };
        self.state = next.inspect_err(|error| warn(&self.path, error)).unwrap_or(State::Failed);
    }

    pub fn finish(self) {
        if let State::Adding(journal) = self.state {
            journal.finish().unwrap_or_else(|error| warn(&self.path, &error));
        }
    }
}

fn warn(path: &Path, error: &io::Error) {
    tracing::warn!(
        "cannot write the checkpoint {}, so it keeps only the earlier answers: {error}",
        path.display()
    );
}

/// The bytes of the lines that have their end.
fn whole_lines(mut file: &File) -> io::Result<u64> {
    file.rewind()?;
    let (mut reader, mut line, mut number, mut length) = (BufReader::new(file), Vec::new(), 1, 0);
    while reader.read_until(b'\n', &mut line)? > 0 {
        if !line.starts_with(OPENING) && (line.ends_with(b"\n") || !OPENING.starts_with(&line)) {
            let cause = format!(
                "line {number} is not a batch's result in format version 1, so this is no checkpoint of a batch"
            );
            return Err(io::Error::other(cause));
        }
        if line.ends_with(b"\n") {
            (number, length) = (number + 1, length + line.len() as u64);
        }
        line.clear();
    }
    Ok(length)
}

fn parse(line: io::Result<Vec<u8>>, number: usize) -> std::result::Result<Answer, Error> {
    let answer = line.and_then(|line| match serde_json::from_slice(&line) {
        Ok(solution) => Ok(Ok(solution)),
        Err(error) => Ok(Err(serde_json::from_slice(&line).map_err(|_| error)?)),
    });
    answer.map_err(|error| Error::Invalid(format!("the checkpoint is damaged on line {number}: {error}")))
}
