//! The variables of a normal form. The machine knows each by a number, which is that of its name.
//!
//! A name is enough to tell variables apart, because a binder never takes one that is in scope.

use lasso::Key;
use skink_machine::{Machine, Site, Tag, Word};

use crate::syntax::Name;

pub(super) fn variable(machine: &mut Machine, name: Name) -> Word {
    machine.heap.variable(name.into_usize() as u32, Site::default())
}

/// The variable that a value is, or applies, and its arguments from first to last.
pub(super) fn as_variable(machine: &Machine, value: Word) -> Option<(Name, Vec<Word>)> {
    let (number, arguments) = machine.heap.as_variable(value)?;
    Some((Name::try_from_usize(number as usize)?, arguments))
}

/// The argument of a value that applies this variable to just one.
pub(super) fn sole_argument(machine: &Machine, value: Word, name: Name) -> Option<Word> {
    let call = machine.heap.node_of(value, Tag::Partial)?;
    let variable = machine.heap.node_of(machine.heap.resolve(call.left()), Tag::Variable)?;
    (variable.left().as_small()? == name.into_usize() as i64).then(|| call.right())
}
