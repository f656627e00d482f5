//! The machine: a heap, a program and a thread.

use std::time::Duration;

use crate::heap::{Heap, Ledger};
use crate::layout::Stack;
use crate::native::Native;
use crate::program::Program;
use crate::thread::Thread;
use crate::tiering::{NativeCode, Tiering};

/// What is fixed for a machine's life.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether predicates give booleans, rather than 0 and 1.
    pub booleans: bool,
    /// Whether every value is a function, so that no application can fail.
    pub is_pure: bool,
    /// The most bytes that nodes, stacks and large integers may take.
    pub max_heap: usize,
    /// Whether to collect and verify the heap at every step.
    pub gc_stress: bool,
}

/// Counts of the work done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    /// Rules applied one at a time, and procedures started.
    pub reductions: u64,
    /// Nodes allocated, the program's own included.
    pub allocated_nodes: u64,
    /// The most nodes that a major collection found alive.
    pub peak_live_nodes: usize,
    /// The most stack words in use.
    pub peak_stack: usize,
    /// Collections of both kinds.
    pub collections: u64,
    /// Major collections.
    pub major_collections: u64,
    /// Nodes and stack words that minor collections looked at while marking.
    pub minor_work: u64,
    /// Time in the collector.
    pub gc_time: Duration,
}

/// A graph, the code that works on it, and an evaluation.
pub struct Machine {
    /// The graph.
    pub heap: Heap,
    /// What has been loaded.
    pub program: Program,
    pub(crate) thread: Thread,
    pub(crate) native: Option<Box<Native>>,
    pub(crate) settings: Settings,
    pub(crate) statistics: Statistics,
}

impl Machine {
    /// An empty machine. A ledger, if one is wanted, must be there from the start.
    pub fn new(settings: Settings, ledger: Option<Ledger>) -> Self {
        let heap = Heap::new(settings.max_heap, settings.gc_stress, ledger);
        let program = Program::new(settings.booleans, settings.is_pure);
        let thread = Thread { program: program.identity, max_steps: u64::MAX, ..Thread::default() };
        Self { heap, program, thread, native: None, settings, statistics: Statistics::default() }
    }

    /// Lets hot procedures become machine code, where this build and the processor allow.
    ///
    /// # Safety
    /// Machine code checks neither keys nor kinds of node. So the machine must keep its heap, every word
    /// given to it must be its own and alive, and all bytecode must be well typed: `Fields` and `Fill`
    /// are given nodes, `Global` a definition that is set, and every procedure the registers that
    /// [`Procedure`](crate::bytecode::Procedure) describes.
    #[expect(unsafe_code, reason = "the compiler cannot check this contract")]
    pub unsafe fn enable_native_code(&mut self, tiering: Tiering) {
        self.native = Native::new(tiering, self.settings.max_heap, self.settings.gc_stress);
        self.program.code.countdown = tiering.calls;
        self.program.code.entries.iter().for_each(|it| it.countdown.set(tiering.calls));
    }

    /// The machine code, if any can be made.
    pub fn native_code(&self) -> Option<&NativeCode> {
        self.native.as_ref().map(|native| &native.made)
    }

    /// Empties the stack of an evaluation that has stopped, and keeps its work in the graph.
    pub fn set_aside(&mut self) {
        self.thread.set_aside(&mut self.heap, &self.program.code);
    }

    /// Between evaluations, starts measuring the peaks afresh.
    pub fn forget_peaks(&mut self) {
        self.set_aside();
        self.thread.stack = Stack::default();
        self.statistics.peak_live_nodes = 0;
    }

    /// The evaluation.
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// Allows this many steps from now on.
    pub fn allow_steps(&mut self, steps: u64) {
        self.thread.poll_soon();
        self.thread.max_steps = self.thread.steps().saturating_add(steps);
    }

    /// Collections so far.
    pub fn collections(&self) -> u64 {
        self.statistics.collections
    }

    /// The counts so far. This scans the stack.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            reductions: self.thread.steps() - self.thread.charged,
            allocated_nodes: self.heap.allocated(),
            peak_stack: self.thread.stack.peak(),
            ..self.statistics
        }
    }
}
