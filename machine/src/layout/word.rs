//! The 64-bit word that fills node fields and the stack.
//!
//! | Low bits | The rest |
//! | --- | --- |
//! | `001` | A node's slotmap key: 32 bits of index, and then half its version |
//! | `00` | A 62-bit integer |
//! | `1111pp10` | A row's key in the same way, where `pp` is a position in the row |
//! | Any other `10` | An [`Atom`] |
//!
//! Only `--gc-stress` changes versions. Otherwise a word is a multiple of its slot's offset, plus a
//! constant, so native code finds the slot at once. A row is a value, and its word shows that.

use std::fmt;

use skink_gc::{Edge, Key, ROW_WIDTH};

use super::atom::{Atom, Op};

/// A pointer to a node or into a row, a small integer or an atom. The default is the integer 0.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Word(pub(crate) u64);

impl Word {
    /// The empty list or tree.
    pub const NIL: Self = Atom::bare(Op::Nil).word();
    /// The boolean `false`.
    pub const FALSE: Self = Atom::bare(Op::False).word();
    /// The boolean `true`.
    pub const TRUE: Self = Atom::bare(Op::True).word();
    /// An argument or field that is never looked at.
    pub const UNIT: Self = Atom::bare(Op::Unit).word();
    /// The value `()`.
    pub const EMPTY: Self = Atom::bare(Op::Empty).word();
    /// The identity combinator.
    pub const I: Self = Atom::bare(Op::I).word();
    /// The integer 0.
    pub const ZERO: Self = Self(0);
    /// The integer 1.
    pub const ONE: Self = Self(4);

    /// Where a pointer has its index: that to a node, and that into a row.
    pub(crate) const NODE_SHIFT: u32 = 3;
    pub(crate) const ROW_SHIFT: u32 = 8;
    /// The low byte of a pointer to a row's first position, and what each further position adds.
    pub(crate) const ROW: u8 = 0b1111_0010;
    pub(crate) const ROW_STEP: u8 = 4;

    #[inline(always)]
    fn with_key(key: Key, shift: u32, low: u8) -> Self {
        Self((u64::from(key.renewals()) << 32 | u64::from(key.index())) << shift | u64::from(low))
    }

    #[inline(always)]
    fn key_at(self, shift: u32) -> Key {
        Key::new((self.0 >> shift) as u32, (self.0 >> (shift + 32)) as u32)
    }

    #[inline(always)]
    fn is_row(self) -> bool {
        self.0 as u8 & Self::ROW == Self::ROW && self.0 & 1 == 0
    }

    /// What predicates give, false first: booleans, or else 0 and 1.
    pub fn truth_values(booleans: bool) -> [Self; 2] {
        if booleans { [Self::FALSE, Self::TRUE] } else { [Self::ZERO, Self::ONE] }
    }

    /// The word for an integer, if it is small enough.
    #[inline(always)]
    pub fn small(value: i64) -> Option<Self> {
        value.checked_mul(4).map(Self::from_scaled)
    }

    /// The word for a place in one of the machine's tables.
    pub(crate) fn index(place: usize) -> Self {
        Self(4 * place as u64)
    }

    /// The integer, if this is a small one.
    #[inline(always)]
    pub fn as_small(self) -> Option<i64> {
        self.is_small().then_some(self.scaled() >> 2)
    }

    /// The atom, if this is one.
    #[inline(always)]
    pub fn as_atom(self) -> Option<Atom> {
        (self.0 & 3 == 2 && !self.is_row()).then_some(Atom(self.0))
    }

    /// A number for what is pointed at, which is fixed while that lives. Those of nodes are dense.
    /// Those of the pairs in rows count down from the largest.
    #[inline(always)]
    pub fn slot(self) -> Option<usize> {
        let in_row = |(key, position): (Key, usize)| !(key.index() as usize * ROW_WIDTH + position);
        self.key().map(|key| key.index() as usize).or_else(|| self.row().map(in_row))
    }

    /// What has such a number. It can be saved, but may lack the version that reading it would need.
    pub fn at_slot(slot: usize) -> Self {
        match u32::try_from(slot) {
            Ok(index) if slot < !slot => Key::new(index, 0).into(),
            _ => Self::to_row(Key::new((!slot / ROW_WIDTH) as u32, 0), !slot % ROW_WIDTH),
        }
    }

    #[inline(always)]
    pub(crate) fn is_small(self) -> bool {
        self.0 & 3 == 0
    }

    #[inline(always)]
    pub(crate) fn both_small(self, other: Self) -> bool {
        Self(self.0 | other.0).is_small()
    }

    /// Four times the integer. Sums, differences and comparisons work on this form directly.
    #[inline(always)]
    pub(crate) fn scaled(self) -> i64 {
        self.0.cast_signed()
    }

    #[inline(always)]
    pub(crate) fn from_scaled(scaled: i64) -> Self {
        Self(scaled.cast_unsigned())
    }
}

impl From<Key> for Word {
    #[inline(always)]
    fn from(key: Key) -> Self {
        Self::with_key(key, Self::NODE_SHIFT, 1)
    }
}

impl Edge for Word {
    #[inline(always)]
    fn key(self) -> Option<Key> {
        (self.0 & 1 == 1).then(|| self.pointer())
    }

    #[inline(always)]
    fn pointer(self) -> Key {
        debug_assert!(self.0 & 1 == 1);
        self.key_at(Self::NODE_SHIFT)
    }

    #[inline(always)]
    fn row(self) -> Option<(Key, usize)> {
        let position = (self.0 as u8 & !Self::ROW) / Self::ROW_STEP;
        self.is_row().then(|| (self.key_at(Self::ROW_SHIFT), usize::from(position)))
    }

    #[inline(always)]
    fn to_row(key: Key, position: usize) -> Self {
        Self::with_key(key, Self::ROW_SHIFT, Self::ROW + Self::ROW_STEP * position as u8)
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_small(), self.as_atom()) {
            (Some(value), _) => write!(formatter, "{value}"),
            (_, Some(atom)) => formatter.write_str(atom.op().into()),
            _ if let Some((key, at)) = self.row() => write!(formatter, "#{}.{at}", key.index()),
            _ => write!(formatter, "#{}", self.pointer().index()),
        }
    }
}

const _: () = assert!(Op::from_repr(Word::ROW >> 2).is_none(), "no atom is a row");

#[cfg(test)]
mod tests {
    use super::*;

    /// Slotmap promises only that `as_ffi` round-trips; the tagging needs more.
    #[test]
    fn every_key_is_a_pointer_word_with_a_dense_slot() {
        let mut slots = slotmap::SlotMap::<Key, ()>::with_key();
        for round in 0..100 {
            let key = slots.insert(());
            let word = Word::from(key);
            assert_eq!(word.key(), Some(key));
            assert_eq!(word.slot(), Some(slots.len()));
            assert_eq!((word.as_small(), word.as_atom()), (None, None));
            for position in 0..ROW_WIDTH - 1 {
                let row = Word::to_row(key, position);
                assert_eq!(row.row(), Some((key, position)));
                assert_eq!((row.key(), row.as_small(), row.as_atom()), (None, None, None));
                assert_eq!(word.row(), None);
            }
            if round % 3 != 0 {
                slots.remove(key);
            }
        }
    }

    #[test]
    fn small_integers_have_62_bits() {
        for value in [0, -1, (1 << 61) - 1, -(1 << 61)] {
            assert_eq!(Word::small(value).and_then(Word::as_small), Some(value));
        }
        assert_eq!(Word::small(1 << 61), None);
    }
}
