//! The one stack, which holds spines, registers and continuations.
//!
//! It is a pile of segments. The word just below each segment's base is a [`Frame`], which says
//! what to do with the segment's result and how far down the previous base lies. A segment is
//! either a spine, with two words for each application (the node, then its argument), or the registers
//! of a procedure.

use skink_gc::{Edge, Heap};

use super::node::{Node, Tag};
use super::word::Word;

/// What a waiting segment does with the value that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Continuation {
    /// Ends the evaluation.
    Finish,
    /// A spine, then its head: the value is one of the head's arguments, counting from 0.
    Operand { arity: u8, index: u8 },
    /// A spine: the value is its head.
    Head,
    /// A thunk, to be overwritten with the value.
    Update,
    /// Registers: the value goes in one, and bytecode goes on from an address.
    Code { address: usize, register: u16 },
}

/// A packed [`Continuation`]. From the low end: 25 bits of address, where the first few stand for
/// the other continuations; the collector's bit; then 8 bits of operand and 30 of distance, or for
/// bytecode 16 bits of register and 22 of distance.
#[derive(Clone, Copy)]
pub(crate) struct Frame(pub Word);

impl Frame {
    /// No bytecode lies below this address.
    pub const FIRST_ADDRESS: usize = 4;
    pub const MAX_DISTANCE: usize = (1 << 30) - 1;
    pub const UPDATE: Self = Self::new(Continuation::Update, 2);
    const SCANNED: u64 = 1 << 25;

    #[inline(always)]
    pub const fn new(continuation: Continuation, distance: usize) -> Self {
        let (address, operand) = match continuation {
            Continuation::Finish => (0, 0),
            Continuation::Operand { arity, index } => (1, arity << 4 | index),
            Continuation::Update => (2, 0),
            Continuation::Head => (3, 0),
            Continuation::Code { address, register } => {
                return Self(Word(
                    address as u64 | (register as u64) << 26 | (distance as u64) << 42,
                ));
            }
        };
        Self(Word(address as u64 | (operand as u64) << 26 | (distance as u64) << 34))
    }

    #[inline(always)]
    pub fn continuation(self) -> Continuation {
        match self.address() {
            address @ Self::FIRST_ADDRESS.. => {
                Continuation::Code { address, register: (self.0.0 >> 26) as u16 }
            }
            0 => Continuation::Finish,
            1 => Continuation::Operand { arity: self.operand() >> 4, index: self.operand() & 15 },
            2 => Continuation::Update,
            _ => Continuation::Head,
        }
    }

    /// If this is bytecode's frame, its address, its register and its distance.
    #[inline(always)]
    pub fn code(self) -> Option<(usize, u16, usize)> {
        let (address, bits) = (self.address(), self.0.0);
        (address >= Self::FIRST_ADDRESS).then_some((
            address,
            (bits >> 26) as u16,
            (bits >> 42) as usize,
        ))
    }

    #[inline(always)]
    fn address(self) -> usize {
        (self.0.0 & (Self::SCANNED - 1)) as usize
    }

    #[inline(always)]
    fn operand(self) -> u8 {
        (self.0.0 >> 26) as u8
    }

    #[inline(always)]
    pub fn is_update(self) -> bool {
        self.address() == Self::UPDATE.address()
    }

    /// From the base above this frame down to the base below it.
    #[inline(always)]
    pub fn distance(self) -> usize {
        self.code().map_or((self.0.0 >> 34) as usize, |(_, _, distance)| distance)
    }

    /// Whether a collection has seen this frame. Nothing below a frame changes while it stands, so
    /// everything there is then old, and a minor collection can stop.
    pub fn is_scanned(self) -> bool {
        self.0.0 & Self::SCANNED != 0
    }

    pub fn scanned(self, is_scanned: bool) -> Self {
        Self(Word(self.0.0 & !Self::SCANNED | if is_scanned { Self::SCANNED } else { 0 }))
    }
}

#[derive(Default)]
pub(crate) struct Stack {
    /// Zero wherever it has never been written.
    pub words: Vec<Word>,
    pub base: usize,
    /// The end of the topmost segment, unless that is registers.
    pub top: usize,
    /// A return to below this base asks for a poll. Returns take no steps, but may allocate.
    pub floor: usize,
    earlier_peak: usize,
}

impl Stack {
    const GROWTH: usize = 2048;

    /// Allows a few thousand words of returns before the next poll. Gives whether the floor had been met.
    pub fn lower_floor(&mut self) -> bool {
        self.base < std::mem::replace(&mut self.floor, self.base.saturating_sub(4 * Self::GROWTH))
    }

    /// Makes sure that there are words up to `end`.
    #[inline(always)]
    pub fn reserve(&mut self, end: usize) {
        if end > self.words.len() {
            self.grow(end);
        }
    }

    /// Grows by a little, since zeroing makes the pages resident. The vector itself doubles.
    #[cold]
    #[inline(never)]
    fn grow(&mut self, end: usize) {
        self.words.resize(end + Self::GROWTH, Word::ZERO);
    }

    /// Whether a large stack can go on growing for a while without asking the system for more.
    pub fn try_reserve(&mut self) -> bool {
        let (length, room) = (self.words.len(), 256 * Self::GROWTH);
        length < room
            || self.words.capacity() - length >= room
            || skink_gc::fallibly(|| self.words.try_reserve_exact(room + length / 4)).is_ok()
    }

    /// Gives back the memory of a recursion that has returned, if that is much or is needed.
    /// Running code may have live registers up to `reach` words above the base.
    pub fn trim(&mut self, reach: usize, is_needed: bool) {
        let in_use = (self.base + reach).max(self.top);
        if self.words.len() > if is_needed { 1 } else { 4 } * in_use + 64 * Self::GROWTH {
            self.earlier_peak = self.peak();
            self.words.truncate(in_use + Self::GROWTH);
            self.words.shrink_to_fit();
        }
    }

    /// The most words ever in use, found after the fact so that pushing pays nothing for it.
    pub fn peak(&self) -> usize {
        let written = self.words.iter().rposition(|&word| word != Word::ZERO);
        self.earlier_peak.max(written.map_or(0, |last| last + 1))
    }

    #[inline(always)]
    pub fn push(&mut self, word: Word) {
        self.reserve(self.top + 1);
        self.words[self.top] = word;
        self.top += 1;
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Word {
        self.top -= 1;
        self.words[self.top]
    }

    /// The frame that waits for the current segment.
    #[inline(always)]
    pub fn frame(&self) -> Frame {
        Frame(self.words[self.base - 1])
    }

    /// Leaves the current segment waiting, and starts an empty one.
    #[inline(always)]
    pub fn suspend(&mut self, continuation: Continuation) {
        self.push(Frame::new(continuation, self.top + 1 - self.base).0);
        self.base = self.top;
    }

    /// Drops the current segment, and goes back to the one that waits for it.
    #[inline(always)]
    pub fn resume(&mut self) -> Continuation {
        self.top = self.base - 1;
        let frame = Frame(self.words[self.top]);
        self.base -= frame.distance();
        frame.continuation()
    }

    /// Gives a waiting rule its argument, lifts the black hole from its redex, and pops its head.
    #[inline(always)]
    pub fn end_wait(&mut self, heap: &mut Heap<Node>, arity: u8, index: u8, value: Word) -> Word {
        let rule = self.pop();
        heap.slot(self.application(usize::from(arity) - 1).pointer()).retag(Tag::App);
        self.words[self.top - 1 - 2 * usize::from(index)] = value;
        rule
    }

    /// How many applications the current spine has.
    #[inline(always)]
    pub fn arguments(&self) -> usize {
        (self.top - self.base) / 2
    }

    /// An argument of the spine's head, counting from 0.
    #[inline(always)]
    pub fn argument(&self, index: usize) -> Word {
        self.words[self.top - 1 - 2 * index]
    }

    /// The node that supplies that argument.
    #[inline(always)]
    pub fn application(&self, index: usize) -> Word {
        self.words[self.top - 2 - 2 * index]
    }

    /// Pops the applications of a redex, and gives its root.
    #[inline(always)]
    pub fn pop_redex(&mut self, arity: usize) -> Word {
        self.top -= 2 * arity;
        self.words[self.top]
    }
}
