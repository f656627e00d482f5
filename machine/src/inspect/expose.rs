//! Brings out the source expression that a graph stands for.

use skink_gc::Edge;

use crate::layout::{Node, Op, Site, Tag, Word};
use crate::machine::Machine;
use crate::thread::Spine;

/// Putting variables in their places builds fewer nodes than this, or than an eighth of the heap.
const MOST_NODES: usize = 1 << 20;

impl Machine {
    /// Brings out the source expression that a graph stands for; `None` if it only needs itself.
    ///
    /// This applies the combinators at the head, which only put variables in their places, and
    /// makes the selections that the collector might have made. It calls no lambda and performs no
    /// other operation.
    pub fn expose(&mut self, graph: Word) -> Option<Spine> {
        let mut outer_first: Vec<Word> = Vec::new();
        let mut head = graph;
        // Only the combinators of a forged checkpoint could go on for ever.
        let size = self.heap.size();
        for _ in 0..64 * (size as u64 + 1) {
            if self.heap.size() - size > MOST_NODES.max(size / 8) {
                break;
            }
            head = self.heap.resolve(head);
            let node = self.heap.node(head);
            if let Some(field) = node.and_then(|node| self.heap.selected_field(&node)) {
                // A ledger must still count the selection if it is ever needed.
                let picked = Node::app(Op::Picked.at(Site(0)), field, Site(0));
                self.heap.overwrite(head.pointer(), picked);
            } else if let Some(node) = node.filter(|it| it.is(Tag::App) || it.is(Tag::Partial)) {
                if outer_first.len() > self.heap.size() {
                    return None;
                }
                outer_first.push(head);
                head = node.left();
            } else if let Some((arity, result)) = self.instantiate(head, &outer_first) {
                head = outer_first[outer_first.len() - arity];
                outer_first.truncate(outer_first.len() - arity);
                let is_alias = result.is(Tag::Indirection);
                if is_alias && self.heap.resolve(result.left()) == head {
                    return None;
                }
                self.heap.overwrite(head.pointer(), result);
            } else {
                outer_first.reverse();
                return Some(Spine { head, applications: outer_first });
            }
        }
        None
    }

    /// The arity and the result of a combinator's rule, if the spine has enough arguments.
    fn instantiate(&mut self, head: Word, outer_first: &[Word]) -> Option<(usize, Node)> {
        let atom = head.as_atom()?;
        let arity = self.program.routes.arity(atom);
        let redex = &outer_first[outer_first.len().checked_sub(arity)?..];
        let arguments: Vec<_> =
            redex.iter().rev().map(|it| self.heap[it.pointer()].right()).collect();
        let result = match atom.op() {
            Op::Route | Op::PrimedRoute | Op::WideRoute => {
                let [left, right] = self.distribute(atom, |_, index| arguments[index]);
                Node::app(left, right, atom.site())
            }
            Op::I | Op::K => Node::indirection(arguments[0]),
            Op::Y => Node::app(arguments[0], redex[0], atom.site()),
            _ => return None,
        };
        Some((arity, result))
    }
}
