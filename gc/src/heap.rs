//! Allocation, the write barrier, and the heap checker.

use std::ops::Index;

use crate::overflow::Overflow;
use crate::slots::{GROUP, Key, Slots, first_key};
use crate::sweep::Sweep;
use crate::trace::{Edge, Mark, Node};

/// How many free slots the nursery takes on when it runs out: few enough to stay in the cache.
const REFILL: usize = 512;

/// The slotmap and the collector's records of it.
pub struct Heap<N: Node> {
    pub(crate) slots: Slots<N>,
    /// The keys of free slots, of which the first `young` have been handed out.
    pub(crate) nursery: Vec<N::Edge>,
    pub(crate) young: usize,
    /// Nodes allocated since the last collection, from earlier fillings of the nursery.
    pub(crate) young_earlier: usize,
    pub(crate) sweep: Sweep,
    pub(crate) remembered: Vec<Key>,
    /// Marked nodes whose fields have yet to be followed.
    pub(crate) mark_stack: Vec<Key>,
    pub(crate) overflow: Overflow,
    pub(crate) epoch: Mark,
    pub(crate) allocated_earlier: u64,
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
            slots: Slots::new(most, checks_keys),
            nursery: Vec::new(),
            young: 0,
            young_earlier: 0,
            sweep: Sweep::default(),
            remembered: Vec::new(),
            mark_stack: Vec::new(),
            overflow: Overflow::default(),
            epoch: Mark::FIRST_EPOCH,
            allocated_earlier: 0,
        }
    }

    /// Adds a node. It never collects, so keys held anywhere stay good.
    #[inline(always)]
    pub fn allocate(&mut self, node: N) -> N::Edge {
        let pointer = match self.nursery.get(self.young) {
            Some(&pointer) => pointer,
            None => self.refill(),
        };
        self.young += 1;
        *self.slot(pointer.pointer()) = node;
        pointer
    }

    /// Takes no node, so that the caller's never has to leave its registers.
    #[inline(never)]
    #[cold]
    fn refill(&mut self) -> N::Edge {
        self.refill_with(1);
        self.nursery[0]
    }

    /// Takes on the usual number of free slots, and at least `count`.
    pub fn refill_with(&mut self, count: usize) {
        self.replenish(if self.slots.checks_keys { count } else { REFILL.max(count) });
    }

    /// The slots that the next allocations will take, for a client that fills them by itself.
    pub fn free_keys(&self) -> &[N::Edge] {
        &self.nursery[self.young..]
    }

    /// Counts the first so many of [`Self::free_keys`] as allocated.
    pub fn take_free_keys(&mut self, count: usize) {
        self.young = self.nursery.len().min(self.young + count);
    }

    /// Where the node of slot 0 would be, until the heap next grows. Each node is
    /// [`Self::SLOT_BYTES`] past the one before, if [`Self::has_plain_layout`].
    pub fn slots_address(&mut self) -> usize {
        self.slots.prepare(0);
        self.slots.address(1) - Self::SLOT_BYTES
    }

    /// Slotmap does not promise its layout, so this looks at one.
    pub fn has_plain_layout() -> bool {
        Slots::<N>::has_version_after_node()
    }

    /// Fills the nursery until it has at least so many free slots.
    pub fn replenish(&mut self, count: usize) {
        self.young_earlier += self.young;
        self.nursery.drain(..std::mem::take(&mut self.young));
        while self.nursery.len() < count {
            let (group, mut free) = self.sweep.next_group();
            self.slots.prepare(group);
            let key = |bit: u32| N::Edge::from(first_key(group * GROUP + bit as usize));
            if free == u64::MAX {
                self.nursery.extend((0..u64::BITS).map(key));
                continue;
            }
            self.nursery.extend((0..free.count_ones()).map(|_| {
                let bit = free.trailing_zeros();
                free &= free - 1;
                key(bit)
            }));
        }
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
        &mut self.slots[key]
    }

    /// How many nodes were allocated since the last collection.
    pub fn young(&self) -> usize {
        self.young_earlier + self.young
    }

    /// How many nodes survived the last collection, or were old and not looked at by it.
    pub fn old(&self) -> usize {
        self.sweep.marked()
    }

    /// How many nodes were ever allocated.
    pub fn allocated(&self) -> u64 {
        self.allocated_earlier + self.young() as u64
    }

    /// How many slots take up memory, whether or not they are in use.
    pub fn resident(&self) -> usize {
        self.slots.resident()
    }

    /// How many slots there are addresses for.
    pub fn capacity(&self) -> usize {
        self.slots.capacity()
    }

    /// The memory that the write barrier has filled since the last collection.
    pub fn remembered_bytes(&self) -> usize {
        size_of_val(&self.remembered[..])
    }

    /// Whether the heap can grow by so many slots without asking the system for more.
    pub fn try_reserve(&mut self, slots: usize) -> bool {
        self.slots.try_reserve(slots)
    }

    /// Gives free slots' memory back to the system, as far as it can, until `kept` slots are left.
    /// This does nothing unless a collection has just ended.
    ///
    /// # Safety
    /// A node must stay valid when any of its bytes become zeros.
    #[expect(unsafe_code, reason = "the system fills released pages with zeros")]
    pub unsafe fn release(&mut self, kept: usize) {
        if self.nursery.is_empty() {
            // SAFETY: as this function demands.
            unsafe { self.slots.release(self.sweep.marks(), kept) }
        }
    }

    /// The old nodes. Just after a major collection, these are exactly the live ones.
    pub fn survivors(&self) -> impl Iterator<Item = (Key, &N)> {
        self.slots.iter().filter(|&(key, _)| self.sweep.is_marked(key))
    }

    /// Whether a key that is known to be good names an old node. This does not look at the node.
    #[inline(always)]
    pub fn is_marked(&self, key: Key) -> bool {
        self.sweep.is_marked(key)
    }

    /// Whether the key names an old node.
    pub fn is_old(&self, key: Key) -> bool {
        self.sweep.is_marked(key) && self.slots.get(key).is_some()
    }

    /// Checks the invariant just after a collection.
    ///
    /// # Panics
    /// If it does not hold, which is a bug in the collector or in its client.
    pub fn verify(&self) {
        assert_eq!(self.survivors().count(), self.old(), "the count of old nodes is wrong");
        for (key, node) in self.survivors() {
            assert_eq!(node.mark(), self.epoch, "the two marks of {key:?} disagree");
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
        &self.slots[key]
    }
}
