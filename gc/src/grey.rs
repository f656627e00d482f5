//! The *grey* slots: those that are marked, and whose fields have yet to be followed.
//!
//! A stack of them could grow to a sixth of the heap, on top of the heap's limit. So when it
//! is long, its older half is set aside as one bit for each slot.

use crate::slots::{GROUP, Key, first_key, index};

/// The stack is halved when it has so many keys.
const LONGEST: usize = 1 << 19;

#[derive(Default)]
pub(crate) struct Grey {
    stack: Vec<Key>,
    /// A bit cannot stand for a key that may have been renewed.
    has_versions: bool,
    bits: Vec<u64>,
    /// The groups that have a bit set.
    groups: Vec<u32>,
}

impl Grey {
    pub fn new(has_versions: bool) -> Self {
        Self { has_versions, ..Self::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, key: Key) {
        self.stack.push(key);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Key> {
        self.stack.pop().or_else(|| if self.groups.is_empty() { None } else { self.take_back() })
    }

    /// The last so many keys, if there are as many.
    #[inline(always)]
    pub fn pop_batch<const N: usize>(&mut self) -> Option<[Key; N]> {
        let batch = *self.stack.last_chunk()?;
        self.stack.truncate(self.stack.len() - N);
        self.bound();
        Some(batch)
    }

    /// Shortens the stack if it is long.
    #[inline(always)]
    pub fn bound(&mut self) {
        if self.stack.len() >= LONGEST && !self.has_versions {
            self.set_aside();
        }
    }

    pub fn shrink(&mut self) {
        self.stack.shrink_to(1 << 16);
    }

    #[cold]
    fn set_aside(&mut self) {
        for slot in self.stack.drain(..LONGEST / 2).map(index) {
            let group = slot / GROUP;
            self.bits.resize(self.bits.len().max(group + 1), 0);
            self.groups.extend((self.bits[group] == 0).then_some(group as u32));
            self.bits[group] |= 1 << (slot % GROUP);
        }
    }

    #[cold]
    fn take_back(&mut self) -> Option<Key> {
        let group = *self.groups.last()? as usize;
        let bits = &mut self.bits[group];
        let slot = group * GROUP + bits.trailing_zeros() as usize;
        *bits &= *bits - 1;
        self.groups.pop_if(|_| *bits == 0);
        Some(first_key(slot))
    }
}
