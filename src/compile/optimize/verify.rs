//! Checks the rules of the intermediate form. Debug builds run it after every pass.

use hashbrown::HashSet;

use super::form::{Atom, Block, Call, End, Function, Label, Statement, Value, Variable};
use super::program::Program;
use crate::syntax::{Scope, descend};

type Verdict = Result<(), String>;

/// Tells of the first rule that a closed function breaks.
pub(super) fn verify(function: &Function, program: &Program) -> Verdict {
    let (bound, scope, labels) = Default::default();
    Verifier { program, bound, scope, labels, depth: 0 }.function(function)
}

struct Verifier<'v, 'a> {
    program: &'v Program<'a>,
    bound: HashSet<Variable>,
    scope: Scope<(), Variable>,
    /// Each label's parameters, and the depth of its function.
    labels: Scope<(Vec<Variable>, usize), Label>,
    depth: usize,
}

fn require(holds: bool, flaw: impl FnOnce() -> String) -> Verdict {
    holds.then_some(()).ok_or_else(flaw)
}

impl Verifier<'_, '_> {
    fn bind(&mut self, variable: Variable) -> Verdict {
        self.scope.bind(variable, ());
        require(self.bound.insert(variable), || format!("{variable:?} is bound twice"))
    }

    fn atom(&self, atom: Atom, must_be_value: bool) -> Verdict {
        let is_in_scope = atom.variable().is_none_or(|it| self.scope.get(it).is_some());
        require(is_in_scope, || format!("{atom:?} is out of scope"))?;
        require(!must_be_value || self.program.is_value(atom), || {
            format!("{atom:?} may be no value")
        })
    }

    fn pass(&self, arguments: &[Atom], parameters: &[Variable]) -> Verdict {
        let must_be_value = |index| parameters.get(index).is_some_and(|it: &Variable| it.is_value);
        arguments
            .iter()
            .enumerate()
            .try_for_each(|(index, &it)| self.atom(it, must_be_value(index)))
    }

    fn call(&self, call: &Call) -> Verdict {
        let callee = self.program.callee(call.function()).map(|it| &*it.function);
        let is_short =
            |it: &Function| it.descriptor.is_none() && it.parameters.len() > call.sites.len();
        require(!callee.is_some_and(is_short), || "a worker lacks arguments".into())?;
        require(call.sites.len() == call.arguments().len().max(1), || {
            "a call lacks a site".into()
        })?;
        self.atom(call.function(), false)?;
        self.pass(call.arguments(), callee.map_or(&[], |it| &it.parameters))
    }

    fn function(&mut self, function: &Function) -> Verdict {
        function.described().try_for_each(|it| self.atom(it, false))?;
        let outer = self.scope.depth();
        self.depth += 1;
        function.parameters.iter().try_for_each(|&it| self.bind(it))?;
        self.block(&function.body)?;
        self.depth -= 1;
        self.scope.unwind(outer);
        Ok(())
    }

    fn block(&mut self, block: &Block) -> Verdict {
        let outer = self.scope.depth();
        descend(|| {
            block.statements.iter().try_for_each(|it| self.statement(it))?;
            self.end(&block.end)
        })?;
        self.scope.unwind(outer);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Verdict {
        match statement {
            Statement::Let { value: Value::Call(call), .. } => self.call(call)?,
            Statement::Let { value: Value::Memo(all), .. } => {
                all.iter()
                    .zip(1..)
                    .try_for_each(|(&it, place)| self.atom(it, place < all.len()))?;
            }
            Statement::Let { value, .. } => {
                let needs_values = matches!(value, Value::Operate(..) | Value::Undelay(_));
                value.operands().iter().try_for_each(|&it| self.atom(it, needs_values))?;
            }
            Statement::Unpack { pair, .. } => self.atom(*pair, true)?,
            Statement::Functions { members, is_recursive } => {
                let outer = self.scope.depth();
                statement.bound().filter(|_| *is_recursive).for_each(|it| self.scope.bind(it, ()));
                members.iter().try_for_each(|(_, function)| self.function(function))?;
                self.scope.unwind(outer);
            }
            Statement::Join { label, parameters, body } => {
                let outer = self.labels.depth();
                self.labels.bind(*label, (parameters.clone(), self.depth));
                self.block(body)?;
                self.labels.unwind(outer);
            }
        }
        statement.bound().try_for_each(|it| self.bind(it))
    }

    fn end(&mut self, end: &End) -> Verdict {
        match end {
            End::Return(result, _) => self.atom(*result, false),
            End::Call(call) => self.call(call),
            End::If(choice) => {
                self.atom(choice.operand, true)?;
                choice.branches.iter().try_for_each(|branch| self.block(branch))
            }
            End::Jump(label, arguments) => match self.labels.get(*label) {
                Some((parameters, depth))
                    if *depth == self.depth && parameters.len() == arguments.len() =>
                {
                    self.pass(arguments, parameters)
                }
                _ => Err(format!("the jump to {label:?} does not suit its join")),
            },
            End::Fail(_) => Ok(()),
        }
    }
}
