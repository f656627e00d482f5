//! Writes a machine: its lambdas and procedures, its live nodes in the order of their slots, its memo
//! tables and its stack. Beside the heap it needs only two bits for each slot.

use skink_gc::{Edge, Key, ROW_WIDTH};

use super::codes::{CHAIN, Kind, LONGEST_CHAIN, NODE, Role, write_constant, zigzag};
use super::decompile::{decompile, signature};
use super::numbering::{Numbering, Ranks};
use super::stack::{Piece, Waiting};
use super::wire::Encoder;
use crate::layout::{Definition, Header, LambdaId, Node, Procedure, Tag, Word};
use crate::machine::Machine;

const _: () = assert!(ROW_WIDTH <= LONGEST_CHAIN);

/// What saved code finds by number: a definition, or a part of the program that a plan holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Global {
    Definition(Definition),
    Graph(Word),
}

/// Saves a machine that has stopped, and leaves it as it was.
///
/// The host first takes each [procedure](Self::next_procedure), and may name more while it describes
/// them. Then it has the machine [written](Self::write), and adds its own [values](Self::value).
pub struct Saver<'m> {
    pub(super) machine: &'m Machine,
    pub(super) pieces: Numbering<Piece>,
    pub(super) globals: Numbering<Global>,
    /// For each procedure that has been met, its role and its number.
    procedures: Vec<Option<(Role, usize)>>,
    /// The code of the first pieces, and how many those are.
    code: Encoder<'static>,
    decompiled: usize,
    lambdas: Vec<LambdaId>,
    /// Of nodes, and of rows.
    ranks: [Ranks; 2],
    /// The last of each that was mentioned.
    latest: [u32; 2],
    frames: usize,
}

impl<'m> Saver<'m> {
    /// Finds out what there is to save. A major collection must have come just before.
    pub fn new(machine: &'m Machine) -> Self {
        let (pieces, globals, code, lambdas, ranks, latest) = Default::default();
        let (procedures, decompiled, frames) =
            (vec![None; machine.program.code.entries.len()], 0, 0);
        let mut this = Self {
            machine,
            pieces,
            globals,
            procedures,
            code,
            decompiled,
            lambdas,
            ranks,
            latest,
            frames,
        };
        for (key, node) in Self::nodes(machine) {
            this.ranks[0].push(key.index());
            this.lambdas.extend(node.lambda());
            // A worker's node is there only for the collector, and does not need the code.
            Procedure::of(node).filter(|&it| !this.is_worker(it)).map(|it| this.procedure(it));
        }
        machine.heap.surviving_rows().for_each(|(key, ..)| this.ranks[1].push(key.index()));
        machine.for_each_waiting(|frame| {
            this.frames += 1;
            if let Waiting::Code(piece, _) = frame {
                this.pieces.of(piece);
            }
        });
        this
    }

    fn nodes(machine: &Machine) -> impl Iterator<Item = (Key, &Node)> {
        machine.heap.graph.survivors().filter(|(_, node)| !node.is(Tag::Indirection))
    }

    /// The source lambdas that are alive.
    pub fn lambdas(&self) -> &[LambdaId] {
        &self.lambdas
    }

    /// A procedure that is to be saved, and has not been given before.
    pub fn next_procedure(&mut self) -> Option<Procedure> {
        while let Some(&piece) = self.pieces.items.get(self.decompiled) {
            let mut code = std::mem::take(&mut self.code);
            decompile(self, piece, &mut code);
            (self.code, self.decompiled) = (code, self.decompiled + 1);
            if let Piece::Whole(procedure) = piece {
                return Some(procedure);
            }
        }
        None
    }

    /// A procedure's number in the file. It is saved too.
    #[inline]
    pub fn procedure(&mut self, procedure: Procedure) -> usize {
        let (piece, machine) = (Piece::Whole(procedure), self.machine);
        let known = &mut self.procedures[procedure.index()];
        known.get_or_insert_with(|| (signature(machine, piece).0, self.pieces.of(piece))).1
    }

    #[inline]
    fn is_worker(&self, procedure: Procedure) -> bool {
        let known = self.procedures[procedure.index()].map(|(role, _)| role);
        known.unwrap_or_else(|| signature(self.machine, Piece::Whole(procedure)).0) == Role::Worker
    }

    /// A definition's number in the file. It is saved too.
    pub fn definition(&mut self, definition: Definition) -> usize {
        self.globals.of(Global::Definition(definition))
    }

    /// Writes a word that is no pointer.
    pub fn constant(&self, out: &mut Encoder, word: Word) {
        write_constant(out, &self.machine.program.routes, word);
    }

    /// Writes the kind of a node that has two values for fields.
    #[inline(always)]
    pub fn kind(&mut self, out: &mut Encoder, header: Header) {
        let node = Node::new(header, Word::ZERO, Word::ZERO);
        let (kind, operand) = match (node.tag(), Procedure::of(&node)) {
            (Tag::App, _) => (Kind::Application, Some(node.site().0 as usize)),
            (Tag::Partial, _) if node.is_whole_route() => (Kind::Body, None),
            (Tag::Partial, _) => (Kind::Partial, None),
            (Tag::Plain, _) => (Kind::Box, None),
            (Tag::Delayed, _) => (Kind::Delayed, None),
            (Tag::Thunk, Some(it)) => (Kind::Thunk, Some(self.procedure(it))),
            (Tag::Selector, Some(it)) => (Kind::Selection, Some(self.procedure(it))),
            (_, Some(it)) if !self.is_worker(it) => (Kind::Closure, Some(self.procedure(it))),
            _ => (Kind::Pair, None),
        };
        out.index(kind as usize);
        operand.into_iter().for_each(|it| out.index(it));
    }

    /// Writes a word that the collection kept. A pointer counts from the one before it.
    #[inline(always)]
    pub fn value(&mut self, out: &mut Encoder, word: Word) {
        let mut step = |space: usize, number: u32| {
            zigzag(
                i64::from(number) - i64::from(std::mem::replace(&mut self.latest[space], number)),
            )
        };
        if let Some(key) = word.key() {
            match self.ranks[0].of(key.index()) {
                Some(number) => out.number(step(0, number) << 2 | NODE),
                None => self.indirection(out, word),
            }
        } else if let Some((key, position)) = word.row() {
            let number = self.ranks[1].of(key.index()).expect("the row is alive");
            out.number(step(1, number) << 4 | ((ROW_WIDTH - 2 - position) as u64) << 2 | CHAIN);
        } else {
            self.constant(out, word);
        }
    }

    #[inline(never)]
    fn indirection(&mut self, out: &mut Encoder, word: Word) {
        let end = self.machine.heap.resolve(word);
        assert_ne!(end, word, "the node is alive");
        self.value(out, end);
    }

    /// Writes the machine.
    pub fn write(&mut self, out: &mut Encoder) {
        let Machine { heap, program, .. } = self.machine;
        let mut lambdas = Encoder::default();
        lambdas.list(&program.statics.lambdas, |out, (signature, mentions)| {
            out.index(signature.arity);
            out.index(signature.captures);
            out.list(&mentions.definitions, |out, &it| out.index(self.definition(it)));
            out.list(&mentions.nested, |out, it| out.number(it.0.into()));
        });
        self.ranks.iter().for_each(|ranks| out.number(ranks.count.into()));
        out.list(self.globals.items.clone(), |out, global| match global {
            Global::Definition(definition) => self.value(out, program.definition(definition)),
            Global::Graph(graph) => self.value(out, graph),
        });
        out.append(&lambdas);
        out.list(&self.pieces.items, |out, &piece| {
            let (role, parameters) = signature(self.machine, piece);
            out.index(role as usize);
            out.index(parameters);
        });
        out.append(&self.code);

        Self::nodes(self.machine).for_each(|(key, node)| self.node(out, key.into(), node));
        for (_, fields, first) in heap.surviving_rows() {
            out.list(&fields[first..], |out, &field| self.value(out, field));
        }
        out.index(heap.memo_entries().count());
        for (entry, _) in heap.memo_entries() {
            out.list(entry, |out, &word| self.value(out, word));
        }
        self.write_stack(out);
    }

    #[inline(always)]
    fn node(&mut self, out: &mut Encoder, word: Word, node: &Node) {
        let mut begin = |kind: Kind, operand: Option<i64>| {
            out.index(kind as usize);
            operand.into_iter().for_each(|it| out.number(it as u64));
        };
        match node.tag() {
            Tag::Big => {
                begin(Kind::Integer, None);
                out.integer(self.machine.heap.digits(word).expect("it has digits"));
            }
            Tag::Lambda => {
                begin(Kind::Lambda, node.right().as_small());
                self.value(out, node.left());
            }
            Tag::Variable => begin(Kind::Variable, node.left().as_small()),
            Tag::Input => begin(Kind::Input, None),
            Tag::BlackHole => begin(Kind::Running, Some(self.machine.site_of_thunk(word).0.into())),
            Tag::Suspended => panic!("only a session sets evaluations aside, and none is saved"),
            _ => {
                self.kind(out, node.header());
                self.value(out, node.left());
                self.value(out, node.right());
            }
        }
    }

    fn write_stack(&mut self, out: &mut Encoder) {
        let (machine, graph) = (self.machine, self.machine.stopped_graph());
        out.list(graph, |out, graph| self.value(out, graph));
        out.index(self.frames);
        machine.for_each_waiting(|frame| match frame {
            Waiting::Update(thunk) => {
                out.optional(None);
                self.value(out, thunk);
            }
            Waiting::Code(piece, values) => {
                out.optional(Some(self.pieces.of(piece)));
                values.iter().for_each(|&value| self.value(out, value));
            }
        });
    }
}
