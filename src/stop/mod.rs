//! Stops long work outside the machine, for a time limit, Ctrl-C or a lack of memory.
//!
//! The machine polls its host, and so stops by itself. Parsing, type inference, compiling and
//! printing are ordinary recursive functions, most of which cannot fail. They call [`checkpoint`]
//! as they go. Once it is time to stop, it unwinds the stack to the nearest [`guard`], which returns
//! the reason as an error. Whatever the work was changing must then be thrown away.
//!
//! In a build with `panic = "abort"` nothing can unwind, and a checkpoint does nothing.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::diagnostic::{Diagnostic, ErrorKind, Result};

/// Fails, with the reason, once the work must stop.
type Check = Box<dyn Fn() -> Result<()>>;

const CHECKPOINTS_PER_CHECK: u32 = 1024;

thread_local! {
    /// That of the innermost guard.
    static CHECK: RefCell<Option<Check>> = const { RefCell::new(None) };
    static COUNTDOWN: Cell<u32> = const { Cell::new(CHECKPOINTS_PER_CHECK) };
}

/// Does some work, unless `check` fails at one of its checkpoints.
pub(crate) fn guard<T>(
    check: impl Fn() -> Result<()> + 'static,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let outer = CHECK.replace(Some(Box::new(check)));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    CHECK.set(outer);
    outcome.unwrap_or_else(|cause| Err(cause.downcast().unwrap_or_else(|it| resume_unwind(it))))
}

/// Does work that must not be stopped, such as work that the machine has called for.
pub(crate) fn hold_off<T>(work: impl FnOnce() -> T) -> T {
    let outer = CHECK.take();
    let result = work();
    CHECK.set(outer);
    result
}

/// A place where work may stop. It is cheap enough for every step of a walk over a term.
#[inline]
pub(crate) fn checkpoint() {
    match COUNTDOWN.get() {
        0 => check_now(),
        left => COUNTDOWN.set(left - 1),
    }
}

/// A checkpoint before or after a step that is slow by itself.
#[cold]
pub(crate) fn check_now() {
    COUNTDOWN.set(CHECKPOINTS_PER_CHECK);
    check().unwrap_or_else(unwind);
}

/// Fails if it is time to stop, for work that can return an error by itself.
pub(crate) fn check() -> Result<()> {
    CHECK.with_borrow(|check| check.as_ref().map_or(Ok(()), |check| check()))
}

/// Stops the work unless the system can supply this much memory.
#[cold]
pub(crate) fn reserve(bytes: usize) {
    if !skink_machine::can_allocate(bytes) {
        unwind(out_of_memory());
    }
}

pub(crate) fn out_of_memory() -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::HeapLimit, "out of memory: the system has no more for this process")
}

fn unwind(reason: Box<Diagnostic>) {
    if cfg!(panic = "unwind") && CHECK.with_borrow(Option::is_some) && !std::thread::panicking() {
        resume_unwind(reason);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refuse() -> Result<()> {
        Err(Diagnostic::new(ErrorKind::Timeout, "late"))
    }

    #[test]
    fn the_innermost_guard_decides() {
        let work = || {
            (0..10_000).for_each(|_| checkpoint());
            Ok(())
        };
        let mut inner = None;
        let outer = guard(refuse, || {
            inner = Some(guard(|| Ok(()), work));
            work()
        });
        assert_eq!((inner, outer, work()), (Some(Ok(())), refuse(), Ok(())));
    }

    #[test]
    fn memory_that_cannot_be_had_is_an_error() {
        let work = || {
            reserve(usize::MAX / 2);
            Ok(())
        };
        assert_eq!(guard(|| Ok(()), work), Err(out_of_memory()));
    }
}
