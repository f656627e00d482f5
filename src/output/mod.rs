//! Prints a result as it is computed, whichever engine computes it.

use dashu_int::IBig;

use crate::diagnostic::Result;
use crate::syntax::Term;

/// The outermost layer of an evaluated value.
pub(crate) enum Part<'a> {
    Int(IBig),
    Bool(bool),
    Nil,
    /// A pair. While an engine keeps identities, the same pair always has the same number.
    Pair(u64),
    /// A function, or a field that native `ulc` leaves unevaluated.
    Term(&'a Term<'a>),
}

/// An engine's stack of the values still to print. It starts out holding the whole program.
///
/// The engine owns the stack, so that it can free what has been printed.
pub(crate) trait Pending<'a> {
    /// Pops a value and evaluates it. A pair pushes its right field, then its left.
    fn force(&mut self) -> Result<Part<'a>>;

    /// Like `force`, but gives an unevaluated field as its term.
    fn quote(&mut self) -> Result<Part<'a>>;

    /// Pops a value without evaluating it.
    fn skip(&mut self);

    /// Keeps every pair from now on, so that its number identifies it.
    fn keep_identities(&mut self);
}

/// How to print a result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    /// Show pair fields with [`Pending::quote`].
    pub quote_fields: bool,
    /// The most pairs to print.
    pub take: Option<u64>,
    /// Name shared and cyclic pairs.
    pub shared: bool,
}
