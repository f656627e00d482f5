//! Cheap eagerness: marks the thunks that are cheaper to try than to build.
//!
//! Such a thunk does a few operations and selections. Its code runs at once, and gives up, to build
//! the thunk after all, if it meets something unevaluated, would fail, or would make a large integer.

use super::form::{End, Function, Statement, Value};

/// The most operations and unpackings that are tried in place of one thunk.
const MOST_TRIED: usize = 8;

pub(super) fn mark_speculative_thunks(function: &mut Function) -> bool {
    let mut has_changed = false;
    function.body.for_each_block_mut(|block| {
        let plain = block
            .statements
            .iter_mut()
            .filter(|it| matches!(it, Statement::Functions { is_recursive: false, .. }));
        for thunk in plain.flat_map(Statement::functions_mut) {
            thunk.is_speculative = is_cheap(thunk);
            has_changed |= thunk.is_speculative;
        }
    });
    has_changed
}

fn is_cheap(thunk: &Function) -> bool {
    let statements = &thunk.body.statements;
    let cost = |statement: &Statement| match *statement {
        Statement::Let { value: Value::Operate(op, _), .. } => op.is_arithmetic().then_some(1),
        Statement::Unpack { .. } => Some(1),
        // An evaluation is left to the operation that uses its value.
        Statement::Let { variable, value: Value::Evaluate(_), .. } => {
            statements.iter().any(|it| it.operands().contains(&variable.into())).then_some(0)
        }
        _ => None,
    };
    thunk.is_thunk()
        && matches!(thunk.body.end, End::Return(..))
        && statements.len() <= 3 * MOST_TRIED
        && matches!(statements.iter().map(cost).sum(), Some(1..=MOST_TRIED))
}
