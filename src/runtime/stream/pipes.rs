//! Buffers between a running program and its reader and writer.

use std::io::{self, ErrorKind as IoError};
use std::time::Duration;

use skink_machine::clock::Instant;
use skink_machine::image::{Decoder, Encoder, Loaded};

use super::Streams;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::limits::Budget;
use crate::syntax::describe;

const BUFFER_BYTES: usize = 64 << 10;
/// The longest that output stays in the buffer while the program computes.
const LATENCY: Duration = Duration::from_millis(20);
/// The pause before asking again of a reader that has nothing yet.
const PAUSE: Duration = Duration::from_millis(1);

pub(crate) struct Pipes<'s> {
    streams: Streams<'s>,
    /// The input that has been read. The program has seen it as far as `seen`.
    input: Vec<u8>,
    seen: usize,
    output: Vec<u8>,
    /// Whether the program has asked for any input, or given any output.
    pub is_used: bool,
    flushed: Instant,
}

impl<'s> Pipes<'s> {
    /// The program is given the `leading` bytes before any that are read.
    pub fn new(streams: Streams<'s>, leading: Vec<u8>) -> Self {
        Self {
            streams,
            input: leading,
            seen: 0,
            output: Vec::new(),
            is_used: false,
            flushed: Instant::now(),
        }
    }

    /// The next byte of input, or `None` at its end.
    pub fn read(&mut self, budget: &Budget) -> Result<Option<u8>> {
        self.is_used = true;
        if self.seen == self.input.len() {
            // Whoever gives the input may be waiting to see the output first.
            self.flush()?;
            self.refill(budget)?;
        }
        let byte = self.input.get(self.seen).copied();
        self.seen += usize::from(byte.is_some());
        Ok(byte)
    }

    /// Keeps the input that has been read, and that the program has not yet seen.
    pub(super) fn save(&self, out: &mut Encoder) {
        out.flag(self.is_used);
        out.string(&self.input[self.seen..]);
    }

    pub(super) fn restore(&mut self, input: &mut Decoder) -> Loaded<()> {
        (self.is_used, self.input) = (input.flag()?, input.string()?);
        Ok(())
    }

    fn refill(&mut self, budget: &Budget) -> Result<()> {
        self.input.resize(BUFFER_BYTES, 0);
        self.seen = BUFFER_BYTES;
        let count = loop {
            match self.streams.input.read(&mut self.input).map_err(|error| (error.kind(), error)) {
                Ok(count) => break count,
                Err((IoError::Interrupted | IoError::TimedOut, _)) => {}
                Err((IoError::WouldBlock, _)) => std::thread::sleep(PAUSE),
                Err((_, error)) => return Err(failure("read the input", &error)),
            }
            budget.check_clock().map_err(|stop| match stop.kind {
                ErrorKind::Timeout => stop.help("the program was waiting for input"),
                _ => stop,
            })?;
        };
        self.input.truncate(count);
        self.seen = 0;
        Ok(())
    }

    pub fn write(&mut self, byte: u8) -> Result<()> {
        self.output.push(byte);
        self.is_used = true;
        if self.output.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    /// Flushes output that has waited long enough.
    pub fn flush_if_due(&mut self) -> Result<()> {
        let is_due = !self.output.is_empty() && self.flushed.elapsed() >= LATENCY;
        if is_due { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.output.is_empty() {
            return Ok(());
        }
        let writer = &mut self.streams.output;
        let written = writer.write_all(&self.output).and_then(|()| writer.flush());
        self.output.clear();
        self.flushed = Instant::now();
        written.map_err(|error| failure("write the output", &error))
    }
}

fn failure(task: &str, error: &io::Error) -> Box<Diagnostic> {
    // A read or write that was given up because the run must stop is no fault of the stream's.
    let stopped = crate::stop::check().err();
    stopped.unwrap_or_else(|| {
        Diagnostic::new(ErrorKind::Io, format!("cannot {task}: {}", describe(error)))
    })
}
