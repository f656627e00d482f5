//! Lowers the forms that make chains, such as `a + b + …`, `a @ b @ …` and a run of `let`s.
//!
//! A chain may be a million links long, and a stack frame for each would take more memory than the
//! whole program. So a loop follows the chain to its end, and another builds it from there back.

use skink_machine::{Op, Site};

use super::{Lowering, Variable};
use crate::compile::core::{Expr, Form, Local};
use crate::syntax::{Binder, Group, Kind, Passing, Term, descend};

/// A term that waits for the rest of its chain to be lowered.
enum Link<'a> {
    /// Waits for its left operand.
    Operator { op: Op, right: &'a Term<'a>, site: Site },
    /// Waits for its function.
    Call { argument: &'a Term<'a>, site: Site },
    /// Waits for its tail.
    Pair { op: Op, head: &'a Expr<'a>, site: Site },
    /// Waits for its second branch.
    If { op: Op, condition: &'a Expr<'a>, yes: &'a Expr<'a>, site: Site },
    /// Waits for its body. `depth` is that of the scope around it.
    Let { local: Local, is_strict: bool, value: &'a Expr<'a>, depth: usize, site: Site },
    /// A `let` outside every lambda. `first` is evaluated before the body.
    Definition { first: Option<&'a Expr<'a>>, depth: usize },
}

/// The rest of a chain.
enum Rest<'a> {
    Term(&'a Term<'a>),
    Lowered(&'a Expr<'a>),
}

impl<'a> Lowering<'a> {
    /// The expression that evaluates a term.
    pub fn lower(&mut self, term: &'a Term<'a>) -> &'a Expr<'a> {
        let (mut links, mut rest) = (Vec::new(), Rest::Term(term));
        let end = loop {
            match rest {
                Rest::Term(term) => rest = descend(|| self.open(term.bare(), &mut links)),
                Rest::Lowered(end) => break end,
            }
        };
        links.into_iter().rfold(end, |inner, link| descend(|| self.close(link, inner)))
    }

    /// Adds a term to the chain or, if it is no link, lowers it whole.
    fn open(&mut self, term: &'a Term<'a>, links: &mut Vec<Link<'a>>) -> Rest<'a> {
        match term.kind {
            Kind::Let(binder, value, body) if !self.under_lambda => {
                let depth = self.scope.depth();
                links.push(Link::Definition { first: self.define(binder, value), depth });
                return Rest::Term(body);
            }
            Kind::Group(packed) if !self.under_lambda => {
                return Rest::Lowered(self.top_level_group(&Group::of(packed)));
            }
            Kind::Match(cases, matched, first, second) => {
                return Rest::Term(self.without_match(cases, matched, [first, second], term.span));
            }
            _ => {}
        }
        let site = self.site(term);
        let (link, rest) = match term.kind {
            Kind::Binary(operator, left, right) => {
                (Link::Operator { op: self.binary(operator), right, site }, Rest::Term(left))
            }
            Kind::Apply(function, argument) => {
                (Link::Call { argument, site }, Rest::Term(function))
            }
            Kind::Pair(head, tail) => {
                let fields = self.rules.fields;
                let op = if fields == Passing::Value { Op::StrictPair } else { Op::Pair };
                let link = Link::Pair { op, head: self.pass(head, fields), site };
                match fields {
                    Passing::Name => (link, Rest::Lowered(self.pass(tail, fields))),
                    _ => (link, Rest::Term(tail)),
                }
            }
            Kind::If(condition, yes, no) => {
                let op = if self.language.is_trees() { Op::IfNil } else { Op::If };
                let (condition, yes) = (self.lower(condition), self.lower(yes));
                (Link::If { op, condition, yes, site }, Rest::Term(no))
            }
            Kind::Let(binder, value, body) => {
                let (mut tables, depth) = (Vec::new(), self.scope.depth());
                let table = self.table(binder, value, &mut tables);
                let link =
                    |(local, value)| Link::Let { local, is_strict: false, value, depth, site };
                links.extend(tables.into_iter().map(link));
                (self.bind(binder, value, table, site), Rest::Term(body))
            }
            _ => {
                let form = self.form(term, site);
                return Rest::Lowered(self.expr(form, site));
            }
        };
        links.push(link);
        rest
    }

    /// Brings the name of a `let` into scope, until its link is closed.
    fn bind(
        &mut self,
        binder: Binder,
        term: &'a Term<'a>,
        table: Option<Form<'a>>,
        site: Site,
    ) -> Link<'a> {
        let is_strict = self.must_evaluate(term, self.passing_of(binder));
        let (value, passing) = self.bound_value(binder, term, table);
        let (depth, local) = (self.scope.depth(), self.new_variable(binder.name, term));
        self.scope.bind(binder.name, Variable { form: Form::Local(local), passing });
        Link::Let { local, is_strict, value, depth, site }
    }

    fn close(&mut self, link: Link<'a>, inner: &'a Expr<'a>) -> &'a Expr<'a> {
        let (form, site) = match link {
            Link::Operator { op, right, site } => {
                (Form::Binary(op, inner, self.lower(right)), site)
            }
            Link::Call { argument, site } => {
                let is_strict = self.must_evaluate(argument, self.rules.arguments);
                let argument = self.pass(argument, self.rules.arguments);
                match is_strict {
                    true => (Form::Binary(Op::StrictApply, inner, argument), site),
                    false => (Form::Apply(inner, argument), site),
                }
            }
            Link::Pair { op, head, site } => (Form::Binary(op, head, inner), site),
            Link::If { op, condition, yes, site } => (Form::If(op, condition, yes, inner), site),
            Link::Let { local, is_strict, value, depth, site } => {
                self.scope.unwind(depth);
                (Form::Let { local, is_strict, value, body: inner }, site)
            }
            Link::Definition { first, depth } => {
                self.scope.unwind(depth);
                return first.map_or(inner, |first| self.force_definition(first, inner));
            }
        };
        self.expr(form, site)
    }
}
