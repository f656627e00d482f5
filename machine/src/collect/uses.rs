//! Finds the graphs that live code can still use.
//!
//! Bytecode finds a definition by number, and so does the host when it prints a function. The
//! table is weak, or a named stream could never be freed: a major collection keeps an entry only if
//! a live function or thunk mentions it, or if a waiting call can still reach an instruction that
//! does. The same search finds the parts of the program that a waiting plan still needs.

use hashbrown::HashSet;

use crate::bytecode::{Instruction, Source};
use crate::layout::{Definition, LambdaId, Node, Procedure, Tag, Word};
use crate::program::Program;
use crate::thread::{Suspensions, each_frame};

/// Something that can lead to definitions.
#[derive(Clone, Copy)]
enum Lead {
    Lambda(LambdaId),
    Procedure(Procedure),
    Address(usize),
    Suspension(Word),
}

/// A search for the graphs that code can still use. It visits nothing twice.
pub(super) struct Uses {
    found: Vec<Definition>,
    leads: Vec<Lead>,
    seen_lambdas: Vec<bool>,
    seen_procedures: Vec<bool>,
    seen_addresses: Vec<bool>,
    pub suspensions: HashSet<Word>,
    pub needed: Vec<bool>,
    /// How many leads have been followed.
    pub work: u64,
}

impl Uses {
    pub fn new(Program { statics, code, .. }: &Program) -> Self {
        Self {
            found: statics.pinned.keys().copied().collect(),
            leads: Vec::new(),
            work: 0,
            seen_lambdas: vec![false; statics.lambdas.len()],
            seen_procedures: vec![false; code.summaries.len()],
            seen_addresses: vec![false; code.instructions().len()],
            suspensions: HashSet::new(),
            needed: vec![false; statics.definitions.len()],
        }
    }

    #[inline(always)]
    pub fn add_node(&mut self, node: &Node) {
        if let Some(lambda) = node.lambda() {
            self.add_lambda(lambda);
        } else if let Some(procedure) = Procedure::of(node) {
            self.add_procedure(procedure);
        } else if node.is(Tag::Suspended) && self.suspensions.insert(node.right()) {
            self.leads.push(Lead::Suspension(node.right()));
        }
    }

    #[inline(always)]
    fn add_procedure(&mut self, procedure: Procedure) {
        if !std::mem::replace(&mut self.seen_procedures[procedure.index()], true) {
            self.leads.push(Lead::Procedure(procedure));
        }
    }

    #[inline(always)]
    fn add_lambda(&mut self, lambda: LambdaId) {
        if !std::mem::replace(&mut self.seen_lambdas[lambda.0 as usize], true) {
            self.leads.push(Lead::Lambda(lambda));
        }
    }

    #[inline(always)]
    pub fn add_address(&mut self, address: usize) {
        if !std::mem::replace(&mut self.seen_addresses[address], true) {
            self.leads.push(Lead::Address(address));
        }
    }

    /// Follows every lead, and gives the graphs newly found to be needed.
    pub fn advance(&mut self, program: &Program, suspensions: &Suspensions) -> Vec<Word> {
        let (Program { statics, code, plans, .. }, mut graphs) = (program, Vec::new());
        while let Some(lead) = self.leads.pop() {
            self.work += 1;
            match lead {
                Lead::Lambda(lambda) => {
                    let (_, mentions) = &statics.lambdas[lambda.0 as usize];
                    self.found.extend(&mentions.definitions);
                    mentions.nested.iter().for_each(|&nested| self.add_lambda(nested));
                }
                Lead::Procedure(procedure) => match &code.summaries[procedure.index()].source {
                    Source::Plan(shape) => graphs.push(shape.code),
                    Source::Compiled(compiled) => {
                        self.found.extend(&compiled.definitions);
                        compiled.procedures.iter().for_each(|&inner| self.add_procedure(inner));
                    }
                },
                Lead::Address(address) => {
                    let instruction = code.instructions()[address];
                    match instruction {
                        Instruction::Global { definition, .. } => self.found.push(definition),
                        Instruction::Load { cell, .. } => graphs.push(plans.cells[cell as usize]),
                        Instruction::Constant { value: word, .. }
                        | Instruction::Wind { code: word, .. } => graphs.push(word),
                        _ => {}
                    }
                    instruction.procedure().into_iter().for_each(|it| self.add_procedure(it));
                    let next = instruction.falls_through().then_some(address + 1);
                    next.into_iter()
                        .chain(instruction.target())
                        .for_each(|it| self.add_address(it));
                }
                Lead::Suspension(number) => {
                    let frames = &suspensions.frames[&number];
                    graphs.extend(&frames.spilled);
                    for (registers, address, awaited) in each_frame(&frames.words) {
                        self.add_address(address);
                        code.for_each_live(address, |it| {
                            graphs.extend((it != awaited).then(|| registers[usize::from(it)]))
                        });
                    }
                    // The roots of a deep stack are handed over a few at a time.
                    if !graphs.is_empty() {
                        break;
                    }
                }
            }
        }
        let found = self
            .found
            .drain(..)
            .filter(|&it| !std::mem::replace(&mut self.needed[it.0 as usize], true));
        graphs.extend(found.map(|it| statics.definitions[it.0 as usize]));
        graphs
    }
}
