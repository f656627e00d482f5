//! Recursion: `fix`, and groups of definitions that mention each other.

use skink_machine::{Op, Site};

use super::memo::LocalTable;
use super::{Lowering, Variable, is_function};
use crate::compile::core::{Expr, Form, Local};
use crate::syntax::{Binder, Group, Kind, Name, Passing, Term};

type Member<'a> = (Binder<'a>, &'a Term<'a>);

impl<'a> Lowering<'a> {
    pub(super) fn fix(
        &mut self,
        whole: &'a Term<'a>,
        function: &'a Term<'a>,
        site: Site,
    ) -> Form<'a> {
        let is_by_name = self.rules.arguments == Passing::Name && !is_function(whole);
        let Kind::Lambda(binder, body) = function.kind else {
            return match is_by_name {
                true => self.fix_computed_by_name(whole, function, site),
                false => self.knot(None, |this, knot| {
                    let tie = Form::Binary(Op::Tie, this.lower(function), this.expr(knot, site));
                    this.expr(tie, site)
                }),
            };
        };
        let passing = match (is_function(whole), is_by_name) {
            (true, _) => Passing::Value,
            (_, true) => Passing::Name,
            _ => Passing::Need,
        };
        let depth = self.scope.depth();
        let knot = self.knot(Some(binder.name), |this, form| {
            this.scope.bind(binder.name, Variable { form, passing });
            if !is_by_name {
                return this.lower(body);
            }
            let delayed = this.delay(site, |this| this.lower(body));
            this.expr(delayed, site)
        });
        self.scope.unwind(depth);
        if is_by_name { self.force(knot, site) } else { knot }
    }

    /// By name, `fix M` is `let m = M in fix m`: `M` runs once, and its body at every use.
    fn fix_computed_by_name(
        &mut self,
        whole: &'a Term<'a>,
        function: &'a Term<'a>,
        site: Site,
    ) -> Form<'a> {
        let store = self.sources.store;
        let variable = store.term(Kind::Var(store.name("fixed function")), function.span);
        let variable_site = self.site(variable);
        let rolled = self.site(store.term(Kind::Fix(variable), whole.span));
        let value = self.lower(function);
        let local = self.under_lambda.then(|| self.new_local());
        let form = local.map_or_else(|| self.top_level(None, value), Form::Local);
        let function = self.expr(form, variable_site);
        let knot = self.knot(None, |this, knot| {
            let tie = this.expr(Form::Binary(Op::Tie, function, this.expr(knot, site)), site);
            let delayed = this.delay(rolled, |_| tie);
            this.expr(delayed, site)
        });
        let body = self.expr(self.force(knot, site), site);
        local.map_or(body.form, |local| Form::Let { local, is_strict: false, value, body })
    }

    /// An expression that may refer to itself, through the form that `body` is given.
    fn knot(
        &mut self,
        name: Option<Name>,
        body: impl FnOnce(&mut Self, Form<'a>) -> &'a Expr<'a>,
    ) -> Form<'a> {
        if self.under_lambda {
            let local = self.new_local();
            return Form::Fix(local, body(self, Form::Local(local)));
        }
        let definition = self.sources.new_definition(name);
        let body = body(self, Form::Global(definition));
        self.definitions.push((definition, body));
        Form::Global(definition)
    }

    /// A group under a lambda.
    pub(super) fn group(&mut self, group: &Group<'a>, site: Site) -> Form<'a> {
        let mut locals = Vec::new();
        let tables = self.tables(&group.definitions, &mut locals);
        let (depth, first) = (self.scope.depth(), Local(self.last_local + 1));
        let place = |this: &mut Self, name| Form::Local(this.new_variable(name, group.body));
        let values = self.members(&group.definitions, tables, place);
        let members = group.definitions.iter().zip(&values);
        let due = members.filter(|&(&member, _)| self.is_due(member));
        let due: Vec<_> = due.map(|((binder, _), value)| (binder.name, value.site)).collect();
        let body = self.evaluate_first(&due, group.body);
        self.scope.unwind(depth);
        let group = Form::Group { first, values: self.arenas.lists.alloc_extend(values), body };
        let bind = |body, (local, value)| Form::Let {
            local,
            is_strict: false,
            value,
            body: self.expr(body, site),
        };
        locals.into_iter().rfold(group, bind)
    }

    fn tables(
        &mut self,
        members: &[Member<'a>],
        locals: &mut Vec<LocalTable<'a>>,
    ) -> Vec<Option<Form<'a>>> {
        members.iter().map(|&(binder, value)| self.table(binder, value, locals)).collect()
    }

    pub(super) fn top_level_group(&mut self, group: &Group<'a>) -> &'a Expr<'a> {
        let depth = self.scope.depth();
        let due = self.define_group(&group.definitions);
        let body = self.lower(group.body);
        self.scope.unwind(depth);
        let due = due.into_iter().flatten();
        due.rfold(body, |body, first| self.force_definition(first, body))
    }

    /// As [`Self::define`], for each member of a group.
    pub fn define_group(&mut self, members: &[Member<'a>]) -> Vec<Option<&'a Expr<'a>>> {
        let (depth, mut definitions) = (self.scope.depth(), Vec::new());
        let tables = self.tables(members, &mut Vec::new());
        let values = self.members(members, tables, |this, name| {
            definitions.push(this.sources.new_definition(Some(name)));
            Form::Global(definitions[definitions.len() - 1])
        });
        self.definitions.extend(definitions.iter().copied().zip(values.iter().copied()));
        self.scope.unwind(depth);
        let bound = members.iter().zip(definitions).zip(values);
        let bind = |((&member, definition), value): ((&Member<'a>, _), &Expr)| {
            let (mut form, mut passing) = (Form::Global(definition), self.member_passing(member.1));
            let is_due = self.is_due(member);
            if is_due && std::mem::replace(&mut passing, Passing::Value) == Passing::Name {
                let forced = self.expr(self.force(form, value.site), value.site);
                form = self.top_level(Some(member.0.name), forced);
            }
            self.scope.bind(member.0.name, Variable { form, passing });
            is_due.then(|| self.expr(form, value.site))
        };
        bound.map(bind).collect()
    }

    /// Brings a group's names into scope, each as `place` says, and lowers their values.
    fn members(
        &mut self,
        members: &[Member<'a>],
        tables: Vec<Option<Form<'a>>>,
        mut place: impl FnMut(&mut Self, Name) -> Form<'a>,
    ) -> Vec<&'a Expr<'a>> {
        for &(binder, value) in members {
            let form = place(self, binder.name);
            self.scope.bind(binder.name, Variable { form, passing: self.member_passing(value) });
        }
        let value = |(&(binder, value), table): (&Member<'a>, Option<_>)| {
            self.memo_key = table.map(|table| vec![table]);
            self.within(binder.name, value, |this| {
                if this.member_passing(value) != Passing::Name {
                    return this.lower(value);
                }
                let site = this.site(value.bare());
                let delayed = this.delay(site, |this| this.lower(value));
                this.expr(delayed, site)
            })
        };
        members.iter().zip(tables).map(value).collect()
    }

    /// How a group's members hold each other. As in a `fix`, none waits for its own value.
    fn member_passing(&self, value: &'a Term<'a>) -> Passing {
        match self.rules.arguments {
            _ if is_function(value) => Passing::Value,
            Passing::Name => Passing::Name,
            _ => Passing::Need,
        }
    }

    /// Whether a member is evaluated before the group's body runs.
    fn is_due(&self, (binder, value): Member<'a>) -> bool {
        self.passing_of(binder) == Passing::Value && !is_function(value)
    }
}
