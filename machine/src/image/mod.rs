//! A stopped machine as bytes, in the terms of `docs/checkpoint-format.md`.
//!
//! Every later release reads that format, so it says what things mean and not how this machine has them.
//! It has no plans, marks, indirections or slots, and its code has no registers, frames or calling convention.
//! [`Saver`] translates into it, and [`Loader`] out of it. Changing the machine means changing these
//! two, and never the format.
//!
//! The bytes are not trusted. The loader lets through only what the unchecked paths can run.

mod assemble;
mod codes;
mod decompile;
mod functions;
mod load;
mod numbering;
mod save;
mod stack;
mod wire;

pub use self::load::Loader;
pub use self::save::Saver;
pub use self::wire::{Decoder, Encoder, Flaw, Loaded, VERSION, ensure};
