//! Allocation, the write barrier, and the heap checker.

use std::ops::Index;

use crate::trace::{Edge, Key, Mark, Node, Slots};
use crate::unchecked;

/// The slotmap and the collector's records of it.
pub struct Heap<N: Node> {
    pub(crate) slots: Slots<N>,
    /// `nursery[..young]` logs the keys handed out since the last collection. The rest are swept
    /// slots, which are handed out again while they are still in the cache.
    pub(crate) nursery: Vec<N::Edge>,
    pub(crate) young: usize,
    pub(crate) remembered: Vec<Key>,
    /// Marked nodes whose fields have yet to be followed.
    pub(crate) mark_stack: Vec<Key>,
    pub(crate) epoch: Mark,
    pub(crate) allocated_earlier: u64,
    pub(crate) most_slots: usize,
}

impl<N: Node> Default for Heap<N> {
    fn default() -> Self {
        Self {
            slots: Slots::with_key(),
            nursery: Vec::new(),
            young: 0,
            remembered: Vec::new(),
            mark_stack: Vec::new(),
            epoch: Mark::FIRST_EPOCH,
            allocated_earlier: 0,
            most_slots: 0,
        }
    }
}

impl<N: Node> Heap<N> {
    /// The memory that one node takes, with slotmap's version.
    pub const SLOT_BYTES: usize = size_of::<(N, u32)>();

    /// Adds a node. It never collects, so keys held anywhere stay good.
    #[inline(always)]
    pub fn allocate(&mut self, node: N) -> N::Edge {
        let young = self.young;
        let pointer = self.nursery.get(young).copied().unwrap_or_else(|| self.new_slot());
        self.young = young + 1;
        *self.slot(pointer.pointer()) = node;
        pointer
    }

    /// Takes no node, so that the caller's never has to leave its registers.
    #[inline(never)]
    #[cold]
    fn new_slot(&mut self) -> N::Edge {
        let pointer = self.slots.insert(N::default()).into();
        self.nursery.push(pointer);
        pointer
    }

    /// Replaces a node in place. This is the write barrier.
    #[inline(always)]
    pub fn overwrite(&mut self, key: Key, node: N) {
        let slot = self.slot(key);
        let was_old = slot.mark() != Mark::YOUNG;
        *slot = node;
        if was_old {
            self.remember(key);
        }
    }

    #[inline(never)]
    #[cold]
    fn remember(&mut self, key: Key) {
        self.remembered.push(key);
    }

    /// Lends a node for a change that leaves its mark and its edges alone.
    #[inline(always)]
    pub fn slot(&mut self, key: Key) -> &mut N {
        unchecked::get_mut(&mut self.slots, key)
    }

    /// How many nodes were allocated since the last collection.
    pub fn young(&self) -> usize {
        self.young
    }

    /// How many nodes survived the last collection, or were old and not looked at by it.
    pub fn old(&self) -> usize {
        self.slots.len() - self.nursery.len()
    }

    /// How many nodes were ever allocated.
    pub fn allocated(&self) -> u64 {
        self.allocated_earlier + self.young as u64
    }

    /// How many slots a major collection sweeps: a slotmap never shrinks.
    pub fn extent(&self) -> usize {
        self.most_slots.max(self.slots.len())
    }

    /// The old nodes. Just after a major collection, these are exactly the live ones.
    pub fn survivors(&self) -> impl Iterator<Item = (Key, &N)> {
        self.slots.iter().filter(|(_, node)| node.mark() == self.epoch)
    }

    /// Whether the key names an old node.
    pub fn is_old(&self, key: Key) -> bool {
        self.slots.get(key).is_some_and(|node| node.mark() == self.epoch)
    }

    /// Checks the invariant just after a collection.
    ///
    /// # Panics
    /// If it does not hold, which is a bug in the collector or in its client.
    pub fn verify(&self) {
        assert_eq!(self.survivors().count(), self.old(), "the count of old nodes is wrong");
        for (key, node) in self.survivors() {
            for target in node.edges().into_iter().filter_map(Edge::key) {
                assert!(self.is_old(target), "{key:?} points at the freed node {target:?}");
            }
        }
    }
}

impl<N: Node> Index<Key> for Heap<N> {
    type Output = N;

    #[inline(always)]
    fn index(&self, key: Key) -> &N {
        unchecked::get(&self.slots, key)
    }
}
