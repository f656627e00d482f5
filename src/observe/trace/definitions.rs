//! Small steps for definitions: groups, and the functions that a trace keeps as names.

use hashbrown::{HashMap, HashSet};

use super::small_step::State;
use crate::syntax::{self, Binder, Definition, Group, Kind, Name, Passing, Span, Store, Term};

impl<'a> State<'a> {
    /// Takes the program's own functions out of the term, so that they stand in it by name.
    ///
    /// One that uses another kind of definition stays until that has been evaluated. So does one
    /// that is computed, as `succ zero` is.
    pub(super) fn name_functions(&mut self) {
        let (mut rest, mut staying, mut has_changed) = (self.term, Vec::new(), false);
        let mut bound = HashSet::new();
        while let Some((definition, body)) = Definition::of(rest) {
            let is_ready = |&(_, value): &(Binder, &'a Term<'a>)| {
                self.top_level.contains(&definition.span)
                    && (value.as_function().is_some() || self.is_alias(&definition))
                    && !syntax::free_names(value).iter().any(|name| bound.contains(name))
            };
            if definition.bindings.iter().all(is_ready) {
                rest = self.name(&definition, body, &bound);
                has_changed = true;
            } else {
                bound.extend(definition.bindings.iter().map(|(binder, _)| binder.name));
                staying.push(definition);
                rest = body;
            }
        }
        if has_changed {
            self.term = staying.iter().rfold(rest, |body, it| it.around(self.store, body));
        }
    }

    /// Whether a definition is only another name for a function that is kept as a name.
    fn is_alias(&self, definition: &Definition) -> bool {
        matches!(definition.bindings[..], [(_, Term { kind: Kind::Var(name), .. })]
            if self.cells.is_definition(*name))
    }

    /// Leaves out the definitions at the start that nothing uses, and that would evaluate nothing.
    /// Those are the rest of a library. With no function among them, they may be the very lesson.
    pub(super) fn drop_unused(&mut self) {
        let (mut rest, mut definitions) = (self.term, Vec::new());
        while let Some((definition, body)) = Definition::of(rest) {
            definitions.push(definition);
            rest = body;
        }
        if definitions.iter().all(|it| it.bindings[0].1.as_function().is_none()) {
            return;
        }
        let mut used: HashSet<_> = syntax::free_names(rest).into_iter().collect();
        for definition in definitions.iter().rev() {
            let matters = |&(binder, value): &(Binder, &'a Term<'a>)| {
                let is_value = value.as_function().is_some()
                    || matches!(value.kind, Kind::Int(_) | Kind::Bool(_) | Kind::Nil);
                used.contains(&binder.name) || (self.passing(binder) == Passing::Value && !is_value)
            };
            if definition.bindings.iter().any(matters) {
                used.extend(definition.bindings.iter().flat_map(|it| syntax::free_names(it.1)));
                rest = definition.around(self.store, rest);
            }
        }
        self.term = rest;
    }

    /// Keeps the functions of a definition by name, and gives its body.
    fn name(
        &mut self,
        definition: &Definition<'a>,
        body: &'a Term<'a>,
        avoided: &HashSet<Name>,
    ) -> &'a Term<'a> {
        let (store, is_group) = (self.store, definition.bindings.len() > 1);
        let mut renamed = HashMap::new();
        let mut names = Vec::new();
        for (binder, value) in &definition.bindings {
            let name = self.cells.definition_name(binder.name, avoided);
            if name != binder.name {
                renamed.insert(binder.name, store.term(Kind::Var(name), value.span));
            }
            names.push(name);
        }
        for (&(_, value), name) in definition.bindings.iter().zip(names) {
            let value = if is_group { syntax::substitute(store, value, &renamed) } else { value };
            let function = match value.as_function() {
                Some((Some(own), lambda)) if own != name => {
                    self.replace(own, store.term(Kind::Var(name), value.span), lambda)
                }
                function => function.map_or(value, |(_, lambda)| lambda),
            };
            self.cells.define(name, function);
        }
        syntax::substitute(store, body, &renamed)
    }

    /// By need, each member of a group gets a cell. Otherwise a use of `f` becomes the whole group
    /// with `f` for its body, which steps to the value of `f` as a `fix` unrolls.
    pub(super) fn open_group(&mut self, group: Group<'a>, span: Span) -> &'a Term<'a> {
        let (store, Group { definitions, mut body }) = (self.store, group);
        let is_by_need = self.settings.rules.arguments == Passing::Need;
        let mut members = HashMap::new();
        let mut cells = Vec::new();
        for &(Binder { name, .. }, value) in &definitions {
            let member = if is_by_need {
                let cell = self.cells.fresh_name(name);
                cells.push((cell, value));
                store.term(Kind::Var(cell), value.span)
            } else {
                let body = store.term(Kind::Var(name), Span::default());
                Group { definitions: definitions.clone(), body }.pack(store, span)
            };
            members.insert(name, member);
        }
        for (cell, value) in cells {
            self.cells.set(cell, syntax::substitute(store, value, &members));
        }
        // A body that no one wrote is such a use.
        let selects = |binder: &Binder| {
            body.span == Span::default() && matches!(body.kind, Kind::Var(it) if it == binder.name)
        };
        if let Some((_, value)) = definitions.iter().find(|(binder, _)| selects(binder)) {
            return syntax::substitute(store, value, &members);
        }
        for &(binder, value) in definitions.iter().rev() {
            if self.passing(binder) == Passing::Value && !matches!(value.kind, Kind::Lambda(..)) {
                let member = store.term(Kind::Var(binder.name), value.span);
                body = store.term(Kind::Let(binder, member, body), span);
            }
        }
        syntax::substitute(store, body, &members)
    }
}

/// `(let f = … in g) a`, where `a` is the program's argument, as `let f = … in g a`. The program then
/// starts with its definitions. It stays as it is if one of them would capture a name of an argument.
pub(super) fn around_arguments<'a>(store: &'a Store<'a>, program: &'a Term<'a>) -> &'a Term<'a> {
    let (mut term, mut arguments, mut definitions) = (program, Vec::new(), Vec::new());
    while let Kind::Apply(function, argument) = term.kind
        && argument.span == term.span
    {
        arguments.push(argument);
        term = function;
    }
    while let Some((definition, body)) = Definition::of(term) {
        definitions.push(definition);
        term = body;
    }
    let free: HashSet<_> = arguments.iter().flat_map(|it| syntax::free_names(it)).collect();
    if arguments.is_empty()
        || definitions.iter().flat_map(|it| &it.bindings).any(|it| free.contains(&it.0.name))
    {
        return program;
    }
    let call =
        arguments.iter().rfold(term, |function, it| store.term(Kind::Apply(function, it), it.span));
    definitions.iter().rfold(call, |body, it| it.around(store, body))
}

/// The places of the definitions that a program starts with.
pub(super) fn top_level<'a>(mut term: &'a Term<'a>) -> HashSet<Span> {
    let mut spans = HashSet::new();
    while let Some((definition, body)) = Definition::of(term) {
        spans.insert(definition.span);
        term = body;
    }
    spans
}
