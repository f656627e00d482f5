//! Warnings of text that is read as its language says, but perhaps not as its author meant.

use hashbrown::HashSet;

use super::lexer::{Lexer, Token};
use super::{Binary, Kind, Language, Source, Span, Term};
use crate::diagnostic::Diagnostic;
use crate::stop::checkpoint;

/// The first doubt about a program, if there is one.
pub(crate) fn doubt(
    source: &Source,
    program: &Term,
    language: Language,
) -> Option<Box<Diagnostic>> {
    match language {
        Language::Lp if source.text.contains("||") && source.text.contains("&&") => {
            mixed_logic(program)
        }
        Language::Lam => layout(source.main_text()),
        _ => None,
    }
}

fn mixed_logic(program: &Term) -> Option<Box<Diagnostic>> {
    let mut pending = vec![program];
    while let Some(term) = pending.pop() {
        checkpoint();
        if let Kind::Binary(Binary::And, &Term { kind: Kind::Binary(Binary::Or, ..), span }, _) =
            term.kind
            && span.start == term.span.start
        {
            let warning =
                Diagnostic::syntax("`a || b && c` means `(a || b) && c` in λ+", term.span);
            return Some(
                warning.help("the two bind equally tightly; add parentheses to say which is meant"),
            );
        }
        pending.extend(term.children().map(|(_, child)| child));
    }
    None
}

/// Finds the habits of other tools that `lam` reads in another way.
fn layout(text: &str) -> Option<Box<Diagnostic>> {
    use Token::*;
    let (mut lexer, mut seen) = (Lexer::new(text, 0, Language::Lam), HashSet::new());
    let (mut previous, mut depth, mut is_in_definitions) =
        ((EndOfInput, Span::default()), 0, false);
    let starts_line = |span: Span| text[..span.start as usize].ends_with('\n');
    loop {
        checkpoint();
        let (token, span) = lexer.next_token();
        let (word, mut ahead) = (&text[span.range()], lexer.clone());
        let (message, help) = match (previous.0, token) {
            (_, EndOfInput) => return None,
            (Name | Close, Name | Open | Lambda | Let)
                if depth == 0 && !is_in_definitions && starts_line(span) =>
            {
                (
                    "this line is read as an argument of the term before it",
                    "a file has one term: indent a line that goes on with it, or give each term a file",
                )
            }
            (Lambda, Name)
                if word.bytes().all(|it| it.is_ascii_digit()) && !is_dotted(&mut ahead) =>
            {
                (
                    "this number is read as the name of a parameter",
                    "Skink does not read de Bruijn indices; `blc` has them as bits",
                )
            }
            (Semicolon, Name) if is_prose(text, previous.1, &seen) => (
                "the words after `;` are read as the program",
                "Skink does not read `;` comments; start a comment with `--` or `#`",
            ),
            _ => {
                depth +=
                    i32::from(matches!(token, Open | Let)) - i32::from(matches!(token, Close | In));
                is_in_definitions |= depth <= 0 && matches!(token, Equal | Import);
                seen.extend((token == Name).then_some(word));
                previous = (token, span);
                continue;
            }
        };
        return Some(Diagnostic::syntax(message, span).help(help));
    }
}

fn is_dotted(ahead: &mut Lexer) -> bool {
    let mut tokens = std::iter::repeat_with(|| ahead.next_token().0);
    matches!(tokens.find(|&it| it != Token::Name), Some(Token::Dot | Token::Arrow))
}

/// Whether only words follow a `;`, on its line and to the end of the text, and one of them is new.
fn is_prose(text: &str, semicolon: Span, seen: &HashSet<&str>) -> bool {
    let rest = text[semicolon.end as usize..].trim_end();
    rest.chars().all(|it| it == ' ' || it.is_alphabetic())
        && rest.split_whitespace().next().is_some_and(|it| !seen.contains(it))
}
