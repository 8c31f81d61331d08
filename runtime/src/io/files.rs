//! Writing files so that nothing is lost.

use super::parts;
use crate::{Error, Result, require};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use tempfile::NamedTempFile;

/// The file that a path means, through any links, whether or not it exists yet.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    let mut target = path.to_owned();
    for _ in 0..40 {
        let Ok(next) = target.read_link() else {
            let folder = folder_of(&target).canonicalize()?;
            return Ok(folder.join(target.file_name().unwrap_or_default()));
        };
        target = folder_of(&target).join(next);
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// Whether two paths mean one file, through any links, or would once it is written.
pub fn are_same(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (a.metadata(), b.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    a == b || matches!((resolved(a), resolved(b)), (Ok(a), Ok(b)) if a == b)
}

/// That file, and an empty temporary one beside it with the same permissions.
fn prepare(path: &Path) -> io::Result<(PathBuf, NamedTempFile)> {
    let target = resolved(path)?;
    let old = target.metadata().ok();
    let file = parts::create(folder_of(&target), old.is_none())?;
    if let Some(old) = old {
        // Only some users may give a file away, and only some file systems have modes.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&file, None, Some(old.gid())));
        }
        let _ = file.as_file().set_permissions(old.permissions());
    }
    Ok((target, file))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses a path that [`write_atomically`] could not write. Call it before long work. It also clears
/// the folder of the temporary files that killed runs have left.
pub fn check_writable(path: &Path) -> Result<()> {
    let name = path.display();
    require!(
        path.file_name().is_some() && !path.to_string_lossy().ends_with('/') && !path.is_dir(),
        "cannot write {name}: it names a folder"
    );
    require!(!path.exists() || path.is_file(), "cannot write {name}: it is not a regular file");
    require!(
        folder_of(path).is_dir(),
        "cannot write {name}: there is no folder {}",
        folder_of(path).display()
    );
    require!(
        !path.metadata().is_ok_and(|old| old.permissions().readonly()),
        "cannot write {name}: it is read-only"
    );
    resolved(path).iter().for_each(|target| parts::clear(folder_of(target)));
    prepare(path).map(drop).map_err(|cause| Error::Input(format!("cannot write {name}: {cause}")))
}

/// Writes a file under a temporary name, flushes it to disk and renames it. After a crash or a
/// full disk, the path holds the whole old file or the whole new one. A symbolic link stays one,
/// and a file keeps its permissions.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let replacement = Replacement::new(path)?;
    let mut writer = BufWriter::new(replacement.file());
    let outcome = fill(&mut writer).and_then(|()| writer.flush());
    drop(writer);
    replacement.commit(outcome)
}

/// The temporary file that will take a path's place.
pub(crate) struct Replacement {
    path: PathBuf,
    target: PathBuf,
    file: NamedTempFile,
    flushing: Option<JoinHandle<io::Result<()>>>,
}

fn failed(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot write {}: {cause}", path.display()))
}

/// Some file systems cannot be asked to flush, as SMB under macOS, which answers ENOTSUP or ENOTTY.
fn flushed(outcome: io::Result<()>) -> io::Result<()> {
    let is_refusal = |it: &io::Error| {
        matches!(it.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
            || cfg!(target_os = "macos") && matches!(it.raw_os_error(), Some(45 | 25))
    };
    if outcome.as_ref().is_err_and(is_refusal) { Ok(()) } else { outcome }
}

impl Replacement {
    pub fn new(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_file() {
            return Err(failed(path, "it is not a regular file"));
        }
        let (target, file) = prepare(path).map_err(|cause| failed(path, cause))?;
        Ok(Self { path: path.into(), target, file, flushing: None })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Starts to flush what it holds so far, unless that is under way, so that the disk works while
    /// the rest is made.
    pub fn flush_ahead(&mut self) -> io::Result<()> {
        if self.flushing.as_ref().is_none_or(JoinHandle::is_finished) {
            self.join()?;
            let file = self.file().try_clone()?;
            self.flushing =
                std::thread::Builder::new().spawn(move || flushed(file.sync_data())).ok();
        }
        Ok(())
    }

    /// The system reports a failed write to only one flush, so each one's outcome counts.
    fn join(&mut self) -> io::Result<()> {
        self.flushing
            .take()
            .map_or(Ok(()), |it| it.join().unwrap_or(Err(io::ErrorKind::Other.into())))
    }

    /// Puts it in place, if it has been filled without an error.
    pub fn commit(mut self, filled: io::Result<()>) -> Result<()> {
        let filled = filled.and(self.join());
        let Self { path, target, file, .. } = self;
        filled
            .and_then(|()| flushed(file.as_file().sync_all()))
            .and_then(|()| Ok(file.persist(&target)?))
            .map_err(|cause| failed(&path, cause))?;
        // Not every file system can flush a folder, and the file is whole either way.
        let _ = File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flush_may_be_refused_but_may_not_fail() {
        assert!(flushed(Err(io::ErrorKind::Unsupported.into())).is_ok());
        assert!(flushed(Err(io::ErrorKind::StorageFull.into())).is_err());
    }
}
