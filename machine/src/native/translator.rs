//! Walks a procedure's bytecode, and keeps track of what each register holds and what is known of it.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, Function, InstBuilder, Value};
use hashbrown::HashMap;

use super::compiler::{Subject, Target};
use super::context::{BAILED, field};
use super::trampolines::{begin, flags, new_block, procedure_signature, signature};
use crate::bytecode::meaning::perform;
use crate::bytecode::{Address, Register, Seen};
use crate::layout::{Continuation, Frame};

/// What is known of a word. Each kind after the first two is a value, and excludes the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Graph,
    Value,
    SmallInteger,
    /// A pair in a node of its own.
    Pair,
    /// A pair at a position of the row that the word `origin` also points into.
    InRow {
        position: u8,
        origin: Value,
    },
}

impl Kind {
    /// What is known of a word that is one or the other.
    pub fn or(self, other: Self) -> Self {
        if self == other { self } else { self.min(other).min(Self::Value) }
    }
}

/// A word in the making.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub value: Value,
    pub kind: Kind,
}

impl Known {
    pub fn graph(value: Value) -> Self {
        Self { value, kind: Kind::Graph }
    }

    /// The same word under another name, in a block that knows no other.
    fn renamed(self, value: Value) -> Self {
        match self.kind {
            Kind::InRow { position, .. } => {
                Self { value, kind: Kind::InRow { position, origin: value } }
            }
            kind => Self { value, kind },
        }
    }

    pub fn value(value: Value) -> Self {
        Self { value, kind: Kind::Value }
    }
}

/// An address that something jumps to. Its block has a parameter for each live register.
struct Label {
    block: Block,
    registers: Vec<(Register, Known)>,
}

/// A block that writes a bytecode frame.
struct Bail {
    block: Block,
    frame: Frame,
    registers: Vec<(Register, Value)>,
}

/// What holds at one point of the code, and wherever that is sure to have run.
#[derive(Clone, Default)]
pub(super) struct State {
    registers: Vec<Option<Known>>,
    /// The block that gives this instruction to the interpreter.
    bail: Option<Block>,
    /// The addresses of the nodes' slots and of the rows', if nothing can have moved them since.
    pub slots: [Option<Value>; 2],
    /// A pair that has just been checked, and the fields that were read in the same branches.
    pub halves: Option<(Value, [Value; 2])>,
    /// The keys that have been reserved, and the offsets of those that are left.
    pub keys: Option<(Value, std::ops::Range<i32>)>,
}

pub(super) struct Translator<'t> {
    pub cursor: FuncCursor<'t>,
    pub subject: &'t Subject,
    pub target: Target,
    /// The instruction at hand, counting from the procedure's first.
    pub index: usize,
    pub state: State,
    /// The thunk that waits for the result, or else 0.
    pub thunk: Value,
    /// Where a tail call of the procedure itself goes.
    pub start: Block,
    /// Where an operation on small integers goes, in place of bailing out.
    pub detour: Option<Block>,
    labels: HashMap<usize, Label>,
    bails: Vec<Bail>,
}

pub(super) fn translate(function: &mut Function, subject: &Subject, target: Target) {
    let count = subject.parameters[&subject.procedure];
    let (mut cursor, given) = begin(function, procedure_signature(count));
    let (start, parameters) = new_block(&mut cursor, count);
    cursor.ins().jump(start, &arguments(&given[1..]));
    cursor.insert_block(start);
    let mut registers: Vec<_> = parameters.into_iter().map(|it| Some(Known::graph(it))).collect();
    registers.resize(subject.registers, None);
    let (state, labels, bails) =
        (State { registers, ..State::default() }, HashMap::new(), Vec::new());
    let mut translator = Translator {
        cursor,
        subject,
        target,
        index: 0,
        state,
        thunk: given[0],
        start,
        detour: None,
        labels,
        bails,
    };
    for (index, instruction) in subject.instructions.iter().enumerate() {
        (translator.index, translator.state.bail) = (index, None);
        translator.arrive();
        if !translator.is_reachable() {
            continue;
        }
        translator.set_beacon(false);
        if translator.expects(Seen::LARGE) {
            translator.prepare_for_large_integers(instruction);
        }
        let Ok(()) = perform(&mut translator, instruction);
        translator.detour = None;
    }
    translator.write_bails();
}

fn arguments(values: &[Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}

impl Translator<'_> {
    /// Whether the instruction at hand needs code for any of these cases.
    pub fn expects(&self, cases: Seen) -> bool {
        self.subject.cases[self.index].has_any(cases)
    }

    pub fn read(&self, register: Register) -> Known {
        self.state.registers[usize::from(register)]
            .expect("a register is written before it is read")
    }

    pub fn write(&mut self, register: Register, known: Known) {
        (self.state.registers[usize::from(register)], self.state.bail) = (Some(known), None);
    }

    pub fn number(&mut self, number: i64) -> Value {
        self.cursor.ins().iconst(I64, number)
    }

    /// Compares a value with a number.
    pub fn test(&mut self, condition: IntCC, value: Value, number: i64) -> Value {
        let kind = self.cursor.func.dfg.value_type(value);
        let number = self.cursor.ins().iconst(kind, number);
        self.cursor.ins().icmp(condition, value, number)
    }

    pub fn mask(&mut self, value: Value, bits: i64) -> Value {
        let kind = self.cursor.func.dfg.value_type(value);
        let bits = self.cursor.ins().iconst(kind, bits);
        self.cursor.ins().band(value, bits)
    }

    pub fn add(&mut self, value: Value, number: i64) -> Value {
        let number = self.number(number);
        self.cursor.ins().iadd(value, number)
    }

    pub fn load(&mut self, address: Value, offset: i32) -> Value {
        self.cursor.ins().load(I64, flags(), address, offset)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.cursor.ins().store(flags(), value, address, offset);
    }

    pub fn load_context(&mut self, field: i32) -> Value {
        let context = self.number(self.target.context as i64);
        self.load(context, field)
    }

    pub fn store_context(&mut self, value: Value, field: i32) {
        let context = self.number(self.target.context as i64);
        self.store(value, context, field);
    }

    /// Calls one of the context's functions in Rust, which all take four words and give one.
    pub fn call_helper(&mut self, function: i32, passed: [Value; 4]) -> Value {
        let (function, signature) =
            (self.load_context(function), signature(self.target.convention, 4, 1));
        let signature = self.cursor.func.import_signature(signature);
        let call = self.cursor.ins().call_indirect(signature, function, &passed);
        self.cursor.func.dfg.first_result(call)
    }

    pub fn block(&mut self) -> Block {
        new_block(&mut self.cursor, 0).0
    }

    pub fn goto(&mut self, block: Block, passed: &[Value]) {
        self.cursor.ins().jump(block, &arguments(passed));
    }

    /// Goes on in a block that control can reach from more than one place.
    pub fn merge_at(&mut self, block: Block) {
        self.cursor.func.layout.append_block(block);
        self.cursor.goto_bottom(block);
        self.state.slots = [None; 2];
    }

    /// The same, where none of the ways there has made a call, and all began with `before`.
    pub fn rejoin_at(&mut self, block: Block, before: [Option<Value>; 2]) {
        self.merge_at(block);
        self.state.slots = before;
    }

    /// Goes on if a flag is as wanted. Otherwise it leaves for a block.
    pub fn guard(&mut self, flag: Value, wanted: bool, exit: Block, passed: &[Value]) {
        let (next, passed) = (self.block(), arguments(passed));
        match wanted {
            true => self.cursor.ins().brif(flag, next, &[], exit, &passed),
            false => self.cursor.ins().brif(flag, exit, &passed, next, &[]),
        };
        let current = self.cursor.current_block().expect("the branch is in a block");
        self.cursor.func.layout.insert_block_after(next, current);
        if self.cursor.func.layout.is_cold(current) {
            self.cursor.func.layout.set_cold(next);
        }
        self.cursor.goto_bottom(next);
    }

    /// Fills a block that is rarely run, and then goes on where it was.
    pub fn aside(&mut self, block: Block, fill: impl FnOnce(&mut Self)) {
        let (position, state) = (self.cursor.position(), self.state.clone());
        self.merge_at(block);
        self.cursor.func.layout.set_cold(block);
        fill(self);
        self.cursor.set_position(position);
        self.state = state;
    }

    fn is_reachable(&self) -> bool {
        let function = &self.cursor.func;
        let last = self.cursor.current_block().and_then(|block| function.layout.last_inst(block));
        last.is_none_or(|last| !function.dfg.insts[last].opcode().is_terminator())
    }

    /// The block of an address, and what a jump from here passes it.
    pub fn edge_to(&mut self, target: Address) -> (Block, Vec<Value>) {
        let index = target as usize - self.subject.start;
        let live: Vec<_> =
            self.subject.liveness[index].iter().map(|it| (it, self.read(it))).collect();
        let label = self.labels.entry(index).or_insert_with(|| {
            let (block, parameters) = new_block(&mut self.cursor, live.len());
            let registers = live
                .iter()
                .zip(parameters)
                .map(|(&(register, it), value)| (register, it.renamed(value)));
            Label { block, registers: registers.collect() }
        });
        for ((_, merged), (_, known)) in label.registers.iter_mut().zip(&live) {
            merged.kind = merged.kind.or(known.renamed(merged.value).kind);
        }
        (label.block, live.iter().map(|(_, known)| known.value).collect())
    }

    pub fn jump_to(&mut self, target: Address) {
        let (block, passed) = self.edge_to(target);
        self.goto(block, &passed);
    }

    pub fn is_jumped_to(&self, index: usize) -> bool {
        self.labels.contains_key(&index)
    }

    /// Starts the block of the instruction at hand, if anything jumps to it.
    fn arrive(&mut self) {
        if self.is_jumped_to(self.index) && self.is_reachable() {
            self.jump_to((self.subject.start + self.index) as Address);
        }
        if let Some(Label { block, registers }) = self.labels.remove(&self.index) {
            self.merge_at(block);
            registers.into_iter().for_each(|(register, known)| self.write(register, known));
        }
    }

    /// A speculative instruction's `otherwise`, or 0 if it is assumed never to go there.
    pub fn fallback(&self, otherwise: Address) -> Address {
        if self.expects(Seen::MISS) { otherwise } else { 0 }
    }

    /// Where to go when the fast path cannot finish: to `otherwise`, or else to the interpreter.
    pub fn way_out(&mut self, otherwise: Address) -> (Block, Vec<Value>) {
        if otherwise != 0 {
            return self.edge_to(otherwise);
        }
        if let Some(detour) = self.detour {
            return (detour, Vec::new());
        }
        let block = self.state.bail.unwrap_or_else(|| self.bail(self.index, Register::MAX, None));
        (*self.state.bail.insert(block), Vec::new())
    }

    /// Goes on if a flag is as wanted. Otherwise the fast path cannot finish.
    pub fn require(&mut self, flag: Value, wanted: bool, otherwise: Address) {
        let (exit, passed) = self.way_out(otherwise);
        self.guard(flag, wanted, exit, &passed);
    }

    /// After a call: if the callee has bailed out, so does this frame. It will go on from the
    /// instruction at `index`, with the result in `register`.
    pub fn check_result(
        &mut self,
        result: Value,
        index: usize,
        register: Register,
        frame: Option<Register>,
    ) {
        self.state.slots = [None; 2];
        let (has_bailed, exit) =
            (self.test(IntCC::Equal, result, BAILED), self.bail(index, register, frame));
        self.guard(has_bailed, false, exit, &[]);
        self.set_beacon(true);
    }

    /// The frame is just as the interpreter would have laid it out.
    fn bail(&mut self, index: usize, register: Register, frame: Option<Register>) -> Block {
        let liveness = &self.subject.liveness[index];
        let distance = frame.unwrap_or_else(|| liveness.end(Some(register)) + 1);
        let live = liveness.iter().filter(|&it| it != register);
        let registers = live.map(|it| (it, self.read(it).value)).collect();
        let continuation = Continuation::Code { address: self.subject.start + index, register };
        let block = self.block();
        self.bails.push(Bail {
            block,
            frame: Frame::new(continuation, distance.into()),
            registers,
        });
        block
    }

    fn write_bails(&mut self) {
        let [(update, base), (done, lowest)] = [(); 2].map(|()| new_block(&mut self.cursor, 1));
        for Bail { block, frame, registers } in std::mem::take(&mut self.bails) {
            self.aside(block, |this| {
                let (above, word) =
                    (this.load_context(field!(frames)), this.number(frame.0.scaled()));
                let base = this.add(above, -8 * frame.distance() as i64);
                this.store(word, above, -8);
                registers
                    .into_iter()
                    .for_each(|(register, value)| this.store(value, base, 8 * i32::from(register)));
                this.goto(update, &[base]);
            });
        }
        self.aside(update, |this| {
            this.guard(this.thunk, true, done, &base);
            let (below, word) = (this.add(base[0], -16), this.number(Frame::UPDATE.0.scaled()));
            this.store(this.thunk, below, 0);
            this.store(word, below, 8);
            // Only now can the collector see the black hole, so only now must it let go.
            let zero = this.number(0);
            this.set_edges(this.thunk, [zero; 2]);
            this.goto(done, &[below]);
        });
        self.aside(done, |this| {
            this.store_context(lowest[0], field!(frames));
            let bailed = this.number(BAILED);
            this.cursor.ins().return_(&[bailed]);
        });
    }
}
