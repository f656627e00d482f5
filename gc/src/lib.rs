//! A generational mark-sweep heap on slotmaps. Internal to `skink`: nothing here is stable.
//!
//! Nodes never move. A node is *old* once a collection has marked it, and *young* before that;
//! marks stay set between collections. Everything rests on one invariant:
//!
//! > **An old node points only at old or remembered nodes.**
//!
//! [`Heap::overwrite`] keeps it, by unmarking and remembering an old node that changes. So a minor
//! collection marks from the roots and the remembered nodes, and stops at every old node. A major
//! collection starts a new epoch, which unmarks every node at once.
//!
//! Marking also sets a bit for the node's slot. Sweeping is lazy: the allocator hands out the slots
//! whose bits are clear, in the order of their addresses, and never looks at a dead node.
//!
//! Nodes have two edges. A short chain of pairs that never changes may be a [`Row`] instead, in a
//! slotmap of its own.
//!
//! After a collection, the client should use only keys that it gave as roots or reads from live
//! nodes. Any other key finds some other node or panics, but is not undefined behaviour.

mod collection;
mod grey;
mod heap;
mod marking;
mod row;
mod slots;
mod space;
mod sweep;
mod system;
mod trace;

pub use collection::{Collection, Scope};
pub use heap::{Heap, NODES_PER_ROW};
pub use row::{ROW_WIDTH, Row, Rows};
pub use slots::{Key, Slots};
pub use space::Space;
pub use system::{allocation_may_fail, can_allocate, fallibly, release_freed_memory};
pub use trace::{Edge, Mark, Node, Tracer};
