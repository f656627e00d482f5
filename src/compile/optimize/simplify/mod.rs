//! The simplifier, which does most of the optimiser's work.
//!
//! One round copies a definition from start to end, with new variables, and on the way uses what it
//! has learnt: it inlines functions (`calls`), computes what is constant and drops what is already
//! known (`facts`), and sends each jump straight to the branch that it decides (`joins`). What one
//! round uncovers, the next can use.

mod calls;
mod facts;
mod joins;

use std::rc::Rc;

use hashbrown::HashMap;
use skink_machine::{Definition, Op, Site};
use typed_arena::Arena;

pub(super) use self::calls::SMALL;
use self::facts::Fact;
use self::joins::Destination;
use super::form::{Argument, Atom, Block, End, Function, Label, Statement, Value, Variable};
use super::program::{Path, Program};
use super::prune::{Occurrences, prune};
use crate::syntax::{Scope, descend};

/// A thunk that only builds so many nodes is replaced by them.
const MOST_BUILT_EARLY: usize = 6;

/// Which recursive functions a round may copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Plain,
    /// Those that are given a known function, which they pass on unchanged.
    Specialize,
    /// None, but larger functions than usual, since nothing will inline the result.
    Last,
    /// This definition, into itself, once.
    Unroll(Definition),
}

/// Runs one round, and tells whether it found anything to do.
pub(super) fn simplify<'a>(function: &mut Function<'a>, program: &Program<'a>, mode: Mode) -> bool {
    let (occurrences, inlined) = (prune(function), Arena::new());
    let (renamed, destinations, facts, comparisons, jumps, active, caller) = Default::default();
    let mut simplifier = Simplifier {
        program,
        mode,
        occurrences,
        inlined: &inlined,
        renamed,
        destinations,
        facts,
        comparisons,
        jumps,
        active,
        caller,
        depth: 0,
        epoch: 0,
        last_epoch: 0,
        has_changed: false,
    };
    let (simplified, has_changed) = (simplifier.function(function), simplifier.has_changed);
    drop(simplifier);
    *function = simplified;
    has_changed
}

/// What a variable of the input has become.
#[derive(Clone, Copy)]
struct Renamed<'i, 'a> {
    atom: Atom,
    /// A closure or thunk whose code waits to be copied to the one place that enters it.
    deferred: Option<&'i Function<'a>>,
}

/// What becomes of a block's value: it is applied to some arguments, then passed to a label of the
/// output or, with none, returned.
#[derive(Clone, Copy, Default)]
struct Then<'t> {
    arguments: &'t [Argument],
    label: Option<Label>,
}

/// The statements of a block of the output, so far.
#[derive(Default)]
struct Output<'a> {
    statements: Vec<Statement<'a>>,
    /// The place of each join among them, and how much was known before it.
    joins: Vec<(usize, facts::Mark)>,
}

impl Output<'_> {
    /// Gives an inlined parameter's name to an argument that was just computed and has none, so
    /// that a profile can still name it.
    fn pass_name(&mut self, parameter: Variable, argument: Atom) {
        const MOST_LOOKED_BACK: usize = 8;
        let recent = self.statements.iter_mut().rev().take(MOST_LOOKED_BACK);
        let mut results = recent.flat_map(|statement| match statement {
            Statement::Let { variable, .. } => std::slice::from_mut(variable),
            Statement::Join { parameters, .. } => parameters,
            _ => &mut [],
        });
        if let Some(result) = results.find(|it| argument == (**it).into()) {
            result.source = result.source.or(parameter.source);
        }
    }
}

/// The input lives for `'i`. Facts speak of the output's atoms only.
struct Simplifier<'i, 'a> {
    program: &'i Program<'a>,
    mode: Mode,
    occurrences: Occurrences,
    /// Keeps each function that is inlined for as long as the input.
    inlined: &'i Arena<Rc<Function<'a>>>,
    renamed: Scope<Renamed<'i, 'a>, Variable>,
    destinations: Scope<Destination<'i, 'a>, Label>,
    facts: Scope<Fact<'a>, Atom>,
    /// The result of each comparison made so far, and the depth at which it was.
    comparisons: Scope<(Atom, u32), (Op, [Atom; 2])>,
    /// How many jumps each label of the output has.
    jumps: HashMap<Label, u32>,
    /// The functions that are being inlined, outermost first.
    active: Vec<*const Function<'a>>,
    /// The site of the innermost of those, and that of its call.
    caller: (Site, Site),
    /// How many closures and thunks of the output are open.
    depth: u32,
    /// Changes wherever a long computation may come between two statements.
    epoch: u32,
    last_epoch: u32,
    has_changed: bool,
}

impl<'i, 'a> Simplifier<'i, 'a> {
    fn function(&mut self, function: &'i Function<'a>) -> Function<'a> {
        let mut simplified = self.ghost(function);
        let epoch = self.epoch;
        self.depth += 1;
        self.start_epoch();
        simplified.parameters = function.parameters.iter().map(|&it| self.rebind(it)).collect();
        simplified.body = self.block(&function.body, Then::default());
        self.depth -= 1;
        self.epoch = epoch;
        simplified
    }

    fn ghost(&self, function: &Function<'a>) -> Function<'a> {
        let parameters = function.parameters.iter().map(|&it| self.program.supply.like(it));
        let mut ghost = function.with_body(parameters.collect(), Block::default());
        ghost.rename_described(|atom| self.atom(atom));
        ghost
    }

    fn block(&mut self, block: &'i Block<'a>, then: Then) -> Block<'a> {
        self.scoped(|this, out| this.run(&block.statements, &block.end, then, out))
    }

    /// Builds a block of the output, and forgets what was learnt in it.
    fn scoped(&mut self, build: impl FnOnce(&mut Self, &mut Output<'a>) -> End<'a>) -> Block<'a> {
        let (mark, mut out) = (self.mark(), Output::default());
        let end = build(self, &mut out);
        self.forget_since(mark);
        Block { statements: out.statements, end }
    }

    fn run(
        &mut self,
        statements: &'i [Statement<'a>],
        end: &'i End<'a>,
        then: Then,
        out: &mut Output<'a>,
    ) -> End<'a> {
        descend(|| {
            for (index, statement) in statements.iter().enumerate() {
                match statement {
                    &Statement::Let { variable, ref value, site } => {
                        let result = self.value(value, variable, site, out);
                        self.rename(variable, result);
                    }
                    &Statement::Unpack { fields, pair, may_fail, site } => {
                        let results = self.unpack(self.atom(pair), may_fail, site, out);
                        fields.into_iter().zip(results).for_each(|(it, to)| self.rename(it, to));
                    }
                    Statement::Functions { members, is_recursive: false } => {
                        members.iter().for_each(|(it, function)| self.suspend(*it, function, out));
                    }
                    Statement::Functions { members, .. } => self.recursive(members, out),
                    Statement::Join { label, parameters, body } => {
                        let rest =
                            joins::Rest { parameters, statements: &statements[index + 1..], end };
                        if let Some(end) = self.join(*label, body, rest, then, out) {
                            return end;
                        }
                    }
                }
            }
            self.end(end, then, out)
        })
    }

    fn value(
        &mut self,
        value: &'i Value,
        like: Variable,
        site: Site,
        out: &mut Output<'a>,
    ) -> Atom {
        match *value {
            Value::Evaluate(operand) => {
                self.nested(like, out, |this, then, out| this.enter(operand, site, then, out))
            }
            Value::Call(ref call) => {
                self.nested(like, out, |this, then, out| this.call(call, then, out))
            }
            Value::Operate(op, operands) => {
                self.operate(op, operands.map(|it| self.atom(it)), like, site, out)
            }
            _ => {
                let mut value = value.clone();
                value.operands_mut().iter_mut().for_each(|atom| *atom = self.atom(*atom));
                self.build(self.program.supply.like(like), value, site, out)
            }
        }
    }

    fn end(&mut self, end: &'i End<'a>, then: Then, out: &mut Output<'a>) -> End<'a> {
        match end {
            &End::Return(result, site) => self.enter(result, site, then, out),
            End::Call(call) => self.call(call, then, out),
            End::If(choice) => {
                let operand = self.atom(choice.operand);
                self.choose(choice.test, operand, choice.site, out, |this, branch, out| {
                    let Block { statements, end } = &choice.branches[branch];
                    this.run(statements, end, then, out)
                })
            }
            End::Jump(label, arguments) => {
                let arguments = arguments.iter().map(|&it| self.atom(it)).collect();
                self.follow_jump(*label, arguments, out)
            }
            &End::Fail(site) => End::Fail(site),
        }
    }

    /// A closure or thunk that is not recursive.
    fn suspend(&mut self, variable: Variable, function: &'i Function<'a>, out: &mut Output<'a>) {
        let copy = self.program.supply.like(variable);
        if self.occurrences.entered_once.contains(&variable) {
            if self.occurrences.is_described(variable) {
                out.statements.push(Statement::function(copy, self.ghost(function)));
            }
            self.renamed.bind(variable, Renamed { atom: copy.into(), deferred: Some(function) });
            return;
        }
        let mut function = self.function(function);
        let result = self.without_thunk(&mut function, variable, out).unwrap_or_else(|| {
            self.push_functions(vec![(copy, Rc::new(function))], false, out);
            copy.into()
        });
        self.rename(variable, result);
    }

    /// What a thunk comes to, if it would only select, or build a few nodes.
    fn without_thunk(
        &mut self,
        thunk: &mut Function<'a>,
        like: Variable,
        out: &mut Output<'a>,
    ) -> Option<Atom> {
        let End::Return(result, _) = thunk.body.end else { return None };
        let statements = &thunk.body.statements;
        if !thunk.is_thunk() || thunk.is_ghost() {
            return None;
        }
        if let Some(Path { root, steps }) = Path::of(&thunk.body) {
            self.has_changed = true;
            return Some(steps.into_iter().fold(root, |pair, (field, site)| {
                self.build(
                    self.program.supply.lazy(like.source),
                    Value::Select(field, pair),
                    site,
                    out,
                )
            }));
        }
        if !statements.iter().all(Statement::is_allocation)
            || statements.iter().filter(|it| !it.is_selector()).count() > MOST_BUILT_EARLY
        {
            return None;
        }
        self.has_changed = true;
        for statement in std::mem::take(&mut thunk.body.statements) {
            match statement {
                Statement::Functions { members, is_recursive } => {
                    self.push_functions(members, is_recursive, out)
                }
                Statement::Let { variable, value, site } => {
                    self.push_node(variable, value, site, out)
                }
                _ => unreachable!("they are all allocations"),
            }
        }
        Some(result)
    }

    fn recursive(&mut self, members: &'i [(Variable, Rc<Function<'a>>)], out: &mut Output<'a>) {
        let variables: Vec<_> = members.iter().map(|&(it, _)| self.rebind(it)).collect();
        let functions = members.iter().map(|(_, function)| Rc::new(self.function(function)));
        let members = variables.into_iter().zip(functions).collect();
        self.push_functions(members, true, out);
    }

    /// The output's atom for one of the input.
    fn atom(&self, atom: Atom) -> Atom {
        self.resolve(match atom {
            // The free variables of a local function that is inlined are already the output's.
            Atom::Variable(variable) => self.renamed.get(variable).map_or(atom, |it| it.atom),
            Atom::Global(definition) => self.program.global(definition),
            Atom::Constant(_) => atom,
        })
    }

    fn deferred(&self, atom: Atom) -> Option<&'i Function<'a>> {
        self.renamed.get(atom.variable()?)?.deferred
    }

    fn rename(&mut self, variable: Variable, atom: Atom) {
        self.renamed.bind(variable, Renamed { atom, deferred: None });
    }

    /// Gives a variable of the input a new one of the output.
    fn rebind(&mut self, variable: Variable) -> Variable {
        let copy = self.program.supply.like(variable);
        self.rename(variable, copy.into());
        copy
    }
}
