//! Recursion over terms, which may nest a million deep.
//!
//! Every recursive walk over a term goes down through [`descend`]. That grows the stack as it is
//! needed, and is also where a time limit or Ctrl-C reaches the walk.

use crate::stop;

/// The deepest term that Skink reads or prints.
pub(crate) const MAX_NESTING: usize = 1_000_000;
/// An argument is data, and a list nests once for each element. This leaves a list of a million
/// room for its elements, and for the definitions that `--shared` puts around it.
pub(super) const MAX_ARGUMENT_NESTING: usize = 2 * MAX_NESTING;

const RED_ZONE: usize = 128 << 10;
const SEGMENT: usize = 8 << 20;
/// A new segment must leave this much room for the work that is done on it. It is also large
/// enough that an allocator asks the system for it, and does not serve it from its own spare.
const HEADROOM: usize = 32 << 20;

/// Does a whole command, or a whole call of the library, on a stack of about the usual 8 MiB,
/// however small the caller's is. The machine bounds its own recursion and cannot [`descend`], and
/// native code runs slowly if it has little room.
pub(crate) fn on_ample_stack<R>(work: impl FnOnce() -> R) -> R {
    let is_ample = stacker::remaining_stack().is_some_and(|left| left >= SEGMENT / 8 * 7);
    if is_ample || !skink_machine::can_allocate(SEGMENT + HEADROOM) {
        work()
    } else {
        stacker::grow(SEGMENT, work)
    }
}

/// Runs one level of a recursion, on a new stack segment if the current one is nearly full.
#[inline]
pub(crate) fn descend<R>(level: impl FnOnce() -> R) -> R {
    if has_room() { level() } else { on_new_segment(level) }
}

#[inline(never)]
fn has_room() -> bool {
    stop::checkpoint();
    stacker::remaining_stack().is_some_and(|left| left >= RED_ZONE)
}

#[cold]
#[inline(never)]
fn on_new_segment<R>(level: impl FnOnce() -> R) -> R {
    // `stacker` panics if the system refuses a segment, so ask for the memory first.
    stop::reserve(SEGMENT + HEADROOM);
    stacker::grow(SEGMENT, level)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Native code takes its room from this figure.
    #[test]
    fn a_small_thread_gets_an_ample_stack() {
        let work = || on_ample_stack(stacker::remaining_stack);
        let thread = std::thread::Builder::new().stack_size(132 << 10).spawn(work).unwrap();
        assert!(thread.join().unwrap() > Some(7 << 20));
    }
}
