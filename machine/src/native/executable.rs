//! Executable memory, and the calls into it and back out. All of the tier's `unsafe` is here.
//!
//! It rests on the contract of [`Machine::enable_native_code`](crate::Machine::enable_native_code).

#![expect(unsafe_code, reason = "it runs generated code")]

use std::ops::Range;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use region::{Allocation, Protection};
use skink_gc::{Edge, Space};

use super::compiler::{Compiled, Role};
use super::context::{BAILED, Context, Lent, MOST_RESERVED};
use crate::bytecode::{Procedure, routines};
use crate::heap::Heap;
use crate::layout::{Op, Site, Word};
use crate::program::Program;

/// Memory is asked for in pieces of at least this size.
const CHUNK: usize = 256 << 10;
/// Each procedure starts on a multiple of this.
const ALIGNMENT: usize = 32;
/// The most steps that one call into native code takes.
const MOST_STEPS: usize = 1 << 16;
/// The room for frames that bail out. Only the part that is used takes up memory.
const FRAME_WORDS: usize = 1 << 20;
/// The bytes of the processor's stack that are left for a refill and for signal handlers.
const STACK_RESERVE: usize = 128 << 10;

#[derive(Default)]
pub(super) struct Executable {
    context: Box<Context>,
    chunks: Vec<Allocation>,
    /// The part of the last chunk that is not in use.
    room: Range<usize>,
    entry: usize,
    entries: Vec<usize>,
    frames: Vec<u64>,
    remembered: Vec<Word>,
    /// The most that one call takes of the processor's stack, and of `frames`.
    largest_frame_bytes: usize,
    largest_frame_words: usize,
    /// The room that the processor's stack last had, and the steps that fit in it.
    fit: (usize, u64),
}

pub(super) struct Return<'e> {
    /// The value, or the frames that bailed out, outermost first.
    pub result: Result<Word, &'e [Word]>,
    pub steps: u64,
}

impl Executable {
    /// Prepares for the first procedure.
    pub fn prepare(&mut self, truth: [Word; 2]) {
        self.frames = vec![0; FRAME_WORDS];
        // A step overwrites one node at most.
        self.remembered.reserve(MOST_STEPS);
        let context = &mut *self.context;
        (context.helper, context.operate) =
            (refill as *const () as usize, operate as *const () as usize);
        (context.recall, context.memorize) =
            (recall as *const () as usize, memorize as *const () as usize);
        context.truth = truth;
    }

    pub fn context_address(&mut self) -> usize {
        (&raw mut *self.context).expose_provenance()
    }

    pub fn has(&self, procedure: Procedure) -> bool {
        self.entries.get(procedure.index()).is_some_and(|&entry| entry != 0)
    }

    /// Makes code ready to run, and gives the addresses of each piece. The system may refuse.
    pub fn install(&mut self, pieces: &[Compiled]) -> Option<Vec<Range<usize>>> {
        let (mut image, mut places) = (Vec::new(), Vec::new());
        for piece in pieces {
            places.push(image.len()..image.len() + piece.bytes.len());
            image.extend(&piece.bytes);
            image.resize(image.len().next_multiple_of(ALIGNMENT), 0);
        }
        let start = if image.is_empty() { 0 } else { self.write(&image)? };
        for (piece, place) in pieces.iter().zip(&mut places) {
            *place = start + place.start..start + place.end;
            self.largest_frame_bytes = self.largest_frame_bytes.max(piece.frame_bytes);
            self.largest_frame_words = self.largest_frame_words.max(piece.frame_words);
            match piece.role {
                Role::Entry => self.entry = place.start,
                Role::Refill => self.context.refill = place.start,
                Role::Procedure(procedure) => {
                    self.entries.resize(self.entries.len().max(procedure.index() + 1), 0);
                    self.entries[procedure.index()] = place.start;
                }
            }
        }
        self.fit = (0, 0);
        Some(places)
    }

    /// Copies code to executable memory. A page is writable or executable, and never both.
    fn write(&mut self, image: &[u8]) -> Option<usize> {
        if self.room.len() < image.len() {
            let mut chunk = region::alloc(image.len().max(CHUNK), Protection::READ_WRITE).ok()?;
            let start = chunk.as_mut_ptr::<u8>().expose_provenance();
            self.room = start..start + chunk.len();
            self.chunks.push(chunk);
        }
        let (start, length) = (self.room.start, image.len());
        let pointer = with_exposed_provenance_mut::<u8>(start);
        // SAFETY: the bytes are in a chunk and not yet in use. Only this thread runs the code that
        // shares their pages, and it is not running it now.
        unsafe {
            region::protect(pointer, length, Protection::READ_WRITE).ok()?;
            pointer.copy_from_nonoverlapping(image.as_ptr(), length);
            clean_data_cache(start..start + length);
            icache::clear_cache(pointer.cast(), length).ok()?;
            region::protect(pointer, length, Protection::READ_EXECUTE).ok()?;
        }
        icache::pipeline_flush_mt().ok()?;
        self.room.start += length;
        Some(start)
    }

    /// Native code never checks its depth. But each call takes a step, so this many cannot overflow.
    #[inline(always)]
    pub fn steps_that_fit(&mut self) -> u64 {
        let room = stacker::remaining_stack().unwrap_or(0);
        if self.fit.0 != room {
            self.fit = (room, self.steps_in(room));
        }
        self.fit.1
    }

    #[cold]
    fn steps_in(&self, room: usize) -> u64 {
        let bytes = room.saturating_sub(STACK_RESERVE);
        let frames = (bytes / self.largest_frame_bytes).min(FRAME_WORDS / self.largest_frame_words);
        frames.min(MOST_STEPS).saturating_sub(2) as u64
    }

    /// Calls a procedure that [has](Self::has) code, with no more fuel than [fits](Self::steps_that_fit).
    #[inline(always)]
    pub fn run(
        &mut self,
        procedure: Procedure,
        (thunk, arguments): (Word, &[Word]),
        fuel: u64,
        Program { code, statics, plans, .. }: &Program,
        heap: &mut Heap,
        spilled: &mut [Word],
    ) -> Return<'_> {
        if self.entries.len() < code.entries.len() {
            self.entries.resize(code.entries.len(), 0);
        }
        let frames_end = self.frames.as_mut_ptr().wrapping_add(FRAME_WORDS).expose_provenance();
        let remembered = self.remembered.as_mut_ptr().expose_provenance();
        let context = &mut *self.context;
        (context.frames, context.remembered, context.fuel) = (frames_end, remembered, fuel);
        context.entries = self.entries.as_ptr().expose_provenance();
        context.force = self.entries[routines::FORCE.index()];
        context.appliers = code.appliers.as_ptr().expose_provenance();
        context.definitions = statics.definitions.as_ptr().expose_provenance();
        context.arities = code.entries.as_ptr().expose_provenance();
        context.cells = plans.cells.as_ptr().expose_provenance();
        context.spilled = spilled.as_mut_ptr().expose_provenance();
        context.application_sites = code.application_sites.as_ptr().expose_provenance();
        context.last_pending_site = size_of_val(&code.application_sites[1..]);
        context.last_site = code.last_site;
        context.pending_sites = code.pending_sites.get();
        lend(context, heap);
        context.heap = std::ptr::from_mut(heap).expose_provenance();
        self.context_address();

        type Entry = unsafe extern "C" fn(usize, u64, *const Word, usize) -> i64;
        // SAFETY: `entry` is the trampoline, which has this type, and is installed before any
        // procedure is. The context describes the heap and both buffers, which are large enough.
        let result = unsafe {
            let entry: Entry = std::mem::transmute(with_exposed_provenance::<u8>(self.entry));
            entry(self.entries[procedure.index()], thunk.0, arguments.as_ptr(), arguments.len())
        };

        let context = &*self.context;
        take_back(context, heap);
        code.pending_sites.set(context.pending_sites);
        // SAFETY: native code has moved these two ends over the words that it has written, but for
        // the dead registers of a frame, which keep the zeros or the words that were there.
        let (remembered, frames) =
            unsafe { (words(remembered..context.remembered), words(context.frames..frames_end)) };
        remembered.iter().for_each(|node| heap.remember(node.pointer()));
        let result = if result == BAILED { Err(frames) } else { Ok(Word(result.cast_unsigned())) };
        Return { result, steps: fuel - context.fuel }
    }
}

/// On AArch64, instructions are fetched from beyond the data cache. The kernel cleans that cache only
/// when a page first becomes executable, and [`icache::clear_cache`] only on Windows.
///
/// # Safety
/// The addresses must be mapped.
unsafe fn clean_data_cache(_addresses: Range<usize>) {
    #[cfg(all(target_arch = "aarch64", not(windows)))]
    // SAFETY: as the function demands. Neither instruction changes what memory holds.
    unsafe {
        // No cache line is shorter. Some systems forbid reading the register that gives its length.
        for address in _addresses.step_by(16) {
            std::arch::asm!("dc cvau, {}", in(reg) address, options(nostack, preserves_flags));
        }
        std::arch::asm!("dsb ish", options(nostack, preserves_flags));
    }
}

/// # Safety
/// The addresses must be those of initialised words that outlive the result.
unsafe fn words<'w>(addresses: Range<usize>) -> &'w [Word] {
    // SAFETY: as the function demands.
    unsafe {
        std::slice::from_raw_parts(
            with_exposed_provenance(addresses.start),
            addresses.len() / size_of::<Word>(),
        )
    }
}

impl Lent {
    #[inline(always)]
    fn of<T: Copy + Default, const HAS_ROWS: bool>(space: &Space<T, Word, HAS_ROWS>) -> Self {
        let low_bits = usize::from(if HAS_ROWS { Word::ROW >> 4 } else { 1 });
        let (slots, free) =
            (space.slots_address().wrapping_sub(3 * low_bits), space.free_keys().as_ptr_range());
        Self { slots, free: free.start.expose_provenance(), free_end: free.end.addr() }
    }

    fn left(&self) -> usize {
        (self.free_end - self.free) / size_of::<Word>()
    }
}

#[inline(always)]
fn lend(context: &mut Context, heap: &mut Heap) {
    if let Some(ledger) = &mut heap.ledger {
        [context.site_by_slot, context.allocated_by_site, context.calls_by_site] =
            ledger.lend(heap.graph.last_slot(), Site(context.last_site));
    }
    (context.nodes, context.rows) = (Lent::of(&heap.nodes), Lent::of(&heap.rows));
}

#[inline(always)]
fn take_back(context: &Context, heap: &mut Heap) {
    heap.nodes.leave_free(context.nodes.left());
    heap.rows.leave_free(context.rows.left());
}

/// Lends the heap to Rust again for a moment.
///
/// # Safety
/// The context must be that of the call in progress, which waits for this.
unsafe fn with_heap<T>(context: *mut Context, work: impl FnOnce(&mut Heap, &Context) -> T) -> T {
    // SAFETY: as the function demands. That call has the only other access to the heap.
    let (context, heap) =
        unsafe { (&mut *context, &mut *with_exposed_provenance_mut::<Heap>((*context).heap)) };
    take_back(context, heap);
    let result = work(heap, context);
    lend(context, heap);
    result
}

/// Native code calls this when too few slots are free.
unsafe extern "C" fn refill(context: *mut Context) {
    let refill = |heap: &mut Heap, _: &Context| {
        heap.nodes.ensure_free(MOST_RESERVED);
        heap.rows.ensure_free(1);
    };
    // SAFETY: native code passes its own context.
    unsafe { with_heap(context, refill) }
}

/// An operation on any two values. It gives [`Word::UNIT`] if that is work for the slow path.
/// Above its low byte, `op` has the site.
unsafe extern "C" fn operate(context: *mut Context, op: u64, left: u64, right: u64) -> u64 {
    let operate = |heap: &mut Heap, context: &Context| {
        let site = Site((op >> 8) as u32);
        let (op, operands) = (Op::from_repr(op as u8)?, [Word(left), Word(right)]);
        heap.quick_operation(op, operands, context.truth, site)
    };
    // SAFETY: as in `refill`.
    unsafe { with_heap(context, operate) }.unwrap_or(Word::UNIT).0
}

unsafe extern "C" fn recall(heap: *mut Heap, key: *mut Word, length: usize, _: u64) -> u64 {
    // SAFETY: the heap is that of the call in progress. Installing has made room for so many spilled words.
    unsafe { (*heap).recall(std::slice::from_raw_parts_mut(key, length)).0 }
}

unsafe extern "C" fn memorize(heap: *mut Heap, key: *mut Word, length: usize, result: u64) -> u64 {
    // SAFETY: as in `recall`.
    unsafe { (*heap).memorize(std::slice::from_raw_parts_mut(key, length), Word(result)) };
    result
}
