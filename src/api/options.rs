//! How to run a program.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use skink_machine::Purpose;
use skink_machine::clock::Instant;

use crate::compile::{Arenas, Basis, Recipe};
use crate::diagnostic::{Diagnostic, Result};
use crate::runtime::limits::{Budget, Excused};
use crate::runtime::memory::default_heap_limit;
use crate::runtime::native::Jit;
use crate::runtime::output::{Format, Layout};
use crate::runtime::stream::Io;
use crate::runtime::{Runtime, Setup};
use crate::syntax::{Language, Shorthands, Strategy};

/// What evaluates a program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// The graph-reduction machine.
    #[default]
    Graph,
    /// The reference evaluator that substitutes.
    Subst,
    /// The reference evaluator that builds closures.
    Closure,
}

impl Engine {
    pub(crate) const ALL: [Self; 3] = [Self::Graph, Self::Subst, Self::Closure];

    /// The name that `--engine` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Graph => "graph",
            Self::Subst => "subst",
            Self::Closure => "closure",
        }
    }
}

/// The options and limits of a run. Each field is the command line's flag of the same name.
///
/// ```
/// use skink::{ErrorKind, Language, Options, Program};
///
/// let mut options = Options::default();
/// options.max_steps = Some(10_000);
/// let spin = Program::parse("fun spin with n = spin n in spin 0", Language::Lp)?;
/// assert_eq!(spin.run(&options).value.unwrap_err().kind(), ErrorKind::StepLimit);
/// # Ok::<(), skink::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// When arguments and fields are evaluated.
    pub strategy: Strategy,
    /// The combinators to compile to.
    pub basis: Basis,
    /// Optimise the program, so that it does less work.
    pub optimize: bool,
    /// When to turn a function into machine code.
    pub jit: Jit,
    /// List the machine code in `/tmp/perf-PID.map`, where Linux's `perf` looks for its names.
    pub perf_map: bool,
    /// What evaluates the program.
    pub engine: Engine,
    /// Check types first. Lambdas and Trees is always checked.
    pub typed: bool,
    /// Memoise each function that is defined with one of these names, as `memo` would.
    pub memo: Vec<String>,
    /// Force the fields of `ulc` pairs when printing.
    pub deep: bool,
    /// Go on evaluating under lambdas, and print the normal form. [`Language::Lam`] and
    /// [`Language::Blc`] always do.
    pub normal: bool,
    /// Print at most this many pairs and applications. Implies `deep`.
    pub take: Option<u64>,
    /// Print each shared or cyclic pair once, named by `let` or `fix`.
    pub shared: bool,
    /// Stop after this many steps.
    pub max_steps: Option<u64>,
    /// Stop when nodes, stacks and large integers need more than this many bytes. The default is
    /// the smaller of 4 GiB and half the memory available.
    pub max_heap: Option<usize>,
    /// Stop after this long.
    pub timeout: Option<Duration>,
    /// Stop soon after another thread sets this flag.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Collect and verify the heap at every step.
    pub gc_stress: bool,
    /// Save the run in this file, which must not exist yet, so that [`resume`](crate::resume) can go on
    /// with it. It is saved now and then, and when a limit or `interrupt` stops it.
    pub checkpoint: Option<PathBuf>,
    /// How long after the end of one save the next begins. The default is ten minutes.
    pub checkpoint_every: Option<Duration>,
    /// Set to ask for a save at once.
    pub(crate) save_request: Arc<AtomicBool>,
    /// Whether the program is a filter.
    pub(crate) io: Option<Io>,
    /// Whether the result's text is kept in memory, rather than written out.
    pub(crate) is_gathered: bool,
    /// When the time limit began, if that was before the run.
    pub(crate) started: Option<Instant>,
    pub(crate) excused: Excused,
    pub(crate) format: Format,
    pub(crate) shorthands: Shorthands,
    /// The names of the functions whose calls the run's observer sees.
    pub(crate) watch: Vec<String>,
    /// Whether a person will read the result, so that it need not read back.
    pub(crate) is_for_terminal: bool,
}

impl Options {
    pub(crate) fn heap_limit(&self) -> usize {
        self.max_heap.unwrap_or_else(default_heap_limit)
    }

    pub(crate) fn check_language(&self, language: Language) -> Result<()> {
        if !language.is_pure() && self.shorthands != Shorthands::default() {
            return Err(Diagnostic::usage(
                "--letters and --numerals are for `lam`: give --lang lam",
            ));
        }
        if language.is_pure() && !self.memo.is_empty() {
            return Err(Diagnostic::usage(format!(
                "{} has no memoised functions (--memo)",
                language.name()
            )));
        }
        Ok(())
    }

    /// An empty machine, which keeps a ledger if there is a purpose for one.
    pub(crate) fn runtime<'a>(
        &self,
        arenas: &'a Arenas<'a>,
        language: Language,
        ledger: Option<Purpose>,
    ) -> Runtime<'a> {
        let rules = self.strategy.rules(language);
        let recipe = Recipe { language, rules, basis: self.basis, optimize: self.optimize };
        let (max_heap, is_normal) = (self.heap_limit(), self.is_normal(language));
        let &Self { gc_stress, io, jit, perf_map, .. } = self;
        let setup = Setup { max_heap, gc_stress, is_normal, io, jit, perf_map };
        Runtime::new(arenas, recipe, setup, ledger).watching(&self.watch)
    }

    /// The same options, with one clock that starts now for all that is done with them.
    pub(crate) fn starting_now(&self) -> Self {
        Self { started: Some(Instant::now()), ..self.clone() }
    }

    /// Starts the clock, unless it has started.
    pub(crate) fn budget(&self) -> Budget {
        Budget {
            max_steps: self.max_steps.unwrap_or(u64::MAX),
            max_heap: self.heap_limit(),
            timeout: self.timeout,
            started: self.started.unwrap_or_else(Instant::now),
            excused: self.excused.clone(),
            interrupt: self.interrupt.clone().unwrap_or_default(),
        }
    }

    pub(crate) fn is_normal(&self, language: Language) -> bool {
        self.normal || language.is_pure()
    }

    pub(crate) fn layout(&self, language: Language) -> Layout {
        let normal = self.is_normal(language);
        let is_deep = self.deep || self.take.is_some() || normal || self.format != Format::Source;
        let quote_fields = self.strategy.rules(language).quotes_fields() && !is_deep;
        Layout {
            format: self.format,
            quote_fields,
            normal,
            take: self.take,
            shared: self.shared,
            is_gathered: self.is_gathered,
            is_for_terminal: self.is_for_terminal,
        }
    }
}
