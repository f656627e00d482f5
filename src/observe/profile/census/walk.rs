//! The full census: a walk from the roots, which finds what keeps each node alive.
//!
//! A node belongs to the first retainer that reaches it. Definitions go first, then the stack from
//! its oldest frame up: of all that hold a node, that one is likely to hold it longest. Memo tables go
//! last, since they would give it up. Where the way leads through a closure or a thunk, what lies beyond
//! belongs to the variable that it captured.
//!
//! The walk also looks for two shapes. A *chain* is a thunk that holds an earlier thunk of the same
//! expression, and so on. A *stream* is a long list whose end is still unevaluated.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use index_vec::IndexVec;
use skink_machine::{
    Holder, Ledger, Machine, Site, Tag, Variable, Word, fallibly, release_freed_memory,
};

use super::groups::{GroupId, Groups, summarise};
use super::{Class, Group, History, Kind, RetainerKey, Sites};
use crate::compile::{Local, Sources};
use crate::observe::profile::sampler::Moment;

/// Thunks of one expression are a chain when this many hold one another.
const LEAST_CHAIN: u32 = 4;

/// Between two links of a chain there may be this many other thunks, or frames of the stack.
const LONGEST_LINK: usize = 8;

/// A list must have this many cells to count as a stream.
const LEAST_STREAM: u8 = 32;

/// Only so many of the latest thunks are remembered. A chain's links are met close together.
const REMEMBERED_THUNKS: usize = 1 << 16;

/// A table of fewer entries grows without a look at the limits.
const SMALL_TABLE: usize = 1 << 12;

/// Gives the groups, and the path from a root to the most that one retainer keeps. It gives nothing if
/// what it has still to visit does not fit beside the heap.
pub(super) fn walk(
    Moment { machine, dropped, .. }: Moment,
    sources: &Sources,
    sites: &Sites,
    history: &mut History,
) -> Option<(Vec<Group>, Vec<Group>)> {
    let mut walk = Walk::new(machine, sources, sites, history);
    walk.definitions();
    walk.stack();
    for &(root, variable) in dropped.iter().rev() {
        let running = RetainerKey::Holder(Holder::Running(Site::default()));
        walk.reach(root, Way::from(walk.named(variable).unwrap_or(running), None));
    }
    walk.tables();
    for definition in sources.definitions() {
        walk.reach(machine.program.definition(definition), Way::from(RetainerKey::Other, None));
    }
    if walk.is_given_up {
        return None;
    }
    let groups = walk.groups.close();
    let path = path_to_largest(&groups, &walk.parents);
    Some((summarise(groups), path))
}

/// Makes room for one more entry, unless the table and so many other bytes would then not fit. If it
/// moves, its old place goes back to the system.
#[inline(always)]
fn try_grow<T>(table: &mut Vec<T>, machine: &Machine, other_bytes: usize) -> bool {
    let length = table.len();
    length < table.capacity().max(SMALL_TABLE)
        || (machine.check_room(other_bytes + length / 4 * 5 * size_of::<T>()).is_ok()
            && fallibly(|| table.try_reserve_exact(length / 4))
                .inspect(|()| release_freed_memory())
                .is_ok())
}

/// What the walk knows of the way from a root to a node.
#[derive(Clone, Copy)]
struct Way {
    retainer: RetainerKey,
    /// The group of the node that points here.
    parent: Option<GroupId>,
    chain: Option<Site>,
    /// The nearest thunk on the way.
    thunk: Option<PassedId>,
    /// The site of the thunk or closure of which this node may be one more piece.
    piece_of: Option<Site>,
    /// Which field of a cell leads here, and how many cells in a row were left by that field.
    field: u8,
    cells: u8,
}

impl Way {
    fn from(retainer: RetainerKey, parent: Option<GroupId>) -> Self {
        Self { retainer, parent, chain: None, thunk: None, piece_of: None, field: 0, cells: 0 }
    }
}

/// How many thunks the walk had passed before this one, on its way from the same root.
type PassedId = u32;

/// A thunk that the walk has passed.
struct Passed {
    site: Site,
    above: Option<PassedId>,
    /// How many thunks of its site hold one another, down to this one.
    links: u32,
}

struct Walk<'w, 'a> {
    sources: &'w Sources<'a>,
    machine: &'w Machine,
    ledger: &'w Ledger,
    sites: &'w Sites,
    history: &'w mut History,
    /// The slots that have been reached, but for those of `named`.
    reached: FixedBitSet,
    /// The slots that hold the graphs of definitions, and the group of each.
    named: FixedBitSet,
    named_groups: HashMap<usize, GroupId>,
    groups: Groups,
    /// For each group, the one through which it was first reached.
    parents: IndexVec<GroupId, Option<GroupId>>,
    /// A ring of the latest thunks, and how many there have been.
    thunks: Vec<Passed>,
    passed: PassedId,
    /// Nodes that have been reached, and are yet to be counted.
    pending: Vec<(Word, Way)>,
    captures: Vec<(Word, Variable)>,
    /// The memory of the stack's roots.
    root_bytes: usize,
    is_given_up: bool,
}

impl<'w, 'a> Walk<'w, 'a> {
    fn new(
        machine: &'w Machine,
        sources: &'w Sources<'a>,
        sites: &'w Sites,
        history: &'w mut History,
    ) -> Self {
        let ledger = machine.heap.ledger().expect("a profile is run with a ledger");
        let (named_groups, parents, thunks, pending, captures) = Default::default();
        let [reached, named] = [ledger.slots(); 2].map(FixedBitSet::with_capacity);
        let groups = Groups::new();
        Self {
            sources,
            machine,
            ledger,
            sites,
            history,
            reached,
            named,
            named_groups,
            groups,
            parents,
            thunks,
            pending,
            captures,
            passed: 0,
            root_bytes: 0,
            is_given_up: false,
        }
    }

    /// Each definition keeps its own graph, so all are set aside before any is followed.
    fn definitions(&mut self) {
        let (mut roots, sources) = (Vec::new(), self.sources);
        let graphs = sources.definitions().zip(self.ledger.definitions());
        for (definition, &graph) in graphs.filter(|&(it, _)| sources.is_named(it)) {
            if let (Some(slot), Some(node)) = (graph.slot(), self.machine.heap.node(graph))
                && !self.named.put(slot)
            {
                let retainer = RetainerKey::Definition(definition);
                let (site, kind) = self.sites.classify(self.ledger, graph, node);
                let group = self.groups.id(Class { site, kind, retainer, chain: None });
                self.note_parent(group, None);
                self.named_groups.insert(slot, group);
                roots.push((graph, Way::from(retainer, None)));
            }
        }
        self.pending.extend(roots.into_iter().rev());
        self.drain();
    }

    fn stack(&mut self) {
        let mut roots = Vec::new();
        let (mut latest_chain, mut frames_since) = (None, 0);
        let is_chain: FixedBitSet =
            self.history.chains.iter().map(|site| site.0 as usize).collect();
        self.machine.for_each_frame(|frame| {
            let (site, retainer) = (frame.holder.site(), RetainerKey::Holder(frame.holder));
            let sites = frame.thunk.map(|it| self.ledger.site_of(it)).into_iter().chain([site]);
            let mut sites = sites.map(|it| self.sites.whole(it));
            match sites.find(|it| is_chain.contains(it.0 as usize)) {
                Some(chain) => (latest_chain, frames_since) = (Some(chain), 0),
                None => frames_since += 1,
            }
            let is_evaluating_chain = frames_since < LONGEST_LINK && frame.holder != Holder::Host;
            let chain = latest_chain.filter(|_| is_evaluating_chain);
            let class = Class { site, kind: Kind::Stack, retainer, chain };
            let group = self.groups.add_stack(class, frame.words);
            self.note_parent(group, None);

            let held =
                frame.roots.iter().copied().chain(frame.thunk.map(|it| (it, Variable::NONE)));
            for (word, variable) in held {
                if word.slot().is_some_and(|slot| !self.reached[slot]) {
                    let retainer = self.named(variable).unwrap_or(retainer);
                    self.is_given_up = self.is_given_up || !try_grow(&mut roots, self.machine, 0);
                    roots.extend((!self.is_given_up).then_some((word, retainer, group, chain)));
                }
            }
        });
        self.root_bytes = size_of_val(&roots[..]);
        for (root, retainer, frame, chain) in roots.into_iter().rev() {
            self.reach(root, Way { chain, ..Way::from(retainer, Some(frame)) });
        }
    }

    fn tables(&mut self) {
        for (entry, bytes) in self.machine.heap.memo_entries() {
            let site = self.ledger.site_of(entry[0]);
            let retainer = RetainerKey::Table(site);
            let group = self
                .groups
                .add_bytes(Class { site, kind: Kind::Table, retainer, chain: None }, bytes);
            self.note_parent(group, None);
            // Of its key, an entry holds only the large integers.
            let integers = entry.iter().filter(|&&it| self.machine.heap.digit_bytes(it) > 0);
            for &word in integers.chain(entry.last()) {
                self.reach(word, Way::from(retainer, Some(group)));
            }
        }
    }

    /// The retainer for a variable of a call, unless the compiler made that variable up.
    fn named(&self, variable: Variable) -> Option<RetainerKey> {
        let local = Local(variable.0);
        match local.definition() {
            Some(it) => self.sources.is_named(it).then_some(RetainerKey::Definition(it)),
            None => self.sources.variable(local).map(|_| RetainerKey::Variable(variable)),
        }
    }

    fn reach(&mut self, root: Word, way: Way) {
        self.follow(root, way);
        self.drain();
        self.thunks.clear();
        self.passed = 0;
    }

    fn drain(&mut self) {
        while let Some((word, way)) = self.pending.pop().filter(|_| !self.is_given_up) {
            self.visit(word, way);
        }
    }

    /// Puts a node in line to be counted, unless it has been reached before.
    #[inline(always)]
    fn follow(&mut self, word: Word, way: Way) {
        match word.slot() {
            Some(slot) if self.named[slot] => self.note_holder(slot, way),
            Some(slot) if !self.reached.put(slot) => {
                if !self.is_given_up && try_grow(&mut self.pending, self.machine, self.root_bytes) {
                    self.pending.push((word, way));
                } else {
                    self.is_given_up = true;
                }
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn visit(&mut self, word: Word, mut way: Way) {
        let node = self.machine.heap.node(word).unwrap_or_default();
        let (site, kind) = self.sites.classify(self.ledger, word, node);
        let whole = self.sites.whole(site);
        let is_piece = node.is(Tag::Plain) || way.piece_of == Some(whole);
        if kind == Kind::Thunk && !is_piece && (!node.is(Tag::App) || self.sites.is_delayed(whole))
        {
            self.pass_thunk(whole, &mut way);
        }
        let class = Class { site, kind, retainer: way.retainer, chain: way.chain };
        let group = self.groups.add_node(class, self.machine, word);
        self.note_parent(group, way.parent);

        let way = Way { parent: Some(group), piece_of: None, ..way };
        if kind == Kind::Pair {
            self.follow_field(whole, 1, node.right(), way);
            return self.follow_field(whole, 0, node.left(), way);
        }
        if !is_piece && matches!(kind, Kind::Thunk | Kind::PartialApplication) {
            self.follow_captures(word, kind, whole, way);
        }
        let way = Way { cells: 0, ..way };
        let is_spine = matches!(node.tag(), Tag::App | Tag::Partial | Tag::Delayed);
        self.follow(node.right(), way);
        self.follow(node.left(), Way { piece_of: is_spine.then_some(whole), ..way });
    }

    /// Notes a thunk on the way, and the chain that it may lengthen.
    fn pass_thunk(&mut self, site: Site, way: &mut Way) {
        let passed = |id: Option<PassedId>| {
            let id = id.filter(|&id| (self.passed - id) as usize <= REMEMBERED_THUNKS)?;
            self.thunks.get(id as usize % REMEMBERED_THUNKS)
        };
        let above = std::iter::successors(passed(way.thunk), |it| passed(it.above));
        let earlier = above.take(LONGEST_LINK).find(|it| it.site == site);
        let links = earlier.map_or(1, |it| it.links + 1);
        let thunk = Passed { site, above: way.thunk.replace(self.passed), links };
        match self.thunks.get_mut(self.passed as usize % REMEMBERED_THUNKS) {
            Some(oldest) => *oldest = thunk,
            None => self.thunks.push(thunk),
        }
        self.passed += 1;
        if links >= LEAST_CHAIN && way.chain.replace(site) != Some(site) {
            self.history.chains.insert(site);
        }
    }

    #[inline(always)]
    fn follow_field(&mut self, cell: Site, field: u8, word: Word, way: Way) {
        let cells = if field == way.field { way.cells.saturating_add(1) } else { 1 };
        if cells >= LEAST_STREAM && self.machine.heap.node(word).is_some_and(|it| !it.is_value()) {
            self.history.streams.insert(cell);
        }
        self.follow(word, Way { field, cells, ..way });
    }

    fn follow_captures(&mut self, word: Word, kind: Kind, whole: Site, way: Way) {
        let mut captures = std::mem::take(&mut self.captures);
        let source = self.machine.for_each_capture(word, |it, name| captures.push((it, name)));
        let source = source.unwrap_or(whole);
        for (field, (capture, variable)) in captures.drain(..).enumerate() {
            let retainer = match kind {
                Kind::Thunk if self.is_thunk(capture) => way.retainer,
                Kind::Thunk => RetainerKey::Thunk(source, variable),
                _ if self.sites.is_field(source, variable) => {
                    self.follow_field(whole, field as u8, capture, way);
                    continue;
                }
                _ => RetainerKey::Closure(source, variable),
            };
            self.follow(capture, Way { retainer, cells: 0, ..way });
        }
        self.captures = captures;
    }

    fn is_thunk(&self, word: Word) -> bool {
        self.machine.heap.node(word).is_some_and(|node| !node.is_value() || node.is(Tag::Delayed))
    }

    #[inline(always)]
    fn note_parent(&mut self, group: GroupId, parent: Option<GroupId>) {
        if group == self.parents.next_idx() {
            self.parents.push(parent);
        }
    }

    /// Remembers the first group that points at a definition from outside it.
    #[inline(never)]
    fn note_holder(&mut self, slot: usize, way: Way) {
        let definition = self.named_groups[&slot];
        let is_outside =
            ![self.groups.class(definition).retainer, RetainerKey::Other].contains(&way.retainer);
        if is_outside && self.parents[definition].is_none() {
            self.parents[definition] = way.parent;
        }
    }
}

fn path_to_largest(
    groups: &IndexVec<GroupId, Group>,
    parents: &IndexVec<GroupId, Option<GroupId>>,
) -> Vec<Group> {
    let mut totals: HashMap<RetainerKey, u64> = HashMap::new();
    for group in groups.iter().filter(|group| group.class.kind != Kind::Program) {
        *totals.entry(group.class.retainer).or_default() += group.size.bytes;
    }
    let rank = |&it: &GroupId| (totals.get(&groups[it].class.retainer), groups[it].size.bytes);
    let largest = groups.indices().max_by_key(rank);
    // Definitions may hold one another in a circle.
    let mut seen = FixedBitSet::with_capacity(groups.len());
    let upward = std::iter::successors(largest, |&it| parents[it]);
    let mut path: Vec<_> =
        upward.take_while(|&it| !seen.put(it.index())).map(|it| groups[it]).collect();
    path.reverse();
    path
}
