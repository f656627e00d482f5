//! The running thread: its stack, where it stands, and the steps that it may take.
//!
//! Each step uses one unit of *fuel*. When that runs out the thread stops for a *poll*, where the machine
//! may collect garbage, checks its limits, calls the host, and gives it more.

mod segment;
mod suspend;

use skink_gc::Edge;

pub(crate) use self::segment::Segment;
pub(crate) use self::suspend::{Suspensions, each_frame};
use crate::bytecode::Register;
use crate::heap::Heap;
use crate::layout::{Continuation, Header, Node, Stack, Word};

/// Where evaluation stands.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Control {
    /// No evaluation has stopped.
    #[default]
    Idle,
    /// The top segment is a spine with this head.
    Unwind(Word),
    /// The top segment is the registers of the code at this address.
    Execute(usize),
    /// The top segment is done, and this is its value.
    Return(Word),
    /// The evaluation is over, and this is its value.
    Finished(Word),
}

/// Why a loop hands control back.
pub(crate) enum Exit {
    Continue(Control),
    /// The next step needs fuel.
    Poll(Control),
}

/// A head and what it is applied to.
#[derive(Clone, Debug)]
pub struct Spine {
    /// Anything but an application or an indirection.
    pub head: Word,
    /// The application nodes, innermost first.
    pub applications: Vec<Word>,
}

/// The state of an evaluation.
#[derive(Default)]
pub struct Thread {
    pub(crate) stack: Stack,
    /// Up to date only at safe points, and after an evaluation has stopped.
    pub(crate) control: Control,
    /// It stays set after a panic, which leaves the stack in no known state.
    pub(crate) is_running: bool,
    /// The identity of the program that its frames point into.
    pub(crate) program: u64,
    /// Steps left before the next poll.
    pub(crate) fuel: u64,
    /// Steps taken, plus `fuel`.
    pub(crate) granted: u64,
    /// The steps that were not reductions.
    pub(crate) charged: u64,
    pub(crate) max_steps: u64,
    /// Room for arguments on their way from a spine to registers.
    pub(crate) scratch: Vec<Word>,
    /// The arguments of the call under way that its instruction had no room for. The rest is zeros.
    pub(crate) spilled: Vec<Word>,
    pub(crate) suspensions: Suspensions,
}

impl Thread {
    pub(crate) fn expect_idle(&self) {
        assert!(!self.is_running, "an evaluation is under way");
    }

    /// Gives a value to the segment that waits for it.
    #[inline(always)]
    pub(crate) fn deliver(&mut self, heap: &mut Heap, value: Word) -> Control {
        match self.stack.resume() {
            Continuation::Operand { arity, index } => {
                Control::Unwind(self.stack.end_wait(heap, arity, index, value))
            }
            Continuation::Head => Control::Unwind(value),
            Continuation::Update => {
                let thunk = self.stack.pop();
                heap.overwrite(thunk.pointer(), Node::indirection(value));
                Control::Return(value)
            }
            Continuation::Code { address, register } => {
                self.stack.reserve(self.stack.base + usize::from(register) + 1);
                self.set_register(register, value);
                Control::Execute(address)
            }
            Continuation::Finish => Control::Finished(value),
        }
    }

    /// Makes the next step a safe point, after one that did unusually much.
    pub(crate) fn poll_soon(&mut self) {
        self.granted -= std::mem::take(&mut self.fuel);
    }

    /// Whether an evaluation has stopped, and can be resumed.
    pub fn has_stopped(&self) -> bool {
        !matches!(self.control, Control::Idle)
    }

    /// Reductions and charged steps so far.
    pub fn steps(&self) -> u64 {
        self.granted - self.fuel
    }

    /// Takes the fuel for one step, if there is any.
    #[inline(always)]
    pub(crate) fn take_step(&mut self) -> bool {
        self.fuel.checked_sub(1).map(|left| self.fuel = left).is_some()
    }

    pub(crate) fn register(&self, register: Register) -> Word {
        self.stack.words[self.stack.base + usize::from(register)]
    }

    pub(crate) fn set_register(&mut self, register: Register, word: Word) {
        self.stack.words[self.stack.base + usize::from(register)] = word;
    }

    /// Replaces the current registers with the spine of a graph.
    pub(crate) fn continue_as(&mut self, graph: Word) -> Exit {
        self.stack.top = self.stack.base;
        Exit::Continue(Control::Unwind(graph))
    }

    /// Starts a segment whose value is to overwrite a redex, and then be the head of the spine.
    pub(crate) fn await_update(&mut self, heap: &mut Heap, redex: Word, header: Header) {
        if self.stack.arguments() > 0 {
            self.stack.suspend(Continuation::Head);
        }
        if self.stack.frame().is_update() {
            let waiting_thunk = self.stack.words[self.stack.base - 2];
            return heap.overwrite(redex.pointer(), Node::indirection(waiting_thunk));
        }
        let node = heap.slot(redex.pointer());
        node.set_header(header);
        node.make_black_hole();
        self.stack.push(redex);
        self.stack.suspend(Continuation::Update);
    }

    /// At a poll, the spine whose rule is about to be applied; `None` in bytecode.
    pub fn next_redex(&self) -> Option<Spine> {
        let Control::Unwind(head) = self.control else { return None };
        let applications = (0..self.stack.arguments()).map(|index| self.stack.application(index));
        Some(Spine { head, applications: applications.collect() })
    }

    /// At a poll, the arguments of [`Self::next_redex`], first to last. A collection may have
    /// overwritten the nodes that supplied them.
    pub fn next_arguments(&self) -> impl Iterator<Item = Word> {
        (0..self.stack.arguments()).map(|index| self.stack.argument(index))
    }
}
