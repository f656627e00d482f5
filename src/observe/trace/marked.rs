//! The text of a term with one subterm marked, shortened so that the mark stays in view.

use hashbrown::HashSet;

use super::Settings;
use super::line::Line;
use crate::syntax::{self, Definition, Span, Store, Term};

/// The marked subterm may also stand elsewhere in the term. The copy that is meant gets this span,
/// which survives shortening.
const MARKED: Span = Span { start: u32::MAX, end: u32::MAX };

/// `path` has the index of each subterm on the way to the mark. To fit in `room` characters, the
/// term loses the parts that are furthest from that way.
pub(super) fn line(
    store: &Store,
    settings: Settings,
    term: &Term,
    path: Option<&[usize]>,
    room: Option<usize>,
) -> Line {
    let (store, language) = (&store.scratch(), settings.language);
    let (mut term, mut way) = (term, HashSet::new());
    if let Some(path) = path {
        let mut parents = Vec::new();
        for &hole in path {
            let Some((_, child)) = term.children().nth(hole) else { break };
            parents.push((std::mem::replace(&mut term, child), hole));
        }
        term = store.term(term.kind, MARKED);
        way.insert(term.address());
        for (parent, hole) in parents.into_iter().rev() {
            let kind = parent.kind.with_children(|at, old| if at == hole { term } else { old });
            term = store.term(kind, parent.span);
            way.insert(term.address());
        }
    }
    if let Some(room) = room {
        let fits = |term: &Term| {
            syntax::print_short(store, term, language, room + 1).chars().count() <= room
        };
        let is_on_way = |term: &Term| way.contains(&term.address());
        term = syntax::elide(store, term, &is_on_way, room, &fits).unwrap_or(term);
    }
    let marked = || term.descendants().find(|it| it.span == MARKED);
    let definition = (settings.keeps_names && path.is_some()).then(marked).flatten();
    let (text, mut mark) = syntax::print_marked(store, term, language, MARKED);
    // The body of a definition may be the rest of the program, which is too much to underline.
    if let (Some(mark), Some((_, body))) = (&mut mark, definition.and_then(Definition::of))
        && let length = syntax::print(store, body, language).len()
        && text.get(..mark.end.saturating_sub(length)).is_some_and(|it| it.ends_with(" in "))
    {
        mark.end -= length + " in ".len();
    }
    Line::new(&text, mark)
}
