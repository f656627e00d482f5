//! The signals that the command catches. One that the parent ignores, as `nohup` does, stays ignored.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::{consts, flag, low_level};

/// Set by Ctrl-C, from its first use on, and by a signal that is deferred.
pub(super) static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let interrupted = Arc::default();
    // Without its handler a signal still ends the process, only less politely.
    if !is_ignored(consts::SIGINT) {
        _ = flag::register(consts::SIGINT, Arc::clone(&interrupted));
    }
    // A write past `ulimit -f` then fails like any other.
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
    interrupted
});

/// Set by SIGUSR1, from its first use on. That asks a run to save itself, or else to say where it is.
pub(super) static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let asked = Arc::default();
    #[cfg(unix)]
    let _ = flag::register(consts::SIGUSR1, Arc::clone(&asked));
    asked
});

/// The signal that is to end the process, or 0.
static DEFERRED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The signals that ask a process to end. SIGXCPU comes from `ulimit -S -t`.
#[cfg(unix)]
const TERMINATING: [c_int; 3] = [consts::SIGTERM, consts::SIGHUP, consts::SIGXCPU];
#[cfg(not(unix))]
const TERMINATING: [c_int; 1] = [consts::SIGTERM];

/// Makes the terminating signals act as Ctrl-C does, until [`resume_termination`].
pub(super) fn defer_termination() {
    for signal in TERMINATING.into_iter().filter(|&signal| !is_ignored(signal)) {
        _ = flag::register_usize(signal, DEFERRED.clone(), signal as usize);
        _ = flag::register(signal, INTERRUPTED.clone());
    }
    // A signal may have come between its two handlers.
    INTERRUPTED.fetch_or(DEFERRED.load(Ordering::SeqCst) != 0, Ordering::SeqCst);
}

/// Lets the command go on after Ctrl-C, until the next. Gives whether it may: not after a terminating signal.
pub(super) fn forgive_interrupt() -> bool {
    INTERRUPTED.store(false, Ordering::SeqCst);
    let is_terminated = DEFERRED.load(Ordering::SeqCst) != 0;
    INTERRUPTED.fetch_or(is_terminated, Ordering::SeqCst);
    !is_terminated
}

/// Ends the process by the signal that was deferred, if there is one.
pub(super) fn resume_termination() {
    if let signal @ 1.. = DEFERRED.load(Ordering::SeqCst) {
        _ = low_level::emulate_default_handler(signal as c_int);
    }
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe interface reads a signal's action")]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with a null action the call only fills it in.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut present);
        present.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn is_ignored(_: c_int) -> bool {
    false
}
