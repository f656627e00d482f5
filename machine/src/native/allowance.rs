//! Keeps the compiler's memory and time in bounds. What it refuses stays bytecode.
//!
//! Any instruction may bail out, and then stores every live register. So the work of compiling a
//! procedure is counted in live registers, summed over its instructions. It is known before the
//! procedure is sent to the compiler, so what is refused does not depend on timing.

use crate::bytecode::{Code, Live, Procedure};

/// The work of an instruction's own code.
const WORK_PER_INSTRUCTION: usize = 8;
/// The most that a unit of work takes while Cranelift runs.
const BYTES_WHILE_COMPILING: usize = 1800;
/// The most that it takes in the compiler's queue, or as machine code.
const BYTES_KEPT: usize = 24;
/// Whatever the heap limit, no procedure takes more work than this: under half a second.
const MOST_WORK: usize = 30_000;

#[derive(Default)]
pub(super) struct Allowance {
    /// The most work for one procedure, and for all those still to come.
    largest: usize,
    left: usize,
    since_poll: usize,
}

impl Allowance {
    /// Both parts come out of what the bound on memory leaves beside the heap.
    pub fn new(max_heap: usize) -> Self {
        let largest = (((8 << 20) + max_heap / 64) / BYTES_WHILE_COMPILING).min(MOST_WORK);
        Self { largest, left: ((4 << 20) + max_heap / 64) / BYTES_KEPT, since_poll: 0 }
    }

    /// Pays for compiling a procedure, if that can be afforded.
    pub fn take(&mut self, code: &Code, procedure: Procedure) -> bool {
        let mut work = WORK_PER_INSTRUCTION * code.addresses(procedure).len();
        let (start, instructions) = (code.addresses(procedure).start, code.instructions());
        Live::scan(&instructions[code.addresses(procedure)], start, |_, live| {
            work += live.iter().count()
        });
        let is_affordable = work <= self.largest.min(self.left);
        if is_affordable {
            (self.left, self.since_poll) = (self.left - work, self.since_poll + work);
        }
        is_affordable
    }

    /// Whether the run may have waited so long for the compiler that it must look at its limits.
    pub fn is_poll_due(&mut self) -> bool {
        let is_due = self.since_poll >= MOST_WORK;
        self.since_poll %= MOST_WORK;
        is_due
    }
}
