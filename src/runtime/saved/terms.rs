//! The table of terms, in which each comes after its parts. Types are left out, since no run prints one.

use hashbrown::HashMap;
use lasso::Key;
use skink_machine::image::{Decoder, Encoder, Flaw, Loaded, ensure};

use super::read_name;
use crate::diagnostic::{Source, Span};
use crate::syntax::{Binary, Binder, Cases, Kind, Side, Store, Term, Unary};

/// An estimate of the memory that a term takes, with that of a recursion over it.
const BYTES_PER_TERM: usize = 64;

/// A term without its parts, its name or its integer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Var,
    Int,
    Bool(bool),
    Nil,
    Unit,
    Lambda { is_strict: bool },
    Let { is_strict: bool },
    Apply,
    Fix,
    Group,
    If,
    Pair,
    Tuple,
    Match(Cases),
    Unary(Unary),
    Binary(Binary),
}

/// Their places are their codes, and may never change.
#[rustfmt::skip]
const FORMS: [Form; 38] = {
    use {crate::syntax::{Binary as B, Unary as U}, Form::*};
    [
        Var, Int, Bool(false), Bool(true), Nil, Unit,
        Lambda { is_strict: false }, Lambda { is_strict: true }, Let { is_strict: false }, Let { is_strict: true },
        Apply, Fix, Group, If, Pair, Tuple, Match(Cases::List), Match(Cases::Choice),
        Unary(U::Head), Unary(U::Tail), Unary(U::IsNil), Unary(U::Not),
        Unary(U::Select(Side::First)), Unary(U::Select(Side::Second)),
        Unary(U::Choose(Side::First)), Unary(U::Choose(Side::Second)), Unary(U::Absurd), Unary(U::AsCell),
        Binary(B::Add), Binary(B::Subtract), Binary(B::Multiply), Binary(B::Divide), Binary(B::Remainder),
        Binary(B::Less), Binary(B::Greater), Binary(B::Equal), Binary(B::And), Binary(B::Or),
    ]
};

#[derive(Default)]
pub(super) struct TermWriter {
    /// By address. A term that is shared is written once.
    numbers: HashMap<usize, usize>,
    table: Encoder<'static>,
}

impl TermWriter {
    /// A term's number. The term must outlive this writer, since another could take its address.
    pub fn add<'a>(&mut self, whole: &'a Term<'a>) -> usize {
        let mut pending = vec![whole.bare()];
        while let Some(&term) = pending.last() {
            let is_new = |it: &&Term| !self.numbers.contains_key(&it.address());
            match term.children().map(|(_, child)| child.bare()).find(is_new) {
                Some(child) => pending.push(child),
                None => pending.pop().filter(is_new).into_iter().for_each(|it| self.write(it)),
            }
        }
        self.numbers[&whole.bare().address()]
    }

    fn write<'a>(&mut self, term: &'a Term<'a>) {
        let (form, name) = match term.kind {
            Kind::Var(name) => (Form::Var, Some(name)),
            Kind::Int(_) => (Form::Int, None),
            Kind::Bool(value) => (Form::Bool(value), None),
            // An argument's data is in the heap, and its term only gives a site its place.
            Kind::Nil | Kind::Data(..) | Kind::Annotated(..) => (Form::Nil, None),
            Kind::Unit => (Form::Unit, None),
            Kind::Lambda(it, _) => (Form::Lambda { is_strict: it.is_strict }, Some(it.name)),
            Kind::Let(it, ..) => (Form::Let { is_strict: it.is_strict }, Some(it.name)),
            Kind::Apply(..) => (Form::Apply, None),
            Kind::Fix(_) => (Form::Fix, None),
            Kind::Group(_) => (Form::Group, None),
            Kind::If(..) => (Form::If, None),
            Kind::Pair(..) => (Form::Pair, None),
            Kind::Tuple(..) => (Form::Tuple, None),
            Kind::Match(cases, ..) => (Form::Match(cases), None),
            Kind::Unary(operator, _) => (Form::Unary(operator), None),
            Kind::Binary(operator, ..) => (Form::Binary(operator), None),
        };
        let (out, number) = (&mut self.table, self.numbers.len());
        out.choice(&FORMS, form);
        out.index(term.span.range().start);
        out.index(term.span.range().len());
        name.into_iter().for_each(|name| out.index(name.into_usize()));
        if let Kind::Int(value) = term.kind {
            out.integer(value);
        }
        for (_, child) in term.children() {
            out.index(number - 1 - self.numbers[&child.bare().address()]);
        }
        self.numbers.insert(term.address(), number);
    }

    pub fn finish(self, out: &mut Encoder) {
        out.index(self.numbers.len());
        out.append(&self.table);
    }
}

pub(super) fn restore<'a>(
    store: &'a Store<'a>,
    source: &Source,
    names: usize,
    input: &mut Decoder,
) -> Loaded<Vec<&'a Term<'a>>> {
    let mut terms: Vec<&'a Term<'a>> = Vec::new();
    for _ in 0..input.count(BYTES_PER_TERM)? {
        let form = input.choice(&FORMS, "term")?;
        let start = input.index(source.text.len() + 1, "place")?;
        let end = start + input.index(source.text.len() + 1 - start, "place")?;
        let has_name = matches!(form, Form::Var | Form::Lambda { .. } | Form::Let { .. });
        let name = has_name.then(|| read_name(input, names)).transpose()?.unwrap_or_default();
        let binder = |is_strict| Binder { is_strict, ..Binder::plain(name) };
        let integer = (form == Form::Int).then(|| input.integer()).transpose()?;
        let mut part = || Ok::<_, Flaw>(terms[terms.len() - input.index(terms.len(), "term")? - 1]);
        let kind = match form {
            Form::Var => Kind::Var(name),
            Form::Int => Kind::Int(store.integer(integer.unwrap_or_default())),
            Form::Bool(value) => Kind::Bool(value),
            Form::Nil => Kind::Nil,
            Form::Unit => Kind::Unit,
            Form::Lambda { is_strict } => Kind::Lambda(binder(is_strict), part()?),
            Form::Let { is_strict } => Kind::Let(binder(is_strict), part()?, part()?),
            Form::Apply => Kind::Apply(part()?, part()?),
            Form::Fix => Kind::Fix(part()?),
            Form::Group => Kind::Group(part()?),
            Form::If => Kind::If(part()?, part()?, part()?),
            Form::Pair => Kind::Pair(part()?, part()?),
            Form::Tuple => Kind::Tuple(part()?, part()?),
            Form::Match(cases) => Kind::Match(cases, part()?, part()?, part()?),
            Form::Unary(operator) => Kind::Unary(operator, part()?),
            Form::Binary(operator) => Kind::Binary(operator, part()?, part()?),
        };
        ensure(is_well_packed(kind), "term")?;
        terms.push(store.term(kind, Span { start: start as u32, end: end as u32 }));
    }
    Ok(terms)
}

/// Whether a group has a value for each of its names, and each arm of a match its binders.
fn is_well_packed(kind: Kind) -> bool {
    match kind {
        Kind::Group(mut packed) => {
            let mut names = 0;
            while let Kind::Lambda(_, inner) = packed.kind {
                (packed, names) = (inner, names + 1);
            }
            let rest = |it: &&Term| matches!(it.kind, Kind::Pair(..));
            let cells =
                std::iter::successors(Some(packed), |it| it.children().last().map(|it| it.1));
            names > 0 && cells.take(names).take_while(rest).count() == names
        }
        Kind::Match(cases, _, first, second) => {
            let counts = [(Side::First, first), (Side::Second, second)]
                .map(|(side, arm)| cases.open(side, arm).0.len());
            counts == if cases == Cases::List { [0, 2] } else { [1, 1] }
        }
        _ => true,
    }
}
