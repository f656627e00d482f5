//! How many steps come between two polls.
//!
//! Native code must write out all its frames for a poll. So the interpreter, which it must keep step
//! with, is polled about when the next collection is due, and no more often. Only counts go into this, so a
//! run polls at the same steps every time.

use crate::layout::{NODE_BYTES, Word};
use crate::machine::Machine;

/// Few enough that limits act promptly, and that the nursery is not overrun by much.
const FEWEST_STEPS: u64 = 2048;
/// Well under a millisecond of native code.
const MOST_STEPS: u64 = 1 << 16;
/// The bytes that the steps between two polls may take, however near the heap is to its limit.
const MOST_OVERRUN: usize = 4 << 20;

/// The bytes of large integers that may be made between two polls. With their working space, they fit
/// in that overrun.
const MOST_DIGITS: usize = 256 << 10;

impl Machine {
    /// At the start of a poll, the steps taken and the bytes allocated since the last.
    pub(crate) fn progress(&self) -> (u64, usize) {
        let (steps, young) = self.heap.policy.last_poll;
        (self.thread.steps() - steps, self.usage().young.saturating_sub(young))
    }

    /// At the end of a poll, the most steps to take before the next.
    pub(crate) fn steps_to_next_poll(&mut self, (steps, bytes): (u64, usize)) -> u64 {
        let usage = self.usage();
        self.heap.policy.last_poll = (self.thread.steps(), usage.young);
        self.heap.big_integers.allowance = MOST_DIGITS;
        if self.settings.gc_stress {
            return 1;
        }
        let worst_step = self.program.code.most_builds * NODE_BYTES
            + self.program.code.reach * size_of::<Word>();
        let [nursery, headroom] = self.heap.policy.room(usage);
        let affordable = (headroom / 4).max(MOST_OVERRUN) / worst_step;
        let expected = (nursery + nursery / 8) as u64 * steps / bytes.max(1) as u64;
        // Little is known yet of a run that has just begun.
        expected
            .min(self.thread.steps() / 8)
            .clamp(FEWEST_STEPS, MOST_STEPS)
            .min(affordable as u64)
            .max(1)
    }
}
