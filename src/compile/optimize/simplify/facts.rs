//! What is known of the output's atoms, and the statements that it makes needless.

use std::rc::Rc;

use skink_machine::{Op, Site, Word, small_operation};

use super::{Output, Simplifier};
use crate::compile::optimize::form::{
    Atom, End, Field, Function, If, Statement, Test, Value, Variable,
};
use crate::compile::optimize::program::Callee;

/// A fact with a `depth` is used only in the function where it was learnt. Used in a closure or thunk
/// inside that, it would add a capture, while the descriptor still needed the old one.
#[derive(Clone)]
pub(super) enum Fact<'a> {
    /// It is this other atom, which is evaluated.
    Same {
        atom: Atom,
        depth: u32,
    },
    /// A pair that was built here.
    Pair([Atom; 2]),
    /// A pair that was found, and perhaps taken apart.
    Found {
        fields: Option<[Atom; 2]>,
        depth: u32,
    },
    Delay(Atom),
    Select {
        field: Field,
        pair: Atom,
        site: Site,
        depth: u32,
        epoch: u32,
    },
    Closure(Rc<Callee<'a>>),
    /// A field of a pair, not known to be evaluated.
    Field,
    Comparison(Op, [Atom; 2]),
}

/// How much is known at some point.
#[derive(Clone, Copy)]
pub(super) struct Mark([usize; 2]);

impl<'a> Simplifier<'_, 'a> {
    pub(super) fn mark(&self) -> Mark {
        Mark([self.facts.depth(), self.comparisons.depth()])
    }

    pub(super) fn forget_since(&mut self, Mark([facts, comparisons]): Mark) {
        self.facts.unwind(facts);
        self.comparisons.unwind(comparisons);
    }

    pub(super) fn start_epoch(&mut self) {
        self.last_epoch += 1;
        self.epoch = self.last_epoch;
    }

    pub(super) fn learn_same(&mut self, known: Atom, atom: Atom) {
        if known != atom && !matches!(known, Atom::Constant(_)) {
            self.facts.bind(known, Fact::Same { atom, depth: self.depth });
        }
    }

    pub(super) fn learn_fields(&mut self, pair: Atom, fields: [Atom; 2]) {
        self.facts.bind(pair, Fact::Found { fields: Some(fields), depth: self.depth });
        fields.into_iter().for_each(|field| self.facts.bind(field, Fact::Field));
    }

    /// The best name for an atom.
    pub(super) fn resolve(&self, mut atom: Atom) -> Atom {
        loop {
            atom = match self.facts.get(atom) {
                // A function that captured a definition's value would no longer be closed.
                Some(&Fact::Same { atom: same, depth })
                    if depth == self.depth || atom.variable().is_some() =>
                {
                    same
                }
                Some(&Fact::Select { field, pair, depth, .. })
                    if let Some(fields) = self.fields_of(self.resolve(pair), depth) =>
                {
                    fields[field as usize]
                }
                _ => return atom,
            };
        }
    }

    /// A pair's fields, if they were named no further out than `depth`.
    fn fields_of(&self, pair: Atom, depth: u32) -> Option<[Atom; 2]> {
        match *self.facts.get(pair)? {
            Fact::Pair(fields) => Some(fields),
            Fact::Found { fields, depth: found_at } if found_at >= depth => fields,
            _ => None,
        }
    }

    pub(super) fn callee(&self, function: Atom) -> Option<&Rc<Callee<'a>>> {
        match self.facts.get(function) {
            Some(Fact::Closure(callee)) => Some(callee),
            _ => self.program.callee(function),
        }
    }

    pub(super) fn is_known_data(&self, atom: Atom) -> bool {
        matches!(atom, Atom::Constant(_))
            || matches!(self.facts.get(atom), Some(Fact::Pair(_) | Fact::Delay(_)))
    }

    /// Takes the field that a selector stands for, if no long computation has come since it was
    /// made. Otherwise that would keep the whole pair alive meanwhile.
    pub(super) fn select_now(&mut self, atom: Atom, out: &mut Output<'a>) -> Atom {
        let atom = self.resolve(atom);
        match self.facts.get(atom) {
            Some(&Fact::Select { field, pair, site, epoch, .. }) if epoch == self.epoch => {
                self.has_changed = true;
                let pair = crate::syntax::descend(|| self.evaluate(pair, None, site, out));
                let field = self.unpack(pair, true, site, out)[field as usize];
                self.select_now(field, out)
            }
            _ => atom,
        }
    }

    pub(super) fn evaluate(
        &mut self,
        atom: Atom,
        like: Option<Variable>,
        site: Site,
        out: &mut Output<'a>,
    ) -> Atom {
        let atom = self.select_now(atom, out);
        if self.program.is_value(atom) {
            return atom;
        }
        if !matches!(self.facts.get(atom), Some(Fact::Field)) {
            self.start_epoch();
        }
        let variable = self.program.supply.value(atom.source().or(like.and_then(|it| it.source)));
        out.statements.push(Statement::evaluate(variable, atom, site));
        self.learn_same(atom, variable.into());
        variable.into()
    }

    pub(super) fn unpack(
        &mut self,
        pair: Atom,
        may_fail: bool,
        site: Site,
        out: &mut Output<'a>,
    ) -> [Atom; 2] {
        if let Some(fields) = self.fields_of(pair, self.depth) {
            self.has_changed = true;
            return fields;
        }
        let may_fail = may_fail && !matches!(self.facts.get(pair), Some(Fact::Found { .. }));
        let fields = [(); 2].map(|()| self.program.supply.passed(pair.source()));
        out.statements.push(Statement::Unpack { fields, pair, may_fail, site });
        // Unpacking a constant or a function fails, so what follows never runs.
        if pair.variable().is_some() && self.callee(pair).is_none() {
            self.learn_fields(pair, fields.map(Atom::from));
        }
        fields.map(Atom::from)
    }

    /// A value that evaluates nothing.
    pub(super) fn build(
        &mut self,
        variable: Variable,
        value: Value,
        site: Site,
        out: &mut Output<'a>,
    ) -> Atom {
        let known = match value {
            Value::Select(field, pair) => {
                self.fields_of(pair, self.depth).map(|it| it[field as usize])
            }
            Value::Undelay(delayed) if let Some(&Fact::Delay(it)) = self.facts.get(delayed) => {
                Some(it)
            }
            _ => None,
        };
        self.has_changed |= known.is_some();
        known.map(|atom| self.resolve(atom)).unwrap_or_else(|| {
            self.push_node(variable, value, site, out);
            variable.into()
        })
    }

    pub(super) fn push_node(
        &mut self,
        variable: Variable,
        value: Value,
        site: Site,
        out: &mut Output<'a>,
    ) {
        let (depth, epoch) = (self.depth, self.epoch);
        match value {
            Value::Pair(fields) => self.facts.bind(variable.into(), Fact::Pair(fields)),
            Value::Delay(function) => self.facts.bind(variable.into(), Fact::Delay(function)),
            Value::Select(field, pair) => {
                self.facts.bind(variable.into(), Fact::Select { field, pair, site, depth, epoch });
            }
            _ => {}
        }
        out.statements.push(Statement::Let { variable, value, site });
    }

    pub(super) fn push_functions(
        &mut self,
        members: Vec<(Variable, Rc<Function<'a>>)>,
        is_recursive: bool,
        out: &mut Output<'a>,
    ) {
        let group: Vec<_> =
            members.iter().filter(|_| is_recursive).map(|&(it, _)| it.into()).collect();
        for (variable, function) in members.iter().filter(|(_, it)| !it.is_thunk()) {
            let callee = self.program.summarize(function.clone(), &group);
            self.facts.bind((*variable).into(), Fact::Closure(Rc::new(callee)));
        }
        out.statements.push(Statement::Functions { members, is_recursive });
    }

    pub(super) fn operate(
        &mut self,
        op: Op,
        operands: [Atom; 2],
        like: Variable,
        site: Site,
        out: &mut Output<'a>,
    ) -> Atom {
        let known = match operands {
            [Atom::Constant(left), Atom::Constant(right)] if op.is_arithmetic() => {
                small_operation(op, left, right, self.program.truth).map(Atom::Constant)
            }
            _ => {
                self.comparisons.get((op, operands)).filter(|it| it.1 == self.depth).map(|it| it.0)
            }
        };
        if let Some(result) = known {
            self.has_changed = true;
            return self.resolve(result);
        }
        let variable = self.program.supply.like(like);
        out.statements.push(Statement::Let { variable, value: Value::Operate(op, operands), site });
        if matches!(op, Op::Less | Op::Greater | Op::Equal) {
            self.comparisons.bind((op, operands), (variable.into(), self.depth));
            self.facts.bind(variable.into(), Fact::Comparison(op, operands));
        }
        let ([label, operand], result) = (operands, variable.into());
        match op {
            Op::Box => self.comparisons.bind((Op::Unbox, [label, result]), (operand, self.depth)),
            Op::Unbox => {
                self.comparisons.bind((op, operands), (result, self.depth));
                self.facts.bind(result, Fact::Found { fields: None, depth: self.depth });
            }
            _ => {}
        }
        variable.into()
    }

    /// The answer to a test, if it is known and the test does not fail.
    fn decide(&self, test: Test, operand: Atom) -> Option<bool> {
        let [no, yes] = self.program.truth;
        let is_pair = matches!(self.facts.get(operand), Some(Fact::Pair(_) | Fact::Found { .. }));
        match (test, operand) {
            (Test::Truth, Atom::Constant(word)) => {
                let are_integers = word.as_small().and(no.as_small()).is_some();
                (word == no || word == yes || are_integers).then_some(word != no)
            }
            (Test::Truth | Test::Arity(_), _) => None,
            (Test::Nil, Atom::Constant(Word::NIL)) => Some(true),
            (Test::Nil, _) => is_pair.then_some(false),
            (Test::Delayed, Atom::Constant(_)) => Some(false),
            (Test::Delayed, _) => match self.facts.get(operand) {
                Some(Fact::Delay(_)) => Some(true),
                _ => (is_pair || self.callee(operand).is_some()).then_some(false),
            },
        }
    }

    /// Tests a value. `branch` builds the first branch (0) or the second, if it can be taken.
    pub(super) fn choose(
        &mut self,
        test: Test,
        operand: Atom,
        site: Site,
        out: &mut Output<'a>,
        mut branch: impl FnMut(&mut Self, usize, &mut Output<'a>) -> End<'a>,
    ) -> End<'a> {
        if let Some(holds) = self.decide(test, operand) {
            self.has_changed = true;
            return branch(self, usize::from(!holds), out);
        }
        let (before, mut has_waited) = (self.epoch, false);
        let branches = [0, 1].map(|index| {
            self.epoch = before;
            let block = self.scoped(|this, out| {
                this.assume(test, operand, index == 0, site, out);
                branch(this, index, out)
            });
            has_waited |= self.epoch != before;
            block
        });
        if has_waited {
            self.start_epoch();
        }
        End::If(Box::new(If { test, operand, branches, site }))
    }

    fn assume(&mut self, test: Test, operand: Atom, holds: bool, site: Site, out: &mut Output<'a>) {
        let answer = Atom::Constant(self.program.truth[usize::from(holds)]);
        match (test, holds, self.facts.get(operand).cloned()) {
            _ if operand.variable().is_none() || self.callee(operand).is_some() => {}
            (Test::Truth, _, Some(Fact::Comparison(op, operands))) => {
                self.learn_same(operand, answer);
                if let (Op::Equal, true, [left, right @ Atom::Constant(_)]) = (op, holds, operands)
                {
                    self.learn_same(left, right);
                }
            }
            (Test::Truth, false, _) => self.learn_same(operand, answer),
            (Test::Nil, true, _) => self.learn_same(operand, Atom::Constant(Word::NIL)),
            (Test::Nil, false, _) => {
                // The fields are at hand now, and once they are named nothing need hold the pair.
                self.facts.bind(operand, Fact::Found { fields: None, depth: self.depth });
                self.unpack(operand, false, site, out);
            }
            _ => {}
        }
    }
}
