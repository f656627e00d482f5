//! Makes one call of an unknown function whose arguments are computed between its applications.
//!
//! Under `strict`, `f a (g x)` applies `f` to `a` before it calls `g`. If `f` takes both arguments, that
//! only builds a partial application. So the code asks first, and if `f` does, it keeps `a` for one call.

use hashbrown::{HashMap, HashSet};
use skink_machine::{Site, Word};

use super::form::{
    Argument, Atom, Block, Call, End, Function, If, Statement, Test, Value, Variable,
};
use super::program::Program;
use super::prune::{Occurrences, prune};
use crate::syntax::descend;

/// Each application adds a join with a parameter for each of its arguments.
const MOST_ARGUMENTS: usize = 64;

pub(super) fn saturate_calls(function: &mut Function, program: &Program) -> bool {
    let occurrences = prune(function);
    saturate(&mut function.body, program, &occurrences)
}

fn saturate(body: &mut Block, program: &Program, occurrences: &Occurrences) -> bool {
    let (mut next, mut results) = (HashMap::new(), HashSet::new());
    for block in body.blocks(false) {
        let inner = block.statements.iter().filter_map(|it| Some((it.call()?, it.bound().next())));
        let last = block.end.call().map(|call| (call, None));
        for (call, result) in inner.chain(last) {
            results.extend(result);
            let is_only_use = |&it: &Variable| occurrences.is_used_once(it);
            let function = call.function().variable().filter(is_only_use);
            next.extend(function.map(|it| (it, (call.sites.len(), result))));
        }
    }
    next.retain(|function, _| results.contains(function));
    let mut saturator =
        Saturator { program, occurrences, next, kept: HashMap::new(), has_changed: false };
    saturator.block(body);
    saturator.has_changed
}

struct Saturator<'s, 'a> {
    program: &'s Program<'a>,
    occurrences: &'s Occurrences,
    /// For a result that is only applied: to how many arguments, and the result of that.
    next: HashMap<Variable, (usize, Option<Variable>)>,
    /// For such a result: whether it is still the function itself, and if so the arguments so far.
    kept: HashMap<Variable, (Variable, Vec<Argument>)>,
    has_changed: bool,
}

fn choose<'a>(test: Test, operand: Atom, branches: [Block<'a>; 2], site: Site) -> End<'a> {
    End::If(Box::new(If { test, operand, branches, site }))
}

impl Saturator<'_, '_> {
    fn block(&mut self, block: &mut Block) {
        descend(|| {
            for statement in &mut block.statements {
                match statement {
                    Statement::Let { variable, value: Value::Call(call), .. } => {
                        if let Some(join) = self.application(*variable, call) {
                            (*statement, self.has_changed) = (join, true);
                        }
                    }
                    Statement::Join { body, .. } => self.block(body),
                    _ => statement.functions_mut().for_each(|function| {
                        self.has_changed |=
                            saturate(&mut function.body, self.program, self.occurrences);
                    }),
                }
            }
            if let End::Call(call) = &block.end
                && let Some((is_kept, kept)) =
                    call.function().variable().and_then(|it| self.kept.remove(&it))
            {
                let whole = Call::new(call.function(), kept.into_iter().chain(call.supplied()));
                let branches = [whole, call.clone()].map(|call| End::Call(call).into());
                block.end = choose(Test::Truth, is_kept.into(), branches, call.site());
            } else {
                block.end.branches_mut().iter_mut().for_each(|branch| self.block(branch));
            }
        });
    }

    /// How many arguments a function is given in all, by this call and by those of its results.
    fn arity_wanted(&self, result: Variable, call: &Call) -> Option<u16> {
        let later = std::iter::successors(self.next.get(&result), |(_, it)| self.next.get(&(*it)?));
        let total = call.sites.len() + later.take(MOST_ARGUMENTS).map(|it| it.0).sum::<usize>();
        let known = self.program.callee(call.function()).map(|it| it.function.parameters.len());
        let may_suit = self.program.is_value(call.function()) && known.is_none_or(|it| it == total);
        (may_suit && (call.sites.len() + 1..=MOST_ARGUMENTS).contains(&total))
            .then_some(total as u16)
    }

    /// What takes the place of `result = call`, if that is one of a chain.
    fn application<'a>(&mut self, result: Variable, call: &Call) -> Option<Statement<'a>> {
        let (supply, [no, yes]) = (&self.program.supply, self.program.truth.map(Atom::Constant));
        let earlier = call.function().variable().and_then(|it| self.kept.remove(&it));
        let (test, operand) = match &earlier {
            Some((is_kept, _)) => (Test::Truth, (*is_kept).into()),
            None => (Test::Arity(self.arity_wanted(result, call)?), call.function()),
        };
        let (label, mut kept) = (supply.lazy(None), earlier.map_or(Vec::new(), |it| it.1));
        let calling = |call: Call, others: Vec<Atom>| {
            let value = supply.like(result);
            let end = End::Jump(label, [vec![value.into()], others].concat());
            Block { statements: vec![Statement::calling(value, call)], end }
        };
        let (parameters, branches) = if self.next.contains_key(&result) {
            let is_kept = supply.value(None);
            let held: Vec<_> = call
                .arguments()
                .iter()
                .map(|it| Variable {
                    is_value: self.program.is_value(*it),
                    ..supply.lazy(it.source())
                })
                .collect();
            kept.extend(held.iter().map(|&it| Atom::from(it)).zip(call.sites.iter().copied()));
            self.kept.insert(result, (is_kept, kept));
            let keep = End::Jump(label, [&[call.function(), yes], call.arguments()].concat());
            let nothing = [vec![no], vec![Atom::Constant(Word::UNIT); held.len()]].concat();
            ([vec![result, is_kept], held].concat(), [keep.into(), calling(call.clone(), nothing)])
        } else {
            let whole = Call::new(call.function(), kept.into_iter().chain(call.supplied()));
            (vec![result], [whole, call.clone()].map(|call| calling(call, Vec::new())))
        };
        Some(Statement::Join {
            label,
            parameters,
            body: choose(test, operand, branches, call.site()).into(),
        })
    }
}
