//! Data as terms, for the tools that work on terms: types, traces and the reference engines.

use crate::data::{Data, Item, Items};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::{
    Binder, Definition, Kind, Language, Name, Side, Span, Store, Term, Unary, descend,
};

/// What a pair takes as terms, with the stack for walking them.
const BYTES_PER_PAIR: usize = 256;

/// A program with each argument that is data replaced. `replace` gets its term.
pub(crate) fn replace_data<'a>(
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    replace: &mut dyn FnMut(&'a Term<'a>, &'a Data) -> Result<&'a Term<'a>>,
) -> Result<&'a Term<'a>> {
    // At the prompt, the definitions that an entry uses stand around its arguments too.
    let (mut definitions, mut calls, mut term) = (Vec::new(), Vec::new(), program);
    while let Some((definition, body)) = Definition::of(term) {
        definitions.push(definition);
        term = body;
    }
    while let Kind::Apply(function, argument) = term.kind
        && argument.span == term.span
    {
        calls.push(argument);
        term = function;
    }
    if !calls.iter().any(|argument| matches!(argument.kind, Kind::Data(..))) {
        return Ok(program);
    }
    for &argument in calls.iter().rev() {
        let given =
            if let Kind::Data(it, _) = argument.kind { replace(argument, it)? } else { argument };
        term = store.term(Kind::Apply(term, given), argument.span);
    }
    Ok(definitions.iter().rfold(term, |body, definition| definition.around(store, body)))
}

/// A program with its data as ordinary terms, which may take `max_heap` bytes.
pub(crate) fn write_out_data<'a>(
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    language: Language,
    max_heap: usize,
) -> Result<&'a Term<'a>> {
    replace_data(store, program, &mut |argument, data| {
        if let Kind::Data(_, Some(written)) = argument.kind {
            return Ok(written);
        } else if data.pairs > max_heap / BYTES_PER_PAIR {
            return Err(Diagnostic::too_much_data(&data.name, max_heap).help(
                "as a term, for types, a trace or `--engine`, it takes ten times the memory",
            ));
        }
        let (span, bytes) = (argument.span, vec![None; 256]);
        let mut builder = TermBuilder { store, language, span, items: data.items(), bytes };
        let mut values = Vec::new();
        while !builder.items.is_empty() {
            values.push(builder.value());
        }
        let whole = values.pop().expect("the last value is the whole");
        Ok(values.into_iter().enumerate().rfold(whole, |body, (number, value)| {
            builder.term(Kind::Let(Binder::plain(builder.name(number)), value, body))
        }))
    })
}

struct TermBuilder<'a> {
    store: &'a Store<'a>,
    language: Language,
    span: Span,
    items: Items<'a>,
    /// The term of each byte that has been met.
    bytes: Vec<Option<&'a Term<'a>>>,
}

impl<'a> TermBuilder<'a> {
    fn value(&mut self) -> &'a Term<'a> {
        let kind = descend(|| match self.items.next().expect("each field is on the tape") {
            Item::Pair => Kind::Pair(self.value(), self.value()),
            Item::Tuple => Kind::Tuple(self.value(), self.value()),
            Item::Choice => {
                let side = Side::first_if(matches!(self.value().kind, Kind::Bool(true)));
                Kind::Unary(Unary::Choose(side), self.value())
            }
            Item::Unit => Kind::Unit,
            Item::Nil => Kind::Nil,
            Item::Bool(value) => Kind::Bool(value),
            Item::Small(value) => Kind::Int(self.store.integer(value.into())),
            Item::Big(value) => Kind::Int(value),
            Item::Defined(number) => Kind::Var(self.name(number)),
            Item::Bytes(bytes) => {
                let bytes: Vec<_> = bytes.iter().map(|&byte| self.byte(byte)).collect();
                self.list(&bytes).kind
            }
        });
        self.term(kind)
    }

    fn byte(&mut self, byte: u8) -> &'a Term<'a> {
        let term = self.bytes[usize::from(byte)].unwrap_or_else(|| {
            if self.language.has_integers() {
                return self.term(Kind::Int(self.store.integer(byte.into())));
            }
            self.list(&[7, 6, 5, 4, 3, 2, 1, 0].map(|place| self.bit(byte >> place & 1 == 1)))
        });
        self.bytes[usize::from(byte)].insert(term)
    }

    fn bit(&self, is_set: bool) -> &'a Term<'a> {
        match (self.language.is_pure(), is_set) {
            (true, _) => {
                self.lambda("x", self.lambda("y", self.variable(["x", "y"][usize::from(is_set)])))
            }
            (false, true) => self.list(&[self.list(&[])]),
            (false, false) => self.list(&[]),
        }
    }

    fn list(&self, elements: &[&'a Term<'a>]) -> &'a Term<'a> {
        if !self.language.is_pure() {
            let nil = self.term(Kind::Nil);
            return elements.iter().rfold(nil, |rest, first| self.term(Kind::Pair(first, rest)));
        }
        elements.iter().rfold(self.bit(true), |rest, first| {
            let call = self.term(Kind::Apply(self.variable("z"), first));
            self.lambda("z", self.term(Kind::Apply(call, rest)))
        })
    }

    fn lambda(&self, name: &str, body: &'a Term<'a>) -> &'a Term<'a> {
        self.term(Kind::Lambda(Binder::plain(self.store.name(name)), body))
    }

    fn variable(&self, name: &str) -> &'a Term<'a> {
        self.term(Kind::Var(self.store.name(name)))
    }

    fn name(&self, definition: usize) -> Name {
        self.store.name(&format!("p{definition}"))
    }

    fn term(&self, kind: Kind<'a>) -> &'a Term<'a> {
        self.store.term(kind, self.span)
    }
}
