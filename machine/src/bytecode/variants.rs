//! Variants of a procedure that take more arguments than it does.
//!
//! In the pure λ-calculus a function's result is mostly applied at once: a pair is given a selector
//! and both branches together. To call, return and apply again would cost a frame and often a partial
//! application. A variant instead hands the further arguments on to whatever it calls last. It is
//! made when it is first needed: by the planner for a plan, and here from the bytecode of `-O`.

use super::code::Code;
use super::install::{Assembly, LiveRange};
use super::instruction::Instruction::{self, *};
use super::instruction::{Address, MAX_APPLIED, MAX_ARGUMENTS, Register};
use super::routines::{self, Routine};
use crate::layout::Procedure;

/// A procedure, and how many arguments its variant takes in all.
type Wanted = (Procedure, usize);

impl Code {
    /// Makes a procedure's variant and those that it calls, or else settles for the routine.
    pub(crate) fn derive_variant(&mut self, wanted: Wanted) {
        let (mut queue, mut variants) = (Vec::new(), Vec::new());
        self.variant(wanted, &mut queue);
        while let Some(&next) = queue.get(variants.len()) {
            variants.push(self.assemble_variant(next, &mut queue));
        }
        if self.install(variants).is_err() {
            for (procedure, count) in queue {
                let arity = self.entries[procedure.index()].arity as usize;
                self.appliers[procedure.index()][count - 1] = Routine::Split(arity).of(count);
            }
        }
    }

    /// A variant's number. One that is new joins the queue of those to be made.
    fn variant(
        &mut self,
        (procedure, count): Wanted,
        queue: &mut Vec<Wanted>,
    ) -> Option<Procedure> {
        let applier = self.appliers[procedure.index()][..MAX_APPLIED].get_mut(count - 1)?;
        if *applier == Routine::Derive.of(count) {
            *applier = Procedure((self.entries.len() + queue.len()) as u32);
            queue.push((procedure, count));
        }
        Some(*applier).filter(|it| it.index() >= routines::COUNT)
    }

    fn assemble_variant(
        &mut self,
        (procedure, count): Wanted,
        queue: &mut Vec<Wanted>,
    ) -> Assembly {
        let summary = &self.summaries[procedure.index()];
        let (arity, old) =
            (self.entries[procedure.index()].arity as Register, self.addresses(procedure));
        let more: Vec<Register> = (arity..count as Register).collect();
        let shift = |it: Register| if it < arity { it } else { it + more.len() as Register };
        let spare = shift(summary.registers);

        // The new address of each old one, counting from the procedure's start.
        let (mut instructions, mut moved) = (Vec::new(), vec![0]);
        for address in old.clone().skip(1) {
            moved.push(instructions.len() as Address + 1);
            let (mut instruction, site) = (self.instructions[address], self.site(address));
            instruction.for_each_register_mut(|register, _| *register = shift(*register));
            let replacement = self.passing_on(instruction, &more, spare, queue);
            instructions.extend(replacement.into_iter().map(|it| (it, site.into())));
        }
        for target in instructions.iter_mut().filter_map(|(it, _)| it.target_mut()) {
            *target = moved[*target as usize - old.start];
        }

        let (site, variables) = (self.site_of(procedure), self.variables.get(&procedure));
        let moved = |address: &Address| moved[*address as usize];
        let range = |it: &LiveRange| LiveRange {
            register: shift(it.register),
            addresses: moved(it.addresses.start())..=moved(it.addresses.end()),
            ..*it
        };
        Assembly {
            arity: count,
            parameters: self.summaries[procedure.index()].parameters + more.len() as u8,
            site,
            instructions,
            application_sites: vec![site; MAX_ARGUMENTS],
            mentions: self.compiled(procedure).map_or(Vec::new(), |it| it.definitions.to_vec()),
            variables: variables.into_iter().flatten().map(range).collect(),
            ..Assembly::default()
        }
    }

    /// An instruction, changed so that any result that it returns is applied to `more`.
    fn passing_on(
        &mut self,
        instruction: Instruction,
        more: &[Register],
        to: Register,
        queue: &mut Vec<Wanted>,
    ) -> Vec<Instruction> {
        let (more, frame, sites) = (more.iter().copied(), 0, 1);
        let apply = |function| TailApply { arguments: more.clone().collect(), function, sites };
        let first = match instruction {
            Return { from } | ReturnValue { from } => return vec![apply(from)],
            ReturnConstant { value } => Constant { to, value },
            ReturnNew { fields, header } => Build { to, fields, header },
            Apply { arguments, to, function, .. } => {
                return vec![Apply { arguments, to, frame, function, sites }];
            }
            TailApply { arguments, function, .. } => {
                if arguments.iter().len() + more.len() < MAX_ARGUMENTS {
                    let arguments = arguments.iter().chain(more).collect();
                    return vec![TailApply { arguments, function, sites }];
                }
                Apply { arguments, to, frame, function, sites }
            }
            TailCall { arguments, procedure } => {
                let arity = self.entries[procedure.index()].arity as usize;
                if arguments.iter().len() + more.len() <= MAX_ARGUMENTS
                    && let Some(procedure) = self.variant((procedure, arity + more.len()), queue)
                {
                    let (own, closure) =
                        (arguments.iter().take(arity), arguments.iter().skip(arity));
                    let arguments = own.chain(more).chain(closure).collect();
                    return vec![TailCall { arguments, procedure }];
                }
                Call { arguments, to, frame, procedure }
            }
            _ => return vec![instruction],
        };
        vec![first, apply(to)]
    }
}
