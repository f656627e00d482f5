//! Machine code that reads, allocates, overwrites and evaluates nodes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_codegen::isa::CallConv;

use super::context::{MOST_RESERVED, field};
use super::trampolines::{flags, new_block, signature};
use super::translator::{Kind, Known, Translator};
use crate::bytecode::{Address, Instruction, Register, Seen};
use crate::layout::{Header, NODE_BYTES, Node, Tag, Word};

const _: () = assert!(NODE_BYTES == 3 << Word::NODE_SHIFT, "`node` multiplies a word by three");

impl Translator<'_> {
    /// A pointer without its version, whose index starts at this bit.
    pub fn unversioned(&mut self, word: Value, shift: u32) -> Value {
        if self.target.has_versions { self.mask(word, (1 << (32 + shift)) - 1) } else { word }
    }

    /// The address of the slots of nodes (0) or of rows (1), plus three times a number.
    pub fn slot_address(&mut self, space: usize, third: Value) -> Value {
        let field = [field!(nodes.slots), field!(rows.slots)][space];
        let slots = self.state.slots[space].unwrap_or_else(|| self.load_context(field));
        self.state.slots[space] = Some(slots);
        let one = self.number(1);
        let twice = self.cursor.ins().ishl(third, one);
        let thrice = self.cursor.ins().iadd(third, twice);
        self.cursor.ins().iadd(slots, thrice)
    }

    /// The address of the node that a word points at.
    pub fn node(&mut self, word: Value) -> Value {
        let word = self.unversioned(word, Word::NODE_SHIFT);
        self.slot_address(0, word)
    }

    pub fn header(&mut self, word: Value) -> Value {
        let node = self.node(word);
        self.cursor.ins().load(I32, flags(), node, Node::HEADER_OFFSET)
    }

    pub fn edges(&mut self, word: Value) -> [Value; 2] {
        let node = self.node(word);
        Node::FIELD_OFFSETS.map(|offset| self.load(node, offset))
    }

    pub fn set_edges(&mut self, word: Value, fields: [Value; 2]) {
        let node = self.node(word);
        fields
            .into_iter()
            .zip(Node::FIELD_OFFSETS)
            .for_each(|(field, offset)| self.store(field, node, offset));
    }

    pub fn set_node(&mut self, word: Value, header: Value, fields: [Value; 2]) {
        self.set_edges(word, fields);
        let node = self.node(word);
        self.store(header, node, Node::HEADER_OFFSET);
    }

    pub fn new_header(&mut self, header: impl Into<Header>) -> Value {
        self.cursor.ins().iconst(I32, i64::from(header.into().0))
    }

    /// Whether some bits of a header are as wanted.
    pub fn matches(&mut self, header: Value, [mask, wanted]: [u32; 2]) -> Value {
        let own = self.mask(header, mask.into());
        if mask == wanted && mask.is_power_of_two() {
            own
        } else {
            self.test(IntCC::Equal, own, wanted.into())
        }
    }

    pub fn tag_is(&mut self, header: Value, tag: Tag) -> Value {
        self.matches(header, [Header::TAG, tag as u32])
    }

    /// Goes on, with its header, if a word is a pointer.
    pub fn header_or(&mut self, word: Value, exit: Block, passed: &[Value]) -> Value {
        let is_pointer = self.mask(word, 1);
        self.guard(is_pointer, true, exit, passed);
        self.header(word)
    }

    /// A free slot. One check covers it and those that the next few instructions take.
    pub fn allocate(&mut self) -> Value {
        loop {
            if let Some((keys, left)) = &mut self.state.keys
                && let (keys, Some(index)) = (*keys, left.next())
            {
                return self.load(keys, 8 * index);
            }
            let is_plain = |it: &Instruction| {
                matches!(
                    it,
                    Instruction::Build { .. }
                        | Instruction::Wind { .. }
                        | Instruction::Constant { .. }
                        | Instruction::Global { .. }
                        | Instruction::Load { .. }
                )
            };
            let run = self.subject.instructions[self.index..].iter().zip(self.index..);
            let run = run.take_while(|(it, index)| is_plain(it) && !self.is_jumped_to(*index));
            let counts = run.scan(0, |count, (it, _)| {
                *count += it.builds();
                Some(*count).filter(|&count| count <= MOST_RESERVED)
            });
            let count = counts.last().unwrap_or(0);
            let count = count.max(1) as i32;
            self.state.keys = Some((
                self.reserve([field!(nodes.free), field!(nodes.free_end)], count),
                -count..0,
            ));
        }
    }

    /// Takes so many of a space's free slots, and gives the address just after their words.
    pub fn reserve(&mut self, [next, end]: [i32; 2], count: i32) -> Value {
        let (refill, (ready, keys)) = (self.block(), new_block(&mut self.cursor, 1));
        let (free, end) = (self.load_context(next), self.load_context(end));
        let needed = self.add(free, 8 * i64::from(count));
        let is_short = self.cursor.ins().icmp(IntCC::UnsignedGreaterThan, needed, end);
        self.cursor.ins().brif(is_short, refill, &[], ready, &[needed.into()]);
        self.aside(refill, |this| {
            let (code, signature) =
                (this.load_context(field!(refill)), signature(CallConv::PreserveAll, 0, 0));
            let signature = this.cursor.func.import_signature(signature);
            this.cursor.ins().call_indirect(signature, code, &[]);
            let free = this.load_context(next);
            let needed = this.add(free, 8 * i64::from(count));
            this.goto(ready, &[needed]);
        });
        self.merge_at(ready);
        self.store_context(keys[0], next);
        keys[0]
    }

    /// Replaces a node in place. This is the write barrier.
    pub fn overwrite(&mut self, word: Value, header: Header, fields: [Value; 2]) {
        let (old, new) = (self.header(word), self.new_header(header));
        self.set_node(word, new, fields);
        let (mark, remember, done) =
            (self.mask(old, Header::MARK.into()), self.block(), self.block());
        self.cursor.ins().brif(mark, remember, &[], done, &[]);
        self.aside(remember, |this| {
            let end = this.load_context(field!(remembered));
            let further = this.add(end, 8);
            this.store(word, end, 0);
            this.store_context(further, field!(remembered));
            this.goto(done, &[]);
        });
        self.merge_at(done);
    }

    /// Makes sure that a register holds what an instruction needs. `check` looks at a word, and leaves
    /// for the block that it is given if that will not do. There a thunk is evaluated, or an
    /// indirection followed, and the check is made again.
    pub fn expect<T>(
        &mut self,
        register: Register,
        kind: Kind,
        otherwise: Address,
        check: impl FnOnce(&mut Self, Value, Block) -> T,
    ) -> T {
        let (given, miss) = (self.read(register), self.block());
        let otherwise = self.fallback(otherwise);
        let (again, word) = match given.kind {
            Kind::Graph if self.expects(Seen::MISS) => {
                let (again, word) = new_block(&mut self.cursor, 1);
                self.goto(again, &[given.value]);
                self.merge_at(again);
                self.write(register, Known::graph(word[0]));
                (Some(again), word[0])
            }
            _ => (None, given.value),
        };
        self.aside(miss, |this| {
            let (exit, passed) = this.way_out(otherwise);
            let Some(again) = again else { return this.goto(exit, &passed) };
            let header = this.header_or(word, exit, &passed);
            let (is_indirection, [target, _]) =
                (this.tag_is(header, Tag::Indirection), this.edges(word));
            this.guard(is_indirection, false, again, &[target]);
            if otherwise != 0 {
                return this.goto(exit, &passed);
            }
            let value = this.enter_thunk(word, header, register, exit);
            this.goto(again, &[value]);
        });
        let found = check(self, word, miss);
        self.write(register, Known { value: word, kind: kind.max(given.kind) });
        found
    }
}
