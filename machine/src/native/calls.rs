//! Machine code that calls, enters thunks and returns.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::context::field;
use super::trampolines::{flags, new_block, procedure_signature};
use super::translator::{Kind, Known, Translator};
use crate::bytecode::meaning::Then;
use crate::bytecode::routines::{self, Routine};
use crate::bytecode::{Address, Arguments, Entry, MAX_APPLIED, MAX_ARGUMENTS, Procedure, Register};
use crate::layout::{Header, Node, Tag};

impl Translator<'_> {
    /// The number of the procedure in a header.
    fn procedure_in(&mut self, header: Value) -> Value {
        let (wide, shift) =
            (self.cursor.ins().uextend(I64, header), self.number(Header::CODE_SHIFT.into()));
        self.cursor.ins().ushr(wide, shift)
    }

    /// A procedure's machine code, or 0.
    fn code_of(&mut self, procedure: Value) -> Value {
        let (entries, three) = (self.load_context(field!(entries)), self.number(3));
        let offset = self.cursor.ins().ishl(procedure, three);
        let place = self.cursor.ins().iadd(entries, offset);
        self.load(place, 0)
    }

    /// `passed` starts with the thunk that waits.
    fn call_code(&mut self, code: Value, passed: &[Value]) -> Value {
        let signature = self.cursor.func.import_signature(procedure_signature(passed.len() - 1));
        let call = self.cursor.ins().call_indirect(signature, code, passed);
        self.cursor.func.dfg.first_result(call)
    }

    fn tail_call_code(&mut self, code: Value, passed: &[Value]) {
        let signature = self.cursor.func.import_signature(procedure_signature(passed.len() - 1));
        self.cursor.ins().return_call_indirect(signature, code, passed);
    }

    fn transfer(&mut self, code: Value, mut passed: Vec<Value>, then: Then) {
        let Some((to, frame)) = then else {
            passed.insert(0, self.thunk);
            return self.tail_call_code(code, &passed);
        };
        passed.insert(0, self.number(0));
        let result = self.call_code(code, &passed);
        self.check_result(result, self.index + 1, to, Some(frame));
        self.write(to, Known::value(result));
    }

    fn values(&self, arguments: &Arguments) -> Vec<Value> {
        arguments.iter().map(|register| self.read(register).value).collect()
    }

    pub fn call_procedure(&mut self, procedure: Procedure, given: &Arguments, then: Then) {
        let (mut passed, is_own) = (self.values(given), procedure == self.subject.procedure);
        // A closure that captures nothing need not be passed to its code.
        passed.resize_with(self.subject.parameters[&procedure], || self.number(0));
        if is_own && then.is_none() {
            return self.goto(self.start, &passed);
        }
        let number = self.number(procedure.0.into());
        let code = self.code_of(number);
        if !self.subject.compiled.contains(&procedure) {
            self.require(code, true, 0);
        }
        self.transfer(code, passed, then);
    }

    pub fn apply_function(
        &mut self,
        function: Register,
        given: &Arguments,
        sites: u32,
        then: Then,
    ) {
        let count = given.iter().len();
        let procedure = self.expect(function, Kind::Value, 0, |this, word, miss| {
            let (header, other) = (this.header_or(word, miss, &[]), this.block());
            let (found, procedure) = new_block(&mut this.cursor, 1);
            let is_callable = this.matches(header, Header::IS_CALLABLE);
            this.guard(is_callable, true, other, &[]);
            this.aside(other, |this| {
                let is_value = this.matches(header, Header::IS_VALUE);
                this.guard(is_value, true, miss, &[]);
                let routine = this.number(Routine::Unwrap.of(count).0.into());
                this.goto(found, &[routine]);
            });
            let applier = this.applier(header, count);
            this.goto(found, &[applier]);
            this.merge_at(found);
            procedure[0]
        });
        if sites != 0 {
            let sites = self.number(4 * i64::from(sites));
            self.store_context(sites, field!(pending_sites));
        }
        let (code, mut passed) = (self.code_of(procedure), self.values(given));
        self.require(code, true, 0);
        passed.extend((count <= MAX_APPLIED).then(|| self.read(function).value));
        self.transfer(code, passed, then);
    }

    /// The procedure that applies a closure with this header to so many arguments. To look it up
    /// costs less than a branch on whether the arity is right, which is hard to predict.
    fn applier(&mut self, header: Value, count: usize) -> Value {
        let offset = size_of::<Procedure>() * (count - 1);
        self.look_up::<[Procedure; MAX_ARGUMENTS]>(field!(appliers), header, offset)
    }

    pub fn require_arity(&mut self, function: Value, arity: u16, target: Address) {
        let (exit, passed) = self.edge_to(target);
        let header = self.header_or(function, exit, &passed);
        let is_callable = self.matches(header, Header::IS_CALLABLE);
        self.guard(is_callable, true, exit, &passed);
        let own =
            self.look_up::<Entry>(field!(arities), header, std::mem::offset_of!(Entry, arity));
        let is_right = self.test(IntCC::Equal, own, arity.into());
        self.guard(is_right, true, exit, &passed);
    }

    /// Reads 32 bits from the row of a table that belongs to a header's procedure.
    fn look_up<Row>(&mut self, table: i32, header: Value, offset: usize) -> Value {
        let (procedure, table) = (self.procedure_in(header), self.load_context(table));
        let row_bytes = self.number(size_of::<Row>() as i64);
        let start = self.cursor.ins().imul(procedure, row_bytes);
        let row = self.cursor.ins().iadd(table, start);
        self.cursor.ins().uload32(flags(), row, offset as i32)
    }

    /// The machine code and the captures of a thunk. It leaves for `exit` if the node is no thunk of
    /// bytecode, or has no machine code.
    fn open_thunk(&mut self, word: Value, header: Value, exit: Block) -> (Value, [Value; 2]) {
        let is_thunk = self.matches(header, Header::IS_RUNNABLE);
        self.guard(is_thunk, true, exit, &[]);
        let procedure = self.procedure_in(header);
        let code = self.code_of(procedure);
        self.guard(code, true, exit, &[]);
        (code, self.edges(word))
    }

    /// As [`Node::make_black_hole`], but the fields are cleared only by bailing out.
    fn make_black_hole(&mut self, word: Value, header: Value) {
        let (others, tag) =
            (self.mask(header, (!Header::TAG).into()), self.new_header(Tag::BlackHole));
        let (hole, node) = (self.cursor.ins().bor(others, tag), self.node(word));
        self.store(hole, node, Node::HEADER_OFFSET);
    }

    /// The value of a thunk in a register, for an instruction that will then run again.
    pub fn enter_thunk(
        &mut self,
        word: Value,
        header: Value,
        register: Register,
        exit: Block,
    ) -> Value {
        let (code, [left, right]) = self.open_thunk(word, header, exit);
        self.make_black_hole(word, header);
        let value = self.call_code(code, &[word, left, right]);
        self.check_result(value, self.index, register, None);
        value
    }

    /// Returns in one way if a thunk waits for the result, and in another if none does.
    fn return_either(
        &mut self,
        update: impl FnOnce(&mut Self) -> Value,
        plain: impl FnOnce(&mut Self) -> Value,
    ) {
        let other = (!self.subject.is_thunk).then(|| self.block());
        other.into_iter().for_each(|other| self.guard(self.thunk, true, other, &[]));
        let result = update(self);
        self.cursor.ins().return_(&[result]);
        if let Some(other) = other {
            self.merge_at(other);
            let result = plain(self);
            self.cursor.ins().return_(&[result]);
        }
    }

    pub fn return_value(&mut self, value: Value) {
        let update = |this: &mut Self| {
            let zero = this.number(0);
            this.overwrite(this.thunk, Tag::Indirection.into(), [value, zero]);
            value
        };
        self.return_either(update, |_| value);
    }

    pub fn return_new(&mut self, header: Header, fields: [Value; 2]) {
        let update = |this: &mut Self| {
            this.overwrite(this.thunk, header, fields);
            this.transfer_site(this.thunk);
            this.thunk
        };
        self.return_either(update, |this| {
            let (word, header) = (this.allocate(), this.new_header(header));
            this.set_node(word, header, fields);
            this.record(word);
            word
        });
    }

    /// Returns a graph's value. The routine [`routines::FORCE`] does all but the commonest case.
    pub fn return_value_of(&mut self, register: Register) {
        let (Known { value: word, kind }, evaluated) = (self.read(register), self.block());
        if kind != Kind::Graph {
            return self.return_value(word);
        }
        let header = self.header_or(word, evaluated, &[]);
        let is_value = self.matches(header, Header::IS_VALUE);
        self.guard(is_value, false, evaluated, &[]);
        if self.subject.procedure == routines::FORCE {
            self.return_thunk(word, header);
        } else {
            let force = self.load_context(field!(force));
            self.tail_call_code(force, &[self.thunk, word]);
        }
        self.merge_at(evaluated);
        self.return_value(word);
    }

    fn return_thunk(&mut self, word: Value, header: Value) {
        let (is_indirection, [target, _]) =
            (self.tag_is(header, Tag::Indirection), self.edges(word));
        self.guard(is_indirection, false, self.start, &[target]);
        let ((exit, _), shared) = (self.way_out(0), self.block());
        let (code, [left, right]) = self.open_thunk(word, header, exit);
        self.guard(self.thunk, false, shared, &[]);
        self.make_black_hole(word, header);
        self.tail_call_code(code, &[word, left, right]);
        // Two thunks with one value share one update, which keeps this a tail call.
        self.merge_at(shared);
        let zero = self.number(0);
        self.overwrite(word, Tag::Indirection.into(), [self.thunk, zero]);
        self.exchange_sites([word, self.thunk]);
        self.tail_call_code(code, &[self.thunk, left, right]);
    }
}
