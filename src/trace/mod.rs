//! Shows an evaluation: as small steps on terms, or as a big-step proof tree.

mod cells;
mod derivation;
mod rule_names;
mod small_step;
mod steps;
#[cfg(test)]
mod tests;

pub(crate) use self::derivation::derivation;
#[cfg(test)]
pub(crate) use self::small_step::normal_form;
pub(crate) use self::steps::steps;
use crate::language::Language;
use crate::strategy::Rules;

/// What to trace, and how much of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub language: Language,
    pub rules: Rules,
    /// Whether small steps go on into the fields of the result.
    pub deep: bool,
    /// The most steps, or judgements, to show.
    pub bound: u64,
    /// In columns.
    pub width: usize,
}

/// How a trace ended, unless in an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Value,
    /// [`Settings::bound`] was reached.
    Bound,
    /// The term grew too large to follow.
    TooLarge,
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
