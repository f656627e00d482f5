//! Bytecode: the machine's one instruction set, which both plans and `-O` are written in.
//!
//! A register may hold any graph, evaluated or not. An instruction that needs a value tries its fast
//! path first. If an operand turns out to be a thunk, the instruction waits for that thunk and then runs
//! again.

mod assembler;
mod code;
mod install;
mod instruction;
mod listing;
mod liveness;
pub(crate) mod meaning;
mod registers;
pub(crate) mod routines;
mod seen;
mod variants;

pub use self::assembler::Assembler;
pub use self::code::Code;
#[cfg(feature = "native")]
pub(crate) use self::code::Entry;
pub(crate) use self::code::{Note, Shape, Source};
pub use self::install::{Assembly, LiveRange, Origin, Rejected};
#[cfg(feature = "native")]
pub(crate) use self::instruction::MAX_APPLIED;
pub use self::instruction::{Access, Address, Arguments, Instruction, Register, Registers, Right};
pub(crate) use self::instruction::{Destination, MAX_ARGUMENTS, MAX_LINKS};
#[cfg(feature = "native")]
pub(crate) use self::liveness::Live;
pub(crate) use self::seen::Seen;
pub use crate::layout::Procedure;
pub use skink_gc::ROW_WIDTH;
