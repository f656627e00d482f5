//! Splits a text into tokens. One lexer serves all the languages, which differ only in their
//! keywords, comments and names.

use unicode_width::UnicodeWidthChar;

use super::notation::Data;
use super::{Language, Notation, Recursion, Span};
use crate::diagnostic::is_unsafe_to_show;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Name,
    Digits,
    /// What is in quotes after `import`. It has no escapes.
    Path,
    /// Any other text in quotes.
    Text,

    /// `import`, where a quote follows it.
    Import,
    /// `and`, where the header of a definition follows it.
    Also,
    Let,
    In,
    Fun,
    With,
    If,
    /// Ombra's `If`, which takes its three parts in parentheses.
    IfCall,
    Then,
    Else,
    End,
    Lambda,
    Fix,
    Is,
    Match,
    True,
    False,
    Nil,
    Cons,
    Head,
    Tail,
    IsNil,

    Open,
    Close,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    Dollar,
    Apostrophe,
    DoubleColon,
    Dot,
    Comma,
    Colon,
    Semicolon,
    Arrow,
    Bar,
    At,
    Bang,
    Hash,
    Tilde,
    Plus,
    Minus,
    Star,
    Slash,
    Percent,
    Less,
    Greater,
    Equal,
    And,
    Or,

    /// A character that no language uses.
    Stray,
    EndOfInput,
}

pub(crate) fn reserved_words(language: Language) -> impl Iterator<Item = &'static str> {
    language.notation().keywords.iter().map(|&(word, _)| word)
}

pub(super) fn keyword(word: &str, language: Language) -> Option<Token> {
    let mut keywords = language.notation().keywords.iter();
    keywords
        .find(|(spelling, _)| spelling.len() == word.len() && begins(word, spelling))
        .map(|&(_, token)| token)
}

/// For a prefix of a few bytes this is far quicker than `starts_with`, which calls `memcmp`.
fn begins(text: &str, prefix: &str) -> bool {
    text.bytes().take(prefix.len()).eq(prefix.bytes())
}

#[derive(Clone)]
pub(super) struct Lexer<'t> {
    rest: &'t str,
    /// The length of the whole text, which fits a span.
    length: u32,
    language: Language,
    notation: &'static Notation,
    is_after_import: bool,
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str, start: usize, language: Language) -> Self {
        let (rest, length) = (text.get(start..).unwrap_or_default(), text.len() as u32);
        Self { rest, length, language, notation: language.notation(), is_after_import: false }
    }

    pub fn next_token(&mut self) -> (Token, Span) {
        self.skip_blanks();
        let (start, before) = (self.offset(), self.rest);
        let token = match (self.token_here(), &before[..before.len() - self.rest.len()]) {
            (Token::Name, "import") if self.clone().quote_follows() => Token::Import,
            (Token::Name, "and") if self.clone().header_follows() => Token::Also,
            (token, _) => token,
        };
        self.is_after_import = token == Token::Import;
        (token, Span { start, end: self.offset() })
    }

    /// The end of the text, if only blanks and comments come before it.
    pub fn end_if_empty(mut self) -> Option<Span> {
        self.skip_blanks();
        self.rest.is_empty().then_some(Span { start: self.length, end: self.length })
    }

    /// The next token, with no regard to what follows it.
    fn plain_token(&mut self) -> Token {
        self.skip_blanks();
        self.token_here()
    }

    #[inline]
    fn token_here(&mut self) -> Token {
        let word = match self.rest.chars().next() {
            None => return Token::EndOfInput,
            Some(first) if self.language.is_pure() && is_in_pure_name(first) => self.pure_name(),
            Some('0'..='9') => {
                self.take_ascii(|it| it.is_ascii_digit());
                return Token::Digits;
            }
            Some('A'..='Z' | 'a'..='z' | '_') => {
                self.take_ascii(|it| it.is_ascii_alphanumeric() || it == b'_' || it == b'\'')
            }
            Some(first) => return self.symbol(first),
        };
        keyword(word, self.language).unwrap_or(Token::Name)
    }

    /// A name may have a single `-` between two letters, and end in `?` or `!`.
    fn pure_name(&mut self) -> &'t str {
        let whole = self.rest;
        while self
            .take_while(|it| is_in_pure_name(it) || is_accent(it))
            .ends_with(char::is_alphabetic)
            && self.rest.strip_prefix('-').is_some_and(|it| {
                it.starts_with(|it: char| it.is_alphabetic() && is_in_pure_name(it))
            })
        {
            self.eat('-');
        }
        _ = self.eat('?') || !begins(self.rest, "!=") && self.eat('!');
        &whole[..whole.len() - self.rest.len()]
    }

    fn quote_follows(mut self) -> bool {
        self.skip_blanks();
        self.rest.starts_with(['"', '“'])
    }

    /// Whether `f with` or `f =` comes next, perhaps with a `!`, a `memo` or a type. No expression has that.
    fn header_follows(mut self) -> bool {
        let end = match self.notation.recursion {
            Recursion::Fun | Recursion::FunRec => Token::With,
            Recursion::LetRecAnd => Token::Equal,
            _ => return false,
        };
        self.skip_blanks();
        let (before, mut token) = (self.rest, self.plain_token());
        let is_memo = &before[..before.len() - self.rest.len()] == "memo";
        if token == Token::Bang || (is_memo && self.clone().plain_token() == Token::Name) {
            token = self.plain_token();
        }
        if token != Token::Name {
            return false;
        }
        token = self.plain_token();
        if token == Token::Colon {
            use Token::*;
            let mut open = 0;
            loop {
                token = self.plain_token();
                match token {
                    Open => open += 1,
                    Close if open > 0 => open -= 1,
                    Name | At | Arrow | OpenBracket | CloseBracket => {}
                    Star | Plus | Bang | Apostrophe if self.language.is_algebraic() => {}
                    _ => break,
                }
            }
        }
        token == end
    }

    /// The rest of a text in quotes, which must end on its line.
    fn path(&mut self) -> Token {
        self.take_while(|it| !matches!(it, '"' | '”' | '\n'));
        if self.eat('"') || self.eat('”') { Token::Path } else { Token::Stray }
    }

    /// The same for a string, in which a backslash takes the next character with it.
    fn text(&mut self) -> Token {
        loop {
            self.take_while(|it| !matches!(it, '"' | '\\' | '\n'));
            if !self.eat('\\') {
                return if self.eat('"') { Token::Text } else { Token::Stray };
            }
            _ = self.eat('"') || self.eat('\\');
        }
    }

    /// The characters outside ASCII are what a copy from a PDF gives.
    fn symbol(&mut self, first: char) -> Token {
        self.take(first.len_utf8());
        match first {
            ':' | '!' if self.language.is_pure() && self.eat('=') => Token::Equal,
            '(' => Token::Open,
            ')' => Token::Close,
            '[' => Token::OpenBracket,
            ']' => Token::CloseBracket,
            '.' => Token::Dot,
            ',' => Token::Comma,
            '{' => Token::OpenBrace,
            '}' => Token::CloseBrace,
            '$' => Token::Dollar,
            '\'' | '’' if self.language.is_algebraic() => Token::Apostrophe,
            ':' if self.language.is_algebraic() && self.eat(':') => Token::DoubleColon,
            ':' => Token::Colon,
            ';' => Token::Semicolon,
            '"' | '“' if self.is_after_import => self.path(),
            '"' => self.text(),
            '@' => Token::At,
            '!' => Token::Bang,
            '#' => Token::Hash,
            '+' => Token::Plus,
            '/' => Token::Slash,
            '%' => Token::Percent,
            '<' => Token::Less,
            '>' => Token::Greater,
            '=' => Token::Equal,
            '*' | '∗' => Token::Star,
            '~' | '∼' => Token::Tilde,
            '\\' | 'λ' | '𝜆' => Token::Lambda,
            '→' => Token::Arrow,
            '-' | '−' | '–' if self.eat('>') => Token::Arrow,
            '-' | '−' | '–' => Token::Minus,
            '&' if self.eat('&') => Token::And,
            '|' if self.eat('|') => Token::Or,
            '|' => Token::Bar,
            _ => Token::Stray,
        }
    }

    fn skip_blanks(&mut self) {
        loop {
            self.take_ascii(|it| it == b' ');
            self.rest = self.rest.trim_start_matches(is_blank);
            let is_pure = self.notation.data == Data::None;
            if begins(self.rest, self.notation.comment) || is_pure && is_at_other_comment(self.rest)
            {
                self.take_while(|it| it != '\n' && it != '\r');
            } else if let Some(length) = is_pure.then(|| enclosed_comment(self.rest)).flatten() {
                self.take(length);
            } else {
                return;
            }
        }
    }

    fn offset(&self) -> u32 {
        self.length - self.rest.len() as u32
    }

    fn eat(&mut self, character: char) -> bool {
        self.rest.strip_prefix(character).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'t str {
        self.take(self.rest.find(|it| !keep(it)).unwrap_or(self.rest.len()))
    }

    fn take_ascii(&mut self, keep: impl Fn(u8) -> bool) -> &'t str {
        self.take(self.rest.bytes().take_while(|&it| keep(it)).count())
    }

    fn take(&mut self, length: usize) -> &'t str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }
}

/// `lam` also takes the comments of other tools. `#define` is none: it would be a definition lost.
fn is_at_other_comment(text: &str) -> bool {
    begins(text, "%") || begins(text, "//") || begins(text, "#") && !begins(text, "#define")
}

/// The length of the `/* */` or `{- -}` that a text starts with, if it is closed. The second kind nests.
fn enclosed_comment(text: &str) -> Option<usize> {
    if begins(text, "/*") {
        return text[2..].find("*/").map(|length| length + 4);
    }
    let (mut open, mut length) = (usize::from(begins(text, "{-")), 2);
    while open > 0 {
        (open, length) = match text.as_bytes().get(length..length + 2)? {
            b"{-" => (open + 1, length + 2),
            b"-}" if open == 1 => return Some(length + 2),
            b"-}" => (open - 1, length + 2),
            _ => (open, length + 1),
        };
    }
    None
}

/// White space, the no-break and zero-width kinds included.
pub(super) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// In `lam`, a name is any run of letters, digits, `_` and `'`.
fn is_in_pure_name(character: char) -> bool {
    !matches!(character, 'λ' | '𝜆') && character.is_alphanumeric()
        || matches!(character, '_' | '\'')
}

/// A mark that combines with the letter before it.
fn is_accent(character: char) -> bool {
    character.width() == Some(0) && !is_blank(character) && !is_unsafe_to_show(character)
}
