//! The public library.
//!
//! The commands take the same path from a source text to a result as the library does, in `run`.

mod checkpoint;
mod error;
mod options;
mod program;
mod run;
#[cfg(test)]
mod tests;

pub(crate) use checkpoint::{Connections, Event, SavedRun};
pub use error::Error;
pub use options::{Engine, Options};
pub use program::{Outcome, Program, resume};
pub(crate) use run::{Checked, Report, gather};

pub use crate::runtime::Statistics;
pub use crate::runtime::native::Jit;
