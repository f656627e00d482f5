//! The REPL's definitions, and the machine that holds their values.
//!
//! The machine is thrown away when the strategy changes, or after an error that leaves it unusable.
//! The definitions stay, as terms. Each is loaded into the new machine, and evaluated again if it is
//! strict, when an entry first needs it.

use std::path::Path;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use skink_machine::Scope;

use super::definitions::{Definitions, Id};
use crate::api::{Options, Statistics};
use crate::compile::{Arenas, Binding};
use crate::diagnostic::{ErrorKind, Result};
use crate::runtime::limits::Budget;
use crate::runtime::output::{Layout, Sink};
use crate::runtime::{Observer, Residual, Runtime};
use crate::syntax::{Definition, Kind, Language, Name, Term, alpha_equivalent, free_names};

/// What loading the smallest term costs, in terms.
const LOAD_OVERHEAD: usize = 4;

pub(super) struct Workspace<'a> {
    pub definitions: Definitions<'a>,
    runtime: Runtime<'a>,
    /// The definitions that are in the machine, ready to be used.
    loaded: HashMap<Id, Vec<Binding>>,
    /// Those that an evaluation may have reached.
    touched: HashSet<Id>,
    /// Those that may be loaded and yet have no name in scope.
    pub doubtful: Vec<Id>,
    /// How many terms have been compiled.
    pub compiled: usize,
    /// Whether the compiler was stopped part of the way through a term.
    is_compiling: bool,
    /// A strict definition that the last entry had to stop. If the next is the same, it goes on.
    stopped: Option<(Definition<'a>, Vec<Binding>)>,
}

impl<'a> Workspace<'a> {
    pub fn new(
        arenas: &'a Arenas<'a>,
        language: Language,
        options: &Options,
        definitions: Definitions<'a>,
    ) -> Self {
        Self {
            definitions,
            runtime: options.runtime(arenas, language, None),
            loaded: HashMap::new(),
            touched: HashSet::new(),
            doubtful: Vec::new(),
            compiled: 0,
            is_compiling: false,
            stopped: None,
        }
    }

    /// Makes a definition, unless it is strict and its evaluation fails.
    pub fn define(
        &mut self,
        definition: Definition<'a>,
        file: Option<Rc<Path>>,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Id> {
        let id = self.definitions.add(self.runtime.sources().store, definition, file);
        self.load(vec![id], budget, observer)?;
        self.doubtful.extend(self.definitions.publish(id));
        self.release_hidden();
        Ok(id)
    }

    pub fn print(
        &mut self,
        term: &'a Term<'a>,
        layout: Layout,
        budget: &Budget,
        observer: &mut dyn Observer,
        out: Sink,
    ) -> Result<()> {
        self.forget_stopped();
        let store = self.runtime.sources().store;
        let (aliased, uses) = self.definitions.alias(store, term);
        self.touch(uses.clone());
        self.load(uses, budget, observer)?;
        self.release_hidden();
        self.compiled += LOAD_OVERHEAD + aliased.size_up_to(usize::MAX);
        let graph = self.compile(|runtime| runtime.load(aliased))?;
        if layout.normal {
            self.runtime.free_names = self.definitions.unbound_from(term);
        }
        if layout.is_for_terminal {
            let visible = self
                .definitions
                .all
                .iter_enumerated()
                .filter(|it| self.definitions.is_visible(it.0));
            let functions = visible
                .flat_map(|it| &it.1.aliased.bindings)
                .filter(|it| it.1.as_function().is_some());
            self.runtime.print_by_name(functions.map(|(alias, _)| alias.name).collect());
        }
        self.runtime.print(graph, layout, budget, observer, out)
    }

    /// This evaluates only the strict definitions that a restart has lost.
    pub fn peek(
        &mut self,
        term: &'a Term<'a>,
        width: usize,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<String> {
        let (aliased, uses) = self.definitions.alias(self.runtime.sources().store, term);
        self.load(uses, budget, observer)?;
        self.release_hidden();
        self.compiled += LOAD_OVERHEAD + aliased.size_up_to(usize::MAX);
        self.compile(|runtime| runtime.peek(aliased, width))
    }

    /// Whether the machine is still of use after an error. A full heap would fail the next entry too.
    pub fn survives(&self, error: ErrorKind) -> bool {
        !self.is_compiling && error != ErrorKind::HeapLimit
    }

    /// Gives the totals so far, and starts measuring the peaks afresh.
    pub fn start_measuring(&mut self) -> Statistics {
        self.runtime.machine.forget_peaks();
        self.totals()
    }

    pub fn totals(&self) -> Statistics {
        self.runtime.statistics(Default::default())
    }

    /// How many nodes the definitions keep alive.
    pub fn live_nodes(&mut self) -> u64 {
        self.forget_stopped();
        self.runtime.machine.set_aside();
        self.runtime.machine.collect(Scope::Major);
        self.runtime.machine.heap.survivor_count() as u64
    }

    /// Lets go of the values that have no name in scope. Those that use one keep it alive.
    pub fn release_hidden(&mut self) {
        for id in self.doubtful.drain(..).filter(|&id| !self.definitions.is_visible(id)) {
            let bindings = self.loaded.remove(&id).into_iter().flatten();
            bindings.for_each(|binding| self.runtime.release(binding));
        }
    }

    /// The values of the loaded definitions that may hold work, in at most `allowance` terms.
    pub fn values(
        &mut self,
        allowance: usize,
        budget: &Budget,
    ) -> Option<Residual<Definition<'a>>> {
        self.release_hidden();
        let (mut wanted, mut known, mut with_work) = (Vec::new(), Vec::new(), HashSet::new());
        for (id, kept) in self.definitions.all.iter_enumerated() {
            let has_work = !kept.is_only_code
                && (self.touched.contains(&id)
                    || kept.uses.iter().any(|it| with_work.contains(it)));
            with_work.extend(has_work.then_some(id));
            let bindings = self.loaded.get(&id).into_iter().flatten();
            for ((alias, value), binding) in kept.aliased.bindings.iter().zip(bindings) {
                if has_work {
                    wanted.push((alias.name, binding, value.span));
                } else if kept.is_only_code {
                    known.push((alias.name, binding));
                }
            }
        }
        self.runtime.residual(&wanted, &known, allowance, budget)
    }

    /// Loads what [`Self::values`] gave into a new machine, in place of the definitions' own terms.
    pub fn restore(&mut self, values: &Residual<Definition<'a>>, budget: &Budget) -> Result<()> {
        let ordered = values.ordered.iter().map(|it| (it, false));
        let all = ordered.chain([(&values.recursive, true)]);
        let mut owners = HashMap::<Name, Id>::new();
        for (id, kept) in self.definitions.all.iter_enumerated().filter(|(_, it)| it.is_only_code) {
            owners.extend(kept.aliased.bindings.iter().map(|(alias, _)| (alias.name, id)));
        }
        let terms = all.clone().flat_map(|(it, _)| &it.bindings);
        let used = terms.flat_map(|(_, value)| free_names(value)).filter_map(|it| owners.get(&it));
        self.load(used.copied().collect(), budget, &mut ())?;

        let mut bindings = HashMap::new();
        for (definition, is_group) in all {
            let names = definition.bindings.iter().map(|(binder, _)| binder.name);
            bindings.extend(names.zip(self.bind(definition, is_group, budget, &mut ())?));
        }
        for (id, kept) in self.definitions.all.iter_enumerated() {
            let own = kept.aliased.bindings.iter().map(|(alias, _)| bindings.remove(&alias.name));
            if let Some(own) = own.collect::<Option<_>>() {
                self.loaded.insert(id, own);
                self.touched.insert(id);
            }
        }
        bindings.into_values().for_each(|binding| self.runtime.release(binding));
        self.release_hidden();
        Ok(())
    }

    /// Makes these definitions ready, after any that they need.
    fn load(&mut self, ids: Vec<Id>, budget: &Budget, observer: &mut dyn Observer) -> Result<()> {
        let mut missing = self.definitions.reached(ids, |id| !self.loaded.contains_key(&id));
        missing.retain(|id| !self.loaded.contains_key(id));
        for id in missing {
            budget.check_clock()?;
            let definition = self.definitions.all[id].aliased.clone();
            let bindings =
                self.bind(&definition, definition.bindings.len() > 1, budget, observer)?;
            if bindings.iter().any(|it| it.is_due) {
                self.touch(vec![id]);
            }
            self.loaded.insert(id, bindings);
            self.doubtful.push(id);
        }
        Ok(())
    }

    fn touch(&mut self, ids: Vec<Id>) {
        let reached = self.definitions.reached(ids, |id| !self.touched.contains(&id));
        self.touched.extend(reached);
    }

    /// Compiles a definition, and evaluates it if it is strict.
    fn bind(
        &mut self,
        definition: &Definition<'a>,
        is_group: bool,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Binding>> {
        self.compiled += LOAD_OVERHEAD + definition.size();
        let mut members = definition.bindings.clone();
        if let (Some((earlier, bindings)), [(_, value)]) = (&self.stopped, &mut members[..])
            && let [(binder, same)] = earlier.bindings[..]
            && alpha_equivalent(same, value)
        {
            self.runtime.settle(bindings, budget, observer)?;
            *value = self.runtime.sources().store.term(Kind::Var(binder.name), value.span);
        }
        let bindings = self.compile(|runtime| runtime.define(&members, is_group))?;
        self.forget_stopped();
        if let Err(error) = self.runtime.settle(&bindings, budget, observer) {
            self.stopped = Some((definition.clone(), bindings));
            if !error.kind.is_limit() && error.kind != ErrorKind::Interrupted {
                self.forget_stopped();
            }
            return Err(error);
        }
        Ok(bindings)
    }

    fn forget_stopped(&mut self) {
        let bindings = self.stopped.take().into_iter().flat_map(|(_, bindings)| bindings);
        bindings.for_each(|binding| self.runtime.release(binding));
    }

    fn compile<T>(&mut self, task: impl FnOnce(&mut Runtime<'a>) -> Result<T>) -> Result<T> {
        self.is_compiling = true;
        task(&mut self.runtime).inspect(|_| self.is_compiling = false)
    }
}
