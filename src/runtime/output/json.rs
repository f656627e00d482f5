//! Writes a result as JSON. A list is an array, and a tail that is no list is its last element.

use super::printer::Walk;
use super::writer::Position;
use super::{Part, Pending};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::Constructor;

/// What is still to be written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    Value(Position),
    /// The tail of a list whose array is open.
    Rest,
    Text(&'static str),
}

/// The tasks, the next last.
pub(super) struct Json(pub Vec<Task>);

impl Json {
    pub fn new() -> Self {
        Self(vec![Task::Value(Position::Whole)])
    }

    pub fn write<'a>(
        &mut self,
        walk: &mut Walk<'a, '_>,
        pending: &mut dyn Pending<'a>,
    ) -> Result<()> {
        while let Some(&task) = self.0.last() {
            walk.kept = size_of_val(&self.0[..]);
            let then = match task {
                Task::Text(text) => walk.writer.text(text).map(|()| &[][..]),
                Task::Value(position) => walk.take(pending, position).and_then(|()| value(walk)),
                Task::Rest => walk.take(pending, Position::PairRight).and_then(|()| rest(walk)),
            }?;
            self.0.pop();
            self.0.extend(then.iter().rev());
            walk.writer.out.commit();
        }
        Ok(())
    }
}

const CELL: &[Task] = &[Task::Value(Position::PairLeft), Task::Rest];
const TUPLE: &[Task] = &[
    Task::Value(Position::Inner),
    Task::Text(r#","2":"#),
    Task::Value(Position::TupleRight),
    Task::Text("}"),
];
const CHOICE: &[Task] = &[Task::Value(Position::Inner), Task::Text("}")];

/// Writes the start of the part that has been taken, and gives what follows it.
fn value(walk: &mut Walk) -> Result<&'static [Task]> {
    let (text, then) = match &walk.taken {
        None => (r#""...""#, &[][..]),
        Some(Part::Int(value)) => walk.writer.digits(value).map(|()| ("", &[][..]))?,
        Some(Part::Bool(value)) => (if *value { "true" } else { "false" }, &[][..]),
        Some(Part::Nil) => ("[]", &[][..]),
        Some(Part::Unit) => ("null", &[][..]),
        Some(Part::Data(Constructor::Pair, _)) => ("[", CELL),
        Some(Part::Data(Constructor::Tuple, _)) => (r#"{"1":"#, TUPLE),
        Some(Part::Data(Constructor::Choice(side), _)) => {
            ([r#"{"$1":"#, r#"{"$2":"#][*side as usize], CHOICE)
        }
        Some(other) => {
            let kind = if let Part::Variable(..) = other { "variable" } else { "function" };
            let message = format!("the result holds a {kind}, which JSON cannot (--print json)");
            return Err(Diagnostic::new(ErrorKind::Runtime, message));
        }
    };
    walk.taken = None;
    walk.writer.text(text).map(|()| then)
}

fn rest(walk: &mut Walk) -> Result<&'static [Task]> {
    let (text, then) =
        match walk.taken.take_if(|it| matches!(it, Part::Nil | Part::Data(Constructor::Pair, _))) {
            Some(Part::Nil) => ("]", &[][..]),
            Some(_) => (",", CELL),
            None if walk.taken.is_none() => (r#",{"tail":"..."}]"#, &[][..]),
            None => (r#",{"tail":"#, &[Task::Value(Position::PairRight), Task::Text("}]")][..]),
        };
    walk.writer.text(text).map(|()| then)
}
