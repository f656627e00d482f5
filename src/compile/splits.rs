//! Finds the `let`s that only take a pair apart, as `let p = split l in sum (!p) + sum (#p)` does.
//!
//! While the first sum runs, the second holds `p`, and through it every cell that the first has
//! consumed. If `#p` is given a node of its own as soon as `p` is bound, the second holds only that
//! node, which the collector resolves. By need this changes neither what is evaluated nor when.

use hashbrown::HashMap;

use crate::recursion::descend;
use crate::syntax::{Kind, Scope, Term, Unary};

/// Each costs a variable for the length of the body.
const MOST_SELECTIONS: usize = 8;

/// The heads and tails to bind beside each such `let`, by the address of its body.
pub(super) type Splits<'a> = HashMap<usize, Vec<&'a Term<'a>>>;

pub(super) fn splits<'a>(term: &'a Term<'a>) -> Splits<'a> {
    let mut search = Search::default();
    search.visit(term, false);
    search.found
}

/// How a variable is used.
#[derive(Default)]
struct Uses<'a> {
    /// How many lambdas are around its binder.
    lambdas: usize,
    head: bool,
    tail: bool,
    /// As it is, or under a further lambda.
    whole: bool,
    /// The selections that are not simply fields of a pair, which have their own nodes anyway.
    buried: Vec<&'a Term<'a>>,
}

#[derive(Default)]
struct Search<'a> {
    /// Each name's place in `open`.
    scope: Scope<usize>,
    open: Vec<Uses<'a>>,
    lambdas: usize,
    found: Splits<'a>,
}

impl<'a> Search<'a> {
    fn visit(&mut self, term: &'a Term<'a>, is_field: bool) {
        let (term, lambdas) = (term.bare(), self.lambdas);
        if let Some(uses) = self.uses_of(term) {
            uses.whole = true;
        } else if let Kind::Unary(operator @ (Unary::Head | Unary::Tail), pair) = term.kind
            && let Some(uses) = self.uses_of(pair).filter(|uses| uses.lambdas == lambdas)
        {
            *if operator == Unary::Head { &mut uses.head } else { &mut uses.tail } = true;
            uses.buried.extend((!is_field).then_some(term));
        } else {
            descend(|| self.visit_children(term));
        }
    }

    fn visit_children(&mut self, term: &'a Term<'a>) {
        for (binds, child) in term.children() {
            let Some(name) = binds else {
                self.visit(child, matches!(term.kind, Kind::Pair(..)));
                continue;
            };
            let (depth, is_lambda) = (self.open.len(), matches!(term.kind, Kind::Lambda(..)));
            self.lambdas += usize::from(is_lambda);
            self.scope.bind(name, depth);
            self.open.push(Uses { lambdas: self.lambdas, whole: is_lambda, ..Uses::default() });
            self.visit(child, false);
            self.scope.unwind(depth);
            self.lambdas -= usize::from(is_lambda);
            if let Some(Uses { head: true, tail: true, whole: false, buried, .. }) = self.open.pop()
                && buried.len() <= MOST_SELECTIONS
            {
                self.found.insert(child.address(), buried);
            }
        }
    }

    fn uses_of(&mut self, term: &'a Term<'a>) -> Option<&mut Uses<'a>> {
        let Kind::Var(name) = term.bare().kind else { return None };
        self.open.get_mut(*self.scope.get(name)?)
    }
}
