//! A file that grows by whole lines as a batch goes on, so that a kill leaves all but the last moments.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Lines wait for at most about this long, or until there are so many bytes of them.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
const MOST_WAITING_BYTES: usize = 1 << 16;

/// After a failed write it takes no more lines, and the file ends with the last whole one.
pub struct Journal(Arc<Mutex<State>>);

struct State {
    file: File,
    /// The bytes of the file that are kept. Whatever follows them goes at the first write.
    length: u64,
    is_trimmed: bool,
    waiting: Vec<u8>,
    failure: Option<Arc<io::Error>>,
}

/// Opens the file, or makes it, for this run alone.
pub fn open_locked(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).append(true).create(true).open(path)?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    // Some network file systems have no locks.
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(io::Error::other("another run is writing it")),
        _ => Ok(file),
    }
}

impl Journal {
    /// Goes on after the first `length` bytes. What is written reaches the disk itself within `sync_interval`.
    pub fn new(file: File, length: u64, sync_interval: Duration) -> io::Result<Self> {
        let state = Arc::new(Mutex::new(State {
            file,
            length,
            is_trimmed: false,
            waiting: Vec::new(),
            failure: None,
        }));
        let (weak, mut synced) = (Arc::downgrade(&state), Instant::now());
        // The next answer may be hours away, so it cannot be what flushes the last.
        std::thread::Builder::new().spawn(move || {
            while let Some(journal) = weak.upgrade().map(Self) {
                let syncs = synced.elapsed() >= sync_interval;
                synced = if syncs { Instant::now() } else { synced };
                journal.state().flush_any(syncs);
                drop(journal);
                std::thread::sleep(LONGEST_WAIT);
            }
        })?;
        Ok(Self(state))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes all that is left, through to the disk.
    pub fn finish(self) -> io::Result<()> {
        let mut state = self.state();
        state.write_lines(true);
        state.outcome()
    }
}

impl State {
    fn flush_any(&mut self, syncs: bool) {
        if self.is_trimmed || !self.waiting.is_empty() {
            self.write_lines(syncs);
        }
    }

    fn write_lines(&mut self, syncs: bool) {
        let whole = self.waiting.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut write = || {
            if !std::mem::replace(&mut self.is_trimmed, true) {
                self.file.set_len(self.length)?;
            }
            self.file.write_all(&self.waiting[..whole])?;
            self.length += whole as u64;
            if syncs { self.file.sync_data() } else { Ok(()) }
        };
        if self.failure.is_none()
            && let Err(error) = write()
        {
            // If this fails too, the line that was cut short is dropped on reading.
            _ = self.file.set_len(self.length);
            self.failure = Some(error.into());
        }
        self.waiting.drain(..whole);
    }

    fn outcome(&self) -> io::Result<()> {
        self.failure.clone().map_or(Ok(()), |error| Err(io::Error::new(error.kind(), error)))
    }
}

impl Write for Journal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut state = self.state();
        state.waiting.extend(bytes);
        if state.waiting.len() >= MOST_WAITING_BYTES && bytes.ends_with(b"\n") {
            state.write_lines(false);
        }
        state.outcome().map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.state().outcome()
    }
}
