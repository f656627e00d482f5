//! `-o FILE`: reports, in the formats that their extensions name.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use tempfile::NamedTempFile;

use super::{signals, terminal};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::describe;

#[derive(Args)]
pub(super) struct ReportFlag {
    /// Write a report, in the format that the extension names; may repeat
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
}

/// Files that were found to be writable, each with its format.
pub(super) struct Reports<F> {
    files: Vec<(PathBuf, F)>,
}

impl ReportFlag {
    /// Call this before the run. `formats` pairs extensions, such as `pb.gz`, with their meanings.
    ///
    /// If there are reports, the command from now on outlives its reader, and a terminating signal
    /// stops the run as Ctrl-C does, so that the reports still get written.
    pub fn prepare<F: Copy>(&self, formats: &[(&str, F)]) -> Result<Reports<F>> {
        if !self.outputs.is_empty() {
            terminal::outlive_reader();
            signals::defer_termination();
        }
        let prepare = |path: &PathBuf| {
            let format = format_of(path, formats)?;
            probe(path).map_err(|error| cannot_write(path, &error))?;
            Ok((path.clone(), format))
        };
        Ok(Reports { files: self.outputs.iter().map(prepare).collect::<Result<_>>()? })
    }
}

impl<F: Copy> Reports<F> {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub fn formats(&self) -> impl Iterator<Item = F> {
        self.files.iter().map(|&(_, format)| format)
    }

    /// Writes every file that it can, and gives the first failure.
    pub fn write<B: AsRef<[u8]>>(&self, mut render: impl FnMut(F) -> B) -> Result<()> {
        let mut result = Ok(());
        for (path, format) in &self.files {
            let written = replace(path, render(*format).as_ref());
            result = result.and(written.map_err(|error| cannot_write(path, &error)));
        }
        result
    }
}

fn format_of<F: Copy>(path: &Path, formats: &[(&str, F)]) -> Result<F> {
    let name = path.to_string_lossy().to_ascii_lowercase();
    let found = formats.iter().find(|(extension, _)| name.ends_with(&format!(".{extension}")));
    found.map(|&(_, format)| format).ok_or_else(|| {
        let known: Vec<_> = formats.iter().map(|(extension, _)| format!(".{extension}")).collect();
        let (path, known) = (path.display(), known.join(", "));
        let message = format!("cannot tell the format of {path}: end its name in one of {known}");
        Diagnostic::usage(message)
    })
}

/// Finds out whether a file can be written, and leaves it as it was: whole, or absent.
fn probe(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        // Opening a named pipe would wait for its reader, and closing it would send that away.
        Ok(found) if !found.is_file() && !found.is_dir() => return Ok(()),
        _ => drop(File::options().append(true).open(path)?),
    }
    draft_beside(&target_of(path)).map(drop)
}

/// Writes a file whole or not at all: a finished draft beside it takes its name in one step.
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

/// Follows symbolic links, even to a file that does not exist yet.
fn target_of(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let links = std::iter::successors(Some(path.to_owned()), follow);
    links.take(MOST_LINKS).last().unwrap_or_default()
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

fn cannot_write(path: &Path, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Io, format!("cannot write {}: {}", path.display(), describe(error)))
}
