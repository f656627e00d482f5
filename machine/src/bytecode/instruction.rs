//! The instruction set, and what each instruction reads, writes and leads to.

use skink_gc::ROW_WIDTH;

use crate::layout::{Definition, Header, Op, Procedure, Tag, Word};

/// A word of the running procedure's frame.
pub type Register = u16;
/// The place of an instruction.
pub type Address = u32;

/// The most registers that one instruction passes. A call *spills* any others.
pub(crate) const MAX_ARGUMENTS: usize = 10;
/// The most arguments that an application passes without spilling, since the function goes too.
pub(crate) const MAX_APPLIED: usize = MAX_ARGUMENTS - 1;
/// The most applications that one instruction builds.
pub(crate) const MAX_LINKS: usize = 8;

/// Up to `N` registers. The places that are not in use hold register 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed)]
pub struct Registers<const N: usize> {
    pub(crate) count: u8,
    pub(crate) registers: [Register; N],
}

/// The registers that a call passes.
pub type Arguments = Registers<MAX_ARGUMENTS>;

impl<const N: usize> Registers<N> {
    /// The registers, first to last.
    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Register> {
        (0..N.min(self.count.into())).map(|index| self.registers[index])
    }

    fn for_each_mut(&mut self, visit: impl FnMut(&mut Register)) {
        let mut registers = self.registers;
        registers[..self.count.into()].iter_mut().for_each(visit);
        self.registers = registers;
    }
}

/// Panics if there are more than `N`.
impl<const N: usize> FromIterator<Register> for Registers<N> {
    fn from_iter<I: IntoIterator<Item = Register>>(given: I) -> Self {
        let (mut registers, mut count) = ([0; N], 0);
        for register in given {
            registers[usize::from(count)] = register;
            count += 1;
        }
        Self { count, registers }
    }
}

/// One instruction. Jumps only go forward: a loop is a tail call.
///
/// An operation, a test or an application first evaluates the operands whose values it needs, and
/// leaves those values in their registers. One with an `otherwise` other than 0 is *speculative*: it
/// evaluates nothing and cannot fail, but jumps there if it cannot finish at once.
///
/// A call's `frame` is the callee's first register, which installing fills in. An application's
/// `sites` is the place of its first argument in the table of sites, or 0 in a shared routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant's comment explains its fields")]
#[repr(u8)]
pub enum Instruction {
    /// Starts a procedure, and takes one step. Installing adds it.
    Enter { procedure: Procedure },
    /// `to = from`
    Move { to: Register, from: Register },
    /// `to = value`. Only a plan has one that is a pointer.
    Constant { to: Register, value: Word },
    /// `to =` a definition's graph.
    Global { to: Register, definition: Definition },
    /// `to =` a thunk of the program, from the table that the collector keeps for plans.
    Load { to: Register, cell: u32 },
    /// Replaces a graph with its value.
    Evaluate { register: Register },
    /// `to =` the two fields of a node whose kind is known, or of a pair in a row.
    Fields { to: [Register; 2], from: Register },
    /// `to =` the last arguments of an application, last first, and `rest =` what they are given to.
    Unwind { to: Arguments, rest: Register, from: Register },
    /// `to =` the head and the tail of a pair.
    Unpack { to: [Register; 2], pair: Register, otherwise: Address },

    /// `to = left + right`
    Add { to: Register, left: Register, right: Register, otherwise: Address },
    /// `to = left - right`
    Subtract { to: Register, left: Register, right: Register, otherwise: Address },
    /// `to = left op right`
    Operate { op: Op, to: Register, left: Register, right: Register, otherwise: Address },
    /// `to = left + right`, for a small integer on the right.
    AddConstant { to: Register, left: Register, otherwise: Address, right: Word },
    /// `to = left op right`, for a small integer on the right.
    OperateConstant { op: Op, to: Register, left: Register, otherwise: Address, right: Word },

    /// Jumps.
    Jump { target: Address },
    /// Jumps unless `left op right`, which is a comparison.
    Unless { op: Op, left: Register, right: Register, target: Address },
    /// The same, for a small integer on the right.
    UnlessConstant { op: Op, left: Register, target: Address, right: Word },
    /// Jumps if a condition is false.
    UnlessTrue { condition: Register, target: Address },
    /// Jumps if a list is a pair, with its head and tail in `to`.
    UnlessNil { to: [Register; 2], list: Register, target: Address },
    /// Jumps unless a register holds a node with this tag. It evaluates nothing.
    UnlessTag { tag: Tag, register: Register, target: Address },
    /// Jumps unless a value is a function with code for just so many arguments.
    UnlessArity { function: Register, arity: u16, target: Address },

    /// `to =` a new node.
    Build { to: Register, fields: [Register; 2], header: Header },
    /// `to =` a chain of pairs in one row: the first fields are their heads, and the last is the tail.
    Row { to: Register, fields: Registers<ROW_WIDTH> },
    /// `to =` the graph `code variables`, whose last application has the header.
    Wind { variables: Registers<MAX_LINKS>, to: Register, header: Header, code: Word },
    /// Sets the fields of a node that has just been built, which may make a cycle.
    Fill { node: Register, fields: [Register; 2] },

    /// `to = procedure(arguments)`
    Call { arguments: Arguments, to: Register, frame: Register, procedure: Procedure },
    /// Returns `procedure(arguments)`.
    TailCall { arguments: Arguments, procedure: Procedure },
    /// `to = function arguments`, whatever its arity. It has ten only if more have been spilled.
    Apply { arguments: Arguments, to: Register, frame: Register, function: Register, sites: u32 },
    /// Returns `function arguments`.
    TailApply { arguments: Arguments, function: Register, sites: u32 },
    /// Sets arguments aside for the call that follows, from the place `first` on.
    Spill { from: Arguments, first: u16 },
    /// Takes them, at the start of the callee.
    Unspill { to: Arguments, first: u16 },
    /// `to =` the result that is remembered for a key, which has been spilled. Jumps if there is none.
    Recall { to: Register, length: u16, target: Address },
    /// Makes the entry for a key, which has been spilled.
    Memorize { result: Register, length: u16 },
    /// In a routine: `to =` the `sites` of the application that it is carrying out.
    SaveSites { to: Register },
    /// In a routine: gives the next application the saved sites, moved on by so many arguments.
    RestoreSites { from: Register, skipped: i8 },
    /// In a routine: jumps unless `from` is a partial application. Otherwise `to =` its function and
    /// its last argument, and the next application's sites start one earlier.
    UnlessPartial { to: [Register; 2], from: Register, target: Address },
    /// In a routine: finds a function the code for so many arguments, or else jumps.
    Derive { function: Register, count: u8, target: Address },
    /// In a routine: returns `function arguments`, as the one-step reducer evaluates it.
    Reduce { arguments: Arguments, function: Register },

    /// Returns the value of a graph. This is a tail call.
    Return { from: Register },
    /// Returns what is already a value.
    ReturnValue { from: Register },
    /// Returns a word that is no pointer.
    ReturnConstant { value: Word },
    /// Returns a new value. If a thunk waits for it, that thunk's node is used.
    ReturnNew { fields: [Register; 2], header: Header },
    /// Fails, as an unbound variable does.
    Fail,

    /// Only in a run that counts calls and operations. Calls below zero take back an early count.
    Count { calls: i32, operations: u32 },
    /// Only in a time profile: the lambda at this instruction's site has all its arguments.
    CountCall,
}

/// The right operand of an operation.
#[derive(Clone, Copy)]
pub enum Right {
    /// Any graph.
    Register(Register),
    /// A small integer.
    Small(Word),
}

/// Where an operation's result goes.
#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Set(Register),
    JumpUnless(Address),
}

/// What an instruction does with a register. It reads all its registers before it writes any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It reads it.
    Read,
    /// It writes it, if it goes on to the next instruction.
    Write,
    /// It writes it, if it jumps.
    WriteOnJump,
}

use Instruction::*;

impl Instruction {
    /// Lends each register: first those that are read, then those that are written.
    pub fn for_each_register_mut(&mut self, mut visit: impl FnMut(&mut Register, Access)) {
        let mut read = |register: &mut Register| visit(register, Access::Read);
        match self {
            Move { from: only, .. }
            | Evaluate { register: only }
            | Fields { from: only, .. }
            | Unwind { from: only, .. }
            | UnlessArity { function: only, .. }
            | UnlessPartial { from: only, .. }
            | Unpack { pair: only, .. }
            | AddConstant { left: only, .. }
            | OperateConstant { left: only, .. }
            | UnlessConstant { left: only, .. }
            | UnlessTrue { condition: only, .. }
            | UnlessNil { list: only, .. }
            | UnlessTag { register: only, .. }
            | Fill { node: only, .. }
            | Apply { function: only, .. }
            | TailApply { function: only, .. }
            | Derive { function: only, .. }
            | Reduce { function: only, .. }
            | RestoreSites { from: only, .. }
            | Memorize { result: only, .. }
            | Return { from: only }
            | ReturnValue { from: only } => read(only),
            _ => {}
        }
        match self {
            Add { left, right, .. }
            | Subtract { left, right, .. }
            | Operate { left, right, .. }
            | Unless { left, right, .. }
            | Build { fields: [left, right], .. }
            | Fill { fields: [left, right], .. }
            | ReturnNew { fields: [left, right], .. } => [left, right].into_iter().for_each(read),
            Call { arguments, .. }
            | TailCall { arguments, .. }
            | Apply { arguments, .. }
            | TailApply { arguments, .. }
            | Spill { from: arguments, .. }
            | Reduce { arguments, .. } => arguments.for_each_mut(read),
            Wind { variables, .. } => variables.for_each_mut(read),
            Row { fields, .. } => fields.for_each_mut(read),
            _ => {}
        }
        match self {
            Move { to, .. }
            | Constant { to, .. }
            | Global { to, .. }
            | Load { to, .. }
            | Wind { to, .. }
            | Add { to, .. }
            | Subtract { to, .. }
            | Operate { to, .. }
            | AddConstant { to, .. }
            | OperateConstant { to, .. }
            | Build { to, .. }
            | Row { to, .. }
            | Call { to, .. }
            | Apply { to, .. }
            | Recall { to, .. }
            | SaveSites { to } => visit(to, Access::Write),
            Fields { to, .. } | Unpack { to, .. } | UnlessPartial { to, .. } => {
                to.iter_mut().for_each(|to| visit(to, Access::Write));
            }
            Unwind { to, rest, .. } => {
                to.for_each_mut(|to| visit(to, Access::Write));
                visit(rest, Access::Write);
            }
            Unspill { to, .. } => to.for_each_mut(|to| visit(to, Access::Write)),
            UnlessNil { to, .. } => to.iter_mut().for_each(|to| visit(to, Access::WriteOnJump)),
            _ => {}
        }
    }

    /// Visits each register, in the same order.
    pub fn for_each_register(mut self, mut visit: impl FnMut(Register, Access)) {
        self.for_each_register_mut(|register, access| visit(*register, access));
    }

    /// Where it may jump.
    pub fn target_mut(&mut self) -> Option<&mut Address> {
        match self {
            Jump { target }
            | Unless { target, .. }
            | UnlessConstant { target, .. }
            | UnlessTrue { target, .. }
            | UnlessNil { target, .. }
            | UnlessPartial { target, .. }
            | UnlessArity { target, .. }
            | Derive { target, .. }
            | Recall { target, .. }
            | UnlessTag { target, .. } => Some(target),
            Unpack { otherwise, .. }
            | Add { otherwise, .. }
            | Subtract { otherwise, .. }
            | Operate { otherwise, .. }
            | AddConstant { otherwise, .. }
            | OperateConstant { otherwise, .. } => Some(otherwise).filter(|it| **it != 0),
            _ => None,
        }
    }

    pub(crate) fn target(mut self) -> Option<usize> {
        self.target_mut().map(|&mut target| target as usize)
    }

    /// Whether the next instruction can run after this one.
    pub fn falls_through(&self) -> bool {
        !matches!(
            self,
            Jump { .. }
                | TailCall { .. }
                | TailApply { .. }
                | Reduce { .. }
                | Return { .. }
                | ReturnValue { .. }
                | ReturnConstant { .. }
                | ReturnNew { .. }
                | Fail
        )
    }

    /// How many nodes it builds, if it goes on afterwards.
    pub(crate) fn builds(&self) -> usize {
        match self {
            Build { .. } => 1,
            Row { .. } => 2,
            Wind { variables, .. } => variables.count.into(),
            _ => 0,
        }
    }

    /// The registers that it evaluates first, in order.
    pub fn evaluates(&self) -> impl DoubleEndedIterator<Item = Register> + use<> {
        let registers = match *self {
            Add { left, right, .. }
            | Subtract { left, right, .. }
            | Operate { left, right, .. }
            | Unless { left, right, .. } => [Some(left), Some(right)],
            Evaluate { register: only }
            | Unpack { pair: only, .. }
            | AddConstant { left: only, .. }
            | OperateConstant { left: only, .. }
            | UnlessConstant { left: only, .. }
            | UnlessTrue { condition: only, .. }
            | UnlessNil { list: only, .. }
            | Apply { function: only, .. }
            | TailApply { function: only, .. } => [Some(only), None],
            _ => [None; 2],
        };
        registers.into_iter().flatten()
    }

    /// Its operator, operands and result, if it is an operation that must finish.
    pub(crate) fn as_operation(&self) -> Option<(Op, Register, Right, Destination)> {
        use Destination::{JumpUnless, Set};
        use Right::{Register, Small};
        Some(match *self {
            Add { to, left, right, otherwise: 0 } => (Op::Add, left, Register(right), Set(to)),
            Subtract { to, left, right, otherwise: 0 } => {
                (Op::Subtract, left, Register(right), Set(to))
            }
            Operate { op, to, left, right, otherwise: 0 } => (op, left, Register(right), Set(to)),
            AddConstant { to, left, right, otherwise: 0 } => (Op::Add, left, Small(right), Set(to)),
            OperateConstant { op, to, left, right, otherwise: 0 } => {
                (op, left, Small(right), Set(to))
            }
            Unless { op, left, right, target } => (op, left, Register(right), JumpUnless(target)),
            UnlessConstant { op, left, right, target } => {
                (op, left, Small(right), JumpUnless(target))
            }
            UnlessTrue { condition, target } => {
                (Op::Or, condition, Small(Word::ZERO), JumpUnless(target))
            }
            _ => return None,
        })
    }

    /// The procedure that it calls, or builds a closure or thunk of.
    pub fn procedure(&self) -> Option<Procedure> {
        match *self {
            Call { procedure, .. } | TailCall { procedure, .. } => Some(procedure),
            Build { header, .. } | Wind { header, .. } | ReturnNew { header, .. } => header.code(),
            _ => None,
        }
    }
}

const _: () = assert!(size_of::<Instruction>() == 32);
