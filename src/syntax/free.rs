//! The free names of a term.

use hashbrown::HashSet;

use super::{Kind, Name, Scope, Term};
use crate::syntax::descend;

/// A walk remembers shared subterms only after this many steps, so that small terms cost no table.
pub(super) const SMALL_WALK: usize = 256;

/// In order of first appearance, each once.
pub(crate) fn free_names(term: &Term) -> Vec<Name> {
    let mut search = FreeNames::default();
    search.visit(term);
    search.found
}

#[derive(Default)]
struct FreeNames {
    /// The depth of each binder.
    bound: Scope<usize>,
    found: Vec<Name>,
    seen: HashSet<Name>,
    /// Subterms whose free names are all found, so that they add nothing wherever they recur.
    exhausted: HashSet<usize>,
    steps: usize,
}

impl FreeNames {
    /// Gives the depth of the outermost binder that the term refers to.
    fn visit(&mut self, term: &Term) -> usize {
        if let Kind::Var(name) = term.kind {
            return self.variable(name);
        }
        let (depth, mut outermost) = (self.bound.depth(), usize::MAX);
        if self.exhausted.contains(&term.address()) {
            return outermost;
        }
        self.steps += 1;
        for (binds, child) in term.children() {
            if let Some(name) = binds {
                self.bound.bind(name, depth);
            }
            outermost = outermost.min(descend(|| self.visit(child)));
            self.bound.unwind(depth);
        }
        if outermost >= depth && self.steps > SMALL_WALK {
            self.exhausted.insert(term.address());
        }
        outermost
    }

    fn variable(&mut self, name: Name) -> usize {
        if let Some(&depth) = self.bound.get(name) {
            return depth;
        }
        if self.seen.insert(name) {
            self.found.push(name);
        }
        usize::MAX
    }
}
