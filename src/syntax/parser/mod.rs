//! Recursive descent with precedence climbing.
//!
//! The languages share application, infix operators and many forms. Each has a [`Grammar`] that
//! says which form a token begins.

mod definitions;
mod errors;
mod forms;
mod lam;
mod lamp;
mod lat;
mod lp;
mod ombra;
mod script;
mod ulc;

use std::cell::Cell;

use dashu_int::IBig;
use hashbrown::HashMap;

pub(super) use self::errors::{stray_character, too_deep};
pub(crate) use self::script::is_incomplete;
pub(super) use self::script::{parse_script, reach};
use super::lexer::{Lexer, Token};
use super::operators::Precedence;
use super::{
    Annotation, Binary, Kind, Language, MAX_NESTING, Notation, Scope, Span, Store, Term, blc,
    descend,
};
use crate::diagnostic::{ErrorKind, Result};
use crate::stop::checkpoint;

/// Reads a whole program that has no imports.
#[cfg(test)]
pub(crate) fn parse<'a>(store: &'a Store<'a>, text: &str, language: Language) -> Parsed<'a> {
    parse_from(store, text, 0, language, MAX_NESTING)
}

/// Reads `text[start..]`, with spans that count from the start of `text`.
pub(super) fn parse_from<'a>(
    store: &'a Store<'a>,
    text: &str,
    start: usize,
    language: Language,
    max_nesting: usize,
) -> Parsed<'a> {
    let attempt = |read: fn(&mut Parser<'a, '_>) -> Parsed<'a>| {
        let mut parser = Parser { max_nesting, ..Parser::new(store, text, start, language) };
        read(&mut parser).map_err(|error| (parser.span.start, error))
    };
    let parsed = match language {
        Language::Blc => blc::parse(store, text, start..text.len()),
        // Of two failures, the one that got further is the likelier reading.
        _ => attempt(|parser| parser.program()).or_else(|(reach, error)| {
            match language == Language::Lam && error.kind == ErrorKind::Syntax {
                true => attempt(lam::program_of_definitions)
                    .map_err(|other| if other.0 > reach { other.1 } else { error }),
                false => Err(error),
            }
        }),
    };
    parsed.map_err(|error| errors::suggest_language(error, &text[start..], language))
}

type Parsed<'a> = Result<&'a Term<'a>>;

/// Reads one form, starting at its first token. A function for each keeps stack frames small.
type Form = for<'a> fn(&mut Parser<'a, '_>) -> Parsed<'a>;

struct Grammar {
    form: fn(Token) -> Option<Form>,
    infix: fn(Token) -> Option<Infix>,
    /// Reads a type, in a language that has them.
    annotation: Option<for<'a> fn(&mut Parser<'a, '_>) -> Result<&'a Annotation<'a>>>,
}

#[derive(Clone, Copy)]
enum Infix {
    Pair,
    Binary(Binary),
    /// A type follows it.
    Annotation,
}

struct Parser<'a, 't> {
    store: &'a Store<'a>,
    text: &'t str,
    /// Where in the text the program starts.
    start: usize,
    language: Language,
    notation: &'static Notation,
    grammar: &'static Grammar,
    lexer: Lexer<'t>,
    /// The next token to read, and its place.
    token: Token,
    span: Span,
    previous: Span,
    /// How many terms, and how many parentheses, are open around the next token.
    depth: usize,
    parentheses: usize,
    /// The most that either count may be.
    max_nesting: usize,
    /// How many functions the next token is in.
    functions: usize,
    /// The latest `if` of `ulc`, which no infix operator may follow.
    prefix_if: Option<Span>,
    /// In `lam`, whether each name in scope has been mentioned. That makes a definition recursive.
    mentions: Scope<Cell<bool>>,
    /// Among definitions that need no `in`, a line indented no further than this starts afresh.
    margin: Option<usize>,
    /// The short literals read so far, so that equal ones take no more memory.
    literals: HashMap<&'t str, &'a IBig>,
}

impl<'a, 't> Parser<'a, 't> {
    fn new(store: &'a Store<'a>, text: &'t str, start: usize, language: Language) -> Self {
        let grammar = match language {
            Language::Lat | Language::Robin => &lat::GRAMMAR,
            Language::Lp => &lp::GRAMMAR,
            Language::Lamp => &lamp::GRAMMAR,
            Language::Ombra => &ombra::GRAMMAR,
            Language::Ulc => &ulc::GRAMMAR,
            Language::Lam | Language::Blc => &lam::GRAMMAR,
        };
        let mut lexer = Lexer::new(text, start, language);
        let (token, span) = lexer.next_token();
        Self {
            store,
            text,
            start,
            language,
            notation: language.notation(),
            grammar,
            lexer,
            token,
            span,
            previous: Span { start: start as u32, end: start as u32 },
            depth: 0,
            parentheses: 0,
            max_nesting: MAX_NESTING,
            functions: 0,
            prefix_if: None,
            mentions: Scope::default(),
            margin: None,
            literals: HashMap::new(),
        }
    }

    fn program(&mut self) -> Parsed<'a> {
        let term = self.infix(Precedence::LOOSEST)?;
        self.finish(term)
    }

    /// Checks that the input is used up, and that the finished term is not too deep.
    fn finish(&mut self, term: &'a Term<'a>) -> Parsed<'a> {
        self.expect(Token::EndOfInput, "the end of the program")?;
        measure(term, self.max_nesting)
    }

    /// An expression inside a form, reaching as far right as it can.
    fn expression(&mut self) -> Parsed<'a> {
        self.nested(|parser| parser.infix(Precedence::LOOSEST))
    }

    fn function_body(&mut self) -> Parsed<'a> {
        self.functions += 1;
        let body = self.expression();
        self.functions -= 1;
        body
    }

    /// The single operand of a prefix form or of an application.
    fn operand(&mut self) -> Parsed<'a> {
        self.nested(Self::form)
    }

    /// Applications joined by operators that bind at least as tightly as `loosest`.
    fn infix(&mut self, loosest: Precedence) -> Parsed<'a> {
        let start = self.span.start;
        let mut left = self.form()?;
        for _ in self.depth..=self.max_nesting {
            match self.extend(left, start, loosest)? {
                Some(longer) => left = longer,
                None => return Ok(left),
            }
        }
        Err(errors::too_deep(self.previous, self.max_nesting))
    }

    /// Joins `left` to the argument, or the operator and operand, that follow it.
    #[inline(never)]
    fn extend(
        &mut self,
        left: &'a Term<'a>,
        start: u32,
        loosest: Precedence,
    ) -> Result<Option<&'a Term<'a>>> {
        let kind = match (self.grammar.infix)(self.token) {
            Some(Infix::Pair) if loosest <= Precedence::of_pair(self.language) => {
                Kind::Pair(left, self.right_operand(Precedence::of_pair(self.language))?)
            }
            Some(Infix::Annotation) if loosest == Precedence::Annotation => {
                self.advance();
                Kind::Annotated(left, lamp::annotation(self)?)
            }
            Some(Infix::Binary(operator)) if loosest <= operator.precedence() => {
                Kind::Binary(operator, left, self.right_operand(operator.precedence().tighter())?)
            }
            // `left` is an application here, as a right operand takes all the arguments it can.
            None if (self.grammar.form)(self.token).is_some() && !self.is_at_margin() => {
                Kind::Apply(left, self.operand()?)
            }
            _ => return Ok(None),
        };
        Ok(Some(self.term(kind, start)))
    }

    fn right_operand(&mut self, loosest: Precedence) -> Parsed<'a> {
        if let Some(span) = self.prefix_if.filter(|span| span.end == self.previous.end) {
            return Err(self.operator_after_if(span));
        }
        self.advance();
        self.nested(|parser| parser.infix(loosest))
    }

    fn form(&mut self) -> Parsed<'a> {
        match (self.grammar.form)(self.token) {
            Some(form) if self.language.is_algebraic() => lamp::with_selections(self, form),
            Some(form) => form(self),
            None => Err(self.expected("an expression")),
        }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == self.max_nesting {
            return Err(errors::too_deep(self.span, self.max_nesting));
        }
        self.depth += 1;
        let result = descend(|| read(self));
        self.depth -= 1;
        result
    }

    /// Reads `(`, the contents and `)`. Parentheses make no term, so they have their own count.
    fn parenthesised<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.parentheses == self.max_nesting {
            return Err(errors::too_deep(self.span, self.max_nesting));
        }
        let open = self.span;
        self.expect(Token::Open, "`(`")?;
        self.parentheses += 1;
        let contents = descend(|| read(self))?;
        self.parentheses -= 1;
        if self.eat(Token::Close) { Ok(contents) } else { Err(self.unclosed(open)) }
    }

    /// A term that runs from `start` to the last token read.
    fn term(&self, kind: Kind<'a>, start: u32) -> &'a Term<'a> {
        self.store.term(kind, Span { start, end: self.previous.end })
    }

    /// The text of the next token.
    fn spelling(&self) -> &'t str {
        &self.text[self.span.range()]
    }

    fn token_after_next(&self) -> (Token, Span) {
        self.lexer.clone().next_token()
    }

    /// Moves past the next token, and gives the offset at which it starts.
    #[inline(never)]
    fn advance(&mut self) -> u32 {
        self.previous = self.span;
        (self.token, self.span) = self.lexer.next_token();
        self.previous.start
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, token: Token, description: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(description)) }
    }
}

/// Refuses a term that is too deep. A chain that nests to the left deepens terms that were read
/// before it, so this cannot be known while they are read.
fn measure<'a>(term: &'a Term<'a>, max_nesting: usize) -> Parsed<'a> {
    let mut pending = vec![(term, 0)];
    while let Some((term, depth)) = pending.pop() {
        checkpoint();
        if depth > max_nesting {
            return Err(errors::too_deep(term.span, max_nesting));
        }
        pending.extend(term.children().map(|(_, child)| (child, depth + 1)));
    }
    Ok(term)
}
