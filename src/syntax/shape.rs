//! Small helpers on terms: their size, their subterms, and whether they are functions.

use super::{Kind, Name, Span, Term};
use crate::stop::checkpoint;

impl Term<'_> {
    /// The number of nodes in this term as a tree, or `limit` if that is smaller.
    pub fn size_up_to(&self, limit: usize) -> usize {
        let (mut size, mut unvisited) = (0, vec![self]);
        while size < limit
            && let Some(term) = unvisited.pop()
        {
            checkpoint();
            size += 1;
            unvisited.extend(term.children().map(|(_, child)| child));
        }
        size
    }

    /// The place of the leftmost free use of a name.
    pub fn first_use(&self, name: Name) -> Option<Span> {
        let mut unvisited = vec![self];
        while let Some(term) = unvisited.pop() {
            checkpoint();
            if matches!(term.kind, Kind::Var(found) if found == name) {
                return Some(term.span);
            }
            let (siblings, children) = (unvisited.len(), term.children());
            unvisited.extend(children.filter(|&(binds, _)| binds != Some(name)).map(|it| it.1));
            unvisited[siblings..].reverse();
        }
        None
    }
}

impl<'a> Term<'a> {
    /// If this is a lambda, or the `fix` of one: the name that it calls itself by, and the lambda.
    pub fn as_function(&'a self) -> Option<(Option<Name>, &'a Self)> {
        let (own, lambda) = match self.bare().kind {
            Kind::Fix(fixed) if let Kind::Lambda(own, inner) = fixed.bare().kind => {
                (Some(own.name), inner.bare())
            }
            _ => (None, self.bare()),
        };
        matches!(lambda.kind, Kind::Lambda(..)).then_some((own, lambda))
    }
}

impl<'a> Kind<'a> {
    /// The same form over other subterms. `child` gets each index and old subterm, left to right.
    pub fn with_children(self, mut child: impl FnMut(usize, &'a Term<'a>) -> &'a Term<'a>) -> Self {
        match self {
            Self::Var(_)
            | Self::Int(_)
            | Self::Bool(_)
            | Self::Nil
            | Self::Unit
            | Self::Data(..) => self,
            Self::Lambda(binder, body) => Self::Lambda(binder, child(0, body)),
            Self::Apply(left, right) => Self::Apply(child(0, left), child(1, right)),
            Self::Let(binder, value, body) => Self::Let(binder, child(0, value), child(1, body)),
            Self::Fix(function) => Self::Fix(child(0, function)),
            Self::Group(packed) => Self::Group(child(0, packed)),
            Self::If(test, yes, no) => Self::If(child(0, test), child(1, yes), child(2, no)),
            Self::Pair(left, right) => Self::Pair(child(0, left), child(1, right)),
            Self::Tuple(left, right) => Self::Tuple(child(0, left), child(1, right)),
            Self::Match(cases, it, first, second) => {
                Self::Match(cases, child(0, it), child(1, first), child(2, second))
            }
            Self::Unary(operator, operand) => Self::Unary(operator, child(0, operand)),
            Self::Binary(operator, left, right) => {
                Self::Binary(operator, child(0, left), child(1, right))
            }
            Self::Annotated(inner, annotation) => Self::Annotated(child(0, inner), annotation),
        }
    }
}
