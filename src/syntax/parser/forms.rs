//! The forms that several languages have.

use dashu_int::IBig;

use super::{Parsed, Parser};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::arguments::unescape;
use crate::syntax::decimal::read_integer;
use crate::syntax::lexer::Token;
use crate::syntax::operators::Precedence;
use crate::syntax::{Annotation, Binder, Conditional, Kind, Name, Span, Term, Unary};

pub(super) fn variable<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.span.start;
    let name = name(parser)?;
    Ok(parser.term(Kind::Var(name), start))
}

/// `5` or `-5`. After an operand `-` is an infix operator, and never comes here.
pub(super) fn integer<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.span.start;
    let negative = parser.token == Token::Minus;
    if negative {
        match parser.token_after_next() {
            (Token::Digits, digits) if digits.start == parser.span.end => parser.advance(),
            _ => return Err(parser.expected("an expression")),
        };
    }
    let (store, digits) = (parser.store, parser.spelling());
    let read = || {
        let magnitude = IBig::from(read_integer(digits));
        store.integer(if negative { -magnitude } else { magnitude })
    };
    let value = match &parser.text[start as usize..parser.span.end as usize] {
        short if short.len() <= 3 => *parser.literals.entry(short).or_insert_with(read),
        _ => read(),
    };
    parser.advance();
    Ok(parser.term(Kind::Int(value), start))
}

/// A string is the list of its bytes. It has that type even if it is empty.
pub(super) fn text<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let (store, span) = (parser.store, parser.span);
    let text = unescape(parser.spelling()).map_err(|(reason, bytes)| {
        let [start, end] = [bytes.start, bytes.end].map(|offset| span.start + offset as u32);
        Diagnostic::syntax(format!("in this string, {reason}"), Span { start, end })
            .help(r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t and \u00e9"#)
    })?;
    parser.advance();
    let term = |kind| store.term(kind, span);
    let list = text.bytes().rfold(term(Kind::Nil), |rest, byte| {
        term(Kind::Pair(term(Kind::Int(store.integer(byte.into()))), rest))
    });
    let bytes = Annotation::List(store.annotation(Annotation::Int));
    Ok(term(Kind::Annotated(list, store.annotation(bytes))))
}

pub(super) fn boolean<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let value = parser.token == Token::True;
    let start = parser.advance();
    Ok(parser.term(Kind::Bool(value), start))
}

pub(super) fn nil<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    Ok(parser.term(Kind::Nil, start))
}

pub(super) fn group<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    parser.parenthesised(|parser| parser.infix(Precedence::LOOSEST))
}

pub(super) fn unary<'a>(parser: &mut Parser<'a, '_>, operator: Unary) -> Parsed<'a> {
    let start = parser.advance();
    let operand = parser.operand()?;
    Ok(parser.term(Kind::Unary(operator, operand), start))
}

pub(super) fn fix<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let function = parser.operand()?;
    Ok(parser.term(Kind::Fix(function), start))
}

/// A lambda of one binder.
pub(super) fn lambda<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    lambda_with(parser, binder)
}

pub(super) fn lambda_with<'a, 't>(
    parser: &mut Parser<'a, 't>,
    read_binder: impl FnOnce(&mut Parser<'a, 't>) -> Result<Binder<'a>>,
) -> Parsed<'a> {
    let start = parser.advance();
    let binder = read_binder(parser)?;
    let body = lambda_body(parser)?;
    Ok(parser.term(Kind::Lambda(binder, body), start))
}

pub(super) fn lambda_body<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    if !parser.eat(Token::Dot) {
        return Err(parser.expected_after_parameter("`.`"));
    }
    parser.function_body()
}

pub(super) fn conditional<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let condition = parser.expression()?;
    parser.expect(Token::Then, "`then`")?;
    let consequent = parser.expression()?;
    parser.expect(Token::Else, "`else`")?;
    let alternative = parser.expression()?;
    if parser.notation.conditional == Conditional::Closed {
        parser.expect(Token::End, "`end`")?;
        return Ok(parser.term(Kind::If(condition, alternative, consequent), start));
    }
    Ok(parser.term(Kind::If(condition, consequent, alternative), start))
}

/// A lambda for each parameter, around a body that has just been read.
pub(super) fn curry<'a>(
    parser: &Parser<'a, '_>,
    parameters: &[(u32, Binder<'a>)],
    body: &'a Term<'a>,
) -> &'a Term<'a> {
    let lambda = |body, &(start, binder)| parser.term(Kind::Lambda(binder, body), start);
    parameters.iter().rfold(body, lambda)
}

/// `x` or `x: T`, after a `!` if it is strict.
#[inline(never)]
pub(super) fn binder<'a>(parser: &mut Parser<'a, '_>) -> Result<Binder<'a>> {
    let is_strict = parser.eat(Token::Bang);
    let name = name(parser)?;
    let read_type = parser.grammar.annotation;
    let annotation = match read_type {
        Some(read_type) if parser.eat(Token::Colon) => Some(read_type(parser)?),
        _ => None,
    };
    Ok(Binder { name, annotation, is_strict, is_memo: false })
}

pub(super) fn name(parser: &mut Parser) -> Result<Name> {
    let spelling = parser.spelling();
    parser.expect(Token::Name, "a name")?;
    Ok(parser.store.name(spelling))
}

/// The type `argument -> T` if an arrow follows, or else just `argument`.
pub(super) fn arrow<'a, 't>(
    parser: &mut Parser<'a, 't>,
    argument: &'a Annotation<'a>,
    annotation: fn(&mut Parser<'a, 't>) -> Result<&'a Annotation<'a>>,
) -> Result<&'a Annotation<'a>> {
    if !parser.eat(Token::Arrow) {
        return Ok(argument);
    }
    let result = parser.nested(annotation)?;
    Ok(parser.store.annotation(Annotation::Function(argument, result)))
}
