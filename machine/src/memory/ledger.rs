//! The ledger is an optional record of a run: which expression made each node, and how many calls and
//! operations there were. Each loop is compiled with and without it, so a plain run pays nothing.

use hashbrown::HashMap;
use skink_gc::Edge;

use crate::layout::{Node, Signature, Site, Tag, Variable, Word};
use crate::machine::Machine;

/// What a ledger is kept for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The site of every node.
    Profile,
    /// Calls and operations too, at the price of a node for each selection that the collector makes.
    Count,
}

/// Source-level counts, and the site of every node.
#[derive(Debug)]
pub struct Ledger {
    pub(crate) purpose: Purpose,
    /// A `fix` takes back its call before the lambda counts it, so this may dip below zero.
    pub(crate) calls: i64,
    pub(crate) operations: u64,
    /// A site, and flags above it that last until the slot is used for something else.
    site_by_slot: Vec<u32>,
    allocated_by_site: Vec<u64>,
    digit_bytes_by_site: Vec<u64>,
    /// In a profile, the variables of each whole route.
    variables: HashMap<Word, Box<[Variable]>>,
    /// Stand-ins that [`Machine::mention`] made.
    pub(crate) mentions: Vec<Word>,
    /// Each definition's graph for as long as that is alive, even if nothing names it any more.
    pub(crate) definitions: Vec<Word>,
}

const IS_PROGRAM: u32 = 1 << 31;
const IS_VISITED: u32 = 1 << 30;

impl Ledger {
    /// An empty ledger.
    pub fn new(purpose: Purpose) -> Self {
        Self {
            purpose,
            calls: 0,
            operations: 0,
            site_by_slot: Vec::new(),
            allocated_by_site: Vec::new(),
            digit_bytes_by_site: Vec::new(),
            variables: HashMap::new(),
            mentions: Vec::new(),
            definitions: Vec::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn counts_calls(&self) -> bool {
        self.purpose == Purpose::Count
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, calls: i64, operations: u64) {
        self.calls += calls;
        self.operations += operations;
    }

    pub(crate) fn name_variables(
        &mut self,
        route: Word,
        variables: impl Iterator<Item = Variable>,
    ) {
        /// More would make the table quadratic in the program.
        const MOST_NAMES: usize = 64;
        if self.purpose == Purpose::Profile {
            self.variables.insert(route, variables.take(MOST_NAMES).collect());
        }
    }

    /// The first variables of a whole route.
    pub(crate) fn variables_of(&self, route: Word) -> &[Variable] {
        self.variables.get(&route).map_or(&[], |variables| variables)
    }

    /// The expression whose thunk is made by passing variables to this piece of the program.
    pub(crate) fn site_of_code(&self, code: Word) -> Option<Site> {
        let own = code.as_atom().map_or_else(|| self.site_of(code), |atom| atom.site());
        Some(own).filter(|&site| site != Site::default())
    }

    /// The bytes of large integers' digits ever allocated, indexed by site.
    pub fn digit_bytes_by_site(&self) -> &[u64] {
        &self.digit_bytes_by_site
    }

    pub(crate) fn record_digits(&mut self, bytes: usize, site: Site) {
        *entry(&mut self.digit_bytes_by_site, site.0 as usize) += bytes as u64;
    }

    /// Arguments taken by source lambdas. Bytecode does not count them.
    pub fn calls(&self) -> u64 {
        self.calls.max(0).cast_unsigned()
    }

    /// Arithmetic, comparisons, logic, heads, tails and `isnil`s. Bytecode does not count them.
    pub fn operations(&self) -> u64 {
        self.operations
    }

    /// The expression that made a node.
    #[inline(always)]
    pub fn site_of(&self, node: Word) -> Site {
        Site(self.line_of(node) & !(IS_PROGRAM | IS_VISITED))
    }

    /// Whether a node was there at [`Machine::finish_loading`], and has not become data since.
    #[inline(always)]
    pub fn is_program(&self, node: Word) -> bool {
        self.line_of(node) & IS_PROGRAM != 0
    }

    #[inline(always)]
    fn line_of(&self, node: Word) -> u32 {
        node.slot().and_then(|slot| self.site_by_slot.get(slot)).copied().unwrap_or(0)
    }

    /// More than any node's slot.
    pub fn slots(&self) -> usize {
        self.site_by_slot.len()
    }

    /// The graph of every definition, or [`Word::UNIT`] for those that have been freed.
    pub fn definitions(&self) -> &[Word] {
        &self.definitions
    }

    /// Whether so many more slots can be recorded without asking the system for more.
    pub(crate) fn try_reserve(&mut self, slots: usize) -> bool {
        skink_gc::fallibly(|| self.site_by_slot.try_reserve(slots)).is_ok()
    }

    pub(crate) fn mark_program(&mut self) {
        self.site_by_slot.iter_mut().for_each(|line| *line |= IS_PROGRAM);
    }

    pub(crate) fn visit(&mut self, slot: usize) -> bool {
        let line = &mut self.site_by_slot[slot];
        std::mem::replace(line, *line | IS_VISITED) & IS_VISITED != 0
    }

    /// Nodes allocated, indexed by site.
    pub fn allocated_by_site(&self) -> &[u64] {
        &self.allocated_by_site
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, node: Word, site: Site) {
        let slot = node.slot().unwrap_or(0);
        match (self.allocated_by_site.get_mut(site.0 as usize), self.site_by_slot.get_mut(slot)) {
            (Some(allocated), Some(line)) => (*allocated, *line) = (*allocated + 1, site.0),
            _ => self.grow_and_record(slot, site),
        }
    }

    #[cold]
    #[inline(never)]
    fn grow_and_record(&mut self, slot: usize, site: Site) {
        *entry(&mut self.allocated_by_site, site.0 as usize) += 1;
        *entry(&mut self.site_by_slot, slot) = site.0;
    }

    /// Charges a node to the expression whose value has overwritten it.
    #[inline(always)]
    pub(crate) fn transfer(&mut self, node: Word, site: Site) {
        let earlier = self.site_of(node);
        self.allocated_by_site[earlier.0 as usize] -= 1;
        self.record(node, site);
    }
}

fn entry<T: Default + Clone>(table: &mut Vec<T>, index: usize) -> &mut T {
    if index >= table.len() {
        table.resize(index + 1, T::default());
    }
    &mut table[index]
}

impl Machine {
    /// The ledger, if the machine keeps one.
    pub fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    #[inline(always)]
    pub(crate) fn note<const LEDGER: bool>(&mut self, entry: impl FnOnce(&mut Ledger)) {
        if LEDGER && let Some(ledger) = &mut self.ledger {
            entry(ledger);
        }
    }

    #[inline(always)]
    pub(crate) fn allocate<const LEDGER: bool>(&mut self, node: Node, site: Site) -> Word {
        let word = self.heap.allocate(node);
        self.note::<LEDGER>(|ledger| ledger.record(word, site));
        word
    }

    /// The expression whose thunk is made by passing variables to this piece of the program.
    #[inline(always)]
    pub fn site_of_code(&self, code: Word, parent: Site) -> Site {
        self.ledger.as_ref().and_then(|ledger| ledger.site_of_code(code)).unwrap_or(parent)
    }

    /// Whether the run counts calls and operations.
    #[inline(always)]
    pub fn counts_calls(&self) -> bool {
        self.ledger.as_ref().is_some_and(Ledger::counts_calls)
    }

    /// Counts the arguments on the spine that a lambda takes for the first time.
    pub(crate) fn count_calls(&mut self, signature: Signature) {
        for index in signature.captures..signature.arity.min(self.stack.arguments()) {
            let application = self.heap.slot(self.stack.application(index).pointer());
            if !application.is(Tag::Partial) {
                if index + 1 < signature.arity {
                    application.retag(Tag::Partial);
                }
                self.note::<true>(|ledger| ledger.calls += 1);
            }
        }
    }
}
