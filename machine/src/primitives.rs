//! The rules of everything but routes. Each is stated beside its [`Op`].

use crate::atom::{Atom, Op, Site};
use crate::fault::{Expected, Fault};
use crate::integers::small_operation;
use crate::machine::{Host, Machine};
use crate::node::{Node, Tag};
use crate::unwind::Step;
use crate::word::Word;

impl Machine {
    #[inline(always)]
    pub(crate) fn primitive<const LEDGER: bool>(
        &mut self,
        atom: Atom,
        host: &mut dyn Host,
    ) -> Result<Step, Fault> {
        let site = atom.site();

        // Binds a rule's arguments, evaluating those marked `!`, and pays for the step.
        macro_rules! rule {
            ($arity:literal $(, !$value:ident = $strict:literal)* $(; $($graph:ident = $lazy:literal),*)?) => {
                if self.stack.arguments() < $arity {
                    return Ok(Step::Stop);
                }
                $(let Some($value) = self.evaluated(self.stack.argument($strict)) else {
                    return Ok(self.await_operand(atom, $arity, $strict));
                };)*
                $($(let $graph = self.stack.argument($lazy);)*)?
                if !self.take_step() {
                    return Ok(Step::Poll);
                }
            };
        }
        // A copy of the rule for each operator, so that the loop dispatches only once.
        macro_rules! arithmetic {
            ($op:expr) => {{
                rule!(2, !left = 0, !right = 1);
                let result = match small_operation($op, left, right, self.truth) {
                    Some(result) => result,
                    None => self.integer_operation($op, left, right, site)?,
                };
                Ok(self.conclude::<LEDGER>(2, result))
            }};
        }

        match atom.op() {
            Op::Add => arithmetic!(Op::Add),
            Op::Subtract => arithmetic!(Op::Subtract),
            Op::Less => arithmetic!(Op::Less),
            Op::Equal => arithmetic!(Op::Equal),
            op @ (Op::Multiply | Op::Divide | Op::Remainder | Op::Greater | Op::And | Op::Or) => {
                arithmetic!(op)
            }
            Op::Alike | Op::Same | Op::SameField => {
                rule!(2, !left = 0, !right = 1);
                self.compare::<LEDGER>(atom, left, right, host)
            }
            Op::Not => {
                rule!(1, !operand = 0);
                let truth =
                    self.test(operand).ok_or_else(|| Expected::Boolean.but(operand, site))?;
                Ok(self.conclude::<LEDGER>(1, self.truth[usize::from(!truth)]))
            }
            Op::IsNil => {
                rule!(1, !list = 0);
                let is_nil = self.is_nil(list).ok_or_else(|| Expected::List.but(list, site))?;
                Ok(self.conclude::<LEDGER>(1, self.truth[usize::from(is_nil)]))
            }
            op @ (Op::Head | Op::Tail) => {
                rule!(1, !operand = 0);
                let pair = self.node_of(operand, Tag::Pair);
                let pair = pair.ok_or_else(|| Expected::Pair.but(operand, site))?;
                self.note::<LEDGER>(|ledger| ledger.operations += 1);
                self.redirect(1, if op == Op::Head { pair.left() } else { pair.right() })
            }
            Op::Picked => {
                rule!(1; field = 0);
                self.note::<LEDGER>(|ledger| ledger.operations += 1);
                self.redirect(1, field)
            }
            Op::If => {
                rule!(3, !condition = 0);
                let truth = self.test(condition);
                let truth = truth.ok_or_else(|| Expected::Condition.but(condition, site))?;
                self.redirect(3, self.stack.argument(if truth { 1 } else { 2 }))
            }
            Op::IfNil => {
                rule!(3, !tree = 0);
                let is_nil = self.is_nil(tree).ok_or_else(|| Expected::List.but(tree, site))?;
                self.redirect(3, self.stack.argument(if is_nil { 1 } else { 2 }))
            }
            Op::Pair => {
                rule!(2; head = 0, tail = 1);
                Ok(self.construct::<LEDGER>(2, Node::pair(head, tail), site))
            }
            Op::StrictPair => {
                rule!(2, !head = 0, !tail = 1);
                Ok(self.construct::<LEDGER>(2, Node::pair(head, tail), site))
            }
            Op::Strict => {
                rule!(2, !argument = 1; function = 0);
                Ok(self.rewrite(2, function, argument, site))
            }
            Op::StrictApply => {
                rule!(2, !function = 0, !argument = 1);
                Ok(self.rewrite(2, function, argument, site))
            }
            Op::Seq => {
                rule!(2, !_first = 0; second = 1);
                self.redirect(2, second)
            }
            Op::Tie => {
                rule!(2, !function = 0; knot = 1);
                self.note::<LEDGER>(|ledger| ledger.calls -= 1);
                Ok(self.rewrite(2, function, knot, site))
            }
            Op::Delay => {
                rule!(1; function = 0);
                let delayed = Node::new(Tag::Delayed, 0, function, Word::ZERO);
                Ok(self.construct::<LEDGER>(1, delayed, site))
            }
            Op::Force => {
                rule!(1, !value = 0);
                match self.node_of(value, Tag::Delayed) {
                    Some(delayed) => Ok(self.rewrite(1, delayed.left(), Word::UNIT, site)),
                    None => self.redirect(1, value),
                }
            }
            Op::I => {
                rule!(1; kept = 0);
                self.redirect(1, kept)
            }
            Op::K => {
                rule!(2; kept = 0);
                self.redirect(2, kept)
            }
            Op::Y => {
                rule!(1; function = 0);
                Ok(self.rewrite(1, function, self.stack.application(0), site))
            }
            Op::WideRoute => Ok(self.wide_route::<LEDGER>(atom)),
            Op::Unbound => Err(Fault::Unbound(site)),
            Op::Route | Op::PrimedRoute | Op::Nil | Op::False | Op::True | Op::Unit => {
                Ok(Step::Stop)
            }
        }
    }

    /// Overwrites an operation with its result.
    #[inline(always)]
    fn conclude<const LEDGER: bool>(&mut self, arity: usize, result: Word) -> Step {
        self.note::<LEDGER>(|ledger| ledger.operations += 1);
        let root = self.stack.pop_redex(arity);
        self.heap.overwrite(root.pointer(), Node::indirection(result));
        Step::Head(result)
    }

    /// Overwrites a redex with a constructor.
    #[inline(always)]
    fn construct<const LEDGER: bool>(&mut self, arity: usize, node: Node, site: Site) -> Step {
        let root = self.stack.pop_redex(arity);
        self.heap.overwrite(root.pointer(), node);
        self.note::<LEDGER>(|ledger| ledger.transfer(root, site));
        Step::Head(root)
    }

    /// The truth of a value, if it is a condition in the program's language.
    #[inline(always)]
    pub(crate) fn test(&self, value: Word) -> Option<bool> {
        match self.truth {
            [_, yes] if value == yes => Some(true),
            [no, _] if value == no => Some(false),
            _ => (!self.settings.booleans && self.is_integer(value)).then_some(true),
        }
    }

    /// Whether a value is `nil`, if it is `nil` or a pair.
    #[inline(always)]
    pub(crate) fn is_nil(&self, value: Word) -> Option<bool> {
        if value == Word::NIL { Some(true) } else { self.node_of(value, Tag::Pair).map(|_| false) }
    }

    /// The equality of any two values. Forcing pairs is more graph, so its depth costs only heap.
    fn compare<const LEDGER: bool>(
        &mut self,
        atom: Atom,
        left: Word,
        right: Word,
        host: &mut dyn Host,
    ) -> Result<Step, Fault> {
        let site = atom.site();
        if atom.op() != Op::SameField {
            self.note::<LEDGER>(|ledger| ledger.operations += 1);
        }
        let equal = match (self.node(left), self.node(right)) {
            (Some(left), Some(right))
                if left.is(Tag::Pair) && right.is(Tag::Pair) && atom.op() != Op::Alike =>
            {
                let heads = self.compare_fields(left.left(), right.left(), site);
                let tails = self.compare_fields(left.right(), right.right(), site);
                let both = self.apply_all(Op::If.at(site), &[heads, tails], site);
                return Ok(self.rewrite(2, both, Word::FALSE, site));
            }
            (Some(_), Some(_)) => host.alike(self, left, right)?,
            _ => left == right,
        };
        self.redirect(2, self.truth[usize::from(equal)])
    }

    fn compare_fields(&mut self, left: Word, right: Word, site: Site) -> Word {
        let fields = [left, right].map(|field| self.apply_all(Op::Force.at(site), &[field], site));
        self.apply_all(Op::SameField.at(site), &fields, site)
    }
}
