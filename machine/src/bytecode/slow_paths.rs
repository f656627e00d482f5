//! What bytecode does rarely: large integers, errors, and passing to and from the other loops.

use skink_gc::Edge;

use super::instruction::Instruction::{self, *};
use super::instruction::{Arguments, Procedure, Register};
use super::interpreter::Trap;
use crate::fault::{Expected, Fault};
use crate::layout::{Continuation, Node, Op, Tag, Word};
use crate::machine::{Control, Exit, Machine};

/// Where an operation's result goes.
enum Outcome {
    Set(Register),
    JumpUnless(usize),
}

impl Machine {
    /// Runs bytecode, and native code where there is some, until another loop or the driver is needed.
    pub(crate) fn execute<const LEDGER: bool>(
        &mut self,
        mut address: usize,
    ) -> Result<Exit, Fault> {
        loop {
            self.stack.reserve(self.stack.base + self.code.reach);
            let trap;
            (trap, address) = match self.stack.base < self.stack.floor {
                true => (Trap::Poll, address),
                false => self.interpret::<LEDGER>(address),
            };
            match trap {
                Trap::Poll => {
                    self.poll_soon();
                    return Ok(Exit::Poll(Control::Execute(address)));
                }
                Trap::StackFull(distance) => self.stack.base += distance,
                Trap::Hot(procedure) => match self.run_hot(procedure) {
                    Control::Execute(next) => address = next,
                    next => return Ok(Exit::Continue(next)),
                },
                Trap::SlowPath => {
                    let exit = self.slow_path(address);
                    return exit.inspect_err(|_| self.control = Control::Execute(address));
                }
                Trap::Return(value) => return Ok(Exit::Continue(Control::Return(value))),
            }
        }
    }

    /// Does all of an instruction whose fast path gave up.
    fn slow_path(&mut self, address: usize) -> Result<Exit, Fault> {
        let (instruction, site) = (self.code.instructions()[address], self.code.site(address));
        for register in instruction.evaluates() {
            match self.evaluated(self.register(register)) {
                Some(value) => self.set_register(register, value),
                None => return Ok(self.wait(address, address, register, self.register(register))),
            }
        }
        if !self.take_step() {
            return Ok(Exit::Poll(Control::Execute(address)));
        }
        let goto = |address| Ok(Exit::Continue(Control::Execute(address)));
        if let Some((op, left, right, outcome)) = self.operation(instruction) {
            let result = match (op, &outcome) {
                (Op::Alike | Op::Same, &Outcome::Set(to)) => {
                    let graph = self.apply_all(op.at(site), &[left, right], site);
                    return Ok(self.wait(address, address + 1, to, graph));
                }
                // A branch on these equalities has a small integer on its right.
                (Op::Alike | Op::Same, _) if self.as_variable(left).is_none() => {
                    self.truth[usize::from(left == right)]
                }
                _ => match self.integer_operation(op, left, right, site)? {
                    Some(result) => result,
                    None => return Ok(Exit::Poll(Control::Execute(address))),
                },
            };
            match outcome {
                Outcome::Set(to) => self.set_register(to, result),
                Outcome::JumpUnless(target) if result == self.truth[0] => return goto(target),
                Outcome::JumpUnless(_) => {}
            }
            return goto(address + 1);
        }
        let stuck = |expected: Expected, register| Err(expected.but(self.register(register), site));
        match instruction {
            Unpack { pair, .. } => stuck(Expected::Pair, pair),
            UnlessNil { list, .. } => stuck(Expected::List, list),
            UnlessTrue { condition, .. } => match self.test(self.register(condition)) {
                Some(_) => goto(address + 1),
                None => stuck(Expected::Condition, condition),
            },
            Apply { function, arguments, to, sites, .. } => {
                let graph = self.application(function, arguments, sites);
                Ok(self.wait(address, address + 1, to, graph))
            }
            TailApply { function, arguments, sites } => {
                let graph = self.application(function, arguments, sites);
                Ok(self.continue_as(graph))
            }
            Derive { function, count } => {
                let closure = self.heap[self.register(function).pointer()];
                self.code.derive_variant((Procedure::in_info(closure.info()), count.into()));
                goto(address + 1)
            }
            Reduce { function, arguments } => {
                let graph = self.application(function, arguments, 0);
                Ok(self.continue_as(graph))
            }
            Return { from } => Ok(self.continue_as(self.register(from))),
            _ => Err(Fault::Unbound(site)),
        }
    }

    fn operation(&self, instruction: Instruction) -> Option<(Op, Word, Word, Outcome)> {
        let get = |register| self.register(register);
        let branch = |target| Outcome::JumpUnless(target as usize);
        let (op, left, right, outcome) = match instruction {
            Add { to, left, right, .. } => (Op::Add, left, get(right), Outcome::Set(to)),
            Subtract { to, left, right, .. } => (Op::Subtract, left, get(right), Outcome::Set(to)),
            Operate { op, to, left, right, .. } => (op, left, get(right), Outcome::Set(to)),
            AddConstant { to, left, right, .. } => (Op::Add, left, right, Outcome::Set(to)),
            OperateConstant { op, to, left, right, .. } => (op, left, right, Outcome::Set(to)),
            Unless { op, left, right, target } => (op, left, get(right), branch(target)),
            UnlessConstant { op, left, right, target } => (op, left, right, branch(target)),
            _ => return None,
        };
        Some((op, get(left), right, outcome))
    }

    /// The graph of an application, for the one-step reducer.
    fn application(&mut self, function: Register, arguments: Arguments, sites: u32) -> Word {
        if sites != 0 {
            self.code.pending_sites.set(4 * u64::from(sites));
        }
        arguments.iter().enumerate().fold(self.register(function), |function, (index, argument)| {
            self.apply_all(function, &[self.register(argument)], self.code.pending_site(index))
        })
    }

    fn register(&self, register: Register) -> Word {
        self.stack.words[self.stack.base + usize::from(register)]
    }

    fn set_register(&mut self, register: Register, word: Word) {
        self.stack.words[self.stack.base + usize::from(register)] = word;
    }

    /// Leaves the code at `address` waiting for a graph's value, to go on from `then`.
    fn wait(&mut self, address: usize, then: usize, register: Register, graph: Word) -> Exit {
        self.stack.top = self.stack.base + usize::from(self.code.notes[address].first_free);
        self.stack.suspend(Continuation::Code { address: then, register });
        Exit::Continue(Control::Unwind(graph))
    }

    /// Replaces the current registers with the spine of a graph.
    fn continue_as(&mut self, graph: Word) -> Exit {
        self.stack.top = self.stack.base;
        Exit::Continue(Control::Unwind(graph))
    }

    pub(crate) fn enter_thunk_from_spine(&mut self, head: Word) -> Exit {
        // A run that stops here has not yet made a black hole.
        if self.fuel == 0 {
            return Exit::Poll(Control::Unwind(head));
        }
        let thunk = self.heap[head.pointer()];
        self.scratch.clear();
        self.scratch.extend([thunk.left(), thunk.right()]);
        self.enter_from_spine(head, thunk)
    }

    /// Calls the closure at the head of the spine, if it has enough arguments.
    pub(crate) fn call_from_spine(&mut self, head: Word) -> Option<Exit> {
        let closure = self.heap[head.pointer()];
        let arity = Procedure::arity_of(&closure);
        if self.stack.arguments() < arity {
            return None;
        }
        self.scratch.clear();
        self.scratch.extend((0..arity).map(|index| self.stack.argument(index)).chain([head]));
        let root = self.stack.pop_redex(arity);
        Some(self.enter_from_spine(root, closure))
    }

    /// Starts the code of a closure or thunk on the scratch words. Its value is to overwrite `root`.
    fn enter_from_spine(&mut self, root: Word, code: Node) -> Exit {
        if self.stack.arguments() > 0 {
            self.stack.suspend(Continuation::Head);
        }
        if self.stack.frame().is_update() {
            let waiting_thunk = self.stack.words[self.stack.base - 2];
            self.heap.overwrite(root.pointer(), Node::indirection(waiting_thunk));
        } else {
            self.heap.overwrite(
                root.pointer(),
                Node::new(Tag::Hole, code.info(), Word::ZERO, Word::ZERO),
            );
            self.stack.push(root);
            self.stack.suspend(Continuation::Update);
        }
        self.stack.reserve(self.stack.base + self.code.reach);
        self.stack.words[self.stack.base..][..self.scratch.len()].copy_from_slice(&self.scratch);
        let entry = self.code.gates[Procedure::in_info(code.info()).index()].entry;
        Exit::Continue(Control::Execute(entry as usize))
    }
}
