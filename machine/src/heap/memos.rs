//! The entries of all memo tables.
//!
//! An entry is a *key*, which is a table and some arguments, and a result. A table is just a node that
//! stands first in its keys, so making one costs one node, and its entries die with it. Nodes never
//! move, so a key is hashed by its words. Only a large integer is hashed and compared by its digits.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use skink_gc::Edge;

use super::Heap;
use crate::layout::{Tag, Word};

/// What a collection takes for an entry, while that waits for its key to be reached.
const WAITING_BYTES: usize = 24;

/// What memo tables have done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct MemoCounts {
    /// Calls that found their result.
    pub hits: u64,
    /// Calls that made an entry.
    pub misses: u64,
    /// Entries that went for lack of room.
    pub evictions: u64,
    /// How many times some did.
    pub shortages: u64,
}

#[derive(Default)]
pub(crate) struct Memos {
    /// Indexed by the length of their keys.
    pub shelves: Vec<Shelf>,
    pub counts: MemoCounts,
}

/// The entries whose keys have one length.
#[derive(Default)]
pub(crate) struct Shelf {
    /// Each key and then its result, oldest first.
    pub words: Vec<Word>,
    index: HashTable<Place>,
    /// How many of the words have been through a collection.
    pub old: usize,
}

/// An entry's number. With its hash beside it, neither growing nor a miss reads any entry.
#[derive(Clone, Copy)]
struct Place {
    hash: u32,
    entry: u32,
}

/// The table takes its buckets from the low bits of a hash, and a tag from the high ones.
#[inline(always)]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Shelf {
    /// Gives an entry another number, or with `None` drops it from the index.
    pub fn renumber(&mut self, hash: u32, from: usize, to: Option<usize>) {
        let Ok(mut place) = self.index.find_entry(widen(hash), |it| it.entry as usize == from)
        else {
            unreachable!("every entry is in the index")
        };
        match to {
            Some(to) => place.get_mut().entry = to as u32,
            None => _ = place.remove(),
        }
    }

    /// Gives back the room of entries that have gone, if that is most of it or is needed.
    pub fn shrink(&mut self, is_needed: bool) {
        if is_needed || self.index.len() < self.index.capacity() / 8 {
            self.index.shrink_to(self.index.len() / 2 * 3, |it| widen(it.hash));
        }
        self.words.shrink_to(self.words.len() + (1 << 14));
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
            + self.index.allocation_size()
            + self.index.len() * WAITING_BYTES
    }
}

impl Memos {
    pub fn is_empty(&self) -> bool {
        self.shelves.iter().all(|it| it.words.is_empty())
    }

    pub fn bytes(&self) -> usize {
        self.shelves.iter().map(Shelf::bytes).sum()
    }

    pub fn young_bytes(&self) -> usize {
        self.shelves.iter().map(|it| size_of_val(&it.words[it.old..])).sum()
    }

    /// Whether there is room for the entries that may be made before the next poll.
    pub fn try_reserve(&mut self) -> bool {
        self.shelves.iter_mut().enumerate().all(|(length, Shelf { words, index, .. })| {
            let more = (index.len() / 8).min(1 << 16);
            index.len() < u32::MAX as usize / 2
                && skink_gc::fallibly(|| {
                    words.try_reserve(more * (length + 1)).is_ok()
                        && index.try_reserve(more, |it| widen(it.hash)).is_ok()
                })
        })
    }
}

impl Heap {
    #[inline(always)]
    pub(crate) fn hash_key(&self, key: &[Word]) -> u32 {
        const ODD: u128 = 0x9e37_79b9_7f4a_7c15;
        let mix = |hash: u64, &word: &Word| {
            let product = u128::from(hash ^ self.identity(word)) * ODD;
            product as u64 ^ (product >> 64) as u64
        };
        (key.iter().fold(ODD as u64, mix).wrapping_mul(ODD as u64) >> 32) as u32
    }

    #[inline(always)]
    fn identity(&self, word: Word) -> u64 {
        match self.big_integers.bytes > 0 && word.key().is_some() {
            true => {
                self.digits(word).map_or(word.0, |digits| self.big_integers.hasher.hash_one(digits))
            }
            false => word.0,
        }
    }

    /// The result for a key, which may still be a thunk.
    #[inline(always)]
    pub fn remembered(&self, key: &[Word]) -> Option<Word> {
        let (shelf, hash) = (self.memos.shelves.get(key.len())?, self.hash_key(key));
        let entry =
            |place: &Place| &shelf.words[place.entry as usize * (key.len() + 1)..][..=key.len()];
        let is_same = |(&left, &right): (&Word, &Word)| {
            left == right || self.digits(left).is_some_and(|it| Some(it) == self.digits(right))
        };
        let matches =
            |place: &Place| place.hash == hash && key.iter().zip(entry(place)).all(is_same);
        shelf.index.find(widen(hash), matches).map(|place| entry(place)[key.len()])
    }

    /// Looks a key up for a call, and empties it. A miss gives [`Word::UNIT`], which is no result.
    #[inline(never)]
    pub(crate) fn recall(&mut self, key: &mut [Word]) -> Word {
        let found = self.remembered(key);
        self.memos.counts.hits += u64::from(found.is_some());
        key.fill(Word::ZERO);
        found.unwrap_or(Word::UNIT)
    }

    /// Makes the entry for a key that has none, and empties the key.
    #[inline(never)]
    pub(crate) fn memorize(&mut self, key: &mut [Word], result: Word) {
        let (hash, Memos { shelves, counts }) = (self.hash_key(key), &mut self.memos);
        shelves.resize_with(shelves.len().max(key.len() + 1), Shelf::default);
        let Shelf { words, index, .. } = &mut shelves[key.len()];
        let place = Place { hash, entry: index.len() as u32 };
        index.insert_unique(widen(hash), place, |it| widen(it.hash));
        words.extend(key.iter_mut().map(std::mem::take).chain([result]));
        counts.misses += 1;
    }

    /// The elements of a list that is evaluated throughout, up to the most that a call can have.
    pub fn key_of(&self, list: Word) -> Vec<Word> {
        let cell = |list| self.node_of(self.resolve(list), Tag::Pair);
        let cells = std::iter::successors(cell(list), |it| cell(it.right()));
        cells.take(u16::MAX.into()).map(|it| self.resolve(it.left())).collect()
    }

    /// What the tables have done so far.
    pub fn memo_counts(&self) -> MemoCounts {
        self.memos.counts
    }

    /// Each entry, as its table, its arguments and its result, with its share of the tables' bytes.
    pub fn memo_entries(&self) -> impl Iterator<Item = (&[Word], usize)> {
        self.memos.shelves.iter().enumerate().flat_map(|(length, shelf)| {
            let bytes = shelf.bytes().div_ceil(shelf.index.len().max(1));
            shelf.words.chunks(length + 1).map(move |entry| (entry, bytes))
        })
    }
}
