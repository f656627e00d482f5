//! Shows that a long run is alive: it flushes the output so far, and draws a line on a terminal.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytesize::ByteSize;
use skink_machine::Machine;
use skink_machine::clock::Instant;

use super::status::Status;
use super::terminal::{Output, say};
use super::{signals, warnings, watch, watchdog};
use crate::api::{Options, Statistics};
use crate::compile::Sources;
use crate::diagnostic::{NAME_CHARS, Result, Source, inert, shorten};
use crate::observe::chart::HumanCount;
use crate::runtime::{Observer, WatchedCall};

const QUIET_START: Duration = Duration::from_secs(1);
/// How long a run of the plain machine lasts before the line mentions `-O`.
const LONG_RUN: Duration = Duration::from_secs(3);
const REFRESH: Duration = Duration::from_millis(100);
/// Looking at the clock at every poll would show in a profile.
const STEPS_PER_CLOCK_READING: u64 = 32_768;
/// The machine polls sooner than this only after a slow step, such as one on giant integers.
const FEW_STEPS: u64 = 1000;

/// A run that has evicted memo entries so many times keeps doing so.
const SHORTAGES_TO_WARN_OF: u64 = 3;

thread_local! {
    static HAS_WARNED: Cell<bool> = const { Cell::new(false) };
}

pub(super) struct Progress<'o> {
    output: &'o Output,
    /// For the place in the answer to SIGUSR1.
    source: Option<&'o Source>,
    /// A run with a checkpoint answers that signal by saving itself.
    answers_signal: bool,
    suggests_optimizing: bool,
    started: Instant,
    refreshed: Instant,
    /// Whether a line on the terminal would get in the way of the program's own input or output.
    is_hidden: bool,
    steps_at_poll: u64,
    steps_at_clock_reading: u64,
    /// When to publish the statistics again.
    next_publication: Instant,
    steps_at_refresh: u64,
    line: Option<Status>,
}

impl<'o> Progress<'o> {
    pub fn for_run(output: &'o Output, options: &Options) -> Self {
        let started = Instant::now();
        let uses_terminal = io::stdin().is_terminal() || io::stdout().is_terminal();
        Self {
            output,
            source: None,
            answers_signal: true,
            suggests_optimizing: !options.optimize,
            started,
            refreshed: started,
            is_hidden: options.io.is_some() && uses_terminal,
            steps_at_poll: 0,
            steps_at_clock_reading: 0,
            next_publication: started,
            steps_at_refresh: 0,
            line: None,
        }
    }

    pub fn in_source(self, source: &'o Source) -> Self {
        Self { source: Some(source), ..self }
    }

    pub fn answering_no_signal(self) -> Self {
        Self { answers_signal: false, ..self }
    }

    /// Such as ``running `fib` at fib.lp:2:9: 1,200 steps in 3.0 s, heap 2 MiB``.
    fn whereabouts(&self, machine: &Machine, sources: &Sources) -> String {
        let backtrace = machine.backtrace();
        let mut sites =
            backtrace.running.into_iter().chain(backtrace.waiting.iter().map(|it| it.0));
        let place = sites.find_map(|site| Some((site, sources.origin(site)?.term.span.start)));
        let place = place.map_or_else(String::new, |(site, offset)| {
            let position = self.source.map_or_else(String::new, |source| {
                let (line, column) = source.position(offset);
                format!(" at {}:{line}:{column}", source.name_at(offset))
            });
            format!(" `{}`{position}", shorten(&sources.owner_name(site), NAME_CHARS))
        });
        let (steps, heap) =
            (HumanCount(backtrace.steps), ByteSize(machine.heap.live_bytes() as u64));
        let seconds = self.started.elapsed().as_secs_f64();
        inert(&format!("running{place}: {steps} steps in {seconds:.1} s, heap {heap}"))
    }

    /// Takes the line down, so that something else can be written.
    pub fn clear(&mut self) {
        self.line = None;
    }

    fn refresh(&mut self, machine: &Machine) -> Result<()> {
        // A result on its way to the same terminal is sign enough, and must not be drawn over.
        let is_printing = self.output.has_open_line() && io::stdout().is_terminal();
        let has_lasted = self.started.elapsed() >= QUIET_START;
        if has_lasted && !is_printing {
            warnings::show();
        }
        if is_printing || self.is_hidden {
            self.clear();
        } else if has_lasted && io::stderr().is_terminal() {
            let suggests_optimizing =
                self.suggests_optimizing && self.started.elapsed() >= LONG_RUN;
            let steps = machine.thread().steps();
            let rate = steps.saturating_sub(self.steps_at_refresh) as f64
                / self.refreshed.elapsed().as_secs_f64();
            let text = format!(
                "{} steps, {:.0}M/s, heap {}, {} collections{}",
                HumanCount(steps),
                rate / 1e6,
                ByteSize(machine.heap.live_bytes() as u64),
                HumanCount(machine.collections()),
                if suggests_optimizing { " (-O is faster)" } else { "" },
            );
            self.line.get_or_insert_with(Status::new).show(text);
        }
        (self.refreshed, self.steps_at_refresh) = (Instant::now(), machine.thread().steps());
        self.output.flush()
    }

    /// Finding the statistics scans the stack, so the longer that takes the rarer it is.
    fn publish(&mut self, machine: &Machine, now: Instant) {
        watchdog::publish(Statistics::of_machine(machine, now - self.started));
        self.next_publication = now + Duration::from_millis(1) + 200 * now.elapsed();
    }
}

impl Observer for Progress<'_> {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, _: bool) -> Result<u64> {
        if self.answers_signal && signals::ASKED.load(Ordering::Relaxed) {
            signals::ASKED.store(false, Ordering::Relaxed);
            self.clear();
            say(&self.whereabouts(machine, sources));
        }
        if self.line.is_some() && self.output.has_open_line() && io::stdout().is_terminal() {
            self.clear();
        }
        if machine.heap.memo_counts().shortages >= SHORTAGES_TO_WARN_OF && !HAS_WARNED.replace(true)
        {
            self.clear();
            say(
                "warning: memo tables keep losing entries for lack of room, so work is repeated; raise --max-heap",
            );
        }
        let steps = machine.thread().steps();
        let was_slow =
            steps.abs_diff(std::mem::replace(&mut self.steps_at_poll, steps)) < FEW_STEPS;
        if was_slow || steps.abs_diff(self.steps_at_clock_reading) >= STEPS_PER_CLOCK_READING {
            let now = Instant::now();
            self.steps_at_clock_reading = steps;
            if now >= self.next_publication {
                self.publish(machine, now);
            }
            if now - self.refreshed >= REFRESH {
                self.refresh(machine)?;
            }
        }
        Ok(u64::MAX)
    }

    fn returned(&mut self, call: WatchedCall) {
        self.clear();
        say(&call.line(watch::line_width()));
    }
}
