//! Which slots are marked, and which of the others to hand out next.

use crate::slots::{GROUP, Key, index};

/// A group with fewer free slots is passed over, since its nodes would each take a cache line of
/// their own. That wastes at most an eighth of the heap.
const FEWEST_FREE: u32 = 8;

/// A bit for each slot, in groups of 64, and the allocator's place among them.
#[derive(Default)]
pub(crate) struct Sweep {
    /// Slot 0, which slotmap keeps for itself, counts as marked.
    marks: Vec<u64>,
    marked: usize,
    /// The groups before `frontier` that had room at the last collection.
    open: Vec<u32>,
    /// How many of those have been handed out since.
    used: usize,
    frontier: usize,
}

impl Sweep {
    #[inline(always)]
    pub fn mark(&mut self, key: Key) {
        let (group, bit) = (&mut self.marks[index(key) / GROUP], 1 << (index(key) % GROUP));
        self.marked += usize::from(*group & bit == 0);
        *group |= bit;
    }

    #[inline(always)]
    pub fn is_marked(&self, key: Key) -> bool {
        self.marks
            .get(index(key) / GROUP)
            .is_some_and(|group| group >> (index(key) % GROUP) & 1 == 1)
    }

    pub fn marked(&self) -> usize {
        self.marked
    }

    pub fn marks(&self) -> &[u64] {
        &self.marks
    }

    pub fn forget_marks(&mut self) {
        self.marks.iter_mut().enumerate().for_each(|(group, marks)| *marks = u64::from(group == 0));
        self.open.clear();
        (self.marked, self.used, self.frontier) = (0, 0, 0);
    }

    /// Starts again with the groups last used, which are still in the cache.
    pub fn restart(&mut self) {
        let is_full = |&mut group: &mut u32| self.marks[group as usize].count_zeros() < FEWEST_FREE;
        self.open.extract_if(..std::mem::take(&mut self.used), is_full).for_each(drop);
    }

    /// Passes over all the groups that there are.
    pub fn skip_to(&mut self, groups: usize) {
        self.open.clear();
        self.frontier = groups;
    }

    /// The next group to allocate from, which may be a new one, and a bit for each free slot.
    #[inline]
    pub fn next_group(&mut self) -> (usize, u64) {
        while self.used == self.open.len() {
            if self.frontier == self.marks.len() {
                self.marks.push(u64::from(self.frontier == 0));
            }
            if self.marks[self.frontier].count_zeros() >= FEWEST_FREE {
                self.open.push(self.frontier as u32);
            }
            self.frontier += 1;
        }
        let group = self.open[self.used] as usize;
        self.used += 1;
        (group, !self.marks[group])
    }
}
