//! The graph-reduction machine. Internal to `skink`: nothing here is stable.
//!
//! A program is a graph of [`Node`]s. [`Machine::evaluate`] reduces part of it to weak head normal
//! form, overwriting each redex with its result. Three loops share the heap and the stack. `reduce`
//! applies the combinators' rules one at a time, `plan` takes a whole function body in one step, and
//! `bytecode` runs what the optimising compiler makes. None recurses, and the collector runs only
//! between their steps.

pub mod bytecode;
mod fault;
mod graph;
mod host;
mod layout;
mod machine;
mod memory;
#[cfg_attr(not(feature = "native"), path = "native/absent.rs")]
mod native;
mod plan;
mod recover;
mod reduce;

pub use fault::{Expected, Fault};
pub use graph::Spine;
pub use host::Host;
pub use layout::{
    Atom, Direction, NODE_BYTES, Node, Op, Route, Run, Signature, Site, Tag, Variable, Word,
};
pub use machine::{Machine, Settings, Statistics, Tiering};
pub use memory::{
    Activation, Backtrace, Definition, Holder, LambdaId, Ledger, Mentions, Purpose, WorkingSpace,
    calculate, small_operation,
};
pub use skink_gc::{Scope, allocation_may_fail, can_allocate, fallibly, release_freed_memory};
