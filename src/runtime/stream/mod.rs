//! Runs a program as a filter: from a list of input bytes or bits to a list of output.
//!
//! The unread input is one node. When the machine needs its value, it asks its host, which reads one
//! byte and gives a list cell whose tail is a new such node. The output is taken apart a cell at a
//! time. Nothing holds the start of either list, so what has passed through is garbage.

mod elements;
mod encoding;
mod pipes;

use std::io::{Read, Write};
use std::rc::Rc;

pub(crate) use self::elements::Filter;
pub(super) use self::encoding::Encoding;
pub(crate) use self::pipes::Pipes;
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::Language;

/// What the elements of a program's input and output are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Io {
    /// Bytes.
    Bytes,
    /// Bits. Each input byte gives its lowest bit, and the output is the characters `0` and `1`.
    Bits,
}

impl Io {
    pub(crate) const ALL: [Self; 2] = [Self::Bytes, Self::Bits];

    /// The name that `--io` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Bits => "bits",
        }
    }
}

/// The two ends of a filter.
///
/// A read that fails with `Interrupted`, `WouldBlock` or `TimedOut` is tried again, after a look at
/// the clock. That is how a run can be stopped while it waits for input.
pub(crate) struct Streams<'s> {
    pub input: &'s mut dyn Read,
    pub output: &'s mut dyn Write,
}

/// What the machine's host needs while a program runs as a filter.
pub(super) struct Stream<'s> {
    pub encoding: Rc<Encoding>,
    pub pipes: Pipes<'s>,
}

/// How a language represents a stream.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// Lists and bits are lambdas, and a byte is a list of bits.
    Lambdas,
    /// Lists of integers.
    Integers,
    /// Lists and bits are trees, and a byte is a list of bits.
    Trees,
}

impl Shape {
    fn of(language: Language) -> Result<Self> {
        match language {
            Language::Lam | Language::Blc => Ok(Self::Lambdas),
            Language::Lp | Language::Lamp | Language::Ulc => Ok(Self::Integers),
            Language::Lat | Language::Robin => Ok(Self::Trees),
            Language::Ombra => Err(Diagnostic::usage(
                "ombra has no lists, so it has no streams (--io, --print bytes)",
            )),
        }
    }

    /// What output must look like.
    fn rule(self, io: Io) -> String {
        let (list, bit) = match self {
            Self::Integers if io == Io::Bits => return "the output is a list of 0s and 1s".into(),
            Self::Integers => return "the output is a list of integers from 0 to 255".into(),
            Self::Trees => ("`(head.tail)` or `nil`", "`nil` or `(nil.nil)`"),
            Self::Lambdas => (r"`\z. z head tail` or `\x. \y. y`", r"`\x. \y. x` or `\x. \y. y`"),
        };
        let byte = if io == Io::Bytes { "a byte is a list of eight bits, and " } else { "" };
        format!("a list is {list}\n{byte}a bit is {bit}")
    }
}
