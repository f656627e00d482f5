//! Plans the rules of the primitives.

use super::planner::{Argument, Goal, Known, Planner, Progress, Purpose};
use super::side::{Operand, Side};
use crate::bytecode::Instruction::{self, *};
use crate::bytecode::{Address, Register, Right};
use crate::layout::{Atom, Op, Site, Tag, Variable, Word};

impl Planner<'_> {
    pub(super) fn primitive(&mut self, atom: Atom, mut side: Side, goal: &mut Goal) -> Progress {
        let (op, site) = (atom.op(), atom.site());
        side.release_variables(0, &mut goal.arguments);
        self.evaluate_strict(op.arity(), &mut goal.arguments);
        let is_known = match op {
            Op::If | Op::IfNil => goal.purpose == Purpose::Result && goal.arguments.len() == 3,
            Op::Y => goal.arguments.last().is_some_and(|it| self.is_recursive_closure(&it.side)),
            Op::Memo => match &goal.arguments[..] {
                [_, Argument { side: key, .. }] if let Some(code) = key.code.fixed() => {
                    goal.purpose == Purpose::Result && self.graph.is_key(code, key.variables.len())
                }
                _ => false,
            },
            Op::Unbox => goal.arguments.last().is_some_and(|it| {
                it.side.variables.is_empty() && it.side.code.fixed().is_some_and(Word::is_small)
            }),
            Op::Tie | Op::Unbound | Op::SameField | Op::Watch => false,
            _ => true,
        };
        if !is_known {
            return self.call(side, 0, goal);
        }
        let mut operands = goal.arguments.split_off(goal.arguments.len() - op.arity());
        let mut next = || operands.pop().expect("the rule has its arguments").side;
        // A test that branches at once would pass its count by.
        let branch = match goal.purpose {
            Purpose::Test(label)
                if goal.arguments.is_empty() && !self.graph.heap.counts_calls() =>
            {
                Some(label)
            }
            _ => None,
        };
        let result = match op {
            Op::I | Op::K => return Progress::Continue(next()),
            Op::Picked => {
                self.count(0, 1);
                return Progress::Continue(next());
            }
            Op::Seq => {
                // No program can say `seq unit`, so it marks the call of an accessor that is left out.
                if self.value(next(), site) == Operand::Fixed(Word::UNIT) {
                    self.count_call(site);
                }
                return Progress::Continue(next());
            }
            Op::Strict | Op::StrictApply => {
                let function = next();
                goal.arguments.push(Argument { side: next(), site, is_strict: true });
                return Progress::Continue(function);
            }
            Op::If | Op::IfNil => {
                self.branch(atom, next(), next());
                return Progress::Continue(next());
            }
            Op::Memo => self.memo(next(), next(), site),
            Op::Pair => {
                let fields = [next(), next()].map(|field| self.delay(field));
                self.pair(fields, site)
            }
            Op::StrictPair => {
                let fields = [next(), next()].map(|field| self.value(field, site));
                self.pair(fields, site)
            }
            Op::Box | Op::Unbox => {
                let [label, operand] = [next(), next()].map(|it| self.value(it, site));
                let (from, to) = (self.register(operand), self.out.temporary());
                if op == Op::Box {
                    let fields = [self.register(label), from];
                    self.out.push(Build { to, fields, header: Tag::Plain.into() }, site);
                    self.learn(to, Known::Value)
                } else {
                    self.out.unbox(to, label.fixed().expect("a label is a constant"), from, site);
                    Operand::Register(to)
                }
            }
            Op::Delay | Op::Y => self.wrap(atom, next()),
            Op::Force => self.force(next(), site, goal.is_tail()),
            _ if op.arity() == 1 => self.unary(atom, next(), branch),
            _ => self.binary(atom, next(), next(), branch),
        };
        goal.go_on_with(result, site)
    }

    fn unary(&mut self, atom: Atom, operand: Side, branch: Option<Address>) -> Operand {
        let (op, site) = (atom.op(), atom.site());
        let from = self.operand(operand, site, Purpose::Operand);
        let from = self.register(from);
        let result = match (op, branch) {
            (Op::Head | Op::Tail, _) => {
                let fields = self.fields_of(from).unwrap_or_else(|| {
                    let to = self.new_fields(from);
                    self.out.push(Unpack { to, pair: from, otherwise: 0 }, site);
                    self.learn(from, Known::Pair(to));
                    to
                });
                Operand::Register(fields[usize::from(op == Op::Tail)])
            }
            (Op::IsNil, Some(label)) => {
                self.path.otherwise = Some(self.unless_nil(from, label, site));
                Operand::Fixed(self.truth[1])
            }
            _ => {
                let ([no, yes], target) = (self.truth, self.out.label());
                match op {
                    Op::IsNil => _ = self.unless_nil(from, target, site),
                    _ => self.out.push(UnlessTrue { condition: from, target }, site),
                }
                let (to, value) = (self.out.temporary(), if op == Op::IsNil { yes } else { no });
                self.out.push(Constant { to, value }, site);
                self.join(target, Constant { to, value: if value == yes { no } else { yes } });
                self.learn(to, Known::Value)
            }
        };
        self.count(0, 1);
        result
    }

    fn binary(&mut self, atom: Atom, left: Side, right: Side, branch: Option<Address>) -> Operand {
        let (op, site) = (atom.op(), atom.site());
        let left = match self.at_hand(&right) {
            Some(_) => self.operand(left, site, Purpose::Operand),
            None => self.value(left, site),
        };
        let right = self.operand(right, site, Purpose::Operand);
        let small = |operand: Operand| operand.fixed().filter(|it| it.is_small());
        let (op, left, right) = match op.mirrored().filter(|_| small(left).is_some()) {
            Some(mirrored) => (mirrored, right, left),
            None => (op, left, right),
        };
        let left = self.register(left);
        let right =
            small(right).map_or_else(|| Right::Register(self.register(right)), Right::Small);
        let to = self.out.temporary();
        let instruction = Instruction::operation(op, to, left, right, 0);
        instruction.evaluates().for_each(|operand| _ = self.learn(operand, Known::Value));
        if let Some(test) = branch.and_then(|label| instruction.as_branch(to, label)) {
            self.out.push(test, site);
            return Operand::Fixed(self.truth[1]);
        }
        self.out.push(instruction, site);
        self.count(0, 1);
        self.learn(to, Known::Value)
    }

    /// Returns what is remembered for a key, whose cells are never built. Otherwise it gives the body.
    fn memo(&mut self, mut list: Side, body: Side, site: Site) -> Operand {
        let mut key = Vec::new();
        while let Some(cell) =
            list.code.fixed().and_then(|it| self.graph.key_cell(it, list.variables.len()))
        {
            let [first, rest] = self.sides(&cell, list);
            let first = self.value(first, site);
            key.push(self.register(first));
            list = rest;
        }
        let (from, missing) = (self.out.temporary(), self.out.label());
        self.out.recall(&key, from, missing, site);
        self.out.push(Return { from }, Site::default());
        self.out.place(missing);
        let result = self.delay(body);
        let result = self.register(result);
        self.out.memorize(&key, result, site);
        Operand::Register(result)
    }

    /// Runs what was passed by name. Any other value is its own result.
    fn force(&mut self, operand: Side, site: Site, is_tail: bool) -> Operand {
        let from = self.value(operand, site);
        let (from, target) = (self.register(from), self.out.label());
        let [function, to] = [(); 2].map(|()| self.out.temporary());
        self.out.push(UnlessTag { tag: Tag::Delayed, register: from, target }, site);
        self.out.push(Fields { to: [function, to], from }, site);
        let unit = self.register(Operand::Fixed(Word::UNIT));
        // What waits for the call is the expression that needs the value.
        self.out.apply(function, (&[unit], &[site]), (!is_tail).then_some(to), Site::default());
        if is_tail {
            self.out.place(target);
            return self.learn(from, Known::Value);
        }
        self.join(target, Move { to, from });
        self.learn(to, Known::Value)
    }

    /// Ends a choice whose other way, from a label, is one instruction.
    fn join(&mut self, label: Address, other: Instruction) {
        let target = self.out.label();
        self.out.push(Jump { target }, Site::default());
        self.out.place(label);
        self.out.push(other, Site::default());
        self.out.place(target);
    }

    /// Plans a condition and the first branch. The second branch comes next.
    fn branch(&mut self, atom: Atom, condition: Side, yes: Side) {
        let (site, target) = (atom.site(), self.out.label());
        let purpose = if atom.op() == Op::If { Purpose::Test(target) } else { Purpose::Operand };
        let condition = self.operand(condition, site, purpose);
        if atom.op() == Op::IfNil {
            let list = self.register(condition);
            self.path.otherwise = Some(self.unless_nil(list, target, site));
        } else if condition != Operand::Fixed(self.truth[1]) {
            let condition = self.register(condition);
            self.out.push(UnlessTrue { condition, target }, site);
            self.learn(condition, Known::Value);
        }
        let (otherwise, trail, settled) =
            (self.path.otherwise.take(), self.path.trail.len(), self.path.settled.clone());
        self.expression(yes, Purpose::Result);

        self.path.settled[..settled.len()].copy_from_slice(&settled);
        for (register, earlier) in self.path.trail.drain(trail..).rev() {
            match earlier {
                Some(earlier) => self.path.known.insert(register, earlier),
                None => self.path.known.remove(&register),
            };
        }
        self.out.place(target);
        otherwise.into_iter().for_each(|(list, known)| _ = self.learn(list, known));
    }

    /// Jumps if a list is a pair, and gives what is then known.
    fn unless_nil(&mut self, list: Register, target: Address, site: Site) -> (Register, Known) {
        let to = self.new_fields(list);
        self.out.push(UnlessNil { to, list, target }, site);
        self.learn(list, Known::Value);
        (list, Known::Pair(to))
    }

    pub(super) fn fields_of(&self, pair: Register) -> Option<[Register; 2]> {
        match self.path.known.get(&pair)? {
            Known::Pair(fields) => Some(*fields),
            Known::Value => None,
        }
    }

    /// Registers for a pair's fields. A profile calls them by the pair's name, until they get their own.
    fn new_fields(&mut self, pair: Register) -> [Register; 2] {
        let name = *self.out.variable(pair);
        [(); 2].map(|()| {
            let field = self.out.temporary();
            *self.out.variable(field) = name;
            self.unnamed.extend((name != Variable::NONE).then_some(field));
            field
        })
    }
}
