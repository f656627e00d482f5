//! Renames all the variables of some code: to copy it, or to compare it with other code.

use std::rc::Rc;

use hashbrown::HashMap;

use super::form::{Atom, Block, End, Function, Statement, Supply, Value, Variable};

impl Block<'_> {
    /// Lends each occurrence of a variable or a label, in a fixed order, with whether it is the binding.
    pub fn for_each_variable_mut(&mut self, mut visit: impl FnMut(&mut Variable, bool)) {
        self.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                statement.for_each_variable_mut(&mut visit);
            }
            if let End::Jump(label, _) = &mut block.end {
                visit(label, false);
            }
            visit_atoms(block.end.operands_mut(), &mut visit);
        });
    }

    /// Gives new variables to all that it binds, so that it can stand beside its original.
    pub fn refresh(&mut self, supply: &Supply) {
        let mut fresh = HashMap::new();
        self.for_each_variable_mut(|&mut it, binds| {
            fresh.extend(binds.then(|| (it, supply.like(it))))
        });
        self.for_each_variable_mut(|it, _| *it = *fresh.get(it).unwrap_or(it));
    }

    /// Its free variables, in the order of their first use.
    pub fn inputs(&mut self) -> Vec<Variable> {
        let (mut used, mut bound) = (Vec::new(), Vec::new());
        self.for_each_variable_mut(|&mut it, binds| match binds {
            true => bound.push(it),
            false => used.extend((!used.contains(&it)).then_some(it)),
        });
        used.retain(|it| !bound.contains(it));
        used
    }

    /// Numbers its variables in order. Two blocks are then equal if only their names differed.
    pub fn normalize(&mut self) {
        let mut numbers = HashMap::new();
        self.for_each_variable_mut(|it, _| {
            let next = 2 * numbers.len() as u32 + u32::from(it.is_value);
            it.number = *numbers.entry(it.number).or_insert(next);
        });
    }
}

impl Statement<'_> {
    fn for_each_variable_mut(&mut self, visit: &mut impl FnMut(&mut Variable, bool)) {
        match self {
            Self::Let { variable, value, .. } => {
                visit_atoms(Value::operands_mut(value), visit);
                visit(variable, true);
            }
            Self::Unpack { fields, pair, .. } => {
                visit_atoms([pair], visit);
                fields.iter_mut().for_each(|it| visit(it, true));
            }
            Self::Join { label, parameters, .. } => {
                parameters.iter_mut().chain([label]).for_each(|it| visit(it, true));
            }
            Self::Functions { members, .. } => {
                for (variable, function) in members {
                    let Function { parameters, descriptor, captures, .. } = Rc::make_mut(function);
                    captures.clear();
                    parameters.iter_mut().chain([variable]).for_each(|it| visit(it, true));
                    visit_atoms(
                        descriptor.iter_mut().flat_map(|it| &mut it.blanks).map(|it| &mut it.1),
                        visit,
                    );
                }
            }
        }
    }
}

fn visit_atoms<'v>(
    atoms: impl IntoIterator<Item = &'v mut Atom>,
    visit: &mut impl FnMut(&mut Variable, bool),
) {
    for atom in atoms {
        if let Atom::Variable(variable) = atom {
            visit(variable, false);
        }
    }
}
