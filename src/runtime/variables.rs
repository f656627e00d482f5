//! The variables of a normal form. The machine knows each by a number, which is that of its name.
//!
//! A name is enough to tell variables apart, because a binder never takes one that is in scope.

use lasso::Key;
use skink_machine::{Machine, Site, Word};

use crate::syntax::Name;

pub(super) fn variable(machine: &mut Machine, name: Name) -> Word {
    machine.heap.variable(name.into_usize() as u32, Site::default())
}

/// The variable that a value is, or applies, and its arguments from first to last.
pub(super) fn as_variable(machine: &Machine, value: Word) -> Option<(Name, Vec<Word>)> {
    let (number, arguments) = machine.heap.as_variable(value)?;
    Some((Name::try_from_usize(number as usize)?, arguments))
}
