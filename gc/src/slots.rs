//! The slotmap, and which of its pages take up memory.
//!
//! A slot that has once been filled is never left vacant. So a key that is within bounds always
//! finds a node, and release builds leave out slotmap's check of its version.

#![expect(
    unsafe_code,
    reason = "every reduction reads nodes, and freed pages go back to the system"
)]

use std::ops::{Index, IndexMut, Range};

use slotmap::{Key as _, KeyData, SlotMap};

use crate::system::{self, fallibly};

/// Slots are added, and handed out, so many at a time.
pub(crate) const GROUP: usize = 64;
/// Memory goes back to the system in blocks of so many groups.
const BLOCK: usize = 64;
/// A key has 32 bits of index.
const MOST_SLOTS: usize = u32::MAX as usize - (1 << 26);

/// Names a node for as long as it lives.
///
/// Slotmap's macro makes the same type, but other crates could not inline its methods.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(KeyData);

impl Key {
    /// A slot is renewed no more often, so that an edge has room for its version.
    pub const MOST_RENEWALS: u32 = (1 << 24) - 1;

    /// The key of a slot that has been renewed so many times.
    #[inline(always)]
    pub fn new(index: u32, renewals: u32) -> Self {
        KeyData::from_ffi(u64::from(renewals) << 33 | 1 << 32 | u64::from(index)).into()
    }

    /// The number of its slot.
    #[inline(always)]
    pub fn index(self) -> u32 {
        self.data().as_ffi() as u32
    }

    /// Half its version, which is always odd.
    #[inline(always)]
    pub fn renewals(self) -> u32 {
        (self.data().as_ffi() >> 33) as u32
    }
}

impl From<KeyData> for Key {
    #[inline(always)]
    fn from(data: KeyData) -> Self {
        Self(data)
    }
}

// SAFETY: a key is its data and nothing else, as the trait demands.
unsafe impl slotmap::Key for Key {
    #[inline(always)]
    fn data(&self) -> KeyData {
        self.0
    }
}

#[inline(always)]
pub(crate) fn index(key: Key) -> usize {
    key.index() as usize
}

/// The key of a slot that has never been renewed.
#[inline(always)]
pub(crate) fn first_key(index: usize) -> Key {
    Key::new(index as u32, 0)
}

/// The nodes themselves.
pub struct Slots<N> {
    map: SlotMap<Key, N>,
    /// Where the node of slot 0 would be.
    start: usize,
    /// Whether every freed slot gets a new version, so that a stale key is noticed.
    pub(crate) checks_keys: bool,
    /// For each block, whether its pages have gone back to the system.
    released: Vec<bool>,
    released_count: usize,
    /// The capacity when the system was last advised, and whether that was to use large pages.
    advised: (usize, bool),
}

impl<N: Copy + Default> Slots<N> {
    pub(crate) const SLOT_BYTES: usize = size_of::<(N, u32)>();

    /// Starts at a capacity that doubles to just over `most` slots, and not to nearly twice that.
    pub(crate) fn new(most: usize, checks_keys: bool) -> Self {
        let most = most.clamp(1 << 12, MOST_SLOTS);
        let map = SlotMap::with_capacity_and_key((most >> (most.ilog2() - 11)) + 1);
        Self {
            map,
            start: 0,
            checks_keys,
            released: Vec::new(),
            released_count: 0,
            advised: (0, false),
        }
    }

    /// The node, if the key is one of this heap's and has the slot's version.
    pub fn get(&self, key: Key) -> Option<&N> {
        self.map.get(key)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Key, &N)> {
        self.map.iter()
    }

    pub(crate) fn groups(&self) -> usize {
        self.map.len().div_ceil(GROUP)
    }

    /// How many slots take up memory.
    pub(crate) fn resident(&self) -> usize {
        self.map.len() - self.released_count * BLOCK * GROUP
    }

    /// Makes sure that a group's slots are there. It is at most the first group that is not.
    #[inline]
    pub(crate) fn prepare(&mut self, group: usize) {
        if self.map.len() + 1 < (group + 1) * GROUP {
            self.add_group();
        }
        if self.released.get(group / BLOCK) == Some(&true) {
            self.restore(group / BLOCK);
        }
    }

    fn add_group(&mut self) {
        for index in self.map.len() + 1..(self.groups() + 1) * GROUP {
            let key = self.map.insert(N::default());
            assert_eq!(key, first_key(index), "slotmap numbers its slots in order");
        }
        self.locate();
    }

    /// Whether there is room for so many more slots, or the system has just given it.
    pub(crate) fn try_reserve(&mut self, more: usize) -> bool {
        let fits = self.map.len().saturating_add(more) <= MOST_SLOTS
            && fallibly(|| self.map.try_reserve(more)).is_ok();
        self.locate();
        self.advise();
        fits
    }

    pub(crate) fn capacity(&self) -> usize {
        self.map.capacity()
    }

    /// A large heap is faster in large pages. But in the background the kernel fills up any that
    /// has a small page in use, so there must be none while a block is given back.
    fn advise(&mut self) {
        let advice = (self.map.capacity(), self.released_count == 0);
        let matters = self.map.len() * Self::SLOT_BYTES > 6 << 20 || self.released_count > 0;
        if matters && std::mem::replace(&mut self.advised, advice) != advice {
            system::use_large_pages(self.address(1)..self.address(advice.0), advice.1);
        }
    }

    /// Gives each dead slot a new version, while there are any, and lists the new keys.
    pub(crate) fn renew(&mut self, is_dead: impl Fn(Key) -> bool) -> Vec<Key> {
        let mut dead: Vec<Key> = self.map.keys().filter(|&key| is_dead(key)).collect();
        for key in dead.iter_mut().filter(|key| key.renewals() < Key::MOST_RENEWALS) {
            // Made first, so that a panic cannot leave the slot vacant.
            let filler = N::default();
            self.map.remove(*key);
            *key = self.map.insert(filler);
        }
        dead
    }

    /// Gives back blocks in which nothing is marked, highest first, until `kept` slots are left.
    ///
    /// # Safety
    /// A node must stay valid when any of its bytes become zeros.
    pub(crate) unsafe fn release(&mut self, marks: &[u64], kept: usize) {
        if self.checks_keys || !system::CAN_RELEASE || !Self::has_version_after_node() {
            return;
        }
        let (blocks, _) = marks.as_chunks::<BLOCK>();
        self.released.resize(blocks.len(), false);
        for (block, marks) in blocks.iter().enumerate().rev() {
            if self.resident() > kept && !self.released[block] && marks.iter().all(|&it| it == 0) {
                (self.released[block], self.released_count) = (true, self.released_count + 1);
                self.advise();
                let slots = Self::slots_of(block);
                // SAFETY: the range is whole slots of the map, and the caller lets them be zeros.
                // A zero version reads as a vacant slot, which is on no free list.
                unsafe { system::release(self.address(slots.start)..self.address(slots.end)) }
            }
        }
    }

    /// Gives a released block its versions back.
    #[cold]
    fn restore(&mut self, block: usize) {
        (self.released[block], self.released_count) = (false, self.released_count - 1);
        let first = self.address(1) + size_of::<N>();
        for slot in Self::slots_of(block) {
            let version =
                std::ptr::with_exposed_provenance_mut(first + (slot - 1) * Self::SLOT_BYTES);
            // SAFETY: a block is released only if each slot's version lies just after its node.
            unsafe { *version = 1_u32 }
        }
    }

    fn slots_of(block: usize) -> Range<usize> {
        block * BLOCK * GROUP..(block + 1) * BLOCK * GROUP
    }

    /// Where a slot is, once there is any.
    #[inline(always)]
    pub(crate) fn address(&self, slot: usize) -> usize {
        self.start + slot * Self::SLOT_BYTES
    }

    /// Finds the slots again, after they may have moved.
    fn locate(&mut self) {
        if let Some(first) = self.map.values_mut().next() {
            self.start = std::ptr::from_mut(first).expose_provenance() - Self::SLOT_BYTES;
        }
    }

    /// Slotmap does not promise its layout, so look at a small one.
    pub(crate) fn has_version_after_node() -> bool {
        let mut map = SlotMap::<Key, N>::with_key();
        let [first, second] = [(); 2].map(|()| map.insert(N::default()));
        map.remove(second);
        let second = map.insert(N::default());
        let [first, second] = [first, second].map(|key| (&raw const map[key]).expose_provenance());
        let is_packed =
            second - first == Self::SLOT_BYTES && Self::SLOT_BYTES == size_of::<N>() + 4;
        // SAFETY: there are just four bytes between the nodes, so they are the version of one.
        is_packed && unsafe { *std::ptr::with_exposed_provenance::<u32>(second - 4) } == 1
    }
}

impl<N> Slots<N> {
    #[inline(always)]
    fn check(&self, key: Key) {
        debug_assert!(self.map.contains_key(key), "a key outlived its node");
        assert!(index(key).wrapping_sub(1) < self.map.len(), "the key is not from this heap");
    }
}

impl<N> Index<Key> for Slots<N> {
    type Output = N;

    #[inline(always)]
    fn index(&self, key: Key) -> &N {
        self.check(key);
        // SAFETY: the slots from 1 to `len` all hold nodes, as the module's comment says.
        unsafe { self.map.get_unchecked(key) }
    }
}

impl<N> IndexMut<Key> for Slots<N> {
    #[inline(always)]
    fn index_mut(&mut self, key: Key) -> &mut N {
        self.check(key);
        // SAFETY: as in `index`.
        unsafe { self.map.get_unchecked_mut(key) }
    }
}
