//! One walk over the live heap, which finds each node's site, kind and retainer.
//!
//! A node belongs to the first retainer that reaches it. Definitions go first, then the stack from
//! its oldest frame up: of all that hold a node, that one is likely to hold it longest. Nodes under
//! evaluation are set aside beforehand, or the oldest frame would reach everything through them.

use std::cmp::Reverse;

use hashbrown::HashMap;
use skink_machine::{Definition, Holder, Ledger, Machine, NODE_BYTES, Node, Site, Tag, Word};

use super::size::Size;
use crate::compile::Sources;
use crate::syntax;

/// A census keeps this many groups apart, so that a huge program's profile is bounded too.
const MOST_GROUPS: usize = 1000;

/// Of a long path, this many groups at each end are kept.
const PATH_ENDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Kind {
    Pair,
    Thunk,
    /// A thunk or call under evaluation.
    Active,
    PartialApplication,
    BigInteger,
    Stack,
    /// The graph as it was loaded.
    Program,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Retainer {
    Definition(Definition),
    Holder(Holder),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub site: Site,
    pub kind: Kind,
    pub retainer: Retainer,
}

#[derive(Clone, Copy)]
pub(super) struct Group {
    pub class: Class,
    pub size: Size,
}

impl Group {
    /// Stack is counted in bytes, and turned into nodes only at the end.
    fn rounded(mut self) -> Self {
        if self.class.kind == Kind::Stack {
            self.size.nodes = self.size.bytes.div_ceil(NODE_BYTES as u64);
        }
        self
    }
}

pub(super) struct Census {
    pub groups: Vec<Group>,
    /// From a root down to the retainer that keeps the most.
    pub retainers: Vec<Retainer>,
    /// From that retainer down to the largest group that it keeps.
    pub path: Vec<Group>,
}

impl Census {
    /// A major collection must have come just before.
    pub fn take(machine: &Machine, sources: &Sources) -> Self {
        let mut walk = Walk::new(machine, sources);
        walk.everything();
        let largest = walk.largest_retainer();
        let retainers = largest.map(|it| walk.way_to(it)).unwrap_or_default();
        let path = largest.map(|it| walk.path_below(it)).unwrap_or_default();
        Self { groups: summarise(walk.groups), retainers, path }
    }
}

fn summarise(mut groups: Vec<Group>) -> Vec<Group> {
    groups.retain(|group| group.size.bytes > 0);
    groups.iter_mut().for_each(|group| *group = group.rounded());
    groups.sort_by_key(|group| Reverse(group.size.bytes));
    let mut rest = groups.split_off(groups.len().min(MOST_GROUPS));
    rest.sort_by_key(|group| group.class.kind);
    groups.extend(rest.chunk_by(|a, b| a.class.kind == b.class.kind).map(|alike| Group {
        class: Class { site: Site::default(), retainer: Retainer::Other, ..alike[0].class },
        size: alike.iter().map(|group| group.size).sum(),
    }));
    groups.shrink_to_fit();
    groups
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Unseen,
    Counted,
    /// Counted, and the graph of a definition.
    Named,
}

struct Walk<'w, 'a> {
    machine: &'w Machine,
    ledger: &'w Ledger,
    sources: &'w Sources<'a>,
    /// By slot.
    states: Vec<State>,
    groups: Vec<Group>,
    /// For each group, the one through which it was first reached.
    parents: Vec<Option<usize>>,
    indices: HashMap<Class, usize>,
    /// By site, the group last counted there. It nearly always spares a look in `indices`.
    recent: Vec<[usize; 2]>,
    definitions: HashMap<usize, Definition>,
    held_by: HashMap<Definition, Retainer>,
    /// Counted nodes whose fields are yet to be followed, each with its group.
    pending: Vec<(Node, usize)>,
}

impl<'w, 'a> Walk<'w, 'a> {
    fn new(machine: &'w Machine, sources: &'w Sources<'a>) -> Self {
        let ledger = machine.ledger().expect("a profile is run with a ledger");
        let (groups, parents, indices, recent, definitions, held_by, pending) = Default::default();
        let states = vec![State::Unseen; ledger.slots()];
        Self {
            machine,
            ledger,
            sources,
            states,
            groups,
            parents,
            indices,
            recent,
            definitions,
            held_by,
            pending,
        }
    }

    fn everything(&mut self) {
        let (machine, sources) = (self.machine, self.sources);
        let mut active = Vec::new();
        machine.for_each_active_node(|holder, word| {
            if let Some((_, group)) =
                self.count(word, Retainer::Holder(holder), None, Some(Kind::Active))
            {
                active.push((word, group));
            }
        });

        let graphs = sources.definitions().zip(self.ledger.definitions());
        for (definition, &graph) in graphs.filter(|&(it, _)| sources.is_named(it)) {
            if let Some(counted) = self.count(graph, Retainer::Definition(definition), None, None) {
                let slot = graph.slot().unwrap_or(0);
                self.states[slot] = State::Named;
                self.definitions.insert(slot, definition);
                self.pending.push(counted);
            }
        }
        self.pending.reverse();
        self.drain();

        let mut roots = Vec::new();
        machine.for_each_holder(|holder, words, held| {
            let class = Class {
                site: holder.site(),
                kind: Kind::Stack,
                retainer: Retainer::Holder(holder),
            };
            let group = self.group(class, None);
            self.groups[group].size.bytes += (words * size_of::<Word>()) as u64;
            let is_wanted =
                |word: &&Word| word.slot().is_some_and(|it| self.states[it] != State::Counted);
            roots.extend(held.iter().filter(is_wanted).map(|&word| (word, class.retainer)));
        });
        roots.into_iter().rev().for_each(|(root, retainer)| self.reach(root, retainer));

        // A spine keeps its own copy of each argument, so little is left to find here.
        for (word, group) in active {
            self.pending.extend(machine.node(word).map(|node| (node, group)));
            self.drain();
        }
        sources.definitions().for_each(|it| self.reach(machine.definition(it), Retainer::Other));
    }

    fn reach(&mut self, root: Word, retainer: Retainer) {
        let counted = self.count(root, retainer, None, None);
        self.pending.extend(counted);
        self.drain();
    }

    fn drain(&mut self) {
        while let Some((node, group)) = self.pending.pop() {
            let retainer = self.groups[group].class.retainer;
            // An expression passed by name is a function only to the machine.
            let kind = node.is(Tag::Delayed).then_some(Kind::Thunk);
            for field in [node.right(), node.left()] {
                if let Some(counted) = self.count(field, retainer, Some(group), kind) {
                    self.pending.push(counted);
                }
            }
        }
    }

    /// Counts a node, unless that has been done. `known` is its kind, if its role decides that.
    #[inline(always)]
    fn count(
        &mut self,
        word: Word,
        retainer: Retainer,
        parent: Option<usize>,
        known: Option<Kind>,
    ) -> Option<(Node, usize)> {
        let slot = word.slot()?;
        match self.states[slot] {
            State::Unseen => self.states[slot] = State::Counted,
            State::Counted => return None,
            State::Named => {
                self.note_holder(slot, retainer);
                return None;
            }
        }
        let (node, site) = (self.machine.node(word)?, self.ledger.site_of(word));
        let kind = match node.tag() {
            Tag::Pair => Kind::Pair,
            Tag::Big => Kind::BigInteger,
            _ if self.ledger.is_program(word) => Kind::Program,
            tag => known.unwrap_or_else(|| self.kind_of_code(tag, site)),
        };
        let group = self.group(Class { site, kind, retainer }, parent);
        self.groups[group].size += Size::of_nodes(1);
        if kind == Kind::BigInteger {
            self.groups[group].size.bytes += self.machine.digit_bytes(word) as u64;
        }
        Some((node, group))
    }

    fn kind_of_code(&self, tag: Tag, site: Site) -> Kind {
        let is_lambda = || {
            let origin = self.sources.origin(site);
            origin.is_some_and(|it| matches!(it.term.kind, syntax::Kind::Lambda(..)))
        };
        match tag {
            Tag::Partial | Tag::Closure | Tag::Lambda => Kind::PartialApplication,
            Tag::App | Tag::Captures if is_lambda() => Kind::PartialApplication,
            _ => Kind::Thunk,
        }
    }

    #[inline(always)]
    fn group(&mut self, class: Class, parent: Option<usize>) -> usize {
        let (site, way) = (class.site.0 as usize, usize::from(class.kind == Kind::Stack));
        match self.recent.get(site).map(|recent| recent[way]) {
            Some(group) if self.groups[group].class == class => group,
            _ => {
                let group = self.find_group(class, parent);
                self.recent.resize(self.recent.len().max(site + 1), [0; 2]);
                self.recent[site][way] = group;
                group
            }
        }
    }

    #[inline(never)]
    fn find_group(&mut self, class: Class, parent: Option<usize>) -> usize {
        *self.indices.entry(class).or_insert_with(|| {
            self.groups.push(Group { class, size: Size::default() });
            self.parents.push(parent);
            self.groups.len() - 1
        })
    }

    /// Remembers who points at a definition: the oldest frame, or else another definition.
    #[inline(never)]
    fn note_holder(&mut self, slot: usize, retainer: Retainer) {
        let definition = self.definitions[&slot];
        let is_known = matches!(self.held_by.get(&definition), Some(Retainer::Holder(_)));
        if !is_known && ![Retainer::Definition(definition), Retainer::Other].contains(&retainer) {
            self.held_by.insert(definition, retainer);
        }
    }

    fn largest_retainer(&self) -> Option<Retainer> {
        let mut totals: HashMap<Retainer, u64> = HashMap::new();
        for group in &self.groups {
            *totals.entry(group.class.retainer).or_default() += group.size.bytes;
        }
        self.groups.iter().map(|group| group.class.retainer).max_by_key(|it| totals[it])
    }

    fn way_to(&self, retainer: Retainer) -> Vec<Retainer> {
        const LONGEST: usize = 8;
        let mut way = vec![retainer];
        while let Retainer::Definition(definition) = way[0]
            && let Some(holder) = self.held_by.get(&definition)
            && !way.contains(holder)
            && way.len() < LONGEST
        {
            way.insert(0, *holder);
        }
        way
    }

    fn path_below(&self, retainer: Retainer) -> Vec<Group> {
        let kept = (0..self.groups.len()).filter(|&it| self.groups[it].class.retainer == retainer);
        let largest = kept.max_by_key(|&it| self.groups[it].size.bytes);
        let upward = std::iter::successors(largest, |&group| self.parents[group]);
        let mut path: Vec<_> = upward.map(|group| self.groups[group].rounded()).collect();
        path.reverse();
        if path.len() > 2 * PATH_ENDS {
            path.drain(PATH_ENDS..path.len() - PATH_ENDS);
        }
        path
    }
}
