//! The concrete syntax of results: turns a value's parts, outermost and leftmost first, into text.

use dashu_int::IBig;

use super::{Part, Sink};
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
use crate::syntax::{
    self, Binder, Constructor, Conversion, Language, Name, Notation, Pairs, Place, Store, Term,
    Unary,
};

/// Under `--take`, the most bytes of a function that are printed in full.
const LONGEST_TAKEN_TERM: usize = 256 << 10;

/// Where a value stands in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Position {
    /// The whole result, or the body of a lambda.
    Whole,
    PairLeft,
    PairRight,
    /// The first field of a tuple, or the content of a choice.
    Inner,
    TupleRight,
    Argument,
}

impl Position {
    /// Those of a constructor's fields.
    pub fn of_fields(constructor: Constructor) -> &'static [Self] {
        match constructor {
            Constructor::Pair => &[Self::PairLeft, Self::PairRight],
            Constructor::Tuple => &[Self::Inner, Self::TupleRight],
            Constructor::Choice(_) => &[Self::Inner],
        }
    }
}

/// Values that are still to come after the one being written, and that all end alike.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Later {
    pub position: Position,
    /// The parentheses to close after each.
    pub closers: u64,
    /// How many binders are in scope for each.
    pub binders: usize,
}

/// Sends text on, but for what an earlier try has sent.
pub(super) struct Outlet<'o> {
    sink: Sink<'o>,
    /// Takes the text in the sink's place.
    pub captured: Option<String>,
    /// The bytes that have been written, and where the part that is being written began.
    pub sent: usize,
    pub start: usize,
    /// How far the present try has come.
    place: usize,
}

impl Outlet<'_> {
    /// Gives how many of the bytes were new.
    fn send(&mut self, piece: &str) -> Result<usize> {
        let new = piece.get(self.sent.saturating_sub(self.place)..).unwrap_or_default();
        match &mut self.captured {
            Some(text) => text.push_str(new),
            None if new.is_empty() => {}
            None => (self.sink)(new)?,
        }
        (self.sent, self.place) = (self.sent + new.len(), self.place + piece.len());
        Ok(new.len())
    }

    /// Notes that the text so far will not be written again.
    pub fn commit(&mut self) {
        self.start = self.sent;
    }
}

pub(super) struct Writer<'a, 'o> {
    pub store: &'a Store<'a>,
    pub language: Language,
    pub notation: &'static Notation,
    pub out: Outlet<'o>,
    /// Innermost last, each with its count. A list or a numeral, however long, needs one entry.
    pub later: Vec<(Later, u64)>,
    /// The parentheses to close after the next value.
    pub closers: u64,
    /// How many of the lambdas written so far are around the next part.
    pub binders: usize,
    /// Where the next part goes, or `None` once the value is complete.
    pub position: Option<Position>,
    pub conversion: Conversion,
    pub ellipsis: &'static str,
    /// What bounds the text of functions, and how much of that there has been.
    budget: Option<Budget>,
    term_bytes: usize,
    /// A function's text is cut short after so many bytes.
    longest_term: usize,
}

impl<'a, 'o> Writer<'a, 'o> {
    pub fn new(store: &'a Store<'a>, language: Language, out: Sink<'o>) -> Self {
        let (notation, position) = (language.notation(), Some(Position::Whole));
        Self {
            store,
            language,
            notation,
            out: Outlet { sink: out, captured: None, sent: 0, start: 0, place: 0 },
            later: Vec::new(),
            closers: 0,
            binders: 0,
            position,
            conversion: Conversion::MODEST,
            ellipsis: "...",
            budget: None,
            term_bytes: 0,
            longest_term: usize::MAX,
        }
    }

    /// Starts or goes on, with the text of functions held to the limit on steps and to `--take`.
    pub fn begin(&mut self, budget: Option<Budget>, take: Option<u64>) {
        (self.out.place, self.term_bytes) = (self.out.start, 0);
        (self.budget, self.longest_term) =
            (budget, take.map_or(usize::MAX, |_| LONGEST_TAKEN_TERM));
    }

    /// The memory taken to remember what is still to come.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.later[..])
    }

    /// Starts on another value.
    pub fn restart(&mut self) {
        self.later.clear();
        (self.position, self.closers) = (Some(Position::Whole), 0);
    }

    /// Writes text that is no part of a value.
    pub fn text(&mut self, text: &str) -> Result<()> {
        self.out.send(text).map(drop)
    }

    pub fn digits(&mut self, value: &IBig) -> Result<()> {
        self.conversion.write(value, &mut |digits| self.out.send(digits).map(drop))
    }

    pub fn part(&mut self, part: &Part<'a>) -> Result<()> {
        match *part {
            Part::Int(ref value) => {
                // A leading `-` would subtract.
                let is_enclosed = self.is_at(Position::Argument) && *value < 0.into();
                self.text(if is_enclosed { "(" } else { "" })?;
                self.digits(value)?;
                self.closers += u64::from(is_enclosed);
                self.end_value()
            }
            Part::Bool(value) => self.leaf(if value { "true" } else { "false" }),
            Part::Nil => self.leaf(self.notation.nil),
            Part::Unit => self.leaf("()"),
            Part::Data(constructor, _) => self.open(constructor),
            Part::Term(term) => self.term(term),
            Part::Deferred => unreachable!("its term is written in its place"),
            Part::Lambda(binder) => self.lambda(binder),
            Part::Variable(name, arguments) => self.application(name, arguments),
        }
    }

    /// Stands in for a part that is left out.
    pub fn omission(&mut self) -> Result<()> {
        self.leaf(self.ellipsis)
    }

    /// Opens data. The next values are its fields.
    pub fn open(&mut self, constructor: Constructor) -> Result<()> {
        match constructor {
            Constructor::Pair => return self.pair(),
            Constructor::Tuple => {
                self.enclose_if(true)?;
                self.postpone(Position::TupleRight, 1);
            }
            Constructor::Choice(side) => {
                self.enclose_if(self.is_at(Position::PairLeft) || self.is_at(Position::Argument))?;
                self.text(Unary::Choose(side).prefix(self.language))?;
            }
        }
        self.position = Some(Position::Inner);
        Ok(())
    }

    fn pair(&mut self) -> Result<()> {
        let pairs = self.notation.pairs;
        let is_nested = pairs == Pairs::Infix && self.is_at(Position::PairLeft);
        self.enclose_if(pairs == Pairs::Enclosed || is_nested || self.is_at(Position::Argument))?;
        if pairs == Pairs::Prefix {
            self.text(self.notation.pair[0])?;
        }
        self.postpone(Position::PairRight, 1);
        self.position = Some(Position::PairLeft);
        Ok(())
    }

    /// Opens a lambda. The next value is its body.
    fn lambda(&mut self, binder: Binder) -> Result<()> {
        let is_followed = self.notation.pairs != Pairs::Enclosed && self.place() == Place::PairLeft;
        self.enclose_if(is_followed || self.is_at(Position::Argument))?;
        self.text(self.notation.lambda)?;
        if binder.is_strict {
            self.text("!")?;
        }
        self.name(binder.name)?;
        (self.position, self.binders) = (Some(Position::Whole), self.binders + 1);
        self.text(". ")
    }

    /// Writes a variable. The next values are its arguments.
    fn application(&mut self, name: Name, arguments: usize) -> Result<()> {
        if arguments > 0 {
            let is_field = self.notation.pairs == Pairs::Prefix && !self.is_at(Position::Whole);
            self.enclose_if(is_field || self.is_at(Position::Argument))?;
            self.postpone(Position::Argument, 1);
            self.postpone(Position::Argument, arguments as u64 - 1);
        }
        self.name(name)?;
        self.end_value()
    }

    fn name(&mut self, name: Name) -> Result<()> {
        self.store.with_spelling(name, |spelling| self.text(spelling))
    }

    /// Writes a whole value.
    pub fn leaf(&mut self, text: &str) -> Result<()> {
        self.text(text)?;
        self.end_value()
    }

    pub fn term(&mut self, term: &Term) -> Result<()> {
        let (store, place, longest) = (self.store, self.place(), self.longest_term);
        syntax::print_to(store, term, self.language, place, longest, &mut |piece| {
            if let Some(budget) = &self.budget
                && self.term_bytes > budget.most_text()
            {
                return Err(budget.out_of_steps());
            }
            self.term_bytes += self.out.send(piece)?;
            Ok(())
        })?;
        self.end_value()
    }

    /// The position, as the printer of terms knows it.
    fn place(&self) -> Place {
        // Nothing closes an inner `cons`, so its right field must not reach to the right either.
        let is_followed =
            self.notation.pairs == Pairs::Prefix && self.closers == 0 && !self.later.is_empty();
        match self.position {
            Some(Position::PairLeft) => Place::PairLeft,
            Some(Position::PairRight) if is_followed => Place::PairLeft,
            Some(Position::PairRight) => Place::PairRight,
            _ => Place::Whole,
        }
    }

    fn is_at(&self, position: Position) -> bool {
        self.position == Some(position)
    }

    fn enclose_if(&mut self, is_needed: bool) -> Result<()> {
        self.closers += u64::from(is_needed);
        if is_needed { self.text("(") } else { Ok(()) }
    }

    /// Notes values to come before those already noted. The open parentheses close after them.
    fn postpone(&mut self, position: Position, count: u64) {
        let closers = std::mem::take(&mut self.closers);
        let later = Later { position, closers, binders: self.binders };
        match self.later.last_mut() {
            Some((last, total)) if *last == later => *total += count,
            _ if count > 0 => self.later.push((later, count)),
            _ => {}
        }
    }

    /// Closes what a value ends, and moves on to the next field or argument.
    fn end_value(&mut self) -> Result<()> {
        const CLOSERS: &str = "))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))";
        while self.closers > 0 {
            let count = self.closers.min(CLOSERS.len() as u64);
            self.closers -= count;
            self.text(&CLOSERS[..count as usize])?;
        }
        let Some((later, count)) = self.later.last_mut() else {
            (self.position, self.binders) = (None, 0);
            return Ok(());
        };
        let Later { position, closers, binders } = *later;
        *count -= 1;
        if *count == 0 {
            self.later.pop();
        }
        (self.position, self.closers, self.binders) = (Some(position), closers, binders);
        self.text(match position {
            Position::PairRight => self.notation.pair[1],
            Position::TupleRight => ", ",
            _ => " ",
        })
    }
}
