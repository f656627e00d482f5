//! The stack in the format's terms: each frame either updates a thunk, or is a function of its live values.

use skink_gc::Edge;

use crate::bytecode::{Instruction, Register, routines};
use crate::layout::{Continuation, Procedure, Word};
use crate::machine::Machine;
use crate::thread::{Control, Segment};

/// A piece of code to be saved as a procedure.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Piece {
    Whole(Procedure),
    /// What a procedure has still to do. It takes the live registers, and last the one that it awaits.
    Rest {
        address: usize,
        awaited: Option<Register>,
        /// In a routine, where the sites are of the application that it has taken over.
        sites: usize,
    },
    /// A primitive that waits for one of its operands. It takes the others first.
    Rule {
        atom: Word,
        awaited: u8,
    },
    /// Evaluates a graph, whose head has just been updated with the value that this is given too.
    Reenter,
}

pub(super) enum Waiting<'w> {
    Update(Word),
    Code(Piece, &'w [Word]),
}

/// The registers whose values the rest of a procedure takes, but for the awaited one.
#[inline(always)]
pub(super) fn for_each_kept(
    machine: &Machine,
    address: usize,
    awaited: Option<Register>,
    mut visit: impl FnMut(Register),
) {
    machine.program.code.for_each_live(address, |it| {
        if Some(it) != awaited {
            visit(it);
        }
    });
}

impl Machine {
    /// If the reducer has stopped, the graph that it is to evaluate for the topmost frame.
    pub(super) fn stopped_graph(&self) -> Option<Word> {
        let Control::Unwind(head) = self.thread.control else { return None };
        Some(self.thread.spine_or(head))
    }

    /// Visits the frames from the top down.
    pub(super) fn for_each_waiting(&self, mut visit: impl FnMut(Waiting)) {
        let (stack, mut values) = (&self.thread.stack, Vec::new());
        match self.thread.control {
            Control::Execute(address) => {
                let (address, registers) = self.past_prologue(address);
                visit(self.rest(address, None, &registers, &mut values));
            }
            Control::Unwind(_) => {}
            _ => return,
        }
        let mut segment = Segment::topmost(stack, self.thread.control);
        while let Some(below) = segment.below(stack) {
            segment = below;
            let words = &stack.words[segment.base..segment.end];
            // The reducer leaves a spine whole in the graph, so its outermost application stands for it.
            let reenter = || Waiting::Code(Piece::Reenter, &words[..1]);
            match segment.continuation {
                Some(Continuation::Code { address, register }) => {
                    visit(self.rest(address, Some(register), words, &mut values));
                }
                Some(Continuation::Update) => visit(Waiting::Update(words[0])),
                Some(Continuation::Head) => visit(reenter()),
                Some(Continuation::Operand { arity, index }) => {
                    let redex = words.len() - 1 - 2 * usize::from(arity);
                    let others = (0..arity).filter(|&it| it != index);
                    values.clear();
                    values.extend(others.map(|it| words[words.len() - 2 - 2 * usize::from(it)]));
                    let rule = Piece::Rule { atom: words[words.len() - 1], awaited: index };
                    visit(Waiting::Code(rule, &values));
                    visit(Waiting::Update(words[redex]));
                    if redex > 0 {
                        visit(reenter());
                    }
                }
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn rest<'w>(
        &self,
        address: usize,
        awaited: Option<Register>,
        registers: &[Word],
        values: &'w mut Vec<Word>,
    ) -> Waiting<'w> {
        let code = &self.program.code;
        values.clear();
        for_each_kept(self, address, awaited, |it| values.push(registers[usize::from(it)]));
        let sites = match code.instructions()[address] {
            Instruction::RestoreSites { from, .. } => registers[usize::from(from)].0,
            _ if code.procedure_at(address).index() < routines::COUNT => code.pending_sites.get(),
            _ => 0,
        };
        Waiting::Code(Piece::Rest { address, awaited, sites: sites as usize / 4 }, values)
    }

    /// The running procedure's address and registers, once it has fetched its arguments. The way that
    /// it does so is the machine's own affair.
    fn past_prologue(&self, mut address: usize) -> (usize, Vec<Word>) {
        let (thread, code) = (&self.thread, &self.program.code);
        let own = thread.stack.words[thread.stack.base..].iter().copied();
        let mut registers: Vec<_> =
            own.chain(std::iter::repeat(Word::ZERO)).take(code.reach).collect();
        loop {
            match code.instructions()[address] {
                Instruction::Enter { .. } => {}
                Instruction::Unspill { to, first } => {
                    let spilled = to.iter().zip(&thread.spilled[first.into()..]);
                    spilled.for_each(|(to, &word)| registers[usize::from(to)] = word);
                }
                Instruction::Unwind { to, rest, from } => {
                    let mut function = registers[usize::from(from)];
                    for to in to.iter() {
                        let node = self.heap[function.pointer()];
                        (function, registers[usize::from(to)]) = (node.left(), node.right());
                    }
                    registers[usize::from(rest)] = function;
                }
                _ => return (address, registers),
            }
            address += 1;
        }
    }
}
