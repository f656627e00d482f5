//! The loaded program: its definitions and lambdas, its routes, and all the code made for them.

use std::sync::atomic::{AtomicU64, Ordering};

use skink_gc::Edge;

use crate::bytecode::routines::Routine;
use crate::bytecode::{Assembly, Code, Rejected, Shape};
use crate::heap::Heap;
use crate::layout::{
    Atom, Definition, Header, LambdaId, Node, Procedure, Route, Routes, Site, Tag, Variable, Word,
};
use crate::plan::{Combinators, Planner, Plans};
use crate::statics::{Mentions, Signature, Statics};

/// All that has been loaded into a machine, apart from its nodes.
pub struct Program {
    /// Tells it from every other program in the process.
    pub(crate) identity: u64,
    pub(crate) code: Code,
    pub(crate) routes: Routes,
    pub(crate) plans: Plans,
    pub(crate) statics: Statics,
    /// False, then true.
    pub(crate) truth: [Word; 2],
    /// Whether the routes loaded from now on run one rule at a time, as a trace needs.
    pub shows_every_step: bool,
}

impl Program {
    pub(crate) fn new(booleans: bool, is_pure: bool) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let (identity, code) = (MADE.fetch_add(1, Ordering::Relaxed), Code::new(is_pure));
        let (truth, (routes, plans, statics)) = (Word::truth_values(booleans), Default::default());
        Self { identity, code, routes, plans, statics, truth, shows_every_step: false }
    }

    /// The bytecode.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// Installs all these procedures, numbered from [`Code::next_procedure`], or else none.
    pub fn install(&mut self, procedures: Vec<Assembly>) -> Result<(), Rejected> {
        self.code.install(procedures)
    }

    /// The atom for a route.
    pub fn route_atom(&mut self, route: &Route, site: Site) -> Word {
        self.routes.atom(route, site).word()
    }

    /// Builds a route with its parts, to be run by a plan. A profile keeps its `variables`.
    pub fn whole_route(
        &mut self,
        heap: &mut Heap,
        route: &Route,
        parts: &[Word],
        site: Site,
        variables: impl Iterator<Item = Variable>,
    ) -> Word {
        let atom = self.route_atom(route, site);
        match parts
            .split_last()
            .filter(|_| !self.shows_every_step && parts.len() + route.width() == route.arity())
        {
            Some((&last, others)) => {
                let function = heap.apply_all(atom, others, site);
                let whole = heap.add(
                    Node::new(Header::with_code(Tag::Partial, Procedure::ROUTE), function, last),
                    site,
                );
                heap.note(|ledger| ledger.name_variables(whole, variables));
                whole
            }
            None => heap.apply_all(atom, parts, site),
        }
    }

    /// Builds the node of the next source lambda. One that `takes_filler` is given that at once.
    pub fn add_lambda(
        &mut self,
        heap: &mut Heap,
        term: Word,
        signature: Signature,
        mentions: Mentions,
        takes_filler: bool,
        site: Site,
    ) -> Word {
        let number = Word::index(self.statics.lambdas.len());
        self.statics.lambdas.push((signature, mentions));
        let is_planned = heap.node(term).is_some_and(|term| term.is_whole_route());
        let header = |tag| match is_planned {
            true => Header::with_code(tag, Procedure::UNPLANNED),
            false => Header::with_site(tag, site),
        };
        let lambda = heap.add(Node::new(header(Tag::Lambda), term, number), site);
        if takes_filler {
            heap.add(Node::new(header(Tag::Partial), lambda, Word::UNIT), site)
        } else {
            lambda
        }
    }

    /// The route that an atom stands for, if it is one.
    pub fn route_of(&self, atom: Atom) -> Option<Route> {
        self.routes.get(atom)
    }

    /// An atom's name in listings.
    pub fn atom_name(&self, atom: Atom) -> String {
        self.route_of(atom).map_or_else(|| <&str>::from(atom.op()).into(), |it| it.to_string())
    }

    /// Sets a definition's graph.
    pub fn define(&mut self, definition: Definition, graph: Word) {
        let (table, index) = (&mut self.statics.definitions, definition.0 as usize);
        table.resize(table.len().max(index + 1), Word::UNIT);
        table[index] = graph;
        self.statics.young.push(graph);
    }

    /// Keeps a definition whether or not anything mentions it.
    pub fn pin(&mut self, definition: Definition) {
        *self.statics.pinned.entry(definition).or_default() += 1;
    }

    /// Undoes one [`Self::pin`].
    pub fn unpin(&mut self, definition: Definition) {
        if let Some(count @ 2..) = self.statics.pinned.remove(&definition) {
            self.statics.pinned.insert(definition, count - 1);
        }
    }

    /// A definition's graph, or [`Word::UNIT`] once nothing mentions it.
    pub fn definition(&self, definition: Definition) -> Word {
        self.statics.definitions.get(definition.0 as usize).copied().unwrap_or(Word::UNIT)
    }

    /// The number that the next source lambda will have. They count from 0.
    pub fn next_lambda(&self) -> LambdaId {
        LambdaId(self.statics.lambdas.len() as u32)
    }

    /// How a node takes its arguments, if it is a source lambda.
    #[inline(always)]
    pub fn signature_of(&self, lambda: &Node) -> Option<Signature> {
        Some(self.statics.signature(lambda.lambda()?))
    }

    /// What a lambda's source names.
    pub fn mentions(&self, lambda: LambdaId) -> &Mentions {
        &self.statics.lambdas[lambda.0 as usize].1
    }

    /// Every definition's graph.
    pub fn definitions(&self) -> &[Word] {
        &self.statics.definitions
    }

    pub(crate) fn combinators<'m>(&'m self, heap: &'m Heap) -> Combinators<'m> {
        Combinators { heap, routes: &self.routes, statics: &self.statics }
    }

    pub(crate) fn plan_for(&mut self, heap: &Heap, shape: Shape) -> Procedure {
        let Self { routes, statics, .. } = self;
        self.plans.procedure(shape, Combinators { heap, routes, statics }, &mut self.code)
    }

    /// A function's procedure. One that the loader or the reducer has built is now given its plan.
    fn code_of_function(&mut self, heap: &mut Heap, function: Word) -> Option<Procedure> {
        let node = heap.node(function)?;
        match node.code()? {
            Procedure::ROUTE => return None,
            Procedure::UNPLANNED => {}
            procedure => return Some(procedure),
        }
        let (mut code, mut held) = (function, 0);
        while let Some(link) = heap.node_of(code, Tag::Partial).filter(|it| !it.is_whole_route()) {
            (code, held) = (link.left(), held + 1);
        }
        let callee = self.combinators(heap).callee(code).filter(|it| it.code == code)?;
        let taken = (callee.arity as u32).checked_sub(held).filter(|&taken| taken > 0)?;
        let procedure = self.plan_for(heap, Shape { code, held, taken });
        heap.slot(function.pointer()).set_header(Header::with_code(node.tag(), procedure));
        Some(procedure)
    }

    /// The address of a procedure, which is planned now if it is a plan that has never run.
    #[inline(always)]
    pub(crate) fn entry_of(&mut self, heap: &Heap, procedure: Procedure) -> usize {
        match self.code.entries[procedure.index()].address {
            0 => self.plan_now(heap, procedure),
            address => address as usize,
        }
    }

    #[cold]
    fn plan_now(&mut self, heap: &Heap, procedure: Procedure) -> usize {
        if let Some(shape) = self.code.shape(procedure) {
            // A plan with too many registers is made again, to apply just one rule.
            let has_room = [true, false].into_iter().any(|unfolds| {
                let Self { routes, statics, plans, code, truth, .. } = self;
                let graph = Combinators { heap, routes, statics };
                let plan = Planner::new(graph, plans, code, *truth).plan(shape, unfolds);
                plan.and_then(|plan| code.install_plan(procedure, plan)).is_ok()
            });
            if !has_room {
                return self.code.addresses(Procedure::UNPLANNED).start;
            }
        }
        self.code.addresses(procedure).start
    }

    /// Makes sure that a function has code for so many arguments, unless only the reducer can apply it.
    pub(crate) fn derive(&mut self, heap: &mut Heap, function: Word, count: usize) -> Option<()> {
        let procedure = self.code_of_function(heap, function)?;
        if self.code.appliers[procedure.index()][count - 1] == Routine::Derive.of(count) {
            match self.code.shape(procedure) {
                Some(shape) => {
                    let variant = self.plan_for(heap, Shape { taken: count as u32, ..shape });
                    self.code.appliers[procedure.index()][count - 1] = variant;
                }
                None => self.code.derive_variant((procedure, count)),
            }
        }
        Some(())
    }
}
