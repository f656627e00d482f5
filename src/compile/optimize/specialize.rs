//! Specialises a recursive function to the function that it is given.
//!
//! `map` passes its `f` on unchanged, so it can be written with a local loop that captures `f`:
//!
//! ```text
//! map f l = let rec go l = … f … go … in go l
//! ```
//!
//! That form is not recursive, so the simplifier can inline it where `f` is known, and then `f` too.

use std::rc::Rc;

use skink_machine::Definition;

use super::form::{Atom, Block, Call, End, Function, Statement, Supply, Variable};
use super::program::{Callee, LARGEST_COPY};

/// A recursive definition, rewritten with a local loop.
pub(crate) struct Template<'a> {
    pub function: Rc<Function<'a>>,
    /// For each parameter, whether it is a function that the loop captures.
    pub specializes: Vec<bool>,
}

impl<'a> Template<'a> {
    pub fn new(definition: Definition, callee: &Callee<'a>, supply: &Supply) -> Option<Self> {
        let Function { parameters, body, site, .. } = &*callee.function;
        if !callee.is_opaque || callee.size > LARGEST_COPY {
            return None;
        }
        let is_own = |call: &Call| {
            call.function() == Atom::Global(definition)
                && call.arguments().len() >= parameters.len()
        };
        let mut specializes = callee.calls.clone();
        for call in body.calls().filter(|call| is_own(call)) {
            for (index, &parameter) in parameters.iter().enumerate() {
                specializes[index] &= call.arguments()[index] == parameter.into();
            }
        }
        if !specializes.contains(&true) || !specializes.contains(&false) {
            return None;
        }

        let looped = supply.value(None);
        let mut body = body.clone();
        body.for_each_call_mut(|call| {
            if is_own(call) {
                *call = Call::new(looped.into(), varying(call.supplied(), &specializes));
            }
        });
        let inner = Function::new(varying(parameters.iter().copied(), &specializes), body, *site);
        let rename =
            |(&it, &is_captured): (&Variable, _)| if is_captured { it } else { supply.like(it) };
        let outer: Vec<_> = parameters.iter().zip(&specializes).map(rename).collect();
        let call =
            Call::passing(looped.into(), &varying(outer.iter().copied(), &specializes), *site);
        let members = vec![(looped, Rc::new(inner))];
        let statements = vec![Statement::Functions { members, is_recursive: true }];
        let function =
            Rc::new(Function::new(outer, Block { statements, end: End::Call(call) }, *site));
        Some(Self { function, specializes })
    }
}

/// The parameters or arguments that the loop does not capture.
fn varying<T>(all: impl Iterator<Item = T>, specializes: &[bool]) -> Vec<T> {
    let kept = all.enumerate().filter(|(index, _)| specializes.get(*index) != Some(&true));
    kept.map(|(_, it)| it).collect()
}
