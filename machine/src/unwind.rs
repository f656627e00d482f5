//! The reduction loop: unwind the spine to its head, apply the head's rule, repeat.

use skink_gc::Edge;

use crate::atom::{Atom, Op, Site};
use crate::fault::{Expected, Fault};
use crate::machine::{Control, Exit, Host, Machine};
use crate::node::{Node, Signature, Tag};
use crate::route::Masks;
use crate::stack::{Continuation, Frame};
use crate::word::Word;

/// What came of trying a rule.
pub(crate) enum Step {
    /// Go on unwinding from here.
    Head(Word),
    /// The head is a value, or a function short of arguments.
    Stop,
    /// The rule is ready, but there is no fuel.
    Poll,
}

impl Machine {
    pub(crate) fn unwind<const LEDGER: bool>(
        &mut self,
        mut head: Word,
        host: &mut dyn Host,
    ) -> Result<Exit, Fault> {
        loop {
            let step = if let Some(key) = head.key() {
                let node = self.heap[key];
                if node.is(Tag::App) || node.is(Tag::Partial) {
                    self.push_application(head, node.right())?;
                    head = node.left();
                    continue;
                }
                match node.tag() {
                    Tag::Indirection => Step::Head(node.left()),
                    Tag::Lambda => self.enter_lambda::<LEDGER>(node),
                    Tag::Busy | Tag::Hole => return Err(self.loop_at(node)),
                    Tag::Thunk | Tag::Selector => return Ok(self.enter_thunk_from_spine(head)),
                    Tag::Closure => match self.call_from_spine(head) {
                        Some(exit) => return Ok(exit),
                        None => Step::Stop,
                    },
                    _ => Step::Stop,
                }
            } else if head.is(Op::Route) {
                self.route::<LEDGER, false>(Atom(head.0))
            } else if head.is(Op::PrimedRoute) {
                self.route::<LEDGER, true>(Atom(head.0))
            } else if let Some(atom) = head.as_atom() {
                self.primitive::<LEDGER>(atom, host)?
            } else {
                Step::Stop
            };
            head = match step {
                Step::Head(next) => next,
                Step::Poll => return Ok(Exit::Poll(Control::Unwind(head))),
                Step::Stop => {
                    let value = if self.stack.arguments() == 0 { head } else { self.settle(head)? };
                    match self.deliver(value) {
                        Control::Unwind(next) => next,
                        other => return Ok(Exit::Continue(other)),
                    }
                }
            };
        }
    }

    #[inline(always)]
    pub(crate) fn push_application(&mut self, node: Word, argument: Word) -> Result<(), Fault> {
        let top = self.stack.top;
        if top + 2 > self.stack.words.len() {
            self.lengthen_spine(node)?;
        }
        self.stack.words[top..top + 2].copy_from_slice(&[node, argument]);
        self.stack.top = top + 2;
        Ok(())
    }

    /// A spine with more applications than the heap has nodes runs round a cycle, as `x = x a` does.
    #[cold]
    fn lengthen_spine(&mut self, node: Word) -> Result<(), Fault> {
        if self.stack.arguments() > self.heap.old() + self.heap.young() {
            return Err(self.loop_at(self.heap[node.pointer()]));
        }
        if self.stack.top - self.stack.base > Frame::MAX_DISTANCE / 2 {
            return Err(Fault::HeapLimit);
        }
        self.stack.grow(self.stack.top + 2);
        Ok(())
    }

    #[cold]
    pub(crate) fn loop_at(&self, node: Node) -> Fault {
        Fault::Loop(match node.tag() {
            Tag::Hole => self.code.site(node.info() as usize),
            _ => Site(node.info()),
        })
    }

    /// Finishes a spine on which no rule applies: it is a partial application, or an error.
    fn settle(&mut self, head: Word) -> Result<Word, Fault> {
        let is_function = match head.as_atom() {
            Some(atom) => !matches!(atom.op(), Op::Nil | Op::False | Op::True | Op::Unit),
            None => self.is_function(head),
        };
        if !is_function {
            let site = Site(self.heap[self.stack.application(0).pointer()].info());
            return Err(Expected::Function.but(head, site));
        }
        for index in 0..self.stack.arguments() {
            self.heap.slot(self.stack.application(index).pointer()).retag(Tag::Partial);
        }
        Ok(self.stack.words[self.stack.base])
    }

    /// A lambda's mark lets its term run only when every argument is there.
    #[inline(always)]
    fn enter_lambda<const LEDGER: bool>(&mut self, lambda: Node) -> Step {
        let signature = Signature::of(&lambda);
        let is_saturated = self.stack.arguments() >= signature.arity;
        if is_saturated && signature.stepwise && !self.take_step() {
            return Step::Poll;
        }
        if LEDGER {
            self.count_calls(signature);
        }
        if !is_saturated {
            return Step::Stop;
        }
        if signature.stepwise {
            self.copy_spine::<LEDGER>(lambda.left(), signature.arity);
        }
        Step::Head(lambda.left())
    }

    /// Overwrites a call with the lambda's term, applied afresh to the same arguments.
    fn copy_spine<const LEDGER: bool>(&mut self, term: Word, arity: usize) {
        let root = self.stack.application(arity - 1).pointer();
        let site = Site(self.heap[root].info());
        let mut function = term;
        for index in 0..arity - 1 {
            let application = Node::app(function, self.stack.argument(index), site);
            function = self.allocate::<LEDGER>(application, site);
            self.stack.words[self.stack.top - 2 - 2 * index] = function;
        }
        self.heap.overwrite(root, Node::app(function, self.stack.argument(arity - 1), site));
    }

    /// Takes the fuel for one step, if there is any.
    #[inline(always)]
    pub(crate) fn take_step(&mut self) -> bool {
        let has_fuel = self.fuel > 0;
        if has_fuel {
            self.fuel -= 1;
        }
        has_fuel
    }

    /// The rule of `S`, `B`, `C`, their primed and bulk forms, and mixtures of them.
    #[inline(always)]
    fn route<const LEDGER: bool, const PRIMED: bool>(&mut self, atom: Atom) -> Step {
        let masks = Masks::of(atom);
        let first_variable = 2 + usize::from(PRIMED);
        let arity = first_variable + masks.width;
        if self.stack.arguments() < arity {
            return Step::Stop;
        }
        if !self.take_step() {
            return Step::Poll;
        }
        let site = atom.site();
        let mut left = self.carry::<LEDGER>(first_variable - 2, first_variable, masks.left, site);
        let right = self.carry::<LEDGER>(first_variable - 1, first_variable, masks.right, site);
        if PRIMED {
            left = self.pass::<LEDGER>(self.stack.argument(0), left, site);
        }
        self.rewrite(arity, left, right, site)
    }

    /// Applies one side of a route to the variables that its mask selects.
    #[inline(always)]
    fn carry<const LEDGER: bool>(
        &mut self,
        side: usize,
        first_variable: usize,
        mut mask: u32,
        site: Site,
    ) -> Word {
        let mut code = self.stack.argument(side);
        let site = self.site_of_code::<LEDGER>(code, site);
        while mask != 0 {
            let variable = self.stack.argument(first_variable + mask.trailing_zeros() as usize);
            code = self.pass::<LEDGER>(code, variable, site);
            mask &= mask - 1;
        }
        code
    }

    /// Builds an application, unless it would be `I x`.
    #[inline(always)]
    pub(crate) fn pass<const LEDGER: bool>(&mut self, code: Word, to: Word, site: Site) -> Word {
        if code == Word::I { to } else { self.allocate::<LEDGER>(Node::app(code, to, site), site) }
    }

    pub(crate) fn wide_route<const LEDGER: bool>(&mut self, atom: Atom) -> Step {
        let route = self.wide_routes[atom.payload() as usize].clone();
        let arity = route.arity();
        if self.stack.arguments() < arity {
            return Step::Stop;
        }
        if !self.take_step() {
            return Step::Poll;
        }
        self.poll_soon();
        let arguments: Vec<Word> = (0..arity).map(|index| self.stack.argument(index)).collect();
        let [left, right] = self.distribute::<LEDGER>(&route, &arguments, atom.site());
        self.rewrite(arity, left, right, atom.site())
    }

    /// Overwrites a redex with an application, which stays on the spine.
    #[inline(always)]
    pub(crate) fn rewrite(&mut self, arity: usize, left: Word, right: Word, site: Site) -> Step {
        self.stack.top -= 2 * (arity - 1);
        self.heap.overwrite(self.stack.application(0).pointer(), Node::app(left, right, site));
        self.stack.set_argument(0, right);
        Step::Head(left)
    }

    /// Overwrites a redex with an indirection to a graph that already exists.
    #[inline(always)]
    pub(crate) fn redirect(&mut self, arity: usize, target: Word) -> Result<Step, Fault> {
        let target = self.resolve(target);
        let root = self.stack.pop_redex(arity);
        if target == root {
            return Err(self.loop_at(self.heap[root.pointer()]));
        }
        self.heap.overwrite(root.pointer(), Node::indirection(target));
        Ok(Step::Head(target))
    }

    /// Makes a redex a black hole, and turns to evaluating one of its arguments.
    #[inline(always)]
    pub(crate) fn await_operand(&mut self, atom: Atom, arity: usize, index: usize) -> Step {
        self.heap.slot(self.stack.application(arity - 1).pointer()).retag(Tag::Busy);
        let operand = self.stack.argument(index);
        self.stack.push(atom.word());
        self.stack.suspend(Continuation::Operand(index));
        Step::Head(operand)
    }
}
