//! Warnings of unbound names, and of doubtful text.
//!
//! They wait until the run ends or has lasted a while, so that a name that ends the run with an
//! error is not shown twice.

use std::cell::RefCell;

use hashbrown::HashSet;

use super::terminal::{has_colour, say};
use super::{interrupt, process};
use crate::api::{Checked, Options};
use crate::diagnostic::{Diagnostic, Level, render};
use crate::stop;
use crate::syntax::{Language, Source, doubt};

const MOST_WARNINGS: usize = 5;

thread_local! {
    /// Each warning's message, and its whole text.
    static WAITING: RefCell<Vec<(String, String)>> = const { RefCell::new(Vec::new()) };
}

/// In a normal form an unbound name is a variable like any other. It gets a warning only in the
/// pure λ-calculus, and only if it looks like a slip.
pub(super) fn warn_about(program: &Checked, source: &Source, options: &Options) {
    let found = stop::guard(interrupt::check, || Ok(doubt(source, program.term, program.language)));
    warn(found.unwrap_or_default().as_deref().into_iter(), source);
    if options.io.is_none() {
        warn(source.unused_input().as_deref().into_iter(), source);
    }
    if options.io.is_some() || !options.is_normal(program.language) {
        warn(unbound_names(program).iter(), source);
    } else if program.language == Language::Lam {
        warn(unbound_names(program).iter().filter(|it| it.help.is_some()), source);
    }
}

/// If the search is stopped, whatever comes next will be too, and will say why.
fn unbound_names(program: &Checked) -> Vec<Diagnostic> {
    stop::guard(interrupt::check, || Ok(program.warnings())).unwrap_or_default()
}

/// Warns of the first use of each name.
pub(super) fn warn<'w>(uses: impl Iterator<Item = &'w Diagnostic>, source: &Source) {
    let mut seen = HashSet::new();
    let mut names = uses.filter(|warning| seen.insert(&warning.message));
    let text = |warning| {
        process::mark(warning, source, Level::Warning);
        render(warning, Some(source), Level::Warning, has_colour())
    };
    let first = names.by_ref().take(MOST_WARNINGS).map(|it| (it.message.clone(), text(it)));
    let mut warnings: Vec<_> = first.collect();
    if let more @ 1.. = names.count() {
        warnings.push((String::new(), format!("warning: and {more} more unbound")));
    }
    WAITING.with_borrow_mut(|waiting| waiting.extend(warnings));
}

/// Drops the warning that has become this error.
pub(super) fn supersede(error: &Diagnostic) {
    _ = WAITING.try_with(|waiting| {
        _ = waiting.try_borrow_mut().map(|mut it| it.retain(|(name, _)| *name != error.message));
    });
}

pub(super) fn show() {
    WAITING.take().iter().for_each(|(_, text)| say(text));
}
