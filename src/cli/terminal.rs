//! Standard output for results, and standard error for all else.

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use super::interrupt;
use super::pipes::{Stderr, Stdout};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::describe;

const BUFFER_BYTES: usize = 64 << 10;

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);
/// Whether the reader of the output of `--io` has gone away.
static IS_STREAM_CLOSED: AtomicBool = AtomicBool::new(false);
static OUTLIVES_READER: AtomicBool = AtomicBool::new(false);

/// Whether standard error takes colour.
pub(super) fn has_colour() -> bool {
    io::stderr().is_terminal() && colour_is_allowed()
}

pub(super) fn output_has_colour() -> bool {
    io::stdout().is_terminal() && colour_is_allowed()
}

fn colour_is_allowed() -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    !is_refused && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

/// The width of standard output, if it is a terminal.
pub(super) fn columns() -> Option<usize> {
    console::Term::stdout().size_checked().map(|(_, columns)| columns.into())
}

/// Writes a line to standard error. If that is closed, there is no one left to tell.
pub(super) fn say(line: &str) {
    _ = Stderr.write_all(format!("{line}\n").as_bytes());
}

/// Writes a whole result and a line end to standard output.
pub(super) fn print_line(line: &str) -> Result<()> {
    let output = Output::default();
    output.write(line)?;
    output.end_line()
}

pub(super) fn has_printed() -> bool {
    HAS_PRINTED.load(Ordering::Relaxed)
}

pub(super) fn is_stream_closed() -> bool {
    IS_STREAM_CLOSED.load(Ordering::Relaxed)
}

/// Lets the command go on, printing nothing, once the reader of standard output has gone.
pub(super) fn outlive_reader() {
    OUTLIVES_READER.store(true, Ordering::Relaxed);
}

/// Buffered standard output. The printer writes to it, and the progress line flushes it.
#[derive(Default)]
pub(super) struct Output {
    buffer: RefCell<Vec<u8>>,
    has_open_line: Cell<bool>,
}

impl Output {
    pub fn write(&self, text: &str) -> Result<()> {
        if !text.is_empty() {
            self.has_open_line.set(!text.ends_with('\n'));
        }
        for piece in text.as_bytes().chunks(BUFFER_BYTES) {
            if self.buffer.borrow().len() + piece.len() > BUFFER_BYTES {
                self.flush()?;
            }
            self.buffer.borrow_mut().extend_from_slice(piece);
        }
        Ok(())
    }

    pub fn has_open_line(&self) -> bool {
        self.has_open_line.get()
    }

    /// Ends the line if one has begun, and flushes.
    pub fn end_line(&self) -> Result<()> {
        if self.has_open_line() {
            self.write("\n")?;
        }
        self.flush()
    }

    pub fn flush(&self) -> Result<()> {
        let mut buffer = self.buffer.borrow_mut();
        HAS_PRINTED.fetch_or(!buffer.is_empty(), Ordering::Relaxed);
        let written = Stdout.write_all(&buffer);
        buffer.clear();
        written.or_else(|error| match error.kind() {
            io::ErrorKind::BrokenPipe if OUTLIVES_READER.load(Ordering::Relaxed) => Ok(()),
            // A reader that has seen enough, as `head` has, ends the program quietly.
            io::ErrorKind::BrokenPipe => std::process::exit(0),
            io::ErrorKind::TimedOut => interrupt::check(),
            _ => {
                let message = format!("cannot write the result: {}", describe(&error));
                Err(Diagnostic::new(ErrorKind::Io, message))
            }
        })
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        _ = self.flush();
    }
}

/// Standard output for the bytes of `--io`. If its reader goes away, the run fails quietly.
pub(super) struct RawOutput;

impl Write for RawOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_raw(&mut Stdout, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_raw(stream: &mut impl Write, bytes: &[u8]) -> io::Result<usize> {
    HAS_PRINTED.store(true, Ordering::Relaxed);
    stream.write(bytes).inspect_err(|error| {
        let is_closed = error.kind() == io::ErrorKind::BrokenPipe;
        IS_STREAM_CLOSED.store(is_closed, Ordering::Relaxed);
    })
}

/// The same through another stream, for a run that has its own buffer. It tells an [`Output`] of open lines.
pub(super) struct Tracked<'o, W>(pub &'o Output, pub W);

impl<W: Write> Write for Tracked<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = write_raw(&mut self.1, bytes)?;
        self.0.has_open_line.set(!bytes[..count].ends_with(b"\n"));
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}
