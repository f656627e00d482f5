//! What may stand before `in`: `let`, `let rec`, `fun`, groups joined by `and`, and `import`.

use hashbrown::HashSet;

use super::{Parsed, Parser, forms, lam, lp};
use crate::diagnostic::Result;
use crate::syntax::lexer::Token;
use crate::syntax::link::IMPORT;
use crate::syntax::memo::with_strict_parameters;
use crate::syntax::{Binder, Definition, Kind, Recursion, Span, Term};

type Binding<'a> = (Binder<'a>, &'a Term<'a>);
type Reader<'a, 't> = fn(&mut Parser<'a, 't>) -> Result<Binding<'a>>;

/// Definitions, `in`, and the term in their scope.
pub(super) fn with_body<'a>(parser: &mut Parser<'a, '_>) -> Parsed<'a> {
    let (start, depth) = (parser.span.start, parser.mentions.depth());
    let definitions = read(parser)?;
    if !parser.eat(Token::In) {
        return Err(parser.expected_in(start));
    }
    let body = parser.expression()?;
    parser.mentions.unwind(depth);
    Ok(around(parser, definitions, body))
}

/// Puts definitions around a body that has just been read, and stretches their spans over it.
#[inline(never)]
fn around<'a>(
    parser: &Parser<'a, '_>,
    definitions: Vec<Definition<'a>>,
    body: &'a Term<'a>,
) -> &'a Term<'a> {
    definitions.into_iter().rfold(body, |body, mut definition| {
        definition.span.end = parser.previous.end;
        definition.around(parser.store, body)
    })
}

/// Reads from a `let`, `fun` or `import` up to its `in`. Only `lam` has several definitions there.
#[inline(never)]
pub(super) fn read<'a>(parser: &mut Parser<'a, '_>) -> Result<Vec<Definition<'a>>> {
    let start = parser.span.start;
    let bindings = match parser.token {
        Token::Import => vec![import(parser)?],
        Token::Fun => {
            parser.advance();
            match parser.notation.recursion == Recursion::Fun || eat_rec(parser) {
                true => recursive(parser, start, lp::function)?,
                false => vec![member(parser, lp::function)?],
            }
        }
        _ if parser.notation.recursion == Recursion::Implicit => return lam::definitions(parser),
        _ => let_bindings(parser)?,
    };
    Ok(vec![parser.definition(bindings, start)])
}

/// `import "path"`, in the form that the linker looks for.
fn import<'a>(parser: &mut Parser<'a, '_>) -> Result<Binding<'a>> {
    if parser.functions > 0 {
        return Err(parser.import_in_function());
    }
    parser.advance();
    let path = parser.store.term(Kind::Nil, parser.span);
    parser.expect(Token::Path, "a path in quotes, on one line")?;
    Ok((Binder::plain(parser.store.name(IMPORT)), path))
}

/// `let x = M`, or `let rec f = M and …`.
fn let_bindings<'a>(parser: &mut Parser<'a, '_>) -> Result<Vec<Binding<'a>>> {
    parser.advance();
    if !is_at_rec(parser) {
        return Ok(vec![member(parser, equation)?]);
    }
    if !matches!(parser.notation.recursion, Recursion::LetRec | Recursion::LetRecAnd) {
        return Err(parser.no_let_rec());
    }
    parser.advance();
    recursive(parser, parser.span.start, equation)
}

/// `rec` is a keyword only where a binder follows it.
fn is_at_rec(parser: &Parser) -> bool {
    parser.spelling() == "rec" && matches!(parser.token_after_next().0, Token::Name | Token::Bang)
}

fn eat_rec(parser: &mut Parser) -> bool {
    is_at_rec(parser) && parser.eat(Token::Name)
}

/// A definition, after `memo` if it is memoised. That is a keyword only where a name follows it.
fn member<'a, 't>(parser: &mut Parser<'a, 't>, read: Reader<'a, 't>) -> Result<Binding<'a>> {
    if parser.spelling() != "memo" || parser.token_after_next().0 != Token::Name {
        return read(parser);
    }
    parser.advance();
    let (binder, value) = read(parser)?;
    let function = with_strict_parameters(parser.store, value);
    let function = function.ok_or_else(|| parser.memo_of_no_lambda(binder.name, value.span))?;
    Ok((Binder { is_memo: true, ..binder }, function))
}

/// `x = M`.
fn equation<'a>(parser: &mut Parser<'a, '_>) -> Result<Binding<'a>> {
    let binder = forms::binder(parser)?;
    if !parser.eat(Token::Equal) {
        return Err(parser.expected_let_value());
    }
    Ok((binder, parser.expression()?))
}

/// One recursive definition, which becomes a `fix`, or several joined by `and`.
fn recursive<'a, 't>(
    parser: &mut Parser<'a, 't>,
    start: u32,
    read: Reader<'a, 't>,
) -> Result<Vec<Binding<'a>>> {
    let (binder, value) = member(parser, read)?;
    if parser.token != Token::Also {
        return Ok(vec![(binder, tie(parser, start, binder, value))]);
    }
    let mut names: HashSet<_> = HashSet::from([binder.name]);
    let mut bindings = vec![(binder, value)];
    while parser.eat(Token::Also) {
        let header = parser.span;
        let (binder, value) = member(parser, read)?;
        if !names.insert(binder.name) {
            return Err(parser.defined_twice(binder.name, header));
        }
        bindings.push((binder, value));
    }
    Ok(bindings)
}

/// The value of a recursive definition: `fix (λbinder. value)`.
pub(super) fn tie<'a>(
    parser: &Parser<'a, '_>,
    start: u32,
    binder: Binder<'a>,
    value: &'a Term<'a>,
) -> &'a Term<'a> {
    // A `!` or a `memo` belongs to the definition, and not to its view of itself.
    let binder = Binder { is_strict: false, is_memo: false, ..binder };
    parser.term(Kind::Fix(parser.term(Kind::Lambda(binder, value), start)), start)
}

impl<'a> Parser<'a, '_> {
    /// A definition that runs from `start` to the last token read.
    pub(super) fn definition(&self, bindings: Vec<Binding<'a>>, start: u32) -> Definition<'a> {
        Definition { bindings, span: Span { start, end: self.previous.end } }
    }
}
