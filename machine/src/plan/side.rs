//! How the planner reads the program's graph.
//!
//! A route passes variables to the two *sides* of an application. Each side is a closed piece of code
//! with the variables that it gets, which the planner follows without building any node.

use std::collections::VecDeque;

use crate::bytecode::{Register, Shape};
use crate::heap::Heap;
use crate::layout::{Atom, Direction, Node, Op, Route, Routes, Site, Tag, Word};
use crate::statics::Statics;

/// A route of more variables than this would need too many registers, and is left to the reducer.
const MOST_VARIABLES: usize = 30_000;

/// Where a graph is to be found when a plan runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    /// A value in the program, which the collector never replaces.
    Fixed(Word),
    /// A thunk in the program.
    Thunk(Word),
    /// A thunk that the plan may yet have to build.
    Postponed(usize),
}

impl Operand {
    pub fn fixed(self) -> Option<Word> {
        if let Self::Fixed(word) = self { Some(word) } else { None }
    }
}

/// `code` applied to `variables`: what a route builds on one side of its result.
#[derive(Clone)]
pub(super) struct Side {
    pub code: Operand,
    pub variables: VecDeque<Operand>,
    /// The expression, or else the one around it.
    pub site: Site,
}

impl Side {
    pub fn of(operand: Operand, site: Site) -> Self {
        Self { code: operand, variables: VecDeque::new(), site }
    }
}

/// A lambda, a whole route or a primitive: code that does nothing until it has all its arguments.
#[derive(Clone, Copy)]
pub(crate) struct Callee {
    pub code: Word,
    /// A lambda's term, or else the code itself.
    pub body: Word,
    pub arity: usize,
    /// How many of its first arguments are no source arguments, and so are not calls.
    pub captures: usize,
    /// How many of those it has already: a lambda may have been given a filler to start with.
    pub given: usize,
}

impl Callee {
    /// The calls that it takes to give it so many arguments.
    pub fn calls(self, count: usize) -> i32 {
        count.min(self.arity).saturating_sub(self.captures) as i32
    }
}

/// A route with its parts. Its rule makes `head left right`.
pub(super) struct Parts {
    pub node: Word,
    pub route: Route,
    pub head: Option<Word>,
    pub left: Word,
    pub right: Word,
    pub site: Site,
}

impl Parts {
    /// Deals the variables to the two sides. The larger share stays where it is, so a long chain
    /// of routes costs little for each link.
    pub fn deal(&self, mut variables: VecDeque<Operand>) -> [VecDeque<Operand>; 2] {
        const FEW_RUNS: usize = 8;
        let keeps_left = self.share(|to| to.left) >= self.share(|to| to.right);
        let ways =
            |to: Direction| if keeps_left { (to.left, to.right) } else { (to.right, to.left) };
        let (mut copied, mut start) = (VecDeque::new(), 0);
        let has_few_runs = self.route.runs.len() <= FEW_RUNS;
        for run in &self.route.runs {
            let ((is_kept, is_copied), end) = (ways(run.direction), start + run.count as usize);
            if is_copied {
                copied.extend(variables.range(start..end));
            }
            if has_few_runs && !is_kept {
                variables.drain(start..end);
            } else {
                start = end;
            }
        }
        if !has_few_runs {
            let mut directions = self.route.directions();
            variables.retain(|_| directions.next().is_some_and(|to| ways(to).0));
        }
        if keeps_left { [variables, copied] } else { [copied, variables] }
    }

    /// The primitive that the route applies to its right side, if that is all it does.
    pub fn unary(&self) -> Option<Atom> {
        self.left.as_atom().filter(|_| self.head.is_none() && self.share(|to| to.left) == 0)
    }

    /// The same, if the primitive is a head or tail.
    pub fn selector(&self) -> Option<Atom> {
        self.unary().filter(|atom| atom.word().is_selector())
    }

    /// How many variables go a certain way.
    pub fn share(&self, goes: impl Fn(Direction) -> bool) -> usize {
        let runs = self.route.runs.iter().filter(|run| goes(run.direction));
        runs.map(|run| run.count as usize).sum()
    }
}

/// Reads the program's graph.
#[derive(Clone, Copy)]
pub(crate) struct Combinators<'m> {
    pub heap: &'m Heap,
    pub routes: &'m Routes,
    pub statics: &'m Statics,
}

impl Combinators<'_> {
    pub(super) fn parts(self, node: Word) -> Option<Parts> {
        let outer = self.heap.node(node).filter(Node::is_whole_route)?;
        let inner = self.heap.node(outer.left())?;
        let (atom, head) = match self.heap.node(inner.left()) {
            Some(primed) => (primed.left().as_atom()?, Some(self.heap.resolve(primed.right()))),
            None => (inner.left().as_atom()?, None),
        };
        let route = self
            .routes
            .get(atom)
            .filter(|it| it.primed == head.is_some() && it.width() <= MOST_VARIABLES)?;
        Some(Parts {
            node,
            route,
            head,
            left: inner.right(),
            right: outer.right(),
            site: atom.site(),
        })
    }

    /// Whether a route is that of a `memo`, or of `if c t e`, which is `R (R' if c t) e`.
    pub(super) fn is_conditional(self, parts: &Parts) -> bool {
        let inner = self.parts(parts.left).filter(|_| parts.head.is_none());
        inner.and_then(|inner| inner.head).is_some_and(|it| it.is(Op::If) || it.is(Op::IfNil))
            || parts.head.is_some_and(|it| it.is(Op::Memo))
    }

    /// The route of a cell of a memo's key, if some code is one and has just its own variables.
    pub(super) fn key_cell(self, code: Word, count: usize) -> Option<Parts> {
        self.parts(code).filter(|it| {
            it.route.width() == count && it.head.is_some_and(|it| it.is(Op::StrictPair))
        })
    }

    /// Whether some code is such cells to its end.
    pub(super) fn is_key(self, mut code: Word, mut count: usize) -> bool {
        while let Some(parts) = self.key_cell(code, count) {
            (code, count) = (parts.right, parts.share(|to| to.right));
        }
        code == Word::NIL
    }

    /// Whether some code, given so many variables, only takes heads and tails of one graph.
    pub fn is_path(self, mut code: Word, mut count: usize) -> bool {
        while let Some(parts) = self.parts(code).filter(|_| count > 0) {
            if parts.selector().is_none() || parts.route.width() != count {
                return false;
            }
            (code, count) = (parts.right, parts.share(|to| to.right));
        }
        count == 0 || (count == 1 && (code == Word::I || code.is_selector()))
    }

    /// What some code is, if it can be planned.
    pub fn callee(self, code: Word) -> Option<Callee> {
        let plain = |arity| Callee { code, body: code, arity, captures: arity, given: 0 };
        if let Some(atom) = code.as_atom() {
            return Some(plain(atom.op().arity())).filter(|it| it.arity > 0);
        } else if let Some(parts) = self.parts(code) {
            return Some(plain(parts.route.width()));
        }
        let code = self.heap.resolve(code);
        let filled = self.heap.node_of(code, Tag::Partial).filter(|it| it.right() == Word::UNIT);
        let (code, given) = filled.map_or((code, 0), |filled| (filled.left(), 1));
        let lambda = self.heap.node(code)?;
        let (signature, body) = (self.statics.signature(lambda.lambda()?), lambda.left());
        let (arity, captures) = (signature.arity, signature.captures);
        let is_planned = arity <= MOST_VARIABLES && lambda.code().is_some();
        is_planned.then_some(Callee { code, body, arity, captures, given })
    }

    /// Whether a plan is passed its closure. That of a bare route is only ever called directly.
    pub fn takes_closure(self, shape: Shape) -> bool {
        shape.held > 0 || self.heap.node_of(shape.code, Tag::Lambda).is_some()
    }

    /// The site of a whole route or a primitive.
    pub fn site_of(self, code: Word) -> Site {
        self.parts(code).map(|it| it.site).or(code.as_atom().map(Atom::site)).unwrap_or_default()
    }

    /// If the code is a lambda, how many captures it lacks to be a closure.
    pub fn missing_captures(self, code: Word) -> Option<usize> {
        let lambda = self.callee(code).filter(|it| it.body != it.code)?;
        lambda.captures.min(lambda.arity.checked_sub(1)?).checked_sub(lambda.given)
    }

    /// Whether a function's body has at most so many routes.
    pub fn is_within(self, body: Word, mut routes: usize) -> bool {
        let mut pending = vec![body];
        while let Some(code) = pending.pop() {
            if let Some(parts) = self.parts(code) {
                let Some(fewer) = routes.checked_sub(1) else { return false };
                routes = fewer;
                pending.extend(parts.head.into_iter().chain([parts.left, parts.right]));
            } else if self.missing_captures(code).is_some_and(|captures| captures > 0) {
                pending.extend(self.callee(code).map(|lambda| lambda.body));
            }
        }
        true
    }
}
