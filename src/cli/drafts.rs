//! Writes a file whole or not at all, by way of a draft.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::files::target_of;

/// Finds out whether a file can be written, and leaves it as it was: whole, or absent.
pub(super) fn probe(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        // Opening a named pipe would wait for its reader, and closing it would send that away.
        Ok(found) if !found.is_file() && !found.is_dir() => return Ok(()),
        _ => drop(File::options().append(true).open(path)?),
    }
    draft_beside(&target_of(path)).map(drop)
}

/// A finished draft beside the file takes its name in one step.
pub(super) fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let older = fs::metadata(path).ok();
    if older.as_ref().is_some_and(|older| !older.is_file()) {
        return fs::write(path, contents);
    }
    let target = target_of(path);
    let mut draft = draft_beside(&target)?;
    let file = draft.as_file_mut();
    older.map_or(Ok(()), |older| file.set_permissions(older.permissions()))?;
    file.write_all(contents)?;
    file.sync_all()?;
    Ok(draft.persist(target).map(drop)?)
}

/// An empty file, with the permissions that any new file would have. Dropping it removes it.
fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().unwrap_or(Path::new(""));
    let create = |path: &Path| File::create_new(path);
    let draft = tempfile::Builder::new().prefix(".skink-").suffix(".part").make_in(folder, create);
    draft.map_err(|error| match error.kind() {
        io::ErrorKind::PermissionDenied => io::Error::other("its folder is read-only"),
        _ => error,
    })
}
