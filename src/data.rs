//! An argument that is only data, in a form that is small and quick to build from.
//!
//! Its text is read once, into a *tape* of a few bytes for each pair. Each run then builds the heap's
//! nodes from the tape. The items are in prefix order, so a list of any length needs no stack.

use dashu_int::IBig;

/// A constructor, whose fields are the values that follow it, or else a whole value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Item<'d> {
    Pair,
    Tuple,
    /// Its fields are whether it is the first alternative, and its content.
    Choice,
    Nil,
    Unit,
    Bool(bool),
    Small(i64),
    Big(&'d IBig),
    /// A list of bytes, as the language's streams have it.
    Bytes(&'d [u8]),
    /// The value of an earlier definition.
    Defined(usize),
}

mod code {
    pub const GAP: u8 = 0;
    pub const PAIR: u8 = 1;
    pub const NIL: u8 = 2;
    pub const FALSE: u8 = 3;
    pub const TRUE: u8 = 4;
    pub const SMALL: u8 = 5;
    pub const BIG: u8 = 6;
    pub const BYTES: u8 = 7;
    pub const DEFINED: u8 = 8;
    pub const TUPLE: u8 = 9;
    pub const CHOICE: u8 = 10;
    pub const UNIT: u8 = 11;
}

/// One value for each definition, and then the whole.
#[derive(Debug, Default)]
pub(crate) struct Data {
    /// That of its file.
    pub name: String,
    pub pairs: usize,
    tape: Vec<u8>,
    integers: Vec<IBig>,
}

/// A place on the tape for a constructor that is known only after its first field.
#[derive(Clone, Copy)]
pub(crate) struct Gap(usize);

impl Data {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn push(&mut self, item: Item) {
        let gap = self.leave_gap();
        self.fill(gap, item);
        match item {
            Item::Small(value) => self.push_number((value << 1 ^ value >> 63).cast_unsigned()),
            Item::Big(value) => self.integers.push(value.clone()),
            Item::Defined(number) => self.push_number(number as u64),
            Item::Bytes(bytes) => {
                self.push_number(bytes.len() as u64);
                self.tape.extend(bytes);
            }
            _ => {}
        }
    }

    pub fn leave_gap(&mut self) -> Gap {
        self.tape.push(code::GAP);
        Gap(self.tape.len() - 1)
    }

    pub fn fill(&mut self, gap: Gap, item: Item) {
        let (code, pairs) = match item {
            Item::Pair => (code::PAIR, 1),
            // Each is a pair in a box.
            Item::Tuple => (code::TUPLE, 2),
            Item::Choice => (code::CHOICE, 2),
            Item::Unit => (code::UNIT, 0),
            Item::Nil => (code::NIL, 0),
            Item::Bool(value) => (if value { code::TRUE } else { code::FALSE }, 0),
            Item::Small(_) => (code::SMALL, 0),
            Item::Big(_) => (code::BIG, 0),
            Item::Bytes(bytes) => (code::BYTES, bytes.len()),
            Item::Defined(_) => (code::DEFINED, 0),
        };
        (self.tape[gap.0], self.pairs) = (code, self.pairs + pairs);
    }

    /// Seven bits a byte, lowest first.
    fn push_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.tape.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.tape.push(number as u8);
    }

    pub fn items(&self) -> Items<'_> {
        Items { tape: &self.tape, integers: self.integers.iter() }
    }
}

pub(crate) struct Items<'d> {
    tape: &'d [u8],
    integers: std::slice::Iter<'d, IBig>,
}

impl Items<'_> {
    pub fn is_empty(&self) -> bool {
        self.tape.is_empty()
    }

    fn number(&mut self) -> Option<u64> {
        let length = 1 + self.tape.iter().position(|&byte| byte < 0x80)?;
        let bytes = self.tape.split_off(..length)?;
        Some(bytes.iter().rfold(0, |high, byte| high << 7 | u64::from(byte & 0x7f)))
    }
}

impl<'d> Iterator for Items<'d> {
    type Item = Item<'d>;

    fn next(&mut self) -> Option<Item<'d>> {
        loop {
            return Some(match *self.tape.split_off_first()? {
                code::PAIR => Item::Pair,
                code::TUPLE => Item::Tuple,
                code::CHOICE => Item::Choice,
                code::UNIT => Item::Unit,
                code::NIL => Item::Nil,
                code @ (code::FALSE | code::TRUE) => Item::Bool(code == code::TRUE),
                code::SMALL => {
                    let folded = self.number()?;
                    Item::Small((folded >> 1).cast_signed() ^ -(folded & 1).cast_signed())
                }
                code::BIG => Item::Big(self.integers.next()?),
                code::BYTES => {
                    let length = self.number()? as usize;
                    Item::Bytes(self.tape.split_off(..length)?)
                }
                code::DEFINED => Item::Defined(self.number()? as usize),
                _ => continue,
            });
        }
    }
}
