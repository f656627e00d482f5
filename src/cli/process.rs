//! How the command begins and ends. `browser` has the same for WebAssembly.

use std::ffi::OsString;
pub(super) use std::process::exit;

pub(super) use super::system::tune_allocator as prepare;
use crate::diagnostic::{Diagnostic, Level};
use crate::syntax::Source;

pub(super) fn arguments() -> Vec<OsString> {
    std::env::args_os().collect()
}

/// Only the playground has an editor in which to underline a place.
pub(super) fn mark(_: &Diagnostic, _: &Source, _: Level) {}
