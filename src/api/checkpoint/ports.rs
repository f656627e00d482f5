//! The input and output of a run that can be saved, counted to the byte.
//!
//! Output that its reader will not take does not hold up a save or a stop, and is not lost: it waits
//! here, and goes into the checkpoint. So does a result that is to be given whole at the end.

use std::cell::{Cell, RefCell};
use std::io::{self, ErrorKind as IoError, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crc32fast::Hasher;
use skink_machine::clock::Instant;
use skink_machine::image::{Decoder, Encoder, Loaded};

use crate::api::Options;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::limits::Budget;
use crate::syntax::describe;

const BUFFER_BYTES: usize = 64 << 10;
/// The longest that output stays in the buffer while the program computes.
const LATENCY: Duration = Duration::from_millis(50);
/// The pause before asking again of a stream that is not ready.
const PAUSE: Duration = Duration::from_millis(1);

/// What has been read of the input.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Consumed {
    bytes: u64,
    checksum: u32,
    has_ended: bool,
}

pub(super) struct Ports<'p> {
    input: RefCell<&'p mut dyn Read>,
    consumed: Cell<Consumed>,
    output: RefCell<&'p mut dyn Write>,
    unwritten: RefCell<Vec<u8>>,
    written: Cell<u64>,
    has_open_line: Cell<bool>,
    /// Whether nothing is written until the run has ended.
    is_gathering: Cell<bool>,
    /// Whether a write has been given up, for the sake of a save or a stop.
    is_stalled: Cell<bool>,
    flushed: Cell<Instant>,
    budget: &'p Budget,
    interval: Duration,
    /// When the run last went on, after its start or a save. Until it has, there is nothing to save.
    began: Cell<Option<Instant>>,
    request: Arc<AtomicBool>,
    has_paused: Cell<bool>,
}

fn is_transient(error: &io::Error) -> bool {
    if error.kind() == IoError::WouldBlock {
        std::thread::sleep(PAUSE);
    }
    matches!(error.kind(), IoError::Interrupted | IoError::TimedOut | IoError::WouldBlock)
}

fn failure(task: &str, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Io, format!("cannot {task}: {}", describe(error)))
}

impl<'p> Ports<'p> {
    pub fn new(
        input: &'p mut dyn Read,
        output: &'p mut dyn Write,
        budget: &'p Budget,
        options: &Options,
        interval: Duration,
    ) -> Self {
        let (consumed, unwritten, written, has_open_line, is_stalled, has_paused) =
            Default::default();
        Self {
            input: input.into(),
            consumed,
            output: output.into(),
            unwritten,
            written,
            has_open_line,
            is_gathering: options.is_gathered.into(),
            is_stalled,
            flushed: Instant::now().into(),
            budget,
            interval,
            began: None.into(),
            request: options.save_request.clone(),
            has_paused,
        }
    }

    /// Starts the wait for the next save.
    pub fn go_on(&self) {
        self.began.set(Some(Instant::now()));
        self.has_paused.set(false);
        self.is_stalled.set(false);
    }

    /// Whether the run's last error only made way for a save.
    pub fn has_paused(&self) -> bool {
        self.has_paused.get()
    }

    fn is_save_due(&self, now: Instant) -> bool {
        let is_asked = self.has_paused() || self.request.load(Ordering::Relaxed);
        self.began.get().is_some_and(|began| is_asked || now - began >= self.interval)
    }

    /// Gives whether the run must now fail, so as to be saved.
    fn pause_if_due(&self, now: Instant) -> bool {
        if self.is_save_due(now) && self.budget.check_clock().is_ok() {
            self.request.store(false, Ordering::Relaxed);
            self.has_paused.set(true);
        }
        self.has_paused()
    }

    /// At a poll, writes the output that has waited long enough. Gives whether the run is to pause.
    pub fn attend(&self, may_pause: bool) -> Result<bool> {
        let now = Instant::now();
        if now - self.flushed.get() >= LATENCY {
            self.flush_output()?;
        }
        Ok(may_pause && self.pause_if_due(now))
    }

    pub fn written(&self) -> u64 {
        self.written.get()
    }

    /// The bytes of a result that is kept until the end.
    pub fn gathered(&self) -> usize {
        if self.is_gathering.get() { self.unwritten.borrow().len() } else { 0 }
    }

    pub fn print(&self, text: &str) -> Result<()> {
        if !text.is_empty() {
            self.has_open_line.set(!text.ends_with('\n'));
        }
        self.push(text.as_bytes()).map_err(|error| failure("write the result", &error))
    }

    fn push(&self, bytes: &[u8]) -> io::Result<()> {
        self.unwritten.borrow_mut().extend_from_slice(bytes);
        let waiting = self.unwritten.borrow().len();
        if waiting > self.budget.max_heap.max(16 * BUFFER_BYTES) {
            return Err(io::Error::other("more of it is waiting than the heap limit allows"));
        }
        if waiting < BUFFER_BYTES { Ok(()) } else { self.drain() }
    }

    /// Writes all that waits, unless the reader is not ready and the run is to stop or to be saved.
    fn drain(&self) -> io::Result<()> {
        if self.is_gathering.get() || self.is_stalled.get() {
            return Ok(());
        }
        let (mut unwritten, mut output, mut done) =
            (self.unwritten.borrow_mut(), self.output.borrow_mut(), 0);
        let outcome = loop {
            let step = match &unwritten[done..] {
                [] if done == 0 => break Ok(()),
                [] => output.flush().map(|()| None),
                rest => output.write(rest).map(Some),
            };
            match step {
                Ok(None) => break Ok(()),
                Ok(Some(0)) => break Err(IoError::WriteZero.into()),
                Ok(Some(count)) => done += count,
                Err(error) if !is_transient(&error) => break Err(error),
                Err(_)
                    if self.is_save_due(Instant::now()) || self.budget.check_clock().is_err() =>
                {
                    self.is_stalled.set(true);
                    break Ok(());
                }
                Err(_) => {}
            }
        };
        unwritten.drain(..done);
        self.written.update(|written| written + done as u64);
        self.flushed.set(Instant::now());
        outcome
    }

    pub fn flush_output(&self) -> Result<()> {
        self.drain().map_err(|error| failure("write the result", &error))
    }

    /// Writes what is left of a run that has ended so. If that must wait, the run is stopped or paused
    /// after all, and will end again.
    pub fn finish(&self, result: Result<()>, ends_line: bool) -> Result<()> {
        let was_gathering = self.is_gathering.get();
        if was_gathering {
            self.is_gathering.set(result.is_err());
        } else if ends_line && self.has_open_line.get() {
            self.print("\n")?;
        }
        loop {
            self.is_stalled.set(false);
            let flushed = self.flush_output();
            if !self.is_stalled.get() {
                return result.and(flushed);
            }
            // An error cannot be met a second time, so it waits for the reader or for a stop.
            match (self.budget.check_clock(), &result) {
                (Err(stop), _) => return result.and(Err(stop)),
                (_, Ok(())) if self.pause_if_due(Instant::now()) => return result,
                _ => {}
            }
        }
    }

    pub fn save(&self, out: &mut Encoder) {
        let Consumed { bytes, checksum, has_ended } = self.consumed.get();
        out.number(bytes);
        out.number(checksum.into());
        out.flag(has_ended);
        out.number(self.written());
        out.string(&*self.unwritten.borrow());
        out.flag(self.has_open_line.get());
    }

    /// Gives what is to be passed over.
    pub fn restore(&self, input: &mut Decoder) -> Loaded<Consumed> {
        let (bytes, checksum, has_ended) =
            (input.counter()?, input.number()? as u32, input.flag()?);
        self.written.set(input.counter()?);
        self.unwritten.replace(input.string()?);
        self.has_open_line.set(input.flag()?);
        Ok(Consumed { bytes, checksum, has_ended })
    }

    /// Reads again what the saved run had read, and fails unless that is the same.
    pub fn pass_over(&self, earlier: Consumed) -> Result<()> {
        let mut buffer = vec![0; BUFFER_BYTES];
        loop {
            let now = self.consumed.get();
            if now == earlier {
                return Ok(());
            }
            let left = earlier.bytes.saturating_sub(now.bytes);
            if now.has_ended || now.bytes > earlier.bytes || (left == 0 && !earlier.has_ended) {
                let message = format!(
                    "the input differs from the {} bytes that the run had read",
                    earlier.bytes
                );
                return Err(
                    Diagnostic::usage(message).help("give it the same input, from its start")
                );
            }
            match self.consume(&mut buffer[..left.clamp(1, BUFFER_BYTES as u64) as usize]) {
                Err(error) if !is_transient(&error) => {
                    return Err(failure("read the input", &error));
                }
                _ => self.budget.check_clock()?,
            }
        }
    }

    fn consume(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let (count, earlier) = (self.input.borrow_mut().read(buffer)?, self.consumed.get());
        let mut checksum = Hasher::new_with_initial(earlier.checksum);
        checksum.update(&buffer[..count]);
        let (bytes, checksum) = (earlier.bytes + count as u64, checksum.finalize());
        self.consumed.set(Consumed { bytes, checksum, has_ended: count == 0 });
        Ok(count)
    }
}

impl Read for &Ports<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.consume(buffer).map_err(|error| {
            match is_transient(&error) && self.pause_if_due(Instant::now()) {
                true => io::Error::other("paused to save"),
                false => error,
            }
        })
    }
}

impl Write for &Ports<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain()
    }
}
