//! The standard streams, in a form that Ctrl-C and a time limit can stop.
//!
//! A read from a silent pipe, or a write to a full one, waits inside the system. So each stream has a
//! thread that does the waiting, while the command's own thread watches the clock. That thread
//! also waits for a stream that the parent has made non-blocking.

use std::io::{self, Read, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{LazyLock, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use self::readiness::{Stream, await_input, await_room, is_full};
use super::interrupt::{self, lock};

/// How often a waiting thread looks at the clock.
const CLOCK_INTERVAL: Duration = Duration::from_millis(20);
/// A run that must stop still has an error to print, so a write to a full pipe gets this long.
const WRITE_GRACE: Duration = Duration::from_millis(250);
/// A larger write goes in pieces, so that a slow reader is not mistaken for a stuck one.
const PIECE_BYTES: usize = 64 << 10;

/// Reads into a buffer and cuts it to what was read, or writes a buffer.
type Transfer = fn(&mut Vec<u8>) -> io::Result<()>;
type Reply = (Vec<u8>, io::Result<()>);

/// A thread that makes one transfer at a time.
struct Worker {
    transfer: Transfer,
    /// Whether the transfer waits for the stream, and not just for its turn on a busy processor.
    is_blocked: fn() -> bool,
    /// `None` if the system has no thread to spare. The transfer is then made directly.
    channels: Option<(SyncSender<Vec<u8>>, Receiver<Reply>)>,
    is_busy: bool,
    /// The worker has it during a transfer.
    buffer: Vec<u8>,
}

impl Worker {
    fn new(transfer: Transfer, is_blocked: fn() -> bool) -> Mutex<Self> {
        let ((requests, inbox), (outbox, replies)) = (sync_channel(1), sync_channel(1));
        let serve = move || {
            for mut buffer in inbox {
                let result = transfer(&mut buffer);
                _ = outbox.send((buffer, result));
            }
        };
        let thread = thread::Builder::new().stack_size(64 << 10).spawn(serve);
        let channels = thread.ok().map(|_| (requests, replies));
        Mutex::new(Self { transfer, is_blocked, channels, is_busy: false, buffer: Vec::new() })
    }

    /// Transfers the buffer, or goes on waiting for a transfer that was given up. Once the run must
    /// stop, it waits no longer than `grace`.
    fn transfer(&mut self, grace: Duration) -> io::Result<()> {
        let Some((requests, replies)) = &self.channels else {
            return (self.transfer)(&mut self.buffer);
        };
        if !std::mem::replace(&mut self.is_busy, true) {
            requests.send(std::mem::take(&mut self.buffer)).map_err(io::Error::other)?;
        }
        let started = Instant::now();
        loop {
            match replies.recv_timeout(CLOCK_INTERVAL) {
                Ok((buffer, result)) => {
                    (self.buffer, self.is_busy) = (buffer, false);
                    return result;
                }
                Err(RecvTimeoutError::Timeout) => {
                    if started.elapsed() >= grace
                        && interrupt::check().is_err()
                        && (self.is_blocked)()
                    {
                        return Err(io::ErrorKind::TimedOut.into());
                    }
                }
                Err(error) => return Err(io::Error::other(error)),
            }
        }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_busy {
            self.transfer(Duration::ZERO)?;
        }
        let piece = &bytes[..bytes.len().min(PIECE_BYTES)];
        self.buffer.clear();
        self.buffer.extend_from_slice(piece);
        self.transfer(WRITE_GRACE).map(|()| piece.len())
    }
}

/// Standard input, unbuffered. A read fails with `TimedOut` once the run must stop.
pub(super) struct Stdin;

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        static WORKER: LazyLock<Mutex<Worker>> = LazyLock::new(|| {
            Worker::new(
                |buffer| Blocking(io::stdin()).read(buffer).map(|count| buffer.truncate(count)),
                || true,
            )
        });
        let mut worker = lock(&WORKER);
        worker.buffer.resize(buffer.len(), 0);
        worker.transfer(Duration::ZERO)?;
        worker.buffer.as_slice().read(buffer)
    }
}

/// Standard output, unbuffered. A blocked write fails with `TimedOut` once the run must stop.
pub(super) struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        static WORKER: LazyLock<Mutex<Worker>> = LazyLock::new(|| {
            Worker::new(
                |bytes| Blocking(io::stdout()).write_through(bytes),
                || is_full(&io::stdout()),
            )
        });
        lock(&WORKER).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Standard error, likewise.
pub(super) struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        static WORKER: LazyLock<Mutex<Worker>> = LazyLock::new(|| {
            Worker::new(
                |bytes| Blocking(io::stderr()).write_through(bytes),
                || is_full(&io::stderr()),
            )
        });
        lock(&WORKER).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A standard stream that waits only briefly, and then fails with `TimedOut`. Unlike a thread's, each of
/// its transfers is either done or not begun, as a checkpoint needs.
#[cfg(unix)]
pub(super) struct Brief<S>(pub S);
#[cfg(not(unix))]
pub(super) use std::convert::identity as Brief;

/// Puts what has been written on the disk, if that is where it goes.
pub(super) fn sync_output() {
    #[cfg(unix)]
    let _ = rustix::fs::fsync(io::stdout());
}

/// Writes to standard output without its thread, which may be busy.
pub(super) fn print_directly(text: &str) -> io::Result<()> {
    Blocking(io::stdout()).write_through(text.as_bytes())
}

/// The same for standard error.
pub(super) fn say_directly(text: &str) -> io::Result<()> {
    Blocking(io::stderr()).write_through(text.as_bytes())
}

/// A stream that waits until it is ready, even if it is non-blocking. The mode is left as it is,
/// since other processes share it.
pub(super) struct Blocking<S>(pub S);

impl<S> Blocking<S> {
    fn retry<T>(
        &mut self,
        wait: fn(&S),
        mut attempt: impl FnMut(&mut S) -> io::Result<T>,
    ) -> io::Result<T> {
        loop {
            match attempt(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => wait(&self.0),
                result => return result,
            }
        }
    }
}

impl<S: Stream + Write> Blocking<S> {
    pub fn write_through(mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes).and_then(|()| self.flush())
    }
}

impl<S: Stream + Read> Read for Blocking<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(await_input, |stream| stream.read(buffer))
    }
}

impl<S: Stream + Write> Write for Blocking<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(await_room, |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.retry(await_room, S::flush)
    }
}

/// A wait may end early, as at a signal. The next attempt then finds out what the matter is.
#[cfg(unix)]
mod readiness {
    use std::io::{self, Read, Write};
    pub use std::os::fd::AsFd as Stream;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    use super::{Brief, CLOCK_INTERVAL};

    pub fn await_input(stream: &impl Stream) {
        _ = poll(&mut [PollFd::new(stream, PollFlags::IN)], None);
    }

    pub fn await_room(stream: &impl Stream) {
        _ = poll(&mut [PollFd::new(stream, PollFlags::OUT)], None);
    }

    pub fn is_full(stream: &impl Stream) -> bool {
        poll(&mut [PollFd::new(stream, PollFlags::OUT)], Some(&Timespec::default())) != Ok(1)
    }

    fn await_briefly(stream: &impl Stream, event: PollFlags) -> io::Result<()> {
        let patience = Timespec::try_from(CLOCK_INTERVAL).unwrap_or_default();
        match poll(&mut [PollFd::new(stream, event)], Some(&patience))? {
            0 => Err(io::ErrorKind::TimedOut.into()),
            _ => Ok(()),
        }
    }

    impl<S: Stream> Read for Brief<S> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            await_briefly(&self.0, PollFlags::IN)?;
            Ok(rustix::io::read(&self.0, buffer)?)
        }
    }

    impl<S: Stream> Write for Brief<S> {
        /// A pipe that has any room takes `PIPE_BUF` bytes without waiting.
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            await_briefly(&self.0, PollFlags::OUT)?;
            Ok(rustix::io::write(&self.0, &bytes[..bytes.len().min(libc::PIPE_BUF)])?)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
}

#[cfg(not(unix))]
mod readiness {
    pub use std::marker::Sized as Stream;

    pub use self::await_input as await_room;

    pub fn await_input(_: &impl Stream) {
        std::thread::sleep(super::CLOCK_INTERVAL);
    }

    pub fn is_full(_: &impl Stream) -> bool {
        true
    }
}
