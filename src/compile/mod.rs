//! The compiler. It lowers a term to the core language, as the strategy says. The core then becomes a
//! graph of combinators or, with `-O`, bytecode. Nothing here knows a language's concrete syntax.

mod basis;
mod core;
mod emit;
mod listing;
mod literals;
mod lower;
mod optimize;
mod sources;

use skink_machine::{Definition, Machine, Site, Word};
use typed_arena::Arena;

use self::basis::{Bulk, Classic, Loader};
pub(crate) use self::core::{Expr, Form, Local};
use self::emit::{Entries, emit};
pub(crate) use self::listing::Stage;
pub(crate) use self::lower::label;
use self::lower::{Freedom, Lowering};
#[cfg(test)]
pub(crate) use self::optimize::Pass;
pub(crate) use self::optimize::form::{Atom, Variable};
use self::optimize::{Program, Settings};
pub(crate) use self::sources::{Code, Description, Ghost, Meaning, Origin, Sources, Template};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::{Binary, Binder, Kind, Language, Name, Passing, Rules, Store, Term};

/// A set of combinators to compile to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Basis {
    /// S, K and I alone.
    Ski,
    /// Turner's: also B, C, S', B' and C'.
    Turner,
    /// Turner's with Kiselyov's bulk combinators, which keep code near the size of its source.
    #[default]
    Bulk,
}

impl Basis {
    pub(crate) const ALL: [Self; 3] = [Self::Ski, Self::Turner, Self::Bulk];

    /// The name that `--basis` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ski => "ski",
            Self::Turner => "turner",
            Self::Bulk => "bulk",
        }
    }
}

/// What decides the code that a term compiles to.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub language: Language,
    pub rules: Rules,
    pub basis: Basis,
    pub optimize: bool,
}

/// Owns a program's terms and its core.
#[derive(Default)]
pub(crate) struct Arenas<'a> {
    pub store: Store<'a>,
    core: Arena<Expr<'a>>,
    lists: Arena<&'a Expr<'a>>,
}

/// What a defined name stands for.
pub(crate) struct Binding {
    /// Its graph, which the machine keeps until it is unpinned. A constant has none.
    pub pinned: Option<Definition>,
    /// Whether the strategy is strict, and so the graph must be evaluated before any use of it runs.
    pub is_due: bool,
}

/// Loads terms into one machine.
pub(crate) struct Compiler<'a> {
    lowering: Lowering<'a>,
    basis: Basis,
    optimizer: Option<Program<'a>>,
    entries: Entries,
    /// How many definitions were too large for the optimiser, and run as combinators.
    pub unoptimized: usize,
    /// Comparing functions sees how far their captures are evaluated, so then nothing may run early.
    may_compare_functions: bool,
}

impl<'a> Compiler<'a> {
    pub fn new(arenas: &'a Arenas<'a>, recipe: Recipe) -> Self {
        let Recipe { language, rules, basis, optimize } = recipe;
        let is_lazy = rules == Rules::uniform(Passing::Need);
        let settings = Settings {
            prints_functions: true,
            is_lazy,
            is_pure: language.is_pure(),
            may_run_early: true,
        };
        Self {
            lowering: Lowering::new(arenas, language, rules),
            basis,
            optimizer: optimize
                .then(|| Program::new(settings, Word::truth_values(language.has_booleans()))),
            entries: Entries::new(),
            unoptimized: 0,
            may_compare_functions: false,
        }
    }

    /// Has each function with one of these names tell the host of its calls.
    pub fn watch(&mut self, names: &[String]) {
        self.lowering.watched = names.to_vec();
    }

    pub fn sources_mut(&mut self) -> &mut Sources<'a> {
        &mut self.lowering.sources
    }

    pub fn sources(&self) -> &Sources<'a> {
        &self.lowering.sources
    }

    #[cfg(test)]
    pub fn passes(&self) -> Vec<Pass> {
        let has_fired =
            |&pass: &Pass| self.optimizer.iter().any(|it| it.has_fired[pass as usize].get());
        Pass::ALL.into_iter().filter(has_fired).collect()
    }

    /// Prepares for a stream of input, whose cells are unevaluated under every strategy.
    pub fn expect_input(&mut self) {
        self.lowering.ties_any_lambda = true;
        self.expect_no_printed_functions();
    }

    /// Prepares for a run that prints no function as its source. Only the pure λ-calculus is sure
    /// of that, for elsewhere an error may quote one.
    pub fn expect_no_printed_functions(&mut self) {
        if let Some(optimizer) = self.optimizer.as_mut().filter(|it| it.settings.is_pure) {
            optimizer.settings.prints_functions = false;
        }
    }

    /// The graph of a term, in the scope of the names defined so far.
    pub fn load(&mut self, machine: &mut Machine, term: &'a Term<'a>) -> Result<Word> {
        self.survey(term);
        self.lowering.prepare(term);
        let main = self.lowering.lower(term);
        self.load_core(machine, main)
    }

    /// Binds names for the terms to come, and evaluates nothing. The values of a group may mention
    /// each other; otherwise each sees only those before it.
    pub fn define_all(
        &mut self,
        machine: &mut Machine,
        definitions: &[(Binder<'a>, &'a Term<'a>)],
        is_group: bool,
    ) -> Result<Vec<Binding>> {
        // The terms to come may hold anything. Those already loaded can never be reached from them.
        self.lowering.ties_any_lambda = true;
        self.may_compare_functions |= self.lowering.language.compares_terms();
        let (depth, lowering) = (self.lowering.depth(), &mut self.lowering);
        for &(_, value) in definitions {
            lowering.prepare(value);
        }
        let mut due = is_group.then(|| lowering.define_group(definitions).into_iter());
        let binding = |&(binder, value): &(Binder<'a>, _)| {
            let first = match &mut due {
                Some(due) => due.next().flatten(),
                None => lowering.define(binder, value),
            };
            Binding { pinned: lowering.definition_of(binder.name), is_due: first.is_some() }
        };
        let bindings: Vec<_> = definitions.iter().map(binding).collect();
        let nothing = &Expr { form: Form::Constant(Word::UNIT), site: Site(0) };
        self.load_core(machine, nothing).inspect_err(|_| self.lowering.forget_since(depth))?;
        bindings.iter().filter_map(|binding| binding.pinned).for_each(|it| machine.program.pin(it));
        Ok(bindings)
    }

    /// A site for the nodes that are built for a term without the compiler.
    pub fn site(&mut self, term: &'a Term<'a>) -> Site {
        self.lowering.site(term)
    }

    /// Binds a name to a value that is already in the machine.
    pub fn define_variable(&mut self, machine: &mut Machine, name: Name, value: Word) -> Binding {
        let definition = self.lowering.declare(name);
        machine.program.define(definition, value);
        machine.program.pin(definition);
        Binding { pinned: Some(definition), is_due: false }
    }

    /// Looks for the two things that have effects far from where they stand.
    fn survey(&mut self, term: &'a Term<'a>) {
        let may_be_function = |term: &'a Term<'a>| {
            !matches!(term.bare().kind, Kind::Int(_) | Kind::Bool(_) | Kind::Nil | Kind::Binary(..))
        };
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            match term.kind {
                Kind::Fix(function) if !matches!(function.bare().kind, Kind::Lambda(..)) => {
                    self.lowering.ties_any_lambda = true;
                }
                Kind::Binary(Binary::Equal, left, right)
                    if self.lowering.language.compares_terms() =>
                {
                    self.may_compare_functions |= may_be_function(left) && may_be_function(right);
                }
                _ => {}
            }
            pending.extend(term.children().map(|(_, child)| child));
        }
    }

    fn load_core(&mut self, machine: &mut Machine, main: &'a Expr<'a>) -> Result<Word> {
        let terms = self.sources().sites.len();
        if terms >= Site::LIMIT {
            let message = format!("the program has more than {} terms", Site::LIMIT);
            return Err(Diagnostic::new(ErrorKind::TooLarge, message));
        }
        let shows_work = machine.heap.counts_calls() || machine.program.shows_every_step;
        let freedom = Freedom {
            saves_work: !shows_work && !self.may_compare_functions,
            defines_paths: self.optimizer.is_some(),
            marks_calls: self.optimizer.is_none()
                && machine.heap.has_ledger_for(skink_machine::Purpose::Time),
        };
        let main = self.lowering.select_early(main, freedom);
        let mut definitions = std::mem::take(&mut self.lowering.definitions);
        let main = self.optimize(machine, &mut definitions, main);
        let (is_pure, sources) = (self.lowering.language.is_pure(), &mut self.lowering.sources);
        match self.basis {
            Basis::Bulk => {
                Loader::new(Bulk::default(), machine, sources).program(&definitions, main)
            }
            basis => Loader::new(Classic::new(basis, terms, is_pure), machine, sources)
                .program(&definitions, main),
        }
    }

    /// With `-O`, installs all that it can as bytecode. Leaves the other definitions to the basis, and
    /// gives the expression that the basis is to load in place of `main`.
    fn optimize(
        &mut self,
        machine: &mut Machine,
        definitions: &mut Vec<(Definition, &'a Expr<'a>)>,
        main: &'a Expr<'a>,
    ) -> &'a Expr<'a> {
        let Some(optimizer) = &mut self.optimizer else { return main };
        optimizer.settings.may_run_early = !self.may_compare_functions;
        optimizer.supply.passes_values =
            self.lowering.passes_only_values() && !optimizer.settings.is_pure;
        let main = literals::name_long_arguments(main, &mut self.lowering, definitions);
        let sources = &mut self.lowering.sources;
        let is_name = matches!(main.form, Form::Global(_) | Form::Constant(_));
        let whole = (!is_name).then(|| sources.new_definition(None));
        definitions.extend(whole.map(|whole| (whole, main)));
        let roots = match (whole, main.form) {
            (Some(root), _) | (_, Form::Global(root)) => vec![root],
            // The terms to come may use any definition.
            _ => definitions.iter().map(|it| it.0).collect(),
        };
        let batch = optimizer.optimize(definitions, &roots, sources);
        if emit(&batch.optimized, optimizer, &mut self.entries, machine, sources).is_ok() {
            self.unoptimized += batch.too_large;
            *definitions = batch.graphs;
        } else {
            self.unoptimized += definitions.len();
            for definition in &batch.optimized {
                optimizer.definitions.remove(definition);
                self.entries.remove(definition);
            }
        }
        whole.map_or(main, |whole| self.lowering.expr(Form::Global(whole), main.site))
    }
}
