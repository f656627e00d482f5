//! α-equivalence: whether two terms are the same apart from the names of their binders.

use hashbrown::HashSet;

use super::free::SMALL_WALK;
use super::{Kind, Name, Scope, Term};
use crate::syntax::descend;

/// Whether two terms differ only in the names of their binders, their annotations and their spans.
pub(crate) fn alpha_equivalent<'a, 'b>(left: &'a Term<'a>, right: &'b Term<'b>) -> bool {
    Comparison::default().compare(left, right).is_some()
}

#[derive(Default)]
struct Comparison {
    /// The depth of each binder, on either side.
    left: Scope<usize>,
    right: Scope<usize>,
    /// Pairs of subterms that matched without the help of any binder around them.
    matched: HashSet<(usize, usize)>,
    /// The free names met so far. `matched` holds wherever none of them is bound.
    free: HashSet<Name>,
    steps: usize,
}

impl Comparison {
    /// If the terms match, gives the depth of the outermost binder that they refer to.
    fn compare<'a, 'b>(&mut self, left: &'a Term<'a>, right: &'b Term<'b>) -> Option<usize> {
        let (left, right) = (left.bare(), right.bare());
        if let (Kind::Var(left), Kind::Var(right)) = (left.kind, right.kind) {
            return self.variables(left, right);
        }
        if !same_form(left, right) {
            return None;
        }
        let (depth, mut outermost) = (self.left.depth(), usize::MAX);
        let pair = (left.address(), right.address());
        if self.matched.contains(&pair) && self.free.iter().all(|&name| self.is_free(name)) {
            return Some(outermost);
        }
        self.steps += 1;
        for ((left_name, left), (right_name, right)) in left.children().zip(right.children()) {
            if let (Some(left_name), Some(right_name)) = (left_name, right_name) {
                self.left.bind(left_name, depth);
                self.right.bind(right_name, depth);
            }
            outermost = outermost.min(descend(|| self.compare(left, right))?);
            self.left.unwind(depth);
            self.right.unwind(depth);
        }
        if outermost >= depth && self.steps > SMALL_WALK && left.children().next().is_some() {
            self.matched.insert(pair);
        }
        Some(outermost)
    }

    fn variables(&mut self, left: Name, right: Name) -> Option<usize> {
        match (self.left.get(left), self.right.get(right)) {
            (Some(left), Some(right)) if left == right => Some(*left),
            (None, None) if left == right => {
                self.free.insert(left);
                Some(usize::MAX)
            }
            _ => None,
        }
    }

    fn is_free(&self, name: Name) -> bool {
        self.left.get(name).is_none() && self.right.get(name).is_none()
    }
}

/// Whether two terms agree in all but their names and subterms.
fn same_form(left: &Term, right: &Term) -> bool {
    use Kind::*;
    match (left.kind, right.kind) {
        (Int(left), Int(right)) => left == right,
        (Bool(left), Bool(right)) => left == right,
        (Unary(left, _), Unary(right, _)) => left == right,
        (Binary(left, ..), Binary(right, ..)) => left == right,
        (Match(left, ..), Match(right, ..)) => left == right,
        (Unit, Unit) | (Tuple(..), Tuple(..)) => true,
        (Nil, Nil) | (Lambda(..), Lambda(..)) | (Apply(..), Apply(..)) | (Let(..), Let(..)) => true,
        (Fix(_), Fix(_)) | (Group(_), Group(_)) | (If(..), If(..)) | (Pair(..), Pair(..)) => true,
        _ => false,
    }
}
