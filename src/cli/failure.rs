//! How a command fails: with an error as text or as JSON, and an exit code.

use std::process::ExitCode;

use super::json::{self, Problem};
use super::terminal::{has_colour, has_printed, is_stream_closed, print_line, say};
use super::{process, warnings};
use crate::api::Statistics;
use crate::diagnostic::{Diagnostic, ErrorKind, Level, render};
use crate::syntax::Source;

/// Why a command failed, ready to be shown.
pub(super) struct Failure {
    /// `None` if the command has done its work, and its verdict is no.
    kind: Option<ErrorKind>,
    /// As text and as JSON, unless it has been shown already.
    unshown: Option<Box<(String, Problem)>>,
}

impl Failure {
    pub fn new(error: &Diagnostic, source: Option<&Source>) -> Self {
        source.inspect(|source| process::mark(error, source, Level::Error));
        let text = render(error, source, Level::Error, has_colour());
        Self {
            kind: Some(error.kind),
            unshown: Some(Box::new((text, Problem::new(error, source)))),
        }
    }

    /// A failure that has been shown already.
    pub fn shown(kind: ErrorKind) -> Self {
        Self { kind: Some(kind), unshown: None }
    }

    pub fn verdict() -> Self {
        Self { kind: None, unshown: None }
    }

    /// The error as text and as JSON, for a command that goes on.
    pub fn into_parts(self) -> Option<(String, Problem)> {
        self.unshown.map(|it| *it)
    }

    pub fn problem(&self) -> Option<&Problem> {
        self.unshown.as_deref().map(|it| &it.1)
    }

    pub fn into_shown(self) -> Self {
        Self { unshown: None, ..self }
    }

    pub fn is_interrupt(&self) -> bool {
        self.kind == Some(ErrorKind::Interrupted)
    }

    /// Whether a limit or Ctrl-C stopped the command.
    pub fn is_stop(&self) -> bool {
        self.kind.is_some_and(ErrorKind::is_stop)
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
        if shown.is_quiet() {
            ExitCode::SUCCESS
        } else {
            ExitCode::from(shown.kind.map_or(5, ErrorKind::exit_code))
        }
    }

    fn is_quiet(&self) -> bool {
        self.kind == Some(ErrorKind::Io) && is_stream_closed()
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
