//! Finds the variable to blame when a list is held by a function that only walks it.
//!
//! `map f xs` leaves a thunk that holds the rest of its list. That is much only if something else has
//! evaluated the list ahead of it, so the cause is `xs`, which is used twice.

use super::functions::{FunctionId, Functions};
use crate::syntax::{Kind, Name, Term, Unary};

/// If a function only takes its parameter apart, the one variable that is passed for it and is also used
/// elsewhere, with the name of the function that does so.
pub(super) fn sharer(
    functions: &Functions,
    walker: FunctionId,
    parameter: Name,
) -> Option<(Name, Name)> {
    let walker = &functions.all[walker];
    let (name, parameters) = (walker.binder?.name, walker.parameters());
    let index = parameters.iter().position(|(binder, _)| binder.name == parameter)?;
    if !is_only_walked(walker.value, parameter) {
        return None;
    }
    let mut sharers = Vec::new();
    for caller in functions.all.iter().filter(|it| !it.parameters().is_empty()) {
        let passed = caller.value.descendants().filter_map(|it| variable_passed(it, name, index));
        for variable in passed.filter(|&it| !is_only_walked(caller.value, it)) {
            let sharer = (caller.binder?.name, variable);
            let uses = caller.value.descendants().filter(|it| is_variable(it, variable));
            if uses.count() > 1 && !sharers.contains(&sharer) {
                sharers.push(sharer);
            }
        }
    }
    sharers.pop().filter(|_| sharers.is_empty())
}

/// The variable that a term gives to a function as the argument at this index.
fn variable_passed<'a>(call: &'a Term<'a>, function: Name, index: usize) -> Option<Name> {
    let Kind::Apply(mut callee, argument) = call.kind else { return None };
    for _ in 0..index {
        let Kind::Apply(inner, _) = callee.bare().kind else { return None };
        callee = inner;
    }
    match argument.bare().kind {
        Kind::Var(name) if is_variable(callee.bare(), function) => Some(name),
        _ => None,
    }
}

fn is_only_walked<'a>(function: &'a Term<'a>, list: Name) -> bool {
    let is_walk = |term: &&'a Term<'a>| match term.kind {
        Kind::Unary(Unary::Head | Unary::Tail | Unary::IsNil, it) | Kind::Match(_, it, ..) => {
            is_variable(it.bare(), list)
        }
        _ => false,
    };
    function.descendants().filter(is_walk).count()
        == function.descendants().filter(|it| is_variable(it, list)).count()
}

fn is_variable(term: &Term, name: Name) -> bool {
    matches!(term.kind, Kind::Var(it) if it == name)
}
