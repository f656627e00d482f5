//! The pure λ-calculus.

use std::cell::Cell;

use super::{Form, Grammar, Parsed, Parser, definitions, errors, forms, measure};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::lexer::Token;
use crate::syntax::link::IMPORT;
use crate::syntax::{Binder, Definition, Kind, Script};

pub(super) const GRAMMAR: Grammar = Grammar { form, infix: |_| None, annotation: None };

fn form(token: Token) -> Option<Form> {
    Some(match token {
        Token::Name => variable,
        Token::Lambda => lambda,
        Token::Let | Token::Import => definitions::with_body,
        Token::Open => forms::group,
        _ => return None,
    })
}

fn variable<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let term = forms::variable(parser)?;
    if let Kind::Var(name) = term.kind
        && let Some(is_mentioned) = parser.mentions.get(name)
    {
        is_mentioned.set(true);
    }
    Ok(term)
}

/// `\x y z. t` binds all three names. With no dot after them, `\x y z` binds only the first.
fn lambda<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let (depth, start) = (parser.mentions.depth(), parser.advance());
    let mut parameters = vec![(start, binder(parser)?)];
    if names_end_in_dot(parser) {
        while !parser.eat(Token::Dot) && !parser.eat(Token::Arrow) {
            if parameters.len() == parser.max_nesting {
                return Err(errors::too_deep(parser.span, parser.max_nesting));
            }
            parameters.push((parser.span.start, binder(parser)?));
        }
    }
    let body = parser.function_body()?;
    parser.mentions.unwind(depth);
    Ok(forms::curry(parser, &parameters, body))
}

fn names_end_in_dot(parser: &Parser) -> bool {
    let (mut token, mut lexer) = (parser.token, parser.lexer.clone());
    while token == Token::Name {
        token = lexer.next_token().0;
    }
    matches!(token, Token::Dot | Token::Arrow)
}

/// Reads a name, and brings it into scope as not yet mentioned.
fn binder<'a>(parser: &mut Parser<'a, '_>) -> Result<Binder<'a>> {
    let name = forms::name(parser)?;
    parser.mentions.bind(name, Cell::new(false));
    Ok(Binder::plain(name))
}

/// `let x = t; …; x = t`, with perhaps a last `;`. The names stay in scope.
pub(super) fn definitions<'a>(parser: &mut Parser<'a, '_>) -> Result<Vec<Definition<'a>>> {
    let (mut start, mut definitions) = (parser.advance(), Vec::new());
    loop {
        definitions.push(definition(parser, start)?);
        if !parser.eat(Token::Semicolon) || parser.token != Token::Name {
            return Ok(definitions);
        }
        start = parser.span.start;
    }
}

/// `f = t`, or `f x y = t`. The name stays in scope.
fn definition<'a>(parser: &mut Parser<'a, '_>, start: u32) -> Result<Definition<'a>> {
    let name_start = parser.span.start;
    let (name, depth, mut parameters) = (binder(parser)?, parser.mentions.depth(), Vec::new());
    if is_at_header(parser) {
        while parser.token == Token::Name {
            parameters.push((parser.span.start, binder(parser)?));
        }
    }
    if !parser.eat(Token::Equal) {
        return Err(parser.expected_let_value());
    }
    let body = if parameters.is_empty() { parser.expression() } else { parser.function_body() }?;
    parser.mentions.unwind(depth);
    let mut value = forms::curry(parser, &parameters, body);
    if parser.mentions.get(name.name).is_some_and(Cell::get) {
        value = definitions::tie(parser, name_start, name, value);
    }
    Ok(parser.definition(vec![(name, value)], start))
}

/// Whether names on one line, and then `=`, come next.
fn is_at_header(parser: &Parser) -> bool {
    let (mut token, mut end, mut lexer) = (parser.token, parser.span.end, parser.lexer.clone());
    while token == Token::Name && end - parser.span.start < parser.max_nesting as u32 {
        let (next, span) = lexer.next_token();
        if next == Token::Name && parser.text[end as usize..span.start as usize].contains('\n') {
            return false;
        }
        (token, end) = (next, span.end);
    }
    parser.token == Token::Name && token == Token::Equal
}

/// A file as other tools have it: definitions that each end at `;` or with their indentation, and then
/// perhaps one term.
pub(super) fn list_of_definitions<'a>(parser: &mut Parser<'a, '_>) -> Result<Script<'a>> {
    let mut script = Script { definitions: Vec::new(), body: None };
    while parser.token != Token::EndOfInput {
        let start = parser.span;
        parser.margin = parser.indentation().or(parser.margin);
        if script.body.is_some() {
            return Err(Diagnostic::syntax("a file has one term, after its definitions", start)
                .label("this follows the term")
                .help("indent the lines that go on with a term; give several terms a file each"));
        } else if parser.token == Token::Import {
            script.definitions.extend(definitions::read(parser)?);
        } else if parser.eat(Token::Let) || is_at_header(parser) {
            script.definitions.push(definition(parser, start.start)?);
        } else if script.definitions.is_empty() {
            return Err(parser.expected("a definition"));
        } else {
            script.body = Some(parser.expression()?);
        }
        let has_end = parser.eat(Token::Semicolon) | parser.eat(Token::In);
        if !has_end && parser.token != Token::EndOfInput && !parser.is_at_margin() {
            return Err(parser.expected("`;` or a new line"));
        }
    }
    let values = script.definitions.iter().flat_map(|it| &it.bindings).map(|it| it.1);
    values.chain(script.body).try_for_each(|term| measure(term, parser.max_nesting).map(drop))?;
    Ok(script)
}

/// Such a file as a program: its term, or else `main`, or else its last definition.
pub(super) fn program_of_definitions<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let (Script { definitions, body }, store) = (list_of_definitions(parser)?, parser.store);
    let named =
        || definitions.iter().map(|it| it.bindings[0]).filter(|it| it.0.name != store.name(IMPORT));
    let chosen = named().rfind(|it| it.0.name == store.name("main")).or(named().next_back());
    let body =
        body.or(chosen.map(|(binder, value)| store.term(Kind::Var(binder.name), value.span)));
    let body = body.ok_or_else(|| parser.expected("an expression"))?;
    measure(definitions.iter().rfold(body, |body, it| it.around(store, body)), parser.max_nesting)
}
