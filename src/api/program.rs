//! Reading, checking and running a program from Rust.

use std::io::{self, Read, Write};
use std::path::Path;

use crate::api::{
    Checked, Connections, Error, Event, Options, Report, SavedRun, Statistics, gather,
};
use crate::compile::Arenas;
use crate::diagnostic::{self, Diagnostic, ErrorKind};
use crate::runtime::output::Sink;
use crate::runtime::stream::{Io, Streams};
use crate::stop;
use crate::syntax::{Format, Language, Source, Store, on_ample_stack};
use crate::types;

/// A program whose syntax is right.
#[derive(Clone, Debug)]
pub struct Program {
    source: Source,
    language: Language,
}

/// How a run ended, and what it cost. A run that fails has statistics too.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<T = String> {
    /// The result as it prints, or why there is none.
    pub value: Result<T, Error>,
    /// The cost.
    pub statistics: Statistics,
    /// How the last try to save the run ended, if there was one. A run goes on after a failure.
    pub saved: Option<Result<(), Error>>,
}

impl Program {
    /// Parses a program. It may import only the built-in library, since this reads no file.
    ///
    /// # Errors
    /// If the text is not a program of the language, or is past the limits on size and nesting.
    pub fn parse(text: &str, language: Language) -> Result<Self, Error> {
        let source = match language.is_pure() {
            true => Source::read("<text>", text.as_bytes(), language),
            false => Source::new("<text>", text),
        };
        Self::new(source, language)
    }

    /// Parses the bytes of a file in UTF-8, UTF-16 or Windows-1252, or packed bits of
    /// [`Language::Blc`]. Errors show it as `name`.
    ///
    /// # Errors
    /// As [`Program::parse`], and if the bytes are not text.
    pub fn from_bytes(name: &str, bytes: &[u8], language: Language) -> Result<Self, Error> {
        Self::new(Source::read(name, bytes, language), language)
    }

    /// Reads and parses a file, and the files that it imports. Its extension names its language.
    ///
    /// # Errors
    /// As [`Program::from_bytes`], and if a file cannot be read, the extension names no language,
    /// or the imports form a cycle.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, unplaced) = (path.as_ref(), |error: Box<_>| Error::new(&error, None));
        let language = Language::of_path(path).ok_or_else(|| {
            let message = format!("the extension of {} names no language", path.display());
            unplaced(Diagnostic::usage(message))
        })?;
        let mut source = Source::open(path, language).map_err(unplaced)?;
        let language = on_ample_stack(|| source.dialect(language));
        on_ample_stack(|| {
            let followed = source.follow_imports(Some(path), language);
            followed.map_err(|error| Error::new(&error, Some(&source)))
        })?;
        Self::new(Ok(source), language)
    }

    /// This program applied to one more argument, which is an expression of its language. What a
    /// run prints is such an expression.
    ///
    /// ```
    /// use skink::{Language, Options, Program};
    ///
    /// let minus = Program::parse("lambda a, b. a - b", Language::Lp)?;
    /// let program = minus.with_argument("10")?.with_argument("1 + 2")?;
    /// assert_eq!(program.run(&Options::default()).value?, "7");
    /// # Ok::<(), skink::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Program::parse`].
    pub fn with_argument(&self, text: &str) -> Result<Self, Error> {
        self.with(text.as_bytes(), Format::Source)
    }

    /// This program applied to a list of bytes, in the form that [`Io::Bytes`] gives them.
    ///
    /// # Errors
    /// If the language has no lists.
    pub fn with_bytes(&self, bytes: &[u8]) -> Result<Self, Error> {
        self.with(bytes, Format::Bytes)
    }

    /// This program applied to a JSON document. Each value is a pair of its kind and its content.
    ///
    /// ```
    /// use skink::{Language, Options, Program};
    ///
    /// let text = r#"import "std/json" in lambda cat. content (field "legs" cat)"#;
    /// let program = Program::parse(text, Language::Lp)?.with_json(br#"{"legs": 4}"#)?;
    /// assert_eq!(program.run(&Options::default()).value?, "4");
    /// # Ok::<(), skink::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the bytes are not JSON, or the language has no integers.
    pub fn with_json(&self, bytes: &[u8]) -> Result<Self, Error> {
        self.with(bytes, Format::Json)
    }

    fn with(&self, bytes: &[u8], format: Format) -> Result<Self, Error> {
        let mut source = self.source.clone();
        let name = format!("<argument {}>", source.arguments.len() + 1);
        let added = source.add_argument((&name, bytes), format, self.language, usize::MAX);
        added.map_err(|error| Error::new(&error, Some(&source)))?;
        Self::new(Ok(source), self.language)
    }

    fn new(source: diagnostic::Result<Source>, language: Language) -> Result<Self, Error> {
        let mut source = source.map_err(|error| Error::new(&error, None))?;
        let followed = source.follow_built_in_imports(language);
        let program = Self { source, language };
        program.analyse(|store| {
            followed.and_then(|()| program.source.parse(store, language).map(drop))
        })?;
        Ok(program)
    }

    /// The principal type, in the language's notation; `untyped` if the language has none.
    ///
    /// ```
    /// use skink::{Language, Program};
    ///
    /// let twice = Program::parse("lambda f, x. f (f x)", Language::Lp)?;
    /// assert_eq!(twice.check()?, "(a -> a) -> a -> a");
    /// # Ok::<(), skink::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the program is ill-typed, or its type is too large.
    pub fn check(&self) -> Result<String, Error> {
        self.analyse(|store| {
            types::infer(store, self.source.parse(store, self.language)?, self.language)
        })
    }

    /// Does work that has no time limit, but may still run out of memory.
    fn analyse<T>(
        &self,
        work: impl for<'a> FnOnce(&'a Store<'a>) -> diagnostic::Result<T>,
    ) -> Result<T, Error> {
        on_ample_stack(|| {
            stop::guard(|| Ok(()), || work(&Store::default())).map_err(|error| self.error(&error))
        })
    }

    /// Evaluates the program. The result's text counts toward the heap limit, and may take half of it.
    pub fn run(&self, options: &Options) -> Outcome {
        let options = &Options { is_gathered: true, ..options.clone() };
        let (mut text, mut bytes) = (String::new(), Vec::new());
        let Outcome { value, statistics, saved } = match &options.checkpoint {
            Some(path) => self.run_saving(options, path, &mut io::empty(), &mut bytes),
            None => self.run_with(options, &mut gather(&mut text, options)),
        };
        text += &String::from_utf8_lossy(&bytes);
        Outcome { value: value.map(|()| text), statistics, saved }
    }

    /// Evaluates the program, and writes the result in small pieces as it is computed.
    ///
    /// ```
    /// use skink::{Language, Options, Program, Strategy};
    ///
    /// let mut options = Options::default();
    /// options.strategy = Strategy::Lazy;
    /// options.take = Some(3);
    /// let naturals = Program::parse("fun from with n = n @ from (n + 1) in from 0", Language::Lp)?;
    /// let mut out = Vec::new();
    /// naturals.run_to(&options, &mut out).value?;
    /// assert_eq!(out, b"0 @ 1 @ 2 @ ...");
    /// # Ok::<(), skink::Error>(())
    /// ```
    pub fn run_to(&self, options: &Options, out: &mut dyn Write) -> Outcome<()> {
        if let Some(path) = &options.checkpoint {
            return self.run_saving(options, path, &mut io::empty(), out);
        }
        self.run_with(options, &mut |piece| {
            out.write_all(piece.as_bytes()).map_err(|error| {
                Diagnostic::new(ErrorKind::Io, format!("cannot write the result: {error}"))
            })
        })
    }

    /// Applies the program to `input`, as a list that is read as it is needed, and writes the list
    /// that it gives as that is computed. `output` is flushed before each read.
    ///
    /// ```
    /// use skink::{Io, Language, Options, Program};
    ///
    /// let text = "fun up with l = if isnil l then Nil else (!l - 32) @ up (#l) in up";
    /// let (up, mut out) = (Program::parse(text, Language::Lp)?, Vec::new());
    /// up.run_io(&Options::default(), Io::Bytes, &mut &b"skink"[..], &mut out).value?;
    /// assert_eq!(out, b"SKINK");
    /// # Ok::<(), skink::Error>(())
    /// ```
    ///
    /// The run cannot be stopped inside a call of `input` or `output`. A read that fails with
    /// `TimedOut`, `WouldBlock` or `Interrupted` is tried again unless the run must stop, so give a
    /// socket a read timeout if [`Options::timeout`] is to hold while it waits.
    pub fn run_io(
        &self,
        options: &Options,
        io: Io,
        input: &mut dyn Read,
        output: &mut dyn Write,
    ) -> Outcome<()> {
        let options = Options { io: Some(io), ..options.clone() };
        if let Some(path) = &options.checkpoint {
            return self.run_saving(&options, path, input, output);
        }
        self.checked(&options, |program, options| {
            program.filter(&self.source, options, &mut (), Streams { input, output })
        })
    }

    fn run_saving(
        &self,
        options: &Options,
        path: &Path,
        input: &mut dyn Read,
        output: &mut dyn Write,
    ) -> Outcome<()> {
        connected(input, output, |connections| {
            self.checked(options, |program, options| {
                program.run_saving(&self.source, options, path, connections)
            })
        })
    }

    fn run_with(&self, options: &Options, out: Sink) -> Outcome<()> {
        self.checked(options, |program, options| program.run(options, None, &mut (), out))
    }

    fn checked(
        &self,
        options: &Options,
        run: impl FnOnce(&Checked, &Options) -> Report,
    ) -> Outcome<()> {
        on_ample_stack(|| {
            let (arenas, options) = (Arenas::default(), options.starting_now());
            let report = Checked::of(&arenas, &self.source, self.language, &options)
                .map_or_else(Report::refused, |program| run(&program, &options));
            let value = report.result.map_err(|error| self.error(&error));
            Outcome { value, statistics: report.statistics, saved: None }
        })
    }

    fn error(&self, diagnostic: &Diagnostic) -> Error {
        Error::new(diagnostic, Some(&self.source))
    }
}

/// Goes on with a run that was saved in a [checkpoint](Options::checkpoint), by this release or any earlier one.
///
/// Of the options it heeds the limits, `interrupt`, `jit`, and those for checkpoints. It saves to the same
/// file, unless they name another. `output` gets what the run had not yet written: for one that began with
/// [`Program::run`], the whole result. One that began with [`Program::run_io`] needs the same `input` from
/// its start; any other reads nothing.
///
/// ```
/// use skink::{ErrorKind, Language, Options, Program};
///
/// let folder = tempfile::tempdir()?;
/// let file = folder.path().join("sum.ckpt");
/// let mut options = Options::default();
/// options.checkpoint = Some(file.clone());
/// options.max_steps = Some(500);
/// let sum = Program::parse("fun sum with n = if n then n + sum (n - 1) else 0 in sum 1000", Language::Lp)?;
/// let stopped = sum.run(&options);
/// assert_eq!(stopped.value.unwrap_err().kind(), ErrorKind::StepLimit);
/// assert_eq!(stopped.saved, Some(Ok(())));
///
/// let mut out = Vec::new();
/// skink::resume(&file, &Options::default(), &mut std::io::empty(), &mut out).value?;
/// assert_eq!(out, b"500500");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn resume(
    path: impl AsRef<Path>,
    options: &Options,
    input: &mut dyn Read,
    output: &mut dyn Write,
) -> Outcome<()> {
    let resume = |connections: Connections| {
        let (report, source) = match SavedRun::open(path.as_ref(), &options.starting_now()) {
            Ok(mut run) => (run.resume(connections), Some(run.source)),
            Err(error) => (Report::refused(error), None),
        };
        let value = report.result.map_err(|error| Error::new(&error, source.as_ref()));
        Outcome { value, statistics: report.statistics, saved: None }
    };
    on_ample_stack(|| connected(input, output, resume))
}

fn connected(
    input: &mut dyn Read,
    output: &mut dyn Write,
    run: impl FnOnce(Connections) -> Outcome<()>,
) -> Outcome<()> {
    let mut saved = None;
    let listener = &mut |event: Event| {
        if let Event::Saved { outcome, .. } = event {
            saved = Some(outcome.clone().map_err(|error| Error::new(&error, None)));
        }
    };
    let outcome = run(Connections {
        streams: Streams { input, output },
        observer: &mut (),
        listener,
        ends_line: false,
    });
    Outcome { saved, ..outcome }
}
