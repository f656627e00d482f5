//! Core to the intermediate form. It names every intermediate result, and optimises nothing.

mod calls;
mod fixed_points;

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use skink_machine::{Definition, Op, Site, Word};

use super::form::{
    Atom, Block, Call, Descriptor, End, Field, Function, If, Label, Statement, Test, Value,
    Variable,
};
use super::program::Program;
use crate::compile::core::{Expr, Form, Local};
use crate::compile::sources::Sources;
use crate::syntax::descend;

type Statements<'a> = Vec<Statement<'a>>;

/// Where a block's result goes: to a join point, or with `None` to the caller.
type Target = Option<Label>;

/// What a local or a definition stands for.
#[derive(Clone, Copy)]
struct Bound {
    atom: Atom,
    /// How many functions and thunks were open at its binding.
    depth: usize,
}

/// What is known of the locals in scope.
#[derive(Default)]
struct Known {
    locals: HashMap<Local, Bound>,
    /// For the `x` of a fixed point such as `(λx. x x) (λx. …)`, what `x x` stands for.
    self_applications: HashMap<Local, Atom>,
    /// The locals that are the Y combinator.
    fixed_point_combinators: HashSet<Local>,
    /// The arity of each local function.
    arities: HashMap<Atom, usize>,
    /// The locals that a test around the current expression has found to be pairs.
    tested_pairs: HashSet<Local>,
}

pub(super) struct Converter<'c, 'a> {
    program: &'c Program<'a>,
    sources: &'c mut Sources<'a>,
    known: Known,
    /// For each open function and thunk, the names that it has mentioned from outside.
    open: Vec<BTreeMap<Local, Bound>>,
    /// Definitions whose fixed points have become new ones, with those and their code.
    pub tied: Vec<((Definition, bool), Definition, Function<'a>)>,
    /// How many more blanks descriptors may have.
    effort: usize,
}

impl<'c, 'a> Converter<'c, 'a> {
    pub fn new(program: &'c Program<'a>, sources: &'c mut Sources<'a>) -> Self {
        Self { program, sources, known: Known::default(), open: vec![], tied: vec![], effort: 0 }
    }

    /// A definition of `size` expressions, unless its closures would capture far more than that.
    pub fn definition(&mut self, expr: &'a Expr<'a>, size: usize) -> Option<Function<'a>> {
        self.effort = 200_000 + 50 * size;
        let function = self.suspend(expr, 0);
        (self.effort > 0).then_some(function)
    }

    fn block(&mut self, expr: &'a Expr<'a>, target: Target) -> Block<'a> {
        let mut statements = Vec::new();
        let end = self.tail(expr, target, &mut statements);
        Block { statements, end }
    }

    /// A block in which a local, if one is given, is known to be a pair.
    fn block_with_pair(
        &mut self,
        pair: Option<Local>,
        expr: &'a Expr<'a>,
        target: Target,
    ) -> Block<'a> {
        let added = pair.filter(|&local| self.known.tested_pairs.insert(local));
        let block = self.block(expr, target);
        if let Some(local) = added {
            self.known.tested_pairs.remove(&local);
        }
        block
    }

    /// Evaluates an expression, and sends its value to the target.
    fn tail(&mut self, expr: &'a Expr<'a>, target: Target, out: &mut Statements<'a>) -> End<'a> {
        let site = expr.site;
        descend(|| match expr.form {
            Form::Unbound => End::Fail(site),
            Form::Apply(..) | Form::Binary(Op::StrictApply | Op::Tie, ..) => {
                self.application(expr, target, out)
            }
            Form::Let { local, is_strict, value, body } => {
                self.bind_value(local, value, is_strict, out);
                self.tail(body, target, out)
            }
            Form::Group { first, values, body } => {
                self.recursive((first.0..).map(Local).zip(values.iter().copied()).collect(), out);
                self.tail(body, target, out)
            }
            Form::Binary(Op::Seq, first, body) => {
                self.value(first, out);
                self.tail(body, target, out)
            }
            Form::If(op, condition, yes, no) => {
                let (test, operand, site) = match condition.form {
                    Form::Unary(Op::IsNil, list) if op == Op::If => {
                        (Test::Nil, list, condition.site)
                    }
                    _ => (if op == Op::If { Test::Truth } else { Test::Nil }, condition, site),
                };
                let pair = match operand.form {
                    Form::Local(local) if test == Test::Nil => Some(local),
                    _ => None,
                };
                let operand = self.value(operand, out);
                let branches = [self.block(yes, target), self.block_with_pair(pair, no, target)];
                End::If(Box::new(If { test, operand, branches, site }))
            }
            Form::Unary(op @ (Op::IsNil | Op::Not), operand) => {
                self.predicate(op, operand, target, site, out)
            }
            Form::Unary(Op::Force, operand) => self.force(operand, target, site, out),
            _ => {
                let result = self.compute(expr, out);
                self.finish(result, target, site, out)
            }
        })
    }

    /// Does the work of an expression that neither branches nor calls. The result may be a thunk.
    fn compute(&mut self, expr: &'a Expr<'a>, out: &mut Statements<'a>) -> Atom {
        let site = expr.site;
        match expr.form {
            Form::Unary(op @ (Op::Head | Op::Tail), pair) => {
                let pair = self.value(pair, out);
                let fields = [(); 2].map(|()| self.program.supply.passed(None));
                out.push(Statement::Unpack { fields, pair, may_fail: true, site });
                fields[field_of(op) as usize].into()
            }
            Form::Binary(Op::Memo, mut key, body) => {
                let mut operands = Vec::new();
                while let Form::Binary(_, first, rest) = key.form {
                    operands.push(self.value(first, out));
                    key = rest;
                }
                operands.push(self.lazy(body, out));
                let variable = self.program.supply.lazy(None);
                out.push(Statement::Let { variable, value: Value::Memo(operands), site });
                variable.into()
            }
            Form::Binary(op, left, right) if op != Op::Pair => {
                let operands = [self.value(left, out), self.value(right, out)];
                let value = match op {
                    Op::StrictPair => Value::Pair(operands),
                    _ => Value::Operate(op, operands),
                };
                self.let_value(value, site, out)
            }
            _ => self.lazy(expr, out),
        }
    }

    fn predicate(
        &mut self,
        op: Op,
        operand: &'a Expr<'a>,
        target: Target,
        site: Site,
        out: &mut Statements<'a>,
    ) -> End<'a> {
        let [no, yes] = self.program.truth.map(Atom::Constant);
        let (test, answers) =
            if op == Op::IsNil { (Test::Nil, [yes, no]) } else { (Test::Truth, [no, yes]) };
        let operand = self.value(operand, out);
        let branches = answers.map(|answer| self.finish(answer, target, site, out).into());
        End::If(Box::new(If { test, operand, branches, site }))
    }

    fn force(
        &mut self,
        operand: &'a Expr<'a>,
        target: Target,
        site: Site,
        out: &mut Statements<'a>,
    ) -> End<'a> {
        let operand = self.value(operand, out);
        let mut statements = Vec::new();
        let function = self.let_value(Value::Undelay(operand), site, &mut statements);
        let call = Call::new(function, [(Atom::Constant(Word::UNIT), site)]);
        let end = self.call(call, target, &mut statements);
        let branches = [Block { statements, end }, self.finish(operand, target, site, out).into()];
        End::If(Box::new(If { test: Test::Delayed, operand, branches, site }))
    }

    fn finish(
        &self,
        result: Atom,
        target: Target,
        site: Site,
        out: &mut Statements<'a>,
    ) -> End<'a> {
        let Some(label) = target else { return End::Return(result, site) };
        if self.program.is_value(result) {
            return End::Jump(label, vec![result]);
        }
        let variable = self.program.supply.value(result.source().or(label.source));
        out.push(Statement::evaluate(variable, result, site));
        End::Jump(label, vec![variable.into()])
    }

    fn value(&mut self, expr: &'a Expr<'a>, out: &mut Statements<'a>) -> Atom {
        self.named_value(expr, None, out)
    }

    fn named_value(
        &mut self,
        expr: &'a Expr<'a>,
        source: Option<Local>,
        out: &mut Statements<'a>,
    ) -> Atom {
        let label = self.program.supply.lazy(source);
        let end = self.tail(expr, Some(label), out);
        if let End::Jump(_, result) = &end {
            return result[0];
        }
        let result = self.program.supply.value(source);
        // What comes before the first branch stays outside, where the rest can see it too.
        let body = Block { statements: Vec::new(), end };
        out.push(Statement::Join { label, parameters: vec![result], body });
        result.into()
    }

    /// An atom for an expression, which evaluates nothing.
    fn lazy(&mut self, expr: &'a Expr<'a>, out: &mut Statements<'a>) -> Atom {
        self.named_lazy(expr, None, out)
    }

    fn named_lazy(
        &mut self,
        expr: &'a Expr<'a>,
        source: Option<Local>,
        out: &mut Statements<'a>,
    ) -> Atom {
        if let Some(atom) = self.mention(expr) {
            return atom;
        }
        let (supply, site) = (&self.program.supply, expr.site);
        let (variable, value) = match expr.form {
            Form::Binary(Op::Pair, head, tail) => {
                // Lists grow in their tails. With the tail built first, no head waits in a register.
                let [tail, head] = [tail, head].map(|field| descend(|| self.lazy(field, out)));
                (supply.value(source), Value::Pair([head, tail]))
            }
            Form::Unary(Op::Delay, function) => {
                (supply.value(source), Value::Delay(self.lazy(function, out)))
            }
            Form::Unary(..) if expr.is_path() => return self.path(expr, source, out),
            Form::Fix(local, body) => return self.recursive(vec![(local, body)], out)[0].into(),
            _ => {
                let variable = self.variable_for(expr, source);
                let function = self.suspend(expr, 0);
                out.push(Statement::function(variable, function));
                return variable.into();
            }
        };
        out.push(Statement::Let { variable, value, site });
        variable.into()
    }

    fn path(
        &mut self,
        expr: &'a Expr<'a>,
        source: Option<Local>,
        out: &mut Statements<'a>,
    ) -> Atom {
        let Form::Unary(op, pair) = expr.form else { return self.lazy(expr, out) };
        let value = Value::Select(field_of(op), descend(|| self.path(pair, None, out)));
        let variable = self.program.supply.lazy(source);
        out.push(Statement::Let { variable, value, site: expr.site });
        variable.into()
    }

    /// The atom for an expression that is only a name or a constant.
    fn mention(&mut self, expr: &'a Expr<'a>) -> Option<Atom> {
        let bound = match expr.form {
            Form::Constant(word) => return Some(Atom::Constant(word)),
            Form::Global(definition) => Bound { atom: self.program.global(definition), depth: 0 },
            _ => self.known.locals[&expr.name()?],
        };
        self.add_blank(expr.name()?, bound);
        Some(bound.atom)
    }

    /// Adds a name to the descriptor of the innermost open function, if it is bound outside that.
    fn add_blank(&mut self, name: Local, bound: Bound) {
        let is_wanted = self.program.settings.prints_functions && bound.depth < self.open.len();
        if let Some(blanks) = self.open.last_mut().filter(|_| is_wanted) {
            blanks.insert(name, bound);
        }
    }

    fn bind_value(
        &mut self,
        local: Local,
        value: &'a Expr<'a>,
        is_strict: bool,
        out: &mut Statements<'a>,
    ) {
        let atom = if is_strict {
            self.named_value(value, Some(local), out)
        } else {
            self.named_lazy(value, Some(local), out)
        };
        let is_combinator = self.is_fixed_point_combinator(value);
        self.known.fixed_point_combinators.extend(is_combinator.then_some(local));
        self.bind(local, atom);
    }

    fn bind(&mut self, local: Local, atom: Atom) {
        self.known.locals.insert(local, Bound { atom, depth: self.open.len() });
    }

    fn recursive(
        &mut self,
        values: Vec<(Local, &'a Expr<'a>)>,
        out: &mut Statements<'a>,
    ) -> Vec<Variable> {
        let name = |&(local, value): &(Local, &'a Expr<'a>)| self.variable_for(value, Some(local));
        let variables: Vec<_> = values.iter().map(name).collect();
        for (&(local, _), &variable) in values.iter().zip(&variables) {
            self.bind(local, variable.into());
        }
        let functions = values.iter().map(|&(_, value)| Rc::new(self.suspend(value, 0)));
        let members = variables.iter().copied().zip(functions).collect();
        out.push(Statement::Functions { members, is_recursive: true });
        variables
    }

    fn variable_for(&mut self, expr: &'a Expr<'a>, source: Option<Local>) -> Variable {
        let function = expr.as_function();
        let variable =
            Variable { is_value: function.is_some(), ..self.program.supply.lazy(source) };
        self.known.arities.extend(function.map(|it| (variable.into(), it.arity as usize)));
        variable
    }

    fn let_value(&self, value: Value, site: Site, out: &mut Statements<'a>) -> Atom {
        let variable = self.program.supply.value(None);
        out.push(Statement::Let { variable, value, site });
        variable.into()
    }

    /// The thunk of an expression, or the closure of a function with so many parameters bound.
    fn suspend(&mut self, source: &'a Expr<'a>, supplied: u32) -> Function<'a> {
        self.open.push(BTreeMap::new());
        let (function, site) = (source.as_function(), source.site);
        let locals = function.into_iter().flat_map(|it| it.parameters().skip(supplied as usize));
        let mut parameters = Vec::new();
        for local in locals {
            parameters.push(self.program.supply.passed(Some(local)));
            self.bind(local, parameters[parameters.len() - 1].into());
        }
        let body = self.block(function.map_or(source, |it| it.body), None);
        let blanks = self.open.pop().unwrap_or_default();
        self.effort = self.effort.saturating_sub(blanks.len());
        if self.effort > 0 {
            blanks.iter().for_each(|(&name, &bound)| self.add_blank(name, bound));
        }
        let blanks = blanks.into_iter().map(|(name, bound)| (name, bound.atom)).collect();
        let descriptor = Some(Descriptor { source, supplied, blanks });
        Function { descriptor, ..Function::new(parameters, body, site) }
    }
}

fn field_of(op: Op) -> Field {
    if op == Op::Head { Field::Head } else { Field::Tail }
}
