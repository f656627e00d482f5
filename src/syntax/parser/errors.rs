//! Syntax errors, with hints for the usual slips.

use super::Parser;
use crate::diagnostic::{Diagnostic, ErrorKind, NAME_CHARS, shorten};
use crate::syntax::Language::{self, Lam, Lamp, Lat, Lp, Ombra, Robin, Ulc};
use crate::syntax::lexer::{Lexer, Token, keyword};
use crate::syntax::unbound::{lambda_example, misspelt_keyword};
use crate::syntax::{MAX_NESTING, Name, Recursion, Span, Store, blc, free_names};

/// Some hints read the text again, which is worth the time only up to this size.
const MAX_REREAD_BYTES: usize = 1 << 20;

#[cold]
pub(in crate::syntax) fn too_deep(span: Span, limit: usize) -> Box<Diagnostic> {
    const { assert!(MAX_NESTING == 1_000_000) };
    let millions = limit / MAX_NESTING;
    let message =
        format!("the program is nested deeper than the limit of {millions},000,000 levels");
    Diagnostic::new(ErrorKind::TooLarge, message).at(span)
}

/// Names the character that a text starts with, which has no place there.
pub(in crate::syntax) fn stray_character(text: &str) -> String {
    match text.chars().next().unwrap_or_default() {
        '\x1b' if text[1..].starts_with('[') => "a terminal's colour code".into(),
        stray if stray.is_ascii_graphic() => format!("`{stray}`"),
        stray => format!("the character `{}` (U+{:04X})", stray.escape_debug(), u32::from(stray)),
    }
}

/// Adds to a syntax error the language in which the text is a program, if there is one.
pub(super) fn suggest_language(
    mut error: Box<Diagnostic>,
    text: &str,
    language: Language,
) -> Box<Diagnostic> {
    // Any bits are also a number, which proves nothing.
    let is_bits = language == Language::Blc && blc::is_digits(text);
    if error.kind != ErrorKind::Syntax || text.len() > MAX_REREAD_BYTES || is_bits {
        return error;
    }
    if let Some(notation) = foreign_notation(text, language) {
        error.message =
            format!("{}; this looks like {notation}, which Skink does not read", error.message);
        return error;
    }
    // Keywords of one language are names in another, so merely parsing proves too little.
    let fits = |&other: &Language| {
        let store = Store::default();
        let parsed = Parser::new(&store, text, 0, other).program();
        parsed.is_ok_and(|term| free_names(term).is_empty())
    };
    let mut others =
        Language::ALL.into_iter().filter(|&it| it != language && it == it.printed_as());
    let Some(other) = others.find(fits) else { return error };
    let flag = format!("--lang {}", other.name());
    let suggestion = format!("this is a valid `{}` program: try `{flag}`", other.name());
    error.help = Some(match error.help.take() {
        Some(help) if help.contains(&flag) => help,
        Some(help) => format!("{help}\n{suggestion}"),
        None => suggestion,
    });
    error
}

/// Names the notation of another tool, if a text that has been refused shows its signs.
fn foreign_notation(text: &str, language: Language) -> Option<&'static str> {
    let lines = || text.lines().map(str::trim_start).filter(|it| !it.is_empty());
    let code: String =
        lines().filter(|it| !it.starts_with('#')).flat_map(str::split_whitespace).collect();
    let has = |signs: &[&str]| signs.iter().any(|sign| code.contains(sign));
    let is_of = |alphabet: &str| code.chars().all(|it| alphabet.contains(it));
    Some(match () {
        () if has(&["`", "*"]) && is_of("`*skiSKI()01") && !is_of("*01()") => "Lazy K or Unlambda",
        () if code.starts_with("``") && has(&["`."]) => "Unlambda",
        () if has(&["=a>", "=b>", "=d>", "=*>", "=~>"]) => "a file for Elsa",
        () if !language.is_pure() => return None,
        () if lines().any(|it| it.starts_with("#define")) => "a file with the macros of `#define`",
        () if has(&["DefOp'", "~="]) => "a file with lci's own operators",
        () if has(&["\\", "λ"]) && has(&["0", "1"]) && is_of("\\λ.()0123456789") => {
            "a term with de Bruijn indices"
        }
        () if text.contains(";;")
            || lines().any(|it| {
                it.starts_with(';') && !it.contains('=') && it.contains(char::is_alphabetic)
            }) =>
        {
            "a file with `;` comments"
        }
        () => return None,
    })
}

impl Parser<'_, '_> {
    /// The error for a next token that is not what the grammar needs.
    #[cold]
    pub(super) fn expected(&self, wanted: &str) -> Box<Diagnostic> {
        if self.language == Lat && self.token == Token::End {
            return self.end_in_lat();
        }
        let span = match self.token {
            Token::EndOfInput => Span { start: self.previous.end, end: self.previous.end },
            _ => self.span,
        };
        let message = format!("expected {wanted}, found {}", self.found());
        let mut error = Diagnostic::syntax(message, span).label(format!("expected {wanted}"));
        let slip = self.slip_in_import().or_else(|| self.slip()).or_else(|| self.earlier_and_fun());
        error.help = slip.map(str::to_owned).or_else(|| self.earlier_misspelling());
        if wanted == "`else`" {
            error.help.get_or_insert("an `if` has a value, so it needs both branches".into());
        }
        error
    }

    #[cold]
    pub(super) fn unclosed(&self, open: Span) -> Box<Diagnostic> {
        let error = self.expected("`)`");
        match self.token {
            Token::EndOfInput => error.at(open).label("this parenthesis is never closed"),
            _ => error,
        }
    }

    #[cold]
    pub(super) fn expected_after_parameter(&self, wanted: &str) -> Box<Diagnostic> {
        let error = self.expected(wanted);
        match (self.token, self.language) {
            _ if self.spelling() == "!"
                && self.language != Lam
                && self.previous.end == self.span.start =>
            {
                error.help("a strict binder has its `!` before the name: `!x`")
            }
            (Token::Name, Lp | Lamp) => error.help("commas separate parameters: `x, y`"),
            (Token::Name | Token::Comma, _) => error.help(format!(
                "a lambda has one parameter, then a dot: `{}`",
                lambda_example(self.language)
            )),
            _ => error,
        }
    }

    #[cold]
    pub(super) fn expected_let_value(&self) -> Box<Diagnostic> {
        let error = self.expected("`=`");
        match (self.token, self.language) {
            (Token::Name | Token::With, Lp | Lamp) => error.help(self.how_to_write_fun()),
            (Token::Name, _) => error.help(format!(
                "parameters go in a lambda: `let f = {} in …`",
                lambda_example(self.language)
            )),
            _ => error,
        }
    }

    /// A value swallows the definitions after it, so the error may be far from its cause.
    #[cold]
    pub(super) fn expected_in(&self, definition: u32) -> Box<Diagnostic> {
        let mut error = self.expected("`in`");
        let line = self.text[self.start..definition as usize].matches('\n').count() + 1;
        let is_import = self.text[definition as usize..].starts_with("import");
        let form = if is_import { "import" } else { "definition" };
        error.help.get_or_insert(format!("the {form} on line {line} needs `in` and a body"));
        error
    }

    #[cold]
    pub(super) fn expected_with(&self) -> Box<Diagnostic> {
        let mut error = self.expected("`with`");
        error.help.get_or_insert(self.how_to_write_fun().into());
        error
    }

    #[cold]
    pub(super) fn no_let_rec(&self) -> Box<Diagnostic> {
        let error =
            Diagnostic::syntax(format!("`{}` has no `let rec`", self.language.name()), self.span);
        if matches!(self.language, Lp | Lamp) { error.help(self.how_to_write_fun()) } else { error }
    }

    fn how_to_write_fun(&self) -> &'static str {
        match self.language {
            Lamp => {
                "define a function with `fun f with x = … in …`, or `fun rec f with …` if it calls itself"
            }
            _ => "define a function, recursive or not, with `fun f with x = … in …`",
        }
    }

    #[cold]
    pub(super) fn defined_twice(&self, name: Name, header: Span) -> Box<Diagnostic> {
        let name = shorten(&self.store.spelling(name), NAME_CHARS);
        Diagnostic::syntax(format!("`{name}` is defined twice in one group"), header)
    }

    #[cold]
    pub(super) fn memo_of_no_lambda(&self, name: Name, value: Span) -> Box<Diagnostic> {
        let name = shorten(&self.store.spelling(name), NAME_CHARS);
        Diagnostic::syntax(
            format!("`{name}` is marked `memo`, but its value is not a lambda"),
            value,
        )
        .help("only a function has a table, and its parameters must be written here")
    }

    #[cold]
    pub(super) fn import_in_function(&self) -> Box<Diagnostic> {
        Diagnostic::syntax("an import cannot stand inside a function", self.span)
            .help("move it to the top of the file")
    }

    #[cold]
    pub(super) fn operator_after_if(&self, conditional: Span) -> Box<Diagnostic> {
        let operator = self.spelling();
        let message = format!("`{operator}` after an `if` is ambiguous without parentheses");
        Diagnostic::syntax(message, conditional)
            .label("`if` takes three single operands")
            .help(format!("write `if a b (c {operator} d)` or `(if a b c) {operator} d`"))
    }

    fn end_in_lat(&self) -> Box<Diagnostic> {
        Diagnostic::syntax("`end` belongs to the `robin` dialect, not to `lat`", self.span).help(
            "`robin` takes `then` on a pair, and `lat` takes it on `nil`\n\
             run this with `--lang robin`, or drop each `end` and swap the branches",
        )
    }

    fn found(&self) -> String {
        let spelling = self.spelling();
        match (self.token, spelling.chars().next()) {
            (_, None) => "the end of the input".into(),
            (Token::Stray, Some('"' | '“')) if spelling != "“" => {
                "a quote that is never closed".into()
            }
            (Token::Stray, _) => stray_character(&self.text[self.span.start as usize..]),
            _ if keyword(spelling, self.language).is_some() => format!("the keyword `{spelling}`"),
            _ => format!("`{}`", shorten(spelling, NAME_CHARS)),
        }
    }

    /// Recognises habits from other languages by the last token read and the next.
    fn slip(&self) -> Option<&'static str> {
        let previous = self.text.get(self.previous.range())?;
        let rest = &self.text[self.span.start as usize..];
        let is_number = |text: &str| text.starts_with(|it: char| it.is_ascii_digit());
        Some(match (self.language, previous, self.spelling()) {
            _ if rest.starts_with("\x1b[") => {
                "this looks like coloured output of another program; save it again without colour"
            }
            (_, "in", _) if self.token == Token::Also => {
                "a group has one `in`, at its end: drop this one"
            }
            (Lp, ..) if self.token == Token::Also => "`and` joins only definitions made with `fun`",
            (Lamp, ..) if self.token == Token::Also => {
                "`and` joins only definitions made with `fun rec`"
            }
            _ if self.token == Token::Also => "`and` joins only definitions made with `let rec`",
            (_, _, "“") if self.language.has_integers() => {
                "a string has straight quotes: `\"text\"`"
            }
            _ if self.token == Token::Text && !self.language.has_integers() => {
                "quotes are only for `import \"file\" in …`"
            }
            (Lam, ..) if rest.starts_with("/*") || rest.starts_with("{-") => {
                "this comment is never closed"
            }
            (Lam, _, "[") => "`lam` has no lists or other data, but for what it defines",
            (Lam, _, "!") => "`lam` has no strict binders",
            (Lam, _, "|" | "->" | "→") => "a lambda is written `\\x. x` or `λx. x`",
            (Lam, "(", ")") => {
                "Skink does not read `()`, the undefined value of Codewars; define a name for it"
            }
            (Lam, _, "-") if is_number(&rest[1..]) => "Skink does not read negative numerals",
            (Lam, _, ",") => {
                "spaces separate parameters: `\\x y. x`; Skink does not read typed pairs, `(x, y)`"
            }
            (Lam, _, "=") => "a definition starts a line that is not indented, or follows `;`",
            (Lam, _, "+" | "-" | "*" | "<" | ">") => "`lam` has no operators; try `--lang ulc`",
            (Lam, _, ")") if self.parentheses == 0 => "this parenthesis closes nothing",
            (Lam, ..) => return None,
            (Lp | Lamp | Ulc, "=", "=") => "equality is a single `=`",
            (Lp | Lamp | Ulc, "<", "=") => "there is no `<=`: for `a <= b` write `a < b + 1`",
            (Lp | Lamp | Ulc, ">", "=") => "there is no `>=`: for `a >= b` write `a + 1 > b`",
            (Lp, "!" | "/", "=") | (Lp, "<", ">") => {
                "there is no `!=`: for `a != b` write `(a = b) = 0`, or swap the branches"
            }
            (Ulc, "~", "=") | (Ulc, "<", ">") => "there is no `!=`: for `a != b` write `~(a = b)`",
            (Ulc, ..) if rest.starts_with("!=") || rest.starts_with("/=") => {
                "there is no `!=`: for `a != b` write `~(a = b)`"
            }
            _ if rest.starts_with("/*") => "comments start with `//`",
            (_, "(" | "/", "*") | (_, "", "#" | "-" | ";" | "%") => "comments start with `//`",
            (Lp | Lamp | Ulc, "-", "-") if self.previous.end == self.span.start => {
                "comments start with `//`"
            }
            (Lp | Lamp | Ulc, _, ".") if is_number(previous) && is_number(&rest[1..]) => {
                "the only numbers are integers"
            }
            (Lp, _, ":") if rest.starts_with("::") => "a list is written `1 @ 2 @ Nil`",
            (Lp, _, ",") => "there are no tuples: a call is written `f a b`, and a pair `a @ b`",
            (Lp | Ombra | Ulc, _, "->" | "→") => "a lambda has a dot before its body: `λx. x`",
            (Lp | Lamp | Ulc, _, "-") => {
                "only a literal takes a sign, as in `-5`; otherwise write `0 - x`"
            }
            (Lamp, _, "[") => "a list is written `1 :: 2 :: Nil`",
            (Lamp, _, "&&" | "||") => "`lamp` has no logical operators: write an `if`",
            (Lp, _, "[") => "a list is written `1 @ 2 @ Nil`",
            (Ulc, _, "[" | "@") => "a list is written `cons 1 (cons 2 nil)`",
            (Ulc, _, ":") => "`ulc` has no types",
            (Lat | Robin, _, ".") => "each pair has its own parentheses: `(a.(b.c))`",
            (Lat | Robin, _, "λ" | "\\") => "a lambda is written `|x. x`",
            (Ombra | Ulc, _, "|") => "a lambda is written `λx. x` or `\\x. x`",
            (Lat | Robin | Ombra, ..) if self.token == Token::Digits => {
                "this language has no numbers"
            }
            (_, _, ";") => "a program is one expression; join its parts with `let … in`",
            (_, _, ")") if self.parentheses == 0 => "this parenthesis closes nothing",
            _ => return None,
        })
    }

    /// Without double quotes after it, `import` reads as a name, so the error comes later.
    fn slip_in_import(&self) -> Option<&'static str> {
        let line = self.text[self.start..self.span.start as usize].rsplit('\n').next()?;
        let path = line.trim_start().strip_prefix("import ")?;
        (![path, self.spelling()].concat().contains(['"', '“']))
            .then_some("an import is written `import \"file\" in …`, with double quotes")
    }

    /// In `and fun g with …` the `and` reads as a name, and the `fun` as a definition of its own.
    fn earlier_and_fun(&self) -> Option<&'static str> {
        let tokens = self.tokens().take_while(|(_, span)| span.start < self.span.start);
        let words: Vec<_> = tokens.map(|(_, span)| &self.text[span.range()]).collect();
        let is_slip = |pair: &[&str]| matches!(pair, ["and", "fun" | "let"]);
        let help = match self.notation.recursion {
            Recursion::Fun => "only a group's first function has `fun`: `… and g with y = …`",
            Recursion::LetRecAnd => "only a group's first definition has `let rec`: `… and g = …`",
            _ => return None,
        };
        words.windows(2).any(is_slip).then_some(help)
    }

    /// Reads the text again, unless it is too long for that.
    fn tokens(&self) -> impl Iterator<Item = (Token, Span)> {
        let is_short = self.text.len() - self.start <= MAX_REREAD_BYTES;
        let mut lexer = Lexer::new(self.text, self.start, self.language);
        std::iter::repeat_with(move || lexer.next_token())
            .take_while(move |&(token, _)| is_short && token != Token::EndOfInput)
    }

    /// A misspelt keyword reads as a name, so the error comes later. Looks back for one among
    /// the names that occur only once.
    fn earlier_misspelling(&self) -> Option<String> {
        let names: Vec<(&str, Span)> = self
            .tokens()
            .filter(|&(token, _)| token == Token::Name)
            .map(|(_, span)| (&self.text[span.range()], span))
            .collect();
        let read = names.partition_point(|(_, span)| span.start <= self.span.start);
        names[..read].iter().rev().take(32).find_map(|&(name, _)| {
            let intended = misspelt_keyword(name, self.language)?;
            let once = names.iter().filter(|&&(other, _)| other == name).count() == 1;
            once.then(|| format!("is `{name}` meant to be `{intended}`?"))
        })
    }
}
