//! The command's allocator.

#![expect(unsafe_code, reason = "the allocator has no safe interface")]

mod blocks;

use std::alloc::{GlobalAlloc, Layout, System};

/// With an arena of its own, each thread would reserve 64 MiB of addresses, which `ulimit -v` counts.
/// And once a large integer is freed, glibc would grow tables of that size by copying, and keep the old ones.
pub(super) fn tune_allocator() {
    blocks::open();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take two integers, and change only the allocator's tuning.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

/// The system's allocator, but running out of memory is an error of the command, not an abort.
pub struct Allocator;

impl Allocator {
    #[inline]
    fn checked(allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
        let memory = if Self::is_to_refuse() { std::ptr::null_mut() } else { allocate() };
        if memory.is_null() && !skink_machine::allocation_may_fail() {
            super::watchdog::exit_for_lack_of_memory();
        }
        memory
    }

    /// For tests, a debug build refuses the `n`th allocation that may fail, counting from 0, if
    /// `SKINK_REFUSE_ALLOCATION` is `n`.
    #[inline]
    fn is_to_refuse() -> bool {
        use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
        static COUNT: AtomicU64 = AtomicU64::new(0);
        static CHOSEN: std::sync::OnceLock<Option<u64>> = std::sync::OnceLock::new();
        if !cfg!(debug_assertions) || !skink_machine::allocation_may_fail() {
            return false;
        }
        // Reading the variable allocates, which must not come back here.
        static IS_READING: AtomicBool = AtomicBool::new(false);
        if !IS_READING.swap(true, Ordering::Relaxed) {
            CHOSEN.get_or_init(|| std::env::var("SKINK_REFUSE_ALLOCATION").ok()?.parse().ok());
        }
        let chosen = CHOSEN.get().copied().flatten();
        let is_chosen = chosen.is_some_and(|it| it == COUNT.fetch_add(1, Ordering::Relaxed));
        if is_chosen {
            _ = std::io::Write::write_all(&mut std::io::stderr(), b"refused an allocation\n");
        }
        is_chosen
    }
}

// SAFETY: each method returns null or a block of the system's, whose layout is always rounded in the
// same way, or ends the process. None unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        Self::checked(|| {
            blocks::take(layout).unwrap_or_else(|| unsafe { System.alloc(blocks::rounded(layout)) })
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        Self::checked(|| unsafe { System.alloc_zeroed(blocks::rounded(layout)) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let new =
            blocks::rounded(unsafe { Layout::from_size_align_unchecked(size, layout.align()) });
        Self::checked(|| unsafe { System.realloc(memory, blocks::rounded(layout), new.size()) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { blocks::give_back(memory, layout) }
    }
}
