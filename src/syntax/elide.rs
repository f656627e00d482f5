//! Shortens a term by leaving out its deepest parts, so that what remains keeps its shape.

use super::{Group, Kind, Language, Span, Store, Term, descend, print_short};

/// At most `max_chars` characters of a term, with `…` for each part left out.
pub(crate) fn print_elided<'a>(
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    language: Language,
    max_chars: usize,
) -> String {
    let scratch = store.scratch();
    let print = |term: &Term, max_chars| print_short(&scratch, term, language, max_chars);
    let fits = |term: &Term| print(term, max_chars + 1).chars().count() <= max_chars;
    let elided = elide(&scratch, term, &|_| false, max_chars, &fits);
    // If one level more or less makes so much difference, the start of the text says more.
    let text = elided.map(|elided| print(elided, max_chars));
    text.filter(|it| 2 * it.chars().count() >= max_chars).unwrap_or_else(|| print(term, max_chars))
}

/// The most of a term that `fits`, if anything but a bare `…` does. Nothing of more than
/// `max_nodes` nodes fits. Depth is counted from the subterms that `is_kept`, which all stay.
pub(crate) fn elide<'a: 's, 's>(
    store: &'s Store<'s>,
    term: &'a Term<'a>,
    is_kept: &dyn Fn(&Term) -> bool,
    max_nodes: usize,
    fits: &dyn Fn(&Term) -> bool,
) -> Option<&'s Term<'s>> {
    if fits(term) {
        return Some(term);
    }
    let to_depth = |depth| {
        let mut cut = Cut { store, is_kept, depth, nodes_left: max_nodes };
        cut.term(term, depth).filter(|&shorter| fits(shorter))
    };
    // A deeper cut is hardly ever shorter, so a binary search will do.
    let (mut best, mut fitting, mut too_deep) = (to_depth(1)?, 1, max_nodes);
    while fitting + 1 < too_deep {
        let depth = fitting.midpoint(too_deep);
        match to_depth(depth) {
            Some(shorter) => (best, fitting) = (shorter, depth),
            None => too_deep = depth,
        }
    }
    Some(best)
}

struct Cut<'s, 'k> {
    store: &'s Store<'s>,
    is_kept: &'k dyn Fn(&Term) -> bool,
    depth: usize,
    nodes_left: usize,
}

impl<'s> Cut<'s, '_> {
    fn term(&mut self, term: &'s Term<'s>, levels: usize) -> Option<&'s Term<'s>> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        let levels = if (self.is_kept)(term) { self.depth } else { levels };
        let kind = match term.kind {
            _ if term.children().next().is_none() => return Some(term),
            _ if levels == 0 => Kind::Var(self.store.name("…")),
            Kind::Group(packed) => {
                let mut group = Group::of(packed);
                // Each member keeps its first lambda, which its header shows.
                for (_, value) in &mut group.definitions {
                    *value = descend(|| self.term(value, levels))?;
                }
                group.body = descend(|| self.term(group.body, levels - 1))?;
                group.pack(self.store, Span::default()).kind
            }
            kind => {
                let mut children = Vec::new();
                for (index, (_, child)) in term.children().enumerate() {
                    // A call stays together with its function, and a lambda with its binders.
                    let is_same_level = matches!(
                        (kind, index, child.kind),
                        (Kind::Apply(..), 0, Kind::Apply(..))
                            | (
                                Kind::Lambda(..) | Kind::Fix(_) | Kind::Match(..),
                                _,
                                Kind::Lambda(..)
                            )
                    );
                    let levels = levels - usize::from(!is_same_level);
                    children.push(descend(|| self.term(child, levels))?);
                }
                kind.with_children(|index, _| children[index])
            }
        };
        Some(self.store.term(kind, term.span))
    }
}
