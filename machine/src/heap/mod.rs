//! The heap: the nodes, and the tables beside them that live and die with them.

mod arithmetic;
mod beacon;
mod build;
mod held;
mod integers;
mod ledger;
mod memos;
mod policy;
mod profiling;

use std::ops::{Deref, DerefMut};

use skink_gc::Edge;

pub use self::arithmetic::{WorkingSpace, calculate};
pub use self::beacon::{Activity, Beacon};
use self::held::Held;
use self::integers::BigIntegers;
pub(crate) use self::integers::Room;
pub use self::integers::small_operation;
pub use self::ledger::{Ledger, Purpose};
pub use self::memos::MemoCounts;
pub(crate) use self::memos::Memos;
use self::policy::Policy;
pub(crate) use self::policy::Usage;
use crate::layout::{Atom, NODE_BYTES, Node, Site, Tag, Word, past_indirections};

/// The graph. Looking at it evaluates nothing.
pub struct Heap {
    pub(crate) graph: skink_gc::Heap<Node>,
    pub(crate) big_integers: BigIntegers,
    pub(crate) memos: Memos,
    pub(crate) held: Held,
    pub(crate) loose: Held,
    pub(crate) policy: Policy,
    pub(crate) ledger: Option<Ledger>,
}

impl Deref for Heap {
    type Target = skink_gc::Heap<Node>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.graph
    }
}

impl DerefMut for Heap {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.graph
    }
}

impl Heap {
    pub(crate) fn new(limit: usize, is_stressed: bool, ledger: Option<Ledger>) -> Self {
        let (policy, (big_integers, memos, held, loose)) = (Policy::new(limit), Default::default());
        let graph = skink_gc::Heap::new(policy.most_resident() / NODE_BYTES, is_stressed);
        Self { graph, big_integers, memos, held, loose, policy, ledger }
    }

    /// How many nodes there are, garbage included.
    pub(crate) fn size(&self) -> usize {
        self.old() + self.young()
    }

    /// The node that a word points at. A position in a row reads as a pair.
    #[inline(always)]
    pub fn node(&self, word: Word) -> Option<Node> {
        let in_row = || self.rows.pair(word).map(|[head, tail]| Node::pair(head, tail));
        self.narrow_node(word).or_else(in_row)
    }

    /// The same, where a row is as good as any other value.
    #[inline(always)]
    pub(crate) fn narrow_node(&self, word: Word) -> Option<Node> {
        word.key().map(|key| self[key])
    }

    pub(crate) fn selected_field(&self, selection: &Node) -> Option<Word> {
        selection.selected_field(|key| self[key], &self.rows)
    }

    /// The node that a word points at, if it has this tag.
    #[inline(always)]
    pub fn node_of(&self, word: Word, tag: Tag) -> Option<Node> {
        let node = if tag == Tag::Pair { self.node(word) } else { self.narrow_node(word) };
        node.filter(|node| node.is(tag))
    }

    /// Follows indirections.
    #[inline(always)]
    pub fn resolve(&self, word: Word) -> Word {
        past_indirections(word, |key| self[key])
    }

    /// The value of a graph, if it is already known.
    #[inline(always)]
    pub fn evaluated(&self, word: Word) -> Option<Word> {
        self.value_or_redex(word).ok()
    }

    /// Follows indirections, and tells whether they lead to a value.
    #[inline(always)]
    pub(crate) fn value_or_redex(&self, mut word: Word) -> Result<Word, Word> {
        while let Some(node) = self.narrow_node(word).filter(|node| !node.is_value()) {
            if !node.is(Tag::Indirection) {
                return Err(word);
            }
            word = node.left();
        }
        Ok(word)
    }

    /// Whether a value is `nil`, if it is `nil` or a pair.
    #[inline(always)]
    pub(crate) fn is_nil(&self, value: Word) -> Option<bool> {
        if value == Word::NIL { Some(true) } else { self.node_of(value, Tag::Pair).map(|_| false) }
    }

    /// Counts toward the heap limit the memory that the host now holds for the run.
    pub fn set_host_bytes(&mut self, bytes: usize) {
        self.policy.host_bytes = bytes;
    }

    /// The bytes that the last major collection found alive.
    pub fn live_bytes(&self) -> usize {
        self.policy.live_after_major
    }

    /// The nodes that survived the last collection. Just after a major one, exactly the live nodes.
    pub fn survivors(&self) -> impl Iterator<Item = (Word, Node)> {
        self.graph.survivors().map(|(key, node)| (key.into(), *node))
    }

    /// How many survivors there are.
    pub fn survivor_count(&self) -> usize {
        self.old()
    }

    /// The bytes that were last [set](Self::set_host_bytes).
    pub fn host_bytes(&self) -> usize {
        self.policy.host_bytes
    }

    /// The site of a primitive, or of a route with its parts.
    pub(crate) fn site_of_head(&self, rule: Word) -> Option<Site> {
        let heads = std::iter::successors(Some(rule), |&it| self.node(it).map(|it| it.left()));
        heads.take(8).last()?.as_atom().map(Atom::site)
    }
}
