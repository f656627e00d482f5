//! The slow paths of plans. The loop stops with a *trap* when it needs a new plan, more stack,
//! arithmetic on large integers, or one of the other loops.

use skink_gc::Edge;

use super::action::{Action, NO_PLAN};
use super::enter::Trap;
use super::frames::{Role, Waiting};
use super::run::{Start, run};
use crate::layout::{Continuation, Graph, Node, Op, Tag, Word};
use crate::machine::{Control, Exit, Machine};

impl Machine {
    /// Applies a graph to the arguments that are the topmost segment, and goes on by plans.
    pub(crate) fn run_plans<const LEDGER: bool>(&mut self, head: Word) -> Exit {
        let mut start = Start::Enter(head);
        loop {
            let Self { heap, stack, plans, ledger, fuel, truth, .. } = self;
            start = match run::<LEDGER>(start, heap, stack, plans, ledger, fuel, *truth) {
                Trap::Poll(head) => {
                    self.poll_soon();
                    return Exit::Poll(Control::Enter(head));
                }
                Trap::Return(value) => return Exit::Continue(Control::Return(value)),
                Trap::Rare(head) => return Exit::Continue(self.hand_over(head)),
                Trap::Full(head) => {
                    // Enough for whatever a partial application was about to push.
                    let spine = std::iter::successors(self.heap.node(head), |it| {
                        self.heap.node(it.left()).filter(Node::is_value)
                    });
                    self.stack.grow(self.stack.top + spine.count() + self.plans.margin as usize);
                    self.poll_soon();
                    Start::Enter(head)
                }
                Trap::Unplanned(head, code) => {
                    self.plan_code(code);
                    Start::Enter(head)
                }
                Trap::Action(address) => match self.finish_action(address) {
                    Ok(next) => Start::Action(next),
                    Err(control) => return Exit::Continue(control),
                },
            };
        }
    }

    /// Makes sure that a route has a plan, if it can have one, and gives its width and address.
    fn plan_route(&mut self, route: Word) -> Option<(usize, u32)> {
        let mut entry = self.heap.node(route).filter(Node::is_whole_route)?.info();
        if entry == 0 {
            let made = self.plans.make(route, &self.heap, &self.routes, self.ledger.as_ref());
            self.heap.slot(route.pointer()).set_plan(made);
            entry = made?;
        }
        Some((self.plans.width(route, &self.heap, &self.routes)?, entry))
    }

    /// Plans a route, or a lambda's term.
    fn plan_code(&mut self, code: Word) {
        let lambda = self.heap.node_of(code, Tag::Lambda);
        let plan = self.plan_route(lambda.map_or(code, |lambda| lambda.left()));
        if let (Some(_), Some((width, entry))) = (lambda, plan) {
            self.heap.slot(code.pointer()).set_lambda_plan(width, entry);
        }
    }

    /// Gives a graph to the one-step reducer. A thunk's arguments wait, and any others join it.
    fn hand_over(&mut self, head: Word) -> Control {
        if self.heap.evaluated(head).is_some() {
            return Control::Unwind(self.apply_to_segment(head));
        }
        if self.stack.top > self.stack.base {
            self.stack.suspend(Continuation::Arguments);
        }
        Control::Unwind(head)
    }

    /// Pops the arguments that are the topmost segment, and builds their application.
    pub(crate) fn apply_to_segment(&mut self, mut function: Word) -> Word {
        while self.stack.top > self.stack.base {
            let argument = self.stack.pop();
            let site = self.plans.argument_site(self.stack.top);
            function = self.allocate::<true>(Node::app(function, argument, site), site);
        }
        function
    }

    /// Does what an action's fast path could not, and gives the next address. Failing that, leaves
    /// the plan waiting while the one-step reducer evaluates the operation, or reports its fault.
    fn finish_action(&mut self, address: usize) -> Result<usize, Control> {
        let (action, first) = (self.plans.actions[address], self.stack.top);
        let size = match action {
            Action::Call { count, route, .. } | Action::Jump { count, route, .. } => {
                let plan = self.plan_route(route).filter(|&(width, _)| width == count as usize);
                if let Action::Call { entry, .. } | Action::Jump { entry, .. } =
                    &mut self.plans.actions[address]
                {
                    *entry = plan.map_or(NO_PLAN, |(_, entry)| entry);
                }
                return Ok(address);
            }
            Action::Apply { .. } | Action::TailApply { .. } => {
                self.plans.make_room_for_sites(first + self.plans.margin as usize);
                return Ok(address);
            }
            _ if let Some(size) = action.frame_size() => size,
            _ => {
                self.poll_soon();
                return Ok(address + 1);
            }
        };
        let (meaning, site) = (self.plans.meaning(address), self.plans.origins[address].site);
        let mut parts: Vec<Word> = meaning
            .parts
            .iter()
            .map(|&(it, _)| self.plans.read(it, &self.stack.words[first..]))
            .collect();
        let op = parts[0].as_atom().map_or(Op::I, |atom| atom.op());
        let to = match meaning.role {
            Role::Compute(to) => to,
            // Only a large integer is a condition that the fast path does not know.
            _ if op == Op::If && self.test(parts[1]).is_some() => return Ok(address + 1),
            _ => {
                parts.extend([Word::UNIT; 2]);
                size
            }
        };
        if let [_, left, right] = parts[..]
            && let Ok(Some(result)) =
                self.integer_operation(op, self.heap.resolve(left), self.heap.resolve(right), site)
        {
            self.stack.words[first + to as usize] = result;
            return Ok(address + 1);
        }
        // The rule counts the operation, so the plan must not.
        let last =
            address + usize::from(matches!(self.plans.actions[address + 1], Action::Count { .. }));
        let graph = self.apply_all(parts[0], &parts[1..], site);
        self.stack.top += size as usize;
        self.stack.push(Waiting::after(last, to, size).0);
        self.stack.suspend(Continuation::Plan);
        Err(Control::Unwind(graph))
    }
}
