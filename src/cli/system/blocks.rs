//! A cache of small blocks in front of the system's allocator.
//!
//! A collection frees the digits of many large integers at once, and the run then asks for as many
//! again. The C library keeps only a few blocks of each size at hand, and merges and splits the rest.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// The sizes of blocks differ by this much, as glibc's do, and so rounding up wastes nothing.
const STEP: usize = 16;
const SIZES: usize = 256;
/// A cache that has more bytes than this is emptied, since its sizes may no longer be wanted.
const MOST_BYTES: usize = 1 << 20;

struct Cache {
    /// Only a thread that lasts as long as the process may keep blocks.
    is_open: Cell<bool>,
    bytes: Cell<usize>,
    /// For each size, a list of free blocks. Each starts with the address of the next.
    lists: [Cell<*mut u8>; SIZES],
}

thread_local! {
    static CACHE: Cache = const {
        Cache { is_open: Cell::new(false), bytes: Cell::new(0), lists: [const { Cell::new(null_mut()) }; SIZES] }
    };
}

/// Lets this thread keep the blocks that it frees.
pub(super) fn open() {
    CACHE.with(|cache| cache.is_open.set(true));
}

#[inline(always)]
fn list_for(layout: Layout) -> Option<usize> {
    Some((layout.size() + 7) / STEP).filter(|&list| list < SIZES && layout.align() == 8)
}

#[inline(always)]
fn layout_of(list: usize) -> Layout {
    // SAFETY: the size is small, and the alignment is a power of two.
    unsafe { Layout::from_size_align_unchecked(list * STEP + 8, 8) }
}

/// What the system is asked for in place of a layout.
#[inline(always)]
pub(super) fn rounded(layout: Layout) -> Layout {
    list_for(layout).map_or(layout, layout_of)
}

/// A free block that suits a layout, if there is one.
#[inline(always)]
pub(super) fn take(layout: Layout) -> Option<*mut u8> {
    let list = list_for(layout)?;
    CACHE.with(|cache| {
        let block = Some(cache.lists[list].get()).filter(|it| !it.is_null())?;
        // SAFETY: `give_back` wrote the address there, and the block has been the cache's since.
        cache.lists[list].set(unsafe { block.cast::<*mut u8>().read() });
        cache.bytes.update(|bytes| bytes - layout_of(list).size());
        Some(block)
    })
}

/// # Safety
/// The block must be the system's, with this layout [rounded], and no longer in use.
#[inline(always)]
pub(super) unsafe fn give_back(block: *mut u8, layout: Layout) {
    CACHE.with(|cache| match list_for(layout).filter(|_| cache.is_open.get()) {
        Some(list) => {
            // SAFETY: a rounded block has room for an address, and is aligned for one.
            unsafe { block.cast::<*mut u8>().write(cache.lists[list].replace(block)) };
            cache.bytes.update(|bytes| bytes + layout_of(list).size());
            if cache.bytes.get() > MOST_BYTES {
                empty();
            }
        }
        // SAFETY: as the function demands.
        None => unsafe { System.dealloc(block, rounded(layout)) },
    });
}

#[cold]
fn empty() {
    for layout in (0..SIZES).map(layout_of) {
        // SAFETY: each block in the cache is the system's, with the layout of its list.
        std::iter::from_fn(|| take(layout))
            .for_each(|block| unsafe { System.dealloc(block, layout) });
    }
}
