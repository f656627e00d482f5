//! Builds a machine from a file. Nodes take the slots of an empty heap in order, so a node's number
//! gives its key, even before the node is there.

use skink_gc::{Edge, Key, NODES_PER_ROW, ROW_WIDTH};

use super::assemble::{MOST_VARIABLES, assemble};
use super::codes::{self, CHAIN, Kind, LONGEST_CHAIN, NODE, Role, SMALL, read_code, unzigzag};
use super::functions::link_functions;
use super::wire::{Decoder, Flaw, Loaded, ensure};
use crate::layout::{
    Continuation, Definition, Frame, Header, LambdaId, NODE_BYTES, Node, Procedure, Site, Tag, Word,
};
use crate::machine::Machine;
use crate::program::Program;
use crate::statics::{Mentions, Signature};
use crate::thread::Control;

/// Estimates of the memory that each takes, besides its lists.
const BYTES_PER_LAMBDA: usize = 192;
const BYTES_PER_PROCEDURE: usize = 768;
const BYTES_PER_ENTRY: usize = 16;
const BYTES_PER_INTEGER: usize = 32;
/// A key has 32 bits of index.
const MOST_NODES: usize = (u32::MAX - (1 << 27)) as usize;

/// What the numbers in a file stand for. The host reads its own values through this, after the machine.
#[derive(Default)]
pub struct Loader {
    sites: usize,
    names: usize,
    definitions: usize,
    first: Procedure,
    /// Each procedure's role, and how many parameters it has.
    signatures: Vec<(Role, usize)>,
    /// How many nodes there are, and how many chains.
    counts: [usize; 2],
    /// The last of each that was mentioned.
    latest: [i64; 2],
}

impl Loader {
    /// Fills a new machine, for a source of so many sites and names. After a failure it is of no use.
    pub fn load(
        machine: &mut Machine,
        input: &mut Decoder,
        sites: usize,
        names: usize,
    ) -> Loaded<Self> {
        assert!(
            machine.heap.allocated() == 0 && machine.heap.ledger().is_none(),
            "the machine is new"
        );
        ensure(sites < Site::LIMIT, "site")?;
        let counts = [input.index(MOST_NODES, "heap")?, input.index(MOST_NODES, "heap")?];
        input.afford(counts[0], NODE_BYTES)?;
        input.afford(counts[1], NODES_PER_ROW * NODE_BYTES)?;
        let first = machine.program.code.next_procedure();
        let mut this = Self { sites, names, first, counts, ..Self::default() };
        this.program(&mut machine.program, input)?;
        this.heap(machine, input)?;
        link_functions(machine, this.counts[0])?;
        this.memo_entries(machine, input)?;
        this.stack(machine, input)?;
        Ok(this)
    }

    /// The number of the first procedure that was loaded, and how many there are.
    pub fn procedures(&self) -> (Procedure, usize) {
        (self.first, self.signatures.len())
    }

    #[inline(always)]
    pub(super) fn site(&self, input: &mut Decoder) -> Loaded<Site> {
        Ok(Site(input.index(self.sites + 1, "site")? as u32))
    }

    /// Reads the number of a definition.
    pub fn definition(&self, input: &mut Decoder) -> Loaded<Definition> {
        Ok(Definition(input.index(self.definitions, "definition")? as u32))
    }

    #[inline(always)]
    pub(super) fn signature(&self, input: &mut Decoder) -> Loaded<(Procedure, Role, usize)> {
        let number = input.index(self.signatures.len(), "procedure")?;
        let (role, count) = self.signatures[number];
        Ok((Procedure(self.first.0 + number as u32), role, count))
    }

    /// Reads a value that is no pointer.
    pub fn constant(&self, program: &mut Program, input: &mut Decoder) -> Loaded<Word> {
        let number = input.number()?;
        self.constant_from(number, program, input)
    }

    #[inline(always)]
    fn constant_from(
        &self,
        number: u64,
        program: &mut Program,
        input: &mut Decoder,
    ) -> Loaded<Word> {
        match number & 3 {
            SMALL => Ok(Word::from_scaled(unzigzag(number >> 2) << 2)),
            NODE | CHAIN => Err(Flaw::Malformed("constant")),
            _ => codes::read_atom(input, &mut program.routes, number >> 2, self.sites),
        }
    }

    /// Reads any value.
    #[inline(always)]
    pub fn value(&mut self, program: &mut Program, input: &mut Decoder) -> Loaded<Word> {
        let number = input.number()?;
        let mut key = |space: usize, step: u64| {
            self.latest[space] += unzigzag(step);
            let number = self.latest[space].cast_unsigned();
            ensure(number < self.counts[space] as u64, "pointer").map(|()| key_of(number as usize))
        };
        match number & 3 {
            NODE => Ok(key(0, number >> 2)?.into()),
            CHAIN => {
                Ok(Word::to_row(key(1, number >> 4)?, ROW_WIDTH - 2 - (number >> 2 & 3) as usize))
            }
            _ => self.constant_from(number, program, input),
        }
    }

    /// Reads a kind of node that code may build.
    pub fn header(&self, input: &mut Decoder) -> Loaded<Header> {
        let kind = read_code(input, Kind::from_repr, "kind")?;
        self.header_of(kind, input)
    }

    #[inline(always)]
    fn header_of(&self, kind: Kind, input: &mut Decoder) -> Loaded<Header> {
        let (tag, wanted) = match kind {
            Kind::Pair => return Ok(Tag::Pair.into()),
            Kind::Box => return Ok(Tag::Plain.into()),
            Kind::Delayed => return Ok(Tag::Delayed.into()),
            Kind::Application => return Ok(Header::with_site(Tag::App, self.site(input)?)),
            Kind::Closure => (Tag::Closure, Role::Function),
            Kind::Thunk => (Tag::Thunk, Role::Thunk),
            Kind::Selection => (Tag::Selector, Role::Thunk),
            _ => return Err(Flaw::Malformed("kind")),
        };
        let (procedure, role, _) = self.signature(input)?;
        ensure(role == wanted, "procedure").map(|()| Header::with_code(tag, procedure))
    }

    fn program(&mut self, program: &mut Program, input: &mut Decoder) -> Loaded<()> {
        self.definitions = input.count(4 * size_of::<Word>())?;
        ensure(self.definitions < 1 << 31, "definition")?;
        for definition in (0..self.definitions as u32).map(Definition) {
            let graph = self.value(program, input)?;
            program.define(definition, graph);
        }
        let lambdas = input.count(BYTES_PER_LAMBDA)?;
        for _ in 0..lambdas {
            let arity = input.index(Site::LIMIT, "lambda")?;
            let (captures, definitions) =
                (input.index(arity + 1, "lambda")?, input.list(|it| self.definition(it))?);
            let nested = input.list(|it| Ok(LambdaId(it.index(lambdas, "lambda")? as u32)))?;
            let signature = Signature { arity, captures, stepwise: true };
            program.statics.lambdas.push((signature, Mentions { definitions, nested }));
        }
        for _ in 0..input.count(BYTES_PER_PROCEDURE)? {
            let role = read_code(input, Role::from_repr, "procedure")?;
            let count = input.index(MOST_VARIABLES, "procedure")?;
            let suits = match role {
                Role::Function => count >= 2,
                Role::Worker => count >= 1,
                Role::Thunk => count == 2,
                Role::Continuation => true,
            };
            ensure(suits && self.signatures.len() < Site::LIMIT / 4, "procedure")?;
            self.signatures.push((role, count));
        }
        let assemblies = self.signatures.iter().map(|&it| assemble(self, program, input, it));
        let assemblies = assemblies.collect::<Loaded<_>>()?;
        program.install(assemblies).map_err(|_| Flaw::Malformed("procedure"))?;
        // A register that is read before it is written could hold the key of a node that has been freed.
        let code = &program.code;
        (self.first.0..code.next_procedure().0).map(Procedure).try_for_each(|it| {
            let set = code.summaries[it.index()].parameters.into();
            ensure(code.notes[code.addresses(it).start].first_free <= set, "variable")
        })
    }

    fn heap(&mut self, machine: &mut Machine, input: &mut Decoder) -> Loaded<()> {
        let Machine { heap, program, .. } = machine;
        if !heap.try_reserve(self.counts[0]) {
            return Err(Flaw::OutOfMemory);
        }
        for number in 0..self.counts[0] {
            let kind = read_code(input, Kind::from_repr, "kind")?;
            let mut fields = |this: &mut Self, header: Header, input: &mut Decoder| {
                Ok(Node::new(header, this.value(program, input)?, this.value(program, input)?))
            };
            let node = match kind {
                Kind::Integer => {
                    input.afford(1, BYTES_PER_INTEGER)?;
                    let word = heap.integer(input.integer()?, Site::default());
                    ensure(word == key_of(number).into(), "integer")?;
                    continue;
                }
                Kind::Partial => fields(self, Tag::Partial.into(), input)?,
                Kind::Body => {
                    fields(self, Header::with_code(Tag::Partial, Procedure::ROUTE), input)?
                }
                Kind::Lambda => {
                    let lambda = Word::index(input.index(program.statics.lambdas.len(), "lambda")?);
                    Node::new(Tag::Lambda, self.value(program, input)?, lambda)
                }
                Kind::Variable => {
                    let header = Header::with_code(Tag::Variable, Procedure::NEUTRAL);
                    Node::new(header, Word::index(input.index(self.names, "name")?), Word::ZERO)
                }
                Kind::Input => Node::new(Tag::Input, Word::UNIT, Word::UNIT),
                // The unit stays until a frame has claimed the node.
                Kind::Running => Node::new(
                    Header::with_site(Tag::BlackHole, self.site(input)?),
                    Word::ZERO,
                    Word::UNIT,
                ),
                _ => fields(self, self.header_of(kind, input)?, input)?,
            };
            assert!(heap.allocate(node) == key_of(number).into(), "an empty heap fills in order");
        }
        for number in 0..self.counts[1] {
            let (mut fields, count) =
                ([Word::ZERO; ROW_WIDTH], input.index(LONGEST_CHAIN + 1, "chain")?);
            for field in &mut fields[ROW_WIDTH - count..] {
                *field = self.value(program, input)?;
            }
            let row = heap.rows.allocate(fields, ROW_WIDTH);
            assert!(row == Word::to_row(key_of(number), 0), "an empty heap fills in order");
        }
        program.code.has_rows |= self.counts[1] > 0;
        Ok(())
    }

    fn memo_entries(&mut self, machine: &mut Machine, input: &mut Decoder) -> Loaded<()> {
        let mut entry = Vec::new();
        for _ in 0..input.index(u32::MAX as usize / 2, "memo table")? {
            let length = input.index(MOST_VARIABLES, "memo table")?;
            input.afford(1, BYTES_PER_ENTRY + length * size_of::<Word>())?;
            entry.clear();
            for _ in 0..length {
                entry.push(self.value(&mut machine.program, input)?);
            }
            let (&mut result, key) = entry.split_last_mut().ok_or(Flaw::Malformed("memo table"))?;
            machine.heap.memorize(key, result);
        }
        machine.heap.memos.counts = Default::default();
        Ok(())
    }

    /// The file has the topmost frame first, so the stack is built backward and then turned round.
    fn stack(&mut self, machine: &mut Machine, input: &mut Decoder) -> Loaded<()> {
        let Machine { heap, program, thread, .. } = machine;
        let graph = input.flag()?.then(|| self.value(program, input)).transpose()?;
        let (words, mut running, mut registers) = (&mut thread.stack.words, 0, Vec::new());
        thread.control = graph.map_or(Control::Idle, Control::Unwind);
        for _ in 0..input.counter()? {
            let is_waiting = !matches!(thread.control, Control::Idle);
            let before = words.len();
            let Some(number) = input.optional(self.signatures.len(), "frame")? else {
                let thunk = self.value(program, input)?;
                let hole =
                    heap.node_of(thunk, Tag::BlackHole).filter(|it| it.right() == Word::UNIT);
                ensure(is_waiting && hole.is_some(), "frame")?;
                heap.slot(thunk.pointer()).make_black_hole();
                input.afford(2, size_of::<Word>())?;
                words.extend([Frame::UPDATE.0, thunk]);
                continue;
            };
            ensure(self.signatures[number].0 == Role::Continuation, "frame")?;
            let address =
                program.code.parameters(Procedure(self.first.0 + number as u32), &mut registers);
            let note = &program.code.notes[address];
            let mut size = usize::from(note.first_free);
            if is_waiting {
                let register = registers.pop().ok_or(Flaw::Malformed("frame"))?;
                size = note.frame_for(register);
                words.push(Frame::new(Continuation::Code { address, register }, size + 1).0);
            } else {
                (thread.control, running) = (Control::Execute(address), size);
            }
            let end = words.len() + size;
            input.afford(end - before, size_of::<Word>())?;
            words.resize(end, Word::ZERO);
            for &register in &registers {
                let value = self.value(program, input)?;
                if usize::from(register) < size {
                    words[end - 1 - usize::from(register)] = value;
                }
            }
        }
        if !matches!(thread.control, Control::Idle) {
            words.push(Frame::new(Continuation::Finish, 1).0);
            words.reverse();
            (thread.stack.base, thread.stack.top) = (words.len() - running, words.len() - running);
            thread.stack.lower_floor();
        }
        Ok(())
    }
}

/// Slotmap keeps the first slot for itself.
#[inline(always)]
pub(super) fn key_of(number: usize) -> Key {
    Key::new(number as u32 + 1, 0)
}
