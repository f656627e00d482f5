//! Errors and warnings: what went wrong, where in the source, and how that is shown.
//!
//! Every other module reports through this one, which knows nothing of terms or languages.

mod count;
mod render;
mod source;
#[cfg(test)]
mod tests;

pub(crate) use count::HumanCount;
pub(crate) use render::{Level, inert, is_unsafe_to_show, render};
pub(crate) use source::{Argument, Origin, Source, Span};

/// How much of a name a message shows.
pub(crate) const NAME_CHARS: usize = 60;

/// At most `max_chars` characters of a text, the last of them `…` if it is longer.
pub(crate) fn shorten(text: &str, max_chars: usize) -> String {
    if text.chars().nth(max_chars).is_none() {
        return text.to_owned();
    }
    text.chars().take(max_chars.saturating_sub(1)).chain(['…']).take(max_chars).collect()
}

/// The class of an error, which decides the command line's exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a program.
    Syntax,
    /// The program is ill-typed.
    Type,
    /// The program is past a static limit: its size, its nesting, its type or its code.
    TooLarge,
    /// Evaluation is stuck on an operation that does not apply.
    Runtime,
    /// A value needs itself.
    Loop,
    /// The step limit was reached.
    StepLimit,
    /// The heap limit was reached.
    HeapLimit,
    /// The time limit was reached.
    Timeout,
    /// The run was interrupted.
    Interrupted,
    /// Input could not be read, or output written.
    Io,
    /// The options make no sense together.
    Usage,
    /// A file is not a checkpoint that this release can resume.
    Checkpoint,
}

impl ErrorKind {
    /// The name in JSON output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::Type => "type",
            Self::TooLarge => "too-large",
            Self::Runtime => "runtime",
            Self::Loop => "loop",
            Self::StepLimit => "step-limit",
            Self::HeapLimit => "heap-limit",
            Self::Timeout => "timeout",
            Self::Interrupted => "interrupted",
            Self::Io => "io",
            Self::Usage => "usage",
            Self::Checkpoint => "checkpoint",
        }
    }

    pub(crate) fn is_limit(self) -> bool {
        matches!(self, Self::StepLimit | Self::HeapLimit | Self::Timeout)
    }

    /// Whether it says nothing against the program, which could go on.
    pub(crate) fn is_stop(self) -> bool {
        self.is_limit() || self == Self::Interrupted
    }

    pub(crate) fn exit_code(self) -> u8 {
        match self {
            Self::Runtime | Self::Loop => 1,
            Self::Io | Self::Usage => 2,
            Self::Syntax | Self::Type | Self::TooLarge | Self::Checkpoint => 3,
            Self::StepLimit | Self::HeapLimit | Self::Timeout => 4,
            Self::Interrupted => 130,
        }
    }
}

/// An error or a warning, not yet tied to its source text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Diagnostic {
    pub kind: ErrorKind,
    pub message: String,
    pub span: Option<Span>,
    /// Shown beside the underline.
    pub label: Option<String>,
    pub help: Option<String>,
    pub notes: Vec<Note>,
}

/// A line that points at another place: ``while evaluating `f x` at a.lp:3:1, 2 times``.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Note {
    pub before: String,
    /// Shown as its text and its position.
    pub span: Option<Span>,
    pub after: String,
}

/// Boxed, so that deep recursions carry small results.
pub(crate) type Result<T> = std::result::Result<T, Box<Diagnostic>>;

impl Diagnostic {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Box<Self> {
        Box::new(Self {
            kind,
            message: message.into(),
            span: None,
            label: None,
            help: None,
            notes: Vec::new(),
        })
    }

    pub fn usage(message: impl Into<String>) -> Box<Self> {
        Self::new(ErrorKind::Usage, message)
    }

    pub fn syntax(message: impl Into<String>, span: Span) -> Box<Self> {
        Self::new(ErrorKind::Syntax, message).at(span)
    }

    pub fn out_of_heap(max_heap: usize) -> Box<Self> {
        let size = bytesize::ByteSize(max_heap as u64);
        Self::new(ErrorKind::HeapLimit, format!("heap limit of {size} reached (--max-heap)"))
    }

    pub fn too_much_data(name: &str, max_heap: usize) -> Box<Self> {
        Self::out_of_heap(max_heap).note(&format!("the data of {name} does not fit"), None, "")
    }

    pub fn at(mut self: Box<Self>, span: Span) -> Box<Self> {
        self.span = Some(span);
        self
    }

    pub fn label(mut self: Box<Self>, label: impl Into<String>) -> Box<Self> {
        self.label = Some(label.into());
        self
    }

    pub fn note(mut self: Box<Self>, before: &str, span: Option<Span>, after: &str) -> Box<Self> {
        self.notes.push(Note { before: before.into(), span, after: after.into() });
        self
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    /// If this error has no hint, gives it that of the warning at the same place.
    pub fn take_hint_from(&mut self, warnings: Vec<Self>) {
        let warning = warnings.into_iter().find(|warning| warning.span == self.span);
        self.help = self.help.take().or(warning.and_then(|warning| warning.help));
    }
}
