//! Time profiles: which functions and lines a run spends its time in, and who calls them.
//!
//! The run is the one that `skink run` would make, native code and all, but it counts calls and
//! allocation, and shows what it is doing on a beacon. The `ticker` reads that, and the `stopwatch`
//! finds the callers.

mod lines;
mod paths;
mod stopwatch;
mod ticker;

use std::cmp::Reverse;
use std::time::Duration;

use index_vec::IndexVec;
use skink_machine::{Ledger, Purpose, Site};

pub(super) use self::lines::LineId;
use self::stopwatch::{Account, Stopwatch};
use super::functions::{Function, FunctionId, Functions};
use super::result::{Extent, Measured, Run};
use super::size::Size;
use super::suggest::Findings;
use super::summary;
use crate::api::{Checked, Options, Report};
use crate::compile::Sources;
use crate::diagnostic::Result;
use crate::observe::chart::{HumanCount, plain, seconds};
use crate::runtime::Observer;
use crate::runtime::stream::Streams;
use crate::syntax::{Passing, Source, Span};

/// A function with so many calls, and so much of the time, is worth a word about `--suggest`.
const MANY_CALLS: u64 = 100_000;
const MUCH_PERCENT: u64 = 20;

/// What a function cost. The collector and the host have one of these too.
#[derive(Default)]
pub(super) struct Cost {
    pub name: String,
    /// Its definition, if it has one.
    pub span: Option<Span>,
    pub has_parameters: bool,
    /// The code of `-O` does not count them.
    pub calls: Option<u64>,
    pub own: Duration,
    /// With all that it calls, or whose value it waits for.
    pub total: Duration,
    pub allocated_nodes: u64,
}

/// The part of a line that is in one function.
pub(super) struct Line {
    pub function: FunctionId,
    pub span: Span,
    pub time: Duration,
    pub allocated_nodes: u64,
}

impl Line {
    fn new(function: FunctionId, span: Span) -> Self {
        Self { function, span, time: Duration::ZERO, allocated_nodes: 0 }
    }
}

/// The time in one line, when it had these callers.
pub(super) struct Stack {
    /// Outermost first, and then the line's own. There is always one.
    pub functions: Vec<FunctionId>,
    pub line: Option<LineId>,
    pub time: Duration,
}

/// All that one run showed.
pub(crate) struct TimeProfile<'s> {
    pub source: &'s Source,
    pub(super) costs: IndexVec<FunctionId, Cost>,
    pub(super) lines: IndexVec<LineId, Line>,
    pub(super) stacks: Vec<Stack>,
    pub(super) result: Measured,
    /// Whether the language has `memo`.
    may_memoise: bool,
    /// What `--suggest` found, if it was asked.
    pub search: Option<Findings>,
    pub report: Report,
}

impl<'s> TimeProfile<'s> {
    /// Runs a program. However the run ends there is a profile, provided that it began.
    pub fn take(
        program: &Checked,
        source: &'s Source,
        options: &Options,
        streams: Option<Streams>,
        progress: &mut dyn Observer,
    ) -> Result<Self> {
        let mut runtime = options.runtime(program.arenas, program.language, Some(Purpose::Time));
        let (functions, mut result, mut begun) =
            (Functions::of(program, source), Measured::default(), None);
        let report = program.run_with(&mut runtime, options, |runtime, graph, budget| {
            let (lines, by_site) = lines::divide(source, runtime.sources(), &functions);
            let beacon =
                runtime.machine.heap.start_timing(by_site.iter().map(|it| it.raw()).collect());
            let (stopwatch, ..) =
                begun.insert((Stopwatch::start(&functions, beacon), lines, by_site));
            let run = Run { program, source, options, runtime, graph, budget };
            result.evaluate(run, streams, &mut (stopwatch, progress), Extent::Text)
        });
        let Some((mut stopwatch, lines, by_site)) = begun else {
            return Err(report.result.expect_err("only an error keeps a run from beginning"));
        };
        let (machine, sources) = runtime.parts();
        let times = stopwatch.finish(machine, sources, report.statistics.time);

        let cost = |function: &Function| Cost {
            name: plain(&function.label),
            span: function.binder.map(|_| function.value.span),
            has_parameters: !function.parameters().is_empty(),
            calls: (!options.optimize).then_some(0),
            ..Cost::default()
        };
        let (costs, stacks) = (functions.all.iter().map(cost).collect(), Vec::new());
        let may_memoise = !program.language.is_pure();
        let mut profile =
            Self { source, costs, lines, stacks, result, may_memoise, search: None, report };
        let ledger = machine.heap.ledger().expect("a profile is run with a ledger");
        let is_strict = options.strategy.rules(program.language).arguments == Passing::Value;
        profile.add_calls(ledger, sources, &functions, is_strict);
        for (&line, &nodes) in by_site.iter().zip(ledger.allocated_by_site()) {
            profile.lines[line].allocated_nodes += nodes;
            profile.costs[profile.lines[line].function].allocated_nodes += nodes;
        }

        let collector = profile.add_row("(collector)", profile.report.statistics.collections);
        let (host, machine) = (profile.add_row("(i/o)", 0), profile.add_row("(machine)", 0));
        for (account, time) in times {
            let (functions, line) = match account {
                Account::Collector => (vec![collector], None),
                Account::Host => (vec![host], None),
                Account::Program(None, _) => (vec![machine], None),
                Account::Program(path, site) => {
                    (stopwatch.paths.functions(path), (site > 0).then(|| by_site[site as usize]))
                }
            };
            profile.add_stack(Stack { functions, line, time });
        }
        Ok(profile)
    }

    /// Unless every binder is strict, a strict one ends a lambda of the machine's. Only the last of a
    /// function's lambdas has all its arguments.
    fn add_calls(
        &mut self,
        ledger: &Ledger,
        sources: &Sources,
        functions: &Functions,
        is_strict: bool,
    ) {
        for (site, &count) in (0..).map(Site).zip(ledger.calls_by_site()).filter(|it| *it.1 > 0) {
            let Some(origin) = sources.origin(site) else { continue };
            let function = functions.around(origin);
            let parameters = functions.all[function].parameters();
            let last =
                parameters.chunk_by(|(binder, _), _| is_strict || !binder.is_strict).next_back();
            if last.is_some_and(|it| it[0].1.span == origin.term.span)
                && let Some(calls) = &mut self.costs[function].calls
            {
                *calls += count;
            }
        }
    }

    fn add_row(&mut self, name: &str, calls: u64) -> FunctionId {
        self.costs.push(Cost { name: name.into(), calls: Some(calls), ..Cost::default() })
    }

    fn add_stack(&mut self, stack: Stack) {
        stack.functions.iter().for_each(|&function| self.costs[function].total += stack.time);
        stack.functions.last().into_iter().for_each(|&last| self.costs[last].own += stack.time);
        stack.line.into_iter().for_each(|line| self.lines[line].time += stack.time);
        self.stacks.push(stack);
    }

    /// All the time that was seen.
    pub(super) fn total(&self) -> Duration {
        self.stacks.iter().map(|stack| stack.time).sum()
    }

    /// The functions that have done anything, dearest first.
    pub(super) fn ranking(&self) -> Vec<&Cost> {
        let is_idle = |it: &&Cost| {
            it.total.is_zero() && it.allocated_nodes == 0 && it.calls.unwrap_or(0) == 0
        };
        let mut costs: Vec<_> = self.costs.iter().filter(|it| !is_idle(it)).collect();
        costs.sort_by_key(|it| Reverse((it.own, it.calls, it.allocated_nodes)));
        costs
    }

    /// A pointer to `--suggest`, if a function that matters is called very often.
    pub(super) fn findings(&self) -> Vec<String> {
        let much = self.total().mul_f64(MUCH_PERCENT as f64 / 100.0);
        let is_busy = |it: &&Cost| {
            it.has_parameters && it.own > much && it.calls.is_none_or(|it| it > MANY_CALLS)
        };
        let busy = self
            .ranking()
            .into_iter()
            .find(is_busy)
            .filter(|_| self.may_memoise && self.search.is_none());
        Vec::from_iter(busy.map(|Cost { name, .. }| {
            format!("If `{name}` repeats its work, `memo` may help: `skink profile --time --suggest` tests that.")
        }))
    }

    /// The run's totals, each with its label.
    pub(super) fn summary(&self) -> Vec<(&'static str, String)> {
        let statistics = &self.report.statistics;
        vec![
            summary::ending(&self.report, &self.result),
            ("reductions", HumanCount(statistics.reductions).to_string()),
            ("allocated", summary::in_words(Size::of_nodes(statistics.allocated_nodes))),
            ("time", seconds(statistics.time)),
        ]
    }
}
