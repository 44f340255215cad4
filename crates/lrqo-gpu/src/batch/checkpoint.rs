//! A batch's checkpoint, which is its results so far, one on each line.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use lrqo::Error;

use super::journal::{Journal, open_locked};
use super::{Answer, line_of};
use crate::failure::{Failure, Result};

/// How every line begins. Nothing else is taken for a line that a kill has cut short.
const OPENING: &[u8] = br#"{"format_version":1,"index":"#;

/// Rewriting the whole file takes at most a twentieth of the time.
const WAITS_A_REWRITE: u32 = 20;

pub struct Checkpoint {
    path: PathBuf,
    sync_interval: Duration,
    /// The stored answers that have been read and have not come by again, with the bytes of their lines.
    read: Rc<RefCell<VecDeque<(Answer, u64)>>>,
    /// The bytes of the file's first lines, which are the answers that have come by.
    length: u64,
    state: State,
}

enum State {
    /// The file holds every answer that has come by, and perhaps more.
    Replaying(File),
    /// Better answers are taking the place of stored ones.
    Improving(Improved),
    Adding(Journal),
    Failed,
}

/// The lines that are to take the place of some stored ones.
struct Improved {
    file: File,
    lines: Vec<u8>,
    replaced_bytes: u64,
    due: Instant,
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
        let state = State::Replaying(file);
        let checkpoint = Self { path: path.into(), sync_interval, read: Rc::default(), length: 0, state };
        let read = Rc::clone(&checkpoint.read);
        let answers = lines.zip(1..).map(move |(line, number)| {
            let bytes = line.as_ref().map_or(0, |line| line.len() as u64 + 1);
            parse(line, number).inspect(|answer| read.borrow_mut().push_back((answer.clone(), bytes)))
        });
        Ok((checkpoint, answers))
    }

    /// Takes every answer of the batch in turn.
    pub fn add(&mut self, answer: &Answer) {
        let state = std::mem::replace(&mut self.state, State::Failed);
        self.state =
            self.after(state, answer).inspect_err(|error| warn(&self.path, error)).unwrap_or(State::Failed);
    }

    fn after(&mut self, state: State, answer: &Answer) -> io::Result<State> {
        let stored = self.read.borrow_mut().pop_front();
        let append =
            |mut journal: Journal| journal.write_all(&line_of(answer)).map(|()| State::Adding(journal));
        let (mut improved, bytes) = match (state, stored) {
            (State::Replaying(file), Some((stored, bytes))) if stored == *answer => {
                self.length += bytes;
                return Ok(State::Replaying(file));
            }
            (State::Replaying(file), Some((_, bytes))) => {
                (Improved { file, lines: Vec::new(), replaced_bytes: 0, due: Instant::now() }, bytes)
            }
            (State::Improving(improved), Some((_, bytes))) => (improved, bytes),
            (State::Replaying(file) | State::Improving(Improved { file, .. }), None) => {
                return append(Journal::new(file, self.length, self.sync_interval)?);
            }
            (State::Adding(journal), _) => return append(journal),
            (State::Failed, _) => return Ok(State::Failed),
        };
        improved.lines.extend(line_of(answer));
        improved.replaced_bytes += bytes;
        if Instant::now() >= improved.due || self.read.borrow().is_empty() {
            self.rewrite(&mut improved)?;
        }
        Ok(State::Improving(improved))
    }

    /// The file is replaced in one step, so that a kill cannot cost the stored answers after the improved ones.
    fn rewrite(&mut self, improved: &mut Improved) -> io::Result<()> {
        let (began, mut old) = (Instant::now(), &improved.file);
        lrqo_io::write_file(&self.path, |out| {
            old.rewind()?;
            io::copy(&mut old.take(self.length), out)?;
            out.write_all(&improved.lines)?;
            old.seek_relative(improved.replaced_bytes as i64)?;
            io::copy(&mut old, out).map(drop)
        })?;
        self.length += improved.lines.len() as u64;
        let due = Instant::now() + WAITS_A_REWRITE * began.elapsed();
        *improved = Improved { file: open_locked(&self.path)?, lines: Vec::new(), replaced_bytes: 0, due };
        Ok(())
    }

    pub fn finish(mut self) {
        let finished = match std::mem::replace(&mut self.state, State::Failed) {
            State::Adding(journal) => journal.finish(),
            State::Improving(mut improved) if !improved.lines.is_empty() => self.rewrite(&mut improved),
            _ => Ok(()),
        };
        finished.unwrap_or_else(|error| warn(&self.path, &error));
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
