//! The host is the code that runs a machine. The machine calls it back to check limits, to read input
//! and to compare functions.

use crate::fault::Fault;
use crate::layout::Word;
use crate::machine::Machine;

/// The machine's owner, which it calls between steps.
///
/// A host must not start another evaluation, or put another machine or program in this one's place. Either is
/// a panic.
pub trait Host {
    /// Called at a safe point, where the host may inspect the machine and collect. Gives the most
    /// steps to take before the next call; but if `is_last`, a limit is about to end the run.
    fn poll(&mut self, machine: &mut Machine, is_last: bool) -> Result<u64, Fault>;

    /// Whether two values are the same term. Only the host knows what source a function has.
    fn alike(&mut self, machine: &mut Machine, left: Word, right: Word) -> Result<bool, Fault>;

    /// The graph that an [input node](crate::Heap::input) stands for: the end of the stream, or a cell
    /// that leads to a new input node. `state` is the node's two fields.
    ///
    /// The host may build graphs, but must not collect. It is asked once for each node, unless it
    /// fails.
    fn read(&mut self, _machine: &mut Machine, _state: [Word; 2]) -> Result<Word, Fault> {
        Ok(Word::NIL)
    }

    /// Sees the evaluated operands of an [`Op::Watch`](crate::Op::Watch).
    fn watch(&mut self, _machine: &Machine, _first: Word, _second: Word) {}
}

/// A host, checked after every call.
///
/// The loops follow the stack's frames without bounds checks. A host is lent the whole machine, so
/// safe code could otherwise swap in a stack that does not have the frames they expect.
pub(crate) struct Checked<'h> {
    pub host: &'h mut dyn Host,
    /// The identity of the program that is running.
    pub program: u64,
}

impl Checked<'_> {
    pub fn check(&self, Machine { program, thread, .. }: &Machine) {
        let is_same = [program.identity, thread.program] == [self.program; 2];
        assert!(is_same && thread.is_running, "the host replaced the machine");
    }
}

impl Host for Checked<'_> {
    fn poll(&mut self, machine: &mut Machine, is_last: bool) -> Result<u64, Fault> {
        let result = self.host.poll(machine, is_last);
        self.check(machine);
        result
    }

    fn alike(&mut self, machine: &mut Machine, left: Word, right: Word) -> Result<bool, Fault> {
        let result = self.host.alike(machine, left, right);
        self.check(machine);
        result
    }

    fn read(&mut self, machine: &mut Machine, state: [Word; 2]) -> Result<Word, Fault> {
        let result = self.host.read(machine, state);
        self.check(machine);
        result
    }

    fn watch(&mut self, machine: &Machine, first: Word, second: Word) {
        self.host.watch(machine, first, second);
    }
}
