//! Reads source text that is only data: literals, pairs, and the `let`s that `--shared` prints.
//!
//! It gives up at anything else, and leaves the text and its errors to the parser.

use hashbrown::HashMap;

use super::{check_size, push_integer, unescape};
use crate::data::{Data, Gap, Item};
use crate::diagnostic::Result;
use crate::stop::checkpoint;
use crate::syntax::lexer::{Lexer, Token};
use crate::syntax::{Language, Pairs, Span};

/// Whether the text is only data. If so, it is now on the tape.
pub(super) fn read(
    text: &str,
    language: Language,
    data: &mut Data,
    max_heap: usize,
) -> Result<bool> {
    if !language.has_pairs() || u32::try_from(text.len()).is_err() {
        return Ok(false);
    }
    let mut lexer = Lexer::new(text, 0, language);
    let (next, names) = (lexer.next_token(), Names::default());
    let is_data = LiteralReader { text, language, lexer, next, names, data, max_heap }.all();
    check_size(data, max_heap).map(|()| is_data.is_some())
}

/// What may or must follow the value that is being read.
#[derive(Clone, Copy)]
enum Sequel {
    /// An infix pair's sign and its right field, perhaps.
    Infix(Gap),
    /// A `)`, perhaps after the rest of a pair that is written in parentheses.
    Enclosed(Gap),
    Close,
    RightField,
}

/// The number of the latest definition of each name.
///
/// `--shared` calls definition 7 `p7`. Such a name needs no entry, so millions of them take no room.
#[derive(Default)]
struct Names<'t> {
    is_numbered: Vec<bool>,
    others: HashMap<&'t str, usize>,
}

impl<'t> Names<'t> {
    fn define(&mut self, name: &'t str) {
        let number = self.is_numbered.len();
        match self.is_numbered.push_mut(number_in(name) == Some(number)) {
            true if self.others.is_empty() => None,
            true => self.others.remove(name),
            false => self.others.insert(name, number),
        };
    }

    fn find(&self, name: &str) -> Option<usize> {
        let numbered = || number_in(name).filter(|&it| self.is_numbered.get(it) == Some(&true));
        self.others.get(name).copied().or_else(numbered)
    }
}

fn number_in(name: &str) -> Option<usize> {
    match name.strip_prefix('p')? {
        "" => Some(0),
        digits => digits.parse().ok().filter(|_| !digits.starts_with('0')),
    }
}

struct LiteralReader<'t, 'd> {
    text: &'t str,
    language: Language,
    lexer: Lexer<'t>,
    next: (Token, Span),
    names: Names<'t>,
    data: &'d mut Data,
    max_heap: usize,
}

impl<'t> LiteralReader<'t, '_> {
    fn all(&mut self) -> Option<()> {
        let mut sequels = Vec::new();
        while self.eat(Token::Let).is_some() {
            let name = self.eat(Token::Name)?;
            self.eat(Token::Equal)?;
            self.value(&mut sequels)?;
            self.eat(Token::In)?;
            self.names.define(name);
        }
        self.value(&mut sequels)?;
        self.eat(Token::EndOfInput).map(drop)
    }

    fn value(&mut self, sequels: &mut Vec<Sequel>) -> Option<()> {
        let pairs = self.language.notation().pairs;
        loop {
            checkpoint();
            check_size(self.data, self.max_heap).ok()?;
            if pairs == Pairs::Infix {
                sequels.push(Sequel::Infix(self.data.leave_gap()));
            }
            if self.eat(Token::Open).is_some() {
                if self.language.is_algebraic() && self.eat(Token::Close).is_some() {
                    self.data.push(Item::Unit);
                    if !self.has_more(sequels)? {
                        return Some(());
                    }
                } else {
                    sequels.push(Sequel::Enclosed(self.data.leave_gap()));
                }
            } else if self.language.is_algebraic() && self.eat(Token::Dollar).is_some() {
                let digit = self.eat(Token::Digits).filter(|it| ["1", "2"].contains(it))?;
                [Item::Choice, Item::Bool(digit == "1")]
                    .into_iter()
                    .for_each(|it| self.data.push(it));
            } else if self.eat(Token::Cons).is_some() {
                self.data.push(Item::Pair);
                sequels.push(Sequel::RightField);
            } else {
                self.leaf()?;
                if !self.has_more(sequels)? {
                    return Some(());
                }
            }
        }
    }

    /// Reads what closes after a value, and tells whether another is due.
    fn has_more(&mut self, sequels: &mut Vec<Sequel>) -> Option<bool> {
        let is_algebraic = self.language.is_algebraic();
        let (sign, middle, enclosed) = match is_algebraic {
            true => (Token::DoubleColon, Token::Comma, Item::Tuple),
            false => (Token::At, Token::Dot, Item::Pair),
        };
        while let Some(sequel) = sequels.pop() {
            match sequel {
                Sequel::Infix(gap) if self.eat(sign).is_some() => self.data.fill(gap, Item::Pair),
                Sequel::Enclosed(gap)
                    if (is_algebraic || self.language.is_trees()) && self.eat(middle).is_some() =>
                {
                    self.data.fill(gap, enclosed);
                    sequels.push(Sequel::Close);
                }
                Sequel::RightField => {}
                Sequel::Infix(_) => continue,
                Sequel::Enclosed(_) | Sequel::Close => {
                    self.eat(Token::Close)?;
                    continue;
                }
            }
            return Some(true);
        }
        Some(false)
    }

    fn leaf(&mut self) -> Option<()> {
        let (token, span) = self.next;
        let (spelling, has_integers) = (self.eat(token)?, self.language.has_integers());
        match token {
            Token::Nil => self.data.push(Item::Nil),
            Token::True | Token::False => self.data.push(Item::Bool(token == Token::True)),
            Token::Name => self.data.push(Item::Defined(self.names.find(spelling)?)),
            Token::Digits if has_integers => push_integer(self.data, spelling),
            Token::Minus if has_integers && spelling == "-" && self.next.1.start == span.end => {
                let digits = self.eat(Token::Digits)?;
                push_integer(self.data, &self.text[span.start as usize..][..1 + digits.len()]);
            }
            Token::Text if has_integers => {
                self.data.push(Item::Bytes(unescape(spelling).ok()?.as_bytes()))
            }
            _ => return None,
        }
        Some(())
    }

    /// Moves past the next token if it is this one, and gives its text.
    #[inline]
    fn eat(&mut self, token: Token) -> Option<&'t str> {
        let (_, span) = Some(self.next).filter(|next| next.0 == token)?;
        self.next = self.lexer.next_token();
        Some(&self.text[span.range()])
    }
}
