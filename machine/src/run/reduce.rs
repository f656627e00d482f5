//! The one-step reducer: unwind the spine to its head, apply the head's rule, repeat.
//!
//! This is the machine's definition. It runs the `ski` and `turner` bases and every trace. In other
//! runs it hands whatever has code to the interpreter, and does what is left.

use skink_gc::Edge;

use crate::bytecode::{Shape, routines};
use crate::fault::{Expected, Fault};
use crate::heap::Activity;
use crate::host::Host;
use crate::layout::{Continuation, Frame, Header, Node, Op, Procedure, Site, Tag, Word};
use crate::machine::Machine;
use crate::statics::Signature;
use crate::thread::{Control, Exit};

/// What came of trying a rule.
pub(super) enum Step {
    /// Go on unwinding from here.
    Head(Word),
    /// The head is this value, or a function short of arguments.
    Value(Word),
    /// The rule is ready, but there is no fuel.
    Poll,
    /// The interpreter takes over.
    Leave(Exit),
}

impl Machine {
    /// Reduces the spine that is the topmost segment, until the interpreter or the driver is needed.
    pub(crate) fn unwind(&mut self, mut head: Word, host: &mut dyn Host) -> Result<Exit, Fault> {
        loop {
            let step = self
                .step(head, host)
                .inspect_err(|_| self.thread.control = Control::Unwind(head))?;
            head = match step {
                Step::Head(next) => next,
                Step::Poll => return Ok(Exit::Poll(Control::Unwind(head))),
                Step::Leave(exit) => return Ok(exit),
                Step::Value(value) => {
                    let settled = self.settle(value);
                    let value =
                        settled.inspect_err(|_| self.thread.control = Control::Unwind(value))?;
                    let Continuation::Operand { arity, index } =
                        self.thread.stack.frame().continuation()
                    else {
                        return Ok(Exit::Continue(Control::Return(value)));
                    };
                    self.thread.stack.resume();
                    self.thread.stack.end_wait(&mut self.heap, arity, index, value)
                }
            };
        }
    }

    #[inline(always)]
    fn step(&mut self, head: Word, host: &mut dyn Host) -> Result<Step, Fault> {
        let Some(node) = self.heap.node(head) else {
            return head.as_atom().map_or(Ok(Step::Value(head)), |atom| self.primitive(atom, host));
        };
        if node.code().is_some()
            && let Some(step) = self.run_code(head, node)
        {
            return Ok(step);
        }
        Ok(match node.tag() {
            Tag::App | Tag::Partial => {
                if self.thread.stack.top + 2 > self.thread.stack.words.len() {
                    self.check_spine(head)?;
                }
                self.thread.stack.push(head);
                self.thread.stack.push(node.right());
                Step::Head(node.left())
            }
            Tag::Indirection => Step::Head(node.left()),
            Tag::Lambda if let Some(it) = self.program.signature_of(&node) => {
                self.lambda(head, node, it)
            }
            Tag::BlackHole => return Err(self.loop_at(head)),
            Tag::Suspended => Step::Head(self.thread.wake(&mut self.heap, head)),
            Tag::Input if self.thread.take_step() => {
                self.heap.set_beacon(Activity::Host);
                let graph = host.read(self, [node.left(), node.right()])?;
                self.heap.tie(head, graph);
                Step::Head(head)
            }
            Tag::Input => Step::Poll,
            _ => Step::Value(head),
        })
    }

    /// Leaves a thunk, or a function that has its arguments, to its procedure.
    fn run_code(&mut self, head: Word, node: Node) -> Option<Step> {
        if node.is_runnable() {
            return Some(Step::Leave(self.enter_from_spine(head)));
        } else if !node.is_value() || self.thread.stack.arguments() == 0 {
            return node.is_value().then_some(Step::Value(head));
        }
        let procedure = if node.is_whole_route() {
            let taken = self.program.combinators(&self.heap).callee(head)?.arity;
            if self.thread.stack.arguments() < taken {
                return Some(Step::Value(head));
            }
            self.program.plan_for(&self.heap, Shape { code: head, held: 0, taken: taken as u32 })
        } else if self.heap.counts_calls() && !node.is(Tag::Closure) {
            // Only the lambda's own rule knows which of the arguments have been counted.
            return None;
        } else {
            node.code()?
        };
        let arity = self.program.code.entries[procedure.index()].arity as usize;
        if !(1..=self.thread.stack.arguments()).contains(&arity) {
            return None;
        }
        let header = match node.is(Tag::Closure) {
            true => node.header(),
            false => Header::with_site(
                Tag::App,
                self.site_of_redex(self.thread.stack.application(arity - 1)),
            ),
        };
        let closure = (!node.is_whole_route()).then_some(head);
        Some(Step::Leave(self.call_from_spine(procedure, closure, header)))
    }

    /// A lambda node lets its term run only when every argument is there.
    fn lambda(&mut self, head: Word, lambda: Node, signature: Signature) -> Step {
        let is_saturated = self.thread.stack.arguments() >= signature.arity;
        if is_saturated && signature.stepwise && !self.thread.take_step() {
            return Step::Poll;
        }
        if self.heap.counts_calls() {
            self.count_calls(head, signature);
        }
        if !is_saturated {
            return Step::Value(head);
        }
        self.heap.note(|ledger| ledger.count_call(ledger.site_of(head)));
        if signature.stepwise {
            self.copy_spine(lambda.left(), signature.arity);
        }
        Step::Head(lambda.left())
    }

    /// Overwrites a call with the lambda's term, applied afresh to the same arguments.
    fn copy_spine(&mut self, term: Word, arity: usize) {
        let root = self.thread.stack.application(arity - 1).pointer();
        let site = self.heap[root].site();
        let mut function = term;
        for index in 0..arity - 1 {
            let application = Node::app(function, self.thread.stack.argument(index), site);
            function = self.heap.allocate_at(application, site);
            self.thread.stack.words[self.thread.stack.top - 2 - 2 * index] = function;
        }
        self.heap.overwrite(root, Node::app(function, self.thread.stack.argument(arity - 1), site));
    }

    /// Finishes a spine on which no rule applies: it is a partial application, or an error.
    #[inline(always)]
    fn settle(&mut self, head: Word) -> Result<Word, Fault> {
        let count = self.thread.stack.arguments();
        if count == 0 {
            return Ok(head);
        }
        let is_function = match head.as_atom() {
            Some(atom) => {
                !matches!(atom.op(), Op::Nil | Op::False | Op::True | Op::Unit | Op::Empty)
            }
            None => self.heap.is_function(head),
        };
        if !is_function {
            let site = self.heap[self.thread.stack.application(0).pointer()].site();
            return Err(Expected::Function.but(head, site));
        }
        (0..count).for_each(|index| self.make_partial(head, index));
        Ok(self.thread.stack.pop_redex(count))
    }

    /// Notes that an application on the spine is a value. It can have code if its head can.
    fn make_partial(&mut self, head: Word, index: usize) {
        let head = self.heap.node(head).filter(|it| !it.is(Tag::Closure));
        let node = self.heap.slot(self.thread.stack.application(index).pointer());
        match head.and_then(|it| it.code()).filter(|_| node.is(Tag::App)) {
            Some(Procedure::NEUTRAL) => {
                node.set_header(Header::with_code(Tag::Partial, Procedure::NEUTRAL))
            }
            Some(_) => node.set_header(Header::with_code(Tag::Partial, Procedure::UNPLANNED)),
            None => node.retag(Tag::Partial),
        }
    }

    /// Counts the arguments on the spine that a lambda takes for the first time.
    fn count_calls(&mut self, lambda: Word, signature: Signature) {
        for index in signature.captures..signature.arity.min(self.thread.stack.arguments()) {
            if !self.heap[self.thread.stack.application(index).pointer()].is(Tag::Partial) {
                if index + 1 < signature.arity {
                    self.make_partial(lambda, index);
                }
                self.heap.note(|ledger| ledger.count(1, 0));
            }
        }
    }

    /// A spine with more applications than the heap has nodes runs round a cycle, as `x = x a` does.
    #[cold]
    fn check_spine(&self, application: Word) -> Result<(), Fault> {
        if self.thread.stack.arguments() > self.heap.size() {
            return Err(self.loop_at(application));
        }
        if self.thread.stack.top - self.thread.stack.base > Frame::MAX_DISTANCE / 2 {
            return Err(Fault::HeapLimit);
        }
        Ok(())
    }

    #[cold]
    fn loop_at(&self, redex: Word) -> Fault {
        Fault::Loop(self.site_of_thunk(redex))
    }

    pub(crate) fn site_of_thunk(&self, redex: Word) -> Site {
        let code = self.heap[redex.pointer()].code().filter(|it| it.index() >= routines::COUNT);
        code.map_or_else(|| self.site_of_redex(redex), |code| self.program.code.site_of(code))
    }

    /// An application's own site. One that a plan built has none, and takes that of its head.
    fn site_of_redex(&self, redex: Word) -> Site {
        match self.heap[redex.pointer()].site() {
            Site(0) => self.heap.site_of_head(redex).unwrap_or_default(),
            site => site,
        }
    }

    /// Overwrites a redex with an application, which stays on the spine.
    #[inline(always)]
    pub(super) fn rewrite(&mut self, arity: usize, left: Word, right: Word, site: Site) -> Step {
        let root = self.thread.stack.pop_redex(arity);
        self.heap.overwrite(root.pointer(), Node::app(left, right, site));
        self.thread.stack.top += 2;
        self.thread.stack.words[self.thread.stack.top - 1] = right;
        Step::Head(left)
    }

    /// Overwrites a redex with an indirection to a graph that already exists.
    #[inline(always)]
    pub(super) fn redirect(&mut self, arity: usize, target: Word) -> Result<Step, Fault> {
        let (target, root) = (self.heap.resolve(target), self.thread.stack.application(arity - 1));
        if target == root {
            return Err(self.loop_at(root));
        }
        self.thread.stack.pop_redex(arity);
        self.heap.overwrite(root.pointer(), Node::indirection(target));
        Ok(Step::Head(target))
    }

    /// Overwrites an operation with its result.
    #[inline(always)]
    pub(super) fn conclude(&mut self, arity: usize, result: Word) -> Result<Step, Fault> {
        self.heap.note(|ledger| ledger.count(0, 1));
        self.redirect(arity, result)
    }

    /// Overwrites a redex with a constructor.
    #[inline(always)]
    pub(super) fn construct(&mut self, arity: usize, node: Node, site: Site) -> Step {
        let root = self.thread.stack.pop_redex(arity);
        self.heap.overwrite(root.pointer(), node);
        self.heap.note(|ledger| ledger.transfer(root, site));
        Step::Value(root)
    }

    /// Makes a redex a black hole, and turns to evaluating one of its arguments.
    #[inline(always)]
    pub(super) fn wait_for(
        &mut self,
        rule: Word,
        arity: usize,
        index: usize,
        operand: Word,
    ) -> Step {
        self.heap.slot(self.thread.stack.application(arity - 1).pointer()).retag(Tag::BlackHole);
        self.thread.stack.push(rule);
        self.thread.stack.suspend(Continuation::Operand { arity: arity as u8, index: index as u8 });
        Step::Head(operand)
    }
}
