//! The store of bytecode.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use hashbrown::HashMap;

use super::install::{LiveRange, Origin};
use super::instruction::{Address, Instruction, MAX_ARGUMENTS, Register};
use super::liveness::{Live, members};
use super::routines;
use super::seen::Seen;
use crate::layout::{Definition, Frame, Procedure, Site, Variable, Word};

/// What a call needs to know of a procedure.
#[repr(C)]
pub(crate) struct Entry {
    /// It is 0 until the procedure has been planned.
    pub address: Address,
    /// How many more calls the interpreter takes before it asks for a plan or for native code.
    pub countdown: Cell<u32>,
    pub arity: u32,
}

/// The rest of what is known of a procedure.
pub(crate) struct Summary {
    pub length: u32,
    pub registers: Register,
    /// How many registers are set when it starts.
    pub parameters: u8,
    /// Whether it always has a thunk waiting for its result.
    pub is_thunk: bool,
    pub source: Source,
}

/// Where a procedure comes from, and so what it keeps alive.
pub(crate) enum Source {
    /// A graph, from which all that the plan uses can be reached.
    Plan(Shape),
    Compiled(Box<Compiled>),
}

/// What a plan reduces: a lambda, a whole route or a primitive, and where its arguments are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub code: Word,
    /// How many are in the graph of the thunk or closure.
    pub held: u32,
    /// How many more are passed in registers. A thunk takes none.
    pub taken: u32,
}

/// What only a procedure of `-O` has.
pub(crate) struct Compiled {
    /// The definitions that it uses, or that printing it does.
    pub definitions: Box<[Definition]>,
    /// The procedures that it calls or builds.
    pub procedures: Box<[Procedure]>,
    /// For a profile, the variable of each of its captures.
    pub captures: Box<[Variable]>,
}

/// What is kept beside an instruction.
#[derive(Clone, Default)]
pub(crate) struct Note {
    pub origin: Origin,
    pub procedure: Procedure,
    /// Which of the first 64 registers are live.
    pub live: u64,
    /// The first register above the live ones, and the first above all but the last of them.
    pub first_free: Register,
    pub below_last: Register,
    pub seen: Cell<Seen>,
}

impl Note {
    #[inline(always)]
    pub fn see(&self, case: Seen) {
        self.seen.update(|seen| seen | case);
    }

    /// Where the frame goes if the instruction waits for a register, which need not be kept meanwhile.
    #[inline(always)]
    pub fn frame_for(&self, awaited: Register) -> usize {
        usize::from(if awaited + 1 == self.first_free { self.below_last } else { self.first_free })
    }
}

/// All the bytecode of a machine.
#[derive(Default)]
pub struct Code {
    pub(super) instructions: Vec<Instruction>,
    pub(crate) notes: Vec<Note>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) summaries: Vec<Summary>,
    /// For each procedure, what to call when its function is given one argument, two, and so on.
    pub(crate) appliers: Vec<[Procedure; MAX_ARGUMENTS]>,
    /// The expressions that an [`Origin`] can be inside.
    pub(super) contexts: Vec<Origin>,
    /// The site of each argument of each application.
    pub(crate) application_sites: Vec<Site>,
    /// The place there of the first argument of the application that a routine is about to take over.
    pub(crate) pending_sites: Cell<u64>,
    /// For a profile, what each procedure's registers hold.
    pub(super) variables: HashMap<Procedure, Box<[LiveRange]>>,
    /// The live registers, where the collector has asked and there are too many for a note.
    wide: RefCell<HashMap<usize, Live>>,
    /// How many words of stack above its base running code may touch.
    pub(crate) reach: usize,
    /// The most arguments that one call spills.
    pub(crate) most_spilled: usize,
    /// The most nodes that one call of a procedure builds.
    pub(crate) most_builds: usize,
    /// No instruction or application has a later site.
    pub(crate) last_site: u32,
    /// The countdown of a new procedure.
    pub(crate) countdown: u32,
    /// Whether a function that is given too many arguments runs a variant that takes them all. That
    /// does not know their sites, so it suits only a language in which no application can fail.
    pub(crate) has_variants: bool,
    /// Whether any instruction builds a row.
    pub(crate) has_rows: bool,
}

impl Code {
    pub(crate) fn new(has_variants: bool) -> Self {
        let mut code = Self {
            instructions: vec![Instruction::Fail; Frame::FIRST_ADDRESS],
            notes: vec![Note::default(); Frame::FIRST_ADDRESS],
            contexts: vec![Origin::default()],
            // A partial application's own arguments count backward from an application's first.
            application_sites: vec![Site::default(); MAX_ARGUMENTS],
            countdown: u32::MAX,
            has_variants,
            ..Self::default()
        };
        routines::install(&mut code);
        code
    }

    /// Every instruction. The first few addresses belong to no procedure.
    #[inline(always)]
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// Where a procedure's instructions are.
    pub fn addresses(&self, procedure: Procedure) -> Range<usize> {
        let start = self.entries[procedure.index()].address as usize;
        start..start + self.summaries[procedure.index()].length as usize
    }

    /// Lists the registers of a procedure's parameters, and gives the address at which it has them all.
    pub(crate) fn parameters(&self, procedure: Procedure, registers: &mut Vec<Register>) -> usize {
        registers.clear();
        registers.extend(0..Register::from(self.summaries[procedure.index()].parameters));
        let mut address = self.addresses(procedure).start + 1;
        while let Instruction::Unspill { to, .. } = self.instructions[address] {
            registers.extend(to.iter());
            address += 1;
        }
        address
    }

    /// The procedure that an instruction belongs to.
    pub fn procedure_at(&self, address: usize) -> Procedure {
        self.notes[address].procedure
    }

    /// The source of an instruction.
    #[inline(always)]
    pub fn site(&self, address: usize) -> Site {
        self.notes[address].origin.site
    }

    /// Whether an instruction does the work of an expression.
    pub(crate) fn has_source(&self, address: usize) -> bool {
        self.site(address) != Site::default()
            && self.instructions[address] != Instruction::CountCall
    }

    /// The source of a procedure.
    pub fn site_of(&self, procedure: Procedure) -> Site {
        self.site(self.addresses(procedure).start)
    }

    /// What a procedure is the plan of, if it is a plan.
    pub(crate) fn shape(&self, procedure: Procedure) -> Option<Shape> {
        match self.summaries[procedure.index()].source {
            Source::Plan(shape) => Some(shape),
            Source::Compiled(_) => None,
        }
    }

    pub(crate) fn compiled(&self, procedure: Procedure) -> Option<&Compiled> {
        match &self.summaries[procedure.index()].source {
            Source::Plan(_) => None,
            Source::Compiled(compiled) => Some(compiled),
        }
    }

    /// The address of the call that waits in a frame, if it is a call that does.
    pub(crate) fn waiting_call(&self, address: usize, register: Register) -> Option<usize> {
        use Instruction::{Apply, Call};
        matches!(self.instructions[address - 1], Call { to, .. } | Apply { to, .. } if to == register)
            .then(|| address - 1)
    }

    /// An instruction's expression, and those around it that its procedure has taken in.
    pub(crate) fn sites_around(&self, address: usize) -> impl Iterator<Item = Site> {
        let outer = |it: &Origin| (it.context != 0).then(|| self.contexts[it.context as usize]);
        std::iter::successors(Some(self.notes[address].origin), outer).map(|origin| origin.site)
    }

    /// The site of an argument of the application that a routine has taken over.
    pub(crate) fn pending_site(&self, argument: usize) -> Site {
        let place = (self.pending_sites.get() as usize / 4).saturating_add(argument);
        self.application_sites.get(place).copied().unwrap_or_default()
    }

    /// The source variable that a live register holds when an instruction is about to run.
    pub(crate) fn variable(&self, address: usize, register: Register) -> Variable {
        let procedure = self.procedure_at(address);
        let own = (address - self.addresses(procedure).start) as Address;
        let holds = |it: &&LiveRange| it.register == register && it.addresses.contains(&own);
        let found = self.variables.get(&procedure).and_then(|ranges| ranges.iter().find(holds));
        found.map_or(Variable::NONE, |it| it.variable)
    }

    /// Visits the registers that the code from this address on may read before it writes them.
    #[inline(always)]
    pub(crate) fn for_each_live(&self, address: usize, visit: impl FnMut(Register)) {
        let note = &self.notes[address];
        if note.first_free <= 64 {
            return members(note.live).for_each(visit);
        }
        let mut wide = self.wide.borrow_mut();
        wide.entry(address).or_insert_with(|| self.find_live(address)).iter().for_each(visit);
    }

    #[cold]
    fn find_live(&self, address: usize) -> Live {
        let (end, mut found) = (self.addresses(self.procedure_at(address)).end, Live::default());
        Live::scan(&self.instructions[address..end], address, |index, live| {
            if index == 0 {
                found.clone_from(live);
            }
        });
        found
    }
}
