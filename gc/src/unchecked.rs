//! Access to a slot without slotmap's bounds and version checks.
//!
//! Debug builds, and so all the tests, keep the checks, which turn a missed root into a panic.
//! `docs/performance.md` has the measured gain.

#![expect(unsafe_code, reason = "every reduction reads and writes several nodes")]

use crate::trace::{Key, Slots};

#[inline(always)]
pub(crate) fn get<N>(slots: &Slots<N>, key: Key) -> &N {
    if cfg!(debug_assertions) {
        return slots.get(key).expect("a key outlived its node");
    }
    // SAFETY: the key is in the slotmap. Keys come only from this heap, only a sweep removes them,
    // and the heap's client promises (see the crate's page) to use no key that a sweep did not keep.
    unsafe { slots.get_unchecked(key) }
}

#[inline(always)]
pub(crate) fn get_mut<N>(slots: &mut Slots<N>, key: Key) -> &mut N {
    if cfg!(debug_assertions) {
        return slots.get_mut(key).expect("a key outlived its node");
    }
    // SAFETY: as in `get`.
    unsafe { slots.get_unchecked_mut(key) }
}
