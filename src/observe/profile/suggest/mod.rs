//! Looks for a change to the program, and tests it by running the edited text.
//!
//! For the heap, that is strict `binders`; for time, `memo`. Both make their `edit`s in the user's own
//! files, compare each `trial` with the first run, and end in [`Findings`].

mod binders;
mod diff;
mod edit;
mod findings;
mod memo;
mod suspects;
#[cfg(test)]
mod tests;
mod trial;

pub(crate) use self::binders::search_for_binders;
pub(super) use self::diff::Line;
pub(crate) use self::findings::{EditedFile, Findings};
pub(crate) use self::memo::search_for_memo;
pub(super) use self::suspects::suspects;
pub(crate) use self::trial::Bench;

/// The most runs that a search makes.
pub(crate) const MOST_RUNS: usize = 40;
