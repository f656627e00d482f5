//! Fusion: a producer of a lazy list and its consumer become one loop, with no list between them.
//!
//! For `l = range(a, b); sum(l, z)` it makes a function of `a`, `b` and `z`. That is the code of `range`,
//! with that of `sum` where `range` has built a cell. The simplifier cancels the cell against its test,
//! and runs the tail's thunk where it is evaluated. What is left is the first *pattern* again, with other
//! variables, and so becomes a call of the new function.
//!
//! This only inlines, and moves a thunk to its one use. So it repeats no work and changes no order, and
//! it needs no knowledge of any library. A tree whose last field is its tail fuses in the same way.

mod lists;
mod pattern;

use hashbrown::HashMap;
use skink_machine::Definition;

pub(super) use self::pattern::Fusions;
use self::pattern::Pattern;
use super::Pipeline;
use super::captures::{find_captures, free_variables};
use super::form::{Atom, Block, Call, End, Function, Statement, Value, Variable};
use super::program::Program;
use super::prune::{Occurrences, prune};
use crate::syntax::descend;

/// The largest producer, consumer or thunk that is fused, in statements.
const LARGEST: usize = 120;
/// The most thunks that go into one pattern, and the most with their ghosts.
const MOST_THUNKS: [usize; 2] = [4, 24];

impl<'a> Pipeline<'_, 'a> {
    pub(super) fn fuse(&mut self, definition: Definition, function: &mut Function<'a>) -> bool {
        if self.program.effort.fusions == 0
            || !function.body.calls().any(|call| self.program.produces(call))
        {
            return false;
        }
        if self.program.fused.contains_key(&definition) {
            prune(function);
            function.body.for_each_block_mut(|block| copy_thunks_to_branches(block, self.program));
        }
        let (occurrences, (thunks, cells, ghosts)) = (prune(function), Default::default());
        let mut fuser =
            Fuser { pipeline: self, occurrences, thunks, cells, ghosts, has_changed: false };
        fuser.block(&mut function.body);
        fuser.has_changed
    }
}

/// Gives each branch its own copy of a list's thunk, as `filter` needs. Only one of them is ever built.
fn copy_thunks_to_branches<'a>(block: &mut Block<'a>, program: &Program<'a>) {
    let End::If(choice) = &mut block.end else { return };
    let (mut needed, mut moved) = (Vec::from_iter(choice.operand.variable()), Vec::new());
    for mut statement in std::mem::take(&mut block.statements).into_iter().rev() {
        statement.functions_mut().for_each(find_captures);
        let may_move = |it: &Function| it.is_ghost() || program.is_list_thunk(it);
        if matches!(statement.members(), [(variable, it)] if may_move(it) && !needed.contains(variable))
        {
            moved.insert(0, statement);
            continue;
        }
        needed.extend(statement.used());
        if let Statement::Join { body, .. } = &mut statement {
            needed.extend(free_variables(body));
        }
        block.statements.insert(0, statement);
    }
    for branch in choice.branches.iter_mut().filter(|_| !moved.is_empty()) {
        branch.statements.splice(..0, moved.iter().cloned());
        branch.refresh(&program.supply);
    }
}

struct Fuser<'f, 'p, 'a> {
    pipeline: &'f mut Pipeline<'p, 'a>,
    occurrences: Occurrences,
    /// The thunks of lists that could move to their one use.
    thunks: HashMap<Variable, Function<'a>>,
    /// The cells in front of those, in the function at hand, that could move too.
    cells: HashMap<Variable, Statement<'a>>,
    /// The statement that binds each ghost. A pattern repeats it, and so need not be passed it.
    ghosts: HashMap<Variable, Statement<'a>>,
    has_changed: bool,
}

impl<'a> Fuser<'_, '_, 'a> {
    /// Goes forward, so that a chain is fused from its source on.
    fn block(&mut self, block: &mut Block<'a>) {
        descend(|| {
            let mut index = 0;
            while index < block.statements.len() {
                if self.fuse_producer(block, index).is_none() {
                    self.statement(&mut block.statements[index]);
                    index += 1;
                }
            }
            match &mut block.end {
                End::Call(call) => self.fuse_thunks(call),
                end => end.branches_mut().iter_mut().for_each(|branch| self.block(branch)),
            }
        });
    }

    fn statement(&mut self, statement: &mut Statement<'a>) {
        match statement {
            Statement::Join { body, .. } => self.block(body),
            Statement::Let { value: Value::Call(call), .. } => self.fuse_thunks(call),
            _ => {
                let cells = std::mem::take(&mut self.cells);
                statement.functions_mut().for_each(|function| self.block(&mut function.body));
                self.cells = cells;
            }
        }
        let is_recursive = matches!(statement, Statement::Functions { is_recursive: true, .. });
        for variable in statement.bound().filter(|_| !is_recursive) {
            if self.occurrences.ghosts.contains(&variable) {
                self.ghosts.insert(variable, statement.clone());
            } else if let [(_, function)] = statement.members()
                && self.occurrences.movable.contains(&variable)
                && self.pipeline.program.is_list_thunk(function)
            {
                self.thunks.insert(variable, Function::clone(function));
            } else if let Statement::Let { value: Value::Pair([_, tail]), .. } = *statement
                && self.occurrences.is_used_once(variable)
                && self.can_move(tail)
            {
                self.cells.insert(variable, statement.clone());
            }
        }
    }

    fn can_move(&self, list: Atom) -> bool {
        list.variable()
            .is_some_and(|it| self.thunks.contains_key(&it) || self.cells.contains_key(&it))
    }

    /// Fuses a call that is given the thunk of a list, and consumes it.
    fn fuse_thunks(&mut self, call: &mut Call) {
        let is_consumed = |(index, argument): (usize, &Atom)| {
            self.can_move(*argument) && self.pipeline.program.consumes_argument(call, index)
        };
        if call.arguments().iter().enumerate().any(is_consumed)
            && let Some(fused) = self.fuse(None, call.clone())
        {
            *call = fused;
        }
    }

    /// If a statement calls a producer whose list is consumed at once, fuses it into that, and drops it.
    fn fuse_producer(&mut self, block: &mut Block<'a>, index: usize) -> Option<()> {
        let Statement::Let { variable: list, value: Value::Call(producer), .. } =
            &block.statements[index]
        else {
            return None;
        };
        let list = Some(*list).filter(|_| self.pipeline.program.produces(producer))?;
        let (producer, after) = (producer.clone(), &mut block.statements[index + 1..]);
        let (uses, is_described) =
            (self.occurrences.count(list), self.occurrences.is_described(list));
        // What is built between the two calls goes first, since the pattern may take it in.
        let built = after.iter().take_while(|it| it.is_allocation()).count();
        let is_free = |it: &Statement| {
            !it.operands().contains(&list.into())
                && it.members().iter().all(|(_, it)| it.body.atoms().all(|it| it != list.into()))
        };
        if built > 0 && !is_described && after[..built].iter().all(is_free) {
            block.statements[index..=index + built].rotate_left(1);
            return Some(());
        }
        let consumer = match (after.first_mut(), &mut block.end) {
            (Some(Statement::Let { value: Value::Call(call), .. }), _)
            | (None, End::Call(call)) => Some(call),
            _ => None,
        };
        if let Some(consumer) = consumer.filter(|_| uses == 1 && !is_described)
            && let Some(place) = consumer.arguments().iter().position(|&it| it == list.into())
        {
            self.pipeline.program.consumes_argument(consumer, place).then_some(())?;
            *consumer = self.fuse(Some((list, producer)), consumer.clone())?;
        } else if let [Statement::Join { body, .. }, ..] = after
            && !is_described
            && body.atoms().filter(|&it| it == list.into()).count() == uses as usize
        {
            body.statements.insert(0, Statement::calling(list, producer));
        } else {
            self.fuse_with_rest(block, index, (list, producer))?;
        }
        block.statements.remove(index);
        Some(())
    }

    /// Makes the rest of a block a consumer of its own, and fuses that.
    fn fuse_with_rest(
        &mut self,
        block: &mut Block<'a>,
        index: usize,
        producer: (Variable, Call),
    ) -> Option<()> {
        let (program, after) = (&*self.pipeline.program, &block.statements[index + 1..]);
        let sizes = after.iter().map(|it| match it {
            Statement::Join { body, .. } => body.size_up_to(LARGEST),
            _ => 1 + it.members().iter().map(|(_, it)| it.body.size_up_to(LARGEST)).sum::<usize>(),
        });
        let mut sizes = sizes.chain(block.end.branches().iter().map(|it| it.size_up_to(LARGEST)));
        sizes.try_fold(0, |total, size| Some(total + size).filter(|&it| it <= LARGEST))?;
        let mut rest = Block { statements: after.to_vec(), end: block.end.clone() };
        let site = producer.1.site();
        // A jump out of it becomes a return, if all go to one label with one value.
        let also_returns =
            rest.blocks(false).any(|it| matches!(it.end, End::Return(..) | End::Call(_)));
        let mut label = None;
        let inputs = rest.inputs();
        let mut is_closed = true;
        rest.for_each_block_mut(|inner| match inner.end {
            End::Jump(target, ref arguments) if inputs.contains(&target) => match arguments[..] {
                [result] if *label.get_or_insert(target) == target && program.is_value(result) => {
                    inner.end = End::Return(result, site);
                }
                _ => is_closed = false,
            },
            _ => {}
        });
        if !is_closed || (label.is_some() && also_returns) || !program.consumes(&rest, producer.0) {
            return None;
        }
        let mut ghosts = Vec::new();
        rest.inputs().into_iter().try_for_each(|it| self.gather(it, false, &mut ghosts))?;
        rest.statements.splice(..0, ghosts);
        let consumer = self.pipeline.outline(rest, producer.1.function().global()?, site)?;
        let call = self.fuse(Some(producer), consumer)?;
        block.statements.truncate(index + 1);
        block.end = match label {
            Some(label) => {
                let result = self.pipeline.program.supply.value(label.source);
                block.statements.push(Statement::calling(result, call));
                End::Jump(label, vec![result.into()])
            }
            None => End::Call(call),
        };
        Some(())
    }

    fn fuse(&mut self, producer: Option<(Variable, Call)>, consumer: Call) -> Option<Call> {
        let mut thunks = Vec::new();
        for call in producer.iter().map(|(_, call)| call).chain([&consumer]) {
            let (_, callee) = self.pipeline.program.unfolding(call)?;
            for (argument, &parameter) in call.arguments().iter().zip(&callee.parameters) {
                let Some(variable) = argument.variable() else { continue };
                match self.thunks.get(&variable) {
                    // A thunk that is only evaluated is never printed, and so needs no ghosts.
                    Some(thunk) if only_evaluates(callee, parameter) => {
                        let bare = Function { descriptor: None, ..thunk.clone() };
                        self.gather_statement(Statement::function(variable, bare), &mut thunks)?;
                    }
                    _ => self.gather(variable, true, &mut thunks)?,
                }
            }
        }
        let members = thunks.iter().flat_map(Statement::members);
        let moved: Vec<_> = members.filter(|(_, it)| !it.is_ghost()).map(|it| it.0).collect();
        (moved.len() <= MOST_THUNKS[0]).then_some(())?;
        let call = self.pipeline.fused_call(Pattern { thunks, producer, consumer })?;
        for variable in moved {
            let ghost =
                self.thunks.remove(&variable).map(|it| Statement::function(variable, it.ghost()));
            self.ghosts.extend(ghost.map(|it| (variable, it)));
        }
        self.has_changed = true;
        Some(call)
    }

    /// Adds a variable's binding to a pattern if it is a ghost, or a thunk that the pattern's code uses.
    fn gather(
        &self,
        variable: Variable,
        is_used: bool,
        out: &mut Vec<Statement<'a>>,
    ) -> Option<()> {
        if out.iter().flat_map(Statement::bound).any(|it| it == variable) {
            return Some(());
        }
        if let Some(cell) = self.cells.get(&variable).filter(|_| is_used) {
            return self.gather_statement(cell.clone(), out);
        }
        match (self.thunks.get(&variable).filter(|_| is_used), self.ghosts.get(&variable)) {
            (Some(thunk), _) => {
                self.gather_statement(Statement::function(variable, thunk.clone()), out)
            }
            (_, Some(ghost)) => self.gather_statement(ghost.clone(), out),
            _ => Some(()),
        }
    }

    fn gather_statement(
        &self,
        statement: Statement<'a>,
        out: &mut Vec<Statement<'a>>,
    ) -> Option<()> {
        let mut alone = Block::default();
        alone.statements.push(statement);
        let used: Vec<_> = alone.atoms().collect();
        for input in alone.inputs() {
            descend(|| self.gather(input, used.contains(&input.into()), out))?;
        }
        out.append(&mut alone.statements);
        (out.len() <= MOST_THUNKS[1]).then_some(())
    }
}

fn only_evaluates(function: &Function, parameter: Variable) -> bool {
    let statements = function.body.blocks(false).flat_map(|block| &block.statements);
    let evaluates = |it: &&Statement| matches!(it, Statement::Let { value: Value::Evaluate(atom), .. } if *atom == parameter.into());
    let uses = function.body.atoms().filter(|&it| it == parameter.into());
    statements.filter(evaluates).count() == uses.count() && !function.describes(parameter)
}
