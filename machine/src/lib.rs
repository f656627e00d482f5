//! The graph-reduction machine. Internal to `skink`: nothing here is stable.
//!
//! A [`Machine`] is a [`Heap`] of [`Node`]s, a loaded [`Program`] and a [`Thread`].
//! [`Machine::evaluate`] reduces part of the graph to weak head normal form, overwriting each redex with
//! its result. `run::reduce` applies the combinators' rules one at a time, and defines what a graph means.
//! `bytecode` is the one instruction set: `plan` writes it from the combinators of a function's body, and
//! the optimising compiler from source. Nothing recurses, and the collector runs only between steps.
//!
//! No module imports from a later group than its own, and no imports form a circle.

mod fault;
mod layout;
mod tiering;

pub mod bytecode;
mod heap;
mod statics;

mod plan;
mod program;
mod thread;

mod host;
mod machine;
#[cfg_attr(not(feature = "native"), path = "native/absent.rs")]
mod native;

pub mod clock;
mod collect;
mod inspect;
mod run;

pub mod image;

pub use fault::{Expected, Fault};
pub use heap::{
    Activity, Beacon, Heap, Ledger, MemoCounts, Purpose, WorkingSpace, calculate, small_operation,
};
pub use host::Host;
pub use inspect::{Activation, Backtrace, Holder};
pub use layout::{
    Atom, Definition, Direction, Header, LambdaId, NODE_BYTES, Node, Op, Route, Run, Site, Tag,
    Variable, Word,
};
pub use machine::{Machine, Settings, Statistics};
pub use program::Program;
pub use skink_gc::{Scope, allocation_may_fail, can_allocate, fallibly, release_freed_memory};
pub use statics::{Mentions, Signature};
pub use thread::{Spine, Thread};
pub use tiering::{NativeCode, Tiering};
