//! The reference evaluators' values, and what a variable or a pair field can stand for.
//!
//! `C` is the evaluator's form of code: a term after substitution, or a term with its environment.

use std::cell::Cell;

use dashu_int::IBig;

use crate::syntax::{Name, Side, Span};

#[derive(Clone, Copy)]
pub(super) enum Value<'h, C> {
    Int(&'h IBig),
    Bool(bool),
    Nil,
    Unit,
    Pair(&'h [Slot<'h, C>; 2]),
    Tuple(&'h [Slot<'h, C>; 2]),
    Choice(Side, &'h Slot<'h, C>),
    /// The code is a lambda.
    Function(C),
    Neutral(Neutral<'h, C>),
}

/// In a normal form, a variable applied to any number of arguments. Nothing can reduce it.
#[derive(Clone, Copy)]
pub(super) struct Neutral<'h, C> {
    pub variable: Name,
    last: Option<&'h Argument<'h, C>>,
}

pub(super) struct Argument<'h, C> {
    slot: Slot<'h, C>,
    previous: Option<&'h Argument<'h, C>>,
}

impl<'h, C: Copy> Neutral<'h, C> {
    pub fn new(variable: Name) -> Self {
        Self { variable, last: None }
    }

    /// The same with one more argument, which `allocate` finds a place for.
    pub fn applied<E>(
        self,
        slot: Slot<'h, C>,
        allocate: impl FnOnce(Argument<'h, C>) -> Result<&'h Argument<'h, C>, E>,
    ) -> Result<Self, E> {
        Ok(Self { last: Some(allocate(Argument { slot, previous: self.last })?), ..self })
    }

    /// Last first.
    pub fn arguments(self) -> impl Iterator<Item = Slot<'h, C>> {
        std::iter::successors(self.last, |argument| argument.previous).map(|argument| argument.slot)
    }
}

/// What a variable or a pair field stands for.
#[derive(Clone, Copy)]
pub(super) enum Slot<'h, C> {
    /// By value.
    Value(Value<'h, C>),
    /// By name.
    Delayed(C),
    /// By need.
    Shared(&'h Thunk<'h, C>),
    /// The variable of a `fix`. The thunk's code is the lambda that was fixed.
    Knot(&'h Thunk<'h, C>),
    /// A definition of a group.
    Member(&'h Member<'h, C>),
}

pub(super) struct Member<'h, C> {
    pub group: C,
    pub index: usize,
    /// The value as written. It mentions the members, so it is filled in once they all exist.
    pub code: Cell<C>,
    pub state: Cell<State<'h, C>>,
}

/// A cell of the heap.
pub(super) struct Thunk<'h, C> {
    pub code: C,
    pub span: Span,
    pub state: Cell<State<'h, C>>,
}

#[derive(Clone, Copy)]
pub(super) enum State<'h, C> {
    Waiting,
    Running,
    Done(Value<'h, C>),
}
