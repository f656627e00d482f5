//! Ends a command that cannot stop by itself.
//!
//! A run normally notices Ctrl-C or its time limit. It cannot while it is inside one multiplication
//! of giant integers, so a watchdog thread ends the process after a short wait. An allocation that
//! fails ends it too. Both print the error and the JSON that the run would have, with its exit code.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::Duration;

use super::interrupt::{self, check, flag, lock, set_clock};
use super::json::{self, Problem};
use super::pipes::{print_directly, say_directly};
use super::summary::summary;
use super::terminal::{has_colour, has_printed};
use super::{process, signals};
use crate::api::{Options, Statistics};
use crate::diagnostic::{Diagnostic, Level, render};
use crate::stop;

/// How long a run has to stop by itself.
const GRACE: Duration = Duration::from_secs(2);
const CLOCK_INTERVAL: Duration = Duration::from_millis(50);
/// Memory set aside for saying that there is no more.
const RESERVE_BYTES: usize = 1 << 20;

struct Watch {
    /// How long the run has to stop by itself. `None` while no run is going on.
    grace: Option<Duration>,
    /// The latest that the run has [published](publish).
    statistics: Option<Statistics>,
    shows_statistics: bool,
}

static WATCH: Mutex<Watch> =
    Mutex::new(Watch { grace: None, statistics: None, shows_statistics: false });
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

/// Catches Ctrl-C from now on. If `is_enforced`, a command that ignores it is ended.
pub(super) fn begin(is_enforced: bool, shows_statistics: bool) {
    set_clock(&Options::default());
    *lock(&RESERVE) = Vec::with_capacity(RESERVE_BYTES);
    let mut watch = lock(&WATCH);
    (watch.grace, watch.shows_statistics) = (is_enforced.then_some(GRACE), shows_statistics);
    drop(watch);
    if is_enforced {
        _ = thread::Builder::new().stack_size(256 << 10).spawn(keep_watch);
    }
}

/// Keeps a run's statistics so far, in case it has no chance to give them.
pub(super) fn publish(statistics: Statistics) {
    lock(&WATCH).statistics = Some(statistics);
}

/// With `None`, the command is left to finish what it is doing.
pub(super) fn set_grace(grace: Option<Duration>) {
    lock(&WATCH).grace = grace;
}

/// While it lives, ends the process if a run goes on too long after Ctrl-C or its time limit.
pub(super) struct Watchdog(());

impl Watchdog {
    /// Also makes Ctrl-C interrupt the runs that use these options.
    pub fn guard(options: &mut Options) -> Self {
        Self::with_grace(options, GRACE)
    }

    /// For a run that has work to do after it is told to stop.
    pub fn with_grace(options: &mut Options, grace: Duration) -> Self {
        options.interrupt = Some(flag());
        set_clock(options);
        set_grace(Some(grace));
        Self(())
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        set_grace(None);
    }
}

fn keep_watch() {
    let mut overdue = Duration::ZERO;
    loop {
        thread::sleep(CLOCK_INTERVAL);
        let grace = lock(&WATCH).grace;
        match (check(), grace) {
            (Err(reason), Some(grace)) if overdue >= grace => {
                // Printing the error may block too, so it gets a thread and a short time.
                let (code, (done, is_done)) = (reason.kind.exit_code(), mpsc::channel());
                _ = thread::Builder::new().spawn(move || {
                    report_directly(&reason);
                    done.send(())
                });
                _ = is_done.recv_timeout(GRACE / 4);
                exit(code);
            }
            (Err(_), Some(_)) => overdue += CLOCK_INTERVAL,
            _ => overdue = Duration::ZERO,
        }
    }
}

/// Called from inside the allocator.
#[cold]
pub(super) fn exit_for_lack_of_memory() -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    if !IS_EXITING.swap(true, Ordering::Relaxed) {
        _ = RESERVE.try_lock().map(|mut reserve| *reserve = Vec::new());
        report_directly(&stop::out_of_memory());
    }
    exit(crate::ErrorKind::HeapLimit.exit_code())
}

/// Writes straight to the standard streams, since the run may hold the locks of the usual way.
fn report_directly(reason: &Diagnostic) {
    let (mut statistics, mut is_wanted) = (Statistics::default(), false);
    if let Ok(watch) = WATCH.try_lock() {
        (statistics, is_wanted) = (watch.statistics.unwrap_or_default(), watch.shows_statistics);
    }
    statistics.time = interrupt::elapsed().unwrap_or(statistics.time);
    let object = json::refusal(&Problem::new(reason, None), statistics).filter(|_| !has_printed());
    _ = match object {
        Some(object) => print_directly(&(object + "\n")),
        None => say_directly(&(render(reason, None, Level::Error, has_colour()) + "\n")),
    };
    if is_wanted {
        _ = say_directly(&(summary(&statistics) + "\n"));
    }
}

fn exit(code: u8) -> ! {
    signals::resume_termination();
    process::exit(code.into())
}
