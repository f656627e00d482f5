//! Why an evaluation ends without a value.

use crate::layout::{Site, Word};

/// The kind of value that an operation needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    /// An integer.
    Integer,
    /// Something that `if` can test.
    Condition,
    /// A boolean.
    Boolean,
    /// A pair or `nil`.
    List,
    /// A pair.
    Pair,
    /// A box with a certain label.
    Box,
    /// A function.
    Function,
}

/// Why an evaluation ended without a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// An operation met the wrong kind of value.
    Stuck {
        /// The operation.
        site: Site,
        /// What it needs.
        expected: Expected,
        /// What it met. Good until the machine next runs.
        found: Word,
    },
    /// The divisor was zero.
    DivisionByZero(Site),
    /// An unbound variable was evaluated.
    Unbound(Site),
    /// A value needs itself.
    Loop(Site),
    /// The live data does not fit in the heap limit.
    HeapLimit,
    /// The system has no more memory, though the heap limit is not reached.
    OutOfMemory,
    /// The step limit was reached.
    StepLimit,
    /// The host asked to stop.
    Halted,
}

impl Expected {
    #[cold]
    pub(crate) fn but(self, found: Word, site: Site) -> Fault {
        Fault::Stuck { site, expected: self, found }
    }
}
