//! The loop that runs fused code: every instruction's fast path, and nothing else.

use std::ops::{Index, IndexMut};

use skink_gc::{Edge, Heap};

use crate::atom::Op;
use crate::fault::Fault;
use crate::fused::Instruction::*;
use crate::fused::{Arguments, Code, NOWHERE, Register};
use crate::integers::small_operation;
use crate::machine::{Control, Exit, Machine};
use crate::node::{Node, Tag};
use crate::stack::{Continuation, Frame};
use crate::word::Word;

/// The words of stack that running code may touch: its frame word, any register, and a few beyond.
pub(super) const WINDOW: usize = 272;

/// The current frame word and registers. Its fixed size spares every access a bounds check.
struct Window<'s>(&'s mut [Word; WINDOW]);

impl<'s> Window<'s> {
    #[inline(always)]
    fn at(stack: &'s mut [Word], base: usize) -> Option<Self> {
        // The mask, which no real stack reaches, lets one comparison check both ends.
        let start = (base - 1) & (usize::MAX >> 4);
        stack.get_mut(start..start + WINDOW)?.try_into().ok().map(Self)
    }

    #[inline(always)]
    fn frame(&self) -> Frame {
        Frame(self.0[0])
    }

    /// Writes words from a register up.
    #[inline(always)]
    fn put<const N: usize>(&mut self, first: Register, words: [Word; N]) {
        self.0[usize::from(first) + 1..][..N].copy_from_slice(&words);
    }

    /// Reads all four listed registers, since that is quicker than counting.
    #[inline(always)]
    fn gather(&self, arguments: &Arguments) -> [Word; Arguments::LISTED] {
        arguments.registers.map(|register| self[register])
    }
}

impl Index<Register> for Window<'_> {
    type Output = Word;

    #[inline(always)]
    fn index(&self, register: Register) -> &Word {
        &self.0[usize::from(register) + 1]
    }
}

impl IndexMut<Register> for Window<'_> {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Word {
        &mut self.0[usize::from(register) + 1]
    }
}

/// Why the fast loop stops. Except for `Return`, the instruction at the address has not begun.
enum Trap {
    Poll,
    StackFull,
    SlowPath,
    /// The frame below is not fused code.
    Return(Word),
}

/// A function value taken apart: a closure, under so many partial applications.
struct Callee {
    closure: Node,
    held: u8,
    missing: u8,
}

impl Callee {
    #[inline(always)]
    fn of(function: Word, heap: &Heap<Node>, code: &Code) -> Option<Self> {
        let mut closure = heap[function.key()?];
        let mut held = 0_u8;
        while !closure.is(Tag::Closure) {
            if closure.is(Tag::Partial) {
                held = held.checked_add(1)?;
            } else if held == 0 || !closure.is(Tag::Indirection) {
                return None;
            }
            closure = heap[closure.left().key()?];
        }
        let missing = code.header(closure.info() as usize).arity - held;
        Some(Self { closure, held, missing })
    }

    /// Lays out a saturated call from `first` up: held arguments, new ones, then captures.
    #[inline(always)]
    fn load(
        &self,
        mut function: Word,
        new: [Word; 4],
        first: Register,
        registers: &mut Window,
        heap: &Heap<Node>,
    ) {
        let mut next = first + self.held;
        registers.put(next, new);
        registers.put(next + self.missing, [self.closure.left(), self.closure.right()]);
        while next > first {
            let partial = heap[function.pointer()];
            if partial.is(Tag::Partial) {
                next -= 1;
                registers[next] = partial.right();
            }
            function = partial.left();
        }
    }
}

impl Machine {
    pub(crate) fn execute<const LEDGER: bool>(
        &mut self,
        mut address: usize,
    ) -> Result<Exit, Fault> {
        loop {
            let trap;
            (trap, address) = self.run_fast_paths::<LEDGER>(address);
            match trap {
                Trap::Poll => return Ok(Exit::Poll(Control::Execute(address))),
                Trap::StackFull => self.stack.grow(self.stack.base + WINDOW),
                Trap::SlowPath => return self.slow_path(address),
                Trap::Return(value) => return Ok(Exit::Continue(Control::Return(value))),
            }
        }
    }

    #[inline(never)]
    fn run_fast_paths<const LEDGER: bool>(&mut self, start: usize) -> (Trap, usize) {
        let Self { heap, code, ledger, statics, truth, .. } = self;
        let instructions = code.instructions();
        let stack = self.stack.words.as_mut_slice();
        let (mut base, mut fuel) = (self.stack.base, self.fuel);
        let Some(mut registers) = Window::at(stack, base) else { return (Trap::StackFull, start) };
        let mut upcoming = instructions[start..].iter();

        let stop = 'run: loop {
            let Some(instruction) = upcoming.next() else { unreachable!("code ends in a jump") };
            macro_rules! pc {
                () => {
                    instructions.len() - upcoming.len() - 1
                };
            }
            macro_rules! goto {
                ($address:expr) => {{
                    upcoming = instructions[$address as usize..].iter();
                    continue 'run;
                }};
            }
            macro_rules! set {
                ($register:expr, $value:expr) => {{
                    registers[$register] = $value;
                    continue 'run;
                }};
            }
            macro_rules! unless {
                ($holds:expr, $target:expr) => {
                    if $holds { continue 'run } else { goto!($target) }
                };
            }
            macro_rules! step {
                () => {
                    let Some(left) = fuel.checked_sub(1) else { break 'run (Trap::Poll, pc!()) };
                    fuel = left;
                };
            }
            macro_rules! allocate {
                ($node:expr) => {{
                    let word = heap.allocate($node);
                    if LEDGER && let Some(ledger) = ledger {
                        ledger.record(word, code.site(pc!()));
                    }
                    word
                }};
            }
            // Moves the base up, over a frame already laid out.
            macro_rules! enter {
                ($distance:expr, $entry:expr) => {{
                    base += $distance;
                    let Some(window) = Window::at(stack, base) else {
                        break 'run (Trap::StackFull, $entry as usize);
                    };
                    registers = window;
                    goto!($entry)
                }};
            }
            // Returns a value through a frame that is no update.
            macro_rules! resume {
                ($frame:expr, $value:expr) => {{
                    if $frame.address() < Frame::FIRST_ADDRESS {
                        break 'run (Trap::Return($value), 0);
                    }
                    base -= $frame.distance();
                    registers = Window::at(stack, base).expect("it ran in this window before");
                    registers[$frame.register()] = $value;
                    goto!($frame.address())
                }};
            }
            macro_rules! give {
                ($value:expr) => {{
                    let value = $value;
                    let mut frame = registers.frame();
                    if frame.is_update() {
                        base -= 2;
                        heap.overwrite(stack[base].pointer(), Node::indirection(value));
                        frame = Frame(stack[base - 1]);
                    }
                    resume!(frame, value)
                }};
            }
            macro_rules! wait_in {
                ($frame:expr, $to:expr) => {
                    let continuation = Continuation::Code { address: pc!() + 1, register: $to };
                    registers.0[usize::from($frame)] = Frame::new(continuation, $frame.into()).0;
                };
            }
            macro_rules! partial {
                ($function:expr, $words:expr, $count:expr) => {{
                    let mut partial = $function;
                    for &argument in $words.iter().take($count.into()) {
                        partial = allocate!(Node::new(Tag::Partial, 0, partial, argument));
                    }
                    partial
                }};
            }
            // The next four give the operand that is in the way, if they do not go on.
            macro_rules! arithmetic {
                ($op:expr, $to:expr, $left:expr, $right:expr) => {
                    match small_operation($op, registers[$left], registers[$right], *truth) {
                        Some(result) => set!($to, result),
                        None if registers[$left].is_small() => $right,
                        None => $left,
                    }
                };
            }
            macro_rules! arithmetic_constant {
                ($op:expr, $to:expr, $left:expr, $right:expr) => {
                    match small_operation($op, registers[$left], $right, *truth) {
                        Some(result) => set!($to, result),
                        None => $left,
                    }
                };
            }
            macro_rules! compare {
                ($left:ident $op:tt $right:ident, $target:expr) => {{
                    let (a, b) = (registers[$left], registers[$right]);
                    if a.both_small(b) {
                        unless!(a.scaled() $op b.scaled(), $target)
                    }
                    (if a.is_small() { $right } else { $left }, NOWHERE)
                }};
            }
            macro_rules! compare_constant {
                ($left:ident $op:tt $right:ident, $target:expr) => {{
                    if registers[$left].is_small() {
                        unless!(registers[$left].scaled() $op $right.scaled(), $target)
                    }
                    ($left, NOWHERE)
                }};
            }
            macro_rules! node_in {
                ($register:expr) => {
                    registers[$register].key().map(|key| &heap[key])
                };
            }

            let (obstacle, otherwise) = match *instruction {
                Move { to, from } => set!(to, registers[from]),
                Constant { to, value } => set!(to, value),
                Global { to, definition } => set!(to, statics.definitions[definition.0 as usize]),
                Evaluate { register } => match node_in!(register) {
                    Some(node) if !node.is_value() => (register, NOWHERE),
                    _ => continue 'run,
                },
                Unpack { register } => {
                    let captures = heap[registers[register].pointer()];
                    registers.put(register, [captures.left(), captures.right()]);
                    continue 'run;
                }
                Shift { from, count } => {
                    (0..count).for_each(|index| registers[index] = registers[from + index]);
                    continue 'run;
                }

                Add { to, left, right, otherwise } => {
                    (arithmetic!(Op::Add, to, left, right), otherwise)
                }
                Subtract { to, left, right, otherwise } => {
                    (arithmetic!(Op::Subtract, to, left, right), otherwise)
                }
                Operate { op, to, left, right, otherwise } => {
                    (arithmetic!(op, to, left, right), otherwise)
                }
                AddConstant { to, left, right, otherwise } => {
                    (arithmetic_constant!(Op::Add, to, left, right), otherwise)
                }
                OperateConstant { op, to, left, right, otherwise } => {
                    (arithmetic_constant!(op, to, left, right), otherwise)
                }
                Head { to, pair, otherwise } => match node_in!(pair) {
                    Some(node) if node.is(Tag::Pair) => set!(to, node.left()),
                    _ => (pair, otherwise),
                },
                Tail { to, pair, otherwise } => match node_in!(pair) {
                    Some(node) if node.is(Tag::Pair) => set!(to, node.right()),
                    _ => (pair, otherwise),
                },
                Split { fields, pair } => match node_in!(pair) {
                    Some(node) if node.is(Tag::Pair) => {
                        registers.put(fields, [node.left(), node.right()]);
                        continue 'run;
                    }
                    _ => (pair, NOWHERE),
                },

                Jump { target } => goto!(target),
                UnlessLess { left, right, target } => compare!(left < right, target),
                UnlessGreater { left, right, target } => compare!(left > right, target),
                UnlessEqual { left, right, target } => compare!(left == right, target),
                UnlessLessConstant { left, right, target } => {
                    compare_constant!(left < right, target)
                }
                UnlessGreaterConstant { left, right, target } => {
                    compare_constant!(left > right, target)
                }
                UnlessEqualConstant { left, right, target, .. } => {
                    compare_constant!(left == right, target)
                }
                UnlessTrue { condition, target } => match registers[condition] {
                    value if value == truth[0] => goto!(target),
                    value if value == truth[1] => continue 'run,
                    value if value.both_small(truth[0]) => continue 'run,
                    _ => (condition, NOWHERE),
                },
                UnlessNil { list, fields, target } => match node_in!(list) {
                    Some(node) if node.is(Tag::Pair) => {
                        registers.put(fields, [node.left(), node.right()]);
                        goto!(target)
                    }
                    None if registers[list] == Word::NIL => continue 'run,
                    _ => (list, NOWHERE),
                },
                UnlessDelayed { register, target } => match node_in!(register) {
                    Some(node) if node.is(Tag::Delayed) => set!(register, node.left()),
                    Some(node) if !node.is_value() => (register, NOWHERE),
                    _ => goto!(target),
                },

                Build { tag, to, left, right } => {
                    set!(to, allocate!(Node::new(tag, 0, registers[left], registers[right])))
                }
                Suspend { tag, to, entry, left, right } => {
                    set!(to, allocate!(Node::new(tag, entry, registers[left], registers[right])))
                }
                Tie { knot, from } => {
                    let node = heap[registers[from].pointer()];
                    heap.overwrite(registers[knot].pointer(), node);
                    continue 'run;
                }

                Call { to, entry, ref arguments, frame } => {
                    step!();
                    registers.put(frame, registers.gather(arguments));
                    wait_in!(frame, to);
                    enter!(usize::from(frame), entry)
                }
                TailCall { entry, ref arguments } => {
                    step!();
                    registers.put(0, registers.gather(arguments));
                    goto!(entry)
                }
                Apply { to, function, ref arguments, frame, excess } => {
                    let (value, words) = (registers[function], registers.gather(arguments));
                    match Callee::of(value, heap, code) {
                        Some(callee) if arguments.count < callee.missing => {
                            set!(to, partial!(value, words, arguments.count))
                        }
                        Some(callee)
                            if arguments.count == callee.missing
                                && frame.checked_add(callee.held + callee.missing).is_some() =>
                        {
                            step!();
                            callee.load(value, words, frame, &mut registers, heap);
                            wait_in!(frame, to);
                            enter!(usize::from(frame), callee.closure.info())
                        }
                        Some(_) => (function, excess),
                        None => (function, NOWHERE),
                    }
                }
                TailApply { function, ref arguments, excess } => {
                    let (value, words) = (registers[function], registers.gather(arguments));
                    match Callee::of(value, heap, code) {
                        Some(callee) if arguments.count < callee.missing => {
                            give!(partial!(value, words, arguments.count))
                        }
                        Some(callee) if arguments.count == callee.missing => {
                            step!();
                            callee.load(value, words, 0, &mut registers, heap);
                            goto!(callee.closure.info())
                        }
                        Some(_) => (function, excess),
                        None => (function, NOWHERE),
                    }
                }
                Return { from } => match node_in!(from).filter(|node| !node.is_value()).copied() {
                    None => give!(registers[from]),
                    Some(node) if node.is(Tag::Thunk) || node.is(Tag::Selector) => {
                        step!();
                        let thunk = registers[from];
                        if !registers.frame().is_update() {
                            heap.overwrite(thunk.pointer(), node.hole());
                            registers.put(0, [thunk, Frame::UPDATE.0, node.left(), node.right()]);
                            enter!(2, node.info())
                        }
                        // Two thunks with one value share one update, which keeps this a tail call.
                        registers.put(0, [node.left(), node.right()]);
                        heap.overwrite(thunk.pointer(), Node::indirection(stack[base - 2]));
                        enter!(0, node.info())
                    }
                    Some(_) => (from, NOWHERE),
                },
                ReturnConstant { value } => give!(value),
                ReturnPair { left, right } => {
                    step!();
                    let pair = Node::pair(registers[left], registers[right]);
                    let mut frame = registers.frame();
                    let value;
                    if frame.is_update() {
                        base -= 2;
                        (value, frame) = (stack[base], Frame(stack[base - 1]));
                        heap.overwrite(value.pointer(), pair);
                        if LEDGER && let Some(ledger) = ledger {
                            ledger.transfer(value, code.site(pc!()));
                        }
                    } else {
                        value = allocate!(pair);
                    }
                    resume!(frame, value)
                }
                Header(_) | Unbound => break (Trap::SlowPath, pc!()),
            };

            // Clear the obstacle, and run the instruction again.
            match node_in!(obstacle).copied() {
                Some(node) if node.is(Tag::Indirection) => {
                    registers[obstacle] = node.left();
                    goto!(pc!())
                }
                _ if otherwise != NOWHERE => goto!(otherwise),
                Some(node) if node.is(Tag::Thunk) || node.is(Tag::Selector) => {
                    step!();
                    let (thunk, free) = (registers[obstacle], code.first_free[pc!()]);
                    heap.overwrite(thunk.pointer(), node.hole());
                    let again = Continuation::Code { address: pc!(), register: obstacle };
                    let frame = Frame::new(again, usize::from(free) + 1);
                    registers
                        .put(free, [frame.0, thunk, Frame::UPDATE.0, node.left(), node.right()]);
                    enter!(usize::from(free) + 3, node.info())
                }
                _ => break (Trap::SlowPath, pc!()),
            }
        };
        (self.stack.base, self.fuel) = (base, fuel);
        stop
    }
}
