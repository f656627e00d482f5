//! Decides which lines belong to one entry.

use std::collections::VecDeque;

use super::command::Command;
use crate::cli::session::Session;
use crate::syntax::{Language, Recursion, Source, Store, free_names, is_incomplete};

/// In bytes.
pub(super) const LONG_ENTRY: usize = 4096;

/// Splits pasted text into lines, but keeps a line with the one before it if it is indented, or
/// starts with `in` or `and`, even if that one looks complete.
pub(super) fn paragraphs(text: &str, session: &Session) -> VecDeque<String> {
    let mut paragraphs = VecDeque::<String>::new();
    for line in text.split('\n') {
        let goes_on = |paragraph: &&mut String| {
            line.starts_with([' ', '\t'])
                || line.split_whitespace().next() == Some("in")
                || joins_group(paragraph, line, session)
        };
        match paragraphs.back_mut().filter(goes_on) {
            Some(paragraph) => paragraph.extend(["\n", line]),
            None => paragraphs.push_back(line.to_owned()),
        }
    }
    paragraphs
}

pub(super) fn is_blank(line: &str, language: Language) -> bool {
    let line = line.trim_start();
    line.is_empty() || line.starts_with(language.notation().comment)
}

pub(super) fn needs_more(entry: &str, session: &Session) -> bool {
    let language = session.language();
    match Command::of(entry) {
        // Parsing a long entry again after each of its lines would take quadratic time.
        Ok(None) if entry.len() > LONG_ENTRY && last_line_is_open(entry, language) => true,
        Ok(None) => is_incomplete(entry, language) || ends_in_and(entry, session),
        Ok(Some((command, operand))) if command.takes_expression() && operand < entry.len() => {
            is_incomplete(&entry[operand..], language)
        }
        _ => false,
    }
}

/// Whether a line adds one more function to the recursive definition before it.
pub(super) fn joins_group(definition: &str, line: &str, session: &Session) -> bool {
    line.split_whitespace().next() == Some("and") && may_be_group(definition, session)
}

/// Whether the part of a group from an `and` on needs more lines.
pub(super) fn member_needs_more(member: &str, session: &Session) -> bool {
    let opening = group_opening(session.language()).unwrap_or_default();
    needs_more(&member.replacen("and", opening, 1), session)
}

fn group_opening(language: Language) -> Option<&'static str> {
    match language.notation().recursion {
        Recursion::Fun => Some("fun"),
        Recursion::FunRec => Some("fun rec"),
        Recursion::LetRecAnd => Some("let rec"),
        _ => None,
    }
}

/// `and` is also an ordinary name, which someone may have defined.
fn may_be_group(entry: &str, session: &Session) -> bool {
    let Some(opening) = group_opening(session.language()) else { return false };
    entry.split_whitespace().take(opening.split(' ').count()).eq(opening.split(' '))
        && !session.is_defined("and")
}

/// Whether a recursive definition ends in an `and` that cannot be a variable.
fn ends_in_and(entry: &str, session: &Session) -> bool {
    let language = session.language();
    if last_code(entry, language).split_whitespace().next_back() != Some("and")
        || !may_be_group(entry, session)
    {
        return false;
    }
    let store = Store::default();
    let script = Source::new("", entry).and_then(|it| it.parse_script(&store, 0, language));
    let Ok(script) = script else { return true };
    let mut values = script.definitions.iter().flat_map(|it| &it.bindings);
    values.any(|(_, value)| free_names(value).contains(&store.name("and")))
}

/// Whether the last line alone shows that more must follow.
fn last_line_is_open(entry: &str, language: Language) -> bool {
    let code = last_code(entry, language);
    code.ends_with(" in") || code.ends_with(';') || is_incomplete(code, language)
}

/// The last line, without its comment.
fn last_code(entry: &str, language: Language) -> &str {
    let line = entry.rsplit('\n').next().unwrap_or(entry);
    line.split(language.notation().comment).next().unwrap_or(line).trim_end()
}
