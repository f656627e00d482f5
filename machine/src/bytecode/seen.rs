//! What the interpreter has met at an instruction. Native code is made for just that.

use std::ops::BitOr;

/// A set of cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Seen(u8);

impl Seen {
    /// An operand that was not ready, or a speculation that failed.
    pub const MISS: Self = Self(1 << 4);
    /// An operand or a result that was a large integer.
    pub const LARGE: Self = Self(1 << 5);
    /// A pair in a node of its own. Only code that can build rows notes it.
    pub const NODE: Self = Self(1 << 6);

    /// A pair at this position of a row.
    #[inline(always)]
    pub fn row(position: usize) -> Self {
        Self(1 << position)
    }
}

#[cfg(feature = "native")]
impl Seen {
    pub const ANY_ROW: Self = Self(15);
    pub const ALL: Self = Self(u8::MAX);

    pub fn has_any(self, cases: Self) -> bool {
        self.0 & cases.0 != 0
    }

    /// The position in a row, if every pair in a row has been at that one.
    pub fn position(self) -> Option<u8> {
        let rows = self.0 & Self::ANY_ROW.0;
        rows.is_power_of_two().then(|| rows.trailing_zeros() as u8)
    }
}

impl BitOr for Seen {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
