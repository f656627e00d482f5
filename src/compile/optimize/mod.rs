//! `-O`: core to an intermediate form, and the passes that improve it.
//!
//! [`Pipeline::improve`] lists the passes in order. Definitions are optimised one by one, each with
//! those before it at hand. `docs/optimizer.md` follows a program through.

mod captures;
mod convert;
mod demand;
mod effort;
pub(crate) mod form;
mod fuse;
mod lift;
mod print;
mod program;
mod prune;
mod raise;
mod rename;
mod saturate;
mod simplify;
mod sink;
mod specialize;
mod speculate;
#[cfg(test)]
mod tests;
mod verify;
mod walk;
mod workers;

use skink_machine::Definition;

use self::convert::Converter;
use self::effort::Effort;
use self::form::{Atom, End, Function, Statement};
use self::fuse::Fusions;
pub(super) use self::print::print;
pub(super) use self::program::{Defined, Program};
pub(super) use self::prune::Occurrences;
use self::prune::prune;
use self::simplify::{Mode, SMALL, simplify};
use super::core::Expr;
use super::literals::{is_data, is_long_formula};
use super::sources::Sources;

/// How deeply workers may be derived from workers.
const DEEPEST_DERIVATION: usize = 8;
/// The largest function that is inlined in itself.
const LARGEST_UNROLLED: usize = 24;

/// What the language and the strategy allow.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    /// Whether a function can be printed as its source, and so needs a whole descriptor.
    pub prints_functions: bool,
    /// Whether arguments and fields are passed by need.
    pub is_lazy: bool,
    /// Whether the language has nothing but functions.
    pub is_pure: bool,
    /// Whether no result can show how far a closure's captures have been evaluated.
    pub may_run_early: bool,
}

/// A pass that can change a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pass {
    Simplify,
    Specialize,
    RaiseArities,
    LiftLambdas,
    Fuse,
    SinkAllocations,
    HoistEvaluations,
    SplitWorker,
    Unroll,
    SaturateCalls,
    Speculate,
}

#[cfg(test)]
impl Pass {
    pub const ALL: [Self; 11] = [
        Self::Simplify,
        Self::Specialize,
        Self::RaiseArities,
        Self::LiftLambdas,
        Self::Fuse,
        Self::SinkAllocations,
        Self::HoistEvaluations,
        Self::SplitWorker,
        Self::Unroll,
        Self::SaturateCalls,
        Self::Speculate,
    ];
}

/// What has become of some definitions.
#[derive(Default)]
pub(super) struct Batch<'a> {
    /// Those that were optimised, and those that were derived from them.
    pub optimized: Vec<Definition>,
    /// Those that are to be loaded as plain graphs.
    pub graphs: Vec<(Definition, &'a Expr<'a>)>,
    /// How many of those are code: a long formula, or closures that would capture too much.
    pub too_large: usize,
}

impl<'a> Program<'a> {
    pub(super) fn optimize(
        &mut self,
        definitions: &[(Definition, &'a Expr<'a>)],
        roots: &[Definition],
        sources: &mut Sources<'a>,
    ) -> Batch<'a> {
        self.efforts.extend(Effort::share(definitions, roots, self.settings.is_pure));
        self.arities.extend(definitions.iter().filter_map(|&(definition, expr)| {
            Some((Atom::Global(definition), expr.as_function()?.arity as usize))
        }));
        // A worker of an earlier batch may have been freed since.
        self.raised.clear();
        self.tied.clear();
        let (batch, fusions) = Default::default();
        let mut pipeline = Pipeline { program: self, sources, batch, fusions, depth: 0 };
        definitions.iter().for_each(|&(definition, expr)| pipeline.definition(definition, expr));

        pipeline.batch
    }

    /// The last passes, whose work would only hinder inlining. Every definition is known by now.
    pub(super) fn finish(
        &self,
        definition: Definition,
        stored: &Function<'a>,
    ) -> (Function<'a>, Occurrences) {
        let mut function = stored.clone();
        if self.settings.may_run_early && self.efforts[&definition].is_full() {
            let size = function.body.size_up_to(usize::MAX);
            self.allowance.set(200 + size);
            let is_recursive =
                function.body.calls().any(|call| call.function() == Atom::Global(definition));
            // Unrolled, this would select from cells that are not there yet.
            let only_selects = function.body.statements.iter().all(Statement::is_allocation)
                && function.body.statements.iter().any(Statement::is_selector);
            if is_recursive && !only_selects && size <= LARGEST_UNROLLED {
                self.run(Pass::Unroll, &mut function, |it| {
                    simplify(it, self, Mode::Unroll(definition))
                });
            }
            self.run(Pass::Simplify, &mut function, |it| simplify(it, self, Mode::Last));
            self.simplify_with(Effort::FULL, &mut function);
            self.run(Pass::SinkAllocations, &mut function, sink::sink_allocations);
        }
        if !self.settings.is_lazy && !self.settings.is_pure {
            self.run(Pass::SaturateCalls, &mut function, |it| saturate::saturate_calls(it, self));
        }
        if self.settings.may_run_early && !self.settings.is_pure {
            self.run(Pass::Speculate, &mut function, speculate::mark_speculative_thunks);
        }
        let occurrences = prune(&mut function);
        captures::find_captures(&mut function);
        (function, occurrences)
    }

    fn run(
        &self,
        pass: Pass,
        function: &mut Function<'a>,
        run: impl FnOnce(&mut Function<'a>) -> bool,
    ) -> bool {
        let has_changed = run(function);
        self.note(pass, function, has_changed)
    }

    /// Notes what a pass has done, and checks what it has made.
    fn note(&self, pass: Pass, function: &Function<'a>, has_changed: bool) -> bool {
        self.has_fired[pass as usize].update(|before| before || has_changed);
        if cfg!(debug_assertions)
            && let Err(flaw) = verify::verify(function, self)
        {
            panic!("after {pass:?}: {flaw}");
        }
        has_changed
    }

    /// Simplifies until nothing changes, or for long enough.
    fn simplify(&self, function: &mut Function<'a>) {
        self.simplify_with(self.effort, function);
    }

    fn simplify_with(&self, effort: Effort, function: &mut Function<'a>) {
        let round =
            |_: &usize| self.run(Pass::Simplify, function, |it| simplify(it, self, Mode::Plain));
        (0..effort.rounds).take_while(round).for_each(drop);
        prune(function);
    }
}

struct Pipeline<'p, 'a> {
    program: &'p mut Program<'a>,
    sources: &'p mut Sources<'a>,
    batch: Batch<'a>,
    fusions: Fusions<'a>,
    /// How many definitions are being optimised, one for the sake of another.
    depth: usize,
}

impl<'a> Pipeline<'_, 'a> {
    fn definition(&mut self, definition: Definition, expr: &'a Expr<'a>) {
        // As a graph, a path is one that the collector can resolve.
        let is_path = self.program.settings.is_lazy && expr.is_path() && expr.name().is_none();
        let is_graph = is_path || is_data(expr);
        if is_graph || is_long_formula(expr) || expr.is_watched() {
            self.batch.too_large += usize::from(!is_graph);
            return self.batch.graphs.push((definition, expr));
        }
        let size = expr.descendants().count();
        self.program.effort = self.program.efforts[&definition];
        self.fusions.left = self.program.effort.fusions;
        let mut converter = Converter::new(self.program, self.sources);
        let function = converter.definition(expr, size);
        for (generator, name, function) in converter.tied {
            self.program.tied.insert(generator, name);
            self.program
                .allowance
                .set(self.program.effort.allowance(function.body.size_up_to(size)));
            self.derive(name, function);
        }
        let Some(function) = function else {
            self.batch.too_large += 1;
            return self.batch.graphs.push((definition, expr));
        };
        self.program.deepest_tail =
            self.program.deepest_tail.max(program::deepest_tail(&function.body));
        self.program.lambdas.extend(expr.as_function().map(|_| (definition, expr)));
        self.program.allowance.set(self.program.effort.allowance(size));
        self.derive(definition, function);
    }

    fn add(&mut self, definition: Definition) {
        self.batch.optimized.push(definition);
        self.program.efforts.insert(definition, self.program.effort);
    }

    fn may_derive(&self) -> bool {
        self.depth < DEEPEST_DERIVATION && self.program.allowance.get() > 0
    }

    /// Optimises a closed function or thunk, and makes it a definition.
    fn derive(&mut self, definition: Definition, mut function: Function<'a>) {
        self.add(definition);
        if !function.is_thunk() {
            self.program.declare(definition, &function);
        }
        if self.program.settings.may_run_early && !function.is_ghost() {
            self.depth += 1;
            crate::syntax::descend(|| self.improve(definition, &mut function));
            self.depth -= 1;
        }
        match (&function.body.statements[..], &function.body.end) {
            ([], &End::Return(atom, _)) if function.is_thunk() && self.program.is_value(atom) => {
                self.program.definitions.insert(definition, Defined::Alias(atom));
            }
            _ => self.program.define(definition, function),
        }
    }

    /// The passes, in order.
    fn improve(&mut self, definition: Definition, function: &mut Function<'a>) {
        self.program.simplify(function);
        for _ in 0..self.program.effort.turns {
            let mut has_changed = self.run(Pass::Specialize, function, Self::specialize);
            has_changed |= self
                .run(Pass::RaiseArities, function, |this, it| this.raise_arities(definition, it));
            has_changed |= self.run(Pass::LiftLambdas, function, Self::lift_lambdas);
            if !has_changed {
                break;
            }
        }
        for _ in 0..self.program.effort.turns {
            if !self.run(Pass::Fuse, function, |this, it| this.fuse(definition, it)) {
                break;
            }
        }
        self.program.run(Pass::SinkAllocations, function, sink::sink_allocations);
        self.run(Pass::HoistEvaluations, function, |this, it| {
            demand::hoist_evaluations(it, &this.program.supply)
        });
        let has_split = self.split_worker(definition, function);
        self.program.note(Pass::SplitWorker, function, has_split);
    }

    /// Runs a pass, and then the simplifier if there is anything new for it.
    fn run(
        &mut self,
        pass: Pass,
        function: &mut Function<'a>,
        run: impl FnOnce(&mut Self, &mut Function<'a>) -> bool,
    ) -> bool {
        let has_changed = run(self, function);
        if self.program.note(pass, function, has_changed) {
            self.program.simplify(function);
        }
        has_changed
    }

    fn specialize(&mut self, function: &mut Function<'a>) -> bool {
        let has_template = |call: &form::Call| {
            self.program.callee(call.function()).is_some_and(|it| it.template.is_some())
        };
        function.body.calls().any(has_template)
            && simplify(function, self.program, Mode::Specialize)
    }

    /// A function that is inlined anyway needs no wrapper.
    fn split_worker(&mut self, definition: Definition, function: &mut Function<'a>) -> bool {
        let is_recursive = function.body.atoms().any(|atom| atom == Atom::Global(definition));
        if function.is_thunk() || (!is_recursive && function.body.size_up_to(SMALL) <= SMALL) {
            return false;
        }
        let accumulators = demand::accumulators(definition, function);
        let mut name = definition;
        let worker = workers::split_worker(function, &accumulators, &self.program.supply, || {
            name = self.sources.derive_definition(definition);
            Atom::Global(name)
        });
        let Some(mut worker) = worker else { return false };
        let parts = self.program.fused.remove(&definition);
        self.program.fused.extend(parts.map(|parts| (name, parts)));
        self.program.declare(name, &worker);
        self.program.define(definition, function.clone());
        self.program.simplify(&mut worker);
        self.add(name);
        self.program.define(name, worker);
        true
    }
}
