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

    fn is_at(&mut self, word: Value, position: u8) -> Value {
        let low = self.cursor.ins().ireduce(I8, word);
        self.test(IntCC::Equal, low, (Word::ROW + position * Word::ROW_STEP).into())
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
        let (kind, halves) = self.check(word, true, miss);
        self.state.halves = halves.map(|halves| (word, halves));
        kind
    }

    /// Leaves for `miss` unless a word is of a kind that the instruction expects. If that is more than
    /// one, it reads the fields too. A node's tag is checked only if it may be no pair.
    fn check(&mut self, word: Value, checks_tag: bool, miss: Block) -> (Kind, Option<[Value; 2]>) {
        let position = self.subject.cases[self.index].position();
        if let Some(position) = position.filter(|_| !self.expects(Seen::NODE)) {
            let is_there = self.is_at(word, position);
            self.guard(is_there, true, miss, &[]);
            return (Kind::InRow { position, origin: word }, None);
        }
        let (in_row, slots) = (self.expects(Seen::ANY_ROW).then(|| self.block()), self.state.slots);
        let is_node = self.mask(word, 1);
        self.guard(is_node, true, in_row.unwrap_or(miss), &[]);
        if checks_tag {
            let header = self.header(word);
            let is_pair = self.tag_is(header, Tag::Pair);
            self.guard(is_pair, true, miss, &[]);
        }
        let Some(in_row) = in_row else { return (Kind::Pair, None) };
        let ((done, both), fields) = (new_block(&mut self.cursor, 2), self.edges(word));
        self.goto(done, &fields);

        self.rejoin_at(in_row, slots);
        let masked = if position.is_some() { word } else { self.mask(word, (!POSITION).into()) };
        let is_there = self.is_at(masked, position.unwrap_or(0));
        self.guard(is_there, true, miss, &[]);
        let fields = match position {
            Some(position) => self.split_row(word, position, word).map(|it| it.value),
            None => self.split_anywhere(word),
        };
        self.goto(done, &fields);
        self.rejoin_at(done, slots);
        (Kind::Value, Some([both[0], both[1]]))
    }

    /// The two fields of what is a node or a pair in a row.
    pub fn split(&mut self, Known { value: word, kind }: Known) -> [Known; 2] {
        let checked = match self.state.halves.take().filter(|it| it.0 == word) {
            Some((_, halves)) => (kind, Some(halves)),
            None if kind >= Kind::Pair => (kind, None),
            None => {
                let (bail, _) = self.way_out(0);
                self.check(word, false, bail)
            }
        };
        match checked {
            (_, Some(halves)) => halves.map(Known::graph),
            (Kind::InRow { position, origin }, _) => self.split_row(word, position, origin),
            _ => self.edges(word).map(Known::graph),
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

    fn split_anywhere(&mut self, word: Value) -> [Value; 2] {
        let (row, position) = (self.row(word), self.mask(word, POSITION.into()));
        let offset = self.cursor.ins().iadd(position, position);
        let place = self.cursor.ins().iadd(row, offset);
        let [head, next] = [0, 8].map(|offset| self.load(place, offset));
        let (is_last, rest) = (self.is_at(word, LAST), self.add(word, Word::ROW_STEP.into()));
        [head, self.cursor.ins().select(is_last, next, rest)]
    }

    pub fn allocate_row(&mut self, fields: &[Value]) -> Known {
        let taken = self.reserve([field!(rows.free), field!(rows.free_end)], 1);
        let (origin, position) = (self.load(taken, -8), (ROW_WIDTH - fields.len()) as u8);
        self.record_row();
        let row = self.row(origin);
        for (&field, place) in fields.iter().zip(i32::from(position)..) {
            self.store(field, row, 8 * place);
        }
        let value = self.add(origin, (position * Word::ROW_STEP).into());
        Known { value, kind: Kind::InRow { position, origin } }
    }
}

const _: () = assert!(Word::ROW_SHIFT == 8 && Word::ROW >> 4 == 15 && Word::ROW_STEP == 4);
