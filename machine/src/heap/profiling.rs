//! What a heap profile needs besides each node's site: where each definition is used, and which node
//! each definition still is.

use skink_gc::{Edge, Scope};

use super::Heap;
use super::ledger::{Ledger, Purpose};
use crate::layout::{Node, Site, Tag, Word};

impl Heap {
    fn profile_ledger(&mut self) -> Option<&mut Ledger> {
        self.ledger.as_mut().filter(|ledger| ledger.purpose == Purpose::Profile)
    }

    /// The graph for one use of a definition: in a profile, a stand-in with the site of that use.
    ///
    /// The code of the call `f x y` is just `f`, so only its own copy of `f` can tell it from others.
    pub fn mention(&mut self, graph: Word, site: Site) -> Word {
        if graph.key().is_none() || self.profile_ledger().is_none() {
            return graph;
        }
        let stand_in = self.add(Node::indirection(graph), site);
        self.note(|ledger| ledger.mentions.push(stand_in));
        stand_in
    }

    /// Starts a profile of the program that has just been loaded.
    pub fn finish_loading(&mut self, definitions: &[Word]) {
        let Some(ledger) = self.profile_ledger() else { return };
        ledger.mark_program();
        ledger.definitions = definitions.to_vec();
        for stand_in in std::mem::take(&mut ledger.mentions) {
            if let Some(function) =
                self.node(self.resolve(stand_in)).filter(|it| self.is_lambda(it))
            {
                self.overwrite(
                    stand_in.pointer(),
                    Node::new(function.header(), function.left(), function.right()),
                );
            }
        }
    }

    /// Whether a node is a closed source lambda, which may have been given a filler to start with.
    fn is_lambda(&self, node: &Node) -> bool {
        let has_filler = node.is(Tag::Partial) && node.right() == Word::UNIT;
        node.is(Tag::Lambda) || (has_filler && self.node_of(node.left(), Tag::Lambda).is_some())
    }

    /// Whether the node in this slot has been visited before. It takes a ledger to remember that.
    pub fn visit(&mut self, slot: usize) -> bool {
        self.ledger.as_mut().is_some_and(|ledger| ledger.visit(slot))
    }

    /// Takes the short cuts that a major collection is about to take.
    pub(crate) fn follow_definitions(&mut self, scope: Scope) {
        self.update_definitions(scope, |heap, graph| {
            let graph = heap.resolve(graph);
            let field = heap.node(graph).and_then(|it| heap.selected_field(&it));
            field.map_or(graph, |field| heap.resolve(field))
        });
    }

    pub(crate) fn forget_freed_definitions(&mut self, scope: Scope) {
        self.update_definitions(scope, |heap, graph| match graph.key() {
            Some(key) if heap.is_old(key) => graph,
            _ => Word::UNIT,
        });
    }

    /// Between major collections every entry is old, as in the machine's own table.
    fn update_definitions(&mut self, scope: Scope, update: impl Fn(&Self, Word) -> Word) {
        let Some(ledger) = self.profile_ledger().filter(|_| scope == Scope::Major) else { return };
        let mut definitions = std::mem::take(&mut ledger.definitions);
        definitions.iter_mut().for_each(|graph| *graph = update(self, *graph));
        self.note(|ledger| ledger.definitions = definitions);
    }
}
