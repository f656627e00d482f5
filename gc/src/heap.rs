//! Allocation, the write barrier, and the heap checker.

use std::ops::Index;

use crate::row::{ROW_WIDTH, Row, Rows};
use crate::slots::{Key, Slots};
use crate::space::Space;
use crate::trace::{Edge, Mark, Node};

/// In every count, a row is as many nodes as its memory would hold.
pub const NODES_PER_ROW: usize = 2;

/// The slotmaps and the collector's records of them.
pub struct Heap<N: Node> {
    /// The nodes of two fields.
    pub nodes: Space<N, N::Edge, false>,
    /// The wide nodes.
    pub rows: Rows<N::Edge>,
    pub(crate) remembered: Vec<Key>,
    pub(crate) epoch: Mark,
}

impl<N: Node> Default for Heap<N> {
    fn default() -> Self {
        Self::new(usize::MAX, false)
    }
}

impl<N: Node> Heap<N> {
    /// The memory that one node takes, with slotmap's version.
    pub const SLOT_BYTES: usize = Slots::<N>::SLOT_BYTES;

    /// A heap that is not expected to pass `most` nodes. If it `checks_keys`, each collection takes
    /// time for every slot, and [`Self::verify`] and debug builds notice any stale key.
    pub fn new(most: usize, checks_keys: bool) -> Self {
        Self {
            nodes: Space::new(most, checks_keys),
            rows: Space::new(most / NODES_PER_ROW, checks_keys),
            remembered: Vec::new(),
            epoch: Mark::FIRST_EPOCH,
        }
    }

    /// Adds a node. It never collects, so keys held anywhere stay good.
    #[inline(always)]
    pub fn allocate(&mut self, node: N) -> N::Edge {
        let pointer = self.nodes.take();
        *self.slot(pointer.pointer()) = node;
        pointer
    }

    /// Slotmap does not promise its layout, so this looks at one.
    pub fn has_plain_layout() -> bool {
        Slots::<N>::has_version_after_node() && Slots::<Row<N::Edge>>::has_version_after_node()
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

    /// The barrier, for a client that has overwritten an old node by itself.
    #[inline(never)]
    #[cold]
    pub fn remember(&mut self, key: Key) {
        self.remembered.push(key);
    }

    /// Lends a node for a change that leaves its mark alone and gives it no new edge.
    #[inline(always)]
    pub fn slot(&mut self, key: Key) -> &mut N {
        &mut self.nodes.slots[key]
    }

    /// How many nodes were allocated since the last collection.
    pub fn young(&self) -> usize {
        self.nodes.young() + NODES_PER_ROW * self.rows.young()
    }

    /// How many nodes survived the last collection, or were old and not looked at by it.
    pub fn old(&self) -> usize {
        self.nodes.sweep.marked() + NODES_PER_ROW * self.rows.sweep.marked()
    }

    /// How many nodes were ever allocated.
    pub fn allocated(&self) -> u64 {
        self.nodes.allocated() + NODES_PER_ROW as u64 * self.rows.allocated()
    }

    /// How many slots take up memory, whether or not they are in use.
    pub fn resident(&self) -> usize {
        self.nodes.slots.resident() + NODES_PER_ROW * self.rows.slots.resident()
    }

    /// No key has a later slot.
    pub fn last_slot(&self) -> usize {
        self.nodes.slots.groups() * crate::slots::GROUP
    }

    /// How many slots there are addresses for.
    pub fn capacity(&self) -> usize {
        self.nodes.slots.capacity() + NODES_PER_ROW * self.rows.slots.capacity()
    }

    /// The memory that the write barrier has filled since the last collection.
    pub fn remembered_bytes(&self) -> usize {
        size_of_val(&self.remembered[..])
    }

    /// Whether the heap can grow by so many slots without asking the system for more.
    pub fn try_reserve(&mut self, slots: usize) -> bool {
        // Most programs have no rows, and need no room for them.
        let rows = self.rows.slots.resident().min(slots / NODES_PER_ROW);
        self.nodes.slots.try_reserve(slots) && self.rows.slots.try_reserve(rows)
    }

    /// Gives free slots' memory back to the system, as far as it can, until `kept` slots are left.
    /// This does nothing unless a collection has just ended.
    ///
    /// # Safety
    /// A node and an edge must stay valid when any of its bytes become zeros.
    #[expect(unsafe_code, reason = "the system fills released pages with zeros")]
    pub unsafe fn release(&mut self, kept: usize) {
        // SAFETY: as this function demands.
        unsafe {
            self.nodes.release(kept);
            self.rows.release(kept / NODES_PER_ROW);
        }
    }

    /// The old nodes, rows apart. Just after a major collection, these are exactly the live ones.
    pub fn survivors(&self) -> impl Iterator<Item = (Key, &N)> {
        self.nodes.slots.iter().filter(|&(key, _)| self.nodes.sweep.is_marked(key))
    }

    /// The old rows, each with its fields and the least position that is alive.
    pub fn surviving_rows(&self) -> impl Iterator<Item = (Key, [N::Edge; ROW_WIDTH], usize)> {
        let rows = self.rows.slots.iter().filter(|&(key, _)| self.rows.sweep.is_marked(key));
        rows.map(|(key, row)| (key, row.fields, row.first_live as usize))
    }

    /// Whether an edge that is known to be good leads to what is not old. This looks at no node.
    #[inline(always)]
    pub fn is_unmarked(&self, edge: N::Edge) -> bool {
        match edge.key() {
            Some(key) => !self.nodes.sweep.is_marked(key),
            None => edge.row().is_some_and(|(key, position)| !self.rows.is_marked(key, position)),
        }
    }

    /// Whether the key names an old node.
    pub fn is_old(&self, key: Key) -> bool {
        self.nodes.sweep.is_marked(key) && self.nodes.slots.get(key).is_some()
    }

    /// Whether an edge leads to what the last collection freed.
    pub fn is_dangling(&self, edge: N::Edge) -> bool {
        edge.key().is_some_and(|key| self.nodes.slots.get(key).is_none())
            || edge.row().is_some_and(|(key, _)| self.rows.slots.get(key).is_none())
            || self.is_unmarked(edge)
    }

    /// Checks the invariant just after a collection.
    ///
    /// # Panics
    /// If it does not hold, which is a bug in the collector or in its client.
    pub fn verify(&self) {
        let count = self.survivors().count() + NODES_PER_ROW * self.surviving_rows().count();
        assert_eq!(count, self.old(), "the count of old nodes is wrong");
        let check = |key: Key, edges: &[N::Edge]| {
            assert!(
                !edges.iter().any(|&it| self.is_dangling(it)),
                "{key:?} points at a freed node"
            );
        };
        for (key, node) in self.survivors() {
            assert_eq!(node.mark(), self.epoch, "the two marks of {key:?} disagree");
            check(key, &node.edges());
        }
        self.surviving_rows().for_each(|(key, fields, first)| check(key, &fields[first..]));
    }
}

impl<N: Node> Index<Key> for Heap<N> {
    type Output = N;

    #[inline(always)]
    fn index(&self, key: Key) -> &N {
        &self.nodes.slots[key]
    }
}
