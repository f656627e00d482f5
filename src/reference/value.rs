//! Values, and what variables and pair fields stand for.
//!
//! `C` is an engine's code: a term whose variables have been given their meaning.

use std::cell::Cell;

use dashu_int::IBig;

use crate::syntax::Span;

#[derive(Clone, Copy)]
pub(super) enum Value<'h, C> {
    Int(&'h IBig),
    Bool(bool),
    Nil,
    Pair(&'h [Slot<'h, C>; 2]),
    /// The code is a lambda.
    Function(C),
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
