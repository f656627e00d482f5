//! The operations in which instructions are spelt out, as machine code.

use std::convert::Infallible;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, InstructionData, Value};

use super::context::field;
use super::translator::{Kind, Known, Translator};
use crate::bytecode::meaning::{Then, Tier};
use crate::bytecode::{Address, Arguments, Procedure, ROW_WIDTH, Register, Registers, routines};
use crate::layout::{Definition, Header, Op, Tag, Word};

type Emitted<T = ()> = Result<T, Infallible>;

impl Translator<'_> {
    /// The address of a word in one of the context's tables.
    fn place_in(&mut self, table: i32, index: usize) -> Value {
        let table = self.load_context(table);
        self.add(table, 8 * index as i64)
    }

    /// Calls one of the context's two functions for memo tables. Neither moves the slots.
    fn call_table(&mut self, function: i32, length: usize, result: Value) -> Value {
        let [heap, key] = [field!(heap), field!(spilled)].map(|it| self.load_context(it));
        let length = self.number(length as i64);
        self.call_helper(function, [heap, key, length, result])
    }

    pub fn require_fuel(&mut self) -> Value {
        let fuel = self.cursor.ins().get_pinned_reg(I64);
        self.require(fuel, true, 0);
        fuel
    }

    pub fn take_step(&mut self, fuel: Value) {
        let left = self.add(fuel, -1);
        self.cursor.ins().set_pinned_reg(left);
    }

    /// A sum, and whether it overflows. Cranelift's own test of that takes three instructions. With a
    /// constant it is enough to see which way the sum has moved.
    fn checked_sum(&mut self, left: Value, right: Value) -> (Value, Value) {
        let graph = &self.cursor.func.dfg;
        let defined = graph.value_def(right).inst().map(|it| graph.insts[it]);
        let Some(InstructionData::UnaryImm { imm, .. }) = defined else {
            return self.cursor.ins().sadd_overflow(left, right);
        };
        let wrong_way =
            if imm.bits() < 0 { IntCC::SignedGreaterThan } else { IntCC::SignedLessThan };
        let sum = self.cursor.ins().iadd(left, right);
        (sum, self.cursor.ins().icmp(wrong_way, sum, left))
    }
}

impl Tier for Translator<'_> {
    type Word = Known;
    type Flag = Value;
    type Stop = Infallible;

    fn get(&mut self, register: Register) -> Known {
        self.read(register)
    }

    fn set(&mut self, register: Register, word: Known) {
        self.write(register, word);
    }

    fn constant(&mut self, word: Word) -> Known {
        let kind = if word.is_small() { Kind::SmallInteger } else { Kind::Value };
        Known { value: self.number(word.scaled()), kind }
    }

    fn global(&mut self, definition: Definition) -> Known {
        let place = self.place_in(field!(definitions), definition.0 as usize);
        Known::graph(self.load(place, 0))
    }

    fn cell(&mut self, cell: u32) -> Known {
        let place = self.place_in(field!(cells), cell as usize);
        Known::graph(self.load(place, 0))
    }

    fn truth(&self) -> [Word; 2] {
        self.target.truth
    }

    fn evaluate(&mut self, register: Register) -> Emitted {
        if self.read(register).kind == Kind::Graph {
            self.expect(register, Kind::Value, 0, |this, word, miss| {
                let (done, slots) = (this.block(), this.state.slots);
                let header = this.header_or(word, done, &[]);
                let is_value = this.matches(header, Header::IS_VALUE);
                this.cursor.ins().brif(is_value, done, &[], miss, &[]);
                this.rejoin_at(done, slots);
            });
        }
        Ok(())
    }

    fn integer(&mut self, register: Register, otherwise: Address) -> Emitted<Known> {
        if self.read(register).kind != Kind::SmallInteger {
            self.expect(register, Kind::SmallInteger, otherwise, |this, word, miss| {
                let is_other = this.mask(word, 3);
                this.guard(is_other, false, miss, &[]);
            });
        }
        Ok(self.read(register))
    }

    fn boolean(&mut self, register: Register) -> Emitted<Known> {
        self.expect(register, Kind::Value, 0, |this, word, miss| {
            let difference = (Word::TRUE.0 ^ Word::FALSE.0).cast_signed();
            let rest = this.mask(word, !difference);
            let is_boolean = this.test(IntCC::Equal, rest, Word::TRUE.scaled() & !difference);
            this.guard(is_boolean, true, miss, &[]);
        });
        Ok(self.read(register))
    }

    fn pair(&mut self, register: Register, otherwise: Address) -> Emitted<Known> {
        self.expect_pair(register, otherwise, None);
        Ok(self.read(register))
    }

    /// The operands are four times their integers. So no divisor is -1, and dividing cannot trap.
    fn arithmetic(&mut self, op: Op, operands: [Known; 2], otherwise: Address) -> Emitted<Known> {
        let ([left, right], otherwise) = (operands.map(|it| it.value), self.fallback(otherwise));
        if matches!(op, Op::Divide | Op::Remainder) {
            self.require(right, true, otherwise);
        }
        let (value, overflows) = match op {
            Op::Add => self.checked_sum(left, right),
            Op::Subtract => self.cursor.ins().ssub_overflow(left, right),
            Op::Multiply => {
                let two = self.number(2);
                let right = self.cursor.ins().sshr(right, two);
                self.cursor.ins().smul_overflow(left, right)
            }
            Op::Divide => {
                let (quotient, four) = (self.cursor.ins().sdiv(left, right), self.number(4));
                self.cursor.ins().smul_overflow(quotient, four)
            }
            _ => {
                return Ok(Known {
                    value: self.cursor.ins().srem(left, right),
                    kind: Kind::SmallInteger,
                });
            }
        };
        self.require(overflows, false, otherwise);
        Ok(Known { value, kind: Kind::SmallInteger })
    }

    fn compare(&mut self, op: Op, [left, right]: [Known; 2]) -> Value {
        let condition = match op {
            Op::Less => IntCC::SignedLessThan,
            Op::Greater => IntCC::SignedGreaterThan,
            _ => IntCC::Equal,
        };
        self.cursor.ins().icmp(condition, left.value, right.value)
    }

    fn select(&mut self, flag: Value, yes: Known, no: Known) -> Known {
        Known {
            value: self.cursor.ins().select(flag, yes.value, no.value),
            kind: yes.kind.or(no.kind),
        }
    }

    fn fields(&mut self, node: Known) -> [Known; 2] {
        self.edges(node.value).map(Known::graph)
    }

    fn halves(&mut self, pair: Known) -> [Known; 2] {
        self.split(pair)
    }

    fn build_row(&mut self, fields: &Registers<ROW_WIDTH>) -> Known {
        let fields: Vec<_> = fields.iter().map(|it| self.read(it).value).collect();
        self.allocate_row(&fields)
    }

    fn fill(&mut self, node: Known, fields: [Known; 2]) {
        self.set_edges(node.value, fields.map(|it| it.value));
    }

    fn build(&mut self, header: Header, fields: [Known; 2]) -> Known {
        let (word, bits) = (self.allocate(), self.new_header(header));
        self.set_node(word, bits, fields.map(|it| it.value));
        self.record(word);
        if header.matches(Header::IS_VALUE) { Known::value(word) } else { Known::graph(word) }
    }

    fn jump(&mut self, target: Address) {
        self.jump_to(target);
    }

    fn jump_if(&mut self, flag: Value, holds: bool, target: Address) {
        self.require(flag, !holds, target);
    }

    fn if_tag(&mut self, word: Known, tag: Tag, target: Address, then: impl FnOnce(&mut Self)) {
        let (exit, passed) = self.edge_to(target);
        let header = self.header_or(word.value, exit, &passed);
        let has_tag = self.tag_is(header, tag);
        self.guard(has_tag, true, exit, &passed);
        then(self);
    }

    fn unless_arity(&mut self, function: Known, arity: u16, target: Address) {
        self.require_arity(function.value, arity, target);
    }

    fn unless_nil(&mut self, list: Register, pair: impl FnOnce(&mut Self, Known)) -> Emitted {
        let nil = self.block();
        self.expect_pair(list, 0, Some(nil));
        let state = self.state.clone();
        pair(self, self.read(list));
        self.state = state;
        self.state.halves = None;
        self.merge_at(nil);
        self.write(list, Known::value(self.read(list).value));
        Ok(())
    }

    fn enter(&mut self, procedure: Procedure) -> Emitted {
        // Forcing is part of the instruction that calls it, and no step of its own.
        if procedure != routines::FORCE {
            let fuel = self.require_fuel();
            self.take_step(fuel);
        }
        Ok(())
    }

    fn call(&mut self, procedure: Procedure, arguments: &Arguments, then: Then) -> Emitted {
        self.call_procedure(procedure, arguments, then);
        Ok(())
    }

    fn apply(
        &mut self,
        function: Register,
        arguments: &Arguments,
        sites: u32,
        then: Then,
    ) -> Emitted {
        self.apply_function(function, arguments, sites, then);
        Ok(())
    }

    fn spill(&mut self, place: usize, word: Known) {
        let place = self.place_in(field!(spilled), place);
        self.store(word.value, place, 0);
    }

    fn unspill(&mut self, place: usize) -> Known {
        let (place, zero) = (self.place_in(field!(spilled), place), self.number(0));
        let word = self.load(place, 0);
        self.store(zero, place, 0);
        Known::graph(word)
    }

    fn recall(&mut self, length: usize) -> Known {
        let unused = self.number(0);
        Known::graph(self.call_table(field!(recall), length, unused))
    }

    fn memorize(&mut self, length: usize, result: Known) {
        self.call_table(field!(memorize), length, result.value);
    }

    fn pending_sites(&mut self) -> Known {
        Known::value(self.load_context(field!(pending_sites)))
    }

    fn set_pending_sites(&mut self, sites: Known, skipped: i8) {
        let moved = self.add(sites.value, 4 * i64::from(skipped));
        self.store_context(moved, field!(pending_sites));
    }

    fn give(&mut self, value: Known) -> Emitted {
        self.return_value(value.value);
        Ok(())
    }

    fn give_new(&mut self, header: Header, fields: [Known; 2]) -> Emitted {
        self.return_new(header, fields.map(|it| it.value));
        Ok(())
    }

    fn give_value_of(&mut self, register: Register) -> Emitted {
        self.return_value_of(register);
        Ok(())
    }

    fn count_call(&mut self) {
        self.record_call();
    }

    fn give_up(&mut self) -> Emitted {
        let (exit, _) = self.way_out(0);
        self.goto(exit, &[]);
        Ok(())
    }
}

const _: () =
    assert!((Word::TRUE.0 ^ Word::FALSE.0).is_power_of_two(), "`boolean` tests both at once");
