//! A row is a chain of pairs in one slot: it holds their heads, and the last one's tail.
//!
//! An edge names a row and a position in it, which stands for the pair that starts there. So each tail
//! has an identity of its own. Marking follows only the fields from the least position that it has
//! reached, so a tail does not keep the heads before it. A row never changes, and needs no barrier.

use crate::slots::{Key, Slots};
use crate::space::Space;
use crate::trace::Edge;

/// How many fields a row has. A shorter chain takes the last of them.
pub const ROW_WIDTH: usize = 5;

/// The contents of a slot. Its fields come first.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Row<E: Copy> {
    pub(crate) fields: [E; ROW_WIDTH],
    /// While the slot is marked, the least position that is alive. Allocating need not set it.
    pub(crate) first_live: u32,
}

/// The space of rows.
pub type Rows<E> = Space<Row<E>, E, true>;

impl<E: Edge> Rows<E> {
    /// The memory that one row takes, with slotmap's version.
    pub const SLOT_BYTES: usize = Slots::<Row<E>>::SLOT_BYTES;

    /// Adds a chain with the last `count` of these fields, which must be at least two.
    #[inline(always)]
    pub fn allocate(&mut self, fields: [E; ROW_WIDTH], count: usize) -> E {
        let (key, _) = self.take().row().expect("the nursery holds edges to rows");
        self.slots[key].fields = fields;
        E::to_row(key, ROW_WIDTH - count)
    }

    /// The head and the tail of the pair that an edge stands for, if it leads into a row.
    #[inline(always)]
    pub fn pair(&self, edge: E) -> Option<[E; 2]> {
        let (key, position) = edge.row()?;
        let (row, is_last) = (&self.slots[key], position + 2 == ROW_WIDTH);
        let tail = if is_last { row.fields[ROW_WIDTH - 1] } else { E::to_row(key, position + 1) };
        Some([row.fields[position], tail])
    }

    #[inline(always)]
    pub(crate) fn is_marked(&self, key: Key, position: usize) -> bool {
        self.sweep.is_marked(key) && self.slots[key].first_live as usize <= position
    }

    /// Marks from the position that an edge leads to, if it leads into a row.
    #[inline(always)]
    pub(crate) fn mark(&mut self, edge: E) {
        if let Some((key, position)) = edge.row().filter(|&(key, at)| !self.is_marked(key, at)) {
            self.slots[key].first_live = position as u32;
            self.sweep.mark(key);
            self.grey.push(key);
        }
    }
}
