//! Demand analysis: finds what is sure to be evaluated, and evaluates it early.
//!
//! To evaluate two things in another order can cost unbounded space, as when one consumes a list that
//! the other still holds. So an evaluation moves up only past work that is short, with one exception:
//! a loop's accumulator, which would otherwise grow into a chain of thunks.

use hashbrown::{HashMap, HashSet};
use skink_machine::{Definition, Site};

use super::form::{Atom, Block, Call, End, Function, Statement, Supply, Value, Variable};
use crate::syntax::descend;

/// What a block evaluates before it does anything else that may run long, in order.
type Leading = Vec<(Variable, Site)>;

/// Evaluates before an `if` what both its branches start by evaluating.
pub(super) fn hoist_evaluations(function: &mut Function, supply: &Supply) -> bool {
    let mut hoister = Hoister { supply, worth_it: HashSet::new(), has_changed: false };
    hoister.function(function);
    hoister.has_changed
}

struct Hoister<'h> {
    supply: &'h Supply,
    /// Parameters and thunks: evaluating these early may spare building a thunk.
    worth_it: HashSet<Variable>,
    has_changed: bool,
}

impl Hoister<'_> {
    fn function(&mut self, function: &mut Function) {
        self.worth_it.extend(&function.parameters);
        self.block(&mut function.body);
    }

    fn block(&mut self, block: &mut Block) -> Leading {
        descend(|| {
            for mut statement in std::mem::take(&mut block.statements) {
                self.worth_it.extend(statement.members().iter().map(|&(it, _)| it));
                statement.functions_mut().for_each(|function| self.function(function));
                if let Statement::Join { body, .. } = &mut statement {
                    let leading = self.block(body);
                    self.evaluate(leading, &mut block.statements);
                }
                block.statements.push(statement);
            }
            if let [yes, no] = block.end.branches_mut() {
                let (yes, no) = (self.block(yes), self.block(no));
                let common = yes.into_iter().zip(no).take_while(|(yes, no)| yes.0 == no.0);
                self.evaluate(common.map(|(yes, _)| yes).collect(), &mut block.statements);
            }
            self.leading(block)
        })
    }

    /// The simplifier drops the later evaluations. A last comparison stays next to its test.
    fn evaluate(&mut self, leading: Leading, statements: &mut Vec<Statement>) {
        let comparison =
            statements.pop_if(|it| matches!(it, Statement::Let { value: Value::Operate(..), .. }));
        for (variable, site) in leading {
            statements.push(Statement::evaluate(
                self.supply.value(variable.source),
                variable.into(),
                site,
            ));
            self.has_changed = true;
        }
        statements.extend(comparison);
    }

    fn leading(&self, block: &Block) -> Leading {
        let (mut leading, mut bound) = (Leading::new(), HashSet::new());
        for statement in &block.statements {
            match *statement {
                Statement::Let { value: Value::Evaluate(Atom::Variable(it)), site, .. }
                    if self.worth_it.contains(&it) && !bound.contains(&it) =>
                {
                    leading.push((it, site))
                }
                Statement::Let { value: Value::Evaluate(_) | Value::Call(_), .. }
                | Statement::Join { .. } => break,
                _ => bound.extend(statement.bound()),
            }
        }
        leading
    }
}

/// A set of a function's parameters, by position. It never holds one that it has no bit for.
type Parameters = u128;

fn only(index: usize) -> Parameters {
    Parameters::from(true).unbounded_shl(index as u32)
}

/// The accumulators of a recursive definition: the parameters that it is sure to evaluate in the end,
/// and for which it passes itself a new thunk.
pub(super) fn accumulators(definition: Definition, function: &Function) -> Vec<Variable> {
    let arity = function.parameters.len();
    let mut analysis = Analysis {
        definition,
        arity,
        assumed: Parameters::MAX,
        forces: HashMap::new(),
        given_thunks: 0,
    };
    // Assume that the recursive calls evaluate everything, and weaken that until it holds.
    loop {
        let own =
            function.parameters.iter().enumerate().map(|(index, &it)| (it, (only(index), false)));
        analysis.forces = own.collect();
        let found = analysis.needs(&function.body) & analysis.assumed;
        if std::mem::replace(&mut analysis.assumed, found) == found {
            break;
        }
    }
    let accumulates = |index: usize| analysis.assumed & analysis.given_thunks & only(index) != 0;
    (0..arity).filter(|&index| accumulates(index)).map(|index| function.parameters[index]).collect()
}

struct Analysis {
    definition: Definition,
    arity: usize,
    assumed: Parameters,
    /// What evaluating a variable, or jumping to a label, evaluates; and whether it is a thunk.
    forces: HashMap<Variable, (Parameters, bool)>,
    given_thunks: Parameters,
}

impl Analysis {
    fn forced_by(&self, atom: Atom) -> (Parameters, bool) {
        atom.variable().and_then(|it| self.forces.get(&it)).copied().unwrap_or_default()
    }

    fn needs(&mut self, block: &Block) -> Parameters {
        descend(|| {
            for statement in &block.statements {
                if let &Statement::Let { variable, value: Value::Select(_, pair), .. } = statement {
                    self.forces.insert(variable, (self.forced_by(pair).0, true));
                }
                for (variable, thunk) in statement.members().iter().filter(|(_, it)| it.is_thunk())
                {
                    let needs = self.needs(&thunk.body);
                    self.forces.insert(*variable, (needs, true));
                }
            }
            let end = match &block.end {
                &End::Return(result, _) => self.forced_by(result).0,
                &End::Jump(label, _) => self.forced_by(label.into()).0,
                End::Call(call) => self.call(call),
                End::If(choice) => {
                    self.needs(&choice.branches[0]) & self.needs(&choice.branches[1])
                }
                End::Fail(_) => 0,
            };
            block.statements.iter().rfold(end, |later, statement| match statement {
                Statement::Let { value: Value::Evaluate(it), .. } => later | self.forced_by(*it).0,
                Statement::Let { value: Value::Call(call), .. } => later | self.call(call),
                Statement::Join { label, body, .. } => {
                    self.forces.insert(*label, (later, false));
                    self.needs(body)
                }
                _ => later,
            })
        })
    }

    fn call(&mut self, call: &Call) -> Parameters {
        let mut needs = self.forced_by(call.function()).0;
        if call.function() == Atom::Global(self.definition) && call.arguments().len() >= self.arity
        {
            for (index, &argument) in call.arguments()[..self.arity].iter().enumerate() {
                let (forced, is_thunk) = self.forced_by(argument);
                needs |= if self.assumed & only(index) != 0 { forced } else { 0 };
                self.given_thunks |= Parameters::from(is_thunk) * only(index);
            }
        }
        needs
    }
}
