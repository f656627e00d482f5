//! Machine code for pairs, which may be nodes or positions in rows.
//!
//! Where every pair so far has been at one position, a single comparison checks the whole row: its
//! tails are then known, and their fields are read at fixed offsets.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::context::field;
use super::trampolines::new_block;
use super::translator::{Kind, Known, Translator};
use crate::bytecode::{Address, ROW_WIDTH, Register, Seen};
use crate::layout::{Tag, Word};

/// The position of the pair whose tail is a field.
const LAST: u8 = ROW_WIDTH as u8 - 2;
/// The bits of a word that give its position.
const POSITION: u8 = LAST * Word::ROW_STEP;

impl Translator<'_> {
    /// The address of the row that a word points into.
    fn row(&mut self, word: Value) -> Value {
        // A row takes three times 16 bytes, and the four bits below its index are all set.
        let (word, shift) = (self.unversioned(word, Word::ROW_SHIFT), self.number(4));
        let third = self.cursor.ins().ushr(word, shift);
        self.slot_address(1, third)
    }

    fn has_low_byte(&mut self, word: Value, wanted: u8) -> Value {
        let low = self.cursor.ins().ireduce(I8, word);
        self.test(IntCC::Equal, low, wanted.into())
    }

    fn is_at(&mut self, word: Value, position: u8) -> Value {
        self.has_low_byte(word, Word::ROW + position * Word::ROW_STEP)
    }

    /// Makes sure that a register holds a pair. If there is a block for `nil`, that goes there.
    pub fn expect_pair(&mut self, register: Register, otherwise: Address, nil: Option<Block>) {
        if nil.is_none() && self.read(register).kind >= Kind::Pair {
            return;
        }
        let found = self.expect(register, Kind::Value, otherwise, |this, value, miss| {
            if let Some(nil) = nil {
                let is_nil = this.test(IntCC::Equal, value, Word::NIL.scaled());
                this.guard(is_nil, false, nil, &[]);
            }
            Known { value, kind: this.check_pair(value, miss) }
        });
        self.write(register, found);
    }

    fn check_pair(&mut self, word: Value, miss: Block) -> Kind {
        if let Some(position) = self.subject.cases[self.index].only_position() {
            let is_there = self.is_at(word, position);
            self.guard(is_there, true, miss, &[]);
            return Kind::InRow { position, origin: word };
        }
        let (in_row, slots) = (self.expects(Seen::ANY_ROW).then(|| self.block()), self.state.slots);
        let header = self.header_or(word, in_row.unwrap_or(miss), &[]);
        let is_pair = self.tag_is(header, Tag::Pair);
        self.guard(is_pair, true, miss, &[]);
        let Some(in_row) = in_row else { return Kind::Pair };
        let done = self.block();
        self.goto(done, &[]);
        self.merge_at(in_row);
        let kind = self.mask(word, (!POSITION).into());
        let is_row = self.has_low_byte(kind, Word::ROW);
        self.cursor.ins().brif(is_row, done, &[], miss, &[]);
        self.rejoin_at(done, slots);
        Kind::Value
    }

    /// The two fields of what is a node or a pair in a row.
    pub fn split(&mut self, Known { value: word, kind }: Known) -> [Known; 2] {
        match (kind, self.subject.cases[self.index].only_position()) {
            (Kind::InRow { position, origin }, _) => self.split_row(word, position, origin),
            (Kind::Pair, _) => self.edges(word).map(Known::graph),
            (_, Some(position)) => {
                let is_there = self.is_at(word, position);
                self.require(is_there, true, 0);
                self.split_row(word, position, word)
            }
            _ if self.expects(Seen::ANY_ROW) => self.split_either(word).map(Known::graph),
            _ => {
                let is_node = self.mask(word, 1);
                self.require(is_node, true, 0);
                self.edges(word).map(Known::graph)
            }
        }
    }

    fn split_row(&mut self, word: Value, position: u8, origin: Value) -> [Known; 2] {
        let (row, offset) = (self.row(origin), 8 * i32::from(position));
        let head = Known::graph(self.load(row, offset));
        if position == LAST {
            return [head, Known::graph(self.load(row, offset + 8))];
        }
        let kind = Kind::InRow { position: position + 1, origin };
        [head, Known { value: self.add(word, Word::ROW_STEP.into()), kind }]
    }

    fn split_either(&mut self, word: Value) -> [Value; 2] {
        let (in_row, (done, both)) = (self.block(), new_block(&mut self.cursor, 2));
        let (is_node, slots) = (self.mask(word, 1), self.state.slots);
        self.guard(is_node, true, in_row, &[]);
        let fields = self.edges(word);
        self.goto(done, &fields);

        self.rejoin_at(in_row, slots);
        let (row, position) = (self.row(word), self.mask(word, POSITION.into()));
        let offset = self.cursor.ins().iadd(position, position);
        let place = self.cursor.ins().iadd(row, offset);
        let [head, next] = [0, 8].map(|offset| self.load(place, offset));
        let (is_last, rest) = (self.is_at(word, LAST), self.add(word, Word::ROW_STEP.into()));
        let tail = self.cursor.ins().select(is_last, next, rest);
        self.goto(done, &[head, tail]);
        self.rejoin_at(done, slots);
        [both[0], both[1]]
    }

    pub fn allocate_row(&mut self, fields: &[Value]) -> Known {
        let taken = self.reserve([field!(rows.free), field!(rows.free_end)], 1);
        let (origin, position) = (self.load(taken, -8), (ROW_WIDTH - fields.len()) as u8);
        let row = self.row(origin);
        for (&field, place) in fields.iter().zip(i32::from(position)..) {
            self.store(field, row, 8 * place);
        }
        let value = self.add(origin, (position * Word::ROW_STEP).into());
        Known { value, kind: Kind::InRow { position, origin } }
    }
}

const _: () = assert!(Word::ROW_SHIFT == 8 && Word::ROW >> 4 == 15 && Word::ROW_STEP == 4);
