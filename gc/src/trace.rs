//! What the collector needs to know about nodes.

use crate::row::Rows;
use crate::slots::{Key, Slots};

/// Two bits in every node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark(pub u8);

impl Mark {
    /// The mark of a new node, which belongs to no epoch.
    pub const YOUNG: Self = Self(0);
    pub(crate) const FIRST_EPOCH: Self = Self(1);

    pub(crate) fn next_epoch(self) -> Self {
        Self(self.0 ^ 3)
    }
}

/// A field of a node: a pointer, or a value that needs no node.
pub trait Edge: Copy + Default + From<Key> {
    /// The node pointed at, if any.
    fn key(self) -> Option<Key>;
    /// The node pointed at, by an edge that was made from a key.
    fn pointer(self) -> Key;
    /// The row pointed into, if any, and the position there.
    fn row(self) -> Option<(Key, usize)>;
    /// The edge to any position of a row but the last.
    fn to_row(key: Key, position: usize) -> Self;
}

/// A node of two fields.
///
/// 1. A node given to the heap bears [`Mark::YOUNG`].
/// 2. [`Node::edges`] gives every key that the node holds.
pub trait Node: Copy + Default {
    /// The type of both fields.
    type Edge: Edge;

    /// The mark last set.
    fn mark(&self) -> Mark;
    /// Sets the mark and nothing else.
    fn set_mark(&mut self, mark: Mark);
    /// Both fields. The second is followed last, so lists should grow that way.
    fn edges(&self) -> [Self::Edge; 2];
    /// Sets both fields and nothing else.
    fn set_edges(&mut self, edges: [Self::Edge; 2]);
    /// A quick test that is true of every node that a [`Tracer`] would bypass.
    fn may_bypass(&self) -> bool;
}

/// The client's part in marking.
pub trait Tracer<N: Node> {
    /// Gives the edge that can stand for this unmarked node, if there is one.
    ///
    /// The tracer may rewrite the node, but for its mark. When it gives an edge, the node must be an
    /// indirection through its first field, and indirections must form no cycle. It may also shorten
    /// chains of unmarked indirections.
    fn bypass(&mut self, slots: &mut Slots<N>, rows: &Rows<N::Edge>, key: Key) -> Option<N::Edge>;

    /// Hears of each node that this collection marks.
    fn reached(&mut self, key: Key, node: &N);

    /// Hears of each row of which this collection marks more.
    fn reached_row(&mut self, _key: Key) {}
}
