//! After a fault, turns the stack back into graph, so that what has been evaluated is kept.
//!
//! The one-step reducer leaves the graph whole as it goes. A plan does not: a running thunk is a
//! black hole, and its work so far is on the stack. So each waiting frame is rebuilt as the graph
//! of what it has left to do, and each black hole is overwritten with that.

use skink_gc::Edge;

use crate::bytecode::Procedure;
use crate::layout::{Continuation, Node, Op, Site, Tag, Word};
use crate::machine::{Control, Machine};
use crate::plan::Waiting;

/// Rebuilding more nodes than this would overrun a limit that may be the very fault.
const MOST_NODES: u64 = 1 << 19;

impl Machine {
    /// Empties the stack. Gives whether every thunk that was running can run again.
    pub(crate) fn abandon(&mut self) -> bool {
        let mut graph = match self.control {
            Control::Unwind(head) => Some(self.spine_or(head)),
            Control::Enter(head) => Some(self.apply_to_segment(head)),
            _ => None,
        };
        let (mut is_intact, most) = (true, self.heap.allocated() + MOST_NODES);
        let mut restarted = Vec::new();
        loop {
            graph = graph.filter(|_| self.heap.allocated() < most && self.heap.try_reserve(4096));
            graph = match self.stack.resume() {
                Continuation::Finish if restarted.is_empty() => return is_intact,
                // A running thunk lets go of the definitions that it is past, but needs them to restart.
                Continuation::Finish => return is_intact && self.has_definitions_of(&restarted),
                Continuation::Operand { arity, index } => {
                    self.stack.end_wait(&mut self.heap, arity, index, Word::UNIT);
                    Some(self.spine_or(Word::UNIT))
                }
                Continuation::Head => Some(self.spine_or(Word::UNIT)),
                Continuation::Update if let Some((thunk, procedure)) = self.restart_thunk() => {
                    restarted.push(procedure);
                    Some(self.apply_to_segment(thunk))
                }
                Continuation::Update | Continuation::Thunk => {
                    let thunk = self.stack.pop();
                    is_intact &= graph.is_some();
                    graph.map(|graph| {
                        // Should the graph be the thunk itself, this is what it stays.
                        let looping = Node::app(
                            Op::Y.at(Site::default()),
                            Word::I,
                            Site(self.heap[thunk.pointer()].info()),
                        );
                        self.heap.overwrite(thunk.pointer(), looping);
                        self.tie(thunk, graph);
                        self.apply_to_segment(thunk)
                    })
                }
                Continuation::Selection => {
                    let thunk = self.stack.pop();
                    self.heap.slot(thunk.pointer()).retag(Tag::App);
                    graph.map(|_| self.apply_to_segment(thunk))
                }
                Continuation::Arguments => graph.map(|graph| self.apply_to_segment(graph)),
                Continuation::Plan => graph.map(|graph| self.rebuild_plan(graph)),
                Continuation::Code { .. } => None,
            };
        }
    }

    /// Pops the black hole on top of the stack and makes it a thunk again, if its code can start over.
    fn restart_thunk(&mut self) -> Option<(Word, Procedure)> {
        let hole = self.heap.slot(self.stack.words[self.stack.top - 1].pointer());
        let procedure = Procedure::in_info(hole.info());
        let summary = self.code.summaries.get(procedure.index())?;
        summary.can_restart.then(|| {
            hole.retag(Tag::Thunk);
            (self.stack.pop(), procedure)
        })
    }

    /// The whole of the spine that is the topmost segment, or its head if it is empty.
    fn spine_or(&self, head: Word) -> Word {
        self.stack.arguments().checked_sub(1).map_or(head, |last| self.stack.application(last))
    }

    fn rebuild_plan(&mut self, awaited: Word) -> Word {
        let waiting = Waiting(self.stack.pop());
        self.stack.top -= waiting.size();
        let Self { heap, ledger, stack, plans, .. } = self;
        let slots = &stack.words[stack.top..][..waiting.size()];
        let graph = plans.remainder(waiting, slots, awaited, &mut |function, argument, site| {
            let word = heap.allocate(Node::app(function, argument, site));
            ledger.iter_mut().for_each(|ledger| ledger.record(word, site));
            word
        });
        self.apply_to_segment(graph)
    }
}
