//! The order in which a collection's marking spreads from its roots.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::nodes::{Nodes, fields};

/// For the number of each node that a collection has just kept, how many edges it is from a root.
///
/// The edges are those that the collector followed, with its short cuts past indirections.
pub(super) fn distances(nodes: &mut Nodes) -> HashMap<u32, u32> {
    let (mut queue, mut distances) = (VecDeque::new(), HashMap::new());
    nodes.machine.for_each_frame(|frame| queue.extend(frame.roots.iter().map(|it| (it.0, 0))));
    while let Some((word, distance)) = queue.pop_front() {
        if let Some(node) = nodes.machine.heap.node(word)
            && distances.try_insert(nodes.number(word), distance).is_ok()
        {
            queue.extend(fields(&node).map(|field| (field, distance + 1)));
        }
    }
    distances
}
