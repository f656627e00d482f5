//! λ+ as its course has had it since 2024.

use super::{Form, Grammar, Infix, Parsed, Parser, definitions, errors, forms, lp};
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::lexer::Token;
use crate::syntax::operators::Precedence;
use crate::syntax::{Annotation, Binder, Cases, Kind, Side, Span, Unary};

pub(super) const GRAMMAR: Grammar = Grammar { form, infix, annotation: Some(annotation) };

fn form(token: Token) -> Option<Form> {
    Some(match token {
        Token::Name => forms::variable,
        Token::Digits | Token::Minus => forms::integer,
        Token::Text => forms::text,
        Token::True | Token::False => forms::boolean,
        Token::Nil => lp::nil,
        Token::Lambda => lp::lambda,
        Token::Let | Token::Fun | Token::Import => definitions::with_body,
        Token::If => forms::conditional,
        Token::Fix => fix,
        Token::Match => matching,
        Token::Dollar => choice,
        Token::Open => group,
        Token::OpenBrace => old_tuple,
        _ => return None,
    })
}

fn infix(token: Token) -> Option<Infix> {
    match token {
        Token::DoubleColon => Some(Infix::Pair),
        Token::Colon | Token::At => Some(Infix::Annotation),
        Token::And | Token::Or => None,
        _ => lp::infix(token),
    }
}

/// A form, and each `.1` and `.2` after it.
pub(super) fn with_selections<'a>(parser: &mut Parser<'a, '_>, form: Form) -> Parsed<'a> {
    let start = parser.span.start;
    let mut term = form(parser)?;
    for _ in parser.depth..=parser.max_nesting {
        if !parser.eat(Token::Dot) {
            return Ok(term);
        }
        let side = side(parser, "`.1` or `.2`")?;
        term = parser.term(Kind::Unary(Unary::Select(side), term), start);
    }
    Err(errors::too_deep(parser.previous, parser.max_nesting))
}

/// The `1` or `2` after a `.` or a `$`.
fn side(parser: &mut Parser, wanted: &str) -> Result<Side> {
    let side = match parser.spelling() {
        digit @ ("1" | "2") => Side::first_if(digit == "1"),
        _ => return Err(parser.expected(wanted)),
    };
    parser.advance();
    Ok(side)
}

fn fix<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let binder = forms::binder(parser)?;
    parser.expect(Token::Is, "`is`")?;
    let value = parser.function_body()?;
    Ok(definitions::tie(parser, start, binder, value))
}

fn choice<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let side = side(parser, "`$1` or `$2`")?;
    let content = parser.expression()?;
    Ok(parser.term(Kind::Unary(Unary::Choose(side), content), start))
}

/// `()`, `(e)` or `(e, e)`.
fn group<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.span.start;
    parser.parenthesised(|parser| {
        let kind = if parser.token == Token::Close {
            Kind::Unit
        } else {
            let first = parser.infix(Precedence::LOOSEST)?;
            if !parser.eat(Token::Comma) {
                return Ok(first);
            }
            Kind::Tuple(first, parser.expression()?)
        };
        // The parentheses belong to these two forms, and the closing one is the next token.
        Ok(parser.store.term(kind, Span { start, end: parser.span.end }))
    })
}

/// `{e, e}`
fn old_tuple<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let first = parser.expression()?;
    parser.expect(Token::Comma, "`,`")?;
    let second = parser.expression()?;
    parser.expect(Token::CloseBrace, "`}`")?;
    Ok(parser.term(Kind::Tuple(first, second), start))
}

/// A `match` has no arms, or both of a kind in either order.
fn matching<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let matched = parser.expression()?;
    parser.expect(Token::With, "`with`")?;
    if parser.eat(Token::End) {
        return Ok(parser.term(Kind::Unary(Unary::Absurd, matched), start));
    }
    parser.eat(Token::Bar);
    let (cases, side, binders) = pattern(parser)?;
    let one = arm(parser, &binders)?;
    let missing = match cases {
        Cases::List => ["`| x :: y -> …`", "`| Nil -> …`"][side as usize],
        Cases::Choice => ["`| $2 y -> …`", "`| $1 x -> …`"][side as usize],
    };
    parser.expect(Token::Bar, &format!("the arm {missing}"))?;
    let place = parser.span;
    let (other_cases, other_side, binders) = pattern(parser)?;
    if other_cases != cases || other_side == side {
        return Err(Diagnostic::syntax(format!("the other arm must be {missing}"), place));
    }
    let other = arm(parser, &binders)?;
    parser.expect(Token::End, "`end`")?;
    let (first, second) = if side == Side::First { (one, other) } else { (other, one) };
    Ok(parser.term(Kind::Match(cases, matched, first, second), start))
}

type Binders<'a> = Vec<(u32, Binder<'a>)>;

fn pattern<'a>(parser: &mut Parser<'a, '_>) -> Result<(Cases, Side, Binders<'a>)> {
    let binder =
        |parser: &mut Parser| Result::Ok((parser.span.start, Binder::plain(forms::name(parser)?)));
    if parser.eat(Token::Nil) {
        Ok((Cases::List, Side::First, Vec::new()))
    } else if parser.eat(Token::Dollar) {
        Ok((Cases::Choice, side(parser, "`$1` or `$2`")?, vec![binder(parser)?]))
    } else if parser.token == Token::Name {
        let head = binder(parser)?;
        parser.expect(Token::DoubleColon, "`::`")?;
        Ok((Cases::List, Side::Second, vec![head, binder(parser)?]))
    } else {
        Err(parser.expected("a pattern such as `Nil`, `x :: y` or `$1 x`"))
    }
}

fn arm<'a>(parser: &mut Parser<'a, '_>, binders: &Binders<'a>) -> Parsed<'a> {
    parser.expect(Token::Arrow, "`->`")?;
    let body = parser.function_body()?;
    Ok(forms::curry(parser, binders, body))
}

/// `*` binds more tightly than `+`, and that than `->`. All three associate to the right.
pub(super) fn annotation<'a>(parser: &mut Parser<'a, '_>) -> Result<&'a Annotation<'a>> {
    let first = sum(parser)?;
    forms::arrow(parser, first, annotation)
}

fn sum<'a>(parser: &mut Parser<'a, '_>) -> Result<&'a Annotation<'a>> {
    let first = product(parser)?;
    if !parser.eat(Token::Plus) {
        return Ok(first);
    }
    Ok(parser.store.annotation(Annotation::Sum(first, parser.nested(sum)?)))
}

fn product<'a>(parser: &mut Parser<'a, '_>) -> Result<&'a Annotation<'a>> {
    let first = simple_type(parser)?;
    if !parser.eat(Token::Star) {
        return Ok(first);
    }
    Ok(parser.store.annotation(Annotation::Product(first, parser.nested(product)?)))
}

fn simple_type<'a>(parser: &mut Parser<'a, '_>) -> Result<&'a Annotation<'a>> {
    let written = match parser.spelling() {
        "Int" => Annotation::Int,
        "Bool" => Annotation::Bool,
        "!" => Annotation::Void,
        "(" if parser.token_after_next().0 != Token::Close => {
            return parser.parenthesised(annotation);
        }
        "(" => {
            parser.advance();
            Annotation::Unit
        }
        "List" => {
            parser.advance();
            return lp::list_of(parser);
        }
        _ if parser.eat(Token::Apostrophe) => {
            return Ok(parser.store.annotation(Annotation::Variable(forms::name(parser)?)));
        }
        _ => return Err(parser.expected("a type such as `Int`, `List[Bool]` or `'a * Int -> ()`")),
    };
    parser.advance();
    Ok(parser.store.annotation(written))
}
