//! Removes what is never used, and notes how the rest is used (occurrence analysis).
//!
//! A node that only descriptors mention is a *ghost*. It keeps its place in the form, but loses its
//! code, and is not built unless someone prints the function that mentions it.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::form::{Atom, Block, Call, End, Function, Label, Statement, Value, Variable};
use crate::syntax::descend;

/// How a variable is used.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// By code.
    count: u32,
    is_described: bool,
    /// Whether a closure or thunk holds it only to be printed.
    is_idly_held: bool,
    /// The most arguments that a use calls it with; `Some(0)` if one only evaluates it.
    entered_with: Option<usize>,
    /// How many closures are around the last use.
    closures: u32,
}

/// The jumps to a join point.
#[derive(Clone, Default)]
pub(crate) struct Jumps {
    pub count: u32,
    /// Whether one of them passes a constant or a new pair.
    pub passes_known_value: bool,
    is_needed: Vec<bool>,
}

#[derive(Default)]
pub(crate) struct Occurrences {
    uses: HashMap<Variable, Uses>,
    /// The closures and thunks that are entered in just one place, where their code can go.
    pub entered_once: HashSet<Variable>,
    /// Those that are used in just one place, in any way, and could be built there.
    pub movable: HashSet<Variable>,
    pub ghosts: HashSet<Variable>,
    pub jumps: HashMap<Label, Jumps>,
    closures: u32,
}

pub(crate) fn prune(function: &mut Function) -> Occurrences {
    let mut occurrences = Occurrences::default();
    occurrences.function(function);
    occurrences
}

impl Occurrences {
    /// How many times code uses a variable.
    pub fn count(&self, variable: Variable) -> u32 {
        self.of(variable).count
    }

    pub fn is_described(&self, variable: Variable) -> bool {
        self.of(variable).is_described
    }

    /// Whether code uses a variable once, and no descriptor mentions it.
    pub fn is_used_once(&self, variable: Variable) -> bool {
        self.count(variable) == 1 && !self.is_described(variable)
    }

    /// Whether some call gives a variable at least so many arguments.
    pub fn is_called(&self, variable: Variable, arguments: usize) -> bool {
        self.of(variable).entered_with >= Some(arguments)
    }

    fn of(&self, variable: Variable) -> Uses {
        self.uses.get(&variable).copied().unwrap_or_default()
    }

    fn is_mentioned(&self, variable: Variable) -> bool {
        self.uses.contains_key(&variable)
    }

    fn note_use(&mut self, atom: Atom, entered_with: Option<usize>) {
        if let Atom::Variable(variable) = atom {
            let uses = self.uses.entry(variable).or_default();
            uses.count += 1;
            uses.entered_with = uses.entered_with.max(entered_with);
            uses.closures = self.closures;
        }
    }

    fn note_uses(&mut self, atoms: &[Atom]) {
        atoms.iter().for_each(|&atom| self.note_use(atom, None));
    }

    fn note_described(&mut self, atoms: impl IntoIterator<Item = Atom>) {
        for variable in atoms.into_iter().filter_map(Atom::variable) {
            self.uses.entry(variable).or_default().is_described = true;
        }
    }

    fn note_call(&mut self, call: &Call) {
        self.note_use(call.function(), Some(call.arguments().len()));
        self.note_uses(call.arguments());
    }

    fn function(&mut self, function: &mut Function) {
        let outer = self.closures;
        self.closures += u32::from(!function.is_thunk());
        let described = function.described().filter_map(Atom::variable);
        let described: Vec<_> = described.map(|it| (it, self.count(it))).collect();
        self.block(&mut function.body);
        self.closures = outer;
        for (variable, count) in described {
            let uses = self.uses.entry(variable).or_default();
            uses.is_described = true;
            uses.is_idly_held |= uses.count == count;
        }
    }

    /// Goes backward, so that every use of a variable is known at its binding.
    fn block(&mut self, block: &mut Block) {
        descend(|| {
            self.end(&mut block.end, block.statements.last());
            block.statements.reverse();
            block.statements.retain_mut(|statement| self.keeps(statement));
            block.statements.reverse();
            // What follows this join is copied to each of its jumps, so each becomes one to the outer.
            if let (Some(Statement::Join { label: inner, .. }), End::Jump(outer, _)) =
                (block.statements.last(), &block.end)
            {
                let Jumps { count, passes_known_value, .. } = self.jumps[inner];
                let outer = self.jumps.entry(*outer).or_default();
                outer.count += count.saturating_sub(1);
                outer.passes_known_value |= passes_known_value;
            }
        });
    }

    fn end(&mut self, end: &mut End, last: Option<&Statement>) {
        match end {
            End::Return(atom, _) => self.note_use(*atom, Some(0)),
            End::Call(call) => self.note_call(call),
            End::If(choice) => {
                choice.branches.iter_mut().for_each(|branch| self.block(branch));
                self.note_use(choice.operand, None);
            }
            End::Jump(label, arguments) => {
                let jumps = self.jumps.entry(*label).or_default();
                let mut is_needed = jumps.is_needed.iter();
                arguments.retain(|_| is_needed.next() == Some(&true));
                jumps.count += 1;
                jumps.passes_known_value |= arguments.iter().any(|&argument| match last {
                    Some(&Statement::Let { variable, value: Value::Pair(_), .. })
                        if argument == variable.into() =>
                    {
                        true
                    }
                    _ => matches!(argument, Atom::Constant(_)),
                });
                self.note_uses(arguments);
            }
            End::Fail(_) => {}
        }
    }

    fn keeps(&mut self, statement: &mut Statement) -> bool {
        let is_mentioned = statement.bound().any(|variable| self.is_mentioned(variable));
        let is_used = statement.bound().any(|variable| self.count(variable) > 0);
        // A selector is always built, or whoever mentions it would hold its whole pair.
        if statement.is_allocation() && !is_used && !(statement.is_selector() && is_mentioned) {
            if is_mentioned {
                self.make_ghost(statement);
            }
            return is_mentioned;
        }
        match statement {
            Statement::Let { value: Value::Evaluate(atom), .. } => self.note_use(*atom, Some(0)),
            Statement::Let { value: Value::Call(call), .. } => self.note_call(call),
            Statement::Let {
                value: Value::Undelay(_) | Value::Operate(skink_machine::Op::Box, _),
                ..
            }
            | Statement::Unpack { may_fail: false, .. }
                if !is_mentioned =>
            {
                return false;
            }
            Statement::Let { .. } | Statement::Unpack { .. } => {
                self.note_uses(statement.operands())
            }
            Statement::Functions { members, is_recursive } => self.functions(members, is_recursive),
            Statement::Join { label, parameters, body } => {
                let is_needed = parameters.iter().map(|&it| self.is_mentioned(it)).collect();
                parameters.retain(|&it| self.is_mentioned(it));
                self.jumps.insert(*label, Jumps { is_needed, ..Jumps::default() });
                self.block(body);
            }
        }
        true
    }

    fn make_ghost(&mut self, statement: &mut Statement) {
        self.ghosts.extend(statement.bound());
        self.note_described(statement.operands().iter().copied());
        for function in statement.functions_mut() {
            (function.body, function.is_speculative) = Default::default();
            self.note_described(function.described());
        }
    }

    fn functions(&mut self, members: &mut [(Variable, Rc<Function>)], is_recursive: &mut bool) {
        let outside: Vec<_> = members.iter().map(|(it, _)| self.uses.remove(it)).collect();
        members.iter_mut().for_each(|(_, function)| self.function(Rc::make_mut(function)));
        *is_recursive = members.len() > 1 || self.is_mentioned(members[0].0);
        for ((variable, function), outside) in members.iter().zip(outside) {
            let (inside, outside) = (self.of(*variable), outside.unwrap_or_default());
            // A thunk that moved into a closure would run at each call. And its ghost is never
            // updated, so whatever held that would go on holding all that the thunk was made of.
            let may_move = !function.is_thunk()
                || (outside.closures == self.closures && !outside.is_idly_held);
            let is_entered = outside.entered_with >= Some(function.parameters.len());
            if !*is_recursive && outside.count == 1 && may_move {
                self.movable.insert(*variable);
                self.entered_once.extend(is_entered.then_some(*variable));
            }
            let uses = Uses {
                count: inside.count + outside.count,
                is_described: inside.is_described || outside.is_described,
                entered_with: inside.entered_with.max(outside.entered_with),
                ..outside
            };
            self.uses.insert(*variable, uses);
        }
    }
}
