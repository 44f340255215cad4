//! Writing files so that a failure never leaves half of one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Writes a file through `fill`. The old file stays as it was until the new one is whole and on disk.
///
/// A symbolic link is followed. A device or a pipe is written directly.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let write_to = |file: &File| {
        let mut out = BufWriter::new(file);
        fill(&mut out)?;
        out.flush()
    };
    let Some((draft, target)) = draft_for(path)? else {
        return write_to(&File::options().append(true).open(path)?);
    };
    write_to(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(target)?;
    Ok(())
}

/// Finds out now, without touching `path`, whether [`write_file`] could write it later.
pub fn check_writable(path: &Path) -> io::Result<()> {
    draft_for(path).map(drop)
}

/// A new file beside the one that `path` leads to, or `None` if that is not a regular file.
fn draft_for(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(fs::Metadata::is_dir)
        || path
            .as_os_str()
            .as_encoded_bytes()
            .last()
            .is_some_and(|&byte| std::path::is_separator(byte.into()))
    {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    // /dev/stdout may lead to a regular file, which the shell holds open.
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file() || path.parent() == Some(Path::new("/dev")))
    {
        return Ok(None);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    let draft = tempfile::Builder::new().prefix(".lrqo-").make_in(folder, |path| File::create_new(path))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    Ok(Some((draft, target)))
}
