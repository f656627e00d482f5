//! Recognises the code that produces a lazy list, and the code that consumes one.
//!
//! This only chooses what to fuse. Fusing is right for any code, so a wrong guess costs only size.

use hashbrown::HashSet;
use skink_machine::Definition;

use super::LARGEST;
use crate::compile::optimize::form::{
    Atom, Block, Call, End, Field, Function, Statement, Test, Value, Variable,
};
use crate::compile::optimize::program::Program;

/// How far the calls of a producer are followed in search of its loop, and how many from each function.
const LONGEST_CHAIN: usize = 4;
const MOST_FOLLOWED: usize = 6;

impl<'a> Program<'a> {
    /// The code that a call runs, if that is finished, small, and given just its arguments.
    pub(super) fn unfolding(&self, call: &Call) -> Option<(Definition, &Function<'a>)> {
        let (definition, callee) = (call.function().global()?, self.callee(call.function())?);
        let suits = callee.function.parameters.len() == call.arguments().len();
        (suits && callee.size <= LARGEST && !callee.function.is_ghost())
            .then_some((definition, &callee.function))
    }

    /// Whether a call gives a cell, whose tail is a thunk that goes on producing.
    pub(super) fn produces(&self, call: &Call) -> bool {
        self.produces_after(call, &mut Vec::new(), false)
    }

    /// `callers` have led to this call, by tail calls and perhaps through the tail of a cell.
    fn produces_after(&self, call: &Call, callers: &mut Vec<Atom>, has_cell: bool) -> bool {
        let Some((_, Function { body, .. })) =
            self.unfolding(call).filter(|_| !callers.contains(&call.function()))
        else {
            // The loop closes here, or in a function that is not finished.
            return has_cell && self.callee(call.function()).is_some();
        };
        if callers.len() == LONGEST_CHAIN {
            return false;
        }
        let statements = || body.blocks(false).flat_map(|block| &block.statements);
        let is_tail = |thunk: Variable| {
            statements().any(|it| matches!(it, Statement::Let { value: Value::Pair([_, tail]), .. } if *tail == thunk.into()))
        };
        let tails = statements()
            .flat_map(Statement::members)
            .filter(|(it, function)| function.is_thunk() && is_tail(*it));
        let later = tails.flat_map(|(_, thunk)| tail_calls(&thunk.body)).map(|it| (it, true));
        callers.push(call.function());
        let mut calls = later.chain(tail_calls(body).map(|it| (it, has_cell))).take(MOST_FOLLOWED);
        let produces = calls.any(|(next, has_cell)| self.produces_after(next, callers, has_cell));
        callers.pop();
        produces
    }

    /// Whether a function is a small thunk that ends by calling a producer.
    pub(super) fn is_list_thunk(&self, function: &Function) -> bool {
        function.is_thunk()
            && function.body.size_up_to(LARGEST) <= LARGEST
            && tail_calls(&function.body).any(|call| self.produces(call))
    }

    /// Whether some code walks down a list in a loop, and keeps none of its cells.
    pub(super) fn consumes(&self, code: &Block, list: Variable) -> bool {
        let mut walk = Walk { program: self, visited: HashSet::new(), has_looped: false };
        walk.keeps_no_cell(code, list) && walk.has_looped
    }

    /// The same, for an argument of a call.
    pub(super) fn consumes_argument(&self, call: &Call, index: usize) -> bool {
        self.unfolding(call).is_some_and(|(_, it)| self.consumes(&it.body, it.parameters[index]))
    }
}

fn tail_calls<'b>(body: &'b Block) -> impl Iterator<Item = &'b Call> {
    body.blocks(false).filter_map(|block| block.end.call())
}

/// Follows a list and its tails through the functions that they are passed to.
struct Walk<'w, 'a> {
    program: &'w Program<'a>,
    visited: HashSet<(Definition, usize)>,
    has_looped: bool,
}

impl Walk<'_, '_> {
    const MOST_VISITED: usize = 32;

    fn keeps_no_cell(&mut self, code: &Block, list: Variable) -> bool {
        let mut cells = vec![Atom::from(list)];
        // A block comes before those inside it, so a variable is bound before it is used.
        for block in code.blocks(true) {
            // A list that two calls walk must be built anyway.
            let calls = block.statements.iter().filter_map(Statement::call).chain(block.end.call());
            let passed: Vec<_> = calls.flat_map(Call::arguments).collect();
            for statement in &block.statements {
                if !statement.operands().iter().any(|it| cells.contains(it)) {
                    continue;
                }
                match *statement {
                    Statement::Unpack { fields: [_, variable], .. }
                    | Statement::Let {
                        variable,
                        value: Value::Evaluate(_) | Value::Select(Field::Tail, _),
                        ..
                    } => cells.push(variable.into()),
                    Statement::Let { value: Value::Select(..), .. } => {}
                    Statement::Let { value: Value::Call(ref call), .. }
                        if self.passes(call, &cells) => {}
                    _ => return false,
                }
            }
            let is_harmless = match &block.end {
                end if !end.operands().iter().any(|it| cells.contains(it)) => true,
                End::Call(call) => self.passes(call, &cells),
                End::If(choice) => choice.test == Test::Nil,
                // What is left of the list may be the result, as in `drop`.
                End::Return(..) => true,
                _ => false,
            };
            let is_shared = |cell: &Atom| passed.iter().filter(|&&it| it == cell).count() > 1;
            if !is_harmless || cells.iter().any(is_shared) {
                return false;
            }
        }
        true
    }

    fn passes(&mut self, call: &Call, cells: &[Atom]) -> bool {
        let Some((definition, function)) = self.program.unfolding(call) else { return false };
        let passed = call.arguments().iter().enumerate().filter(|(_, it)| cells.contains(it));
        passed.into_iter().all(|(index, _)| {
            let is_new = self.visited.insert((definition, index));
            self.has_looped |= !is_new;
            !is_new
                || (self.visited.len() <= Self::MOST_VISITED
                    && self.keeps_no_cell(&function.body, function.parameters[index]))
        })
    }
}
