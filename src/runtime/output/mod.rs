//! Prints a result as it is computed, whichever engine computes it.
//!
//! The printer drives evaluation. It asks the engine for the outermost layer of the result, writes
//! that, and then asks for each inner part from left to right. So an endless list starts to print at
//! once, and what has been printed is garbage. Only `--shared` reads the whole result first.

mod binders;
mod graph;
mod shared;
#[cfg(test)]
mod tests;
mod writer;

use std::cell::Cell;

use dashu_int::IBig;

use self::binders::Binders;
use self::writer::{Position, Writer};
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
pub(crate) use crate::syntax::Sink;
use crate::syntax::{Binder, Conversion, Language, Name, Store, Term, integer_bytes};

/// The outermost layer of an evaluated value.
pub(crate) enum Part<'a> {
    Int(IBig),
    Bool(bool),
    Nil,
    /// A pair. While an engine keeps identities, the same pair always has the same number.
    Pair(u64),
    /// A function, or a field that native `ulc` leaves unevaluated.
    Term(&'a Term<'a>),
    /// Such a term, which [`Pending::read_deferred`] will give.
    Deferred,
    /// A lambda of a normal form.
    Lambda(Binder<'a>),
    /// A variable of a normal form, applied to this many arguments.
    Variable(Name, usize),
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
/// The engine owns the stack, so that it can free what has been printed.
pub(crate) trait Pending<'a> {
    /// Pops a value and evaluates it. A pair pushes its right field, then its left.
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

/// How to print a result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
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
}

/// Prints the value of `pending`, with no final newline.
pub(crate) fn write<'a>(
    store: &'a Store<'a>,
    language: Language,
    layout: Layout,
    pending: &mut dyn Pending<'a>,
    out: Sink,
) -> Result<()> {
    let kept = Cell::new(0);
    let mut counting = |piece: &str| {
        kept.update(|bytes| bytes + if layout.is_gathered { piece.len() } else { 0 });
        out(piece)
    };
    let mut writer = Writer::new(store, language, &mut counting);
    writer.bound_terms(pending.budget().cloned(), layout.take);
    let mut walk = Walk::new(store, layout, pending, &kept);
    if layout.shared && !language.is_pure() {
        let graph = graph::Graph::read(&mut walk, language)?;
        if let Some(largest) = graph.largest_integer() {
            walk.prepare_for(largest, &mut writer)?;
        }
        return pending.read_deferred(&mut |terms| shared::write(&graph, &terms, &mut writer));
    }
    let first = walk.next(Position::Whole)?;
    walk.write_from(first, &mut writer)
}

/// By how much the printer's own memory may grow before the engine is told.
const UNREPORTED_BYTES: usize = 64 << 10;

/// Under `--take`, so many lambdas in a row may repeat a name, if `--take` does not allow more.
/// Only a function that gives functions without end is likely to have more.
const REPEATED_BINDERS: u64 = 100;

/// Takes the parts of a result from an engine, as far as the layout asks.
struct Walk<'w, 'a> {
    store: &'a Store<'a>,
    pending: &'w mut dyn Pending<'a>,
    layout: Layout,
    /// How many more pairs and applications `--take` allows.
    allowance: u64,
    binders: Binders<'a>,
    /// How many binders have been renamed since the last part that was no lambda.
    repeats: u64,
    /// The bytes that the result so far takes in memory, as text or as a graph of its sharing.
    kept: &'w Cell<usize>,
    /// The printer's memory, as the engine knows it.
    reported: usize,
}

impl<'w, 'a> Walk<'w, 'a> {
    fn new(
        store: &'a Store<'a>,
        layout: Layout,
        pending: &'w mut dyn Pending<'a>,
        kept: &'w Cell<usize>,
    ) -> Self {
        pending.defer_terms();
        let free = if layout.normal { pending.free_names() } else { Vec::new() };
        let (allowance, binders) = (layout.take.unwrap_or(u64::MAX), Binders::new(store, free));
        Self { store, pending, layout, allowance, binders, repeats: 0, kept, reported: 0 }
    }

    /// Pops the value that belongs at `position`, or drops it if `--take` leaves it out.
    ///
    /// The last pair shows its element, and the last application its function. What follows stays
    /// unevaluated, because it may fail or never end.
    fn next(&mut self, position: Position) -> Result<Option<Part<'a>>> {
        if position == Position::Argument {
            self.allowance = self.allowance.saturating_sub(1);
        }
        let repeats = std::mem::take(&mut self.repeats);
        let is_left_out = match position {
            Position::PairRight | Position::Argument => self.allowance == 0,
            _ => self.layout.take.is_some_and(|take| repeats >= take.max(REPEATED_BINDERS)),
        };
        match position {
            _ if is_left_out => {
                self.skip(1);
                return Ok(None);
            }
            _ if self.layout.normal => self.pending.normalize(&mut |source| {
                let given = self.binders.enter(source);
                self.repeats = repeats + u64::from(given != source);
                given
            }),
            Position::PairLeft | Position::PairRight if self.layout.quote_fields => {
                self.pending.quote()
            }
            _ => self.pending.force(),
        }
        .map(Some)
    }

    /// Writes the value that starts with this part.
    fn write_from(&mut self, first: Option<Part<'a>>, writer: &mut Writer<'a, '_>) -> Result<()> {
        let mut part = first;
        loop {
            let inner_parts = match part {
                Some(Part::Pair(_)) => 2,
                Some(Part::Variable(_, arguments)) => arguments,
                _ => 0,
            };
            match part.filter(|_| inner_parts == 0 || self.allowance > 0) {
                Some(Part::Deferred) => {
                    self.pending.read_deferred(&mut |read| writer.term(read.terms[0]))?;
                }
                Some(part) => {
                    self.allowance -= u64::from(matches!(part, Part::Pair(_)));
                    if let Part::Int(value) = &part {
                        self.prepare_for(value, writer)?;
                    }
                    writer.part(&part)?;
                }
                None => {
                    self.skip(inner_parts);
                    writer.omission()?;
                }
            }
            self.binders.keep(writer.binders());
            let Some(position) = writer.position() else { return Ok(()) };
            self.audit(writer.bytes())?;
            part = self.next(position)?;
        }
    }

    /// Has the writer use the fastest conversion that there is room for, if an integer is large.
    fn prepare_for(&mut self, value: &IBig, writer: &mut Writer) -> Result<()> {
        let bytes = integer_bytes(value);
        if bytes < UNREPORTED_BYTES {
            return Ok(());
        }
        // A byte has nearly two and a half decimal digits.
        let own = writer.bytes() + bytes + if self.layout.is_gathered { bytes / 2 * 5 } else { 0 };
        let mut outcome = Ok(());
        for conversion in Conversion::ALL {
            (writer.conversion, outcome) =
                (conversion, self.audit(own + conversion.working_space(value)));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    fn skip(&mut self, values: usize) {
        (0..values).for_each(|_| self.pending.skip());
    }

    fn keep(&self, bytes: usize) {
        self.kept.update(|kept| kept + bytes);
    }

    /// Holds the printer's memory to the heap limit. `bytes` is the part that the walk cannot see.
    fn audit(&mut self, bytes: usize) -> Result<()> {
        let total = bytes + self.binders.bytes() + self.kept.get();
        if total.abs_diff(self.reported) < UNREPORTED_BYTES {
            return Ok(());
        }
        self.pending.afford(total)?;
        self.reported = total;
        Ok(())
    }
}
