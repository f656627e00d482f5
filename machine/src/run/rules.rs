//! The reduction rule of each combinator and primitive. [`Op`] states each rule as an equation.

use super::reduce::Step;
use crate::fault::{Expected, Fault};
use crate::heap::{Activity, small_operation};
use crate::host::Host;
use crate::layout::{Atom, Direction, Masks, Node, Op, Site, Tag, Word};
use crate::machine::Machine;

impl Machine {
    #[inline(always)]
    pub(super) fn primitive(&mut self, atom: Atom, host: &mut dyn Host) -> Result<Step, Fault> {
        let (op, site) = (atom.op(), atom.site());
        let arity = self.program.routes.arity(atom);
        if arity == 0 || self.thread.stack.arguments() < arity {
            return Ok(Step::Value(atom.word()));
        } else if op == Op::Unbound {
            return Err(Fault::Unbound(site));
        }
        let (mut a, mut b) =
            (self.thread.stack.argument(0), self.thread.stack.argument(1.min(arity - 1)));
        for ((index, operand), is_strict) in
            [&mut a, &mut b].into_iter().enumerate().zip(op.evaluates())
        {
            match is_strict.then(|| self.heap.value_or_redex(*operand)) {
                Some(Ok(value)) => *operand = value,
                Some(Err(redex)) => return Ok(self.wait_for(atom.word(), arity, index, redex)),
                None => {}
            }
        }
        if !self.thread.take_step() {
            return Ok(Step::Poll);
        }
        self.heap.set_beacon(Activity::Rule(site));
        let stuck = |expected: Expected| expected.but(a, site);
        match op {
            Op::Route | Op::PrimedRoute | Op::WideRoute => {
                let [left, right] =
                    self.distribute(atom, |machine, index| machine.thread.stack.argument(index));
                Ok(self.rewrite(arity, left, right, site))
            }
            Op::I | Op::K => self.redirect(arity, a),
            Op::Y => Ok(self.rewrite(1, a, self.thread.stack.application(0), site)),
            Op::Alike | Op::Same | Op::SameField => {
                self.heap.note(|ledger| ledger.count(0, u64::from(op != Op::SameField)));
                let result = self.equality(atom, [a, b], host)?;
                self.redirect(2, result)
            }
            Op::Not => {
                let holds = self.test(a).ok_or_else(|| stuck(Expected::Boolean))?;
                self.conclude(1, self.program.truth[usize::from(!holds)])
            }
            Op::IsNil => {
                let is_nil = self.heap.is_nil(a).ok_or_else(|| stuck(Expected::List))?;
                self.conclude(1, self.program.truth[usize::from(is_nil)])
            }
            Op::Head | Op::Tail => {
                let pair = self.heap.node_of(a, Tag::Pair).ok_or_else(|| stuck(Expected::Pair))?;
                self.conclude(1, if op == Op::Head { pair.left() } else { pair.right() })
            }
            Op::Picked => self.conclude(1, a),
            Op::If | Op::IfNil => {
                let holds = match op {
                    Op::If => self.test(a).ok_or_else(|| stuck(Expected::Condition))?,
                    _ => self.heap.is_nil(a).ok_or_else(|| stuck(Expected::List))?,
                };
                self.redirect(3, if holds { b } else { self.thread.stack.argument(2) })
            }
            Op::Pair | Op::StrictPair => Ok(self.construct(2, Node::pair(a, b), site)),
            Op::Strict | Op::StrictApply => Ok(self.rewrite(2, a, b, site)),
            Op::Memo => {
                let mut key = self.heap.key_of(a);
                let found = self.heap.recall(&mut key.clone());
                if found == Word::UNIT {
                    self.heap.memorize(&mut key, b);
                }
                self.redirect(2, if found == Word::UNIT { b } else { found })
            }
            Op::Box => Ok(self.construct(2, Node::new(Tag::Plain, a, b), site)),
            Op::Unbox => {
                let boxed = self.heap.node_of(b, Tag::Plain).filter(|it| it.left() == a);
                self.redirect(2, boxed.ok_or_else(|| Expected::Box.but(b, site))?.right())
            }
            Op::Seq if a == Word::UNIT => {
                self.heap.note(|ledger| ledger.count_call(site));
                self.redirect(2, b)
            }
            Op::Seq => self.redirect(2, b),
            Op::Watch => {
                host.watch(self, a, b);
                self.redirect(2, b)
            }
            Op::Tie => {
                self.heap.note(|ledger| ledger.count(-1, 0));
                Ok(self.rewrite(2, a, b, site))
            }
            Op::Delay => Ok(self.construct(1, Node::new(Tag::Delayed, a, Word::ZERO), site)),
            Op::Force => match self.heap.node_of(a, Tag::Delayed) {
                Some(delayed) => Ok(self.rewrite(1, delayed.left(), Word::UNIT, site)),
                None => self.redirect(1, a),
            },
            _ => {
                let result = match small_operation(op, a, b, self.program.truth) {
                    None => self.integer_operation(op, a, b, site)?,
                    small => small,
                };
                let Some(result) = result else { return Ok(Step::Poll) };
                self.conclude(2, result)
            }
        }
    }

    /// The truth of a value, if it is a condition in the program's language.
    #[inline(always)]
    pub(crate) fn test(&self, value: Word) -> Option<bool> {
        match self.program.truth {
            [no, _] if value == no => Some(false),
            [_, yes] if value == yes => Some(true),
            _ => (!self.settings.booleans && self.heap.is_integer(value)).then_some(true),
        }
    }

    /// Builds the two halves of a route's result. `argument` gives the rule's arguments, from 0.
    #[inline(always)]
    pub(crate) fn distribute(
        &mut self,
        route: Atom,
        argument: impl Fn(&Self, usize) -> Word,
    ) -> [Word; 2] {
        let (site, first) = (route.site(), usize::from(self.program.routes.is_primed(route)));
        let mut sides = [argument(self, first), argument(self, first + 1)];
        let sites = sides.map(|code| self.heap.site_of_code(code, site));
        let mut send = |machine: &mut Self, (index, to): (usize, Direction)| {
            let variable = argument(machine, first + 2 + index);
            for side in (0..2).filter(|&side| [to.left, to.right][side]) {
                sides[side] = machine.pass(sides[side], variable, sites[side]);
            }
        };
        if route.op() != Op::WideRoute {
            Masks::of(route).directions().enumerate().for_each(|variable| send(self, variable));
        } else if let Some(wide) = self.program.routes.get(route) {
            self.thread.poll_soon();
            wide.directions().enumerate().for_each(|variable| send(self, variable));
        }
        let head = if first == 1 { argument(self, 0) } else { Word::I };
        [self.pass(head, sides[0], site), sides[1]]
    }

    /// Builds an application, unless it would be `I x`.
    #[inline(always)]
    fn pass(&mut self, code: Word, to: Word, site: Site) -> Word {
        if code == Word::I { to } else { self.heap.allocate_at(Node::app(code, to, site), site) }
    }

    /// The graph for the equality of any two values. Comparing the fields of pairs is more graph,
    /// so its depth costs only heap.
    fn equality(
        &mut self,
        atom: Atom,
        [left, right]: [Word; 2],
        host: &mut dyn Host,
    ) -> Result<Word, Fault> {
        let site = atom.site();
        if let Some(open) =
            [left, right].into_iter().find(|&it| self.heap.as_variable(it).is_some())
        {
            return Err(Expected::Integer.but(open, site));
        }
        let equal = match (self.heap.node(left), self.heap.node(right)) {
            (Some(left), Some(right))
                if left.is(Tag::Pair) && right.is(Tag::Pair) && atom.op() != Op::Alike =>
            {
                let heads = self.field_equality(left.left(), right.left(), site);
                let tails = self.field_equality(left.right(), right.right(), site);
                return Ok(self.heap.apply_all(
                    Op::If.at(site),
                    &[heads, tails, Word::FALSE],
                    site,
                ));
            }
            (Some(_), Some(_)) => host.alike(self, left, right)?,
            _ => left == right,
        };
        Ok(self.program.truth[usize::from(equal)])
    }

    fn field_equality(&mut self, left: Word, right: Word, site: Site) -> Word {
        let fields =
            [left, right].map(|field| self.heap.apply_all(Op::Force.at(site), &[field], site));
        self.heap.apply_all(Op::SameField.at(site), &fields, site)
    }
}
