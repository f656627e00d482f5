//! The 64-bit word that fills node fields and the stack.
//!
//! | Low bits | The rest |
//! | --- | --- |
//! | `1` | A slotmap key with its halves swapped: the version is always odd |
//! | `00` | A 62-bit integer |
//! | `10` | An [`Atom`] |

use std::fmt;

use skink_gc::{Edge, Key};
use slotmap::{Key as _, KeyData};

use super::atom::{Atom, Op};

/// A pointer to a node, a small integer or an atom. The default is the integer 0.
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
        (self.0 & 3 == 2).then_some(Atom(self.0))
    }

    /// The index of the slot pointed at: dense, and fixed while the node lives.
    #[inline(always)]
    pub fn slot(self) -> Option<usize> {
        (self.0 & 1 == 1).then_some((self.0 >> 32) as usize)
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
        Self(key.data().as_ffi().rotate_left(32))
    }
}

impl Edge for Word {
    #[inline(always)]
    fn key(self) -> Option<Key> {
        (self.0 & 1 == 1).then(|| self.pointer())
    }

    #[inline(always)]
    fn pointer(self) -> Key {
        debug_assert!(self.slot().is_some());
        KeyData::from_ffi(self.0.rotate_left(32)).into()
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_small(), self.as_atom()) {
            (Some(value), _) => write!(formatter, "{value}"),
            (_, Some(atom)) => formatter.write_str(atom.op().into()),
            _ => write!(formatter, "#{}", self.0 >> 32),
        }
    }
}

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
