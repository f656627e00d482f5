//! Builds the graphs that take more than one node's fields to explain, and reads them back.

use skink_gc::Edge;

use super::Heap;
use crate::layout::{Header, Node, Op, Procedure, Site, Tag, Word};

impl Heap {
    /// Adds a node. It stays until the machine next runs, and after that while a root reaches it.
    pub fn add(&mut self, node: Node, site: Site) -> Word {
        self.allocate_at(Node::new(node.header(), node.left(), node.right()), site)
    }

    /// Sets the left field (0) or the right (1) of a node that was added before it.
    pub fn fill(&mut self, node: Word, side: usize, field: Word) {
        let old = self[node.pointer()];
        let mut fields = [old.left(), old.right()];
        fields[side] = field;
        self.overwrite(node.pointer(), Node::new(old.header(), fields[0], fields[1]));
    }

    /// Builds `function a b …`.
    pub fn apply_all(&mut self, function: Word, arguments: &[Word], site: Site) -> Word {
        let apply = |function, &argument| self.add(Node::app(function, argument, site), site);
        arguments.iter().fold(function, apply)
    }

    /// A variable for a normal form: a constant that may be applied to any number of arguments.
    /// An operation that needs its value is [stuck](crate::Fault::Stuck).
    pub fn variable(&mut self, number: u32, site: Site) -> Word {
        let number = Word::index(number as usize);
        self.add(
            Node::new(Header::with_code(Tag::Variable, Procedure::NEUTRAL), number, Word::ZERO),
            site,
        )
    }

    /// The number of the variable that a value is, or applies, and its arguments from first to last.
    pub fn as_variable(&self, value: Word) -> Option<(u32, Vec<Word>)> {
        let mut arguments = Vec::new();
        let mut node = self.node(self.resolve(value))?;
        while node.is(Tag::Partial) {
            arguments.push(node.right());
            node = self.node(self.resolve(node.left()))?;
        }
        arguments.reverse();
        let number = node.left().as_small().filter(|_| node.is(Tag::Variable))?;
        Some((number as u32, arguments))
    }

    /// The unread rest of a stream. When its value is needed, the machine gives `state` to
    /// [`Host::read`](crate::Host::read). The collector keeps what `state` points at.
    pub fn input(&mut self, [first, second]: [Word; 2], site: Site) -> Word {
        self.add(Node::new(Header::with_site(Tag::Input, site), first, second), site)
    }

    /// Adds a node to be filled in by [`Self::tie`]. Until then it is `Y I`, which needs itself.
    pub fn knot(&mut self, site: Site) -> Word {
        self.apply_all(Op::Y.at(site), &[Word::I], site)
    }

    /// Makes a knot stand for a graph that may point back at it.
    pub fn tie(&mut self, knot: Word, graph: Word) {
        let graph = self.resolve(graph);
        if graph != knot {
            self.overwrite(knot.pointer(), Node::indirection(graph));
        }
    }

    pub(crate) fn is_function(&self, value: Word) -> bool {
        let tag = self.node(value).map(|node| node.tag());
        matches!(tag, Some(Tag::Partial | Tag::Lambda | Tag::Closure | Tag::Variable))
    }

    /// The first `count` captures of a closure or thunk of bytecode.
    pub fn captures(&self, mut node: Node, count: usize) -> Vec<Word> {
        let mut captures = Vec::with_capacity(count);
        while count - captures.len() > 2 {
            captures.push(node.left());
            node = self.node(node.right()).unwrap_or_default();
        }
        captures.extend([node.left(), node.right()]);
        captures.truncate(count);
        captures
    }

    /// Builds a node with any number of captures, as [`Self::captures`] reads them.
    pub fn capturing(&mut self, header: Header, captures: &[Word]) -> Word {
        let [left, right] = match *captures {
            [] => [Word::UNIT; 2],
            [only] => [only; 2],
            [first, ref middle @ .., last] => {
                let link = |rest, &it| self.add(Node::new(Tag::Plain, it, rest), Site::default());
                [first, middle.iter().rfold(last, link)]
            }
        };
        self.add(Node::new(header, left, right), Site::default())
    }
}
