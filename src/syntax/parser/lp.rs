//! λ+.

use super::{Form, Grammar, Infix, Parsed, Parser, definitions, errors, forms};
use crate::diagnostic::Result;
use crate::syntax::lexer::Token;
use crate::syntax::operators::Precedence;
use crate::syntax::{Annotation, Binary, Binder, Kind, Term, Unary};

pub(super) const GRAMMAR: Grammar = Grammar { form, infix, annotation: Some(annotation) };

fn form(token: Token) -> Option<Form> {
    Some(match token {
        Token::Name => forms::variable,
        Token::Digits | Token::Minus => forms::integer,
        Token::Text => forms::text,
        Token::Nil => nil,
        Token::Lambda => lambda,
        Token::Let | Token::Fun | Token::Import => definitions::with_body,
        Token::If => forms::conditional,
        Token::Fix => forms::fix,
        Token::Bang => |parser| forms::unary(parser, Unary::Head),
        Token::Hash => |parser| forms::unary(parser, Unary::Tail),
        Token::IsNil => is_nil,
        Token::Open => forms::group,
        _ => return None,
    })
}

pub(super) fn infix(token: Token) -> Option<Infix> {
    Some(Infix::Binary(match token {
        Token::At => return Some(Infix::Pair),
        Token::Star => Binary::Multiply,
        Token::Slash => Binary::Divide,
        Token::Percent => Binary::Remainder,
        Token::Plus => Binary::Add,
        Token::Minus => Binary::Subtract,
        Token::Less => Binary::Less,
        Token::Greater => Binary::Greater,
        Token::Equal => Binary::Equal,
        Token::And => Binary::And,
        Token::Or => Binary::Or,
        _ => return None,
    }))
}

/// `Nil`, or `Nil[T]` with the type of the elements.
pub(super) fn nil<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let nil = forms::nil(parser)?;
    if parser.token != Token::OpenBracket {
        return Ok(nil);
    }
    let list = list_of(parser)?;
    Ok(parser.term(Kind::Annotated(nil, list), nil.span.start))
}

fn is_nil<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let list = parser.nested(|parser| parser.infix(Precedence::Application))?;
    Ok(parser.term(Kind::Unary(Unary::IsNil, list), start))
}

pub(super) fn lambda<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let mut parameters = parameters(parser)?;
    parameters[0].0 = start;
    let body = forms::lambda_body(parser)?;
    Ok(forms::curry(parser, &parameters, body))
}

/// `f with x, y = e`, after a `fun` or an `and`.
pub(super) fn function<'a>(parser: &mut Parser<'a, '_>) -> Result<(Binder<'a>, &'a Term<'a>)> {
    let mut binder = forms::binder(parser)?;
    // In `lamp` the type is that of the result.
    let result = binder.annotation.take_if(|_| parser.language.is_algebraic());
    if !parser.eat(Token::With) {
        return Err(parser.expected_with());
    }
    let parameters = parameters(parser)?;
    if !parser.eat(Token::Equal) {
        return Err(parser.expected_after_parameter("`=`"));
    }
    let body = parser.function_body()?;
    let body = result.map_or(body, |it| parser.store.term(Kind::Annotated(body, it), body.span));
    Ok((binder, forms::curry(parser, &parameters, body)))
}

/// One binder or more, each with the offset at which it starts.
fn parameters<'a>(parser: &mut Parser<'a, '_>) -> Result<Vec<(u32, Binder<'a>)>> {
    let mut parameters = vec![(parser.span.start, forms::binder(parser)?)];
    while parser.eat(Token::Comma) {
        if parameters.len() == parser.max_nesting {
            return Err(errors::too_deep(parser.span, parser.max_nesting));
        }
        parameters.push((parser.span.start, forms::binder(parser)?));
    }
    Ok(parameters)
}

fn annotation<'a>(parser: &mut Parser<'a, '_>) -> Result<&'a Annotation<'a>> {
    let first = match parser.spelling() {
        "(" => parser.parenthesised(annotation)?,
        "Int" => {
            parser.advance();
            parser.store.annotation(Annotation::Int)
        }
        "List" => {
            parser.advance();
            list_of(parser)?
        }
        _ => return Err(parser.expected("a type such as `Int`, `List[Int]` or `Int -> Int`")),
    };
    forms::arrow(parser, first, annotation)
}

/// Reads `[T]` as the type `List[T]`.
pub(super) fn list_of<'a>(parser: &mut Parser<'a, '_>) -> Result<&'a Annotation<'a>> {
    parser.expect(Token::OpenBracket, "`[`")?;
    let element = parser.nested(parser.grammar.annotation.expect("a list's type is read"))?;
    parser.expect(Token::CloseBracket, "`]`")?;
    Ok(parser.store.annotation(Annotation::List(element)))
}
