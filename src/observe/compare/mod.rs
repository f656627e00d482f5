//! One program under `strict`, `lazy` and `name`, and what each costs.

mod explanation;
mod page;
mod table;

use std::time::{Duration, Instant};

use skink_machine::{Machine, NODE_BYTES, Purpose};

use crate::api::{Checked, Options, Statistics};
use crate::compile::Sources;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::observe::chart::position;
use crate::observe::profile::{HeapCurve, Point};
use crate::runtime::Observer;
use crate::runtime::limits::Excused;
use crate::syntax::{Source, Strategy};

// Each strategy's limits. Steps and bytes end a divergent run at the same point every time; the
// clock is for a slow computer, and for arithmetic on enormous integers.
const MAX_STEPS: u64 = 30_000_000;
const MAX_HEAP: usize = 128 << 20;
const TIMEOUT: Duration = Duration::from_secs(3);

/// A smaller heap is little more than the program itself.
const NOTABLE_BYTES: u64 = 8 << 10;

/// How many pairs to print of a result that may be endless.
const PAIRS: u64 = 100;
/// The text of a longer result is cut short.
const MOST_VALUE_BYTES: usize = 1 << 20;

pub(crate) struct Comparison {
    /// Strict, lazy, name.
    pub rows: [Row; 3],
    /// Sentences that say what differs.
    pub explanation: Vec<String>,
}

/// One strategy's run.
pub(crate) struct Row {
    pub strategy: Strategy,
    /// As far as it was printed.
    pub text: String,
    pub error: Option<Box<Diagnostic>>,
    pub calls: u64,
    pub operations: u64,
    /// Whether those two are too low, because the run that counted them met a limit that this one
    /// did not.
    pub is_undercounted: bool,
    pub statistics: Statistics,
    pub curve: Vec<Point>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Value,
    Error,
    Limit,
    Interrupted,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Value => "value",
            Self::Error => "error",
            Self::Limit => "limit",
            Self::Interrupted => "interrupted",
        }
    }
}

impl Comparison {
    /// Runs the program three times. This fails only if it cannot be compiled.
    pub fn of(program: &Checked, source: &Source, options: &Options) -> Result<Self> {
        let mut options = with_default_limits(options, source);
        let strict = Row::of(program, &options, Strategy::Strict)?;
        // A result that strict can print is finite. Any other may not be.
        if strict.error.is_some() && !options.shared {
            options.take.get_or_insert(PAIRS);
        }
        let lazy = Row::of(program, &options, Strategy::Lazy)?;
        let rows = [strict, lazy, Row::of(program, &options, Strategy::Name)?];
        Ok(Self { explanation: explanation::explain(&rows, program.term, source), rows })
    }

    /// Fails if a run was interrupted. The rows then show only how far each strategy had come.
    pub fn check_complete(&self) -> Result<()> {
        let interrupted = self.rows.iter().find(|row| row.outcome() == Status::Interrupted);
        interrupted.and_then(|row| row.error.clone()).map_or(Ok(()), Err)
    }
}

/// A limit on steps or on time takes the place of both defaults, so that neither undercuts it.
/// The default for the heap is beside the data, which is no strategy's doing.
fn with_default_limits(options: &Options, source: &Source) -> Options {
    let mut options = options.clone();
    if options.max_steps.is_none() && options.timeout.is_none() {
        (options.max_steps, options.timeout) = (Some(MAX_STEPS), Some(TIMEOUT));
    }
    let data = source.arguments.iter().filter_map(|it| Some(it.data.as_ref()?.pairs));
    let beside = (2 * NODE_BYTES * data.sum::<usize>()) >> 20 << 20;
    options.max_heap = options.max_heap.or(Some(options.heap_limit().min(MAX_HEAP + beside)));
    options
}

/// Keeps the time that compiling and sampling take off a strategy's clock.
struct Timekeeper {
    curve: HeapCurve,
    excused: Excused,
    /// When compiling began, until the first step.
    compiling: Option<Instant>,
}

impl Observer for Timekeeper {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64> {
        let (since, before) = match self.compiling.take() {
            Some(since) => (since, Duration::ZERO),
            None => (Instant::now(), self.excused.get()),
        };
        let steps = self.curve.observe(machine, sources, is_last);
        self.excused.set(before + since.elapsed());
        steps
    }
}

impl Row {
    fn of(program: &Checked, options: &Options, strategy: Strategy) -> Result<Self> {
        let options = Options { strategy, ..options.clone() };
        let counts = Some(Purpose::Count);
        if options.optimize {
            // Optimised code counts no calls or operations.
            let row = Self::measure(program, &options, None)?;
            let counted = Self::measure(program, &Options { optimize: false, ..options }, counts)?;
            return Ok(row.with_counts_of(counted));
        }
        // To count a lazy head or tail, the collector leaves a node where it would have freed one.
        // Those nodes can look like a leak, so a large heap is measured again without them.
        let counted = Self::measure(program, &options, counts)?;
        let may_be_inflated = strategy == Strategy::Lazy && counted.peak_bytes() >= NOTABLE_BYTES;
        if !may_be_inflated || counted.is_ended_by(ErrorKind::Timeout) {
            return Ok(counted);
        }
        let row = Self::measure(program, &options, None)?;
        let ends_alike = row.outcome() == counted.outcome();
        let row = row.with_counts_of(counted);
        Ok(Self { is_undercounted: row.is_undercounted && !ends_alike, ..row })
    }

    fn with_counts_of(mut self, counted: Self) -> Self {
        (self.calls, self.operations) = (counted.calls, counted.operations);
        self.is_undercounted = counted.outcome() == Status::Limit;
        if counted.outcome() == Status::Interrupted && self.outcome() != Status::Interrupted {
            self.error = counted.error;
        }
        self
    }

    fn measure(program: &Checked, options: &Options, ledger: Option<Purpose>) -> Result<Self> {
        let mut runtime = options.runtime(program.arenas, program.language, ledger);
        let (options, mut text) =
            (&Options { excused: Excused::default(), ..options.starting_now() }, String::new());
        if options.timeout == Some(TIMEOUT) {
            options.excused.set(Duration::MAX);
        }
        let (curve, excused) = (HeapCurve::default(), options.excused.clone());
        let mut keeper = Timekeeper { curve, excused, compiling: options.started };
        let report = program.run_in(&mut runtime, options, &mut keeper, &mut |piece| {
            if text.len() <= MOST_VALUE_BYTES {
                text += piece;
            }
            Ok(())
        });
        if text.len() > MOST_VALUE_BYTES {
            text.truncate(text.floor_char_boundary(MOST_VALUE_BYTES));
            text.push('…');
        }
        let error = match report.result {
            Err(error) if error.kind == ErrorKind::TooLarge => return Err(error),
            result => result.err(),
        };
        Ok(Self {
            strategy: options.strategy,
            text,
            error,
            calls: report.calls,
            operations: report.operations,
            is_undercounted: false,
            statistics: report.statistics,
            curve: keeper.curve.finish(&mut runtime.machine),
        })
    }

    pub fn outcome(&self) -> Status {
        match &self.error {
            None => Status::Value,
            Some(error) if error.kind.is_limit() => Status::Limit,
            Some(error) if error.kind == ErrorKind::Interrupted => Status::Interrupted,
            Some(_) => Status::Error,
        }
    }

    /// The most that was alive at once: nodes, digits and stacks.
    pub fn peak_bytes(&self) -> u64 {
        self.curve.iter().map(|point| point.bytes).max().unwrap_or(0)
    }

    fn is_ended_by(&self, kind: ErrorKind) -> bool {
        self.error.as_ref().is_some_and(|error| error.kind == kind)
    }

    fn name(&self) -> &'static str {
        self.strategy.name()
    }

    /// Where the run failed, if it did: `1:14`, or `lists.lp:1:14` outside the main file.
    fn position(&self, source: &Source) -> Option<String> {
        Some(position(source, self.error.as_ref()?.span?))
    }
}
