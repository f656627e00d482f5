//! The interpreter's instruction pointer and frame pointer, without bounds checks.
//!
//! Installing checks what they rely on. Debug builds also check every move.

#![expect(unsafe_code, reason = "every instruction is fetched and reads registers")]

use std::marker::PhantomData;

use crate::bytecode::{Instruction, Register};
use crate::layout::{Frame, Word};

/// Starts the code that follows on a cache line. Left to the linker, the dispatch at the top of the
/// loop straddles two lines in one build out of four, and every instruction is then a fifth slower.
#[inline(always)]
pub(super) fn align_code() {
    // SAFETY: the directive only pads with instructions that do nothing.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!(".p2align 6", options(nomem, nostack, preserves_flags));
    }
}

/// The next instruction.
///
/// It must be sent only to addresses of installed code, whose every path ends in a return or a jump.
pub(super) struct Counter<'c> {
    code: &'c [Instruction],
    next: *const Instruction,
}

impl<'c> Counter<'c> {
    #[inline(always)]
    pub fn new(code: &'c [Instruction], address: usize) -> Self {
        Self { code, next: code[address..].as_ptr() }
    }

    #[inline(always)]
    pub fn peek(&self) -> &'c Instruction {
        debug_assert!(self.code.as_ptr_range().contains(&self.next));
        // SAFETY: `next` is in the code, as the type's comment demands.
        unsafe { &*self.next }
    }

    #[inline(always)]
    pub fn fetch(&mut self) -> &'c Instruction {
        let instruction = self.peek();
        self.next = self.next.wrapping_add(1);
        instruction
    }

    #[inline(always)]
    pub fn goto(&mut self, address: usize) {
        self.next = self.code.as_ptr().wrapping_add(address);
    }

    /// Goes back to the instruction last fetched.
    #[inline(always)]
    pub fn repeat(&mut self) {
        self.next = self.next.wrapping_sub(1);
    }

    /// The address of the next instruction.
    #[inline(always)]
    pub fn next_address(&self) -> usize {
        (self.next.addr() - self.code.as_ptr().addr()) / size_of::<Instruction>()
    }
}

/// The running procedure's registers, and the frame word below them.
///
/// It must be used only for registers below the code's reach, and moved down only by the distance in
/// its own frame word.
pub(super) struct Window<'s> {
    base: *mut Word,
    bottom: *mut Word,
    /// The highest that `base` can be.
    ceiling: *mut Word,
    floor: *mut Word,
    reach: usize,
    stack: PhantomData<&'s mut [Word]>,
}

impl<'s> Window<'s> {
    #[inline(always)]
    pub fn new(stack: &'s mut [Word], base: usize, floor: usize, reach: usize) -> Self {
        assert!(base > 0 && base + reach <= stack.len(), "the stack covers the registers");
        let (highest, bottom) = (stack.len() - reach, stack.as_mut_ptr());
        let [base, ceiling, floor] = [base, highest, floor].map(|it| bottom.wrapping_add(it));
        Self { base, bottom, ceiling, floor, reach, stack: PhantomData }
    }

    #[inline(always)]
    pub fn base(&self) -> usize {
        (self.base.addr() - self.bottom.addr()) / size_of::<Word>()
    }

    /// Moves up, unless the stack is too short.
    #[inline(always)]
    pub fn try_raise(&mut self, distance: usize) -> bool {
        let base = self.base.wrapping_add(distance);
        if base > self.ceiling {
            return false;
        }
        self.base = base;
        true
    }

    #[inline(always)]
    pub fn lower(&mut self, distance: usize) {
        debug_assert!(distance < self.base());
        self.base = self.base.wrapping_sub(distance);
    }

    #[inline(always)]
    pub fn is_below_floor(&self) -> bool {
        self.base < self.floor
    }

    #[inline(always)]
    pub fn frame(&self) -> Frame {
        // SAFETY: every segment has a frame word below it.
        Frame(unsafe { *self.base.sub(1) })
    }

    /// The thunk that waits for this procedure's value, if one does.
    #[inline(always)]
    pub fn waiting_thunk(&self) -> Option<Word> {
        // SAFETY: an update's frame word has its thunk below it.
        self.frame().is_update().then(|| unsafe { *self.base.sub(2) })
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> Word {
        debug_assert!(usize::from(register) < self.reach);
        // SAFETY: `base <= ceiling`, so all that is within reach is in the borrowed stack.
        unsafe { *self.base.add(register.into()) }
    }

    #[inline(always)]
    pub fn set(&mut self, register: usize, word: Word) {
        debug_assert!(register < self.reach);
        // SAFETY: as in `get`.
        unsafe { *self.base.add(register) = word }
    }
}
