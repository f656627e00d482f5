//! The ledger is an optional record of a run: which expression made each node, how many calls and
//! operations there were, and what is running. The interpreter is compiled with and without it, and
//! native code for the ledger at hand, so a plain run pays nothing.

use hashbrown::HashMap;

use super::Heap;
use super::beacon::{Activity, Beacon};
use crate::layout::{Node, Site, Variable, Word};

/// What a ledger is kept for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// The site of every node.
    #[default]
    Profile,
    /// Calls and operations too, at the price of a node for each selection that the collector makes.
    Count,
    /// The calls of each lambda, the allocation of each site, and the beacon. The code is that of a plain
    /// run, and only the program's own nodes have sites.
    Time,
}

/// Source-level counts, and the site of every node.
#[derive(Debug, Default)]
pub struct Ledger {
    pub(crate) purpose: Purpose,
    /// A `fix` takes back its call before the lambda counts it, so this may dip below zero.
    pub(crate) calls: i64,
    pub(crate) operations: u64,
    /// A site, and flags above it that last until the slot is used for something else.
    site_by_slot: Vec<u32>,
    allocated_by_site: Vec<u64>,
    digit_bytes_by_site: Vec<u64>,
    /// By the site of a lambda, the times that it had all its arguments.
    calls_by_site: Vec<u64>,
    beacon: Beacon,
    /// A number for the line that each site is on.
    line_by_site: Vec<u32>,
    /// In a profile, the variables of each whole route.
    variables: HashMap<Word, Box<[Variable]>>,
    /// Stand-ins that [`Heap::mention`] made.
    pub(crate) mentions: Vec<Word>,
    /// Each definition's graph for as long as that is alive, even if nothing names it any more.
    pub(crate) definitions: Vec<Word>,
}

const IS_PROGRAM: u32 = 1 << 31;
const IS_VISITED: u32 = 1 << 30;

impl Ledger {
    /// The part of a slot's entry that is its site.
    pub(crate) const SITE_BITS: u32 = !(IS_PROGRAM | IS_VISITED);

    /// A row is counted as the nodes that take the same room.
    pub(crate) const ROW_NODES: u64 = skink_gc::NODES_PER_ROW as u64;

    /// An empty ledger.
    pub fn new(purpose: Purpose) -> Self {
        Self { purpose, ..Self::default() }
    }

    #[inline(always)]
    pub(crate) fn counts_calls(&self) -> bool {
        self.purpose == Purpose::Count
    }

    #[inline(always)]
    pub(crate) fn is_timed(&self) -> bool {
        self.purpose == Purpose::Time
    }

    /// In a time profile, notes that the lambda at a site has all its arguments.
    #[inline(always)]
    pub(crate) fn count_call(&mut self, lambda: Site) {
        if self.is_timed() {
            *entry(&mut self.calls_by_site, lambda.0 as usize) += 1;
        }
    }

    /// The calls of each lambda, indexed by site. The code of `-O` does not count them.
    pub fn calls_by_site(&self) -> &[u64] {
        &self.calls_by_site
    }

    #[cfg(feature = "native")]
    pub(crate) fn beacon(&self) -> &Beacon {
        &self.beacon
    }

    #[cfg(feature = "native")]
    pub(crate) fn line_of(&self, site: Site) -> Option<u32> {
        self.line_by_site.get(site.0 as usize).copied()
    }

    /// Makes room for so many slots and sites. Gives the addresses of the tables that native code writes
    /// to: the site of each slot, and the allocation and the calls of each site.
    #[cfg(feature = "native")]
    pub(crate) fn lend(&mut self, slots: usize, last_site: Site) -> [usize; 3] {
        entry(&mut self.allocated_by_site, last_site.0 as usize);
        match self.purpose {
            Purpose::Time => _ = entry(&mut self.calls_by_site, last_site.0 as usize),
            _ => _ = entry(&mut self.site_by_slot, slots),
        }
        [
            self.site_by_slot.as_mut_ptr().expose_provenance(),
            self.allocated_by_site.as_mut_ptr().expose_provenance(),
            self.calls_by_site.as_mut_ptr().expose_provenance(),
        ]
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

    /// Arguments taken by source lambdas. The code of `-O` does not count them.
    pub fn calls(&self) -> u64 {
        self.calls.max(0).cast_unsigned()
    }

    /// Arithmetic, comparisons, logic, heads, tails and `isnil`s. The code of `-O` does not count them.
    pub fn operations(&self) -> u64 {
        self.operations
    }

    /// The expression that made a node.
    #[inline(always)]
    pub fn site_of(&self, node: Word) -> Site {
        Site(self.entry_of(node) & Self::SITE_BITS)
    }

    /// Whether a node was there at [`Heap::finish_loading`], and has not become data since.
    #[inline(always)]
    pub fn is_program(&self, node: Word) -> bool {
        self.entry_of(node) & IS_PROGRAM != 0
    }

    #[inline(always)]
    fn entry_of(&self, node: Word) -> u32 {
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
        self.is_running_timed()
            || skink_gc::fallibly(|| self.site_by_slot.try_reserve(slots)).is_ok()
    }

    /// Whether a time profile has finished loading, and so needs no more sites of nodes.
    #[inline(always)]
    fn is_running_timed(&self) -> bool {
        !self.line_by_site.is_empty()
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
        if self.is_running_timed() {
            return *entry(&mut self.allocated_by_site, site.0 as usize) += 1;
        }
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

    /// Only a time profile has rows.
    #[inline(always)]
    pub(crate) fn record_row(&mut self, site: Site) {
        *entry(&mut self.allocated_by_site, site.0 as usize) += Self::ROW_NODES;
    }

    /// When a thunk takes over the update of one that waits for it, each node goes on as the other.
    #[inline(always)]
    pub(crate) fn exchange(&mut self, thunks: [Word; 2]) {
        if let [Some(first), Some(second)] = thunks.map(Word::slot)
            && !self.is_timed()
        {
            self.site_by_slot.swap(first, second);
        }
    }

    /// Charges a node to the expression whose value has overwritten it.
    #[inline(always)]
    pub(crate) fn transfer(&mut self, node: Word, site: Site) {
        if !self.is_timed() {
            let earlier = self.site_of(node);
            self.allocated_by_site[earlier.0 as usize] -= 1;
            self.record(node, site);
        }
    }
}

#[inline(always)]
fn entry<T: Default + Clone>(table: &mut Vec<T>, index: usize) -> &mut T {
    if index >= table.len() {
        std::hint::cold_path();
        table.resize(index + 1, T::default());
    }
    &mut table[index]
}

impl Heap {
    /// The ledger, if the machine keeps one.
    pub fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, entry: impl FnOnce(&mut Ledger)) {
        if let Some(ledger) = &mut self.ledger {
            entry(ledger);
        }
    }

    #[inline(always)]
    pub(crate) fn set_beacon(&mut self, activity: Activity) {
        self.note(|ledger| ledger.beacon.set(activity));
    }

    /// Starts a time profile of the program that has just been loaded. Native code tells two sites
    /// apart only if their `lines` differ. The first is that of site 0.
    pub fn start_timing(&mut self, lines: Vec<u32>) -> Beacon {
        self.note(|ledger| ledger.line_by_site = lines);
        self.ledger.as_ref().map(|ledger| ledger.beacon.clone()).unwrap_or_default()
    }

    /// Whether the ledger is kept for this purpose.
    pub fn has_ledger_for(&self, purpose: Purpose) -> bool {
        self.ledger.as_ref().is_some_and(|ledger| ledger.purpose == purpose)
    }

    #[inline(always)]
    pub(crate) fn allocate_at(&mut self, node: Node, site: Site) -> Word {
        let word = self.allocate(node);
        self.note(|ledger| ledger.record(word, site));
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
}
