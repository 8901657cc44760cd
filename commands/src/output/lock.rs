//! The lock that keeps two processes from writing into one folder.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};

/// NFS and Windows lock only files that are open for writing. On Windows, appending is not enough.
const NAME: &str = ".discotex.lock";

/// The system frees it when the process ends, so a file that is left behind locks nothing.
pub struct Lock {
    path: PathBuf,
    _file: File,
    /// Set if the file system has no locks.
    pub warning: Option<String>,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let failed = |error| Failure::writing(folder, error);
        loop {
            let mut options = File::options();
            options.write(true).create(true).truncate(false);
            let file = options.open(&path).map_err(failed)?;
            let warning = match file.try_lock() {
                // The last holder removed this file after it was opened here.
                Ok(()) if !is_at(&file, &path).map_err(failed)? => continue,
                Ok(()) => None,
                Err(TryLockError::WouldBlock) => {
                    let cause = "another process is writing results here";
                    return Err(Failure::reading(folder, cause));
                }
                Err(TryLockError::Error(error)) => Some(format!(
                    "cannot lock {}: {error}; let no other process write there",
                    folder.display()
                )),
            };
            return Ok(Self {
                path,
                _file: file,
                warning,
            });
        }
    }
}

impl Drop for Lock {
    /// Removes the file while it is still locked, and only where [`is_at`] can tell.
    fn drop(&mut self) {
        if cfg!(unix) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;

    let held = file.metadata()?;
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        named => named.map(|named| (named.dev(), named.ino()) == (held.dev(), held.ino())),
    }
}

#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> io::Result<bool> {
    Ok(true)
}

#[cfg(all(test, unix))]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn rivals_never_hold_the_lock_together_and_leave_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let (holders, turns) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let contend = || {
            for _lock in (0..2000).filter_map(|_| Lock::take(folder.path()).ok()) {
                assert_eq!(holders.fetch_add(1, SeqCst), 0);
                std::thread::yield_now();
                holders.fetch_sub(1, SeqCst);
                turns.fetch_add(1, SeqCst);
            }
        };
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(contend);
            }
        });
        assert!(turns.into_inner() > 0);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
