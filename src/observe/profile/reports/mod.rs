//! A profile in each of its formats.
//!
//! `heap` and `time` say what their profiles put in a report. The other modules are the formats. Most
//! serve both, but `hp` is only for the heap, and `flame` only for time.

mod flame;
mod folded;
mod heap;
mod hp;
mod json;
mod listing;
mod page;
mod pprof;
mod table;
mod terminal;
pub(crate) mod time;

pub(crate) use self::heap::{folded, page, pprof, svg, terminal};
pub(crate) use self::hp::hp;
pub(crate) use self::json::json;
