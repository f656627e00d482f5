//! What the host says and learns about native code, in every build.

use std::ops::Range;
use std::time::Duration;

use crate::layout::Procedure;

/// When a procedure becomes machine code.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tiering {
    /// How many times it is interpreted first.
    pub calls: u32,
    /// How many steps the whole run takes first.
    pub steps: u64,
    /// Whether the run waits for the code. Otherwise another thread compiles it meanwhile.
    pub waits: bool,
}

/// The machine code that has been made.
#[derive(Default)]
pub struct NativeCode {
    /// Each piece, oldest first, and its procedure. One procedure may have several.
    pub pieces: Vec<(Procedure, Range<usize>)>,
    /// The time that compiling them took.
    pub time: Duration,
}
