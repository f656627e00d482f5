//! How the machine's data is laid out: words, atoms, nodes and the stack.

mod atom;
mod node;
mod route;
mod stack;
mod word;

pub use self::atom::{Atom, Definition, LambdaId, Op, Site, Variable};
pub use self::node::{Header, NODE_BYTES, Node, Procedure, Tag};
pub(crate) use self::node::{pair_fields, past_indirections};
pub use self::route::{Direction, Route, Run};
pub(crate) use self::route::{Masks, Routes};
pub(crate) use self::stack::{Continuation, Frame, Stack};
pub use self::word::Word;
