//! One whole run: parse the source, check its types, load it into an engine, and print the result.

use skink_machine::clock::Instant;
use skink_machine::{Purpose, Word};

use crate::api::{Engine, Options, Statistics};
use crate::compile::Arenas;
use crate::diagnostic::{Diagnostic, ErrorKind, NAME_CHARS, Result, shorten};
use crate::reference::{self, Counts, Semantics};
use crate::runtime::limits::Budget;
use crate::runtime::output::{self, Format, Pending, Sink};
use crate::runtime::stream::{Io, Pipes, Streams};
use crate::runtime::{Observer, Runtime};
use crate::syntax::{
    Language, Memoizer, Source, Span, Store, Term, Textbook, unbound_names, write_out_data,
};
use crate::types;

/// How a run ended, and what it cost.
pub(crate) struct Report {
    pub result: Result<()>,
    pub statistics: Statistics,
    /// Calls and operations as the source has them. The machine counts them only with a ledger.
    pub calls: u64,
    pub operations: u64,
}

impl Report {
    /// The report of a run that never began.
    pub fn refused(error: Box<Diagnostic>) -> Self {
        Self { result: Err(error), statistics: Statistics::default(), calls: 0, operations: 0 }
    }
}

/// A program that has passed its static checks.
pub(crate) struct Checked<'a> {
    pub arenas: &'a Arenas<'a>,
    pub language: Language,
    pub term: &'a Term<'a>,
}

impl<'a> Checked<'a> {
    /// Parses, and checks types if the language or `typed` asks for it.
    pub fn new(
        arenas: &'a Arenas<'a>,
        source: &Source,
        language: Language,
        typed: bool,
    ) -> Result<Self> {
        let term = source.parse(&arenas.store, language)?;
        if typed || language.is_trees() {
            types::check(&arenas.store, term, language)?;
        }
        Ok(Self { arenas, language, term })
    }

    /// Like [`Self::new`], but the options' time limit, interrupt and `memo` apply.
    pub fn of(
        arenas: &'a Arenas<'a>,
        source: &Source,
        language: Language,
        options: &Options,
    ) -> Result<Self> {
        options.check_language(language)?;
        options.budget().guard(|| {
            let program = Self::new(arenas, source, language, options.typed)?;
            let mut memoizer = Memoizer::new(&arenas.store, &options.memo);
            let is_own = |span: Span| {
                let start = source.extent_at(span.start as usize).start;
                start == 0 || source.arguments.iter().any(|it| it.start == start)
            };
            let term = Textbook::new(&arenas.store, options.shorthands, &is_own, &|_| false)
                .term(program.term);
            let term = memoizer.term(term);
            let Some(name) = memoizer.unused.first() else { return Ok(Self { term, ..program }) };
            let message =
                format!("no function is defined as `{}` (--memo)", shorten(name, NAME_CHARS));
            Err(Diagnostic::usage(message).help("the definition's value must be a lambda"))
        })
    }

    pub fn store(&self) -> &'a Store<'a> {
        &self.arenas.store
    }

    /// The program with its data as terms, for all that is not the machine.
    pub fn written_out(&self, max_heap: usize) -> Result<&'a Term<'a>> {
        write_out_data(self.store(), self.term, self.language, max_heap)
    }

    /// One for each use of an unbound name.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        unbound_names(self.store(), self.term, self.language)
    }

    /// Evaluates and prints the program. Only the machine has a ledger or safe points to observe.
    pub fn run(
        &self,
        options: &Options,
        ledger: Option<Purpose>,
        observer: &mut dyn Observer,
        out: Sink,
    ) -> Report {
        let mut report = match options.engine {
            Engine::Graph => {
                let mut runtime = options.runtime(self.arenas, self.language, ledger);
                return self.run_in(&mut runtime, options, observer, out);
            }
            Engine::Subst => self.run_reference(Semantics::Substitution, options, out),
            Engine::Closure => self.run_reference(Semantics::Closure, options, out),
        };
        self.add_hint(&mut report.result);
        report
    }

    /// Runs the program as a filter. The options must have `io`. What follows a `blc` term in its
    /// source is the start of the input.
    pub fn filter(
        &self,
        source: &Source,
        options: &Options,
        observer: &mut dyn Observer,
        streams: Streams,
    ) -> Report {
        if options.engine != Engine::Graph {
            let message = "--io and --print bytes need the machine: leave out --engine";
            return Report::refused(Diagnostic::usage(message));
        }
        let mut runtime = options.runtime(self.arenas, self.language, None);
        self.run_with(&mut runtime, options, |runtime, graph, budget| {
            let leading = source.leading_input(options.io == Some(Io::Bits))?;
            let Streams { input, output } = streams;
            let pipes = Pipes::new(Streams { input, output }, leading);
            let mut filter = runtime.filter(graph, pipes, options.take, budget, observer)?;
            if options.format == Format::Bytes {
                filter.take_program_for_output();
            }
            filter.run()
        })
    }

    /// Loads the program into a runtime, which the caller can inspect afterwards, and runs it.
    pub fn run_in(
        &self,
        runtime: &mut Runtime<'a>,
        options: &Options,
        observer: &mut dyn Observer,
        out: Sink,
    ) -> Report {
        let layout = options.layout(self.language);
        self.run_with(runtime, options, |runtime, graph, budget| {
            runtime.print(graph, layout, budget, observer, out)
        })
    }

    /// Loads the program into a runtime, and has `evaluate` run its graph.
    pub fn run_with(
        &self,
        runtime: &mut Runtime<'a>,
        options: &Options,
        evaluate: impl FnOnce(&mut Runtime<'a>, Word, &Budget) -> Result<()>,
    ) -> Report {
        let budget = options.budget();
        let graph = match budget.guard(|| runtime.load(self.term)) {
            Ok(graph) => graph,
            Err(error) => return Report::refused(error),
        };
        let loaded = Instant::now();
        let mut result = budget.guard(|| evaluate(runtime, graph, &budget));
        self.add_hint(&mut result);
        let ledger = runtime.machine.heap.ledger();
        Report {
            result,
            statistics: runtime.statistics(loaded.elapsed()),
            calls: ledger.map_or(0, |ledger| ledger.calls()),
            operations: ledger.map_or(0, |ledger| ledger.operations()),
        }
    }

    /// Lends the program's result, unevaluated, to one who takes it apart.
    pub fn lend_result(&self, options: &Options, take: reference::Printer<'a, '_>) -> Result<()> {
        let (language, budget) = (self.language, options.budget());
        let semantics = match options.engine {
            Engine::Subst => Semantics::Substitution,
            Engine::Closure => Semantics::Closure,
            Engine::Graph => {
                let mut runtime = options.runtime(self.arenas, language, None);
                let report = self.run_with(&mut runtime, options, |runtime, graph, budget| {
                    let mut observer = ();
                    let mut results = runtime.results(budget, &mut observer);
                    results.push(graph);
                    take(&mut results)
                });
                return report.result;
            }
        };
        let rules = options.strategy.rules(language);
        budget.guard(|| {
            reference::run(
                semantics,
                self.store(),
                self.written_out(budget.max_heap)?,
                language,
                rules,
                &budget,
                take,
            )
            .0
        })
    }

    fn run_reference(&self, semantics: Semantics, options: &Options, out: Sink) -> Report {
        let (store, language, budget) = (self.store(), self.language, options.budget());
        let (rules, layout) = (options.strategy.rules(language), options.layout(language));
        let (began, mut counts) = (Instant::now(), Counts::default());
        let result = budget.guard(|| {
            let print = &mut |pending: &mut dyn Pending<'a>| {
                // A stop inside here leaves the engine standing, to give its counts.
                budget.guard(|| output::write(store, language, layout, pending, out))
            };
            let term = self.written_out(budget.max_heap)?;
            let result;
            (result, counts) =
                reference::run(semantics, store, term, language, rules, &budget, print);
            result
        });
        let statistics = Statistics {
            reductions: counts.steps,
            peak_stack: counts.peak_depth,
            time: began.elapsed(),
            ..Statistics::default()
        };
        Report { result, statistics, calls: counts.calls, operations: counts.operations }
    }

    /// An unbound name's error gets the guess that its warning had.
    pub(super) fn add_hint(&self, result: &mut Result<()>) {
        if let Err(error) = result
            && error.kind == ErrorKind::Runtime
            && error.help.is_none()
        {
            error.take_hint_from(self.warnings());
        }
    }
}

/// Gathers a result's text in memory. It may take half the heap limit, which leaves room for a copy.
pub(crate) fn gather(text: &mut String, options: &Options) -> impl FnMut(&str) -> Result<()> {
    let budget = options.budget();
    move |piece| {
        text.push_str(piece);
        if text.len() > budget.max_heap / 2 { Err(budget.out_of_heap()) } else { Ok(()) }
    }
}
