//! What bytecode does rarely: large integers, errors, and passing to and from the reducer.

use skink_gc::Edge;

use super::interpreter::{Trap, interpret};
use crate::bytecode::Instruction::*;
use crate::bytecode::{Arguments, Destination, MAX_ARGUMENTS, Register, Right, Seen};
use crate::fault::{Expected, Fault};
use crate::layout::{Continuation, Header, Op, Procedure, Word};
use crate::machine::Machine;
use crate::thread::{Control, Exit};

impl Machine {
    /// Runs bytecode, and native code where there is some, until another loop or the driver is needed.
    pub(crate) fn execute<const LEDGER: bool>(
        &mut self,
        mut address: usize,
    ) -> Result<Exit, Fault> {
        loop {
            self.thread.stack.reserve(self.thread.stack.base + self.program.code.reach);
            self.thread.spilled.resize(self.program.code.most_spilled, Word::ZERO);
            let trap;
            (trap, address) = match self.thread.stack.base < self.thread.stack.floor {
                true => (Trap::Poll, address),
                false => {
                    interpret::<LEDGER>(&mut self.heap, &self.program, &mut self.thread, address)
                }
            };
            match trap {
                Trap::Poll => {
                    self.thread.poll_soon();
                    return Ok(Exit::Poll(Control::Execute(address)));
                }
                Trap::Start(procedure, distance) => {
                    self.thread.stack.base += distance;
                    address = self.program.entry_of(&self.heap, procedure);
                    self.thread.stack.reserve(self.thread.stack.base + self.program.code.reach);
                    if self.thread.fuel == 0 {
                        return Ok(Exit::Poll(Control::Execute(address)));
                    } else if self.program.code.entries[procedure.index()].countdown.get() == 0 {
                        match self.run_hot(procedure) {
                            Control::Execute(next) => address = next,
                            next => return Ok(Exit::Continue(next)),
                        }
                    }
                }
                Trap::SlowPath => {
                    let exit = self.slow_path(address);
                    return exit.inspect_err(|_| self.thread.control = Control::Execute(address));
                }
                Trap::Return(value) => return Ok(Exit::Continue(Control::Return(value))),
            }
        }
    }

    /// Goes on with a procedure that is about to start, and whose countdown has ended.
    fn run_hot(&mut self, procedure: Procedure) -> Control {
        let Self { native, heap, program, thread, .. } = self;
        let Some(tier) = native else {
            program.code.entries[procedure.index()].countdown.set(u32::MAX);
            return Control::Execute(program.code.addresses(procedure).start);
        };
        let control = tier.run_hot(procedure, heap, program, thread);
        // If native code cannot be had, bytecode does it all.
        if tier.install_finished(&program.code, thread.steps()).is_none() {
            *native = None;
        }
        control
    }

    /// Does all of an instruction whose fast path gave up.
    fn slow_path(&mut self, address: usize) -> Result<Exit, Fault> {
        let (instruction, site) =
            (self.program.code.instructions()[address], self.program.code.site(address));
        for register in instruction.evaluates() {
            match self.heap.evaluated(self.thread.register(register)) {
                Some(value) => self.thread.set_register(register, value),
                None => {
                    return Ok(self.wait(
                        address,
                        address,
                        register,
                        self.thread.register(register),
                    ));
                }
            }
        }
        if !self.thread.take_step() {
            return Ok(Exit::Poll(Control::Execute(address)));
        }
        let goto = |address| Ok(Exit::Continue(Control::Execute(address)));
        if let UnlessTrue { condition, .. } = instruction
            && self.test(self.thread.register(condition)).is_none()
        {
            return Err(Expected::Condition.but(self.thread.register(condition), site));
        }
        if let Some((op, left, right, destination)) = instruction.as_operation() {
            let left = self.thread.register(left);
            let right = match right {
                Right::Register(register) => self.thread.register(register),
                Right::Small(word) => word,
            };
            let result = match (op, destination) {
                (Op::Alike | Op::Same, Destination::Set(to)) => {
                    let graph = self.heap.apply_all(op.at(site), &[left, right], site);
                    // The rule counts the operation, so a plan must not.
                    let counts =
                        matches!(self.program.code.instructions()[address + 1], Count { .. });
                    return Ok(self.wait(address, address + 1 + usize::from(counts), to, graph));
                }
                // A branch on these equalities has a small integer on its right.
                (Op::Alike | Op::Same, _) if self.heap.as_variable(left).is_none() => {
                    self.program.truth[usize::from(left == right)]
                }
                _ if matches!(instruction, UnlessTrue { .. }) && self.settings.booleans => left,
                _ => {
                    self.program.code.notes[address].see(Seen::LARGE);
                    match self.integer_operation(op, left, right, site)? {
                        Some(result) => result,
                        None => return Ok(Exit::Poll(Control::Execute(address))),
                    }
                }
            };
            match destination {
                Destination::Set(to) => self.thread.set_register(to, result),
                Destination::JumpUnless(target) if result == self.program.truth[0] => {
                    return goto(target as usize);
                }
                Destination::JumpUnless(_) => {}
            }
            return goto(address + 1);
        }
        let stuck =
            |expected: Expected, register| Err(expected.but(self.thread.register(register), site));
        match instruction {
            Unpack { pair, .. } => stuck(Expected::Pair, pair),
            UnlessNil { list, .. } => stuck(Expected::List, list),
            Apply { function, arguments, to, sites, .. } => {
                let graph = self.application(function, arguments, sites);
                Ok(self.wait(address, address + 1, to, graph))
            }
            TailApply { function, arguments, sites } => {
                let graph = self.application(function, arguments, sites);
                Ok(self.thread.continue_as(graph))
            }
            Derive { function, count, target } => {
                let found = self.program.derive(
                    &mut self.heap,
                    self.thread.register(function),
                    count.into(),
                );
                goto(found.map_or(target as usize, |()| address + 1))
            }
            Reduce { function, arguments } => {
                let graph = self.application(function, arguments, 0);
                Ok(self.thread.continue_as(graph))
            }
            Return { from } => Ok(self.thread.continue_as(self.thread.register(from))),
            // A plan starts here if there was no room for its code.
            _ if self.program.code.procedure_at(address) == Procedure::UNPLANNED => {
                Err(Fault::HeapLimit)
            }
            _ => Err(Fault::Unbound(site)),
        }
    }

    /// The graph of an application, for the one-step reducer.
    fn application(&mut self, function: Register, arguments: Arguments, sites: u32) -> Word {
        if sites != 0 {
            self.program.code.pending_sites.set(4 * u64::from(sites));
        }
        arguments.iter().enumerate().fold(
            self.thread.register(function),
            |function, (index, argument)| {
                self.heap.apply_all(
                    function,
                    &[self.thread.register(argument)],
                    self.program.code.pending_site(index),
                )
            },
        )
    }

    /// Leaves the code at `address` waiting for a graph's value, to go on from `then`.
    fn wait(&mut self, address: usize, then: usize, register: Register, graph: Word) -> Exit {
        self.thread.stack.top =
            self.thread.stack.base + self.program.code.notes[address].frame_for(register);
        self.thread.stack.suspend(Continuation::Code { address: then, register });
        Exit::Continue(Control::Unwind(graph))
    }

    /// Starts the code of the thunk at the head of the spine.
    pub(crate) fn enter_from_spine(&mut self, thunk: Word) -> Exit {
        let node = self.heap[thunk.pointer()];
        self.thread.await_update(&mut self.heap, thunk, node.header());
        self.start(node.header().procedure(), &[node.left(), node.right()])
    }

    /// Calls a procedure on the first arguments of the spine, and on its function if it takes that.
    /// The redex is a black hole with this header meanwhile.
    pub(crate) fn call_from_spine(
        &mut self,
        procedure: Procedure,
        function: Option<Word>,
        header: Header,
    ) -> Exit {
        let (arity, mut words) = (
            self.program.code.entries[procedure.index()].arity as usize,
            std::mem::take(&mut self.thread.scratch),
        );
        words.clear();
        words.extend((0..arity).map(|index| self.thread.stack.argument(index)).chain(function));
        let root = self.thread.stack.pop_redex(arity);
        self.thread.await_update(&mut self.heap, root, header);
        let exit = self.start(procedure, &words);
        self.thread.scratch = words;
        exit
    }

    fn start(&mut self, procedure: Procedure, words: &[Word]) -> Exit {
        let address = self.program.entry_of(&self.heap, procedure);
        let (direct, spilled) = words.split_at(words.len().min(MAX_ARGUMENTS));
        self.thread.stack.reserve(self.thread.stack.base + self.program.code.reach);
        self.thread.stack.words[self.thread.stack.base..][..direct.len()].copy_from_slice(direct);
        self.thread.spilled.resize(self.program.code.most_spilled, Word::ZERO);
        self.thread.spilled.iter_mut().zip(spilled).for_each(|(place, &word)| *place = word);
        Exit::Continue(Control::Execute(address))
    }
}
