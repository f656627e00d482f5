//! Text for reports. What comes from a user's program is made safe to show.

use std::time::Duration;

use askama::filters::{Html, escape};

use super::HumanCount;
use crate::diagnostic::inert;
use crate::syntax::{Source, Span};

/// One line of text, without the characters that XML forbids and terminals obey.
pub(crate) fn plain(text: &str) -> String {
    inert(text).replace(['\n', '\t', '\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// Text as HTML or SVG.
pub(crate) fn escaped(text: &str) -> String {
    let Ok(text) = escape(text, Html);
    text.to_string()
}

/// A phrase as HTML, in which what stands between backticks is code.
pub(crate) fn with_code(phrase: &str) -> String {
    let pieces = phrase.split('`').enumerate().map(|(index, piece)| {
        let piece = escaped(&plain(piece));
        if index % 2 == 1 { format!("<code>{piece}</code>") } else { piece }
    });
    pieces.collect()
}

/// `3:14`, or `lists.lp:3:14` outside the main file. It has no backtick, so it may stand in a phrase.
pub(crate) fn position(source: &Source, span: Span) -> String {
    let (line, column) = source.position(span.start);
    match source.extent_at(span.start as usize).start {
        0 => format!("{line}:{column}"),
        _ => format!("{}:{line}:{column}", plain(source.name_at(span.start)).replace('`', "'")),
    }
}

/// Such as `1 step` or `1,200 steps`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Such as `0.125 s`.
pub(crate) fn seconds(time: Duration) -> String {
    format!("{:.3} s", time.as_secs_f64())
}

/// The lines of a run's totals, each after its label.
pub(crate) fn labelled(rows: Vec<(&str, String)>) -> Vec<String> {
    rows.into_iter().map(|(label, value)| format!("{label:<12} {value}")).collect()
}

/// The lines of a table. Numbers line up on the right, and an empty column takes no room.
pub(crate) fn aligned(rows: &[Vec<String>], is_number: impl Fn(usize) -> bool) -> Vec<String> {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().filter(|&(column, _)| width(column) > 0);
        let cells = cells.map(|(column, cell)| match is_number(column) {
            true => format!("{cell:>0$}", width(column)),
            false => format!("{cell:<0$}", width(column)),
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// Such as `strict, lazy and name`.
pub(crate) fn listed(words: &[impl AsRef<str>]) -> String {
    let words: Vec<_> = words.iter().map(AsRef::as_ref).collect();
    match words.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => words.concat(),
    }
}
