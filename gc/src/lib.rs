//! A generational mark-sweep heap on a slotmap. Internal to `skink`: nothing here is stable.
//!
//! Nodes never move. A node is *old* while it bears the current epoch's mark and *young* otherwise;
//! marks stay set between collections. Everything rests on one invariant:
//!
//! > **An old node points only at old or remembered nodes.**
//!
//! [`Heap::overwrite`] keeps it, by unmarking and remembering an old node that changes. So a minor
//! collection marks from the roots and the remembered nodes, stops at every old node, and sweeps
//! only the keys handed out since the last collection. A major collection starts a new epoch, which
//! unmarks every node at once, and sweeps the whole slotmap.
//!
//! The client's side of the bargain: after a collection it uses only keys that it gave as roots or
//! reads from live nodes. Release builds rely on that without checking.

mod collection;
mod heap;
mod trace;
mod unchecked;

pub use collection::{Collection, Scope};
pub use heap::Heap;
pub use trace::{Edge, Key, Mark, Node, Slots, Tracer};
