//! Signs of life from a long run: output flushed as it comes, and a line on a terminal.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use skink_machine::Machine;

use super::terminal::Output;
use crate::compile::Sources;
use crate::diagnostic::Result;
use crate::runtime::Observer;

const QUIET_START: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(100);
/// Looking at the clock at every poll would show in a profile.
const POLLS_PER_GLANCE: u32 = 16;

pub(super) struct Progress<'o> {
    output: &'o Output,
    suggests_optimizing: bool,
    started: Instant,
    refreshed: Instant,
    polls: u32,
    steps_at_refresh: u64,
    line: Option<ProgressBar>,
}

impl<'o> Progress<'o> {
    pub fn new(output: &'o Output, is_optimized: bool) -> Self {
        let (started, suggests_optimizing) = (Instant::now(), !is_optimized);
        let (polls, steps_at_refresh, line) = Default::default();
        Self {
            output,
            suggests_optimizing,
            started,
            refreshed: started,
            polls,
            steps_at_refresh,
            line,
        }
    }

    /// Takes the line down, so that something else can be written.
    pub fn clear(&mut self) {
        if let Some(line) = self.line.take() {
            line.finish_and_clear();
        }
    }

    fn refresh(&mut self, machine: &Machine) -> Result<()> {
        // A result on its way to the same terminal is sign enough, and must not be drawn over.
        let is_printing = self.output.has_open_line() && io::stdout().is_terminal();
        if is_printing {
            self.clear();
        } else if self.started.elapsed() >= QUIET_START && io::stderr().is_terminal() {
            let steps = machine.steps();
            let rate =
                (steps - self.steps_at_refresh) as f64 / self.refreshed.elapsed().as_secs_f64();
            let text = format!(
                "{} steps, {:.0}M/s, heap {}, {} collections{}",
                HumanCount(steps),
                rate / 1e6,
                ByteSize(machine.live_bytes() as u64),
                HumanCount(machine.collections()),
                if self.suggests_optimizing { " (-O is faster)" } else { "" },
            );
            let style = ProgressStyle::with_template("{wide_msg}").expect("the template is valid");
            self.line
                .get_or_insert_with(|| ProgressBar::new_spinner().with_style(style))
                .set_message(text);
        }
        (self.refreshed, self.steps_at_refresh) = (Instant::now(), machine.steps());
        self.output.flush()
    }
}

impl Observer for Progress<'_> {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        self.polls = self.polls.wrapping_add(1);
        if self.line.is_some() && self.output.has_open_line() && io::stdout().is_terminal() {
            self.clear();
        }
        if self.polls.is_multiple_of(POLLS_PER_GLANCE) && self.refreshed.elapsed() >= REFRESH {
            self.refresh(machine)?;
        }
        Ok(u64::MAX)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.clear();
    }
}
