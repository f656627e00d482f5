//! One collection: marking from roots, then sweeping.

use crate::heap::Heap;
use crate::slots::Key;
use crate::trace::{Edge, Mark, Node, Tracer};

/// How many nodes have their targets read at once, so that the cache misses overlap.
const BATCH: usize = 8;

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
            self.sweep.forget_marks();
            self.epoch = self.epoch.next_epoch();
        }
        let mut collection = Collection { heap: self, scope, tracer };
        while let Some(key) = collection.heap.remembered.pop() {
            collection.keep(key);
        }
        collection
    }
}

impl<N: Node, T: Tracer<N>> Collection<'_, N, T> {
    /// Keeps this very node, and all that it reaches.
    #[inline]
    pub fn keep(&mut self, root: Key) {
        let node = self.heap[root];
        if node.mark() == self.heap.epoch {
            return;
        }
        if node.may_bypass() {
            self.tracer.bypass(&mut self.heap.slots, root);
        }
        self.mark(root);
        self.drain();
    }

    /// The heap, in which a node is old if a root given so far reaches it. The others are intact.
    pub fn heap(&mut self) -> &mut Heap<N> {
        self.heap
    }

    #[inline(always)]
    fn mark(&mut self, key: Key) {
        let epoch = self.heap.epoch;
        self.heap.slot(key).set_mark(epoch);
        self.heap.sweep.mark(key);
        self.heap.mark_stack.push(key);
    }

    fn drain(&mut self) {
        while let Some(key) = self.heap.mark_stack.pop().or_else(|| self.heap.overflow.pop()) {
            self.scan(key);
            let Some(&batch) = self.heap.mark_stack.last_chunk::<BATCH>() else { continue };
            self.heap.mark_stack.truncate(self.heap.mark_stack.len() - BATCH);
            for key in batch {
                for target in self.heap[key].edges().into_iter().filter_map(Edge::key) {
                    std::hint::black_box(self.heap[target].mark());
                }
            }
            for key in batch {
                self.scan(key);
            }
            if !self.heap.slots.checks_keys {
                self.heap.overflow.relieve(&mut self.heap.mark_stack);
            }
        }
    }

    #[inline(always)]
    fn scan(&mut self, key: Key) {
        let node = self.heap[key];
        self.tracer.reached(key, &node);
        let [first, second] = node.edges();
        let second = self.shade(second);
        let first = self.shade(first);
        self.heap.slot(key).set_edges([first, second]);
    }

    /// Marks the target of an edge, and gives the edge that should replace it.
    #[inline(always)]
    fn shade(&mut self, edge: N::Edge) -> N::Edge {
        let Some(key) = edge.key() else { return edge };
        let epoch = self.heap.epoch;
        let node = self.heap.slot(key);
        if node.mark() == epoch {
            return edge;
        }
        if node.may_bypass() {
            return self.shade_past_indirections(edge);
        }
        self.mark(key);
        edge
    }

    fn shade_past_indirections(&mut self, start: N::Edge) -> N::Edge {
        let epoch = self.heap.epoch;
        let mut end = start;
        while let Some(key) = end.key().filter(|&key| self.heap[key].mark() != epoch) {
            let may_bypass = self.heap[key].may_bypass();
            match may_bypass.then(|| self.tracer.bypass(&mut self.heap.slots, key)).flatten() {
                Some(next) => end = next,
                None => {
                    self.mark(key);
                    break;
                }
            }
        }
        // Others may point into the chain; shortening all of it keeps marking linear.
        let mut link = start;
        while let Some(key) = link.key().filter(|&key| Some(key) != end.key()) {
            let node = self.heap.slot(key);
            let [next, unused] = node.edges();
            node.set_edges([end, unused]);
            link = next;
        }
        end
    }

    /// Ends the marking, and gives the tracer back. Until [`Heap::sweep`], the dead nodes are intact.
    pub fn finish(self) -> T {
        if self.scope == Scope::Major {
            self.heap.mark_stack.shrink_to(1 << 16);
            self.heap.remembered.shrink_to(1 << 16);
        }
        self.tracer
    }
}

impl<N: Node> Heap<N> {
    /// After a collection, frees the unmarked nodes.
    pub fn sweep(&mut self) {
        self.allocated_earlier += self.young() as u64;
        (self.young, self.young_earlier) = (0, 0);
        self.nursery.clear();
        self.sweep.restart();
        if self.slots.checks_keys {
            self.slots.renew(|key| !self.sweep.is_marked(key), &mut self.nursery);
            self.sweep.skip_to(self.slots.groups());
        }
    }
}
