//! Tuples, choices and `match`.
//!
//! A tuple is the pair of its fields, in a box. A choice is the pair of whether it is the first
//! alternative and its content, in a box with another label. A `match` becomes the `if` and the `let`s
//! that one would write in `lp`, so it costs what they do.

use skink_machine::{Op, Site, Word};

use super::Lowering;
use crate::compile::core::{Expr, Form};
use crate::syntax::{Binder, Cases, Kind, Passing, Side, Span, Term, Unary};

/// The labels of boxes.
pub(crate) mod label {
    use skink_machine::Word;

    pub const TUPLE: Word = Word::ZERO;
    pub const CHOICE: Word = Word::ONE;
}

impl<'a> Lowering<'a> {
    pub(super) fn tuple(&mut self, fields: [&'a Term<'a>; 2], site: Site) -> Form<'a> {
        let passing = self.rules.tuples;
        let fields = fields.map(|field| self.pass(field, passing));
        self.boxed(label::TUPLE, fields, passing, site)
    }

    pub(super) fn choice(&mut self, side: Side, content: &'a Term<'a>, site: Site) -> Form<'a> {
        let is_first = Form::Constant(Word::truth_values(true)[usize::from(side == Side::First)]);
        let fields = [self.expr(is_first, site), self.pass(content, self.rules.fields)];
        self.boxed(label::CHOICE, fields, self.rules.fields, site)
    }

    fn boxed(
        &self,
        label: Word,
        [left, right]: [&'a Expr<'a>; 2],
        passing: Passing,
        site: Site,
    ) -> Form<'a> {
        let op = if passing == Passing::Value { Op::StrictPair } else { Op::Pair };
        let pair = self.expr(Form::Binary(op, left, right), site);
        Form::Binary(Op::Box, self.expr(Form::Constant(label), site), pair)
    }

    pub(super) fn unbox(&mut self, label: Word, boxed: &'a Term<'a>, site: Site) -> Form<'a> {
        Form::Binary(Op::Unbox, self.expr(Form::Constant(label), site), self.lower(boxed))
    }

    pub(super) fn select(&mut self, side: Side, tuple: &'a Term<'a>, site: Site) -> Form<'a> {
        let pair = self.unbox(label::TUPLE, tuple, site);
        let field = Form::Unary([Op::Head, Op::Tail][side as usize], self.expr(pair, site));
        if self.rules.tuples == Passing::Name { self.force(field, site) } else { field }
    }

    /// No value has the type that this needs, so it evaluates one and then fails.
    pub(super) fn absurd(&mut self, matched: &'a Term<'a>, site: Site) -> Form<'a> {
        let failure = Form::Unary(Op::Head, self.expr(Form::Constant(Word::NIL), site));
        Form::Binary(Op::Seq, self.lower(matched), self.expr(failure, site))
    }

    /// By name, the variable of a pattern is the field itself, which is delayed already.
    pub(super) fn matched_field(&mut self, term: &'a Term<'a>) -> Option<&'a Expr<'a>> {
        let Kind::Unary(field, pair) = term.kind else { return None };
        self.matched_fields.remove(&term.address()).then(|| {
            let (site, op) =
                (self.site(term), if field == Unary::Head { Op::Head } else { Op::Tail });
            let form = Form::Unary(op, self.lower(pair));
            self.expr(form, site)
        })
    }

    /// A term that does what a `match` does.
    pub(super) fn without_match(
        &mut self,
        cases: Cases,
        matched: &'a Term<'a>,
        arms: [&'a Term<'a>; 2],
        span: Span,
    ) -> &'a Term<'a> {
        let store = self.sources.store;
        let term = |kind| store.term(kind, span);
        let opened = [Side::First, Side::Second].map(|side| cases.open(side, arms[side as usize]));
        // A variable can be used again, unless that repeats its work or the head's name hides it.
        let variable = match matched.bare().kind {
            Kind::Var(name) if cases == Cases::List && opened[1].0[0].name != name => {
                self.scope.get(name).is_some_and(|it| it.passing != Passing::Name).then_some(name)
            }
            _ => None,
        };
        let name = variable.unwrap_or_else(|| store.twin(store.name("matched")));
        let part = |operator, span| {
            store.term(Kind::Unary(operator, store.term(Kind::Var(name), matched.span)), span)
        };
        let [first, second] = opened.map(|(binders, body)| {
            let fields = binders.into_iter().rev().zip([Unary::Tail, Unary::Head]);
            fields.fold(body, |body, (binder, field)| {
                let field = part(field, matched.span);
                self.matched_fields
                    .extend((self.rules.fields == Passing::Name).then_some(field.address()));
                store.term(Kind::Let(binder, field, body), body.span)
            })
        });
        let (test, value) = match cases {
            Cases::List => (Unary::IsNil, matched),
            Cases::Choice => (Unary::Head, term(Kind::Unary(Unary::AsCell, matched))),
        };
        let choice = term(Kind::If(part(test, span), first, second));
        let binder = Binder { is_strict: true, ..Binder::plain(name) };
        if variable.is_some() { choice } else { term(Kind::Let(binder, value, choice)) }
    }
}
