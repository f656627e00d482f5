//! Heap profiles: what is alive as a run goes on, what made it, and what keeps it.

mod curve;
mod sampler;

pub(crate) use self::curve::{HeapCurve, Point};
