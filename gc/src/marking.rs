//! Follows edges from the marked slots that wait to be scanned.
//!
//! This loop is most of a collection. It is lent each table by itself, so that the compiler knows that
//! writing a node moves none of them, and keeps their addresses in registers.

use crate::grey::Grey;
use crate::row::{ROW_WIDTH, Row, Rows};
use crate::slots::{Key, Slots};
use crate::sweep::Sweep;
use crate::trace::{Edge, Mark, Node, Tracer};

/// How many nodes have their targets read at once, so that the cache misses overlap.
const BATCH: usize = 8;

struct Marking<'m, N: Node, T> {
    slots: &'m mut Slots<N>,
    sweep: &'m mut Sweep,
    grey: &'m mut Grey,
    rows: &'m mut Rows<N::Edge>,
    tracer: &'m mut T,
    epoch: Mark,
}

/// Scans until no slot of either space waits.
#[inline(never)]
pub(crate) fn drain<N: Node, T: Tracer<N>>(
    slots: &mut Slots<N>,
    sweep: &mut Sweep,
    grey: &mut Grey,
    rows: &mut Rows<N::Edge>,
    tracer: &mut T,
    epoch: Mark,
) {
    let mut marking = Marking { slots, sweep, grey, rows, tracer, epoch };
    loop {
        while let Some(key) = marking.grey.pop() {
            marking.scan(key);
            let Some(batch) = marking.grey.pop_batch::<BATCH>() else { continue };
            for key in batch {
                for target in marking.slots[key].edges().into_iter().filter_map(Edge::key) {
                    std::hint::black_box(marking.slots[target].mark());
                }
            }
            for key in batch {
                marking.scan(key);
            }
            marking.rows.grey.bound();
        }
        let Some(key) = marking.rows.grey.pop() else { return };
        marking.scan_row(key);
        let Some(batch) = marking.rows.grey.pop_batch::<BATCH>() else { continue };
        for key in batch {
            marking.scan_row(key);
        }
    }
}

impl<N: Node, T: Tracer<N>> Marking<'_, N, T> {
    #[inline(always)]
    fn scan(&mut self, key: Key) {
        let node = self.slots[key];
        self.tracer.reached(key, &node);
        let [first, second] = node.edges();
        let (new_second, new_first) = (self.shade(second), self.shade(first));
        if new_first.is_some() || new_second.is_some() {
            self.slots[key].set_edges([new_first.unwrap_or(first), new_second.unwrap_or(second)]);
        }
    }

    #[inline(always)]
    fn scan_row(&mut self, key: Key) {
        self.tracer.reached_row(key);
        let Row { fields, first_live } = self.rows.slots[key];
        for position in (first_live as usize..ROW_WIDTH).rev() {
            if let Some(new) = self.shade(fields[position]) {
                self.rows.slots[key].fields[position] = new;
            }
        }
    }

    /// Marks the target of an edge. If that is an indirection, it gives the edge to use instead.
    #[inline(always)]
    fn shade(&mut self, edge: N::Edge) -> Option<N::Edge> {
        let Some(key) = edge.key() else {
            self.rows.mark(edge);
            return None;
        };
        let node = &mut self.slots[key];
        if node.mark() == self.epoch {
            return None;
        }
        if !node.may_bypass() {
            node.set_mark(self.epoch);
            self.sweep.mark(key);
            self.grey.push(key);
            return None;
        }
        let end = end_of_chain(edge, self.slots, self.rows, self.tracer, self.epoch);
        match end.key() {
            Some(key) if self.slots[key].mark() != self.epoch => {
                self.slots[key].set_mark(self.epoch);
                self.sweep.mark(key);
                self.grey.push(key);
            }
            _ => self.rows.mark(end),
        }
        Some(end)
    }
}

/// Follows an edge past the unmarked nodes that the tracer can bypass.
#[inline(always)]
fn end_of_chain<N: Node>(
    start: N::Edge,
    slots: &mut Slots<N>,
    rows: &Rows<N::Edge>,
    tracer: &mut impl Tracer<N>,
    epoch: Mark,
) -> N::Edge {
    let (mut end, mut length) = (start, 0_usize);
    while let Some(key) = end.key()
        && slots[key].mark() != epoch
        && slots[key].may_bypass()
        && let Some(next) = tracer.bypass(slots, rows, key)
    {
        (end, length) = (next, length + 1);
    }
    // Others may point into the chain; shortening all of it keeps marking linear.
    let mut link = start;
    while let Some(key) = link.key().filter(|&key| length > 1 && Some(key) != end.key()) {
        let [next, unused] = slots[key].edges();
        slots[key].set_edges([end, unused]);
        link = next;
    }
    end
}
