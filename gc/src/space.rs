//! A slotmap and its allocator. The heap has one for nodes and one for rows.

use crate::grey::Grey;
use crate::slots::{GROUP, Key, Slots};
use crate::sweep::Sweep;
use crate::trace::Edge;

/// How many free slots the nursery takes on when it runs out: few enough to stay in the cache.
const REFILL: usize = 512;

/// Slots of one size, and the collector's records of them.
pub struct Space<T, E, const HAS_ROWS: bool> {
    pub(crate) slots: Slots<T>,
    /// Edges to free slots, of which the first `young` have been handed out.
    nursery: Vec<E>,
    young: usize,
    /// Slots filled since the last collection, from earlier fillings of the nursery.
    young_earlier: usize,
    allocated_earlier: u64,
    pub(crate) sweep: Sweep,
    pub(crate) grey: Grey,
}

impl<T: Copy + Default, E: Edge, const HAS_ROWS: bool> Space<T, E, HAS_ROWS> {
    pub(crate) fn new(most: usize, checks_keys: bool) -> Self {
        Self {
            slots: Slots::new(most, checks_keys),
            nursery: Vec::new(),
            young: 0,
            young_earlier: 0,
            allocated_earlier: 0,
            sweep: Sweep::default(),
            grey: Grey::new(checks_keys),
        }
    }

    #[inline(always)]
    fn edge(key: Key) -> E {
        if HAS_ROWS { E::to_row(key, 0) } else { E::from(key) }
    }

    /// The edge to a free slot, which now counts as filled.
    #[inline(always)]
    pub(crate) fn take(&mut self) -> E {
        let edge = match self.nursery.get(self.young) {
            Some(&edge) => edge,
            None => self.refill(),
        };
        self.young += 1;
        edge
    }

    #[inline(never)]
    #[cold]
    fn refill(&mut self) -> E {
        self.ensure_free(1);
        self.nursery[0]
    }

    /// Takes on more free slots, unless there are so many already.
    pub fn ensure_free(&mut self, least: usize) {
        if self.free_keys().len() >= least {
            return;
        }
        self.young_earlier += self.young;
        self.nursery.drain(..std::mem::take(&mut self.young));
        let count = if self.slots.checks_keys { least } else { REFILL.max(least) };
        while self.nursery.len() < count {
            let (group, mut free) = self.sweep.next_group();
            self.slots.prepare(group);
            let edge = move |bit: usize| Self::edge(Key::new((group * GROUP + bit) as u32, 0));
            if free == u64::MAX {
                self.nursery.extend((0..GROUP).map(edge));
                continue;
            }
            self.nursery.extend((0..free.count_ones()).map(move |_| {
                let bit = free.trailing_zeros() as usize;
                free &= free - 1;
                edge(bit)
            }));
        }
    }

    /// The slots that the next allocations will take, for a client that fills them by itself.
    #[inline(always)]
    pub fn free_keys(&self) -> &[E] {
        &self.nursery[self.young..]
    }

    /// Counts all but the last so many of [`Self::free_keys`] as allocated.
    #[inline(always)]
    pub fn leave_free(&mut self, count: usize) {
        self.young = self.nursery.len().saturating_sub(count).max(self.young);
    }

    /// Where slot 0 would be, until the space next grows. The others follow it with no gaps, if
    /// [`Heap::has_plain_layout`](crate::Heap::has_plain_layout).
    #[inline(always)]
    pub fn slots_address(&self) -> usize {
        self.slots.address(0)
    }

    pub(crate) fn young(&self) -> usize {
        self.young_earlier + self.young
    }

    pub(crate) fn allocated(&self) -> u64 {
        self.allocated_earlier + self.young() as u64
    }

    /// # Safety
    /// As [`Heap::release`](crate::Heap::release).
    #[expect(unsafe_code, reason = "the system fills released pages with zeros")]
    pub(crate) unsafe fn release(&mut self, kept: usize) {
        if self.nursery.is_empty() {
            // SAFETY: as this function demands.
            unsafe { self.slots.release(self.sweep.marks(), kept) }
        }
    }

    /// After a collection, frees the unmarked slots.
    pub(crate) fn free_unmarked(&mut self) {
        self.allocated_earlier = self.allocated();
        (self.young, self.young_earlier) = (0, 0);
        self.nursery.clear();
        self.sweep.restart();
        if self.slots.checks_keys {
            let renewed = self.slots.renew(|key| !self.sweep.is_marked(key));
            self.nursery.extend(renewed.into_iter().map(Self::edge));
            self.sweep.skip_to(self.slots.groups());
        }
    }
}
