//! Definitions that have no body yet, as in a file to import or an entry to the REPL.

use super::{Binder, Group, Kind, Span, Store, Term};

/// What one `let`, `let rec` or `fun` defines.
#[derive(Clone, Debug)]
pub(crate) struct Definition<'a> {
    /// A single value is not in its own scope: if it is recursive, it is a `fix`. Several are a
    /// group joined by `and`, and may all mention each other.
    pub bindings: Vec<(Binder<'a>, &'a Term<'a>)>,
    pub span: Span,
}

impl<'a> Definition<'a> {
    /// The definition that a term starts with, and the term in its scope.
    pub fn of(term: &'a Term<'a>) -> Option<(Self, &'a Term<'a>)> {
        let (bindings, body) = match term.kind {
            Kind::Let(binder, value, body) => (vec![(binder, value)], body),
            Kind::Group(packed) => {
                let Group { definitions, body } = Group::of(packed);
                (definitions, body)
            }
            _ => return None,
        };
        Some((Self { bindings, span: term.span }, body))
    }

    /// How many nodes its values have.
    pub fn size(&self) -> usize {
        self.bindings.iter().map(|(_, value)| value.size_up_to(usize::MAX)).sum()
    }

    /// Its names in nested tuples: `(a, (b, rest))`.
    pub fn listed(&self, store: &'a Store<'a>, rest: &'a Term<'a>) -> &'a Term<'a> {
        self.bindings.iter().rfold(rest, |rest, (binder, value)| {
            store.term(Kind::Tuple(store.term(Kind::Var(binder.name), value.span), rest), self.span)
        })
    }

    /// `body` in the scope of this definition.
    pub fn around(&self, store: &'a Store<'a>, body: &'a Term<'a>) -> &'a Term<'a> {
        match self.bindings[..] {
            [(binder, value)] => store.term(Kind::Let(binder, value, body), self.span),
            _ => Group { definitions: self.bindings.clone(), body }.pack(store, self.span),
        }
    }
}

/// A library, or an entry to the REPL: definitions, and then perhaps an expression.
#[derive(Clone, Debug)]
pub(crate) struct Script<'a> {
    pub definitions: Vec<Definition<'a>>,
    pub body: Option<&'a Term<'a>>,
}
