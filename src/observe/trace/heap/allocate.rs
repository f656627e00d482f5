//! What small steps do differently when they keep a heap.
//!
//! The usual rules copy a pair from place to place, so it has no identity. Here it is *built* in a cell
//! of its own, and that cell's name is a value: a pointer. A rule that takes a pair apart follows it.

use crate::observe::trace::search::{Frame, Redex};
use crate::observe::trace::small_step::State;
use crate::syntax::{Binder, Kind, Name, Passing, Term, descend};

impl<'a> State<'a> {
    /// Builds the constructor that is the redex. One that is all of a cell overwrites that cell.
    pub fn allocate(&mut self, redex: &Redex<'a>, root: Name) -> &'a Term<'a> {
        let stem = match redex.context.last() {
            None => return self.pointer_to(root, redex.term),
            Some(&Frame::Cell(name)) => return self.build(name, redex.term),
            Some(Frame::Child(Term { kind: Kind::Let(binder, ..), .. }, _)) => binder.name,
            Some(Frame::Child(..)) => self.store.name("p"),
        };
        self.allocate_as(stem, redex.term)
    }

    pub fn allocate_as(&mut self, stem: Name, data: &'a Term<'a>) -> &'a Term<'a> {
        let name = self.cells.fresh_name(stem);
        self.pointer_to(name, data)
    }

    fn pointer_to(&mut self, name: Name, data: &'a Term<'a>) -> &'a Term<'a> {
        self.build(name, data);
        self.store.term(Kind::Var(name), data.span)
    }

    fn build(&mut self, name: Name, mut data: &'a Term<'a>) -> &'a Term<'a> {
        if self.has_lazy_fields(data) {
            data = descend(|| self.share_fields(data));
        }
        self.cells.build(name, data);
        data
    }

    pub fn has_lazy_fields(&self, term: &Term) -> bool {
        term.constructor().is_some_and(|it| self.settings.rules.fields_of(it) == Passing::Need)
    }

    /// An operation, with the data that its operands point at in place of the pointers.
    pub fn through_pointers(&self, operation: &'a Term<'a>) -> &'a Term<'a> {
        let operands = match operation.kind {
            Kind::Binary(..) => 2,
            Kind::Apply(..) | Kind::Fix(_) | Kind::If(..) | Kind::Match(..) | Kind::Unary(..) => 1,
            _ => return operation,
        };
        let kind = operation.kind.with_children(|index, operand| match operand.kind {
            Kind::Var(name) if index < operands => self.cells.built(name).unwrap_or(operand),
            _ => operand,
        });
        self.store.term(kind, operation.span)
    }

    /// If a thunk has become a pointer or a constant, puts that in wherever it was used. The machine's
    /// collector does the same with indirections.
    pub fn bypass(&mut self, thunk: Name) {
        let is_atom = |term: &&Term| match term.kind {
            Kind::Var(name) => name != thunk,
            _ => term.children().next().is_none(),
        };
        let Some(atom) = self.cells.get(thunk).filter(is_atom) else { return };
        for (name, term) in self.cells.iter().collect::<Vec<_>>() {
            self.cells.set(name, self.replace(thunk, atom, term));
        }
        self.term = self.replace(thunk, atom, self.term);
        self.tidy();
    }

    /// If a term is a function's name with too few arguments, the parameter that takes the next one.
    pub fn next_parameter(&self, mut call: &Term) -> Option<Binder<'a>> {
        let mut supplied = 0;
        while let Kind::Apply(function, _) = call.kind {
            (call, supplied) = (function, supplied + 1);
        }
        let Kind::Var(name) = call.kind else { return None };
        let mut function = self.cells.get(name).filter(|_| self.cells.is_definition(name))?;
        loop {
            let Kind::Lambda(binder, body) = function.kind else { return None };
            if supplied == 0 {
                return Some(binder);
            }
            (function, supplied) = (body, supplied - 1);
        }
    }
}
