//! Texts of definitions: libraries, and entries to the REPL.
//!
//! Each definition may have its `in` or not. Without one, it ends before the next line that is
//! indented no further than its own first line.

use super::{Parser, definitions, errors, lam, measure};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::lexer::{Token, is_blank};
use crate::syntax::{Language, Script, Store, blc};

/// Reads `text[start..]`, with spans that count from the start of `text`.
pub(in crate::syntax) fn parse_script<'a>(
    store: &'a Store<'a>,
    text: &str,
    start: usize,
    language: Language,
) -> Result<Script<'a>> {
    if language == Language::Blc && blc::is_digits(&text[start..]) {
        let body = super::parse_from(store, text, start, language, super::MAX_NESTING)?;
        return Ok(Script { definitions: Vec::new(), body: Some(body) });
    }
    let language = language.printed_as();
    let script = read(store, text, start, language).1;
    script.map_err(|error| errors::suggest_language(error, &text[start..], language))
}

/// Whether a text is a program or a script. If not, gives the error and how far reading got.
pub(in crate::syntax) fn reach<'a>(
    store: &'a Store<'a>,
    text: &str,
    language: Language,
) -> std::result::Result<(), (Box<Diagnostic>, u32)> {
    let (parser, script) = read(store, text, 0, language);
    script.map(drop).map_err(|error| (error, parser.span.start))
}

/// Whether an entry to the REPL needs another line.
pub(crate) fn is_incomplete(text: &str, language: Language) -> bool {
    let store = Store::default();
    let (parser, script) = read(&store, text, 0, language.printed_as());
    match script {
        Ok(script) if script.body.is_some() => false,
        Ok(_) => matches!(&text[parser.previous.range()], "in" | ";"),
        Err(error) => error.kind == ErrorKind::Syntax && parser.token == Token::EndOfInput,
    }
}

/// Reads by indentation and, if that fails, without regard to it. A text that has all its `in`s
/// means the same either way, or else has an `in` too many for the first.
fn read<'a, 't>(
    store: &'a Store<'a>,
    text: &'t str,
    start: usize,
    language: Language,
) -> (Parser<'a, 't>, Result<Script<'a>>) {
    let attempt = |read: fn(&mut Parser<'a, 't>) -> Result<Script<'a>>| {
        let mut parser = Parser::new(store, text, start, language);
        let script = read(&mut parser);
        (parser, script)
    };
    // Of two failures, the one that got further is the likelier reading.
    let or_else = |first: (Parser<'a, 't>, Result<Script<'a>>), read| {
        let other = first.1.is_err().then(|| attempt(read));
        other
            .filter(|other| other.1.is_ok() || other.0.span.start > first.0.span.start)
            .unwrap_or(first)
    };
    let read = or_else(attempt(|it| it.script(true)), |it| it.script(false));
    if language.is_pure() { or_else(read, lam::list_of_definitions) } else { read }
}

impl<'a> Parser<'a, '_> {
    fn script(&mut self, heeds_indentation: bool) -> Result<Script<'a>> {
        let mut definitions = Vec::new();
        while self.starts_definition() {
            let start = self.span.start;
            self.margin = heeds_indentation.then(|| self.indentation().unwrap_or(0));
            definitions.extend(definitions::read(self)?);
            let may_end = self.token == Token::EndOfInput || self.is_at_margin();
            if !self.eat(Token::In) && !may_end {
                return Err(self.expected_in(start));
            }
        }
        for (_, value) in definitions.iter().flat_map(|definition| &definition.bindings) {
            measure(value, self.max_nesting)?;
        }
        self.margin = None;
        let body = if self.token == Token::EndOfInput { None } else { Some(self.program()?) };
        Ok(Script { definitions, body })
    }

    fn starts_definition(&self) -> bool {
        matches!(self.token, Token::Let | Token::Fun | Token::Import)
    }

    /// Whether the next token starts a line that is no part of the definition above it.
    pub(super) fn is_at_margin(&self) -> bool {
        self.margin.is_some_and(|margin| {
            self.parentheses == 0 && self.indentation().is_some_and(|own| own <= margin)
        })
    }

    /// How far the next token is indented, if it is the first on its line.
    pub(super) fn indentation(&self) -> Option<usize> {
        let gap = &self.text[self.previous.end as usize..self.span.start as usize];
        let is_first_token = self.previous.range().is_empty();
        let line = gap.rsplit_once('\n').map(|(_, line)| line).or(is_first_token.then_some(gap));
        line.map(|line| line.chars().take_while(|&it| is_blank(it)).count())
    }
}
