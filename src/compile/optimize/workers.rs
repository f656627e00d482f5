//! Splits a function into a wrapper and a worker.
//!
//! The wrapper is the function's start: it evaluates parameters, in the order in which the function
//! would, and takes apart those that are pairs. The worker is the rest. Once the wrapper is inlined
//! at a call, an argument's thunk meets its evaluation, and the simplifier builds no thunk at all.

use super::captures::free_variables;
use super::form::{Atom, Block, Call, End, Function, Statement, Supply, Value, Variable};
use super::simplify::SMALL;

/// Cuts a function after its start, and gives the worker, which `name` is asked to name.
pub(super) fn split_worker<'a>(
    function: &mut Function<'a>,
    accumulators: &[Variable],
    supply: &Supply,
    name: impl FnOnce() -> Atom,
) -> Option<Function<'a>> {
    let start = start_of(function);
    let (mut first, mut rest) = (Vec::new(), function.body.clone());
    for &index in start.iter().rev() {
        first.insert(0, rest.statements.remove(index));
    }
    for &accumulator in accumulators {
        if !first.iter().any(|statement| statement.operands() == [accumulator.into()]) {
            let value = supply.value(accumulator.source);
            first.push(Statement::evaluate(value, accumulator.into(), function.site));
        }
    }
    // The worker is passed each value, and so need not be passed its graph too.
    let value_of = |atom| {
        let value = first.iter().find_map(|statement| match *statement {
            Statement::Let { variable, value: Value::Evaluate(it), .. } if it == atom => {
                Some(variable)
            }
            _ => None,
        });
        value.map_or(atom, Atom::from)
    };
    rest.for_each_block_mut(|block| block.rename_shallowly(value_of));
    let mut parameters = free_variables(&mut rest);
    if first.is_empty() || parameters.is_empty() {
        return None;
    }
    // Keep the source's order, for the sake of those who read the code.
    let position =
        |it: &Variable| function.parameters.iter().position(|own| own.source == it.source);
    parameters.sort_by_cached_key(position);
    let end = End::Call(Call::passing(name(), &parameters, function.site));
    function.body = Block { statements: first, end };
    Some(Function::new(parameters, rest, function.site))
}

/// The places of the statements that go into the wrapper.
fn start_of(function: &Function) -> Vec<usize> {
    let mut at_hand: Vec<Atom> = function.parameters.iter().map(|&it| it.into()).collect();
    let (mut start, mut useful) = (Vec::new(), 0);
    for (index, statement) in function.body.statements.iter().enumerate() {
        let may_move = statement.operands().iter().all(|operand| at_hand.contains(operand));
        match statement {
            Statement::Let { value: Value::Evaluate(_), .. } | Statement::Unpack { .. }
                if may_move && start.len() < SMALL / 2 =>
            {
                at_hand.extend(statement.bound().map(Atom::from));
                start.push(index);
            }
            Statement::Let { value: Value::Evaluate(_) | Value::Call(_), .. }
            | Statement::Join { .. } => break,
            _ => continue,
        }
        let evaluates_parameter = matches!(statement, Statement::Let { .. })
            && at_hand[..function.parameters.len()].contains(&statement.operands()[0]);
        // A pair that is only taken apart need not be built by the caller.
        let is_only_use =
            || function.body.atoms().filter(|it| *it == statement.operands()[0]).count() == 1;
        if evaluates_parameter
            || (start.len() == useful + 1
                && matches!(statement, Statement::Unpack { .. })
                && is_only_use())
        {
            useful = start.len();
        }
    }
    start.truncate(useful);
    start
}
