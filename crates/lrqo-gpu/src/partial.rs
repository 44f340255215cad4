//! `FILE.partial`, which holds what a run has found until `FILE` itself is written.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lrqo::Control;

use crate::failure::{Failure, Result};
use crate::output::{self, resolved};

/// A shorter run has little to lose.
const FIRST_WRITE_AFTER: Duration = Duration::from_secs(10);

pub struct Partial {
    pub path: PathBuf,
    output: PathBuf,
}

impl Partial {
    /// There is none for a device or a pipe, nor if the command has another use for that name, or cannot write there.
    pub fn beside<'a>(output: &Path, mut in_use: impl Iterator<Item = &'a Path>) -> Option<Self> {
        let path = with_suffix(output, ".partial");
        let is_stream = output == Path::new("-")
            || output.parent() == Some(Path::new("/dev"))
            || fs::metadata(output).is_ok_and(|existing| !existing.is_file());
        let is_taken = in_use.any(|other| resolved(other) == resolved(&path));
        (!is_stream && !is_taken && lrqo_io::check_writable(&path).is_ok())
            .then(|| Self { path, output: output.into() })
    }

    /// Moves what a killed run has left out of this one's way, unless this one goes on from it or from a checkpoint.
    pub fn set_aside(&self, start: Option<&Path>, checkpoint: Option<&Path>) -> Result<()> {
        let Ok(left) = fs::File::open(&self.path) else { return Ok(()) };
        let (mut aside, name) = (with_suffix(&self.path, ".old"), self.path.display());
        let mut count = 1;
        while fs::symlink_metadata(&aside).is_ok() {
            count += 1;
            aside = with_suffix(&self.path, &format!(".old{count}"));
        }
        if let Err(fs::TryLockError::WouldBlock) = left.try_lock_shared() {
            return Err(Failure::Usage(format!("cannot write {name}: another run is writing it")));
        }
        drop(left);
        if start.and_then(resolved) != resolved(&self.path) && !checkpoint.is_some_and(Path::exists) {
            fs::rename(&self.path, &aside).map_err(|error| output::cannot_write(&aside, &error))?;
            tracing::warn!("{name} was left by an earlier run, and is now {}", aside.display());
        }
        Ok(())
    }

    /// Has the solver keep the file up to date, in a run that has taken `spent` so far.
    pub fn kept_by(&self, control: Control, spent: Duration) -> Control {
        let path = self.path.clone();
        control.on_partial(FIRST_WRITE_AFTER.saturating_sub(spent), move |solution| {
            lrqo_io::write_file(&path, |out| output::json(out, solution))
        })
    }

    /// For a batch, whose lines are all in the file unless it was not `written`.
    pub fn become_the_output(&self, written: io::Result<()>) -> Result<()> {
        let rename = || match fs::symlink_metadata(&self.output) {
            // A link must stay one, and may lead to another disk.
            Ok(existing) if existing.is_symlink() => {
                lrqo_io::write_file(&self.output, |out| {
                    io::copy(&mut fs::File::open(&self.path)?, out).map(drop)
                })?;
                fs::remove_file(&self.path)
            }
            existing => {
                existing
                    .iter()
                    .try_for_each(|existing| fs::set_permissions(&self.path, existing.permissions()))?;
                fs::rename(&self.path, &self.output)
            }
        };
        written.and_then(|()| rename()).map_err(|error| output::cannot_write(&self.output, &error))
    }

    /// For when the output has been written.
    pub fn remove(&self) {
        if let Some(error) = fs::remove_file(&self.path).err().filter(|_| self.path.exists()) {
            tracing::warn!("cannot remove {}: {error}", self.path.display());
        }
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut path = PathBuf::from(path);
    path.as_mut_os_string().push(suffix);
    path
}
