//! Keeps the work of an evaluation that has stopped, when another is to run.
//!
//! A limit or an error leaves the stack as it is, and [`Machine::resume`](crate::Machine::resume) can go on from there. To make
//! way for another evaluation, the stack is cut at its update frames. Each black hole becomes a
//! [`Tag::Suspended`] node that owns the frames above it, and whoever next needs its value puts them
//! back. If nobody can, the collector frees them. A spine need not be kept, since the one-step reducer
//! leaves the graph whole.

use std::ops::Range;

use hashbrown::HashMap;
use skink_gc::Edge;

use super::{Control, Thread};
use crate::bytecode::Code;
use crate::heap::Heap;
use crate::layout::{Continuation, Frame, Node, Tag, Word};

/// Frames are set aside about so many words at a time, so that a deep stack is never held twice.
const LONGEST: usize = 1 << 13;

/// The frames of a suspended thunk.
pub(crate) struct Frames {
    /// Registers and frame words, as they lay on the stack.
    pub words: Box<[Word]>,
    /// The arguments of a call that had been set aside, and not yet taken.
    pub spilled: Box<[Word]>,
}

impl Frames {
    fn bytes(&self) -> usize {
        size_of_val(&*self.words) + size_of_val(&*self.spilled) + 2 * size_of::<(Word, Self)>()
    }
}

/// The frames of all the suspended thunks, each under its node's `right`.
#[derive(Default)]
pub(crate) struct Suspensions {
    pub frames: HashMap<Word, Frames>,
    made: usize,
    pub bytes: usize,
    /// Whether some have not been through a collection. Only a major one looks inside them.
    pub has_young: bool,
}

impl Suspensions {
    /// After a major collection, frees those that it did not reach.
    pub fn sweep(&mut self, is_reached: impl Fn(Word) -> bool) {
        self.frames.retain(|&number, _| is_reached(number));
        self.frames.shrink_to_fit();
        (self.bytes, self.has_young) = (self.frames.values().map(Frames::bytes).sum(), false);
    }
}

impl Thread {
    /// Empties the stack of an evaluation that has stopped, if one has.
    pub(crate) fn set_aside(&mut self, heap: &mut Heap, code: &Code) {
        self.expect_idle();
        let mut awaited = match std::mem::take(&mut self.control) {
            Control::Unwind(head) => self.spine_or(head),
            // Running code waits for a value that it will not look at.
            Control::Execute(address) => {
                let register = code.notes[address].first_free;
                self.stack.top = self.stack.base + usize::from(register);
                self.stack.suspend(Continuation::Code { address, register });
                Word::UNIT
            }
            _ => return,
        };
        let mut end = self.stack.base;
        loop {
            let (base, frame) = (self.stack.base, self.stack.frame());
            // A collection's mark on a frame speaks of what lies below it.
            self.stack.words[base - 1] = frame.scanned(false).0;
            awaited = match self.stack.resume() {
                Continuation::Finish => return,
                Continuation::Code { .. } => {
                    if end - self.stack.base < LONGEST || self.stack.frame().is_update() {
                        continue;
                    }
                    let thunk = heap
                        .add(Node::new(Tag::BlackHole, Word::ZERO, Word::ZERO), Default::default());
                    self.suspend_thunk(heap, thunk, self.stack.base..end, awaited)
                }
                Continuation::Update => {
                    let thunk = self.stack.pop();
                    self.suspend_thunk(heap, thunk, base..end, awaited)
                }
                Continuation::Operand { arity, index } => {
                    self.stack.end_wait(heap, arity, index, Word::UNIT);
                    self.spine_or(awaited)
                }
                Continuation::Head => self.spine_or(awaited),
            };
            end = self.stack.base;
            self.stack.top = end;
            self.stack.trim(0, true);
        }
    }

    /// The whole of the spine that is the topmost segment, or its head if it is empty.
    pub(crate) fn spine_or(&self, head: Word) -> Word {
        self.stack.arguments().checked_sub(1).map_or(head, |last| self.stack.application(last))
    }

    fn suspend_thunk(
        &mut self,
        heap: &mut Heap,
        thunk: Word,
        words: Range<usize>,
        awaited: Word,
    ) -> Word {
        let spilled = std::mem::take(&mut self.spilled).into();
        let frames = Frames { words: self.stack.words[words].into(), spilled };
        let all = &mut self.suspensions;
        (all.made, all.bytes, all.has_young) = (all.made + 1, all.bytes + frames.bytes(), true);
        let number = Word::index(all.made);
        all.frames.insert(number, frames);
        let mut node = Node::new(heap[thunk.pointer()].header(), awaited, number);
        node.retag(Tag::Suspended);
        heap.overwrite(thunk.pointer(), node);
        thunk
    }

    /// Puts a suspended thunk's frames back on the stack, and gives the graph that they wait for.
    pub(crate) fn wake(&mut self, heap: &mut Heap, thunk: Word) -> Word {
        let node = heap[thunk.pointer()];
        let frames = self.suspensions.frames.remove(&node.right()).expect("it has frames");
        self.suspensions.bytes -= frames.bytes();
        self.await_update(heap, thunk, node.header());
        frames.words.iter().for_each(|&word| self.stack.push(word));
        self.stack.base = self.stack.top;
        self.spilled = frames.spilled.into();
        node.left()
    }
}

/// Each frame of some that have been set aside: its registers, its address, and the one that it waits for.
pub(crate) fn each_frame(mut words: &[Word]) -> impl Iterator<Item = (&[Word], usize, u16)> {
    std::iter::from_fn(move || {
        let (address, register, distance) = Frame(*words.last()?).code()?;
        let registers;
        (words, registers) = words.split_at(words.len() - distance);
        Some((registers, address, register))
    })
}
