//! Makes definitions memoised, for the keyword `memo` and for `--memo`.

use super::{Binder, Group, Kind, Store, Term, descend};

/// A lambda, or the `fix` of one, with every parameter strict. `None` for any other term.
pub(crate) fn with_strict_parameters<'a>(
    store: &'a Store<'a>,
    value: &'a Term<'a>,
) -> Option<&'a Term<'a>> {
    let kind = match value.kind {
        Kind::Annotated(inner, it) => {
            Kind::Annotated(descend(|| with_strict_parameters(store, inner))?, it)
        }
        Kind::Fix(function) if let Kind::Lambda(itself, body) = function.bare().kind => {
            Kind::Fix(store.term(Kind::Lambda(itself, strict_lambda(store, body)?), function.span))
        }
        _ => return strict_lambda(store, value),
    };
    Some(store.term(kind, value.span))
}

fn strict_lambda<'a>(store: &'a Store<'a>, term: &'a Term<'a>) -> Option<&'a Term<'a>> {
    let kind = descend(|| match term.kind {
        Kind::Annotated(inner, annotation) => {
            Some(Kind::Annotated(strict_lambda(store, inner)?, annotation))
        }
        Kind::Lambda(binder, body) => Some(Kind::Lambda(
            Binder { is_strict: true, ..binder },
            strict_lambda(store, body).unwrap_or(body),
        )),
        _ => None,
    })?;
    Some(store.term(kind, term.span))
}

/// Memoises each function that is defined with one of some names.
pub(crate) struct Memoizer<'n, 'a> {
    store: &'a Store<'a>,
    names: &'n [String],
    /// The names that no function has had so far.
    pub unused: Vec<&'n String>,
}

impl<'n, 'a> Memoizer<'n, 'a> {
    pub fn new(store: &'a Store<'a>, names: &'n [String]) -> Self {
        Self { store, names, unused: names.iter().collect() }
    }

    pub fn term(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        if self.names.is_empty() {
            return term;
        }
        let kind = descend(|| match term.kind {
            Kind::Let(binder, value, body) => {
                let (binder, value) = self.binding((binder, value));
                Kind::Let(binder, value, self.term(body))
            }
            Kind::Group(packed) => {
                let Group { definitions, body } = Group::of(packed);
                let definitions = definitions.into_iter().map(|it| self.binding(it)).collect();
                Group { definitions, body: self.term(body) }.pack(self.store, term.span).kind
            }
            kind => kind.with_children(|_, child| self.term(child)),
        });
        self.store.term(kind, term.span)
    }

    pub fn binding(
        &mut self,
        (binder, value): (Binder<'a>, &'a Term<'a>),
    ) -> (Binder<'a>, &'a Term<'a>) {
        let (name, value) = (self.store.spelling(binder.name), self.term(value));
        match self.names.contains(&name).then(|| with_strict_parameters(self.store, value)) {
            Some(Some(function)) => {
                self.unused.retain(|&it| *it != name);
                (Binder { is_memo: true, ..binder }, function)
            }
            _ => (binder, value),
        }
    }
}
