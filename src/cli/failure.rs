//! How a command fails: with an error as text or as JSON, and an exit code.

use std::process::ExitCode;

use super::json::{self, Problem};
use super::terminal::{has_colour, has_printed, is_stream_closed, print_line, say};
use super::warnings;
use crate::api::Statistics;
use crate::diagnostic::{Diagnostic, ErrorKind, Level, render};
use crate::syntax::Source;

/// Why a command failed, ready to be shown.
pub(super) struct Failure {
    kind: ErrorKind,
    /// As text and as JSON, unless it has been shown already.
    unshown: Option<Box<(String, Problem)>>,
}

impl Failure {
    pub fn new(error: &Diagnostic, source: Option<&Source>) -> Self {
        let text = render(error, source, Level::Error, has_colour());
        Self { kind: error.kind, unshown: Some(Box::new((text, Problem::new(error, source)))) }
    }

    /// A failure that has been shown already.
    pub fn shown(kind: ErrorKind) -> Self {
        Self { kind, unshown: None }
    }

    /// Whether a limit or Ctrl-C stopped the command.
    pub fn is_stop(&self) -> bool {
        self.kind.is_limit() || self.kind == ErrorKind::Interrupted
    }

    /// Shows the failure: as the one object of `--json` if that is still due, or else as text.
    pub fn show(mut self) -> Self {
        warnings::show();
        if let Some((text, problem)) = self.unshown.take().filter(|_| !self.is_quiet()).as_deref() {
            let object = json::refusal(problem, Statistics::default()).filter(|_| !has_printed());
            if object.is_none_or(|object| print_line(&object).is_err()) {
                say(text);
            }
        }
        self
    }

    /// Shows the failure, and gives its exit code.
    pub fn report(self) -> ExitCode {
        let shown = self.show();
        if shown.is_quiet() { ExitCode::SUCCESS } else { ExitCode::from(shown.kind.exit_code()) }
    }

    fn is_quiet(&self) -> bool {
        self.kind == ErrorKind::Io && is_stream_closed()
    }
}

impl From<Box<Diagnostic>> for Failure {
    fn from(error: Box<Diagnostic>) -> Self {
        Self::new(&error, None)
    }
}

/// Ties an error to the source that its span is in.
pub(super) fn in_source(source: &Source) -> impl Fn(Box<Diagnostic>) -> Failure {
    |error| Failure::new(&error, Some(source))
}
