//! From a whole source to one term: the program, linked to its imports and given its arguments.

use super::imports::may_import;
use super::lexer::{Lexer, is_blank};
use super::link::Linker;
use super::recursion::{MAX_ARGUMENT_NESTING, MAX_NESTING};
use super::{Kind, Language, Script, Source, Span, Store, Term, blc, parser, with_old_selectors};
use crate::diagnostic::{Argument, Diagnostic, ErrorKind, Origin, Result};

impl Source {
    /// Reads the first text as a program, and applies it to the arguments.
    pub fn parse<'a>(&self, store: &'a Store<'a>, language: Language) -> Result<&'a Term<'a>> {
        let program = self.expression(store, 0, language, MAX_NESTING)?;
        self.arguments.iter().try_fold(program, |function, argument| {
            let argument = self.argument(store, argument, language)?;
            Ok(store.term(Kind::Apply(function, argument), argument.span))
        })
    }

    pub fn argument<'a>(
        &self,
        store: &'a Store<'a>,
        &Argument { start, ref data, is_quoted }: &Argument,
        language: Language,
    ) -> Result<&'a Term<'a>> {
        let extent = self.extent_at(start);
        let is_bits = blc::is_digits(&self.text[extent.clone()]);
        let language = if is_bits { language } else { language.printed_as() };
        let parse = || self.expression(store, start, language, MAX_ARGUMENT_NESTING);
        let Some(data) = data else { return parse() };
        let written = is_quoted.then(parse).transpose()?;
        let whole = Span { start: extent.start as u32, end: extent.end as u32 };
        Ok(store.term(Kind::Data(store.data(data), written), written.map_or(whole, |it| it.span)))
    }

    /// Reads from `start` to the end of its text. The definitions include those that it imports.
    pub fn parse_script<'a>(
        &self,
        store: &'a Store<'a>,
        start: usize,
        language: Language,
    ) -> Result<Script<'a>> {
        let script = self.unlinked_script(store, start, language)?;
        match may_import(&self.text[self.extent_at(start)]) {
            true => Linker::new(self, store, language).script(script),
            false => Ok(script),
        }
    }

    pub(super) fn unlinked_script<'a>(
        &self,
        store: &'a Store<'a>,
        start: usize,
        language: Language,
    ) -> Result<Script<'a>> {
        let text = &self.text[..self.extent_at(start).end];
        parser::parse_script(store, text, start, language).map_err(|it| self.blame_encoding(it))
    }

    fn expression<'a>(
        &self,
        store: &'a Store<'a>,
        start: usize,
        language: Language,
        max_nesting: usize,
    ) -> Result<&'a Term<'a>> {
        let text = &self.text[..self.extent_at(start).end];
        if let Some(end) = Lexer::new(text, start, language).end_if_empty() {
            let is_empty = text[start..].chars().all(is_blank);
            let state = if is_empty { "is empty" } else { "is empty but for comments" };
            let message = format!("{} {state}", self.name_at(start as u32));
            return Err(Diagnostic::syntax(message, end).label("expected an expression"));
        }
        let term = parser::parse_from(store, text, start, language, max_nesting);
        let term = term.map_err(|error| blame_library(error, text, start, language));
        let term = term.map_err(|error| self.blame_encoding(error))?;
        let term = match may_import(&text[start..]) {
            true => Linker::new(self, store, language).term(term)?,
            false => term,
        };
        Ok(with_old_selectors(store, term, language, &|_| false))
    }

    fn blame_encoding(&self, error: Box<Diagnostic>) -> Box<Diagnostic> {
        let is_guess = error.span.is_some_and(|span| {
            *self.origin_at(span.start as usize) == Origin::Guessed
                && self.text.get(span.range()).is_some_and(|place| !place.is_ascii())
        });
        if is_guess {
            error.help("the file was read as Windows-1252; save it as UTF-8")
        } else {
            error
        }
    }
}

/// Explains the error in a text that would do as an import, where the `in`s and the body are optional.
fn blame_library(
    mut error: Box<Diagnostic>,
    text: &str,
    start: usize,
    language: Language,
) -> Box<Diagnostic> {
    let is_at_end = error.span.is_some_and(|span| span.range().is_empty());
    if error.kind == ErrorKind::Syntax
        && is_at_end
        && parser::parse_script(&Store::default(), text, start, language)
            .is_ok_and(|script| script.body.is_none() && script.definitions.len() > 1)
    {
        error.help = Some(
            "this has only definitions, like a file to import\n\
             a program has `in` after each, and then an expression"
                .into(),
        );
    }
    error
}
