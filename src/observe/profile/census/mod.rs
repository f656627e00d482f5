//! A census counts the live heap at one moment, by site, kind and retainer.
//!
//! There are two ways to take one, each just after a major collection. A `count` reads the heap from
//! end to end, which is quick, and learns each node's site and kind. A `walk` follows the pointers
//! from the roots, and so also learns what keeps each node alive. Where a walk has no room beside
//! the heap, a count stands in for it.

mod count;
mod groups;
mod sites;
mod walk;

use hashbrown::{HashMap, HashSet};
use skink_machine::{Definition, Holder, NODE_BYTES, Site, Variable};

pub(super) use self::sites::Sites;
use super::sampler::{MODEST_PEAK, Measurement, Moment, SMALL_HEAP};
use super::size::Size;
use crate::compile::Sources;

/// A walk is slow, so only a small heap is walked at every sample. That stops once the walks have
/// visited this many nodes, plus one for each `STEPS_PER_VISIT` steps of the run.
const FIRST_BUDGET: u64 = 100_000;
const STEPS_PER_VISIT: u64 = 128;

/// A large heap is walked at a crest, while the walks have visited less than so many times its nodes.
/// Otherwise it must have grown so many times since its highest walk.
const VISITS_PER_NODE: u64 = 2;
const GROWTH_BETWEEN_WALKS: usize = 8;

/// After a walk of more bytes, the allocator must not keep the memory of its tables.
const LARGE_HEAP: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Kind {
    Pair,
    Thunk,
    /// A thunk under evaluation.
    Active,
    PartialApplication,
    BigInteger,
    Stack,
    /// The entries of a memo table.
    Table,
    /// The graph as it was loaded.
    Program,
}

/// What keeps a node alive, in the terms of the machine. The reports name it as a retainer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum RetainerKey {
    Definition(Definition),
    /// A variable of a call that is running or waiting.
    Variable(Variable),
    /// A call's own stack, and the values in it that have no name.
    Holder(Holder),
    /// A closure of the lambda at this site.
    Closure(Site, Variable),
    /// A thunk of the expression at this site.
    Thunk(Site, Variable),
    /// The memo table of the function at this site.
    Table(Site),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub site: Site,
    pub kind: Kind,
    pub retainer: RetainerKey,
    /// The site of the chain of thunks that the node is part of, hangs from, or is evaluating.
    pub chain: Option<Site>,
}

impl Class {
    fn unretained(site: Site, kind: Kind) -> Self {
        Self { site, kind, retainer: RetainerKey::Other, chain: None }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Group {
    pub class: Class,
    pub size: Size,
}

#[derive(Default)]
pub(super) struct Census {
    pub groups: Vec<Group>,
    /// From a root down to the largest group of the largest retainer. Only a walk finds one.
    pub path: Option<Vec<Group>>,
    /// Whether it was walked because the heap, or some sites, reached a new height.
    is_landmark: bool,
}

impl Measurement for Census {
    fn is_precious(&self) -> bool {
        self.is_landmark
    }
}

/// What the walks have seen of each site so far. One moment may not show it: a chain that is being
/// evaluated looks like any deep recursion, and a stream that has ended looks like any list.
#[derive(Default)]
pub(super) struct History {
    /// Sites whose thunks have held one another, several deep.
    chains: HashSet<Site>,
    /// Sites whose cells have made a long list with an unevaluated end.
    pub streams: HashSet<Site>,
}

/// Takes the censuses of one run.
pub(super) struct CensusTaker {
    pub sites: Sites,
    pub history: History,
    /// The largest heap that has been walked, and the smallest seen since the last walk, in bytes.
    highest_walked: usize,
    lowest_since_walk: usize,
    last_walk_step: u64,
    /// By all walks, and by those of large heaps.
    nodes_walked: u64,
    large_nodes_walked: u64,
    /// Whether a heap of some size has stopped growing.
    has_crested: bool,
    /// The most bytes that each site has had at a landmark.
    most_by_site: HashMap<Site, u64>,
}

impl CensusTaker {
    pub fn new(sources: &Sources) -> Self {
        Self {
            sites: Sites::new(sources),
            history: History::default(),
            highest_walked: 0,
            lowest_since_walk: 0,
            last_walk_step: 0,
            nodes_walked: 0,
            large_nodes_walked: 0,
            has_crested: false,
            most_by_site: HashMap::new(),
        }
    }

    pub fn take(&mut self, moment: Moment, sources: &Sources) -> Census {
        let machine = moment.machine;
        let (bytes, may_walk) = (machine.heap.live_bytes(), self.may_walk(moment));
        self.has_crested |= moment.is_crest && bytes > SMALL_HEAP / 16;
        let growth = if moment.is_crest || bytes < SMALL_HEAP / 4 { 8 } else { 5 };
        let mut is_landmark =
            may_walk && bytes > self.highest_walked + self.highest_walked / growth;
        if !is_landmark && !self.is_walk_due(bytes, machine.thread().steps()) {
            let groups = count::count(machine, &self.sites);
            // A heap that is climbing to a new height is always novel.
            is_landmark = may_walk
                && (moment.is_crest || bytes < self.highest_walked)
                && self.is_novel(&groups);
            if !is_landmark {
                self.lowest_since_walk = self.lowest_since_walk.min(bytes);
                return Census { groups, path: None, is_landmark };
            }
        }
        (self.lowest_since_walk, self.last_walk_step) = (bytes, machine.thread().steps());
        self.nodes_walked += (bytes / NODE_BYTES) as u64;
        self.large_nodes_walked += if bytes > SMALL_HEAP { (bytes / NODE_BYTES) as u64 } else { 0 };
        let (groups, path) = match walk::walk(moment, sources, &self.sites, &mut self.history) {
            Some((groups, path)) => (groups, Some(path)),
            None => (count::count(machine, &self.sites), None),
        };
        if bytes > LARGE_HEAP {
            skink_machine::release_freed_memory();
        }
        if is_landmark || self.is_novel(&groups) {
            is_landmark = bytes > 64 * NODE_BYTES;
            self.highest_walked = self.highest_walked.max(bytes);
            for (site, bytes) in bytes_by_site(&groups) {
                let most = self.most_by_site.entry(site).or_default();
                *most = bytes.max(*most);
            }
        }
        Census { groups, path, is_landmark }
    }

    fn may_walk(&self, Moment { machine, is_crest, .. }: Moment) -> bool {
        let bytes = machine.heap.live_bytes();
        let budget = machine.thread().steps() / STEPS_PER_VISIT
            + VISITS_PER_NODE * (bytes.max(self.highest_walked) / NODE_BYTES) as u64;
        match bytes / self.highest_walked.max(1) {
            GROWTH_BETWEEN_WALKS.. => true,
            _ if bytes <= SMALL_HEAP => true,
            growth => is_crest && (growth >= 2 || self.large_nodes_walked < budget),
        }
    }

    /// Whether the sites have grown past their own records, by an eighth of the largest heap in all.
    fn is_novel(&self, groups: &[Group]) -> bool {
        let record = |site| self.most_by_site.get(&site).copied().unwrap_or(0);
        let growth =
            bytes_by_site(groups).into_iter().map(|(site, now)| now.saturating_sub(record(site)));
        growth.sum::<u64>() > self.highest_walked as u64 / 8
    }

    fn is_walk_due(&self, bytes: usize, step: u64) -> bool {
        let is_rising_again = bytes > 2 * self.lowest_since_walk;
        let is_still_high =
            bytes > self.highest_walked / 8 * 7 && step > self.last_walk_step / 2 * 3;
        let cost = self.nodes_walked + (bytes / NODE_BYTES) as u64;
        // A heap that is still climbing may be a leak, and then all this would soon be dwarfed.
        let is_past_modest_peak = (self.has_crested || bytes < self.highest_walked)
            && bytes.max(self.highest_walked) <= MODEST_PEAK;
        let first = if is_past_modest_peak { 6 * FIRST_BUDGET } else { FIRST_BUDGET };
        let is_cheap = cost < first + step / STEPS_PER_VISIT;
        is_cheap || (bytes <= SMALL_HEAP && (is_rising_again || is_still_high))
    }
}

fn bytes_by_site(groups: &[Group]) -> HashMap<Site, u64> {
    let mut totals = HashMap::new();
    groups.iter().for_each(|it| *totals.entry(it.class.site).or_default() += it.size.bytes);
    totals
}
