//! Counts a reference engine's steps and memory, and stops it at their limits.

use crate::diagnostic::Result;
use crate::runtime::limits::Budget;

/// The Rust stack that one level of recursion takes at most, which is through the `=` of `ulc`.
const FRAME_BYTES: usize = if cfg!(debug_assertions) { 6 << 10 } else { 1536 };

/// How much work may pass between looks at the clock.
const CLOCK_PERIOD: usize = 4096;

/// What a run did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    /// Rules applied, and parts printed.
    pub steps: u64,
    pub calls: u64,
    pub operations: u64,
    pub peak_depth: u64,
}

pub(super) struct Meter {
    pub counts: Counts,
    budget: Budget,
    depth: u64,
    bytes: usize,
    work_until_clock: usize,
}

impl Meter {
    pub fn new(budget: &Budget) -> Self {
        let (counts, budget) = (Counts::default(), budget.clone());
        Self { counts, budget, depth: 0, bytes: 0, work_until_clock: 0 }
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    pub fn step(&mut self) -> Result<()> {
        if self.counts.steps >= self.budget.max_steps {
            return Err(self.budget.out_of_steps());
        }
        self.counts.steps += 1;
        self.work(1)
    }

    /// Accounts for time: a unit is a node visited or a word of an integer.
    pub fn work(&mut self, units: usize) -> Result<()> {
        if let Some(left) = self.work_until_clock.checked_sub(units) {
            self.work_until_clock = left;
            return Ok(());
        }
        self.check_clock()
    }

    pub fn check_clock(&mut self) -> Result<()> {
        self.work_until_clock = CLOCK_PERIOD;
        self.budget.check_clock()
    }

    /// Accounts for memory, before it is taken.
    pub fn charge(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.saturating_add(bytes);
        self.afford(0)
    }

    /// Fails unless there is room for this much beside what has been charged.
    pub fn afford(&self, bytes: usize) -> Result<()> {
        let fits = self.bytes.saturating_add(bytes) <= self.budget.max_heap;
        if fits { Ok(()) } else { Err(self.budget.out_of_heap()) }
    }

    /// Lifts the limit on steps, and gives what [`Self::resume`] needs to forget those taken.
    pub fn pause(&mut self) -> (u64, u64) {
        (self.counts.steps, std::mem::replace(&mut self.budget.max_steps, u64::MAX))
    }

    pub fn resume(&mut self, paused: (u64, u64)) {
        (self.counts.steps, self.budget.max_steps) = paused;
    }

    /// Makes room on a stack that grows with the data.
    pub fn reserve<T>(&mut self, stack: &mut Vec<T>, more: usize) -> Result<()> {
        if stack.capacity() - stack.len() < more {
            let growth = stack.len().max(more);
            self.charge(growth * size_of::<T>())?;
            stack.reserve_exact(growth);
        }
        Ok(())
    }

    pub fn enter(&mut self) -> Result<()> {
        self.charge(FRAME_BYTES)?;
        self.depth += 1;
        self.counts.peak_depth = self.counts.peak_depth.max(self.depth);
        Ok(())
    }

    pub fn leave(&mut self) {
        self.bytes -= FRAME_BYTES;
        self.depth -= 1;
    }
}
