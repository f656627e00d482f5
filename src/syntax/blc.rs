//! Binary lambda calculus: `00` starts a lambda, `01` an application, and n ones and a zero are
//! the variable of the n-th enclosing lambda.
//!
//! Such programs are mostly generated, and so are huge and very repetitive. Reading takes two
//! passes. The first finds the distinct subterms. The second builds terms from them, and builds
//! each closed lambda only once, however often it is written.

use std::ops::Range;

use hashbrown::HashMap;
use index_vec::IndexVec;

use super::parser::{stray_character, too_deep};
use super::{Binder, Kind, MAX_NESTING, Name, Source, Span, Store, Term, descend};
use crate::diagnostic::{Diagnostic, ErrorKind, Origin, Result};
use crate::stop::checkpoint;

/// Reads the term that `text[range]` starts with. Only digits and blanks may follow it.
pub(super) fn parse<'a>(
    store: &'a Store<'a>,
    text: &str,
    range: Range<usize>,
) -> Result<&'a Term<'a>> {
    let digits = &text[range.clone()];
    if let Some((index, stray)) = digits.char_indices().find(|&(_, it)| !is_digit_or_blank(it)) {
        let offset = Bits::of(&digits[..index], 0).count();
        let found = stray_character(&digits[index..]);
        let message = format!("expected `0` or `1` at bit {offset}, found {found}");
        let start = range.start + index;
        return Err(Diagnostic::syntax(message, span(start..start + stray.len_utf8())));
    }
    let bits = Bits::of(&text[..range.end], range.start);
    let mut shapes = Shapes::default();
    let root = shapes.read(bits.clone())?;
    let (shapes, names, closed) = (shapes.all, Vec::new(), HashMap::new());
    Ok(Builder { store, shapes: &shapes, bits, names, closed }.term(root, 0, false))
}

/// Whether a text is nothing but the digits of `blc`.
pub(super) fn is_digits(text: &str) -> bool {
    text.chars().all(is_digit_or_blank)
}

/// Whether some bytes are only digits and blanks, and hold a whole term.
pub(crate) fn is_term_as_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes)
        .is_ok_and(|text| is_digits(text) && skip_term(&mut Bits::of(text, 0)).is_some())
}

/// The digits of the term that packed bytes start with, up to `most`, and the bytes after it.
pub(super) fn unpack(bytes: &[u8], most: usize) -> (String, &[u8]) {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1 == 1));
    let mut digits = String::new();
    skip_term(&mut bits.take(most).inspect(|&bit| digits.push(if bit { '1' } else { '0' })));
    let rest = &bytes[digits.len().div_ceil(8)..];
    (digits, rest)
}

impl Source {
    /// What follows the term of a `blc` program, as the bytes that come before standard input.
    /// A digit read as a bit stays a digit, whose lowest bit is the right one.
    pub fn leading_input(&self, is_bits: bool) -> Result<Vec<u8>> {
        if let Origin::Packed(rest) = self.origin_at(0) {
            return Ok(rest.clone());
        }
        let Some(rest) = self.digits_after_term() else { return Ok(Vec::new()) };
        let digits: Vec<u8> = rest.clone().map(|bit| b'0' + u8::from(bit)).collect();
        if is_bits {
            return Ok(digits);
        }
        let (bytes, []) = digits.as_chunks::<8>() else {
            let message = format!("the {} digits after the term are not whole bytes", digits.len());
            return Err(Diagnostic::syntax(message, span(rest.extent()))
                .help("or is this for `--io bits`?"));
        };
        let pack = |digits: &[u8; 8]| digits.iter().fold(0, |byte, digit| byte << 1 | digit & 1);
        Ok(bytes.iter().map(pack).collect())
    }

    /// The warning for a run with no stream, if something follows the term of a `blc` program.
    pub fn unused_input(&self) -> Option<Box<Diagnostic>> {
        let warning = Diagnostic::new(ErrorKind::Syntax, "what follows the term is ignored")
            .help("it is the start of the program's input under `--io bytes` or `--io bits`");
        match self.origin_at(0) {
            Origin::Packed(rest) if rest.is_empty() => None,
            Origin::Packed(rest) if str::from_utf8(rest).is_ok_and(is_digits) => {
                Some(warning.help("this was read as packed bits: text must start with `0` or `1`"))
            }
            Origin::Packed(_) => Some(warning),
            _ => {
                let extent = self.digits_after_term()?.extent();
                (!extent.is_empty()).then(|| warning.at(span(extent)))
            }
        }
    }

    fn digits_after_term(&self) -> Option<Bits<'_>> {
        let mut bits = Bits::of(&self.text[self.extent_at(0)], 0);
        (*self.origin_at(0) == Origin::Digits && skip_term(&mut bits).is_some()).then_some(bits)
    }
}

/// Moves past one term, or gives `None` if the bits end first.
fn skip_term(bits: &mut impl Iterator<Item = bool>) -> Option<()> {
    let mut terms_wanted = 1_usize;
    while terms_wanted > 0 {
        if bits.next()? {
            bits.find(|&bit| !bit)?;
            terms_wanted -= 1;
        } else {
            terms_wanted += usize::from(bits.next()?);
        }
    }
    Some(())
}

/// The digits of a text, without the blanks between them.
#[derive(Clone)]
struct Bits<'t> {
    text: &'t [u8],
    /// The offset just after the last digit read.
    offset: usize,
}

impl<'t> Bits<'t> {
    fn of(text: &'t str, offset: usize) -> Self {
        Self { text: text.as_bytes(), offset }
    }

    /// The offset of the next digit.
    fn next_offset(&self) -> usize {
        let rest = &self.text[self.offset..];
        self.offset + rest.iter().position(u8::is_ascii_digit).unwrap_or(0)
    }

    /// The bytes from the next digit to the last.
    fn extent(&self) -> Range<usize> {
        let last = self.text.iter().rposition(u8::is_ascii_digit);
        self.next_offset()..last.map_or(0, |last| last + 1)
    }
}

impl Iterator for Bits<'_> {
    type Item = bool;

    fn next(&mut self) -> Option<bool> {
        self.offset += self.text[self.offset..].iter().position(u8::is_ascii_digit)? + 1;
        Some(self.text[self.offset - 1] == b'1')
    }
}

index_vec::define_index_type! { struct ShapeId = u32; }

/// A term with de Bruijn indices, which count from 1.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    Var(u32),
    Lambda(ShapeId),
    Apply(ShapeId, ShapeId),
}

#[derive(Clone, Copy)]
struct Shape {
    form: Form,
    /// How many lambdas must be around it. A closed term needs none.
    reach: u32,
    bits: u32,
}

/// The distinct subterms of a program.
#[derive(Default)]
struct Shapes {
    all: IndexVec<ShapeId, Shape>,
    ids: HashMap<Form, ShapeId>,
}

/// A term that has begun, and waits for a subterm.
enum Unfinished {
    Lambda,
    Function,
    Argument(ShapeId),
}

impl Shapes {
    fn read(&mut self, mut bits: Bits) -> Result<ShapeId> {
        let first = bits.clone();
        let bit_offset = |end: usize| Bits { text: &first.text[..end], ..first }.count();
        let cut_short = || {
            let end = first.extent().end.max(first.offset);
            let message = format!("the term is cut short at bit {}", bit_offset(end));
            Diagnostic::syntax(message, span(end..end)).label("expected more bits")
        };
        let (mut open, mut lambdas) = (Vec::new(), 0);
        loop {
            checkpoint();
            let is_variable = bits.next().ok_or_else(cut_short)?;
            let start = bits.offset - 1;
            if !is_variable {
                if open.len() == MAX_NESTING {
                    return Err(too_deep(span(start..bits.offset), MAX_NESTING));
                }
                let is_application = bits.next().ok_or_else(cut_short)?;
                lambdas += usize::from(!is_application);
                open.push(if is_application { Unfinished::Function } else { Unfinished::Lambda });
                continue;
            }
            let index = 1 + bits.position(|bit| !bit).ok_or_else(cut_short)?;
            if index > lambdas {
                let offset = bit_offset(start);
                let message = format!("the variable at bit {offset} has no lambda");
                let label = format!("index {index}, but the lambdas around it number {lambdas}");
                return Err(Diagnostic::syntax(message, span(start..bits.offset)).label(label));
            }
            let mut finished = self.intern(Form::Var(index as u32));
            loop {
                finished = match open.pop() {
                    None => return Ok(finished),
                    Some(Unfinished::Function) => break open.push(Unfinished::Argument(finished)),
                    Some(Unfinished::Argument(function)) => {
                        self.intern(Form::Apply(function, finished))
                    }
                    Some(Unfinished::Lambda) => {
                        lambdas -= 1;
                        self.intern(Form::Lambda(finished))
                    }
                };
            }
        }
    }

    fn intern(&mut self, form: Form) -> ShapeId {
        let all = &mut self.all;
        *self.ids.entry(form).or_insert_with(|| {
            let (reach, bits) = match form {
                Form::Var(index) => (index, index + 1),
                Form::Lambda(body) => (all[body].reach.saturating_sub(1), 2 + all[body].bits),
                Form::Apply(left, right) => {
                    (all[left].reach.max(all[right].reach), 2 + all[left].bits + all[right].bits)
                }
            };
            all.push(Shape { form, reach, bits })
        })
    }
}

/// Builds terms, following along in the text to find their spans.
struct Builder<'a, 's> {
    store: &'a Store<'a>,
    shapes: &'s IndexVec<ShapeId, Shape>,
    bits: Bits<'s>,
    /// The name of the binder that has this many others around it.
    names: Vec<Name>,
    /// The closed lambdas built so far. Each has the span of its first copy.
    closed: HashMap<ShapeId, &'a Term<'a>>,
}

impl<'a> Builder<'a, '_> {
    /// `depth` counts the binders whose names are in use.
    fn term(&mut self, id: ShapeId, depth: usize, is_body: bool) -> &'a Term<'a> {
        let Shape { form, reach, bits } = self.shapes[id];
        // A lambda that is the body of another is part of the same function.
        let is_shared = reach == 0 && matches!(form, Form::Lambda(_)) && !is_body;
        if is_shared && let Some(&term) = self.closed.get(&id) {
            self.skip(bits);
            return term;
        }
        // A shared term is the same wherever it stands, so its names start again from `a`.
        let depth = if is_shared { 0 } else { depth };
        let start = self.bits.next_offset();
        self.skip(if let Form::Var(_) = form { bits } else { 2 });
        let kind = descend(|| match form {
            Form::Var(index) => Kind::Var(self.names[depth - index as usize]),
            Form::Lambda(body) => {
                Kind::Lambda(Binder::plain(self.name(depth)), self.term(body, depth + 1, true))
            }
            Form::Apply(left, right) => {
                Kind::Apply(self.term(left, depth, false), self.term(right, depth, false))
            }
        });
        let term = self.store.term(kind, span(start..self.bits.offset));
        if is_shared {
            self.closed.insert(id, term);
        }
        term
    }

    fn skip(&mut self, bits: u32) {
        self.bits.nth(bits as usize - 1);
    }

    /// `a` to `z`, then `aa`, `ab` and so on.
    fn name(&mut self, depth: usize) -> Name {
        if depth == self.names.len() {
            let places = std::iter::successors(Some(depth), |rest| (rest / 26).checked_sub(1));
            let mut letters: Vec<_> = places.map(|it| char::from(b'a' + (it % 26) as u8)).collect();
            letters.reverse();
            let mut word = String::from_iter(letters);
            if super::lexer::keyword(&word, super::Language::Lam).is_some() {
                word.push('\'');
            }
            self.names.push(self.store.name(&word));
        }
        self.names[depth]
    }
}

fn is_digit_or_blank(character: char) -> bool {
    matches!(character, '0' | '1') || super::lexer::is_blank(character)
}

fn span(range: Range<usize>) -> Span {
    Span { start: range.start as u32, end: range.end as u32 }
}
