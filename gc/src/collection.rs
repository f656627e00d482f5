//! One collection: marking from roots, then sweeping.

use crate::heap::Heap;
use crate::trace::{Edge, Key, Node, Tracer};
use crate::unchecked;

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

/// A collection under way. Give it every root, then call [`Collection::sweep`].
pub struct Collection<'h, N: Node, T> {
    heap: &'h mut Heap<N>,
    scope: Scope,
    /// The client's tracer.
    pub tracer: T,
}

impl<N: Node> Heap<N> {
    /// Starts a collection.
    pub fn collect<T: Tracer<N>>(&mut self, scope: Scope, tracer: T) -> Collection<'_, N, T> {
        self.most_slots = self.extent();
        if scope == Scope::Major {
            // Every node outside the nursery now bears the outgoing mark until it is reached.
            for key in self.remembered.drain(..) {
                unchecked::get_mut(&mut self.slots, key).set_mark(self.epoch);
            }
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
        let epoch = self.heap.epoch;
        self.heap.slot(root).set_mark(epoch);
        self.heap.mark_stack.push(root);
        self.drain();
    }

    /// Whether a root given so far reaches the node.
    pub fn is_marked(&self, key: Key) -> bool {
        self.heap.is_old(key)
    }

    fn drain(&mut self) {
        while let Some(key) = self.heap.mark_stack.pop() {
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
        }
    }

    #[inline(always)]
    fn scan(&mut self, key: Key) {
        let node = self.heap[key];
        self.tracer.reached(&node);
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
        node.set_mark(epoch);
        self.heap.mark_stack.push(key);
        edge
    }

    fn shade_past_indirections(&mut self, start: N::Edge) -> N::Edge {
        let epoch = self.heap.epoch;
        let mut end = start;
        let mut hops = 0_usize;
        while let Some(key) = end.key().filter(|&key| self.heap[key].mark() != epoch) {
            let may_bypass = self.heap[key].may_bypass();
            match may_bypass.then(|| self.tracer.bypass(&mut self.heap.slots, key)).flatten() {
                Some(next) => (end, hops) = (next, hops + 1),
                None => {
                    self.heap.slot(key).set_mark(epoch);
                    self.heap.mark_stack.push(key);
                    break;
                }
            }
        }
        // Others may point into the chain; shortening all of it keeps marking linear.
        let mut link = start;
        for _ in 1..hops {
            let Some(key) = link.key() else { break };
            let node = self.heap.slot(key);
            let [next, unused] = node.edges();
            node.set_edges([end, unused]);
            link = next;
        }
        end
    }

    /// Frees the unmarked nodes, keeping up to `spare` of their slots at hand for reuse.
    ///
    /// The rest go back to the slotmap, whose version check then catches any key that outlives its
    /// node. With no spare slots that is every such key.
    pub fn sweep(self, spare: usize) {
        let Heap { slots, nursery, young, epoch, allocated_earlier, .. } = self.heap;
        let young = std::mem::take(young);
        *allocated_earlier += young as u64;
        let epoch = *epoch;
        let has_survived = |it: &N::Edge| unchecked::get(slots, it.pointer()).mark() == epoch;
        // Only the young can have survived, and most have not: move the rest down, a run at a time.
        let (mut next, mut freed) = (0, 0);
        while next < young {
            let run = nursery[next..young].iter().position(has_survived).unwrap_or(young - next);
            nursery.copy_within(next..next + run, freed);
            (next, freed) = (next + run, freed + run);
            next += nursery[next..young].iter().take_while(|it| has_survived(it)).count();
        }
        nursery.drain(freed..young);
        for surplus in nursery.drain(spare.min(nursery.len())..) {
            slots.remove(surplus.pointer());
        }
        if self.scope == Scope::Major {
            let outgoing = epoch.next_epoch();
            slots.retain(|_, node| node.mark() != outgoing);
            self.heap.mark_stack.shrink_to(spare);
        }
        nursery.shrink_to(4 * spare);
    }
}
