//! Checks new procedures and adds them to the store.
//!
//! The interpreter fetches instructions and reads registers without bounds checks. What makes that
//! safe is checked here, once: no path leaves its procedure, and the stack covers every register.

use std::cell::Cell;
use std::ops::RangeInclusive;

use super::code::{Code, Compiled, Entry, Note, Shape, Source, Summary};
use super::instruction::{Address, Instruction, MAX_ARGUMENTS, Register};
use super::liveness::Live;
use super::routines::Routine;
use crate::layout::{Definition, Procedure, Site, Variable};

/// Room above a procedure's registers for a frame, a thunk, its frame and a call's arguments.
const HEADROOM: usize = MAX_ARGUMENTS + 4;

/// In instructions.
const LARGE_CODE: usize = 1 << 15;

/// A procedure that is not yet installed.
#[derive(Clone, Debug, Default)]
pub struct Assembly {
    /// How many arguments it takes.
    pub arity: usize,
    /// How many registers are set when it starts.
    pub parameters: u8,
    /// Whether it is a thunk's code, and so always has a thunk waiting for its result.
    pub is_thunk: bool,
    /// Its source.
    pub site: Site,
    /// Its code, in which the first instruction has the address 1.
    pub instructions: Vec<(Instruction, Origin)>,
    /// The contexts of its origins, which count from 1.
    pub contexts: Vec<Origin>,
    /// The site of each argument of its applications. Their `sites` count from 1.
    pub application_sites: Vec<Site>,
    /// Definitions to keep for its sake, besides those that its code names.
    pub mentions: Vec<Definition>,
    /// For a profile, what its registers hold.
    pub variables: Vec<LiveRange>,
    /// For a profile, the variable of each of its captures.
    pub captures: Vec<Variable>,
}

/// An expression, and the one in the same procedure that waits for it or calls it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    /// The expression.
    pub site: Site,
    /// The number of the other's origin, or 0.
    pub context: u32,
}

impl From<Site> for Origin {
    fn from(site: Site) -> Self {
        Self { site, context: 0 }
    }
}

/// Where a register holds a source variable.
#[derive(Clone, Debug)]
pub struct LiveRange {
    /// The register.
    pub register: Register,
    /// From the instruction that writes it to the last that reads it.
    pub addresses: RangeInclusive<Address>,
    /// The variable.
    pub variable: Variable,
}

/// Why code was not installed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejected {
    /// There are more instructions, procedures or registers than the machine can number.
    TooLarge,
    /// A path leaves its procedure, or a call does not suit its callee.
    Malformed,
}

impl Assembly {
    /// A procedure whose instructions all have one site.
    pub fn of(parameters: u8, code: impl IntoIterator<Item = Instruction>, site: Site) -> Self {
        let instructions = code.into_iter().map(|it| (it, site.into())).collect();
        Self { parameters, site, instructions, ..Self::default() }
    }

    fn registers(&self) -> usize {
        let mut count = usize::from(self.parameters);
        for (instruction, _) in &self.instructions {
            instruction.for_each_register(|it, _| count = count.max(usize::from(it) + 1));
        }
        count
    }

    fn check(&self, parameters_of: impl Fn(Procedure) -> Option<u8>) -> Result<(), Rejected> {
        let length = self.instructions.len();
        if self.registers() + HEADROOM > usize::from(Register::MAX) {
            return Err(Rejected::TooLarge);
        }
        let is_sound = |(&(instruction, _), address): (&(Instruction, Origin), usize)| {
            let passed = match instruction {
                Instruction::Enter { .. } => return false,
                Instruction::Row { fields, .. } if fields.count < 2 => return false,
                Instruction::Call { arguments, .. } | Instruction::TailCall { arguments, .. } => {
                    arguments.count
                }
                Instruction::Apply { arguments, .. } | Instruction::TailApply { arguments, .. }
                    if arguments.count == 0 =>
                {
                    return false;
                }
                _ => 0,
            };
            instruction.target().is_none_or(|target| address < target && target <= length)
                && (address < length || !instruction.falls_through())
                && instruction.procedure().is_none_or(|it| parameters_of(it) >= Some(passed))
        };
        let is_well_formed = length > 0
            && usize::from(self.parameters) <= MAX_ARGUMENTS
            && self.instructions.iter().zip(1..).all(is_sound);
        is_well_formed.then_some(()).ok_or(Rejected::Malformed)
    }
}

impl Code {
    /// The number that the next procedure will have.
    pub fn next_procedure(&self) -> Procedure {
        Procedure(self.entries.len() as u32)
    }

    /// Installs all these procedures, numbered from [`Self::next_procedure`], or else none.
    pub(crate) fn install(&mut self, all: Vec<Assembly>) -> Result<(), Rejected> {
        self.check(&all, all.len())?;
        for mut assembly in all {
            let own = || assembly.instructions.iter().map(|&(it, _)| it);
            assembly.mentions.extend(own().filter_map(|it| match it {
                Instruction::Global { definition, .. } => Some(definition),
                _ => None,
            }));
            let source = Source::Compiled(Box::new(Compiled {
                procedures: distinct(own().filter_map(|it| it.procedure()).collect()),
                definitions: distinct(std::mem::take(&mut assembly.mentions)),
                captures: std::mem::take(&mut assembly.captures).into(),
            }));
            let procedure = self.declare(assembly.arity, assembly.parameters, source);
            self.define(procedure, assembly);
        }
        Ok(())
    }

    /// Numbers a plan, which is asked for when it is first called.
    pub(crate) fn declare_plan(&mut self, shape: Shape, parameters: usize) -> Procedure {
        self.declare(shape.taken as usize, parameters.min(MAX_ARGUMENTS) as u8, Source::Plan(shape))
    }

    /// Gives a plan its code.
    pub(crate) fn install_plan(&mut self, plan: Procedure, code: Assembly) -> Result<(), Rejected> {
        self.check(std::slice::from_ref(&code), 0)?;
        self.define(plan, code);
        Ok(())
    }

    fn check(&self, all: &[Assembly], new_procedures: usize) -> Result<(), Rejected> {
        let length: usize = all.iter().map(|it| it.instructions.len() + 1).sum();
        if self.instructions.len() + length >= Site::LIMIT
            || self.entries.len() + new_procedures >= Site::LIMIT / 2
        {
            return Err(Rejected::TooLarge);
        }
        let parameters_of = |procedure: Procedure| match self.summaries.get(procedure.index()) {
            Some(summary) => Some(summary.parameters),
            None => all.get(procedure.index() - self.entries.len()).map(|it| it.parameters),
        };
        all.iter().try_for_each(|assembly| assembly.check(parameters_of))
    }

    fn declare(&mut self, arity: usize, parameters: u8, source: Source) -> Procedure {
        let (procedure, is_plan) = (self.next_procedure(), matches!(source, Source::Plan(_)));
        self.appliers.push(std::array::from_fn(|index| match index + 1 {
            count if count == arity || count == MAX_ARGUMENTS => procedure,
            count if count < arity && !is_plan => Routine::Partial.of(count),
            count if count > arity && arity > 0 && !self.has_variants => {
                Routine::Split(arity).of(count)
            }
            count => Routine::Derive.of(count),
        }));
        self.entries.push(Entry { address: 0, countdown: Cell::new(0), arity: arity as u32 });
        self.summaries.push(Summary {
            length: 0,
            registers: 0,
            parameters,
            is_thunk: false,
            source,
        });
        procedure
    }

    fn define(&mut self, procedure: Procedure, assembly: Assembly) {
        let (start, registers) = (self.instructions.len(), assembly.registers());
        let capacity = self.notes.capacity();
        let first_site = self.application_sites.len() as u32 - 1;
        let first_context = self.contexts.len() as u32 - 1;
        let moved = |it: Origin| match it.context {
            0 => it,
            context => Origin { context: context.wrapping_add(first_context), ..it },
        };
        let enter = (Instruction::Enter { procedure }, assembly.site.into());
        let mut builds = 1;
        for (mut instruction, origin) in std::iter::once(enter).chain(assembly.instructions) {
            instruction.target_mut().into_iter().for_each(|target| *target += start as Address);
            match &mut instruction {
                Instruction::Apply { sites: place @ 1.., .. }
                | Instruction::TailApply { sites: place @ 1.., .. } => {
                    *place = place.wrapping_add(first_site)
                }
                Instruction::Spill { first, .. } | Instruction::Unspill { first, .. } => {
                    self.most_spilled = self.most_spilled.max(usize::from(*first) + MAX_ARGUMENTS)
                }
                Instruction::Recall { length, .. } | Instruction::Memorize { length, .. } => {
                    self.most_spilled = self.most_spilled.max((*length).into())
                }
                _ => builds += instruction.builds(),
            }
            self.last_site = self.last_site.max(origin.site.0);
            self.has_rows |= matches!(instruction, Instruction::Row { .. });
            self.instructions.push(instruction);
            self.notes.push(Note { origin: moved(origin), procedure, ..Note::default() });
        }
        self.note_liveness(start);

        let summary = &mut self.summaries[procedure.index()];
        summary.length = (self.instructions.len() - start) as u32;
        (summary.registers, summary.is_thunk) = (registers as Register, assembly.is_thunk);
        let entry = &mut self.entries[procedure.index()];
        (entry.address, entry.countdown) = (start as Address, Cell::new(self.countdown));
        if !assembly.variables.is_empty() {
            self.variables.insert(procedure, assembly.variables.into());
        }
        self.contexts.extend(assembly.contexts.into_iter().map(moved));
        self.last_site = assembly.application_sites.iter().fold(self.last_site, |a, b| a.max(b.0));
        self.application_sites.extend(assembly.application_sites);
        self.most_builds = self.most_builds.max(builds);
        self.reach = self.reach.max(registers + HEADROOM);
        // Tables that have moved leave holes, which the allocator would keep.
        if (LARGE_CODE..self.notes.capacity()).contains(&capacity) {
            skink_gc::release_freed_memory();
        }
    }

    /// Completes the notes and the calls of the last procedure.
    fn note_liveness(&mut self, start: usize) {
        let (own, mut frames) = (&mut self.instructions[start..], Vec::new());
        Live::scan(own, start, |index, live| {
            let note = &mut self.notes[start + index];
            (note.live, note.first_free) = (live.first_word(), live.end(None));
            note.below_last = live.end(note.first_free.checked_sub(1));
            // A callee's frame goes just above the registers that are needed after the call.
            if let [.., Instruction::Call { to, .. } | Instruction::Apply { to, .. }] = own[..index]
            {
                frames.push((index - 1, live.end(Some(to)) + 1));
            }
        });
        for (index, above) in frames {
            if let Instruction::Call { frame, .. } | Instruction::Apply { frame, .. } =
                &mut own[index]
            {
                *frame = above;
            }
        }
    }
}

fn distinct<T: Ord>(mut items: Vec<T>) -> Box<[T]> {
    items.sort_unstable();
    items.dedup();
    items.into()
}

#[cfg(test)]
mod tests {
    use super::Instruction::*;
    use super::*;

    fn install(code: &[Instruction]) -> Result<(), Rejected> {
        Code::new(false).install(vec![Assembly::of(0, code.iter().copied(), Site::default())])
    }

    #[test]
    fn code_that_could_leave_its_procedure_is_rejected() {
        assert_eq!(install(&[Jump { target: 2 }, Fail]), Ok(()));
        let arguments = [0].into_iter().collect();
        for code in [
            &[][..],
            &[Move { to: 0, from: 0 }],
            &[Jump { target: 3 }, Fail],
            &[Jump { target: 1 }],
            &[TailCall { arguments, procedure: Procedure(1 << 20) }],
            &[TailCall { arguments, procedure: Code::new(false).next_procedure() }],
        ] {
            assert_eq!(install(code), Err(Rejected::Malformed), "{code:?}");
        }
        assert_eq!(install(&[Return { from: Register::MAX }]), Err(Rejected::TooLarge));
    }
}
