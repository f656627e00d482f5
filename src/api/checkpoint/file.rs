//! The file that a run is saved in, and the lock that keeps other processes from it.
//!
//! A save is written to `FILE.part`, and takes the file's name once it is on the disk. The lock is on
//! `FILE.lock`, since the file itself keeps being replaced. Both names are fixed, so that the next run
//! clears up after one that was killed.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::files::{quoted, target_of};
use crate::syntax::describe;

pub(super) struct CheckpointFile {
    name: String,
    target: PathBuf,
    /// Whether the run was resumed from this very file.
    is_origin: bool,
    /// Without one, the file is only read: its folder cannot be written to.
    lock: io::Result<Lock>,
}

/// Held until it is dropped, or the process ends.
struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Fails with `WouldBlock` if another has it.
    fn take(target: &Path) -> io::Result<Self> {
        let path = beside(target, ".lock");
        loop {
            let file = File::options().create(true).truncate(false).write(true).open(&path)?;
            match file.try_lock() {
                // A file system that has no locks can still be saved to.
                Err(TryLockError::Error(error)) if error.kind() == io::ErrorKind::Unsupported => {}
                locked => locked?,
            }
            // Its last holder may have removed it between the opening and the locking.
            if is_at(&file, &path)? {
                _ = fs::remove_file(beside(target, ".part"));
                return Ok(Self { path, _file: file });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let identity = |it: fs::Metadata| (it.dev(), it.ino());
    Ok(fs::metadata(path).ok().map(identity) == Some(identity(file.metadata()?)))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}

fn beside(target: &Path, suffix: &str) -> PathBuf {
    OsString::from_iter([target.as_os_str(), suffix.as_ref()]).into()
}

pub(super) fn failure(task: &str, name: &str, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Io, format!("cannot {task} {name}: {}", describe(error)))
}

impl CheckpointFile {
    fn lock(path: &Path, is_origin: bool) -> Result<Self> {
        let (name, target) = (path.display().to_string(), target_of(path));
        match Lock::take(&target) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                Err(Diagnostic::usage(format!("another process is using {name}")))
            }
            Err(error) if !is_origin => Err(failure("write", &name, &error)),
            lock => Ok(Self { name, target, is_origin, lock }),
        }
    }

    /// Claims a name that no file has yet.
    pub fn create(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(failure(
                "write",
                &path.display().to_string(),
                &io::ErrorKind::IsADirectory.into(),
            ));
        }
        let file = Self::lock(path, false)?;
        if !file.target.exists() {
            return Ok(file);
        }
        let help = format!(
            "to go on with it, use `skink resume {}`; to start again, remove it",
            quoted(path)
        );
        Err(Diagnostic::usage(format!("{} is already there (--checkpoint)", file.name)).help(help))
    }

    /// Opens a file to resume, and claims either that or another for the saves to come.
    pub fn open(path: &Path, other: Option<&Path>) -> Result<(File, Self)> {
        let open =
            || File::open(path).map_err(|it| failure("read", &path.display().to_string(), &it));
        // A pipe can be opened only once. A file may have been replaced before the lock was had.
        let first = open()?;
        let origin = Self::lock(path, true)?;
        let reader = if path.is_file() { open()? } else { first };
        match other.filter(|it| {
            fs::canonicalize(it).ok().is_none_or(|it| Some(it) != fs::canonicalize(path).ok())
        }) {
            Some(other) => Ok((reader, Self::create(other)?)),
            None => Ok((reader, origin)),
        }
    }

    pub fn is_origin(&self) -> bool {
        self.is_origin
    }

    /// Replaces the file with a whole new one, or else leaves it as it was.
    pub fn replace(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if let Err(error) = &self.lock {
            return Err(failure("save to", &self.name, error));
        }
        self.try_to_replace(write).map_err(|error| failure("save to", &self.name, &error))
    }

    fn try_to_replace(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let older = fs::metadata(&self.target).ok();
        if older.as_ref().is_some_and(|it| !it.is_file()) {
            return Err(io::Error::other("it is not a plain file"));
        }
        let path = beside(&self.target, ".part");
        attempt()?;
        let mut draft = NamedTempFile::from_parts(
            File::create_new(&path)?,
            tempfile::TempPath::try_from_path(path)?,
        );
        older.map_or(Ok(()), |it| draft.as_file().set_permissions(it.permissions()))?;
        write(&mut Attempts(draft.as_file_mut()))?;
        attempt().and_then(|()| draft.as_file().sync_all())?;
        attempt().and_then(|()| Ok(draft.persist(&self.target)?))?;
        // The new name is on the disk only once its folder is.
        let folder =
            self.target.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        attempt().and_then(|()| if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) })
    }
}

struct Attempts<'f>(&'f mut File);

impl Write for Attempts<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        attempt().and_then(|()| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
thread_local! {
    /// How many more calls to the system succeed before one fails.
    pub(super) static SUCCESSES: std::cell::Cell<Option<usize>> = const { std::cell::Cell::new(None) };
}

/// Comes before each call to the system in a save, so that tests can make each fail in turn.
fn attempt() -> io::Result<()> {
    #[cfg(test)]
    if SUCCESSES.replace(SUCCESSES.get().and_then(|left| left.checked_sub(1))) == Some(0) {
        return Err(io::ErrorKind::StorageFull.into());
    }
    Ok(())
}
