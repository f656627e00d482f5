//! An amount of memory.

use std::iter::Sum;
use std::ops::AddAssign;

use skink_machine::NODE_BYTES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Size {
    /// Stack counts as the nodes that would fit in it, so that every breakdown has the same total.
    pub nodes: u64,
    /// With the digits of large integers.
    pub bytes: u64,
}

impl Size {
    pub fn of_nodes(nodes: u64) -> Self {
        Self { nodes, bytes: nodes * NODE_BYTES as u64 }
    }

    /// Rounded down, so that 100 means all.
    pub fn percent_of(self, whole: Self) -> u64 {
        self.bytes * 100 / whole.bytes.max(1)
    }
}

impl AddAssign for Size {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.bytes += other.bytes;
    }
}

impl Sum for Size {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        let mut total = Self::default();
        sizes.for_each(|size| total += size);
        total
    }
}
