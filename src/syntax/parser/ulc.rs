//! The extended untyped λ-calculus.

use super::{Form, Grammar, Infix, Parsed, Parser, definitions, forms};
use crate::syntax::lexer::Token;
use crate::syntax::{Binary, Kind, Unary};

pub(super) const GRAMMAR: Grammar = Grammar { form, infix, annotation: None };

fn form(token: Token) -> Option<Form> {
    Some(match token {
        Token::Name => forms::variable,
        Token::Digits | Token::Minus => forms::integer,
        Token::Text => forms::text,
        Token::True | Token::False => forms::boolean,
        Token::Nil => forms::nil,
        Token::Lambda => forms::lambda,
        Token::Let | Token::Import => definitions::with_body,
        Token::If => conditional,
        Token::Cons => cons,
        Token::Fix => forms::fix,
        Token::Head => |parser| forms::unary(parser, Unary::Head),
        Token::Tail => |parser| forms::unary(parser, Unary::Tail),
        Token::IsNil => |parser| forms::unary(parser, Unary::IsNil),
        Token::Tilde => |parser| forms::unary(parser, Unary::Not),
        Token::Open => forms::group,
        _ => return None,
    })
}

fn infix(token: Token) -> Option<Infix> {
    Some(Infix::Binary(match token {
        Token::Star => Binary::Multiply,
        Token::Plus => Binary::Add,
        Token::Minus => Binary::Subtract,
        Token::Less => Binary::Less,
        Token::Greater => Binary::Greater,
        Token::Equal => Binary::Equal,
        _ => return None,
    }))
}

fn conditional<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let kind = Kind::If(parser.operand()?, parser.operand()?, parser.operand()?);
    let term = parser.term(kind, start);
    parser.prefix_if = Some(term.span);
    Ok(term)
}

fn cons<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let start = parser.advance();
    let kind = Kind::Pair(parser.operand()?, parser.operand()?);
    Ok(parser.term(kind, start))
}
