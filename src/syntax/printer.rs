//! Terms as text, with the fewest parentheses that read back as the same term.

use std::ops::Range;

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use super::operators::Precedence;
use super::{
    Binder, Cases, Conditional, Conversion, Group, Kind, Language, Name, Notation, Pairs,
    Recursion, Side, Span, Store, Term, Unary, descend, describe_integer, free_names,
};
use crate::diagnostic::{Diagnostic, Result, shorten};

/// A stream is given its text once so many bytes have gathered.
const PIECE_BYTES: usize = 8 << 10;

/// Takes text, a piece at a time.
pub(crate) type Sink<'o> = &'o mut dyn FnMut(&str) -> Result<()>;

/// Where a term stands in the text around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Whole,
    /// The left field of a pair. A nested `cons` has no parentheses, so in `ulc` this is also
    /// the place of a right field that any other field follows.
    PairLeft,
    PairRight,
}

pub(crate) fn print(store: &Store, term: &Term, language: Language) -> String {
    let mut printer = Printer::new(store, language);
    printer.term(term, Slot::WHOLE);
    printer.text
}

/// Writes a term a piece at a time, in little memory however long its text is. Each subterm that would
/// start after `most_bytes` is written as `...`.
pub(crate) fn print_to(
    store: &Store,
    term: &Term,
    language: Language,
    place: Place,
    most_bytes: usize,
    out: Sink,
) -> Result<()> {
    let mut printer = Printer::new(store, language);
    (printer.out, printer.omits_after) = (Some(out), most_bytes);
    printer.term(term, Slot::of(place, language));
    printer.flush();
    printer.error.map_or(Ok(()), Err)
}

/// At most `max_chars` characters, the last of them `…` if the term is longer.
pub(crate) fn print_short(
    store: &Store,
    term: &Term,
    language: Language,
    max_chars: usize,
) -> String {
    let mut printer = Printer::new(store, language);
    printer.max_bytes = max_chars.saturating_mul(char::MAX_LEN_UTF8);
    printer.term(term, Slot::WHOLE);
    shorten(&printer.text, max_chars)
}

/// Also gives the bytes of the first subterm with the span `marked`.
pub(crate) fn print_marked(
    store: &Store,
    term: &Term,
    language: Language,
    marked: Span,
) -> (String, Option<Range<usize>>) {
    let mut printer = Printer::new(store, language);
    printer.marked = Some(marked);
    printer.term(term, Slot::WHOLE);
    (printer.text, printer.mark)
}

/// What follows a term, and so what the term might swallow if it stood bare.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    /// A closing parenthesis, a keyword or the end.
    Delimiter,
    Operator,
    Operand,
}

/// What the surrounding text demands of a term.
#[derive(Clone, Copy)]
struct Slot {
    loosest: Precedence,
    next: Next,
    /// Whether a leading `-` would subtract.
    is_argument: bool,
}

impl Slot {
    const WHOLE: Self = Self::new(Precedence::LOOSEST, Next::Delimiter);

    const fn new(loosest: Precedence, next: Next) -> Self {
        Self { loosest, next, is_argument: false }
    }

    fn of(place: Place, language: Language) -> Self {
        match (place, language.notation().pairs) {
            (Place::Whole, _) | (_, Pairs::Enclosed) => Self::WHOLE,
            (Place::PairLeft, Pairs::Infix) => {
                Self::new(Precedence::of_pair(language).tighter(), Next::Operator)
            }
            (Place::PairRight, Pairs::Infix) => {
                Self::new(Precedence::of_pair(language), Next::Delimiter)
            }
            (Place::PairLeft, Pairs::Prefix) => Self::new(Precedence::Operand, Next::Operand),
            (Place::PairRight, Pairs::Prefix) => Self::new(Precedence::Operand, Next::Delimiter),
        }
    }

    /// Whether a term may stand here without parentheses.
    fn admits(self, term: &Term, language: Language) -> bool {
        let Notation { conditional, pairs, .. } = *language.notation();
        match term.kind {
            Kind::Int(value) => !(self.is_argument && *value < IBig::ZERO),
            // The course's own parser takes none of these as an argument, or before `.1`.
            Kind::Match(..)
            | Kind::Unary(
                Unary::Head | Unary::Tail | Unary::IsNil | Unary::Absurd | Unary::AsCell,
                _,
            ) if language.is_algebraic() => self.loosest < Precedence::Application,
            Kind::Lambda(..)
            | Kind::Let(..)
            | Kind::Group(_)
            | Kind::If(..)
            | Kind::Fix(_)
            | Kind::Unary(Unary::Choose(_), _)
                if language.is_algebraic() =>
            {
                self.next == Next::Delimiter && !self.is_argument
            }
            Kind::If(..) if conditional == Conditional::Closed => true,
            Kind::If(..) if conditional == Conditional::Prefix => self.next != Next::Operator,
            // Textbooks put a lambda in parentheses even where it is the last argument.
            Kind::Lambda(..) | Kind::Let(..) | Kind::Fix(_) if language.is_pure() => {
                self.next == Next::Delimiter && !self.is_argument
            }
            Kind::Lambda(..) | Kind::Let(..) | Kind::Group(_) | Kind::If(..) => {
                self.next == Next::Delimiter
            }
            Kind::Unary(Unary::IsNil, _) if pairs == Pairs::Infix => self.next != Next::Operand,
            Kind::Apply(..) => self.loosest <= Precedence::Application,
            Kind::Pair(..) if pairs == Pairs::Infix => {
                self.loosest <= Precedence::of_pair(language)
            }
            Kind::Binary(operator, ..) => self.loosest <= operator.precedence(),
            _ => true,
        }
    }
}

struct Printer<'s, 'a, 'o> {
    store: &'s Store<'a>,
    language: Language,
    notation: &'static Notation,
    text: String,
    /// Printing stops once the text is longer.
    max_bytes: usize,
    /// Subterms are left out once the text is longer. This counts down as text is flushed.
    omits_after: usize,
    /// Where the text goes, if it is not kept, and the error that stopped it.
    out: Option<Sink<'o>>,
    error: Option<Box<Diagnostic>>,
    marked: Option<Span>,
    mark: Option<Range<usize>>,
}

impl<'s, 'a> Printer<'s, 'a, '_> {
    fn new(store: &'s Store<'a>, language: Language) -> Self {
        Self {
            store,
            language,
            notation: language.notation(),
            text: String::new(),
            max_bytes: usize::MAX,
            omits_after: usize::MAX,
            out: None,
            error: None,
            marked: None,
            mark: None,
        }
    }

    fn term(&mut self, term: &Term, slot: Slot) {
        if self.has_stopped() {
            return;
        }
        if self.text.len() >= self.omits_after {
            return self.finish("...");
        }
        if !slot.admits(term, self.language) {
            return self.write("(").then(term, Slot::WHOLE).finish(")");
        }
        let start = self.text.len();
        descend(|| self.form(term, slot));
        if self.marked == Some(term.span) {
            self.mark.get_or_insert(start..self.text.len());
        }
    }

    fn form(&mut self, term: &Term, slot: Slot) {
        let (language, notation) = (self.language, self.notation);
        let last = |loosest| Slot::new(loosest, slot.next);
        let operand = last(Precedence::Operand);
        match term.kind {
            Kind::Var(name) => self.name(name).finish(""),
            Kind::Int(value) => self.integer(value),
            Kind::Bool(value) => self.finish(if value { "true" } else { "false" }),
            Kind::Nil => self.finish(notation.nil),
            Kind::Unit => self.finish("()"),
            Kind::Tuple(left, right) => self
                .write("(")
                .then(left, Slot::WHOLE)
                .write(", ")
                .then(right, Slot::WHOLE)
                .finish(")"),
            Kind::Match(cases, matched, first, second) => {
                self.arms(cases, matched, [first, second])
            }
            Kind::Unary(operator, inner) if language.is_algebraic() => {
                let selected =
                    Slot { is_argument: true, ..Slot::new(Precedence::Operand, Next::Operator) };
                let slot = if let Unary::Select(_) = operator { selected } else { Slot::WHOLE };
                self.write(operator.around()[0]).then(inner, slot).finish(operator.around()[1]);
            }
            Kind::Fix(&Term { kind: Kind::Lambda(binder, value), .. })
                if language.is_algebraic() =>
            {
                self.write("fix ").binder(binder).write(" is ").term(value, Slot::WHOLE);
            }
            Kind::Annotated(inner, _) => self.term(inner, slot),
            Kind::Data(data, _) => self.finish(&data.name),
            Kind::Lambda(binder, body) => {
                self.write(notation.lambda).binder(binder).write(". ").term(body, Slot::WHOLE);
            }
            Kind::Let(binder, value, body) => self.let_in(binder, value, body),
            Kind::Group(packed) => self.group(packed),
            Kind::Apply(function, argument) => {
                self.then(function, Slot::new(Precedence::Application, Next::Operand));
                self.write(" ").term(argument, Slot { is_argument: true, ..operand });
            }
            Kind::Fix(&Term { kind: Kind::Lambda(binder, value), .. })
                if notation.recursion == Recursion::Implicit =>
            {
                self.write("let ").equation(binder, value).write(" in ").name(binder.name);
            }
            Kind::Fix(function) => {
                let is_argument = notation.recursion == Recursion::Implicit;
                self.write(notation.fix).term(function, Slot { is_argument, ..operand });
            }
            Kind::If(condition, yes, no) => self.conditional(condition, yes, no, operand),
            Kind::Pair(left, right) => self.pair(left, right, slot.next),
            Kind::Unary(Unary::IsNil, list) if notation.pairs == Pairs::Infix => {
                self.write("isnil ").term(list, last(Precedence::Application));
            }
            Kind::Unary(operator, inner) => {
                self.write(operator.prefix(language)).term(inner, operand)
            }
            Kind::Binary(operator, left, right) => {
                self.then(left, Slot::new(operator.precedence(), Next::Operator));
                self.write(" ").write(operator.symbol()).write(" ");
                self.term(right, last(operator.precedence().tighter()));
            }
        }
    }

    #[inline(never)]
    fn let_in(&mut self, binder: Binder, mut value: &Term, body: &Term) {
        if self.notation.recursion == Recursion::Implicit {
            match value.kind {
                Kind::Fix(&Term { kind: Kind::Lambda(own, inner), .. })
                    if own.name == binder.name =>
                {
                    value = inner;
                }
                // As a `let` this would read back as recursive.
                _ if free_names(value).contains(&binder.name) => {
                    self.write("(\\").binder(binder).write(". ");
                    self.then(body, Slot::WHOLE).write(") (");
                    return self.then(value, Slot::WHOLE).finish(")");
                }
                _ => {}
            }
        }
        self.write("let ").equation(binder, value).write(" in ").term(body, Slot::WHOLE);
    }

    #[inline(never)]
    fn group(&mut self, packed: &Term) {
        let Group { definitions, body } = Group::of(packed);
        let (is_fun, mut keyword) = match self.notation.recursion {
            Recursion::Fun => (true, "fun "),
            Recursion::FunRec => (true, "fun rec "),
            _ => (false, "let rec "),
        };
        for (binder, mut value) in definitions {
            self.write(std::mem::replace(&mut keyword, " and ")).binder(binder);
            let mut separator = " with ";
            while is_fun && let Kind::Lambda(parameter, inner) = value.kind {
                self.write(std::mem::replace(&mut separator, ", ")).binder(parameter);
                value = inner;
            }
            self.write(" = ").term(value, Slot::WHOLE);
        }
        self.write(" in ").term(body, Slot::WHOLE);
    }

    #[inline(never)]
    fn arms(&mut self, cases: Cases, matched: &Term, arms: [&Term; 2]) {
        self.write("match ").then(matched, Slot::WHOLE).write(" with");
        for (side, arm) in [Side::First, Side::Second].into_iter().zip(arms) {
            let (binders, body) = cases.open(side, arm);
            self.write(" | ");
            match binders[..] {
                [head, tail] => self.binder(head).write(" :: ").binder(tail),
                [content] => self.write(Unary::Choose(side).prefix(self.language)).binder(content),
                _ => self.write("Nil"),
            };
            self.write(" -> ").term(body, Slot::WHOLE);
        }
        self.finish(" end");
    }

    fn equation(&mut self, binder: Binder, value: &Term) -> &mut Self {
        self.binder(binder).write(" = ").then(value, Slot::WHOLE)
    }

    fn conditional(&mut self, condition: &Term, yes: &Term, no: &Term, last_operand: Slot) {
        self.write("if ");
        if self.notation.conditional == Conditional::Prefix {
            let inner = Slot::new(Precedence::Operand, Next::Operand);
            self.then(condition, inner).write(" ").then(yes, inner);
            return self.write(" ").term(no, last_operand);
        }
        let is_closed = self.notation.conditional == Conditional::Closed;
        let (first, second, end) = if is_closed { (no, yes, " end") } else { (yes, no, "") };
        self.then(condition, Slot::WHOLE).write(" then ").then(first, Slot::WHOLE);
        self.write(" else ").then(second, Slot::WHOLE).finish(end);
    }

    fn pair(&mut self, left: &Term, right: &Term, next: Next) {
        let [open, middle, close] = self.notation.pair;
        let next = if self.notation.pairs == Pairs::Enclosed { Next::Delimiter } else { next };
        let left_slot = Slot::of(Place::PairLeft, self.language);
        let right_slot = Slot { next, ..Slot::of(Place::PairRight, self.language) };
        self.write(open).then(left, left_slot).write(middle).then(right, right_slot).finish(close);
    }

    #[inline(never)]
    fn integer(&mut self, value: &IBig) {
        // Finding even the first digits of a huge number is slow, so a short text gives its size.
        if value.bit_len() > self.max_bytes.saturating_mul(8).max(1 << 16) {
            self.finish(&describe_integer(value));
        } else {
            _ = Conversion::MODEST.write(value, &mut |digits| {
                self.finish(digits);
                self.error.clone().map_or(Ok(()), Err)
            });
        }
    }

    fn binder(&mut self, binder: Binder) -> &mut Self {
        self.write(if binder.is_strict { "!" } else { "" }).name(binder.name)
    }

    #[inline(never)]
    fn name(&mut self, name: Name) -> &mut Self {
        if !self.has_stopped() {
            self.store.with_spelling(name, |spelling| self.text.push_str(spelling));
        }
        self
    }

    fn then(&mut self, term: &Term, slot: Slot) -> &mut Self {
        self.term(term, slot);
        self
    }

    fn write(&mut self, text: &str) -> &mut Self {
        self.finish(text);
        self
    }

    fn finish(&mut self, text: &str) {
        if !self.has_stopped() {
            self.text.push_str(text);
        }
        if self.text.len() >= PIECE_BYTES {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if let (Some(out), None) = (&mut self.out, &self.error) {
            self.error = out(&self.text).err();
            self.omits_after = self.omits_after.saturating_sub(self.text.len());
            self.text.clear();
        }
    }

    fn has_stopped(&self) -> bool {
        self.text.len() > self.max_bytes || self.error.is_some()
    }
}
