//! `FILE.partial`, which holds what a run has found until `FILE` itself is written.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lrqo::Control;

use crate::failure::Result;
use crate::output::{self, resolved};

/// A shorter run has little to lose.
const FIRST_WRITE_AFTER: Duration = Duration::from_secs(10);

pub struct Partial {
    pub path: PathBuf,
    output: PathBuf,
}

impl Partial {
    /// There is none for a device or a pipe, nor if the command has another use for that name.
    pub fn beside<'a>(output: &Path, mut in_use: impl Iterator<Item = &'a Path>) -> Option<Self> {
        let mut path = PathBuf::from(output);
        path.as_mut_os_string().push(".partial");
        let is_stream = output == Path::new("-")
            || output.parent() == Some(Path::new("/dev"))
            || fs::metadata(output).is_ok_and(|existing| !existing.is_file());
        let is_taken = in_use.any(|other| resolved(other) == resolved(&path));
        (!is_stream && !is_taken).then(|| Self { path, output: output.into() })
    }

    /// `carried_on` is the file that this run starts from, if any.
    pub fn warn_if_left_over(&self, carried_on: Option<&Path>) {
        if self.path.exists() && !carried_on.is_some_and(Path::exists) {
            tracing::warn!(
                "{} is left from an earlier run, and this one will replace it",
                self.path.display()
            );
        }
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
