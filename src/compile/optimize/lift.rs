//! Lambda lifting: local functions become definitions, which the other passes know more of.
//!
//! A closed function moves out as it is. Any other that is called by name is cut in two: a worker that
//! takes its captures as further arguments, and a small closure that calls the worker. The simplifier
//! then inlines that closure at its calls, and it is built only if it is also passed around.
//!
//! A thunk does not move out, since that would share work between calls and keep its result alive. But
//! a definition that only builds a closure runs once, so there its thunks may, and then the closure too.

use std::rc::Rc;

use hashbrown::HashMap;
use skink_machine::Definition;

use super::Pipeline;
use super::captures::find_captures;
use super::form::{Atom, Block, Call, End, Function, Statement, Variable};
use super::prune::{Occurrences, prune};
use super::simplify::SMALL;
use crate::syntax::descend;

/// Each thunk that calls a worker must capture all that it passes.
const MOST_CAPTURES: usize = 5;
/// Each worker repeats the small closures of its whole group, and the ghosts that it needs.
const LARGEST_GROUP: usize = 8;
const MOST_REPEATED: usize = 32;

type Member<'a> = (Variable, Rc<Function<'a>>);

impl<'a> Pipeline<'_, 'a> {
    pub(super) fn lift_lambdas(&mut self, function: &mut Function<'a>) -> bool {
        let occurrences = prune(function);
        find_captures(function);
        let (floated, ghosts) = Default::default();
        let mut lifter =
            Lifter { pipeline: self, occurrences, floated, ghosts, has_changed: false };
        let runs_once = only_builds_a_closure(function);
        lifter.block_that(runs_once, &mut function.body);
        lifter.has_changed
    }
}

fn only_builds_a_closure(function: &Function) -> bool {
    let Block { statements, end } = &function.body;
    let is_result =
        |(variable, it): &Member| !it.is_thunk() && end.operands() == [(*variable).into()];
    function.is_thunk()
        && matches!(end, End::Return(..))
        && statements.iter().all(Statement::is_allocation)
        && statements.iter().flat_map(Statement::members).any(is_result)
}

struct Lifter<'l, 'p, 'a> {
    pipeline: &'l mut Pipeline<'p, 'a>,
    occurrences: Occurrences,
    floated: HashMap<Variable, Definition>,
    /// The statement that binds each ghost. A worker repeats it, and so need not be passed it.
    ghosts: HashMap<Variable, Statement<'a>>,
    has_changed: bool,
}

impl<'a> Lifter<'_, '_, 'a> {
    fn rename(&self, atom: Atom) -> Atom {
        let floated = atom.variable().and_then(|variable| self.floated.get(&variable));
        floated.map_or(atom, |&definition| Atom::Global(definition))
    }

    fn block(&mut self, block: &mut Block<'a>) {
        self.block_that(false, block);
    }

    fn block_that(&mut self, runs_once: bool, block: &mut Block<'a>) {
        descend(|| {
            block.statements.retain_mut(|statement| self.keeps(statement, runs_once));
            block.end.rename_shallowly(|atom| self.rename(atom));
            block.end.branches_mut().iter_mut().for_each(|branch| self.block(branch));
        });
    }

    fn keeps(&mut self, statement: &mut Statement<'a>, runs_once: bool) -> bool {
        let free = self.free_in(statement);
        let is_ghost = statement.bound().any(|it| self.occurrences.ghosts.contains(&it));
        let members = statement.members();
        let may_move = |(_, it): &Member| runs_once || it.is_ghost() || !it.is_thunk();
        if !members.is_empty() && free.is_empty() && members.iter().all(may_move) {
            self.float(statement);
            return false;
        }
        statement.rename_shallowly(|atom| self.rename(atom));
        if !is_ghost && self.is_worth_cutting(statement) && self.cut(statement, free) {
            return true;
        }
        if is_ghost {
            self.ghosts.extend(statement.bound().map(|it| (it, statement.clone())));
        }
        match statement {
            Statement::Join { body, .. } => self.block(body),
            _ => statement.functions_mut().for_each(|function| self.block(&mut function.body)),
        }
        true
    }

    fn free_in(&self, statement: &Statement) -> Vec<Variable> {
        let mut free: Vec<_> =
            statement.used().filter(|it| !self.floated.contains_key(it)).collect();
        free.retain(|&it| !statement.bound().any(|bound| bound == it));
        free.sort_unstable_by_key(|it| it.number);
        free.dedup();
        free
    }

    fn float(&mut self, statement: &mut Statement<'a>) {
        self.has_changed = true;
        for variable in statement.bound() {
            self.floated.insert(variable, self.pipeline.sources.new_definition(None));
        }
        statement.rename_shallowly(|atom| self.rename(atom));
        let Statement::Functions { members, .. } = statement else { return };
        let named = members
            .drain(..)
            .map(|(it, function)| (self.floated[&it], Rc::unwrap_or_clone(function)));
        self.define(named.collect());
    }

    /// Inner functions go first, so that each is optimised once however deeply it is nested.
    fn define(&mut self, functions: Vec<(Definition, Function<'a>)>) {
        for (definition, function) in functions.iter().filter(|(_, it)| !it.is_thunk()) {
            self.pipeline.program.declare(*definition, function);
        }
        for (definition, mut function) in functions {
            self.block(&mut function.body);
            self.pipeline.derive(definition, function);
        }
    }

    fn is_worth_cutting(&self, statement: &Statement) -> bool {
        let Statement::Functions { members, is_recursive } = statement else { return false };
        let is_worth_it = |(variable, function): &Member| {
            let is_group = |atom| members.iter().any(|&(it, _)| atom == it.into());
            self.occurrences.is_called(*variable, function.parameters.len())
                && (function.body.size_up_to(SMALL) > SMALL
                    || (*is_recursive && function.body.atoms().any(is_group)))
        };
        members.len() <= LARGEST_GROUP
            && members.iter().all(|(_, it)| !it.is_thunk())
            && members.iter().any(is_worth_it)
    }

    /// Cuts a group of closures into workers and small closures, unless they capture too much.
    fn cut(&mut self, statement: &mut Statement<'a>, free: Vec<Variable>) -> bool {
        let (mut passed, mut repeated) = (Vec::new(), Vec::new());
        free.into_iter()
            .for_each(|variable| self.find_passed(variable, &mut passed, &mut repeated));
        let Statement::Functions { members, is_recursive } = statement else { return false };
        if passed.len() > MOST_CAPTURES {
            return false;
        }
        self.has_changed = true;
        let workers: Vec<_> =
            members.iter().map(|_| self.pipeline.sources.new_definition(None)).collect();
        let supply = &self.pipeline.program.supply;
        let small = |((variable, function), &worker): (&Member<'a>, &Definition)| {
            let parameters: Vec<_> =
                function.parameters.iter().map(|&it| supply.like(it)).collect();
            let call = Call::passing(
                Atom::Global(worker),
                &[&parameters[..], &passed].concat(),
                function.site,
            );
            (*variable, Rc::new(function.with_body(parameters, End::Call(call).into())))
        };
        let small = members.iter().zip(&workers).map(small).collect();
        let whole = std::mem::replace(members, small);
        if *is_recursive {
            repeated.push(statement.clone());
        }
        let workers = workers.into_iter().zip(whole).map(|(definition, (_, function))| {
            let Function { parameters, mut body, site, .. } = Rc::unwrap_or_clone(function);
            self.block(&mut body);
            body.statements.splice(..0, repeated.iter().cloned());
            (definition, Function::new([parameters, passed.clone()].concat(), body, site))
        });
        let workers: Vec<_> = workers.collect();
        workers.iter().for_each(|(it, function)| self.pipeline.program.declare(*it, function));
        workers.into_iter().for_each(|(it, function)| self.pipeline.derive(it, function));
        true
    }

    /// Sorts what a function captures into what its worker is passed and the ghosts that it repeats.
    fn find_passed(
        &self,
        variable: Variable,
        passed: &mut Vec<Variable>,
        repeated: &mut Vec<Statement<'a>>,
    ) {
        let is_repeated = repeated.iter().flat_map(Statement::bound).any(|it| it == variable);
        match self.ghosts.get(&variable) {
            _ if is_repeated || passed.contains(&variable) => {}
            Some(ghost) if repeated.len() < MOST_REPEATED => {
                for inner in self.free_in(ghost) {
                    descend(|| self.find_passed(inner, passed, repeated));
                }
                repeated.push(ghost.clone());
            }
            _ => passed.push(variable),
        }
    }
}
