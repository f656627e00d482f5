//! A machine with a program loaded into it.
//!
//! The machine knows only graphs. This layer ties them to the source: it compiles and loads terms,
//! holds a run to its limits, turns values back into text, and turns faults into errors with places.

mod backtrace;
mod data;
pub(crate) mod fault;
mod host;
pub(crate) mod limits;
pub(crate) mod memory;
pub(crate) mod native;
pub(crate) mod output;
mod peek;
mod read_back;
mod residual;
mod results;
mod saved;
mod sharing;
mod statistics;
pub(crate) mod stream;
mod template;
mod variables;
mod watch;

use std::time::Duration;

use hashbrown::HashSet;
use skink_machine::{Ledger, Machine, Purpose, Scope, Settings, Word};

use self::backtrace::Circumstances;
use self::host::Supervisor;
use self::native::{Jit, PerfMap};
use self::output::{Layout, Sink};
use self::read_back::Reader;
use self::residual::Cuts;
pub(crate) use self::residual::Residual;
pub(crate) use self::results::Results;
pub(crate) use self::saved::Consumer;
pub use self::statistics::Statistics;
use self::stream::{Encoding, Filter, Io, Pipes};
use self::variables::variable;
pub(crate) use self::watch::WatchedCall;
use crate::compile::{Arenas, Binding, Compiler, Recipe, Sources, Stage};
use crate::diagnostic::Result;
use crate::runtime::limits::Budget;
use crate::syntax::{
    Binder, Definition, Kind, Language, Name, Passing, Rules, Span, Term, free_names, replace_data,
};

/// Watches a run from its safe points.
pub(crate) trait Observer {
    /// May inspect the machine and collect. Gives the most steps to take before the next call;
    /// the machine calls at least every thousand or so. If `is_last`, a limit is ending the run.
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64>;

    /// Sees a call of a watched function return.
    fn returned(&mut self, _call: WatchedCall) {}
}

impl Observer for () {
    fn observe(&mut self, _: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        Ok(u64::MAX)
    }
}

impl<A: Observer + ?Sized, B: Observer + ?Sized> Observer for (&mut A, &mut B) {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64> {
        let first = self.0.observe(machine, sources, is_last)?;
        Ok(first.min(self.1.observe(machine, sources, is_last)?))
    }

    fn returned(&mut self, call: WatchedCall) {
        self.0.returned(call);
        self.1.returned(call);
    }
}

/// What a runtime needs to know besides how to compile.
#[derive(Clone, Copy)]
pub(crate) struct Setup {
    /// In bytes.
    pub max_heap: usize,
    pub gc_stress: bool,
    /// Whether an unbound name is a variable of a normal form, rather than an error.
    pub is_normal: bool,
    pub io: Option<Io>,
    pub jit: Jit,
    pub perf_map: bool,
}

pub(crate) struct Runtime<'a> {
    pub machine: Machine,
    compiler: Compiler<'a>,
    language: Language,
    setup: Setup,
    /// For a normal form, the names that are defined or are variables.
    known: HashSet<Name>,
    circumstances: Circumstances,
    /// The variables that are free in the program.
    pub free_names: Vec<Name>,
    encoding: Option<Encoding>,
    perf_map: Option<PerfMap>,
}

impl<'a> Runtime<'a> {
    /// An empty machine, which keeps a ledger if there is a purpose for one.
    pub fn new(
        arenas: &'a Arenas<'a>,
        recipe: Recipe,
        setup: Setup,
        ledger: Option<Purpose>,
    ) -> Self {
        let language = recipe.language;
        let settings = Settings {
            booleans: language.has_booleans(),
            is_pure: language.is_pure(),
            max_heap: setup.max_heap,
            gc_stress: setup.gc_stress,
        };
        let (rules, is_optimized) = (recipe.rules, recipe.optimize);
        let is_strict = |rules: Rules| rules.arguments == Passing::Value;
        let is_made_strict = is_strict(rules) && !is_strict(language.notation().rules);
        let circumstances = Circumstances {
            rules,
            is_made_strict,
            is_optimized,
            is_observed: ledger.is_some(),
            parts: 0,
        };
        let mut machine = Machine::new(settings, ledger.map(Ledger::new));
        // Only bytecode counts operations.
        let may_compile = ledger != Some(Purpose::Count);
        if let Some(tiering) = native::tiering(setup.jit, recipe).filter(|_| may_compile) {
            native::enable(&mut machine, tiering);
        }
        let mut compiler = Compiler::new(arenas, recipe);
        if setup.is_normal {
            compiler.expect_no_printed_functions();
        }
        Self {
            machine,
            compiler,
            language,
            setup,
            known: HashSet::new(),
            circumstances,
            free_names: Vec::new(),
            encoding: None,
            perf_map: setup.perf_map.then(PerfMap::default),
        }
    }

    /// Has the observer see the calls of the functions with these names.
    pub fn watching(mut self, names: &[String]) -> Self {
        self.compiler.watch(names);
        self
    }

    pub fn sources(&self) -> &Sources<'a> {
        self.compiler.sources()
    }

    /// The cost of all that has been loaded and run, which took `time`.
    pub fn statistics(&self, time: Duration) -> Statistics {
        let unoptimized_definitions = self.compiler.unoptimized as u64;
        Statistics { unoptimized_definitions, ..Statistics::of_machine(&self.machine, time) }
    }

    /// The passes of the optimiser that have changed something.
    #[cfg(test)]
    pub fn passes(&self) -> Vec<crate::compile::Pass> {
        self.compiler.passes()
    }

    /// The machine to change, beside the sources to read.
    pub fn parts(&mut self) -> (&mut Machine, &Sources<'a>) {
        (&mut self.machine, self.compiler.sources())
    }

    /// Compiles a term. Its graph is good until the machine next runs.
    pub fn load(&mut self, term: &'a Term<'a>) -> Result<Word> {
        if self.setup.is_normal {
            self.free_names = free_names(term);
            self.declare_variables(&self.free_names.clone());
        }
        if self.setup.io.is_some() {
            self.compiler.expect_input();
        }
        let (store, mut arguments) = (self.sources().store, Vec::new());
        let term = replace_data(store, term, &mut |argument, data| {
            let (name, graph) =
                (store.twin(store.name(&data.name)), self.load_data(argument, data)?);
            arguments.push(self.compiler.define_variable(&mut self.machine, name, graph));
            Ok(store.term(Kind::Var(name), argument.span))
        });
        let graph = term.and_then(|term| self.compiler.load(&mut self.machine, term));
        arguments.into_iter().for_each(|argument| self.release(argument));
        let graph = graph?;
        let encode = |io| Encoding::load(&mut self.compiler, &mut self.machine, self.language, io);
        self.encoding = self.setup.io.map(encode).transpose()?;
        Ok(graph)
    }

    /// Makes a variable of each of these names that is not defined.
    fn declare_variables(&mut self, names: &[Name]) {
        for &name in names {
            if self.known.insert(name) {
                let variable = variable(&mut self.machine, name);
                self.compiler.define_variable(&mut self.machine, name, variable);
            }
        }
    }

    /// Has printed functions mention these definitions by name.
    pub fn print_by_name(&mut self, names: HashSet<Name>) {
        self.compiler.sources_mut().printed_by_name = names;
    }

    /// A loaded graph as text.
    pub fn listing(&self, graph: Word, stage: Stage) -> String {
        self.compiler.listing(&self.machine, graph, stage)
    }

    /// How many nodes a loaded graph has. Any other graph not held is lost.
    pub fn size(&mut self, graph: Word) -> usize {
        self.machine.heap.hold(graph);
        self.machine.collect(Scope::Major);
        self.machine.heap.release();
        self.machine.heap.survivor_count()
    }

    /// Binds names for the terms loaded later. [`Self::settle`] them before running one that uses it.
    /// There must be only one, unless they are a group whose values may mention each other.
    pub fn define(
        &mut self,
        definitions: &[(Binder<'a>, &'a Term<'a>)],
        is_group: bool,
    ) -> Result<Vec<Binding>> {
        if self.setup.is_normal {
            let names = || definitions.iter().map(|(binder, _)| binder.name);
            self.known.extend(names().filter(|_| is_group));
            let used = definitions.iter().flat_map(|(_, value)| free_names(value));
            self.declare_variables(&used.collect::<Vec<_>>());
            self.known.extend(names());
        }
        self.compiler.define_all(&mut self.machine, definitions, is_group)
    }

    /// Evaluates the definitions that are strict.
    pub fn settle(
        &mut self,
        bindings: &[Binding],
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        for definition in bindings.iter().filter(|it| it.is_due).filter_map(|it| it.pinned) {
            let graph = self.machine.program.definition(definition);
            self.results(budget, observer).evaluate(graph)?;
        }
        Ok(())
    }

    /// Lets go of a definition that no term to come will name. Those that use it keep it alive.
    pub fn release(&mut self, binding: Binding) {
        binding.pinned.into_iter().for_each(|definition| self.machine.program.unpin(definition));
    }

    /// Definitions that give the `wanted` names their values, as far as those have been evaluated.
    /// They may use the `known` names. `None` if a value has no source, or if they would have more
    /// than `allowance` terms.
    pub fn residual(
        &mut self,
        wanted: &[(Name, &Binding, Span)],
        known: &[(Name, &Binding)],
        allowance: usize,
        budget: &Budget,
    ) -> Option<Residual<Definition<'a>>> {
        // Optimised code for the pure λ-calculus does not keep what reading it back would need.
        if self.circumstances.is_optimized && self.language.is_pure() && !wanted.is_empty() {
            return None;
        }
        let store = self.sources().store;
        self.machine.allow_steps(budget.max_steps);
        self.machine.collect(Scope::Major);
        // No term stands for the entries of a memo table.
        if self.machine.heap.memo_entries().next().is_some() {
            return None;
        }
        // The nodes of code need no terms, so only a heap that is far too large is refused unread.
        if self.machine.heap.survivor_count() / 8 > allowance {
            return None;
        }
        let pinned = |it: &Binding| Some(self.machine.program.definition(it.pinned?));
        let known: Vec<_> =
            known.iter().filter_map(|&(name, it)| Some((name, pinned(it)?))).collect();
        let cuts =
            Cuts::new(&self.machine, &known, self.circumstances.rules.arguments == Passing::Value);
        let root = |&(name, binding, span): &(Name, &Binding, Span)| {
            let graph = match binding.pinned {
                Some(definition) => self.machine.program.definition(definition),
                // Only the compiler knows a constant.
                None => self.load(store.term(Kind::Var(name), span)).ok()?,
            };
            Some((name, graph, span))
        };
        let roots: Vec<_> = wanted.iter().map(root).collect::<Option<_>>()?;
        let mut reader = Reader::new(&mut self.machine, self.compiler.sources(), store, budget);
        reader.cuts = Some(cuts);
        residual::read(reader, store, &roots, allowance)
    }

    /// Evaluates a graph and prints its value, as far as the layout asks.
    pub fn print(
        &mut self,
        graph: Word,
        layout: Layout,
        budget: &Budget,
        observer: &mut dyn Observer,
        out: Sink,
    ) -> Result<()> {
        self.printer(Some(graph), layout, budget, observer, &mut |piece| out(piece)).run()
    }

    /// Applies the program that was loaded last to the input. [`Filter::run`] writes what it gives.
    pub fn filter<'r>(
        &'r mut self,
        program: Word,
        pipes: Pipes<'r>,
        take: Option<u64>,
        budget: &'r Budget,
        observer: &'r mut dyn Observer,
    ) -> Result<Filter<'r, 'a>> {
        let encoding = self.encoding.take().expect("the options had `io`");
        Filter::new(self.results(budget, observer), program, encoding, pipes, take)
    }

    /// The way to evaluate graphs a part at a time.
    pub fn results<'r>(
        &'r mut self,
        budget: &'r Budget,
        observer: &'r mut dyn Observer,
    ) -> Results<'r, 'a> {
        self.machine.allow_steps(budget.max_steps);
        let mut supervisor =
            Supervisor::new(self.compiler.sources(), self.language, budget, observer);
        supervisor.perf_map = self.perf_map.as_mut();
        Results::new(&mut self.machine, supervisor, &self.free_names, self.circumstances)
    }
}
