//! Prints a result as it is computed, whichever engine computes it.
//!
//! The printer drives evaluation. It asks the engine for the outermost layer of the result, writes
//! that, and then asks for each inner part from left to right. So an endless list starts to print at
//! once, and what has been printed is garbage. Only `--shared` reads the whole result first.

mod binders;
mod dot;
mod graph;
mod json;
mod printer;
mod saved;
mod shared;
#[cfg(test)]
mod tests;
mod writer;

use dashu_int::IBig;

pub(crate) use self::printer::Printer;
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
pub(crate) use crate::syntax::Sink;
use crate::syntax::{Binder, Constructor, Language, Name, Store, Term};

/// The outermost layer of an evaluated value.
pub(crate) enum Part<'a> {
    Int(IBig),
    Bool(bool),
    Nil,
    Unit,
    /// Data with fields. While an engine keeps identities, the same node always has the same number.
    Data(Constructor, u64),
    /// A function, or a field that native `ulc` leaves unevaluated.
    Term(&'a Term<'a>),
    /// Such a term, which [`Pending::read_deferred`] will give.
    Deferred,
    /// A lambda of a normal form.
    Lambda(Binder<'a>),
    /// A variable of a normal form, applied to this many arguments.
    Variable(Name, usize),
}

impl<'a> Part<'a> {
    /// How many values the engine has pushed for it, but for a lambda's body.
    pub fn fields(&self) -> usize {
        match *self {
            Self::Data(constructor, _) => constructor.arity(),
            Self::Variable(_, arguments) => arguments,
            _ => 0,
        }
    }

    pub fn skip_fields(&self, pending: &mut dyn Pending<'a>) {
        (0..self.fields()).for_each(|_| pending.skip());
    }
}

/// Terms, and definitions of the values that they share. Each definition may use those before it.
#[derive(Default)]
pub(crate) struct Terms<'a> {
    pub definitions: Vec<(Name, &'a Term<'a>)>,
    pub terms: Vec<&'a Term<'a>>,
}

/// Gives the name to print for a binder, from its name in the source.
pub(crate) type Rename<'n> = &'n mut dyn FnMut(Name) -> Name;

/// An engine's stack of the values still to print. It starts out holding the whole program.
///
/// The engine owns the stack, so that it can free what has been printed. If a limit stops one of the
/// machine's methods, the same call goes on from there.
pub(crate) trait Pending<'a> {
    /// Pops a value and evaluates it. Data pushes its fields, last first.
    fn force(&mut self) -> Result<Part<'a>>;

    /// Like `force`, but gives an unevaluated field as its term.
    fn quote(&mut self) -> Result<Part<'a>>;

    /// Like `force`, but goes on under lambdas.
    ///
    /// A function gets a new variable, named by `rename`, and pushes its application to that
    /// variable. A variable pushes its arguments, last first.
    fn normalize(&mut self, _rename: Rename) -> Result<Part<'a>> {
        self.force()
    }

    /// Evaluates the next value, and leaves it there. Gives its term if it is a function.
    fn peek_function(&mut self) -> Result<Option<&'a Term<'a>>> {
        Ok(None)
    }

    /// Goes past up to `most` of the calls in `f (f (f …))`, if it has a quick way. Gives how many.
    fn skip_calls(&mut self, _function: Name, _most: u64) -> Result<u64> {
        Ok(0)
    }

    /// The names that the program leaves unbound. No binder of its normal form may take one.
    fn free_names(&self) -> Vec<Name> {
        Vec::new()
    }

    /// The limits of the run.
    fn budget(&self) -> Option<&Budget> {
        None
    }

    /// Counts this many bytes of the printer's own toward the heap limit, and fails if they do not fit.
    fn afford(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    /// Lets the engine give [`Part::Deferred`] in place of [`Part::Term`] from now on.
    fn defer_terms(&mut self) {}

    /// Lends the deferred terms to `print`, oldest first. While the engine keeps identities it names
    /// the values that they share; otherwise each must be read before the next part is taken.
    fn read_deferred(&mut self, print: &mut dyn FnMut(Terms) -> Result<()>) -> Result<()> {
        print(Terms::default())
    }

    /// Pops a value without evaluating it.
    fn skip(&mut self);

    /// Keeps every pair from now on, so that its number identifies it.
    fn keep_identities(&mut self);
}

/// What a result is written as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    #[default]
    Source,
    /// This is the output of a [stream](super::stream), and no work of the printer's.
    Bytes,
    Json,
    Dot,
}

impl Format {
    pub const ALL: [Self; 4] = [Self::Source, Self::Bytes, Self::Json, Self::Dot];

    pub fn name(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Bytes => "bytes",
            Self::Json => "json",
            Self::Dot => "dot",
        }
    }
}

/// How to print a result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub format: Format,
    /// Show pair fields with [`Pending::quote`].
    pub quote_fields: bool,
    /// Take every part with [`Pending::normalize`].
    pub normal: bool,
    /// The most pairs and applications to print.
    pub take: Option<u64>,
    /// Name shared and cyclic pairs.
    pub shared: bool,
    /// The text is kept in memory, and so counts toward the heap limit.
    pub is_gathered: bool,
    /// The text need not read back, and may be made easier to read.
    pub is_for_terminal: bool,
}

/// Prints the value of `pending`, with no final newline.
pub(crate) fn write<'a>(
    store: &'a Store<'a>,
    language: Language,
    layout: Layout,
    pending: &mut dyn Pending<'a>,
    out: Sink,
) -> Result<()> {
    Printer::new(store, language, layout, pending, out).run(pending)
}
