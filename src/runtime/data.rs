//! Builds an argument's data in the heap, with no compiler in between.

use skink_machine::{Fault, Heap, NODE_BYTES, Node, Site, Tag, Word};

use super::Runtime;
use super::stream::{Encoding, Io};
use crate::compile::label;
use crate::data::{Data, Item, Items};
use crate::diagnostic::{Diagnostic, Result};
use crate::stop;
use crate::syntax::Term;

impl<'a> Runtime<'a> {
    /// The graph of an argument's data. All its nodes have the argument's site.
    pub(super) fn load_data(&mut self, argument: &'a Term<'a>, data: &Data) -> Result<Word> {
        // In the pure λ-calculus a cell is two applications, which are still to be evaluated.
        let nodes = if self.language.is_pure() { 2 * data.pairs } else { data.pairs };
        if self.language.is_pure() {
            self.compiler.expect_input();
        }
        let (machine, max_heap) = (&mut self.machine, self.setup.max_heap);
        match machine.make_room(nodes * NODE_BYTES) {
            Ok(()) if nodes * NODE_BYTES <= max_heap => {}
            Err(Fault::OutOfMemory) => return Err(stop::out_of_memory()),
            _ => return Err(Diagnostic::too_much_data(&data.name, max_heap)),
        }
        if !machine.heap.try_reserve(nodes) {
            return Err(stop::out_of_memory());
        }
        let site = self.compiler.site(argument);
        let mut encoding = Encoding::load(&mut self.compiler, machine, self.language, Io::Bytes)?;
        encoding.build_elements(&mut machine.heap, site);
        let (heap, items, defined) = (&mut machine.heap, data.items(), Vec::new());
        let mut builder = GraphBuilder { heap, site, encoding, items, defined };
        let mut holes = Vec::new();
        loop {
            let value = builder.value(&mut holes).expect("each field is on the tape");
            if builder.items.is_empty() {
                return Ok(value);
            }
            builder.defined.push(value);
        }
    }
}

struct GraphBuilder<'b> {
    heap: &'b mut Heap,
    site: Site,
    encoding: Encoding,
    items: Items<'b>,
    defined: Vec<Word>,
}

impl GraphBuilder<'_> {
    /// A pair is built before its fields. `holes` has those that still lack their right field.
    fn value(&mut self, holes: &mut Vec<Word>) -> Option<Word> {
        let (whole, mut pair) = self.node()?;
        loop {
            stop::checkpoint();
            let (parent, side) = match pair {
                Some(parent) => (*holes.push_mut(parent), 0),
                None if let Some(parent) = holes.pop() => (parent, 1),
                None => return Some(whole),
            };
            let field;
            (field, pair) = self.node()?;
            self.heap.fill(parent, side, field);
        }
    }

    /// The next item's graph, and the pair in it whose fields come next.
    fn node(&mut self) -> Option<(Word, Option<Word>)> {
        let (heap, site) = (&mut *self.heap, self.site);
        let leaf = match self.items.next()? {
            item @ (Item::Pair | Item::Tuple | Item::Choice) => {
                let pair = heap.add(Node::pair(Word::NIL, Word::NIL), site);
                let label = match item {
                    Item::Tuple => label::TUPLE,
                    Item::Choice => label::CHOICE,
                    _ => return Some((pair, Some(pair))),
                };
                return Some((heap.add(Node::new(Tag::Plain, label, pair), site), Some(pair)));
            }
            Item::Unit => Word::EMPTY,
            Item::Nil => Word::NIL,
            Item::Bool(value) => Word::truth_values(true)[usize::from(value)],
            Item::Small(it) => Word::small(it).unwrap_or_else(|| heap.integer(it.into(), site)),
            Item::Big(value) => heap.integer(value.clone(), site),
            Item::Bytes(bytes) => self.encoding.list(heap, bytes, site),
            Item::Defined(number) => self.defined[number],
        };
        Some((leaf, None))
    }
}
