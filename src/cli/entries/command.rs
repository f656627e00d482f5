//! The entries that start with a colon.

use crate::cli::session::Session;
use crate::diagnostic::{Diagnostic, NAME_CHARS, Result, shorten};
use crate::syntax::reserved_words;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Type,
    Load,
    Reload,
    Definitions,
    Lang,
    Strategy,
    Normal,
    Take,
    Compile,
    Trace,
    Compare,
    Profile,
    Peek,
    Stats,
    Help,
    Quit,
}

/// Each with its name, its operand and its help. An abbreviation means the first that it starts.
const COMMANDS: [(Command, &str, &str, &str); 16] = [
    (Command::Type, ":type", "EXPR", "print its type"),
    (Command::Load, ":load", "FILE", "keep a file's definitions, and evaluate the rest"),
    (Command::Reload, ":reload", "", "load the last file again"),
    (Command::Definitions, ":definitions", "", "list the names that are defined"),
    (Command::Lang, ":lang", "[NAME]", "show or change the language"),
    (Command::Strategy, ":strategy", "[NAME]", "show or change the strategy"),
    (Command::Normal, ":normal", "[on|off]", "show or change whether results are normal forms"),
    (Command::Take, ":take", "N|all", "print at most N pairs or applications of each result"),
    (Command::Compile, ":compile", "EXPR", "print its combinators"),
    (Command::Trace, ":trace", "EXPR", "show its evaluation step by step"),
    (Command::Compare, ":compare", "EXPR", "run it under strict, lazy and name"),
    (Command::Profile, ":profile", "EXPR", "show what fills its heap"),
    (Command::Peek, ":peek", "EXPR", "show as much of it as has been evaluated"),
    (Command::Stats, ":stats", "[EXPR]", "show the cost of this or the last evaluation"),
    (Command::Help, ":help", "", "show this"),
    (Command::Quit, ":quit", "", "leave, as Ctrl-D does"),
];

impl Command {
    pub(super) fn names() -> impl Iterator<Item = &'static str> {
        COMMANDS.into_iter().map(|(_, name, ..)| name)
    }

    /// An entry's command, if it has one, and the offset of the operand.
    pub fn of(entry: &str) -> Result<Option<(Self, usize)>> {
        let text = entry.trim_start();
        let Some(word) = text.split_whitespace().next().filter(|it| it.starts_with(':')) else {
            return Ok(None);
        };
        let operand = text[word.len()..].trim_start();
        let full = match word {
            ":" | ":?" => ":help",
            ":defs" | ":list" | ":env" | ":browse" => ":definitions",
            ":exit" => ":quit",
            _ => word,
        };
        match COMMANDS.into_iter().find(|(_, name, ..)| name.starts_with(full)) {
            Some((_, name, wanted, _))
                if operand.is_empty() && wanted.starts_with(char::is_uppercase) =>
            {
                Err(Diagnostic::usage(format!("expected `{name} {wanted}`")))
            }
            Some((command, ..)) => Ok(Some((command, entry.len() - operand.len()))),
            None => Err(unknown(word)),
        }
    }

    pub(super) fn takes_expression(self) -> bool {
        COMMANDS
            .into_iter()
            .any(|(command, _, operand, _)| command == self && operand.contains("EXPR"))
    }
}

fn unknown(word: &str) -> Box<Diagnostic> {
    let word = shorten(word, NAME_CHARS);
    let error = Diagnostic::usage(format!("unknown command `{word}`"));
    match Command::names().find(|name| strsim::damerau_levenshtein(name, &word) == 1) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error.help("`:help` lists the commands"),
    }
}

/// Recognises what other REPLs accept. A bare `help` or `exit` is an error that names the command.
/// `x = 5` may be a comparison, so it only gets a hint, to be added if evaluating it fails.
pub(crate) fn pointer(entry: &str, session: &Session) -> Result<Option<String>> {
    let word = entry.trim().trim_end_matches("()");
    let command = match word {
        "help" | "?" => Some("`:help` lists the commands"),
        "exit" | "quit" => Some("`:quit` or Ctrl-D leaves"),
        _ => None,
    };
    if let Some(help) = command.filter(|_| !session.is_defined(word)) {
        return Err(Diagnostic::usage("a command starts with a colon").help(help));
    }
    let Some((left, right)) = entry.split_once('=') else { return Ok(None) };
    let language = session.language().printed_as();
    let is_name = |word: &&str| {
        word.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '\''))
            && (language.is_pure() || !word.starts_with(|it: char| it.is_ascii_digit()))
            && reserved_words(language).all(|reserved| reserved != *word)
    };
    let words: Vec<_> = left.split_whitespace().collect();
    let ([name, parameters @ ..], true) = (&words[..], words.iter().all(is_name)) else {
        return Ok(None);
    };
    let lambda = |parameter| format!("{}{parameter}. ", language.notation().lambda);
    let lambdas: String = parameters.iter().map(lambda).collect();
    let value = shorten(right.trim(), NAME_CHARS / 2);
    Ok(Some(format!("to define `{name}`, write `let {name} = {lambdas}{value}`")))
}

pub(crate) fn help() -> String {
    let commands = COMMANDS.map(|(_, name, operand, help)| (format!("{name} {operand}"), help));
    let entries = [
        ("EXPR".to_owned(), "print its value; Ctrl-C stops the evaluation"),
        ("let x = EXPR".to_owned(), "define a name; so do `fun` and `let rec`, with no `in`"),
        ("import \"FILE\"".to_owned(), "define the names of a file"),
    ];
    let lines =
        entries.into_iter().chain(commands).map(|(form, help)| format!("{form:<17} {help}"));
    lines.collect::<Vec<_>>().join("\n")
}
