//! Makes a plan, by following the rules with registers in place of values.
//!
//! The planner keeps a spine of its own, whose arguments are [`Side`]s that nothing has built. A
//! route deals its variables to its sides. A primitive becomes instructions, with the operands that it
//! evaluates planned in line. What is left when no rule is known is a call.
//!
//! A plan is a tree: the branches of an `if` never meet again. An `if` that is an operand is therefore
//! called, and gets a plan of its own.

use hashbrown::{HashMap, HashSet};

use super::Plans;
use super::side::{Callee, Combinators, Operand, Parts, Side};
use crate::bytecode::Instruction::{self, *};
use crate::bytecode::{
    Address, Assembler, Assembly, Code, MAX_ARGUMENTS, Register, Rejected, Shape, routines,
};
use crate::layout::{Procedure, Site, Variable, Word};

/// Expressions nested deeper than this get plans of their own, which bounds the planner's stack.
pub(super) const MOST_DEPTH: u32 = 160;
/// A plan with so many instructions more than it has variables, or so long a spine, calls the rest.
const LONGEST: usize = 4000;
/// A function of at most so many routes is planned in the place of a call to it.
const SMALL_FUNCTION: usize = 8;
/// One plan takes in at most so many small functions.
const MOST_INLINED: u32 = 48;

/// An argument on the planner's spine, whose last entry is the first argument.
pub(super) struct Argument {
    pub side: Side,
    /// The application.
    pub site: Site,
    /// Whether it is evaluated before the function gets it.
    pub is_strict: bool,
}

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Result,
    Operand,
    /// It is a condition. Code that finds it false may jump to this label, and leave it as true.
    Test(Address),
}

/// The expression that is being planned.
pub(super) struct Goal {
    pub arguments: Vec<Argument>,
    pub purpose: Purpose,
}

/// What came of one rule.
pub(super) enum Progress {
    Continue(Side),
    /// The expression stands for this graph, which may be a thunk.
    Done(Operand),
}

/// What is known of a register that has been evaluated.
#[derive(Clone, Copy)]
pub(super) enum Known {
    Value,
    /// A pair, whose head and tail are in these registers.
    Pair([Register; 2]),
}

/// What depends on the branches taken so far.
#[derive(Default)]
pub(super) struct Path {
    /// What holds on the way to the present instruction, and how to undo that for another branch.
    pub known: HashMap<Register, Known>,
    pub trail: Vec<(Register, Option<Known>)>,
    /// What the second branch of the test just planned will know.
    pub otherwise: Option<(Register, Known)>,
    /// The thunks that are not built until they have to be, and what has become of each on this path.
    pub postponed: Vec<Side>,
    pub settled: Vec<Option<Operand>>,
}

pub(crate) struct Planner<'m> {
    pub(super) graph: Combinators<'m>,
    plans: &'m mut Plans,
    pub(super) code: &'m mut Code,
    /// False, then true.
    pub(super) truth: [Word; 2],
    pub(super) out: Assembler,
    pub(super) depth: u32,
    pub(super) path: Path,
    /// In a profile, the fields that have only the name of their pair.
    pub(super) unnamed: HashSet<Register>,
    /// The functions whose bodies are being planned.
    inlined: Vec<Word>,
    taken_in: u32,
    longest: usize,
}

impl<'m> Planner<'m> {
    pub fn new(
        graph: Combinators<'m>,
        plans: &'m mut Plans,
        code: &'m mut Code,
        truth: [Word; 2],
    ) -> Self {
        let (out, depth, path, unnamed, inlined, taken_in, longest) = Default::default();
        Self { graph, plans, code, truth, out, depth, path, unnamed, inlined, taken_in, longest }
    }

    /// The code of a shape. Unless it `unfolds`, it applies one rule and calls the rest.
    pub fn plan(mut self, shape: Shape, unfolds: bool) -> Result<Assembly, Rejected> {
        let callee = self.graph.callee(shape.code).ok_or(Rejected::Malformed)?;
        let (held, taken) = (shape.held as usize, shape.taken as usize);
        // A closure's own arguments were counted when it was made.
        let calls = callee.calls(held + taken) - if taken > 0 { callee.calls(held) } else { 0 };
        let site = self.graph.site_of(callee.body);
        if taken > 0 && held + taken < callee.arity {
            let header = self.closure_header(callee, held + taken);
            let count = self.graph.heap.counts_calls().then_some(Count { calls, operations: 0 });
            let code = count.into_iter().chain(routines::extend(taken as Register, header));
            return Ok(Assembly::of(
                taken as u8 + 1,
                code,
                self.graph.heap.site_of_code(shape.code, site),
            ));
        }

        let all: Vec<_> = (0..held + taken).map(|_| self.out.temporary()).collect();
        let (node, (mut captures, arguments)) = (self.out.temporary(), all.split_at(held));
        let mut parameters = arguments.to_vec();
        parameters.extend(self.graph.takes_closure(shape).then_some(node));
        if let (0, [others @ .., last]) = (taken, captures) {
            (parameters, captures) = (vec![node, *last], others);
        }
        let unwind = |it: &[Register]| Unwind {
            to: it.iter().rev().copied().collect(),
            rest: node,
            from: node,
        };
        let prologue = captures.rchunks(MAX_ARGUMENTS).map(unwind).collect();

        let variables = all.iter().copied().map(Operand::Register).collect();
        let mut side = Side { code: Operand::Fixed(shape.code), variables, site };
        let mut goal = Goal { arguments: Vec::new(), purpose: Purpose::Result };
        if let Some(parts) = self.graph.parts(callee.body).filter(|_| all.len() >= callee.arity) {
            self.count(calls, 0);
            self.count_call_of(callee);
            self.inlined.push(callee.body);
            side = self.route(&parts, side, &mut goal.arguments);
        }
        self.longest = if unfolds { LONGEST + all.len() } else { 0 };
        self.pursue(side, goal);
        Ok(Assembly { is_thunk: taken == 0, ..self.out.finish(&parameters, prologue, site)? })
    }

    pub(super) fn procedure(&mut self, code: Word, held: usize, taken: usize) -> Procedure {
        let shape = Shape { code, held: held as u32, taken: taken as u32 };
        self.plans.procedure(shape, self.graph, self.code)
    }

    pub(super) fn expression(&mut self, side: Side, purpose: Purpose) -> Operand {
        self.pursue(side, Goal { arguments: Vec::new(), purpose })
    }

    fn pursue(&mut self, mut side: Side, mut goal: Goal) -> Operand {
        let (context, inlined) = (self.out.context, self.inlined.len());
        self.depth += 1;
        let result = loop {
            match self.apply_rule(side, &mut goal) {
                Progress::Continue(next) => side = next,
                Progress::Done(result) => break result,
            }
        };
        self.depth -= 1;
        self.out.context = context;
        self.inlined.truncate(inlined);
        result
    }

    /// An expression that the one at `site` waits for.
    pub(super) fn operand(&mut self, side: Side, site: Site, purpose: Purpose) -> Operand {
        if let Some(operand) = self.at_hand(&side) {
            return operand;
        }
        let context = self.out.context;
        self.out.enter_context(site);
        let result = self.expression(side, purpose);
        let result = self.evaluate_postponed(result);
        self.out.context = context;
        result
    }

    /// The value of an expression that the one at `site` waits for.
    pub(super) fn value(&mut self, side: Side, site: Site) -> Operand {
        let operand = self.operand(side, site, Purpose::Operand);
        if self.is_value(operand) {
            return operand;
        }
        let register = self.register(operand);
        self.out.push(Evaluate { register }, site);
        self.learn(register, Known::Value)
    }

    fn apply_rule(&mut self, mut side: Side, goal: &mut Goal) -> Progress {
        side.code = self.settle(side.code);
        let count = side.variables.len() + goal.arguments.len();
        let code = match side.code {
            Operand::Fixed(code) if count > 0 => code,
            // The plan ends here, so nothing else can need this thunk.
            Operand::Postponed(index) if goal.purpose == Purpose::Result && count == 0 => {
                self.out.context = 0;
                return Progress::Continue(self.path.postponed[index].clone());
            }
            _ => return self.call(side, 0, goal),
        };
        if let Some(parts) = self.graph.parts(code) {
            let width = parts.route.width();
            let may_branch = goal.purpose == Purpose::Result && count == width;
            // An operator is never parted from its operands.
            let has_room = self.out.length().max(goal.arguments.len()) < self.longest
                || (parts.head.is_some_and(|it| it.as_atom().is_some())
                    && !goal.arguments.is_empty());
            if has_room
                && self.depth <= MOST_DEPTH
                && count >= width
                && (may_branch || !self.graph.is_conditional(&parts))
            {
                return Progress::Continue(self.route(&parts, side, &mut goal.arguments));
            }
            return self.call(side, width, goal);
        }
        match (code.as_atom(), self.graph.callee(code)) {
            (Some(atom), Some(callee)) if count >= callee.arity => self.primitive(atom, side, goal),
            (None, Some(callee)) => self.lambda(callee, side, goal),
            _ => self.call(side, 0, goal),
        }
    }

    /// The rule of a lambda, which lets its term run only when every argument is there.
    fn lambda(&mut self, callee: Callee, mut side: Side, goal: &mut Goal) -> Progress {
        let given = callee.given + side.variables.len();
        let all = given + goal.arguments.len();
        let counted = self.count_up_to_strict(callee, given, &mut goal.arguments);
        self.count(callee.calls(all) - counted, 0);
        if all < callee.arity {
            return self.call(side, callee.arity, goal);
        }
        self.count_call_of(callee);
        (0..callee.given).for_each(|_| side.variables.push_front(Operand::Fixed(Word::UNIT)));
        side.code = Operand::Fixed(callee.body);
        // A lambda with captures is applied where it is written, so this is its only call.
        if callee.captures > callee.given || self.takes_in(callee.body) {
            self.out.enter_context(goal.arguments.last().map_or(side.site, |first| first.site));
            return Progress::Continue(side);
        }
        self.call(side, callee.arity, goal)
    }

    /// Whether to plan a function's body in the place of a call.
    fn takes_in(&mut self, body: Word) -> bool {
        let is_taken = self.taken_in < MOST_INLINED
            && !self.inlined.contains(&body)
            && self.graph.is_within(body, SMALL_FUNCTION);
        if is_taken {
            self.taken_in += 1;
            self.inlined.push(body);
        }
        is_taken
    }

    /// The rule of a route. Arguments that it takes from the spine are bound by a `let` or a call.
    fn route(&mut self, parts: &Parts, mut side: Side, arguments: &mut Vec<Argument>) -> Side {
        let width = parts.route.width();
        side.release_variables(width, arguments);
        while side.variables.len() < width
            && let Some(argument) = arguments.pop()
        {
            side.variables.push_back(match argument.is_strict {
                true => self.value(argument.side, argument.site),
                false => self.postpone(argument.side),
            });
        }
        let [left, right] = self.sides(parts, side);
        let argument = |side| Argument { side, site: parts.site, is_strict: false };
        arguments.push(argument(right));
        let Some(head) = parts.head else { return left };
        arguments.push(argument(left));
        Side::of(self.constant(head), parts.site)
    }

    /// The two sides of a route that has just its own variables.
    pub(super) fn sides(&mut self, parts: &Parts, side: Side) -> [Side; 2] {
        let names =
            self.graph.heap.ledger().map_or(&[][..], |ledger| ledger.variables_of(parts.node));
        for (&variable, &name) in side.variables.iter().zip(names) {
            if let Operand::Register(register) = variable
                && (self.unnamed.remove(&register)
                    || *self.out.variable(register) == Variable::NONE)
            {
                *self.out.variable(register) = name;
            }
        }
        let [left, right] = parts.deal(side.variables);
        [(parts.left, left), (parts.right, right)].map(|(code, mut variables)| {
            let site = self.graph.heap.site_of_code(code, parts.site);
            let variable = variables.pop_front_if(|_| code == Word::I);
            Side { code: variable.unwrap_or_else(|| self.constant(code)), variables, site }
        })
    }

    /// The operand for a part of the program.
    fn constant(&self, code: Word) -> Operand {
        self.graph.heap.value_or_redex(code).map_or_else(Operand::Thunk, Operand::Fixed)
    }

    /// A word of the program, for an instruction to hold.
    pub(super) fn embed(&mut self, word: Word) -> Word {
        self.plans.young.extend(word.slot().map(|_| word));
        word
    }

    /// A register that holds an operand.
    pub(super) fn register(&mut self, operand: Operand) -> Register {
        let load = |this: &mut Self, instruction: &dyn Fn(Register) -> Instruction| {
            let to = this.out.temporary();
            this.out.push(instruction(to), Site::default());
            to
        };
        match self.settle(operand) {
            Operand::Register(register) => register,
            Operand::Postponed(index) => self.build_postponed(index),
            Operand::Fixed(word) => {
                let value = self.embed(word);
                load(self, &|to| Constant { to, value })
            }
            Operand::Thunk(thunk) => {
                let (cell, thunk) = (self.plans.cells.len() as u32, self.embed(thunk));
                self.plans.cells.push(thunk);
                load(self, &|to| Load { to, cell })
            }
        }
    }

    pub(super) fn is_value(&self, operand: Operand) -> bool {
        match operand {
            Operand::Register(register) => self.path.known.contains_key(&register),
            _ => matches!(operand, Operand::Fixed(_)),
        }
    }

    /// Notes what a register holds from here on, and gives it as an operand.
    pub(super) fn learn(&mut self, register: Register, known: Known) -> Operand {
        if !matches!(self.path.known.get(&register), Some(Known::Pair(_))) {
            self.path.trail.push((register, self.path.known.insert(register, known)));
        }
        Operand::Register(register)
    }

    fn count_call_of(&mut self, callee: Callee) {
        if let Some(ledger) = self.graph.heap.ledger().filter(|_| callee.body != callee.code) {
            self.count_call(ledger.site_of(callee.code));
        }
    }

    pub(super) fn count_call(&mut self, lambda: Site) {
        if self.graph.heap.has_ledger_for(crate::Purpose::Time) {
            self.out.push(CountCall, lambda);
        }
    }

    /// An operation is counted after its instruction, since one that fails does not count.
    pub(super) fn count(&mut self, calls: i32, operations: u32) {
        if self.graph.heap.counts_calls() && (calls, operations) != (0, 0) {
            self.out.push(Count { calls, operations }, Site::default());
        }
    }
}

impl Side {
    /// Moves all but the first few variables to the spine.
    pub fn release_variables(&mut self, kept: usize, arguments: &mut Vec<Argument>) {
        let site = self.site;
        let released = self.variables.drain(kept.min(self.variables.len())..).rev();
        arguments.extend(released.map(|it| Argument {
            side: Self::of(it, site),
            site,
            is_strict: false,
        }));
    }
}

impl Goal {
    /// Whether the next result is the plan's own.
    pub fn is_tail(&self) -> bool {
        self.purpose == Purpose::Result && self.arguments.is_empty()
    }

    /// Goes on from a result, which is the goal's own unless it is to be applied or returned.
    pub fn go_on_with(&self, result: Operand, site: Site) -> Progress {
        match self.purpose == Purpose::Result || !self.arguments.is_empty() {
            true => Progress::Continue(Side::of(result, site)),
            false => Progress::Done(result),
        }
    }
}
