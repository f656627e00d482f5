//! Decides when a command must stop: at Ctrl-C, or at the time limit of its present run.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::signals;
use crate::api::Options;
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;

static CLOCK: Mutex<Option<Budget>> = Mutex::new(None);

/// Ignores poisoning, since an error must still be printed after a panic.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The flag that Ctrl-C sets, from the first call on.
pub(super) fn flag() -> Arc<AtomicBool> {
    signals::INTERRUPTED.clone()
}

/// Makes these options' time limit the one that ends a blocked read or write.
pub(super) fn set_clock(options: &Options) {
    let clock = Budget { interrupt: flag(), ..options.budget() };
    *lock(&CLOCK) = Some(clock);
}

/// Fails once the command is interrupted or out of time.
pub(super) fn check() -> Result<()> {
    let clock = lock(&CLOCK).clone();
    clock.map_or(Ok(()), |clock| clock.check_clock())
}

/// How long the present run has lasted. This never waits, so the allocator may call it.
pub(super) fn elapsed() -> Option<Duration> {
    Some(CLOCK.try_lock().ok()?.as_ref()?.started.elapsed())
}
