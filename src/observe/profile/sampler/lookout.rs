//! Finds the turning points of a large heap, without the major collections that measuring it takes.
//!
//! What a minor collection leaves is an upper bound on the live heap, and costs only the young nodes.
//! The lookout takes that *reading* whenever the heap may have grown by a fiftieth. There are two signs
//! of a turn: the readings change their slope, or a call returns to a frame that has waited long.
//!
//! The first sign comes late, and a loop may have dropped all its data by then. So each reading keeps the
//! innermost roots, for the sample to hold.

use skink_machine::{Machine, NODE_BYTES, Scope, Variable, Word};

use super::BYTES_PER_STEP;

/// The heap is divided by these for the growth between readings, while it grows and once it is level.
const FINE: usize = 48;
const COARSE: usize = 12;

/// There is a reading whenever the run has grown by this part, since the slope may have fallen to zero.
const PARTS_OF_RUN: u64 = 64;

/// A reading keeps the roots of so many frames.
const FRAMES_KEPT: usize = 32;

/// A word on the stack, and the variable that has it.
pub(in crate::observe::profile) type Root = (Word, Variable);

#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    pub step: u64,
    pub bytes: usize,
}

#[derive(Default)]
pub(super) struct Lookout {
    latest: Reading,
    /// Those of the latest reading. They are good until the next major collection.
    roots: Vec<Root>,
    major_collections: u64,
    /// In bytes for each step, averaged over the last few readings.
    slope: Option<f64>,
    stride: usize,
    /// The lowest that the stack has been since the last sample but one, and since the last.
    low_marks: [usize; 2],
    /// Below this, a deep stack has begun to unwind since the last poll.
    notably_lower: usize,
}

impl Lookout {
    /// Starts from a sample that has just been taken.
    pub fn restart(&mut self, machine: &Machine) {
        self.low_marks = [self.low_marks[1], machine.stack_base()];
        self.stride = machine.bytes_in_use() / FINE;
        self.latest = Reading { step: machine.thread().steps(), bytes: machine.bytes_in_use() };
        self.keep_roots(machine);
    }

    /// The latest reading, if its roots are still good.
    pub fn latest(&self, machine: &Machine) -> Option<Reading> {
        (self.major_collections == machine.major_collections()).then_some(self.latest)
    }

    pub fn take_roots(&mut self) -> Vec<Root> {
        std::mem::take(&mut self.roots)
    }

    /// Takes a reading if one is due. If the heap has turned, and `is_wanted` takes the most that it can
    /// have had, this gives that, and leaves the reading before the turn as the latest.
    pub fn find_turn(
        &mut self,
        machine: &mut Machine,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let (step, base) = (machine.thread().steps(), machine.stack_base());
        let has_resumed = base < self.low_marks[0].max(self.notably_lower);
        // A deep stack unwinds without a poll for each frame.
        for mark in self.low_marks.iter_mut().filter(|mark| base < **mark) {
            *mark = base - base / FINE;
        }
        let (bytes, steps) = (machine.bytes_in_use(), step - self.latest.step);
        let is_due = bytes > self.latest.bytes + self.stride
            || bytes + self.stride / 4 < self.latest.bytes
            || steps > step / PARTS_OF_RUN;
        if !(is_due || (has_resumed && is_wanted(bytes))) {
            return None;
        }

        // If only the stack has grown, there is no garbage to tell from it.
        let is_collected = machine.heap.young() * NODE_BYTES > self.stride / 8;
        if is_collected {
            machine.collect(Scope::Minor);
        }
        let bytes = machine.bytes_in_use();
        let growth = bytes as f64 - self.latest.bytes as f64;
        let slope = growth / steps.max(1) as f64;
        let is_bent = self.slope.is_some_and(|usual| (slope - usual).abs() > usual.abs() / 2.0);
        self.slope = Some(self.slope.map_or(slope, |usual| (usual + slope) / 2.0));
        let highest = bytes.max(self.latest.bytes);
        if (is_bent || has_resumed) && is_wanted(highest) {
            self.slope = None;
            return Some(highest);
        }
        let is_level = growth.abs() < (self.stride / 16) as f64;
        self.stride = if is_level { (2 * self.stride).min(bytes / COARSE) } else { bytes / FINE };
        self.latest = Reading { step, bytes };
        if is_collected {
            self.keep_roots(machine);
        }
        None
    }

    /// Has the machine poll if its stack falls notably, and gives the most steps to take otherwise.
    pub fn wait(&mut self, machine: &mut Machine) -> u64 {
        self.notably_lower =
            machine.stack_base().saturating_sub(self.stride / 2 / size_of::<Word>());
        machine.poll_below(self.notably_lower.max(self.low_marks[1]));
        (self.stride / BYTES_PER_STEP) as u64
    }

    /// A collection must have come just before, so that the roots are old.
    fn keep_roots(&mut self, machine: &Machine) {
        self.major_collections = machine.major_collections();
        self.roots.clear();
        machine.for_innermost_frames(FRAMES_KEPT, |frame| self.roots.extend(frame.roots));
    }
}
