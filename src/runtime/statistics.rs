//! What a run cost.

use std::time::Duration;

use hashbrown::HashSet;

/// The cost of a run. The reference engines fill in only `reductions`, `peak_stack` and `time`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Rules applied. With `optimize`, a whole call is one.
    pub reductions: u64,
    /// Heap nodes allocated, the program's own included.
    pub allocated_nodes: u64,
    /// The most nodes that a full collection found alive.
    pub peak_live_nodes: u64,
    /// The most words on the stack at once.
    pub peak_stack: u64,
    /// Collections, minor and full.
    pub collections: u64,
    /// Time spent collecting.
    pub gc_time: Duration,
    /// Time spent evaluating and printing, collections included.
    pub time: Duration,
    /// Functions that were turned into machine code.
    pub native_functions: u64,
    /// Time spent making that machine code, which is a part of `time`.
    pub compile_time: Duration,
    /// Definitions that `optimize` left as plain combinators.
    pub unoptimized_definitions: u64,
    /// Calls of memoised functions that found their result in a table.
    pub memo_hits: u64,
    /// Those that made an entry.
    pub memo_misses: u64,
    /// Entries that were dropped to stay within the heap limit.
    pub memo_evictions: u64,
}

impl Statistics {
    pub(crate) fn of_machine(machine: &skink_machine::Machine, time: Duration) -> Self {
        let (counts, native) = (machine.statistics(), machine.native_code());
        let memos = machine.heap.memo_counts();
        let procedures = native.into_iter().flat_map(|it| &it.pieces).map(|it| it.0);
        Self {
            reductions: counts.reductions,
            allocated_nodes: counts.allocated_nodes,
            peak_live_nodes: counts.peak_live_nodes as u64,
            peak_stack: counts.peak_stack as u64,
            collections: counts.collections,
            gc_time: counts.gc_time,
            time,
            native_functions: procedures.collect::<HashSet<_>>().len() as u64,
            compile_time: native.map_or(Duration::ZERO, |it| it.time),
            memo_hits: memos.hits,
            memo_misses: memos.misses,
            memo_evictions: memos.evictions,
            ..Self::default()
        }
    }

    /// Such as `9 hits, 11 misses`, if a memoised function was called.
    #[cfg(feature = "cli")]
    pub(crate) fn memo_summary(&self) -> Option<String> {
        let counts = [
            (self.memo_hits, "hit", "s"),
            (self.memo_misses, "miss", "es"),
            (self.memo_evictions, "eviction", "s"),
        ];
        let shown = counts.into_iter().take(if self.memo_evictions > 0 { 3 } else { 2 });
        let words = shown.map(|(count, noun, plural)| {
            format!(
                "{} {noun}{}",
                crate::diagnostic::HumanCount(count),
                if count == 1 { "" } else { plural }
            )
        });
        (self.memo_hits + self.memo_misses > 0).then(|| words.collect::<Vec<_>>().join(", "))
    }

    /// The cost of a run that had come to these totals, and then went on in another machine.
    pub(crate) fn and_then(self, later: Self) -> Self {
        Self {
            reductions: self.reductions + later.reductions,
            allocated_nodes: self.allocated_nodes + later.allocated_nodes,
            peak_live_nodes: self.peak_live_nodes.max(later.peak_live_nodes),
            peak_stack: self.peak_stack.max(later.peak_stack),
            collections: self.collections + later.collections,
            gc_time: self.gc_time + later.gc_time,
            time: self.time + later.time,
            native_functions: self.native_functions.max(later.native_functions),
            compile_time: self.compile_time + later.compile_time,
            unoptimized_definitions: self.unoptimized_definitions + later.unoptimized_definitions,
            memo_hits: self.memo_hits + later.memo_hits,
            memo_misses: self.memo_misses + later.memo_misses,
            memo_evictions: self.memo_evictions + later.memo_evictions,
        }
    }

    /// The cost of what a machine has done since it had these totals. The peaks stay as they are.
    pub(crate) fn since(self, before: Self, time: Duration) -> Self {
        Self {
            reductions: self.reductions - before.reductions,
            allocated_nodes: self.allocated_nodes - before.allocated_nodes,
            collections: self.collections - before.collections,
            gc_time: self.gc_time - before.gc_time,
            time,
            native_functions: self.native_functions - before.native_functions,
            compile_time: self.compile_time - before.compile_time,
            unoptimized_definitions: self.unoptimized_definitions - before.unoptimized_definitions,
            memo_hits: self.memo_hits - before.memo_hits,
            memo_misses: self.memo_misses - before.memo_misses,
            memo_evictions: self.memo_evictions - before.memo_evictions,
            ..self
        }
    }
}
