//! `-o FILE`: reports, in the formats that their extensions name.

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;

use super::drafts::{probe, replace};
use super::{signals, terminal};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::describe;

#[derive(Args)]
pub(super) struct ReportFlag {
    /// Write a report, such as out.html; may repeat
    ///
    /// The extension picks the format.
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

    /// The first file that has this format.
    pub fn path_of(&self, format: F) -> Option<&Path>
    where
        F: PartialEq,
    {
        self.files.iter().find(|it| it.1 == format).map(|it| &*it.0)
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

fn cannot_write(path: &Path, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Io, format!("cannot write {}: {}", path.display(), describe(error)))
}
