//! Writing files so that nothing is lost.

use crate::{Error, Result, require};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// The file that a path means, through any links, and an empty temporary file beside it.
fn prepare(path: &Path) -> io::Result<(PathBuf, NamedTempFile)> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".pilaster-").suffix(".part");
    // The umask then applies, as to any new file.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let file =
        builder.tempfile_in(folder_of(&target)).map_err(|cause| io::Error::from(cause.kind()))?;
    Ok((target, file))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses a path that [`write_atomically`] could not write. Call it before long work.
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
    prepare(path).map(drop).map_err(|cause| Error::Input(format!("cannot write {name}: {cause}")))
}

/// Writes a file under a temporary name, flushes it to disk and renames it. After a crash or a
/// full disk, the path holds the whole old file or the whole new one.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let write = || -> io::Result<()> {
        if path.exists() && !path.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let (target, file) = prepare(path)?;
        let mut writer = BufWriter::new(file.as_file());
        fill(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        file.persist(&target)?;
        // Not every file system can flush a folder, and the file is whole either way.
        let _ = std::fs::File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
        Ok(())
    };
    write().map_err(|cause| Error::Failed(format!("cannot write {}: {cause}", path.display())))
}
