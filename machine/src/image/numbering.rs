//! Gives the things that are saved dense numbers, so that a file says nothing of where they were.

use std::hash::Hash;

use hashbrown::HashMap;

/// Numbers things in the order in which they are first met.
pub(super) struct Numbering<T> {
    pub items: Vec<T>,
    numbers: HashMap<T, usize>,
    /// A deep stack asks for one again and again.
    latest: usize,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self { items: Vec::new(), numbers: HashMap::new(), latest: 0 }
    }
}

impl<T: Copy + Eq + Hash> Numbering<T> {
    #[inline]
    pub fn of(&mut self, item: T) -> usize {
        if self.items.get(self.latest) != Some(&item) {
            self.latest = *self.numbers.entry(item).or_insert(self.items.len());
            self.items.extend((self.latest == self.items.len()).then_some(item));
        }
        self.latest
    }
}

/// Numbers slots in their own order, with two bits for each.
#[derive(Default)]
pub(super) struct Ranks {
    /// For each 64 slots, those that have numbers, and how many before them do.
    groups: Vec<(u64, u32)>,
    pub count: u32,
}

impl Ranks {
    /// Numbers a slot that is after all those so far.
    #[inline(always)]
    pub fn push(&mut self, slot: u32) {
        self.groups.resize(slot as usize / 64 + 1, (0, self.count));
        self.groups[slot as usize / 64].0 |= 1 << (slot % 64);
        self.count += 1;
    }

    #[inline(always)]
    pub fn of(&self, slot: u32) -> Option<u32> {
        let (&(bits, before), bit) = (self.groups.get(slot as usize / 64)?, 1 << (slot % 64));
        (bits & bit != 0).then(|| before + (bits & (bit - 1)).count_ones())
    }
}
