//! Collects memo tables. An entry is an *ephemeron*: it keeps its result alive only while every node of
//! its key is alive without it.
//!
//! A result may be the next entry's key, so scanning until nothing changes would be quadratic. Instead
//! an entry waits under a node of its key that is not marked, and marking that node wakes it.

use std::num::NonZeroU32;

use hashbrown::HashMap;
use skink_gc::{Collection, Edge, Key, Node as _, Scope};

use super::Marker;
use crate::heap::{Heap, Memos};
use crate::layout::{Node, Tag, Word, past_indirections};

/// A result that so many entries have was not made by most of them.
const MOST_WITH_ONE_RESULT: u8 = 8;

/// Which entries go although their keys are alive. Each level takes those before it too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Eviction {
    None,
    /// Of the older half, those whose result nothing else holds.
    Older,
    /// All such.
    Unheld,
    /// All but a few of those that have one result.
    Repeated,
}

impl Eviction {
    /// Where, among a shelf's words, the entries start that keep their results alive.
    fn first_strong(self, words: usize, stride: usize) -> usize {
        match self {
            Self::None => 0,
            Self::Older => (words / stride).div_ceil(2) * stride,
            _ => words,
        }
    }
}

/// An entry, and the one before it that waits for the same node.
struct Waiter {
    shelf: u32,
    entry: u32,
    earlier: Option<NonZeroU32>,
}

#[derive(Default)]
pub(super) struct Ephemerons {
    /// Waiters count from 1.
    waiters: Vec<Waiter>,
    /// The last to wait for each node, by its index. A row with the same index wakes it too, harmlessly.
    waiting: HashMap<u32, NonZeroU32>,
    woken: Vec<NonZeroU32>,
}

type Marking<'c, 'h> = &'c mut Collection<'h, Node, Marker>;

impl Ephemerons {
    #[inline(always)]
    pub fn reached(&mut self, key: Key) {
        if !self.waiting.is_empty() {
            self.wake(key);
        }
    }

    #[inline(never)]
    fn wake(&mut self, key: Key) {
        self.woken.extend(self.waiting.remove(&key.index()));
    }
}

/// A node of a key that is not marked. A large integer is a value, which the entry holds.
#[inline(always)]
fn unmarked(key: &[Word], heap: &skink_gc::Heap<Node>) -> Option<Key> {
    key.iter().filter(|&&it| heap.is_unmarked(it)).find_map(|it| match it.key() {
        Some(node) => (!heap[node].is(Tag::Big)).then_some(node),
        None => it.row().map(|(row, _)| row),
    })
}

/// Follows indirections, and points them at their end, so that no chain is walked twice.
fn shorten(heap: &mut skink_gc::Heap<Node>, mut word: Word) -> Word {
    if word.key().is_none_or(|key| !heap.is_unmarked(word) && !heap[key].is(Tag::Indirection)) {
        return word;
    }
    let end = past_indirections(word, |key| heap[key]);
    while let Some(key) = word.key().filter(|_| word != end && heap.is_unmarked(word)) {
        word = heap[key].left();
        heap.slot(key).set_edges([end, Word::ZERO]);
    }
    end
}

impl Memos {
    /// Looks at each entry that this collection is about, once all the roots are marked.
    pub(super) fn start_marking(&mut self, marking: Marking, scope: Scope, eviction: Eviction) {
        for shelf in 0..self.shelves.len() {
            let (stride, own) = (shelf + 1, &mut self.shelves[shelf]);
            own.old *= usize::from(scope == Scope::Minor);
            let first = own.old.max(eviction.first_strong(own.words.len(), stride));
            for entry in first / stride..own.words.len() / stride {
                marking.tracer.work += 1;
                self.mark(marking, shelf, entry, None);
            }
        }
    }

    /// Goes on with the entries that have been woken. Gives whether there were any.
    pub(super) fn go_on_marking(&mut self, marking: Marking) -> bool {
        let had_some = !marking.tracer.ephemerons.woken.is_empty();
        while let Some(number) = marking.tracer.ephemerons.woken.pop() {
            let Ephemerons { waiters, woken, .. } = &mut marking.tracer.ephemerons;
            let Waiter { shelf, entry, earlier } = waiters[number.get() as usize - 1];
            woken.extend(earlier);
            self.mark(marking, shelf as usize, entry as usize, Some(number));
        }
        had_some
    }

    /// Keeps an entry's result, or else has it wait. If it has waited before, it has a `number`.
    fn mark(&mut self, marking: Marking, shelf: usize, entry: usize, number: Option<NonZeroU32>) {
        let words = &mut self.shelves[shelf].words[entry * (shelf + 1)..];
        let Some(awaited) = unmarked(&words[..shelf], marking.heap()) else {
            words[shelf] = shorten(marking.heap(), words[shelf]);
            return marking.keep(words[shelf]);
        };
        let Ephemerons { waiters, waiting, .. } = &mut marking.tracer.ephemerons;
        let number = number.unwrap_or_else(|| {
            waiters.push(Waiter { shelf: shelf as u32, entry: entry as u32, earlier: None });
            NonZeroU32::MIN.saturating_add(waiters.len() as u32 - 1)
        });
        waiters[number.get() as usize - 1].earlier = waiting.insert(awaited.index(), number);
    }

    /// After marking, keeps the large integers in the keys of the entries that may stay.
    pub(super) fn finish_marking(&self, marking: Marking) {
        for (length, shelf) in self.shelves.iter().enumerate() {
            for key in shelf.words[shelf.old..].chunks(length + 1).map(|entry| &entry[..length]) {
                if unmarked(key, marking.heap()).is_none() {
                    key.iter().for_each(|&it| marking.keep(it));
                }
            }
        }
    }
}

impl Heap {
    /// Drops the entries that a collection has not kept. The dead nodes must still be intact.
    pub(super) fn sweep_memos(&mut self, scope: Scope, eviction: Eviction) {
        let mut memos = std::mem::take(&mut self.memos);
        let mut repeats =
            vec![0_u8; if eviction == Eviction::Repeated { self.capacity() + 1 } else { 0 }];
        for (length, shelf) in memos.shelves.iter_mut().enumerate() {
            let (stride, mut kept) = (length + 1, shelf.old);
            let first_strong = eviction.first_strong(shelf.words.len(), stride);
            for start in (shelf.old..shelf.words.len()).step_by(stride) {
                let (key, result) = shelf.words[start..][..stride].split_at_mut(length);
                let mut stays = !key.iter().any(|&it| self.is_unmarked(it));
                if stays && start < first_strong {
                    result[0] = shorten(self, result[0]);
                    stays = result[0].slot().is_some() && !self.is_unmarked(result[0]);
                    let row =
                        || result[0].row().map(|(key, _)| self.capacity() - key.index() as usize);
                    let place = row().or_else(|| result[0].slot());
                    if let Some(count) = place.and_then(|place| repeats.get_mut(place)) {
                        stays &= *count < MOST_WITH_ONE_RESULT;
                        *count += u8::from(stays);
                    }
                    memos.counts.evictions += u64::from(!stays);
                }
                if !stays || kept < start {
                    let hash = self.hash_key(key);
                    shelf.renumber(hash, start / stride, stays.then_some(kept / stride));
                    shelf.words.copy_within(start..start + stride, kept);
                }
                kept += if stays { stride } else { 0 };
            }
            shelf.words.truncate(kept);
            shelf.old = kept;
            if scope == Scope::Major {
                shelf.shrink(eviction > Eviction::Older);
            }
        }
        self.memos = memos;
    }
}
