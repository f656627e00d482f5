//! Looks for unbound names and type errors in an entry to the REPL.
//!
//! Checking it together with every earlier definition would make a long session quadratic. So each
//! definition gets a *stand-in*: a small term of the same type, which uses no other definition.

use super::definitions::{Definitions, Id};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::{Binder, Definition, Kind, Language, Store, Term, free_names, unbound_names};
use crate::types;

/// How many of the latest definitions a misspelt name is compared with.
const CANDIDATES: usize = 500;

impl<'a> Definitions<'a> {
    /// Gives the term's unbound names, which are errors if it must have a type.
    pub fn check(
        &self,
        store: &Store,
        term: &Term,
        language: Language,
        is_typed: bool,
    ) -> Result<Vec<Diagnostic>> {
        let scratch = store.scratch();
        let unbound = self.unbound_in(&scratch, term, language);
        if !is_typed {
            return Ok(unbound);
        }
        if let Some(error) = unbound.into_iter().next() {
            return Err(Box::new(Diagnostic { kind: ErrorKind::Type, ..error }));
        }
        types::check(&scratch, self.around_for_types(&scratch, term), language).map(|()| Vec::new())
    }

    pub fn type_of(&self, store: &Store, term: &Term, language: Language) -> Result<String> {
        let scratch = store.scratch();
        types::infer(&scratch, self.around_for_types(&scratch, term), language)
    }

    /// Gives the latest definition stand-ins, so that later checks need not look behind it.
    pub fn summarise(&mut self, store: &'a Store<'a>, id: Id, language: Language) {
        let written @ Definition { bindings, span } = &self.all[id].written;
        let (scratch, term) = (store.scratch(), |kind| store.term(kind, *span));
        let all = written.listed(&scratch, scratch.term(Kind::Unit, *span));
        let annotations = types::summaries(store, self.around_for_types(&scratch, all), language);
        let stand_in = |(&(Binder { name, .. }, _), annotation): (&(Binder, _), _)| {
            // `fix (lambda x. x)` has every type.
            let identity = term(Kind::Lambda(Binder::plain(name), term(Kind::Var(name))));
            let value = term(Kind::Annotated(term(Kind::Fix(identity)), annotation));
            Definition { bindings: vec![(Binder::plain(name), value)], span: *span }
        };
        self.all[id].stand_ins =
            annotations.map(|it| bindings.iter().zip(it).map(stand_in).collect());
    }

    fn unbound_in<'s>(
        &self,
        store: &'s Store<'s>,
        term: &'s Term<'s>,
        language: Language,
    ) -> Vec<Diagnostic> {
        let (mut in_scope, undefined): (Vec<_>, Vec<_>) =
            free_names(term).into_iter().partition(|&name| self.meaning(name).is_some());
        if undefined.is_empty() {
            return Vec::new();
        }
        let latest = self.all.iter().rev().take(CANDIDATES).flat_map(|it| &it.written.bindings);
        in_scope.extend(latest.map(|(it, _)| it.name).filter(|&it| self.meaning(it).is_some()));
        let bind = |body, name| store.term(Kind::Lambda(Binder::plain(name), body), term.span);
        unbound_names(store, in_scope.into_iter().fold(term, bind), language)
    }
}
