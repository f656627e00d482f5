//! The graphs that stand for input. Each bit and each byte is built once, and shared by all its uses.

use hashbrown::HashMap;
use skink_machine::image::Loaded;
use skink_machine::{Heap, Machine, Node, Site, Tag, Word};

use super::{Io, Shape};
use crate::compile::Compiler;
use crate::diagnostic::Result;
use crate::runtime::Results;
use crate::runtime::saved::{Restoring, Saving};
use crate::syntax::{Binder, Kind, Language, Span, Store, Term};

const NOWHERE: Site = Site(0);

pub(crate) struct Encoding {
    pub(super) shape: Shape,
    pub(super) io: Io,
    pub(super) nil: Word,
    pub(super) bits: [Word; 2],
    /// `\head. \tail. \z. z head tail`, where lists are lambdas.
    cons: Option<Word>,
    /// What each byte of input becomes.
    elements: Vec<Word>,
    /// The way back, for a byte that passes through the program unchanged.
    bytes: HashMap<Word, u8>,
}

impl Encoding {
    /// Loads the graphs that the language's lists are made of. Like any graph just loaded, they are
    /// good until the machine next runs.
    pub fn load<'a>(
        compiler: &mut Compiler<'a>,
        machine: &mut Machine,
        language: Language,
        io: Io,
    ) -> Result<Self> {
        let (shape, store) = (Shape::of(language)?, compiler.sources().store);
        let small = |number| Word::small(number).expect("it is small");
        let (nil, bits, cons) = match shape {
            Shape::Integers => (Word::NIL, [0, 1].map(small), None),
            Shape::Trees => {
                let one = machine.heap.add(Node::pair(Word::NIL, Word::NIL), NOWHERE);
                (Word::NIL, [Word::NIL, one], None)
            }
            Shape::Lambdas => {
                let mut load = |binders, body| compiler.load(machine, lambda(store, binders, body));
                let bits = [load(&["x", "y"], &["x"])?, load(&["x", "y"], &["y"])?];
                (bits[1], bits, Some(load(&["head", "tail", "z"], &["z", "head", "tail"])?))
            }
        };
        Ok(Self { shape, io, nil, bits, cons, elements: Vec::new(), bytes: HashMap::new() })
    }

    /// One that is to be restored.
    pub fn empty(language: Language, io: Io) -> Result<Self> {
        let (shape, (nil, bits, cons, elements, bytes)) =
            (Shape::of(language)?, Default::default());
        Ok(Self { shape, io, nil, bits, cons, elements, bytes })
    }

    pub(super) fn save(&self, saving: &mut Saving) {
        let graphs =
            [&self.nil].into_iter().chain(&self.bits).chain(&self.cons).chain(&self.elements);
        graphs.for_each(|&graph| saving.value(graph));
    }

    pub(super) fn restored(
        &self,
        results: &mut Results,
        restoring: &mut Restoring,
    ) -> Loaded<Self> {
        let (&Self { shape, io, .. }, mut graph) = (self, || results.restore_loose(restoring));
        let (nil, bits) = (graph()?, [graph()?, graph()?]);
        let cons = (shape == Shape::Lambdas).then(&mut graph).transpose()?;
        let elements: Vec<_> = (0..=u8::MAX).map(|_| graph()).collect::<Loaded<_>>()?;
        let bytes = elements.iter().copied().zip(0..=u8::MAX).collect();
        Ok(Self { shape, io, nil, bits, cons, elements, bytes })
    }

    /// Evaluates the graphs that were loaded, builds the elements, and has the machine keep them all.
    pub(super) fn prepare(&mut self, results: &mut Results) -> Result<()> {
        let loaded = self.bits.iter_mut().chain([&mut self.nil]).chain(&mut self.cons);
        let loaded: Vec<_> =
            loaded.inspect(|graph| results.machine.heap.hold_loose(**graph)).collect();
        for graph in loaded {
            *graph = results.evaluate(*graph)?;
            results.machine.heap.hold_loose(*graph);
        }
        self.build_elements(&mut results.machine.heap, NOWHERE);
        self.elements.iter().for_each(|&element| results.machine.heap.hold_loose(element));
        self.bytes.extend(self.elements.iter().copied().zip(0..=u8::MAX));
        Ok(())
    }

    pub fn build_elements(&mut self, heap: &mut Heap, site: Site) {
        for byte in 0..=u8::MAX {
            let bit = |index: u8| self.bits[usize::from(byte >> index & 1)];
            self.elements.push(match (self.io, self.shape) {
                (Io::Bits, _) => bit(0),
                (Io::Bytes, Shape::Integers) => Word::small(byte.into()).expect("it is small"),
                (Io::Bytes, _) => {
                    (0..8).fold(self.nil, |rest, at| self.cell(heap, bit(at), rest, site))
                }
            });
        }
    }

    /// A whole list of bytes.
    pub fn list(&self, heap: &mut Heap, bytes: &[u8], site: Site) -> Word {
        bytes.iter().rfold(self.nil, |rest, &byte| {
            crate::stop::checkpoint();
            self.cell(heap, self.elements[usize::from(byte)], rest, site)
        })
    }

    /// The input from this byte on, or its end.
    pub fn input(&self, machine: &mut Machine, next: Option<u8>) -> Word {
        let Some(byte) = next else { return self.nil };
        let rest = Self::unread(machine);
        self.cell(&mut machine.heap, self.elements[usize::from(byte)], rest, NOWHERE)
    }

    pub(super) fn unread(machine: &mut Machine) -> Word {
        machine.heap.input([Word::UNIT; 2], NOWHERE)
    }

    fn cell(&self, heap: &mut Heap, head: Word, tail: Word, site: Site) -> Word {
        match self.cons {
            Some(cons) => heap.apply_all(cons, &[head, tail], site),
            None => heap.add(Node::pair(head, tail), site),
        }
    }

    /// The head and tail of a graph that can be seen to be a list cell, without running anything.
    pub(super) fn as_cell(&self, machine: &Machine, graph: Word) -> Option<[Word; 2]> {
        let Some(cons) = self.cons else {
            return machine.heap.node_of(graph, Tag::Pair).map(|pair| [pair.left(), pair.right()]);
        };
        let application =
            |it| machine.heap.node(it).filter(|it| it.is(Tag::App) || it.is(Tag::Partial));
        let outer = application(graph)?;
        let inner = application(outer.left())?;
        (inner.left() == cons).then(|| [inner.right(), outer.right()])
    }

    /// The byte that a graph is, if it came from the input.
    pub(super) fn as_byte(&self, graph: Word) -> Option<u8> {
        self.bytes.get(&graph).copied()
    }
}

/// Lambdas around one variable applied to others.
fn lambda<'a>(store: &'a Store<'a>, binders: &[&str], body: &[&str]) -> &'a Term<'a> {
    let term = |kind| store.term(kind, Span::default());
    let variables = body.iter().map(|name| term(Kind::Var(store.name(name))));
    let body = variables.reduce(|function, argument| term(Kind::Apply(function, argument)));
    binders.iter().rfold(body.expect("there is a variable"), |body, name| {
        term(Kind::Lambda(Binder::plain(store.name(name)), body))
    })
}
