//! Integers. One that fits in 62 bits is always held in the word itself. A larger one is a node, whose
//! digits are kept in a table beside the heap.

use std::borrow::Cow;

use dashu_int::IBig;
use skink_gc::{Edge, Key, Node as _, Scope};

use super::Heap;
use super::arithmetic::{WorkingSpace, calculate};
use crate::layout::{Node, Op, Site, Tag, Word};

/// The result of an operation, if the operands and the result are all small integers.
#[inline(always)]
pub fn small_operation(op: Op, left: Word, right: Word, truth: [Word; 2]) -> Option<Word> {
    if !left.both_small(right) {
        return None;
    }
    let (left, right) = (left.scaled(), right.scaled());
    let verdict = |holds: bool| Some(truth[usize::from(holds)]);
    match op {
        Op::Add => left.checked_add(right).map(Word::from_scaled),
        Op::Subtract => left.checked_sub(right).map(Word::from_scaled),
        Op::Multiply => left.checked_mul(right >> 2).map(Word::from_scaled),
        Op::Divide => left.checked_div(right).and_then(Word::small),
        Op::Remainder => left.checked_rem(right).map(Word::from_scaled),
        Op::Less => verdict(left < right),
        Op::Greater => verdict(left > right),
        Op::Equal | Op::Alike | Op::Same => verdict(left == right),
        Op::And => verdict(left != 0 && right != 0),
        Op::Or => verdict(left != 0 || right != 0),
        _ => None,
    }
}

/// Where an operation that is short of room stands. Only a poll can collect for it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Room {
    #[default]
    Unasked,
    /// It needs at least so many bytes.
    Wanted(usize),
    Made,
}

/// The digits of the [`Tag::Big`] nodes.
#[derive(Default)]
pub(crate) struct BigIntegers {
    /// A node's `left` is its place here.
    values: Vec<(Key, IBig)>,
    /// How many of them have been through a collection.
    old: usize,
    pub bytes: usize,
    pub young_bytes: usize,
    pub room: Room,
    /// How many more bytes operations may work through before one asks for a poll.
    pub allowance: usize,
    pub hasher: hashbrown::DefaultHashBuilder,
}

/// An integer's digits, its table entry, and the slack of both.
#[inline(always)]
fn footprint(value: &IBig) -> usize {
    let digits = size_of_val(value.as_sign_words().1);
    digits + digits / 7 + 2 * size_of::<(Key, IBig)>()
}

impl BigIntegers {
    /// At a poll, the least room for the next step, if that is an operation that waits for all there is.
    pub fn take_request(&mut self) -> Option<usize> {
        let wanted = if let Room::Wanted(bytes) = self.room { Some(bytes) } else { None };
        self.room = wanted.map_or(Room::Unasked, |_| Room::Made);
        wanted
    }

    /// Whether the table can take the integers that may be made before the next poll.
    pub fn try_reserve(&mut self) -> bool {
        let more = (self.values.len() / 4).min(1 << 16);
        skink_gc::fallibly(|| self.values.try_reserve(more)).is_ok()
    }

    /// Frees the digits of the nodes that a collection did not mark, and gives their bytes.
    pub fn sweep(&mut self, scope: Scope, heap: &mut skink_gc::Heap<Node>) -> usize {
        let first = if scope == Scope::Major { 0 } else { self.old };
        let mut kept = first;
        for index in first..self.values.len() {
            let key = self.values[index].0;
            if heap.is_old(key) {
                heap.slot(key).set_edges([Word::index(kept), Word::ZERO]);
                self.values.swap(kept, index);
                kept += 1;
            }
        }
        let freed = self.values.drain(kept..).map(|(_, value)| footprint(&value)).sum();
        if scope == Scope::Major {
            self.values.shrink_to(2 * kept + (1 << 14));
        }
        (self.old, self.bytes, self.young_bytes) = (kept, self.bytes - freed, 0);
        freed
    }
}

impl Heap {
    /// The word for any integer.
    #[inline(always)]
    pub fn integer(&mut self, value: IBig, site: Site) -> Word {
        if let Some(small) = i64::try_from(&value).ok().and_then(Word::small) {
            return small;
        }
        let word = self.allocate_at(
            Node::new(Tag::Big, Word::index(self.big_integers.values.len()), Word::ZERO),
            site,
        );
        let bytes = footprint(&value);
        self.big_integers.bytes += bytes;
        self.big_integers.young_bytes += bytes;
        self.big_integers.values.push((word.pointer(), value));
        self.note(|ledger| ledger.record_digits(bytes, site));
        word
    }

    /// An operation on any two integers, unless it would fail or must be followed by a poll.
    #[inline]
    pub(crate) fn quick_operation(
        &mut self,
        op: Op,
        [left, right]: [Word; 2],
        truth: [Word; 2],
        site: Site,
    ) -> Option<Word> {
        // A large operand is borrowed, since to copy even its handle stalls the processor.
        let small = |word: Word| IBig::from(word.scaled() >> 2);
        let smalls = (small(left), small(right));
        let left = if left.is_small() { &smalls.0 } else { self.digits(left)? };
        let right = if right.is_small() { &smalls.1 } else { self.digits(right)? };
        let holds = match op {
            Op::Divide | Op::Remainder if right.is_zero() => return None,
            Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::Remainder => {
                let space = WorkingSpace::of(op, left, right);
                let allowance = self.big_integers.allowance.checked_sub(space.result)?;
                let result = calculate(op, left, right, space.ample);
                self.big_integers.allowance = allowance;
                return Some(self.integer(result, site));
            }
            Op::Less => left < right,
            Op::Greater => left > right,
            Op::And => !left.is_zero() && !right.is_zero(),
            Op::Or => !left.is_zero() || !right.is_zero(),
            _ => left == right,
        };
        Some(truth[usize::from(holds)])
    }

    /// The integer that a value is, if it is one.
    #[inline(always)]
    pub fn as_integer(&self, value: Word) -> Option<Cow<'_, IBig>> {
        let small = || value.as_small().map(|small| Cow::Owned(small.into()));
        self.digits(value).map(Cow::Borrowed).or_else(small)
    }

    #[inline(always)]
    pub(crate) fn digits(&self, value: Word) -> Option<&IBig> {
        let place = self.node_of(value, Tag::Big)?.left().as_small()?;
        self.big_integers.values.get(place as usize).map(|(_, digits)| digits)
    }

    /// The memory that a large integer takes besides its node; 0 for anything else.
    pub fn digit_bytes(&self, value: Word) -> usize {
        self.digits(value).map_or(0, footprint)
    }

    #[inline(always)]
    pub(crate) fn is_integer(&self, value: Word) -> bool {
        value.is_small() || self.node_of(value, Tag::Big).is_some()
    }
}
