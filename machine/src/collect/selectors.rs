//! Resolves chains of selections, such as `!##p`, while the collector marks.
//!
//! Each selection in a chain waits for the one inside it. If the innermost has its pair, they can
//! all be resolved from the inside out, and none of them keeps `p` alive.

use hashbrown::HashSet;
use skink_gc::{Edge, Key, Mark, Node as _, Rows, Slots};

use crate::layout::{Node, Word, pair_fields, past_indirections};

/// One link in so many is recorded, so that no chain or cycle is followed twice for long.
const RECORD_EVERY: usize = 16;

pub(super) struct Chains {
    /// A node that bears this mark is finished with, and must not change.
    marked: Mark,
    /// The selections that wait for the present one.
    links: Vec<Key>,
    followed: HashSet<Key>,
}

impl Chains {
    pub fn new(marked: Mark) -> Self {
        Self { marked, links: Vec::new(), followed: HashSet::new() }
    }

    /// Resolves the selections that one waits for, as far as their pairs are there. If its own pair
    /// is then there, makes it an indirection to the field, and gives that.
    pub fn resolve(
        &mut self,
        slots: &mut Slots<Node>,
        rows: &Rows<Word>,
        selection: Key,
    ) -> Option<Word> {
        self.links.clear();
        let mut link = selection;
        loop {
            let (operand, takes_head) = slots[link].selection()?;
            let operand = self.shorten(slots, operand);
            if let Some(fields) = pair_fields(operand, |key| slots[key], rows) {
                let field = self.shorten(slots, fields[usize::from(!takes_head)]);
                if field == link.into() {
                    return None;
                }
                slots[link].replace_keeping_mark(Node::indirection(field));
                let Some(outer) = self.links.pop() else { return Some(field) };
                link = outer;
                continue;
            }
            let inner = operand.key()?;
            let node = slots[inner];
            node.selection()?;
            if node.mark() == self.marked || self.followed.contains(&inner) {
                return None;
            }
            self.links.push(std::mem::replace(&mut link, inner));
            if self.links.len().is_multiple_of(RECORD_EVERY) {
                self.followed.insert(inner);
            }
        }
    }

    /// Follows indirections, and points them at their end, so that no chain is walked twice.
    fn shorten(&self, slots: &mut Slots<Node>, mut word: Word) -> Word {
        let end = past_indirections(word, |key| slots[key]);
        while word != end {
            let node = &mut slots[word.pointer()];
            word = node.left();
            if node.mark() != self.marked {
                node.replace_keeping_mark(Node::indirection(end));
            }
        }
        end
    }
}
