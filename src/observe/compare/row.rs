//! One run of a comparison, and what it cost.

use std::hash::{DefaultHasher, Hasher};
use std::time::Duration;

use skink_machine::clock::Instant;
use skink_machine::{Machine, Purpose};

use super::{Entrant, NOTABLE_BYTES, TIMEOUT};
use crate::api::{Error, Options, Statistics};
use crate::compile::Sources;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::observe::chart::{plain, position};
use crate::observe::profile::{HeapCurve, Point};
use crate::runtime::Observer;
use crate::runtime::limits::Excused;
use crate::syntax::Strategy;

/// The text of a longer result is cut short.
const MOST_VALUE_BYTES: usize = 1 << 20;

/// One program under one strategy.
pub(crate) struct Row {
    pub file: String,
    pub strategy: Strategy,
    /// What tells it from the other rows: `lazy`, `new.lp`, or `new.lp under lazy`.
    pub label: String,
    /// As far as it was printed.
    pub text: String,
    /// A hash of all that was printed.
    pub digest: u64,
    /// Whether it is a function, in a language whose data are not.
    pub is_function: bool,
    pub error: Option<PlacedError>,
    pub calls: u64,
    pub operations: u64,
    /// Whether those two are too low, because the run that counted them met a limit that this one
    /// did not.
    pub is_undercounted: bool,
    pub statistics: Statistics,
    pub curve: Vec<Point>,
}

/// Why a run gave no value. It outlives the source.
pub(crate) struct PlacedError {
    pub diagnostic: Box<Diagnostic>,
    pub placed: Error,
    /// `1:14`, or `lists.lp:1:14` outside the main file.
    pub position: Option<String>,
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
    pub(super) fn of(entrant: &Entrant, options: &Options, strategy: Strategy) -> Result<Self> {
        let options = Options { strategy, ..options.clone() };
        let counts = Some(Purpose::Count);
        if options.optimize {
            // Optimised code counts no calls or operations.
            let row = Self::measure(entrant, &options, None)?;
            let counted = Self::measure(entrant, &Options { optimize: false, ..options }, counts)?;
            return Ok(row.with_counts_of(counted));
        }
        // To count a lazy head or tail, the collector leaves a node where it would have freed one.
        // Those nodes can look like a leak, so a large heap is measured again without them.
        let counted = Self::measure(entrant, &options, counts)?;
        let may_be_inflated = strategy == Strategy::Lazy && counted.peak_bytes() >= NOTABLE_BYTES;
        if !may_be_inflated || counted.is_ended_by(ErrorKind::Timeout) {
            return Ok(counted);
        }
        let row = Self::measure(entrant, &options, None)?;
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

    fn measure(entrant: &Entrant, options: &Options, ledger: Option<Purpose>) -> Result<Self> {
        let Entrant { name, program, source } = *entrant;
        let mut digest = DefaultHasher::new();
        let mut runtime = options.runtime(program.arenas, program.language, ledger);
        let (options, mut text) =
            (&Options { excused: Excused::default(), ..options.starting_now() }, String::new());
        if options.timeout == Some(TIMEOUT) {
            options.excused.set(Duration::MAX);
        }
        let (curve, excused) = (HeapCurve::default(), options.excused.clone());
        let mut keeper = Timekeeper { curve, excused, compiling: options.started };
        let report = program.run_in(&mut runtime, options, &mut keeper, &mut |piece| {
            digest.write(piece.as_bytes());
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
            result => result.err().map(|diagnostic| PlacedError {
                placed: Error::new(&diagnostic, Some(source)),
                position: diagnostic.span.map(|span| position(source, span)),
                diagnostic,
            }),
        };
        let language = program.language;
        let has_data = language.has_integers() || language.is_trees();
        Ok(Self {
            file: name.into(),
            strategy: options.strategy,
            label: options.strategy.name().into(),
            is_function: has_data && text.starts_with(language.notation().lambda),
            text,
            digest: digest.finish(),
            error,
            calls: report.calls,
            operations: report.operations,
            is_undercounted: false,
            statistics: report.statistics,
            curve: keeper.curve.finish(&mut runtime.machine),
        })
    }

    pub fn outcome(&self) -> Status {
        match self.error.as_ref().map(|error| error.diagnostic.kind) {
            None => Status::Value,
            Some(kind) if kind.is_limit() => Status::Limit,
            Some(ErrorKind::Interrupted) => Status::Interrupted,
            Some(_) => Status::Error,
        }
    }

    /// The most that was alive at once: nodes, digits and stacks.
    pub fn peak_bytes(&self) -> u64 {
        self.curve.iter().map(|point| point.bytes).max().unwrap_or(0)
    }

    pub(super) fn is_ended_by(&self, kind: ErrorKind) -> bool {
        self.error.as_ref().is_some_and(|error| error.diagnostic.kind == kind)
    }

    /// How the run ended, as the predicate of a sentence.
    pub(super) fn fate(&self) -> String {
        let Some(error) = &self.error else { return "gives a value".into() };
        let place = error.position.as_ref().map_or(String::new(), |it| format!(" at {it}"));
        match error.diagnostic.kind {
            ErrorKind::StepLimit => "reaches the step limit".into(),
            ErrorKind::HeapLimit => "reaches the heap limit".into(),
            ErrorKind::Timeout => "reaches the time limit".into(),
            ErrorKind::Loop => format!("finds that a value needs itself{place}"),
            _ => format!("fails{place}"),
        }
    }

    /// The file's name, as it may stand in a sentence.
    pub(super) fn program(&self) -> String {
        plain(&self.file).replace('`', "'")
    }
}
