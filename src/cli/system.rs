//! The command's allocator.

#![expect(unsafe_code, reason = "the allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};

/// Otherwise each thread reserves 64 MiB of addresses, which `ulimit -v` counts.
pub(super) fn share_one_arena() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes two integers, and changes only the allocator's tuning.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// The system's allocator, but running out of memory is an error of the command, not an abort.
pub struct Allocator;

impl Allocator {
    #[inline]
    fn checked(memory: *mut u8) -> *mut u8 {
        if memory.is_null() && !crate::stop::allocation_may_fail() {
            super::watchdog::exit_for_lack_of_memory();
        }
        memory
    }
}

// SAFETY: each method passes its arguments to `System`, and returns its result or ends the process.
// None unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        Self::checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        Self::checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        Self::checked(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
