//! The limits of a run, and the errors that name them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use skink_machine::clock::Instant;

use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::stop;

/// What one run may spend. Every engine consults it every thousand steps or so.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub max_steps: u64,
    /// In bytes.
    pub max_heap: usize,
    pub timeout: Option<Duration>,
    pub started: Instant,
    pub excused: Excused,
    pub interrupt: Arc<AtomicBool>,
}

/// Time since the start that is not the run's own, and so does not count toward its limit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Excused(Arc<AtomicU64>);

impl Excused {
    pub fn get(&self) -> Duration {
        Duration::from_nanos(self.0.load(Ordering::Relaxed))
    }

    pub fn set(&self, time: Duration) {
        self.0.store(time.as_nanos().try_into().unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

impl Budget {
    /// Starts the clock, with no limit on steps or time.
    #[cfg(test)]
    pub fn new(max_heap: usize) -> Self {
        let (started, (excused, interrupt)) = (Instant::now(), Default::default());
        Self { max_steps: u64::MAX, max_heap, timeout: None, started, excused, interrupt }
    }

    /// Fails once the run is interrupted or out of time.
    pub fn check_clock(&self) -> Result<()> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Diagnostic::new(ErrorKind::Interrupted, "interrupted"));
        }
        match self.timeout {
            Some(timeout)
                if self.started.elapsed().saturating_sub(self.excused.get()) >= timeout =>
            {
                let message = format!("time limit of {timeout:?} reached (--timeout)");
                Err(Diagnostic::new(ErrorKind::Timeout, message))
            }
            _ => Ok(()),
        }
    }

    /// Does work outside the machine, which ends at a [checkpoint](stop::checkpoint) once the run is
    /// interrupted or out of time.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let budget = self.clone();
        stop::guard(move || budget.check_clock(), work)
    }

    /// Reading a function back and printing it reduce nothing, but its text can be exponential in the
    /// steps that built it. So the limit on steps also bounds the bytes of text, and the nodes read.
    pub fn most_text(&self) -> usize {
        usize::try_from(self.max_steps.saturating_mul(16).saturating_add(1 << 16))
            .unwrap_or(usize::MAX)
    }

    pub fn out_of_steps(&self) -> Box<Diagnostic> {
        let message = format!("step limit of {} reached (--max-steps)", self.max_steps);
        Diagnostic::new(ErrorKind::StepLimit, message)
    }

    pub fn out_of_heap(&self) -> Box<Diagnostic> {
        Diagnostic::out_of_heap(self.max_heap)
    }
}
