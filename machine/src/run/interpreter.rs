//! The first tier: a loop that carries out instructions one by one.

use skink_gc::{Edge, Node as _, ROW_WIDTH};

use super::cursors::{Counter, Window, align_code};
use crate::bytecode::meaning::{Then, Tier, perform};
use crate::bytecode::routines::Routine;
use crate::bytecode::{
    Address, Arguments, Code, Instruction, MAX_ARGUMENTS, Note, Register, Registers, Seen,
};
use crate::heap::{Activity, Heap, Ledger, small_operation};
use crate::layout::{Continuation, Definition, Frame, Header, Node, Op, Procedure, Tag, Word};
use crate::program::Program;
use crate::thread::Thread;

/// Why the loop stops. Unless it returns, the next instruction has not begun.
#[derive(Clone, Copy)]
pub(super) enum Trap {
    Poll,
    /// A procedure is to start this far above the base. It lacks stack or fuel, or its countdown has ended.
    Start(Procedure, usize),
    SlowPath,
    /// The frame below is not bytecode.
    Return(Word),
}

/// Why an instruction was cut short. Its fields are whole words, since the loop would otherwise carry
/// their padding from one instruction to the next.
enum Stop {
    /// A register does not hold what the instruction needs.
    Obstacle { register: usize, otherwise: usize },
    /// A speculative instruction has jumped.
    Jumped,
    /// The loop must end, for the reason that it has recorded.
    Trapped,
}

#[inline(always)]
fn obstacle<T>(register: Register, otherwise: Address) -> Result<T, Stop> {
    std::hint::cold_path();
    Err(Stop::Obstacle { register: register.into(), otherwise: otherwise as usize })
}

/// What the loop seldom needs, kept out of the processor's registers.
struct Rest<'m> {
    definitions: &'m [Word],
    cells: &'m [Word],
    spilled: &'m mut [Word],
    truth: [Word; 2],
    has_rows: bool,
    trap: Trap,
}

/// The loop's state. Every method is inlined, so that it can live in the processor's registers.
struct Interpreter<'m, const LEDGER: bool> {
    counter: Counter<'m>,
    registers: Window<'m>,
    fuel: u64,
    heap: &'m mut Heap,
    code: &'m Code,
    rest: &'m mut Rest<'m>,
}

/// Runs fast paths from an address, and gives the one to go on from.
#[inline(never)]
pub(super) fn interpret<const LEDGER: bool>(
    heap: &mut Heap,
    program: &Program,
    thread: &mut Thread,
    address: usize,
) -> (Trap, usize) {
    let (Program { code, statics, plans, truth, .. }, Thread { stack, spilled, fuel, .. }) =
        (program, thread);
    let (definitions, cells) = (&statics.definitions, &plans.cells);
    let mut rest = Rest {
        definitions,
        cells,
        spilled,
        truth: *truth,
        has_rows: code.has_rows,
        trap: Trap::Poll,
    };
    let mut interpreter = Interpreter::<LEDGER> {
        counter: Counter::new(code.instructions(), address),
        registers: Window::new(&mut stack.words, stack.base, stack.floor, code.reach),
        fuel: *fuel,
        heap,
        code,
        rest: std::hint::black_box(&mut rest),
    };
    align_code();
    loop {
        if LEDGER {
            interpreter.heap.set_beacon(Activity::Code(interpreter.counter.next_address() as u32));
        }
        let instruction = interpreter.counter.fetch();
        let outcome = match perform(&mut interpreter, instruction) {
            Err(Stop::Obstacle { register, otherwise }) => {
                interpreter.clear(register as Register, otherwise as Address)
            }
            outcome => outcome,
        };
        if let Err(Stop::Trapped) = outcome {
            break;
        }
    }
    let address = interpreter.counter.next_address();
    (*fuel, stack.base) = (interpreter.fuel, interpreter.registers.base());
    (interpreter.rest.trap, address)
}

impl<const LEDGER: bool> Interpreter<'_, LEDGER> {
    #[inline(always)]
    fn trap<T>(&mut self, trap: Trap) -> Result<T, Stop> {
        std::hint::cold_path();
        self.rest.trap = trap;
        Err(Stop::Trapped)
    }

    /// Notes, for the native compiler, what the instruction at hand has met.
    #[inline(always)]
    fn see(&self, case: Seen) -> (usize, &Note) {
        let address = self.counter.next_address() - 1;
        let note = &self.code.notes[address];
        note.see(case);
        (address, note)
    }

    /// Evaluates a register that is in an instruction's way. The instruction then runs again.
    #[inline(always)]
    fn clear(&mut self, register: Register, otherwise: Address) -> Result<(), Stop> {
        let (word, (address, note)) = (self.registers.get(register), self.see(Seen::MISS));
        let first_free = note.frame_for(register);
        match self.heap.narrow_node(word) {
            Some(node) if node.is(Tag::Indirection) => {
                self.set(register, node.left());
                self.counter.repeat();
                Ok(())
            }
            Some(node) if otherwise == 0 && node.is_runnable() => {
                let again = Frame::new(Continuation::Code { address, register }, first_free + 1);
                self.registers.set(first_free, again.0);
                self.enter_thunk(word, node, first_free + 1)
            }
            _ => self.decline(otherwise),
        }
    }

    #[inline(always)]
    fn decline<T>(&mut self, otherwise: Address) -> Result<T, Stop> {
        if otherwise == 0 {
            self.counter.repeat();
            return self.trap(Trap::SlowPath);
        }
        self.jump(otherwise);
        Err(Stop::Jumped)
    }

    /// Makes a thunk a black hole, puts it and its frame at a register, and starts its code.
    #[inline(always)]
    fn enter_thunk(&mut self, thunk: Word, node: Node, first: usize) -> Result<(), Stop> {
        self.heap.slot(thunk.pointer()).make_black_hole();
        self.registers.set(first, thunk);
        self.registers.set(first + 1, Frame::UPDATE.0);
        self.registers.set(first + 2, node.left());
        self.registers.set(first + 3, node.right());
        self.start(node.header().procedure(), first + 2)
    }

    /// Moves the base up over a frame that has been laid out, and starts a procedure there.
    #[inline(always)]
    fn start(&mut self, procedure: Procedure, distance: usize) -> Result<(), Stop> {
        let entry = &self.code.entries[procedure.index()];
        if distance > 0 && !self.registers.try_raise(distance) {
            return self.trap(Trap::Start(procedure, distance));
        }
        // This is the procedure's `Enter`, done here to spare a dispatch.
        let countdown = entry.countdown.get();
        if self.fuel == 0 || countdown == 0 {
            return self.trap(Trap::Start(procedure, 0));
        }
        entry.countdown.set(countdown - 1);
        self.fuel -= 1;
        self.jump(entry.address + 1);
        Ok(())
    }

    /// Copies arguments to the callee's registers, and gives how far up those are.
    #[inline(always)]
    fn pass(&mut self, arguments: &Arguments, then: Then) -> usize {
        let first = then.map_or(0, |(_, frame)| usize::from(frame));
        // To copy a few too many is quicker than to count.
        match arguments.count {
            ..=2 => self.copy::<2>(arguments, first),
            3..=4 => self.copy::<4>(arguments, first),
            _ => self.copy::<MAX_ARGUMENTS>(arguments, first),
        }
        if let Some((register, _)) = then {
            let address = self.counter.next_address();
            self.registers
                .set(first - 1, Frame::new(Continuation::Code { address, register }, first).0);
        }
        first
    }

    #[inline(always)]
    fn copy<const N: usize>(&mut self, arguments: &Arguments, first: usize) {
        let mut words = [Word::ZERO; N];
        for (index, word) in words.iter_mut().enumerate() {
            *word = self.registers.get(arguments.registers[index]);
        }
        for (index, word) in words.into_iter().enumerate() {
            self.registers.set(first + index, word);
        }
    }

    /// Returns a value through a frame that is no update.
    #[inline(always)]
    fn resume(&mut self, value: Word) -> Result<(), Stop> {
        let frame = self.registers.frame();
        let Some((address, register, distance)) = frame.code() else {
            return self.trap(Trap::Return(value));
        };
        self.registers.lower(distance);
        self.set(register, value);
        self.counter.goto(address);
        if self.registers.is_below_floor() { self.trap(Trap::Poll) } else { Ok(()) }
    }

    /// Tells a ledger which expression made a node.
    #[inline(always)]
    fn note(&mut self, node: Word, entry: impl FnOnce(&mut Ledger, Word, crate::Site)) {
        if LEDGER && let Some(ledger) = &mut self.heap.ledger {
            let own = self.code.site(self.counter.next_address() - 1);
            entry(ledger, node, if own.0 == 0 { self.code.pending_site(0) } else { own });
        }
    }
}

impl<const LEDGER: bool> Tier for Interpreter<'_, LEDGER> {
    type Word = Word;
    type Flag = bool;
    type Stop = Stop;

    #[inline(always)]
    fn get(&mut self, register: Register) -> Word {
        self.registers.get(register)
    }

    #[inline(always)]
    fn set(&mut self, register: Register, word: Word) {
        self.registers.set(register.into(), word);
    }

    #[inline(always)]
    fn constant(&mut self, word: Word) -> Word {
        word
    }

    #[inline(always)]
    fn global(&mut self, definition: Definition) -> Word {
        self.rest.definitions[definition.0 as usize]
    }

    #[inline(always)]
    fn cell(&mut self, cell: u32) -> Word {
        self.rest.cells[cell as usize]
    }

    #[inline(always)]
    fn truth(&self) -> [Word; 2] {
        self.rest.truth
    }

    #[inline(always)]
    fn evaluate(&mut self, register: Register) -> Result<(), Stop> {
        match self.heap.narrow_node(self.registers.get(register)) {
            Some(node) if !node.is_value() => obstacle(register, 0),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn integer(&mut self, register: Register, otherwise: Address) -> Result<Word, Stop> {
        let word = self.get(register);
        if word.is_small() { Ok(word) } else { obstacle(register, otherwise) }
    }

    #[inline(always)]
    fn boolean(&mut self, register: Register) -> Result<Word, Stop> {
        let word = self.get(register);
        if word == Word::TRUE || word == Word::FALSE { Ok(word) } else { obstacle(register, 0) }
    }

    #[inline(always)]
    fn pair(&mut self, register: Register, otherwise: Address) -> Result<Word, Stop> {
        let word = self.get(register);
        let node = self.heap.narrow_node(word);
        if node.map_or(word.row().is_some(), |it| it.is(Tag::Pair)) {
            Ok(word)
        } else {
            obstacle(register, otherwise)
        }
    }

    #[inline(always)]
    fn pointer(&mut self, register: Register) -> Result<Word, Stop> {
        let word = self.get(register);
        if word.key().is_some() || word.row().is_some() { Ok(word) } else { self.decline(0) }
    }

    #[inline(always)]
    fn arithmetic(
        &mut self,
        op: Op,
        [left, right]: [Word; 2],
        otherwise: Address,
    ) -> Result<Word, Stop> {
        let Some(result) = small_operation(op, left, right, [Word::ZERO; 2]) else {
            std::hint::cold_path();
            self.see(Seen::MISS);
            return self.decline(otherwise);
        };
        self.succeed(otherwise);
        Ok(result)
    }

    #[inline(always)]
    fn compare(&mut self, op: Op, [left, right]: [Word; 2]) -> bool {
        match op {
            Op::Less => left.scaled() < right.scaled(),
            Op::Greater => left.scaled() > right.scaled(),
            _ => left == right,
        }
    }

    #[inline(always)]
    fn select(&mut self, flag: bool, yes: Word, no: Word) -> Word {
        if flag { yes } else { no }
    }

    #[inline(always)]
    fn fields(&mut self, node: Word) -> [Word; 2] {
        self.heap[node.pointer()].edges()
    }

    #[inline(always)]
    fn halves(&mut self, pair: Word) -> [Word; 2] {
        if self.rest.has_rows {
            self.see(pair.row().map_or(Seen::NODE, |(_, position)| Seen::row(position)));
            if let Some(fields) = self.heap.rows.pair(pair) {
                return fields;
            }
        }
        self.fields(pair)
    }

    #[inline(always)]
    fn build_row(&mut self, fields: &Registers<ROW_WIDTH>) -> Word {
        let (count, mut words) = (fields.iter().len(), [Word::ZERO; ROW_WIDTH]);
        for (word, register) in words[ROW_WIDTH - count..].iter_mut().zip(fields.iter()) {
            *word = self.registers.get(register);
        }
        self.note(Word::ZERO, |ledger, _, site| ledger.record_row(site));
        self.heap.rows.allocate(words, count)
    }

    #[inline(always)]
    fn fill(&mut self, node: Word, fields: [Word; 2]) {
        self.heap.slot(node.pointer()).set_edges(fields);
    }

    #[inline(always)]
    fn build(&mut self, header: Header, [left, right]: [Word; 2]) -> Word {
        let node = self.heap.allocate(Node::new(header, left, right));
        self.note(node, Ledger::record);
        node
    }

    /// A jump that follows a speculation is taken at once, to spare a dispatch.
    #[inline(always)]
    fn succeed(&mut self, otherwise: Address) {
        if otherwise != 0
            && let Instruction::Jump { target } = *self.counter.peek()
        {
            self.jump(target);
        }
    }

    #[inline(always)]
    fn jump(&mut self, target: Address) {
        self.counter.goto(target as usize);
    }

    #[inline(always)]
    fn jump_if(&mut self, flag: bool, holds: bool, target: Address) {
        if flag == holds {
            // A real branch lets the processor run ahead, where a conditional move would make it wait.
            std::hint::cold_path();
            self.jump(target);
        }
    }

    #[inline(always)]
    fn if_tag(&mut self, word: Word, tag: Tag, target: Address, then: impl FnOnce(&mut Self)) {
        let has_tag = self.heap.node_of(word, tag).is_some();
        self.jump_if(has_tag, false, target);
        if has_tag {
            then(self);
        }
    }

    #[inline(always)]
    fn unless_arity(&mut self, function: Word, arity: u16, target: Address) {
        let node = self.heap.narrow_node(function).filter(Node::is_callable);
        let found = node.map(|node| self.code.entries[node.header().procedure().index()].arity);
        self.jump_if(found == Some(arity.into()), false, target);
    }

    #[inline(always)]
    fn unless_nil(
        &mut self,
        list: Register,
        pair: impl FnOnce(&mut Self, Word),
    ) -> Result<(), Stop> {
        if self.get(list) != Word::NIL {
            let node = self.pair(list, 0)?;
            pair(self, node);
        }
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, procedure: Procedure) -> Result<(), Stop> {
        self.start(procedure, 0)
    }

    #[inline(always)]
    fn call(
        &mut self,
        procedure: Procedure,
        arguments: &Arguments,
        then: Then,
    ) -> Result<(), Stop> {
        let first = self.pass(arguments, then);
        self.start(procedure, first)
    }

    #[inline(always)]
    fn apply(
        &mut self,
        function: Register,
        arguments: &Arguments,
        sites: u32,
        then: Then,
    ) -> Result<(), Stop> {
        let (word, count) = (self.get(function), usize::from(arguments.count));
        let procedure = match self.heap.narrow_node(word) {
            Some(node) if node.is_callable() => {
                self.code.appliers[node.header().procedure().index()][count - 1]
            }
            Some(node) if node.is_value() => Routine::Unwrap.of(count),
            _ => return obstacle(function, 0),
        };
        if sites != 0 {
            self.code.pending_sites.set(4 * u64::from(sites));
        }
        let first = self.pass(arguments, then);
        self.registers.set(first + count, word);
        self.start(procedure, first)
    }

    #[inline(always)]
    fn spill(&mut self, place: usize, word: Word) {
        self.rest.spilled[place] = word;
    }

    #[inline(always)]
    fn unspill(&mut self, place: usize) -> Word {
        std::mem::take(&mut self.rest.spilled[place])
    }

    #[inline(always)]
    fn recall(&mut self, length: usize) -> Word {
        self.heap.recall(&mut self.rest.spilled[..length])
    }

    #[inline(always)]
    fn memorize(&mut self, length: usize, result: Word) {
        self.heap.memorize(&mut self.rest.spilled[..length], result);
    }

    #[inline(always)]
    fn pending_sites(&mut self) -> Word {
        Word(self.code.pending_sites.get())
    }

    #[inline(always)]
    fn set_pending_sites(&mut self, sites: Word, skipped: i8) {
        self.code.pending_sites.set(sites.0.wrapping_add_signed(4 * i64::from(skipped)));
    }

    #[inline(always)]
    fn give(&mut self, value: Word) -> Result<(), Stop> {
        if let Some(thunk) = self.registers.waiting_thunk() {
            self.registers.lower(2);
            self.heap.overwrite(thunk.pointer(), Node::indirection(value));
        }
        self.resume(value)
    }

    #[inline(always)]
    fn give_new(&mut self, header: Header, fields: [Word; 2]) -> Result<(), Stop> {
        let Some(thunk) = self.registers.waiting_thunk() else {
            let value = self.build(header, fields);
            return self.resume(value);
        };
        self.registers.lower(2);
        self.heap.overwrite(thunk.pointer(), Node::new(header, fields[0], fields[1]));
        self.note(thunk, Ledger::transfer);
        self.resume(thunk)
    }

    #[inline(always)]
    fn give_value_of(&mut self, register: Register) -> Result<(), Stop> {
        let word = self.get(register);
        match (
            self.heap.narrow_node(word).filter(|node| !node.is_value()),
            self.registers.waiting_thunk(),
        ) {
            (None, _) => self.give(word),
            (Some(node), None) if node.is_runnable() => self.enter_thunk(word, node, 0),
            // Two thunks with one value share one update, which keeps this a tail call.
            (Some(node), Some(earlier)) if node.is_runnable() => {
                self.heap.overwrite(word.pointer(), Node::indirection(earlier));
                self.note(word, |ledger, word, _| ledger.exchange([word, earlier]));
                self.set(0, node.left());
                self.set(1, node.right());
                self.start(node.header().procedure(), 0)
            }
            _ => obstacle(register, 0),
        }
    }

    #[inline(always)]
    fn give_up(&mut self) -> Result<(), Stop> {
        self.decline(0)
    }

    #[inline(always)]
    fn count_call(&mut self) {
        self.note(Word::ZERO, |ledger, _, site| ledger.count_call(site));
    }

    #[inline(always)]
    fn count(&mut self, calls: i32, operations: u32) {
        if LEDGER && let Some(ledger) = &mut self.heap.ledger {
            ledger.count(calls.into(), operations.into());
        }
    }
}
