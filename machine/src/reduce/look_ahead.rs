//! Decides an `if` before it is built.
//!
//! `if c t e` is two routes, which build the condition and both branches, only for most of that to
//! be dropped a few steps later. No one else can see those nodes. So when the condition is a few
//! operations on values already at hand, the machine takes the same steps in its head, counts them,
//! and builds only the branch that is left. With too little fuel, as in a trace, it never does.

use super::Reducer;
use super::routes::{Parts, Side};
use crate::atom::Op;
use crate::integers::small_operation;
use crate::machine::Machine;
use crate::node::Tag;
use crate::word::Word;

/// How many routes deep a condition may be.
const DEPTH: u32 = 3;
/// The most steps that deciding one `if` and entering its branch can take.
pub(super) const MOST_STEPS: u64 = 4 << DEPTH;
/// The most variables.
const WIDTH: usize = 6;

/// `SPREAD[outer][inner]` picks from the set bits of `outer` those that `inner` counts off.
static SPREAD: [[u8; 1 << WIDTH]; 1 << WIDTH] = {
    let mut table = [[0; 1 << WIDTH]; 1 << WIDTH];
    let mut outer = 1_usize;
    while outer < 1 << WIDTH {
        let (lowest, mut inner) = (outer & outer.wrapping_neg(), 0);
        while inner < 1 << WIDTH {
            table[outer][inner] = table[outer ^ lowest][inner >> 1] | (lowest * (inner & 1)) as u8;
            inner += 1;
        }
        outer += 1;
    }
    table
};

pub(super) enum Verdict {
    /// The redex comes to this branch.
    Takes(Side),
    /// The condition starts by evaluating this argument of the spine, which is this redex.
    Needs(usize, Word),
}

/// The route that a side is, if it takes just that side's variables, in terms of the whole spine.
#[inline(always)]
pub(super) fn route_within(side: Side, width: usize, machine: &Machine) -> Option<Parts> {
    let parts = Parts::of(machine.node(side.code).filter(|node| node.is_whole_route())?, machine);
    let row = &SPREAD[side.mask as usize % (1 << WIDTH)];
    let spread = |mask: u32| u32::from(row[mask as usize % (1 << WIDTH)]);
    // Its last variable must be the side's last.
    let last = spread(1 << (parts.width - 1));
    (last > side.mask / 2).then(|| Parts {
        left: Side { mask: spread(parts.left.mask), ..parts.left },
        right: Side { mask: spread(parts.right.mask), ..parts.right },
        width,
        ..parts
    })
}

/// An evaluation that builds nothing, and gives up at the first obstacle.
struct Glance<'m> {
    machine: &'m Machine,
    spine: &'m [Word],
    routes: u64,
    operations: u64,
    /// The variable that stopped it, if nothing had been looked at before.
    obstacle: Option<(usize, Word)>,
    has_looked: bool,
}

impl Glance<'_> {
    #[inline(always)]
    fn value(&mut self, side: Side, depth: u32) -> Option<Word> {
        if side.mask == 0 {
            return self.machine.evaluated(side.code);
        }
        if side.code.as_atom().is_none() {
            return self.route(side, depth.checked_sub(1)?);
        }
        let index = side.mask.is_power_of_two().then(|| side.mask.trailing_zeros() as usize)?;
        let variable = self.machine.value_or_redex(self.spine[self.spine.len() - 1 - 2 * index]);
        let is_first = !std::mem::replace(&mut self.has_looked, true);
        match variable {
            Ok(value) if side.code == Word::I => Some(value),
            Ok(value) => self.unary(side.code, value),
            Err(redex) => {
                let is_strict =
                    [Op::I, Op::IsNil, Op::Head, Op::Tail].iter().any(|&op| side.code.is(op));
                self.obstacle = (is_first && is_strict).then_some((index, redex));
                None
            }
        }
    }

    fn route(&mut self, side: Side, depth: u32) -> Option<Word> {
        let Parts { head, left, right, .. } = route_within(side, 0, self.machine)?;
        self.routes += 1;
        if head == Word::I {
            let is_unary = [Op::IsNil, Op::Head, Op::Tail].iter().any(|&op| left.code.is(op));
            let operand = (is_unary && left.mask == 0).then(|| self.value(right, depth))??;
            return self.unary(left.code, operand);
        }
        let op = head.as_atom().map(|atom| atom.op()).filter(|op| op.is_arithmetic())?;
        let (left, right) = (self.value(left, depth)?, self.value(right, depth)?);
        self.operations += 1;
        small_operation(op, left, right, self.machine.truth)
    }

    #[inline(always)]
    fn unary(&mut self, primitive: Word, operand: Word) -> Option<Word> {
        self.operations += 1;
        if primitive.is(Op::IsNil) {
            return Some(self.machine.truth[usize::from(self.machine.is_nil(operand)?)]);
        }
        let pair = self.machine.node_of(operand, Tag::Pair)?;
        let field = if primitive.is(Op::Head) {
            Some(pair.left())
        } else {
            primitive.is(Op::Tail).then(|| pair.right())
        };
        self.machine.evaluated(field?)
    }
}

impl<const LEDGER: bool> Reducer<'_, LEDGER> {
    /// Tries to decide the `if` that a route would build, and pays for the steps if it can.
    ///
    /// Waiting for a variable keeps the whole spine alive, so it is offered only if `may_wait` and
    /// every variable is still needed.
    #[inline(always)]
    pub(super) fn look_ahead(&mut self, outer: &Parts, may_wait: bool) -> Option<Verdict> {
        if outer.head != Word::I || outer.width > WIDTH {
            return None;
        }
        let inner = route_within(outer.left, outer.width, self.machine)?;
        let tests_nil = inner.head.is(Op::IfNil);
        if !tests_nil && !inner.head.is(Op::If) {
            return None;
        }
        let (machine, spine) = (&*self.machine, &self.stack.words[..self.stack.top]);
        let mut glance =
            Glance { machine, spine, routes: 1, operations: 0, obstacle: None, has_looked: false };
        let Some(condition) = glance.value(inner.left, DEPTH) else {
            let needs_all = outer.left.mask | outer.right.mask == (1 << outer.width) - 1;
            let (index, redex) = glance.obstacle.filter(|_| may_wait && needs_all)?;
            return Some(Verdict::Needs(index, redex));
        };
        let holds = if tests_nil { machine.is_nil(condition) } else { machine.test(condition) }?;
        let Glance { routes, operations, .. } = glance;
        self.fuel -= routes + operations + 1;
        self.machine.note::<LEDGER>(|ledger| ledger.operations += operations);
        Some(Verdict::Takes(if holds { inner.right } else { outer.right }))
    }
}
