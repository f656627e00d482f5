//! Asking the system for memory, and giving it back.

#![expect(unsafe_code, reason = "the standard library gives no advice about pages")]

use std::cell::Cell;
use std::ops::Range;

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Runs an allocation whose failure is dealt with.
#[inline]
pub fn fallibly<T>(allocate: impl FnOnce() -> T) -> T {
    MAY_FAIL.set(true);
    let result = allocate();
    MAY_FAIL.set(false);
    result
}

/// Whether this thread is inside [`fallibly`]. An allocator may ask: this allocates nothing.
pub fn allocation_may_fail() -> bool {
    MAY_FAIL.get()
}

/// Whether the system would now give so many bytes.
pub fn can_allocate(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_given = fallibly(|| trial.try_reserve_exact(bytes)).is_ok();
    // Freeing it whole would teach glibc to keep blocks of this size, and to grow them by copying.
    std::hint::black_box(&mut trial).shrink_to(1);
    is_given
}

/// Has the C library give the memory that has been freed back to the system.
pub fn release_freed_memory() {
    // SAFETY: the call has no preconditions.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}

pub(crate) use self::pages::{CAN_RELEASE, release, use_large_pages};

#[cfg(target_os = "linux")]
mod pages {
    use super::Range;

    pub const CAN_RELEASE: bool = true;

    fn page() -> usize {
        // SAFETY: the call has no preconditions.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
    }

    /// Drops the whole pages in a range.
    ///
    /// # Safety
    /// The range must be the caller's own, and may be turned to zeros.
    pub unsafe fn release(range: Range<usize>) {
        let (start, end) = (range.start.next_multiple_of(page()), range.end / page() * page());
        let address = std::ptr::with_exposed_provenance_mut(start);
        // SAFETY: as the function demands.
        unsafe { libc::madvise(address, end.saturating_sub(start), libc::MADV_DONTNEED) };
    }

    /// The advice takes in the pages at both ends. Else it would cut the allocation's mapping in
    /// three, and growing would mean copying.
    pub fn use_large_pages(range: Range<usize>, are_wanted: bool) {
        let (start, end) =
            (range.start / page() * page(), (range.end + 64).next_multiple_of(page()));
        let advice = if are_wanted { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
        // SAFETY: this advice changes no contents.
        unsafe { libc::madvise(std::ptr::with_exposed_provenance_mut(start), end - start, advice) };
    }
}

#[cfg(not(target_os = "linux"))]
mod pages {
    use super::Range;

    pub const CAN_RELEASE: bool = false;

    pub unsafe fn release(_: Range<usize>) {}

    pub fn use_large_pages(_: Range<usize>, _: bool) {}
}
