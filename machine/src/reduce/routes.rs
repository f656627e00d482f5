//! The rule of `S`, `B`, `C`, their primed and bulk forms, and mixtures of them.

use skink_gc::Edge;

use super::look_ahead::{self, Verdict};
use super::{Reducer, Step};
use crate::atom::{Atom, Op, Site};
use crate::fault::Fault;
use crate::integers::small_operation;
use crate::machine::Machine;
use crate::node::Node;
use crate::route::Masks;
use crate::word::Word;

/// A piece of the program, and which of the spine's arguments it is to be applied to.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub code: Word,
    pub mask: u32,
}

/// A route with its parts: it makes `head left right` of the spine's first `width` arguments.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    /// `I`, unless the route is primed.
    pub head: Word,
    pub left: Side,
    pub right: Side,
    pub width: usize,
    pub site: Site,
}

impl Parts {
    #[inline(always)]
    fn new(atom: Word, head: Word, left: Word, right: Word) -> Self {
        let masks = Masks::of(Atom(atom.0));
        Self {
            head,
            left: Side { code: left, mask: masks.left },
            right: Side { code: right, mask: masks.right },
            width: masks.width,
            site: Atom(atom.0).site(),
        }
    }

    /// Reads a whole route straight from the program's nodes, which saves pushing them.
    #[inline(always)]
    pub fn of(outer: Node, machine: &Machine) -> Self {
        let inner = machine.heap[outer.left().pointer()];
        let (atom, head) = match machine.node(inner.left()) {
            Some(primed) => (primed.left(), primed.right()),
            None => (inner.left(), Word::I),
        };
        Self::new(atom, head, inner.right(), outer.right())
    }
}

impl<const LEDGER: bool> Reducer<'_, LEDGER> {
    /// Takes a route's parts off the spine.
    #[inline(always)]
    pub(super) fn route(&mut self, atom: Atom) -> Step {
        let is_primed = atom.word().is(Op::PrimedRoute);
        let count = 2 + usize::from(is_primed);
        if !self.stack.has(count + Masks::of(atom).width) {
            return Step::Value(atom.word());
        }
        if !self.take_step() {
            return Step::Poll;
        }
        let head = if is_primed { self.stack.argument(0) } else { Word::I };
        let (left, right) = (self.stack.argument(count - 2), self.stack.argument(count - 1));
        self.stack.top -= 2 * count;
        Step::Route(Parts::new(atom.word(), head, left, right))
    }

    /// Overwrites the redex of a route, which is `route` if it was read whole.
    #[inline(always)]
    pub(super) fn apply_route(&mut self, mut parts: Parts, route: Word) -> Result<Step, Fault> {
        let width = parts.width;
        let mut may_wait = route.key().is_some();
        while self.fuel >= look_ahead::MOST_STEPS
            && let Some(verdict) = self.look_ahead(&parts, may_wait)
        {
            let branch = match verdict {
                Verdict::Takes(branch) => branch,
                Verdict::Needs(index, redex) => {
                    self.fuel += 1;
                    return Ok(self.wait(route, width, index, redex));
                }
            };
            let Some(next) = look_ahead::route_within(branch, width, self.machine) else {
                return self.become_side(branch, width, parts.site);
            };
            (parts, may_wait) = (next, false);
            self.fuel -= 1;
        }

        let Parts { head, site, .. } = parts;
        let (left, right) = (self.carry(parts.left, site), self.carry(parts.right, site));
        if head == Word::I {
            return Ok(self.rewrite(width, left, right, site));
        }
        // An operation that is ready need not be built first. It is still a step of its own.
        if let Some(operation) = head.as_atom().filter(|_| self.fuel > 0) {
            if head.is(Op::Pair) {
                self.fuel -= 1;
                return Ok(self.construct(width, Node::pair(left, right), operation.site()));
            }
            let [left, right] = [left, right].map(|it| self.machine.past_indirection(it));
            if let Some(result) = small_operation(operation.op(), left, right, self.machine.truth) {
                self.fuel -= 1;
                return Ok(self.conclude(width, result));
            }
        }
        let function = self.machine.allocate::<LEDGER>(Node::app(head, left, site), site);
        self.rewrite(width, function, right, site);
        Ok(Step::Head(if self.stack.try_push([function, left]) { head } else { function }))
    }

    /// Overwrites the redex with one side alone.
    #[inline(always)]
    fn become_side(&mut self, side: Side, width: usize, site: Site) -> Result<Step, Fault> {
        match side.mask.checked_ilog2() {
            Some(last) if side.code != Word::I => {
                let function = self.carry(Side { mask: side.mask ^ 1 << last, ..side }, site);
                Ok(self.rewrite(width, function, self.stack.argument(last as usize), site))
            }
            _ => {
                let graph = self.carry(side, site);
                self.redirect(width, graph)
            }
        }
    }

    /// Applies one side of a route to its variables.
    #[inline(always)]
    fn carry(&mut self, Side { mut code, mut mask }: Side, site: Site) -> Word {
        let site = self.machine.site_of_code::<LEDGER>(code, site);
        while mask != 0 {
            let variable = self.stack.argument(mask.trailing_zeros() as usize);
            code = self.machine.pass::<LEDGER>(code, variable, site);
            mask &= mask - 1;
        }
        code
    }
}
