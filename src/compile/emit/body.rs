//! One procedure in the making, with a register for each of its variables.

use std::ops::{Deref, DerefMut};

use hashbrown::HashMap;
use skink_machine::bytecode::{Address, Assembler, Instruction, Register};
use skink_machine::{Definition, Site};

use crate::compile::optimize::form::{Atom, Label, Variable};

#[derive(Default)]
pub(super) struct Body {
    pub assembler: Assembler,
    pub mentions: Vec<Definition>,
    variables: HashMap<Variable, Register>,
    /// The pairs that are only tails, and are built with their owners. Each has its fields, once met.
    pub tails: HashMap<Variable, Vec<Atom>>,
    /// The label and the parameters of each join.
    pub joins: HashMap<Label, (Address, Vec<Register>)>,
}

impl Deref for Body {
    type Target = Assembler;

    fn deref(&self) -> &Assembler {
        &self.assembler
    }
}

impl DerefMut for Body {
    fn deref_mut(&mut self) -> &mut Assembler {
        &mut self.assembler
    }
}

impl Body {
    /// A variable's register, if code has used it yet.
    pub fn existing(&self, variable: Variable) -> Option<Register> {
        self.variables.get(&variable).copied()
    }

    pub fn register(&mut self, variable: Variable) -> Register {
        self.existing(variable).unwrap_or_else(|| {
            let register = self.temporary();
            self.assign(variable, register);
            register
        })
    }

    pub fn assign(&mut self, variable: Variable, register: Register) {
        let name = self.variable(register);
        if let (skink_machine::Variable::NONE, Some(local)) = (*name, variable.source) {
            *name = skink_machine::Variable(local.0);
        }
        self.variables.insert(variable, register);
    }

    /// A register that holds an atom.
    pub fn operand(&mut self, atom: Atom, site: Site) -> Register {
        if let Atom::Variable(variable) = atom {
            return self.register(variable);
        }
        let to = self.temporary();
        self.copy(to, atom, site);
        to
    }

    pub fn copy(&mut self, to: Register, atom: Atom, site: Site) {
        let instruction = match atom {
            Atom::Variable(variable) => Instruction::Move { to, from: self.register(variable) },
            Atom::Constant(value) => Instruction::Constant { to, value },
            Atom::Global(definition) => Instruction::Global { to, definition },
        };
        self.push(instruction, site);
    }
}
