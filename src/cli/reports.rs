//! `-o FILE`: reports, in the formats that their extensions name.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use clap::Args;

use super::input::describe;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};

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
    pub fn prepare<F: Copy>(&self, formats: &[(&str, F)]) -> Result<Reports<F>> {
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

    /// Writes every file that it can, and gives the first failure.
    pub fn write<B: AsRef<[u8]>>(&self, mut render: impl FnMut(F) -> B) -> Result<()> {
        let mut result = Ok(());
        for (path, format) in &self.files {
            let written = fs::write(path, render(*format));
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
        Diagnostic::new(ErrorKind::Usage, message)
    })
}

/// Finds out whether a file can be written, and leaves it as it was: whole, or absent.
fn probe(path: &Path) -> io::Result<()> {
    match File::create_new(path) {
        Ok(_) => fs::remove_file(path),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            File::options().append(true).create(true).open(path).map(drop)
        }
        Err(error) => Err(error),
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Io, format!("cannot write {}: {}", path.display(), describe(error)))
}
