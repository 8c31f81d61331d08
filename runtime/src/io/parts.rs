//! Temporary files, `.pilaster-HOST-XXXXXX.part`, and clearing those that a killed program has left.
//!
//! The writer holds a lock on its file, which ends with its process. Some cluster file systems keep a
//! lock to one host, so another host's file must also have lain untouched for a while.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;
use tempfile::NamedTempFile;

const START: &str = ".pilaster-";
const END: &str = ".part";
const STALE: Duration = Duration::from_secs(3600);

fn host() -> String {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    name.chars().filter(char::is_ascii_alphanumeric).collect()
}

/// An empty one. If it `is_new`, the umask gives it its mode, as to any new file.
pub(super) fn create(folder: &Path, is_new: bool) -> io::Result<NamedTempFile> {
    let (prefix, mut builder) = (format!("{START}{}-", host()), tempfile::Builder::new());
    builder.prefix(&prefix).suffix(END);
    if is_new {
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut tries = 0..3;
    loop {
        let file = builder.tempfile_in(folder).map_err(|cause| io::Error::from(cause.kind()))?;
        // Another program may have cleared it just before the lock.
        let is_lost = matches!(file.as_file().try_lock(), Err(TryLockError::WouldBlock))
            || !file.path().exists();
        if !is_lost || tries.next().is_none() {
            return Ok(file);
        }
    }
}

/// Removes those in a folder that nobody is writing.
pub(super) fn clear(folder: &Path) {
    let host = host();
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let Some(middle) = name.strip_prefix(START).and_then(|it| it.strip_suffix(END)) else {
            continue;
        };
        let Some(about) = entry.metadata().ok().filter(|it| it.is_file()) else { continue };
        let Ok(file) = File::options().write(true).open(entry.path()) else { continue };
        let is_stale = about.modified().is_ok_and(|time| time.elapsed().is_ok_and(|it| it > STALE));
        let is_local = middle.split_once('-').is_none_or(|it| it.0 == host);
        let is_free = match file.try_lock() {
            Ok(()) => is_local || is_stale,
            Err(TryLockError::WouldBlock) => false,
            Err(TryLockError::Error(_)) => is_stale,
        };
        if is_free {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}
