//! Finds the `let`s that only take a pair apart, as `let p = split l in sum (!p) + sum (#p)` does.
//!
//! While the first sum runs, the second holds `p`, and through it every cell that the first has
//! consumed. If `#p` is given a node of its own as soon as `p` is bound, the second holds only that
//! node, which the collector resolves. By need this changes neither what is evaluated nor when.
//!
//! Fused code does the same in a branch where a variable is known to be a pair. There the fields are
//! already in registers, and a thunk can capture the one that it needs.

use hashbrown::HashMap;

use crate::language::Language;
use crate::recursion::descend;
use crate::syntax::{Kind, Scope, Term, Unary};

/// Each costs a variable for the length of the body.
const MOST_SELECTIONS: usize = 8;

/// The heads and tails to bind beside each such `let` or `if`, by the address of the body or branch.
pub(super) type Splits<'a> = HashMap<usize, Vec<&'a Term<'a>>>;

pub(super) fn splits<'a>(term: &'a Term<'a>, language: Language, is_fused: bool) -> Splits<'a> {
    let mut search = Search { is_fused, is_trees: language.is_trees(), ..Search::default() };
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
    /// In a branch where it is known to be a pair: the lambdas around that, and its selections there.
    known: Option<(usize, Vec<&'a Term<'a>>)>,
}

#[derive(Default)]
struct Search<'a> {
    /// Each name's place in `open`.
    scope: Scope<usize>,
    open: Vec<Uses<'a>>,
    lambdas: usize,
    found: Splits<'a>,
    is_fused: bool,
    is_trees: bool,
}

impl<'a> Search<'a> {
    fn visit(&mut self, term: &'a Term<'a>, is_field: bool) {
        let (term, lambdas) = (term.bare(), self.lambdas);
        if let Kind::Unary(Unary::Head | Unary::Tail, pair) = term.kind
            && let Some((_, selections)) =
                self.uses_of(pair).and_then(|it| it.known.as_mut()).filter(|it| it.0 == lambdas)
        {
            selections.push(term);
        }
        if let Some(uses) = self.uses_of(term) {
            uses.whole = true;
        } else if let Kind::Unary(operator @ (Unary::Head | Unary::Tail), pair) = term.kind
            && let Some(uses) = self.uses_of(pair).filter(|uses| uses.lambdas == lambdas)
        {
            *if operator == Unary::Head { &mut uses.head } else { &mut uses.tail } = true;
            uses.buried.extend((!is_field).then_some(term));
        } else if let Kind::If(condition, yes, no) = term.kind
            && self.is_fused
        {
            descend(|| {
                self.visit(condition, false);
                let (pair, may_be_nil) = self.first_inspected(condition);
                self.visit_branch(yes, pair.filter(|_| !may_be_nil));
                self.visit_branch(no, pair);
            });
        } else {
            descend(|| self.visit_children(term));
        }
    }

    /// The term that a condition first needs as a list, and whether it allows `nil`.
    fn first_inspected(&self, condition: &'a Term<'a>) -> (Option<&'a Term<'a>>, bool) {
        let (mut term, mut inspected) =
            (condition.bare(), (Some(condition).filter(|_| self.is_trees), true));
        for depth in 0..MOST_SELECTIONS {
            (term, inspected) = match term.kind {
                Kind::Unary(Unary::Head | Unary::Tail, pair) => (pair.bare(), (Some(pair), false)),
                Kind::Unary(Unary::IsNil, list) if depth == 0 => (list.bare(), (Some(list), true)),
                Kind::Binary(_, left, _) => (left.bare(), (None, true)),
                _ => break,
            };
        }
        inspected
    }

    fn visit_branch(&mut self, branch: &'a Term<'a>, pair: Option<&'a Term<'a>>) {
        let lambdas = self.lambdas;
        let pair = pair.filter(|pair| self.uses_of(pair).is_some_and(|uses| uses.known.is_none()));
        if let Some(uses) = pair.and_then(|pair| self.uses_of(pair)) {
            uses.known = Some((lambdas, Vec::new()));
        }
        self.visit(branch, false);
        if let Some((_, selections)) = pair.and_then(|pair| self.uses_of(pair)?.known.take()) {
            let found = self.found.entry(branch.address()).or_default();
            found.extend(selections.into_iter().take(2 * MOST_SELECTIONS));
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
