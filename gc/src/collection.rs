//! One collection: marking from roots, then sweeping.

use crate::heap::Heap;
use crate::marking::drain;
use crate::space::Space;
use crate::trace::{Edge, Mark, Node, Tracer};

/// How much of the heap a collection looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The young nodes.
    Minor,
    /// Every node.
    Major,
}

/// A collection under way. Give it every root, then [finish](Self::finish) it and [sweep](Heap::sweep).
pub struct Collection<'h, N: Node, T> {
    heap: &'h mut Heap<N>,
    scope: Scope,
    /// The client's tracer.
    pub tracer: T,
}

impl<N: Node> Heap<N> {
    /// The mark that the next collection will give to the nodes that it keeps.
    pub fn survivors_mark(&self, scope: Scope) -> Mark {
        if scope == Scope::Major { self.epoch.next_epoch() } else { self.epoch }
    }

    /// Starts a collection.
    pub fn collect<T: Tracer<N>>(&mut self, scope: Scope, tracer: T) -> Collection<'_, N, T> {
        if scope == Scope::Major {
            self.remembered.clear();
            self.nodes.sweep.forget_marks();
            self.rows.sweep.forget_marks();
            self.epoch = self.epoch.next_epoch();
        }
        let mut collection = Collection { heap: self, scope, tracer };
        while let Some(key) = collection.heap.remembered.pop() {
            collection.keep(key.into());
        }
        collection
    }
}

impl<N: Node, T: Tracer<N>> Collection<'_, N, T> {
    /// Keeps the very node that an edge leads to, and all that it reaches.
    #[inline(always)]
    pub fn keep(&mut self, root: N::Edge) {
        let Heap { nodes: Space { slots, sweep, grey, .. }, rows, epoch, .. } = self.heap;
        match root.key() {
            Some(key) if slots[key].mark() != *epoch => {
                if slots[key].may_bypass() {
                    self.tracer.bypass(slots, rows, key);
                }
                slots[key].set_mark(*epoch);
                sweep.mark(key);
                grey.push(key);
            }
            None if root.row().is_some() => rows.mark(root),
            _ => return,
        }
        drain(slots, sweep, grey, rows, &mut self.tracer, *epoch);
    }

    /// The heap, in which a node is old if a root given so far reaches it. The others are intact.
    pub fn heap(&mut self) -> &mut Heap<N> {
        self.heap
    }

    /// Ends the marking, and gives the tracer back. Until [`Heap::sweep`], the dead nodes are intact.
    pub fn finish(self) -> T {
        if self.scope == Scope::Major {
            self.heap.nodes.grey.shrink();
            self.heap.rows.grey.shrink();
            self.heap.remembered.shrink_to(1 << 16);
        }
        self.tracer
    }
}

impl<N: Node> Heap<N> {
    /// After a collection, frees the unmarked nodes.
    pub fn sweep(&mut self) {
        self.nodes.free_unmarked();
        self.rows.free_unmarked();
    }
}
